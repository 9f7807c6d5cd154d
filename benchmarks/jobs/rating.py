"""The counterflow exchanger in watts and kelvin, from its size and from its terminals."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from array_peers import array_peers, ours
from timing import FASTEST, Job

POINTS = 1_000_000


def rating(xp: Any) -> Callable[..., Any]:
    def duty(ua: Any, c_hot: Any, c_cold: Any, t_hot_in: Any, t_cold_in: Any) -> Any:
        c_min = xp.where(c_hot < c_cold, c_hot, c_cold)
        n, c = ua / c_min, c_min / xp.where(c_hot < c_cold, c_cold, c_hot)
        e = xp.exp(n * (c - 1.0))
        return xp.where(c < 1.0, (1.0 - e) / (1.0 - c * e), n / (1.0 + n)) * c_min * (t_hot_in - t_cold_in)

    return duty


def terminals(xp: Any) -> Callable[..., Any]:
    def ua(t_hot_in: Any, t_hot_out: Any, t_cold_in: Any, t_cold_out: Any, duty: Any) -> Any:
        hot_end, cold_end = t_hot_in - t_cold_out, t_hot_out - t_cold_in
        return duty * xp.where(
            hot_end == cold_end, 1.0 / hot_end, xp.log(hot_end / cold_end) / (hot_end - cold_end)
        )

    return ua


def jobs() -> Iterator[Job]:
    random = np.random.default_rng(0)
    sized = {
        "ua": (100, 1e4),
        "c_hot": (1e3, 1e4),
        "c_cold": (1e3, 1e4),
        "t_hot_in": (380, 500),
        "t_cold_in": (280, 300),
    }
    measured = {
        "t_hot_in": (380, 500),
        "t_hot_out": (310, 370),
        "t_cold_in": (280, 300),
        "t_cold_out": (310, 370),
    }
    for model, output, textbook, ranges in [
        ("rating", "duty", rating, sized),
        ("terminals", "ua", terminals, measured | {"duty": (1e3, 1e6)}),
    ]:
        arrays = {name: random.uniform(*limits, POINTS) for name, limits in ranges.items()}
        entrants = ours(model, output, arrays, arrangement="counterflow") | array_peers(
            textbook, [*arrays.values()]
        )
        yield Job(f"`{model}`: {output}", entrants, {FASTEST: 3}, rtol=1e-7)
