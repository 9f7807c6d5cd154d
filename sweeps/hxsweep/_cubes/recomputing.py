"""What a cube does not store, found by computing its model again at the points of a slice.

That is why a point has no answer, whether it is outside the model's range, and which inputs matter to it.
A slice is in SI units, and its coordinates give the model's inputs.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._config.reductions import arrays_of
from hxsweep._declaring.dependence import axes_of, inputs_of
from hxsweep._declaring.model import IN_RANGE, Model
from hxsweep._declaring.values import read_labels
from hxsweep._engine.kernels import DOUBTS
from hxsweep._engine.points import evaluate_points, labels_in
from hxsweep._messages.errors import InputError


def recompute(model: Model | None, part: xr.Dataset, names: Iterable[str]) -> dict[str, xr.DataArray]:
    """These outputs over all dimensions of the slice. Each NaN carries its reason.

    A name is left out if the model does not have it, or if it needs an input that the slice lacks.
    """
    if model is None or (inputs := _inputs_in(part, model)) is None:
        return {}
    labels = labels_in(model, inputs)
    graph = model.graph(tuple((name, values[0]) for name, values in labels.items()))
    possible = [
        name
        for name in names
        if (name == DOUBTS and IN_RANGE in model.output)
        or (name in graph and inputs_of(model, labels, name) <= inputs.keys())
    ]
    found = evaluate_points(model, inputs, possible) if possible else {}
    shape, dims = tuple(part.sizes.values()), tuple(part.sizes)
    return {name: xr.DataArray(np.broadcast_to(found[name], shape), dims=dims) for name in possible}


def with_reductions(model: Model, cube: xr.Dataset, part: xr.Dataset) -> xr.Dataset:
    """The slice with the reductions that the model's expressions use, where the cube has them there."""
    for name in model.input.keys() & cube.data_vars.keys():
        with contextlib.suppress(KeyError):
            found = cube[name].sel({dim: part[dim].variable for dim in cube[name].dims})
            part = part.assign_coords({name: found.variable.compute()})
    return part


def doubts_at(model: Model | None, part: xr.Dataset) -> xr.DataArray | None:
    """A NaN with its reason at each point outside the model's range, and 1 elsewhere; None if unknown."""
    if part.data_vars.keys() <= reductions_in(part).keys():
        return None
    return recompute(model, part, [DOUBTS]).get(DOUBTS)


def reductions_in(cube: xr.Dataset) -> dict[str, Mapping[str, Any]]:
    """The `[reduce]` entry that each of the reductions' arrays comes from."""
    entries = config_section(cube, "reduce")
    return {array: entry for name, entry in entries.items() for array in arrays_of(name, entry)}


def config_section(cube: xr.Dataset, key: str) -> Mapping[str, Any]:
    """A section of the config that the cube records. It is empty for a Dataset that we did not make."""
    config = cube.attrs.get("config")
    return config.get(key, {}) if isinstance(config, Mapping) else {}


def unused_inputs(model: Model | None, part: xr.Dataset, names: Sequence[str]) -> set[str]:
    """The inputs on which none of these variables depends, with the labels that the slice has.

    A built-in model's count of units in series is among them while it is 1.
    """
    reductions, outputs, used = reductions_in(part), set(names), set[str]()
    for entry in (reductions[name] for name in names if name in reductions):
        outputs.update(
            re.findall(r"\w+", str([entry.get(key) for key in ("of", "where", "report", "weights")]))
        )
    if model is None or (inputs := _inputs_in(part, model)) is None:
        return set()
    if not set(names) <= {*model.output, *model.input, *reductions} or reductions.keys() & outputs - {*names}:
        return set()
    for output in outputs & model.output.keys():
        used.update(axes_of(model, labels_in(model, inputs), output, model.input))
    if used & reductions.keys():  # an expression uses a reduction, which may depend on anything
        return set()
    used.update(each.name for each in model.inputs if each.canonical)  # no other fluid is at hand to compare
    counts = [each for each in model.inputs if each.dtype == "int" and each.default == 1 and model.built_in]
    used -= {each.name for each in counts if np.all(inputs.get(each.name) == 1)}
    return model.input.keys() - used - outputs


def _inputs_in(part: xr.Dataset, model: Model) -> dict[str, Any] | None:
    """None if the slice lacks a label that selects the formulas, or has one that the model does not know."""
    inputs: dict[str, Any] = {}
    for name in model.input.keys() & part.coords.keys():
        each, values = model.input[name], part.variables[name].set_dims(list(part.sizes)).values
        try:
            inputs[name] = read_labels(each, values) if each.is_text else np.asarray(values, float)
        except (InputError, ValueError):
            return None
    return inputs if set(model.switches) <= inputs.keys() else None
