"""A model on plain NumPy arrays: their checks, and the caller's arrays for the results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from hxkernels._graph import Array
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import Coded, quiet_bounds, read_labels, read_numbers
from hxsweep._declaring.variable import ANYTHING
from hxsweep._engine.points import Bounds, evaluate_points
from hxsweep._messages.errors import InputError, shown


@lru_cache(maxsize=256)
def read_defaults(model: Model) -> dict[str, Array | Coded]:
    return {name: read_input(model, name, value) for name, value in model.defaults.items()}


@lru_cache(maxsize=256)
def plain_numbers(model: Model) -> frozenset[str]:
    return frozenset(each.name for each in model.inputs if each.dtype == "float" and not each.is_text)


@lru_cache(maxsize=256)
def quiet_ranges(model: Model) -> Bounds:
    plain = [each for each in model.inputs if each.name in plain_numbers(model)]
    return {each.name: quiet_bounds(each) for each in plain if each.range != ANYTHING}


def large_arrays(model: Model, values: Mapping[str, Any]) -> Bounds:
    """The inputs that are quicker to check inside the kernels' loop than before it, with their bounds."""
    return {
        name: quiet_ranges(model)[name]
        for name, value in values.items()
        if type(value) is np.ndarray
        and value.size >= 2**15
        and value.dtype == np.float64
        and name in quiet_ranges(model)
    }


def read_input(model: Model, name: str, value: Any, unit: Any = None) -> Array | Coded:
    variable = model.input[name]
    low, high = quiet_ranges(model).get(name, (1, 0))
    # The full check would cost as much as 10,000 points. Zero needs it, for its sign.
    if unit is None and type(value) in (float, int) and value and low <= value <= min(high, 1e300):
        return np.array(value, float)
    return read_labels(variable, value) if variable.is_text else read_numbers(variable, value, unit)


def shape_of(value: Any) -> tuple[int, ...]:
    return tuple((value.codes if isinstance(value, Coded) else value).shape)


def common_shape(values: Mapping[str, Any]) -> tuple[int, ...]:
    shapes = {name: shape for name, value in values.items() if (shape := shape_of(value))}
    try:
        return np.broadcast_shapes(*set(shapes.values()))
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"the inputs' shapes do not broadcast: {listed}") from None


def on_arrays(
    model: Model,
    checked: Mapping[str, Array | Coded],
    names: tuple[str, ...],
    bounds: Bounds | None = None,
    out: Mapping[str, Any] | None = None,
) -> list[Any]:
    shape, out = common_shape(checked), out or {}
    direct = {
        name: array for name, array in out.items() if _takes_directly(name, array, names, shape, checked, out)
    }
    results = evaluate_points(model, checked, names, bounds, direct)
    for name in names:
        values = results[name] == 1 if model.output[name].dtype == "bool" else results[name]
        if (target := out.get(name, values)) is not values:
            target[...] = values
        results[name] = target
    return [results[name] for name in names]


def _takes_directly(
    name: str,
    array: Any,
    names: Sequence[str],
    shape: tuple[int, ...],
    checked: Mapping[str, Any],
    out: Mapping[str, Any],
) -> bool:
    """Check the caller's array. Unless a loop may write into it, it is filled afterwards."""
    if name not in names:
        raise InputError(f"out has '{name}', which is not among the outputs")
    if not (isinstance(array, np.ndarray) and array.flags.writeable and array.dtype.kind in "fb"):
        raise InputError(f"out['{name}'] must be a writable NumPy array of floats, not {shown(array)}")
    if array.shape != shape:
        raise InputError(f"out['{name}'] has the shape {array.shape}, but the inputs broadcast to {shape}")
    others = [
        each
        for each in (*checked.values(), *(out[key] for key in out if key != name))
        if isinstance(each, np.ndarray)
    ]
    return is_free_to_write(array, others)


def is_free_to_write(array: Any, others: Sequence[Any]) -> bool:
    is_plain = type(array) is np.ndarray and array.dtype == np.float64 and array.flags.carray
    return is_plain and not any(map(partial(np.may_share_memory, array), others))
