"""Entropy generation at an instant of an oscillating exchanger, about the paper's temperatures."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import tau
from typing import Any

import numpy as np

from array_peers import array_peers, ours
from timing import FASTEST, Job

POINTS = 1_000_000
HOT_IN, HOT_OUT, COLD_IN, AMPLITUDE = 600.0, 500.0, 300.0, 50.0


def instant(xp: Any) -> Callable[..., Any]:
    def entropy_number(time: Any, frequency: Any, phase: Any, c: Any) -> Any:
        angle = tau * frequency * time
        inlet, outlet = HOT_IN + AMPLITUDE * xp.cos(angle), HOT_OUT + AMPLITUDE * xp.cos(angle + phase)
        return xp.log(outlet / inlet) + xp.log1p(c * (inlet - outlet) / COLD_IN) / c

    return entropy_number


def jobs() -> Iterator[Job]:
    random = np.random.default_rng(0)
    ranges = {"time": (0, 0.01), "frequency": (300, 500), "phase": (0, 1), "c_ratio": (0.01, 1)}
    arrays = {name: random.uniform(*limits, POINTS) for name, limits in ranges.items()}
    fixed = {"t_hot_in": HOT_IN, "t_hot_out": HOT_OUT, "t_cold_in": COLD_IN}
    engine = ours(
        "thermoacoustic", "entropy_number", arrays, amplitude_in=AMPLITUDE, amplitude_out=AMPLITUDE, **fixed
    )
    yield Job(
        "`thermoacoustic`: entropy number", engine | array_peers(instant, [*arrays.values()]), {FASTEST: 3}
    )
