"""`hxsweep.evaluate`: a model at arbitrary points."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from hxkernels._graph import Array
from hxkernels._graph.traced import Traced
from hxsweep._declaring.composing import composed
from hxsweep._declaring.dependence import choose_outputs, combinations, inputs_of, warn_of_ignored
from hxsweep._declaring.doubts import doubts_about, lend
from hxsweep._declaring.functions import given as given_values
from hxsweep._declaring.model import IN_RANGE, Model
from hxsweep._declaring.tracing import warn_of_notices
from hxsweep._declaring.values import Coded, named, quiet_bounds, read_labels, read_numbers, split_unit
from hxsweep._declaring.variable import ANYTHING
from hxsweep._engine.points import Bounds, OutOfBoundsError, evaluate_points, labels_in
from hxsweep._messages.errors import InputError, shown
from hxsweep._models import find_model
from hxsweep._units.converting import convert


def evaluate(
    model: str | Callable[..., Any],
    /,
    outputs: Iterable[str] | None = None,
    *,
    out: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    **inputs: Any,
) -> Mapping[str, Any]:
    """Evaluate a built-in model or a function point by point, with broadcasting, on the calling thread.

    An input is a number, a label, a string with a unit, a pint quantity, or an array of them.
    A DataArray is in the unit that its `units` attribute names. Returns a mapping from output name
    to array: a Dataset if any input is a DataArray, and lazy if any is backed by Dask. Without
    `outputs`, you get those in `out`, or else every output that the inputs allow. `out` has arrays
    to write outputs into, and `units` the units of bare inputs and of outputs.

    >>> evaluate("exchanger", outputs=["effectiveness"], arrangement="counterflow", ntu=[1, 3], c_ratio=1)
    {'effectiveness': array([0.5 , 0.75])}
    """
    declared = find_model(model)
    if out is not None and "out" in declared.input:
        inputs["out"], out = out, None
    if units is not None and "units" in declared.input:
        inputs["units"], units = units, None
    declared = given_values(declared, inputs)
    targets = {} if out is None else named(out, declared.output, f"{declared.name} output", "out")
    compute = partial(_evaluate, declared, (list(targets) or None) if outputs is None else outputs, targets)
    if units is None:
        return compute(inputs)
    from hxsweep._tables.converting import evaluate_in_units

    return evaluate_in_units(lambda **converted: compute(converted), declared, inputs, units, targets)


def _evaluate(
    declared: Model, outputs: Any, out: Mapping[str, Any], inputs: Mapping[str, Any]
) -> Mapping[str, Any]:
    given = named(inputs, declared.input, f"{declared.name} input")
    traced = {name: given.pop(name) for name in list(given) if isinstance(given[name], Traced)}
    labelled = _of_class(given, "xarray", "DataArray")
    bare, units = {}, {}
    for name, value in given.items():
        bare[name], unit = split_unit(value)
        if unit is not None and not declared.input[name].is_text:
            units[name] = unit
    for name in units.keys() & labelled:
        _check_attribute(declared, name, units[name])
    lazy = _of_class(bare, "dask.array", "Array")
    bounds = {} if labelled or lazy or units else _large_arrays(declared, bare)
    checked = _defaults(declared) | {
        name: value if name in bounds else _read(declared, name, value, units.get(name))
        for name, value in bare.items()
        if name not in lazy
    }
    labels = labels_in(declared, checked)
    labels |= {name: declared.input[name].labels for name in lazy if declared.input[name].labels}
    names = choose_outputs(declared, outputs, {*checked, *lazy, *traced, *declared.elements}, labels)
    if whole := [each for each in declared.elements if each not in given]:
        return _with_arrays(declared, names, labels, whole, out, given | traced)
    if not names:
        raise InputError("outputs is empty; leave it out to get every output")
    if not any(name in declared.switches for name in lazy):
        warn_of_ignored(
            declared,
            labels,
            [name for name in [*given, *traced] if _is_not_default(declared, name, checked)],
            {name: value for name, value in checked.items() if name not in lazy and name not in traced},
        )
        warn_of_notices(declared, combinations(declared, labels))
    if out and (labelled or lazy or traced):
        raise InputError("out goes with NumPy inputs only")
    if traced:
        return _on_traced(declared, checked, traced, names)
    if labelled or lazy:
        shaped = [name for name, value in checked.items() if name in labelled or _shape(value)]
        outer = {
            name: bare[name] if name in lazy else _uncoded(checked[name])
            for name in given
            if name in lazy or name in shaped
        }
        inner = {name: value for name, value in checked.items() if name not in outer}
        units |= {name: declared.input[name].unit for name in shaped}  # these are converted already
        function = _OnBlocks(declared, {name: units.get(name) for name in outer}, inner, names)
        return _on_labelled(function, outer, given) if labelled else _on_lazy(function, outer)
    try:
        results = _on_arrays(declared, checked, names, bounds, out)
    except OutOfBoundsError:
        checked |= {name: _read(declared, name, bare[name]) for name in bounds}
        results = _on_arrays(declared, checked, names, None, out)
    return dict(zip(names, results, strict=True))


def _with_arrays(
    model: Model,
    names: Sequence[str],
    labels: Any,
    whole: Sequence[str],
    out: Mapping[str, Any],
    given: Mapping[str, Any],
) -> Any:
    """An output that is an array gets a last dimension. Outputs that share one are computed together."""
    groups: dict[str | None, list[str]] = {}
    for name in names:
        groups.setdefault(min(inputs_of(model, labels, name).intersection(whole), default=None), []).append(
            name
        )
    labelled, parts = _of_class(given, "xarray", "DataArray"), []
    for dim, group in groups.items():
        values = {**given, **dict.fromkeys(whole, 0)}
        targets = {name: array for name, array in out.items() if name in group}
        if dim is None:
            parts.append(_evaluate(model, group, targets, values))
        elif any(isinstance(each, Traced) for each in given.values()):
            each = [_evaluate(model, group, {}, values | {dim: k}) for k in range(model.elements[dim])]
            parts.append({name: np.array([one[name] for one in each]) for name in group})
        elif labelled:
            places = np.arange(model.elements[dim])
            values[dim] = sys.modules["xarray"].DataArray(places, {dim: places}, [dim])
            dataset: Any = _evaluate(model, group, targets, values)
            parts.append(dataset.transpose(..., dim))
        else:
            values = {name: _widened(value) for name, value in values.items()}
            parts.append(_evaluate(model, group, targets, values | {dim: np.arange(model.elements[dim])}))
    if labelled:
        return sys.modules["xarray"].merge(parts, compat="override", join="exact")[list(names)]
    return {name: part[name] for name in names for part in parts if name in part}


def _widened(value: Any) -> Any:
    value = np.asarray(value, object) if isinstance(value, list | tuple | range) else value
    return (
        (value if hasattr(value, "units") or hasattr(value, "dask") else np.asarray(value))[..., None]
        if np.ndim(value)
        else value
    )


def _is_not_default(model: Model, name: str, checked: Mapping[str, Any]) -> bool:
    """Whether a given input is anything but its default."""
    value = checked.get(name)
    if isinstance(value, Coded):
        return value.labels != (model.defaults.get(name),)
    return value is None or value.size != 1 or value.item() != model.defaults.get(name)


def _on_traced(
    model: Model, checked: Mapping[str, Any], traced: Mapping[str, Any], names: Sequence[str]
) -> dict[str, Any]:
    """Inside a user's function: the model's graph becomes part of that function's."""
    labels, values = {}, dict(traced)
    for name, value in ({**checked, **traced}).items():
        if name in traced and (name in model.switches or model.input[name].is_text):
            raise InputError(
                f"{name} selects code, so it cannot be traced; annotate the parameter with its type"
            )
        if name not in traced:
            if math.prod(_shape(value)) != 1:
                raise InputError(f"beside a traced number, {name} must be one value")
            one = value.labels[0] if isinstance(value, Coded) else value.item()
            if name in model.switches:
                labels[name] = one
            else:
                values[name] = model.input[name].labels.index(one) if isinstance(one, str) else one
    graph = model.graph(tuple(labels.items()))
    if (doubts := doubts_about(model, tuple(labels.items()), values)) is not None:
        lend(composed(model, {IN_RANGE: doubts}, values)[IN_RANGE])
    results = composed(model, {name: graph[name] for name in names}, values)
    return {name: each == 1 if model.output[name].dtype == "bool" else each for name, each in results.items()}


