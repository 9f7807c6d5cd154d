"""The counterflow exchanger in watts and kelvin, from its size and from its terminals."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from array_peers import ClosedForm
from timing import Job


def rating(xp: Any) -> Callable[..., Any]:
    def duty(ua: Any, c_hot: Any, c_cold: Any, t_hot_in: Any, t_cold_in: Any) -> Any:
        c_min = xp.where(c_hot < c_cold, c_hot, c_cold)
        n, c = ua / c_min, c_min / xp.where(c_hot < c_cold, c_cold, c_hot)
        e = xp.exp(n * (c - 1.0))
        return xp.where(c < 1.0, (1.0 - e) / (1.0 - c * e), n / (1.0 + n)) * c_min * (t_hot_in - t_cold_in)

    return duty


def terminals(xp: Any) -> Callable[..., Any]:
    def ua(t_hot_out: Any, t_hot_in: Any, t_cold_in: Any, t_cold_out: Any, duty: Any) -> Any:
        hot_end, cold_end = t_hot_in - t_cold_out, t_hot_out - t_cold_in
        return duty * xp.where(
            hot_end == cold_end, 1.0 / hot_end, xp.log(hot_end / cold_end) / (hot_end - cold_end)
        )

    return ua


def jobs() -> Iterator[Job]:
    fixed = {"arrangement": "counterflow"}
    sized = {
        "ua": (100, 1e4, [1e-6, 3e3]),
        "c_hot": (1e3, 1e4, [1e3, 1e3 + 1e-9, 1e12]),
        "c_cold": (1e3, 1e4, [1e3]),
        "t_hot_in": (380, 500, [400]),
        "t_cold_in": (280, 300, [300]),
    }
    yield from ClosedForm("rating", "duty", rating, sized, fixed).jobs()
    measured = {
        "t_hot_out": (310, 370, [300 + 1e-9, 330, 330 + 1e-10]),
        "t_hot_in": (380, 500, [400]),
        "t_cold_in": (280, 300, [300]),
        "t_cold_out": (310, 370, [370]),
        "duty": (1e3, 1e6, [1e5]),
    }
    yield from ClosedForm("terminals", "ua", terminals, measured, fixed).jobs()
