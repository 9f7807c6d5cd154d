"""Counts the points of a slice that lie outside what its model can describe."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._config.grid import names_files
from hxsweep._config.modelling import base_model, read_model
from hxsweep._config.reductions import arrays_of
from hxsweep._declaring.doubts import doubt_lines
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import read_labels
from hxsweep._engine.points import count_doubts
from hxsweep._messages.errors import InputError, InputWarning
from hxsweep._store.tallies import doubts_of


def warn_of_doubts(part: xr.Dataset, model: Model | None) -> None:
    """`part` is in SI, with its cube's attributes. Without a `model`, its config says which."""
    config = part.attrs.get("config")
    entries = config.get("reduce", {}) if isinstance(config, Mapping) else {}
    reduced = {array for name, entry in entries.items() for array in arrays_of(name, entry)}
    for line in doubts_of(part.attrs, reduced.intersection(part.data_vars)):
        warnings.warn(line, InputWarning, stacklevel=3)
    if reduced.issuperset(part.data_vars):
        return
    try:
        model = model or model_of(config)
        if model is None:
            return
        inputs = inputs_in(part, model)
        counts = count_doubts(model, inputs) if set(model.switches) <= inputs.keys() else {}
    except InputError:  # the model needs code that is not here; the run that made the cube has counted them
        return
    for line in doubt_lines(counts, " drawn"):
        warnings.warn(line, InputWarning, stacklevel=3)


def inputs_in(part: xr.Dataset, model: Model) -> dict[str, Any]:
    """The model's inputs among the coordinates of a slice. They broadcast over its dimensions."""
    inputs: dict[str, Any] = {}
    for name in model.input.keys() & part.coords.keys():
        each, values = model.input[name], part[name].variable.set_dims(list(part.sizes)).values
        inputs[name] = read_labels(each, values) if each.is_text else np.asarray(values, float)
    return inputs


def model_of(config: Any) -> Model | None:
    """The model that a cube's own record describes."""
    if not isinstance(config, Mapping) or not isinstance(config.get("model"), str) or names_files(config):
        return None
    return read_model(config, base_model(config))
