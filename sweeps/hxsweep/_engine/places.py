"""A sweep's values at chosen points, which are named by their places on its axes."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._declaring.values import Coded
from hxsweep._engine.blocks import with_reason
from hxsweep._engine.kernels import Array
from hxsweep._engine.points import evaluate_points


def inputs_at(sweep: Sweep, places: Mapping[str, Any], reused: Collection[str] = ()) -> dict[str, Any]:
    """The places broadcast. An input along any other axis is left out, but a switch has its first label.

    `reused` are the finished reductions that are needed as inputs too.
    """
    inputs: dict[str, Any] = {
        name: Coded((value,), np.zeros((), np.intp)) if isinstance(value, str) else np.array(value, float)
        for name, value in sweep.fixed.items()
    }
    for name, (dim, column) in sweep.columns.items():
        if dim not in places and name not in sweep.labels:
            continue
        at = np.asarray(places.get(dim, 0), np.intp)
        if sweep.variable(name).is_text:
            distinct, codes = np.unique(at, return_inverse=True)
            labels, same = np.unique(column.take(distinct), return_inverse=True)
            inputs[name] = Coded(tuple(labels), same[codes].reshape(at.shape))
        else:
            inputs[name] = np.asarray(column.take(at.ravel()), float).reshape(at.shape)
    for name in reused:
        assert sweep.finished is not None
        points = {dim: np.asarray(places[dim], np.intp) for dim in sweep.dims(name)}
        inputs[name] = with_reason(name, sweep.finished.at_points(name, points))
    return inputs


def values_at(sweep: Sweep, names: Sequence[str], places: Mapping[str, Any]) -> dict[str, Array]:
    """Outputs or terms. Axes that are not named stand at their first value."""
    model = sweep.model if set(names) <= sweep.model.output.keys() else sweep.asked
    places = {**dict.fromkeys(sweep.axes, 0), **places}
    return evaluate_points(model, inputs_at(sweep, places, sweep.uses(*names)), names)
