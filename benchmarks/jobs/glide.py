"""The exergy efficiency of a gliding evaporator, and its cheapest approach."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from array_peers import ClosedForm
from timing import Job

COLD_IN, GLIDE, AMBIENT = 313.15, 9.765, 273.15


def match(xp: Any) -> Callable[..., Any]:
    def exergy_efficiency_log(glide: Any, ratio: Any, pinch: Any) -> Any:
        drop = ratio * glide
        hot_out = COLD_IN + pinch + xp.where(ratio < 1.0, glide - drop, 0.0)
        cold = 1.0 - AMBIENT * xp.log1p(glide / COLD_IN) / glide
        return cold / (1.0 - AMBIENT * xp.log1p(drop / hot_out) / drop)

    return exergy_efficiency_log


def optimum(xp: Any) -> Callable[..., Any]:
    def approach_opt(area_cost_rate: Any, u: Any, exergy_price: Any) -> Any:
        k = xp.sqrt(area_cost_rate / (u * exergy_price * AMBIENT))
        return (COLD_IN + GLIDE / 2) * k / (1.0 - k)

    return approach_opt


def jobs() -> Iterator[Job]:
    fixed = {"t_cold_in": COLD_IN, "t_ambient": AMBIENT}
    source = {
        "glide": (1, 20, [1e-9, 10]),
        "glide_ratio": (0.1, 3, [1e-9, 1]),
        "approach": (1, 15, [1e-9, 5]),
    }
    yield from ClosedForm("glide", "exergy_efficiency_log", match, source, fixed).jobs()
    prices = {
        "area_cost_rate": (1e-6, 1e-4, [1e-15, 1e-2]),
        "u": (200, 3000, [1e3]),
        "exergy_price": (2e-8, 1e-7, [4e-8]),
    }
    yield from ClosedForm("glide_optimum", "approach_opt", optimum, prices, fixed | {"glide": GLIDE}).jobs()
