"""`hxsweep.evaluate`: a model at arbitrary points."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from hxkernels._dialect.tiles import Array, Bounds, OutOfBoundsError
from hxsweep._declaring.graph import choose_outputs
from hxsweep._declaring.model import Model
from hxsweep._declaring.units import convert
from hxsweep._declaring.values import Coded, named, quiet_bounds, read_labels, read_numbers, split_unit
from hxsweep._engine.points import evaluate_points
from hxsweep._messages.errors import InputError
from hxsweep._models import find_model


def evaluate(model: str, /, outputs: Iterable[str] | None = None, **inputs: Any) -> Mapping[str, Any]:
    """Evaluate a model point by point, with broadcasting, on the calling thread.

    An input is a number, a label, a string with a unit, a pint quantity, or an array of them.
    A DataArray is in the unit that its `units` attribute names. Returns a mapping from output name
    to array: a Dataset if any input is a DataArray, and lazy if any is backed by Dask. Without
    `outputs`, you get every output that the inputs allow.

    >>> evaluate("exchanger", outputs=["effectiveness"], arrangement="counterflow", ntu=[1, 3], c_ratio=1)
    {'effectiveness': array([0.5 , 0.75])}
    """
    declared = find_model(model)
    given = named(inputs, declared.input, f"{declared.name} input")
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
    labels = {name: value.labels for name, value in checked.items() if isinstance(value, Coded)}
    labels |= {name: declared.input[name].labels for name in lazy if declared.input[name].labels}
    names = choose_outputs(declared, outputs, {*checked, *lazy}, labels)
    if not names:
        raise InputError("outputs is empty; leave it out to get every output")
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
        results = _on_arrays(declared, checked, names, bounds)
    except OutOfBoundsError:
        results = _on_arrays(
            declared, checked | {name: _read(declared, name, bare[name]) for name in bounds}, names
        )
    return dict(zip(names, results, strict=True))


@cache
def _defaults(model: Model) -> dict[str, Array | Coded]:
    return {name: _read(model, name, value) for name, value in model.defaults.items()}


def _large_arrays(model: Model, values: Mapping[str, Any]) -> Bounds:
    """The inputs that are quicker to check inside the kernels' loop than before it, with their bounds."""
    return {
        name: quiet_bounds(model.input[name])
        for name, value in values.items()
        if type(value) is np.ndarray and value.size >= 2**15 and value.dtype == np.float64
        if model.input[name].dtype == "float" and not model.input[name].is_text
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
    return read_labels(variable, value) if variable.is_text else read_numbers(variable, value, unit)


def _uncoded(value: Array | Coded) -> Any:
    """Labels as strings of a fixed width, since Dask cannot choose chunks for objects."""
    return np.asarray(np.array(value.labels, str)[value.codes]) if isinstance(value, Coded) else value


def _shape(value: Any) -> tuple[int, ...]:
    return tuple((value.codes if isinstance(value, Coded) else value).shape)


def _check_shapes(values: Mapping[str, Any]) -> None:
    shapes = {name: _shape(value) for name, value in values.items() if _shape(value)}
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"the inputs' shapes do not broadcast: {listed}") from None


def _on_arrays(
    model: Model, checked: Mapping[str, Array | Coded], names: tuple[str, ...], bounds: Bounds | None = None
) -> list[Any]:
    _check_shapes(checked)
    results = evaluate_points(model, checked, names, bounds)
    return [results[name] == 1 if model.output[name].dtype == "bool" else results[name] for name in names]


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

    _check_shapes(outer)
    names = function.names
    signature = f"{','.join(['()'] * len(outer))}->{','.join(['()'] * len(names))}"
    dtypes = function.dtypes if len(names) > 1 else function.dtypes[0]
    results = da.apply_gufunc(function, signature, *outer.values(), output_dtypes=dtypes, allow_rechunk=True)
    return dict(zip(names, results if len(names) > 1 else [results], strict=True))
