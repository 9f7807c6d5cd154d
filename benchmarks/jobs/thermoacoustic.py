"""Entropy generation at an instant of an oscillating exchanger, about the paper's temperatures."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import tau
from typing import Any

from array_peers import ClosedForm
from timing import Job

HOT_IN, HOT_OUT, COLD_IN, AMPLITUDE = 600.0, 500.0, 300.0, 50.0


def instant(xp: Any) -> Callable[..., Any]:
    def entropy_number(time: Any, frequency: Any, phase: Any, c: Any) -> Any:
        angle = tau * frequency * time
        inlet, outlet = HOT_IN + AMPLITUDE * xp.cos(angle), HOT_OUT + AMPLITUDE * xp.cos(angle + phase)
        return xp.log(outlet / inlet) + xp.log1p(c * (inlet - outlet) / COLD_IN) / c

    return entropy_number


def jobs() -> Iterator[Job]:
    inputs = {
        "time": (0, 0.01, [0, 1e-3]),
        "frequency": (300, 500, [400]),
        "phase": (0, 1, [0, 1]),
        "c_ratio": (0.01, 1, [1e-12, 1]),
    }
    fixed = {"t_hot_in": HOT_IN, "t_hot_out": HOT_OUT, "t_cold_in": COLD_IN}
    fixed |= {"amplitude_in": AMPLITUDE, "amplitude_out": AMPLITUDE}
    yield from ClosedForm("thermoacoustic", "entropy_number", instant, inputs, fixed).jobs()
