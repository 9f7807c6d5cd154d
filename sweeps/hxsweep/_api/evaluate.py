"""`hxsweep.evaluate`: a model at arbitrary points."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from hxkernels._graph import Array
from hxkernels._graph.traced import Traced
from hxsweep._api.arrays import (
    large_arrays,
    on_arrays,
    read_defaults,
    read_input,
    shape_of,
)
from hxsweep._api.labelled import OnBlocks, on_labelled, on_lazy
from hxsweep._api.repeated import form_of_call, prepared, remember
from hxsweep._declaring.composing import composed
from hxsweep._declaring.dependence import choose_outputs, combinations, inputs_of, warn_of_ignored
from hxsweep._declaring.doubts import doubts_about
from hxsweep._declaring.functions import given as given_values
from hxsweep._declaring.model import IN_RANGE, Model
from hxsweep._declaring.tracing import warn_of_notices
from hxsweep._declaring.values import Coded, named, split_unit
from hxsweep._engine.points import OutOfBoundsError, labels_in
from hxsweep._messages.errors import InputError
from hxsweep._models import find_model
from hxsweep._python.flow import report_range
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

    Parameters
    ----------
    model : str or callable
        A built-in model's name, a function, or "study.py:name".
    outputs : list of str, optional
        By default those in `out`, or else every output that the inputs allow.
    out : dict of arrays, optional
        Arrays to write outputs into, by name.
    units : dict of str, optional
        The units of bare inputs and of outputs, by name.
    **inputs
        Each is a number, a label, a string with a unit, a pint quantity, or an array of them. A DataArray
        is in the unit that its `units` attribute names.

    Returns
    -------
    mapping of str to array
        A Dataset if any input is a DataArray, and lazy if any is backed by Dask.

    Examples
    --------
    >>> evaluate("exchanger", outputs=["effectiveness"], arrangement="counterflow", ntu=[1, 3], c_ratio=1)
    {'effectiveness': array([0.5 , 0.75])}
    """
    declared = find_model(model)
    if out is not None and "out" in declared.input:
        inputs["out"], out = out, None
    if units is not None and "units" in declared.input:
        inputs["units"], units = units, None
    declared = given_values(declared, inputs)
    arrays = {} if out is None else out
    form = None if units is not None else form_of_call(declared, outputs, arrays, inputs)
    if (repeated := prepared(form)) and (results := repeated(inputs, arrays)):
        return results
    targets = {} if out is None else named(out, declared.output, f"{declared.name} output", "out")
    compute = partial(_evaluate, declared, (list(targets) or None) if outputs is None else outputs, targets)
    if units is None:
        return compute(inputs, form)
    from hxsweep._tables.converting import evaluate_in_units

    return evaluate_in_units(lambda **converted: compute(converted), declared, inputs, units, targets)


def _evaluate(
    declared: Model, outputs: Any, out: Mapping[str, Any], inputs: Mapping[str, Any], form: Any = None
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
    bounds = {} if labelled or lazy or units else large_arrays(declared, bare)
    checked = read_defaults(declared) | {
        name: value if name in bounds else read_input(declared, name, value, units.get(name))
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
        has_warned = warn_of_ignored(
            declared,
            labels,
            [name for name in [*given, *traced] if _is_not_default(declared, name, checked)],
            {name: value for name, value in checked.items() if name not in lazy and name not in traced},
        )
        chosen = combinations(declared, labels)
        warn_of_notices(declared, chosen)
        if has_warned or any(getattr(declared.graph(each), "notices", ()) for each in chosen):
            form = None  # the next call has to warn too
    if out and (labelled or lazy or traced):
        raise InputError("out goes with NumPy inputs only")
    if traced:
        return _on_traced(declared, checked, traced, names)
    if labelled or lazy:
        shaped = [name for name, value in checked.items() if name in labelled or shape_of(value)]
        outer = {
            name: bare[name] if name in lazy else _uncoded(checked[name])
            for name in given
            if name in lazy or name in shaped
        }
        inner = {name: value for name, value in checked.items() if name not in outer}
        units |= {name: declared.input[name].unit for name in shaped}  # these are converted already
        function = OnBlocks(declared, {name: units.get(name) for name in outer}, inner, names)
        return on_labelled(function, outer, given) if labelled else on_lazy(function, outer)
    try:
        results = on_arrays(declared, checked, names, bounds, out)
    except OutOfBoundsError:
        checked |= {name: read_input(declared, name, bare[name]) for name in bounds}
        results, form = on_arrays(declared, checked, names, None, out), None
    if form is not None and not any(declared.output[name].dtype == "bool" for name in out):
        remember(form, declared, checked, names, bounds, inputs)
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
            if math.prod(shape_of(value)) != 1:
                raise InputError(f"beside a traced number, {name} must be one value")
            one = value.labels[0] if isinstance(value, Coded) else value.item()
            if name in model.switches:
                labels[name] = one
            else:
                values[name] = model.input[name].labels.index(one) if isinstance(one, str) else one
    graph = model.graph(tuple(labels.items()))
    if (doubts := doubts_about(model, tuple(labels.items()), values)) is not None:
        report_range(composed(model, {IN_RANGE: doubts}, values)[IN_RANGE])
    results = composed(model, {name: graph[name] for name in names}, values)
    return {name: each == 1 if model.output[name].dtype == "bool" else each for name, each in results.items()}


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


def _uncoded(value: Array | Coded) -> Any:
    """Labels as strings of a fixed width, since Dask cannot choose chunks for objects."""
    return np.asarray(np.array(value.labels, str)[value.codes]) if isinstance(value, Coded) else value
