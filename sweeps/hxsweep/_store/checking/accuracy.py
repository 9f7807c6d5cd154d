"""Which stored values agree with today's, within the accuracy that docs/accuracy.md states."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.sweep import Sweep
from hxsweep._engine.places import inputs_at, values_at
from hxsweep._engine.points import evaluate_points

_CLOSED_FORMS = ("exchanger", "cost", "pressure_loss", "duct", "glide")
_TABULATED = {"duct_ode": 1e-6, "mixture": 1e-6, "fluid_rating": 1e-5}
_PINCH, _ZERO = 1e-3, 1e-15  # absolute


def relative_accuracy(sweep: Sweep, name: str) -> float:
    model, record = sweep.model.name, sweep.model.record
    if not sweep.model.built_in:
        has_tables = any(node[0] == "table" for node in record["graph"]["nodes"])
        return max(_TABULATED.values()) if has_tables else 1e-8
    if model not in _CLOSED_FORMS or record.keys() & {"solve", "optimise"}:
        return _TABULATED.get(model, 1e-8)
    return 1e-13 if (model, name) == ("exchanger", "effectiveness") else 1e-10


class Accuracy:
    """That of one output, or of what a reduction is taken of, once it is stored as `dtype`."""

    def __init__(self, sweep: Sweep, name: str, dtype: str = "float64") -> None:
        self.sweep, self.name, self.dtype = sweep, name, dtype
        self.tolerance = 2 * relative_accuracy(sweep, name)  # either release may be off by that much
        self.rounding = float(np.finfo(np.float32).eps) if dtype == "float32" else 0.0
        self.floor = 2 * _PINCH if (sweep.model.name, name) == ("fluid_rating", "pinch") else _ZERO

    def close(self, stored: Any, values: Any, slack: Any = 0.0) -> NDArray[np.bool_]:
        if self.dtype in ("bool", "str"):
            return np.asarray(stored == (values == 1 if self.dtype == "bool" else values))
        with np.errstate(all="ignore"):
            values = np.asarray(values, self.dtype)
            allowed = (self.tolerance + self.rounding) * np.abs(values, dtype=float) + self.floor + slack
            near = np.isfinite(values) & (np.abs(np.subtract(stored, values, dtype=float)) <= allowed)
        return np.asarray(near | (stored == values) | (np.isnan(stored) & np.isnan(values)))

    def agrees(self, stored: Any, points: Mapping[str, Any]) -> NDArray[np.bool_]:
        """For a list of points: whether each stored value is right for inputs that are within the accuracy.

        That admits what is ill-conditioned: a difference near zero, or a flag or a NaN at its threshold.
        """
        sweep, known = self.sweep, self.sweep.model.input
        if self.name not in sweep.model.output:  # an input or a reduction, which is exact
            return np.zeros(np.size(stored), bool)
        columns = {dim: np.reshape(at, (-1, 1)) for dim, at in points.items()}
        inputs = inputs_at(sweep, dict.fromkeys(sweep.axes, 0) | columns, sweep.uses(self.name))
        real = [name for name in inputs if not known[name].is_text and known[name].dtype == "float"]
        for number, name in enumerate(real):  # each in turn is moved down and up, in columns of its own
            factors = np.ones(2 * len(real) + 1)
            factors[2 * number + 1 : 2 * number + 3] = 1 - self.tolerance, 1 + self.tolerance
            nudged = inputs[name] * factors
            inputs[name] = np.where(known[name].range.holds(nudged), nudged, inputs[name])
        values = evaluate_points(sweep.model, inputs, [self.name])[self.name].reshape(-1, 2 * len(real) + 1)
        with np.errstate(all="ignore"):
            shifts = np.abs(values - values[:, :1])
        slack = shifts.sum(axis=1, keepdims=True, where=np.isfinite(shifts))
        right = self.close(np.reshape(stored, (-1, 1)), values, slack).any(axis=1)
        if self.name == "lmtd_factor" and "effectiveness" in sweep.model.output:
            saturated = values_at(sweep, ["effectiveness"], points)["effectiveness"] > 1 - 1e-6
            right |= np.ravel(saturated & (stored > 0) & (stored <= 1))
        return np.asarray(right)