@lru_cache(maxsize=256)
def _defaults(model: Model) -> dict[str, Array | Coded]:
    return {name: _read(model, name, value) for name, value in model.defaults.items()}


@lru_cache(maxsize=256)
def _quiet(model: Model) -> Bounds:
    plain = [each for each in model.inputs if each.dtype == "float" and not each.is_text]
    return {each.name: quiet_bounds(each) for each in plain if each.range != ANYTHING}


def _large_arrays(model: Model, values: Mapping[str, Any]) -> Bounds:
    """The inputs that are quicker to check inside the kernels' loop than before it, with their bounds."""
    return {
        name: _quiet(model)[name]
        for name, value in values.items()
        if type(value) is np.ndarray
        and value.size >= 2**15
        and value.dtype == np.float64
        and name in _quiet(model)
    }


def _of_class(values: Mapping[str, Any], module: str, name: str) -> list[str]:
    """The keys whose values are of a class from a library that is not imported unless the user did."""
    kind = getattr(sys.modules.get(module), name, ())
    return [key for key, value in values.items() if isinstance(value, kind)]


def _check_attribute(model: Model, name: str, unit: Any) -> None:
    """Refuse a DataArray's unit now, though its values may be lazy, and say where the unit came from."""
    try:
        convert(model.input[name], 1.0, unit)
    except InputError as error:
        raise InputError(f"{error} (the DataArray's `units`)") from None


