"""The catalogue. A model's file is imported when the model is first asked for."""

from __future__ import annotations

import importlib
from functools import cache
from pathlib import Path

from hxsweep._declaring.functions import model_of
from hxsweep._declaring.model import Model
from hxsweep._messages.errors import match_name
from hxsweep._python.files import function_in, names_a_file

# Model name → the module in this package that has its function.
MODELS = {
    "exchanger": "exchanger",
    "sizing": "sizing",
    "rating": "rating",
    "terminals": "terminals",
    "variable_u": "rating",
    "fluid_rating": "fluid_rating",
    "thermoacoustic": "thermoacoustic",
    "cost": "cost",
    "cost_optimum": "cost",
    "pressure_loss": "cost",
    "duct": "duct",
    "duct_optimum": "duct",
    "duct_ode": "duct_ode",
    "glide": "glide",
    "glide_optimum": "glide",
    "mixture": "mixture",
}


def find_model(model: object, folder: Path = Path()) -> Model:
    """From a built-in model's name, a function, or "study.py:name", which is run from `folder`."""
    if isinstance(model, str) and model in MODELS:
        return _built_in(model)
    if callable(model):
        return model_of(model)
    if names_a_file(model):
        return model_of(function_in(str(model), folder))
    return _built_in(match_name(model, MODELS, "model"))


@cache
def _built_in(name: str) -> Model:
    return model_of(getattr(importlib.import_module(f"{__name__}.{MODELS[name]}"), name))
