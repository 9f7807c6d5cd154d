"""Evaluates a model point by point on checked arrays, with broadcasting."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hxkernels._dialect.tiles import Array, Bounds, OutOfBoundsError
from hxsweep._declaring.graph import Labels, steps_for
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import Coded
from hxsweep._engine.program import Program


def evaluate_points(
    model: Model, inputs: Mapping[str, Array | Coded], outputs: Sequence[str], bounds: Bounds | None = None
) -> dict[str, Array]:
    """Each output as float64 in the broadcast shape of all inputs. A NaN carries its reason.

    Inputs with `bounds` have not been checked yet. OutOfBoundsError says that they need to be.
    """
    numbers: dict[str, Array] = {}
    switches: dict[str, Coded] = {}
    for name, value in inputs.items():
        if not isinstance(value, Coded):
            numbers[name] = value
            continue
        if name in model.switches:
            switches[name] = value
        if known := model.input[name].labels:
            numbers[name] = np.array([known.index(label) for label in value.labels], float)[value.codes]
    shapes = [np.shape(value) for value in numbers.values()] + [
        each.codes.shape for each in switches.values()
    ]
    shape = np.broadcast_shapes(*shapes)
    plain = all(len(each.labels) == 1 for each in switches.values())
    if bounds and not (plain and all(numbers[name].shape == shape for name in bounds)):
        raise OutOfBoundsError
    if not math.prod(shape):
        return {name: np.empty(shape) for name in outputs}
    if plain:
        labels = tuple((name, each.labels[0]) for name, each in switches.items())
        return _evaluate(model, labels, numbers, outputs, shape, bounds)

    counts = [len(each.labels) for each in switches.values()]
    groups = np.ravel_multi_index([np.broadcast_to(each.codes, shape) for each in switches.values()], counts)
    results = {name: np.empty(shape) for name in outputs}
    for group in np.flatnonzero(np.bincount(np.ravel(groups))):
        chosen = groups == group
        places = zip(switches.items(), np.unravel_index(group, counts), strict=True)
        labels = tuple((name, each.labels[place]) for (name, each), place in places)
        picked = {
            k: np.ravel(v) if v.size == 1 else np.broadcast_to(v, shape)[chosen] for k, v in numbers.items()
        }
        for name, values in _evaluate(model, labels, picked, outputs, (int(chosen.sum()),)).items():
            results[name][chosen] = values
    return results


def _evaluate(
    model: Model,
    labels: Labels,
    numbers: Mapping[str, Array],
    outputs: Sequence[str],
    shape: tuple[int, ...],
    bounds: Bounds | None = None,
) -> dict[str, Array]:
    ndim = max(len(shape), 1)
    arrays = {name: np.array(value, order="C", copy=None, ndmin=ndim) for name, value in numbers.items()}
    program = Program(steps_for(model, labels, tuple(outputs)), arrays, tuple(outputs), ndim, bounds)
    program.run()
    results = {}
    for name in outputs:
        values = program.values[name]
        ours = name not in numbers and values.size == math.prod(shape)
        results[name] = (
            values.reshape(shape) if ours else np.broadcast_to(values, shape or 1).reshape(shape).copy()
        )
    return results
