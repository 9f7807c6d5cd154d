"""Recomputes chosen points, and says which values agree with them within the documented accuracy."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.sweep import Sweep
from hxsweep._engine.layout import Lengths
from hxsweep._engine.places import inputs_at, values_at
from hxsweep._engine.points import evaluate_points

Places: TypeAlias = Mapping[str, Any]
"""Indices along some axes, as arrays that broadcast against each other."""

MOST_POINTS = 2**15  # in one evaluation
_CLOSED_FORMS = ("exchanger", "cost", "pressure_loss", "duct", "glide")
_TABULATED = ("duct_ode", "mixture")
_ZERO = 1e-15


def spread(length: int, count: int) -> NDArray[np.intp]:
    """`count` places out of `length`. The ends, where all of an array tends to agree, come in late."""
    if count >= length:
        return np.minimum(np.arange(count), length - 1)
    shares = (0.618 + 0.381966 * np.arange(count)) % 1
    if count > 4:
        shares[3:5] = 1, 0
    return np.minimum(shares * length, length - 1).astype(np.intp)


def lattice_shape(shape: Lengths, points: float) -> dict[str, int]:
    """How many places to take along each axis of a box, for about `points` in all."""
    if points >= math.prod(shape.values()):
        return dict(shape)
    counts: dict[str, int] = {}
    for dim in sorted(shape, key=shape.__getitem__):
        room = points / math.prod(counts.values())
        counts[dim] = max(1, min(shape[dim], round(room ** (1 / (len(shape) - len(counts))))))
    return {dim: counts[dim] for dim in shape}


def crossed(places: Places) -> dict[str, Any]:
    """Every combination of one place from each axis."""
    return dict(zip(places, np.ix_(*places.values()), strict=True))


def seconds_a_point(compute: Callable[[Places], object], shape: Lengths, seconds: float) -> float:
    """From ever larger trials in a box, which end at about `seconds`. Models differ a millionfold."""
    points, least = 4, math.inf  # the least, since any trial may include some compiling
    compute({dim: spread(length, 1) for dim, length in shape.items()})
    while True:
        counts = lattice_shape(shape, points)
        began = time.thread_time()
        compute(crossed({dim: spread(shape[dim], count) for dim, count in counts.items()}))
        spent = time.thread_time() - began
        least = min(least, spent / math.prod(counts.values()))
        if 4 * spent > seconds or counts == shape or 4 * points > MOST_POINTS:
            return max(least, 1e-9)
        points *= 4


class Output:
    """One output of a sweep, as it is stored."""

    def __init__(self, sweep: Sweep, name: str, dtype: str = "float64") -> None:
        self.sweep, self.name, self.dtype = sweep, name, dtype
        model = sweep.model.name
        accuracy = 1e-10 if model in _CLOSED_FORMS else 1e-6 if model in _TABULATED else 1e-8
        if (model, name) == ("exchanger", "effectiveness"):
            accuracy = 1e-13
        self.tolerance = 2 * accuracy  # either release may be off by the documented amount
        self.rounding = float(np.finfo(np.float32).eps) if dtype == "float32" else 0.0

    def at(self, places: Places) -> NDArray[np.float64]:
        return values_at(self.sweep, [self.name], places)[self.name]

    def as_stored(self, values: Any) -> NDArray[Any]:
        with np.errstate(over="ignore"):
            return np.asarray(values == 1 if self.dtype == "bool" else values, self.dtype)

    def close(self, stored: Any, values: Any, slack: Any = 0.0) -> NDArray[np.bool_]:
        values = self.as_stored(values)
        if self.dtype == "bool":
            return np.asarray(stored == values)
        with np.errstate(all="ignore"):
            allowed = (self.tolerance + self.rounding) * np.abs(values, dtype=float) + _ZERO + slack
            near = np.isfinite(values) & (np.abs(np.subtract(stored, values, dtype=float)) <= allowed)
        return np.asarray(near | (stored == values) | (np.isnan(stored) & np.isnan(values)))

    def agrees(self, stored: Any, points: Places) -> NDArray[np.bool_]:
        """For a list of points: whether each stored value is right for inputs that are within the accuracy.

        That admits what is ill-conditioned: a difference near zero, or a flag or a NaN at its threshold.
        """
        columns = {dim: np.reshape(at, (-1, 1)) for dim, at in points.items()}
        inputs = inputs_at(
            self.sweep, dict.fromkeys(self.sweep.axes, 0) | columns, self.sweep.uses(self.name)
        )
        known = self.sweep.model.input
        real = [name for name in inputs if not known[name].is_text and known[name].dtype == "float"]
        for number, name in enumerate(real):
            factors = np.ones(2 * len(real) + 1)
            factors[2 * number + 1 : 2 * number + 3] = 1 - self.tolerance, 1 + self.tolerance
            nudged = inputs[name] * factors
            inputs[name] = np.where(known[name].range.holds(nudged), nudged, inputs[name])
        values = evaluate_points(self.sweep.model, inputs, [self.name])[self.name].reshape(
            -1, 2 * len(real) + 1
        )
        with np.errstate(all="ignore"):
            shifts = np.abs(values - values[:, :1])
        slack = shifts.sum(axis=1, keepdims=True, where=np.isfinite(shifts))
        right = self.close(np.reshape(stored, (-1, 1)), values, slack).any(axis=1)
        if self.name == "lmtd_factor" and "effectiveness" in self.sweep.model.output:
            saturated = Output(self.sweep, "effectiveness").at(points) > 1 - 1e-6
            right |= np.ravel(saturated & (stored > 0) & (stored <= 1))
        return np.asarray(right)
