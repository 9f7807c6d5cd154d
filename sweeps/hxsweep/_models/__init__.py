"""The registry of models. A model's declaration is imported when it is first asked for."""

from __future__ import annotations

import importlib

from hxsweep._declaring.model import Model
from hxsweep._messages.errors import match_name

# Model name → the module in this package that declares it, under the name in capitals.
MODELS = {
    "exchanger": "exchanger",
    "sizing": "sizing",
    "rating": "rating",
    "terminals": "rating",
    "variable_u": "rating",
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


def find_model(name: object) -> Model:
    known = match_name(name, MODELS, "model")
    model: Model = getattr(importlib.import_module(f"{__name__}.{MODELS[known]}"), known.upper())
    return model