def _read(model: Model, name: str, value: Any, unit: Any = None) -> Array | Coded:
    variable = model.input[name]
    low, high = _quiet(model).get(name, (1, 0))
    # The full check would cost as much as 10,000 points. Zero needs it, for its sign.
    if unit is None and type(value) in (float, int) and value and low <= value <= min(high, 1e300):
        return np.array(value, float)
    return read_labels(variable, value) if variable.is_text else read_numbers(variable, value, unit)


def _uncoded(value: Array | Coded) -> Any:
    """Labels as strings of a fixed width, since Dask cannot choose chunks for objects."""
    return np.asarray(np.array(value.labels, str)[value.codes]) if isinstance(value, Coded) else value


def _shape(value: Any) -> tuple[int, ...]:
    return tuple((value.codes if isinstance(value, Coded) else value).shape)


def _common_shape(values: Mapping[str, Any]) -> tuple[int, ...]:
    shapes = {name: shape for name, value in values.items() if (shape := _shape(value))}
    try:
        return np.broadcast_shapes(*set(shapes.values()))
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"the inputs' shapes do not broadcast: {listed}") from None


def _on_arrays(
    model: Model,
    checked: Mapping[str, Array | Coded],
    names: tuple[str, ...],
    bounds: Bounds | None = None,
    out: Mapping[str, Any] | None = None,
) -> list[Any]:
    shape, out = _common_shape(checked), out or {}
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
    plain = array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned
    return plain and not any(np.may_share_memory(array, each) for each in others)


class _OnBlocks:
    """The model as a function of its array inputs alone, for xarray and Dask to call.

    `arguments` names those inputs in order, each with its unit or None.
    """

    def __init__(
        self, model: Model, arguments: Mapping[str, Any], fixed: Mapping[str, Any], names: tuple[str, ...]
    ) -> None:
        self.model, self.arguments, self.fixed, self.names = model, arguments, fixed, names
        self.dtypes = [bool if model.output[name].dtype == "bool" else float for name in names]

    def __call__(self, *blocks: Any) -> Any:
        checked = {
            name: _read(self.model, name, block, unit)
            for (name, unit), block in zip(self.arguments.items(), blocks, strict=True)
        }
        results = _on_arrays(self.model, {**self.fixed, **checked}, self.names)
        return tuple(results) if len(results) > 1 else results[0]


def _on_labelled(function: _OnBlocks, outer: dict[str, Any], given: Mapping[str, Any]) -> Any:
    import xarray as xr

    model, names, labelled = function.model, function.names, []
    for name, values in outer.items():
        if isinstance(given[name], xr.DataArray):
            labelled.append(xr.DataArray(values, given[name].coords, given[name].dims, attrs={}))
        elif values.ndim:
            raise InputError(
                f"{name} has no dimension names; beside a DataArray it must be one too, or a scalar"
            )
        else:
            labelled.append(xr.DataArray(values))
    try:
        arrays = xr.align(*labelled, join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"the coordinates of {', '.join(outer)} do not match: {error}") from None
    results = xr.apply_ufunc(
        function,
        *arrays,
        output_core_dims=[()] * len(names),
        dask="parallelized",
        output_dtypes=function.dtypes,
        keep_attrs="drop_conflicts",  # those of the coordinates
    )
    pairs = zip(names, results if len(names) > 1 else [results], strict=True)
    return xr.Dataset(
        {
            name: array.assign_attrs(model.output[name].attributes())
            for name, array in pairs
            if name not in array.coords
        }
    )


def _on_lazy(function: _OnBlocks, outer: dict[str, Any]) -> Any:
    import dask.array as da

    _common_shape(outer)
    names = function.names
    signature = f"{','.join(['()'] * len(outer))}->{','.join(['()'] * len(names))}"
    dtypes = function.dtypes if len(names) > 1 else function.dtypes[0]
    results = da.apply_gufunc(function, signature, *outer.values(), output_dtypes=dtypes, allow_rechunk=True)
    return dict(zip(names, results if len(names) > 1 else [results], strict=True))
