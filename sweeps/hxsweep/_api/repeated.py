"""Recognises a call of `evaluate` that differs from an earlier one in its numbers only."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hxsweep._api.arrays import (
    is_free_to_write,
    plain_numbers,
    quiet_ranges,
)
from hxsweep._declaring.model import Model
from hxsweep._engine.points import Bounds, numbers_and_switches
from hxsweep._engine.repeats import RepeatedCall

_MOST_REMEMBERED = 32
_REPEATED: dict[Any, Any] = {}  # by the form of a call: None after the first, then its RepeatedCall or False


def prepared(form: Any) -> Any:
    return _REPEATED.get(form)


def form_of_call(model: Model, outputs: Any, out: Any, inputs: Mapping[str, Any]) -> Any:
    """All of a call but the values of its plain numbers. None unless it has only what needs no converting."""
    is_plain = outputs is None or (type(outputs) in (list, tuple) and all(type(e) is str for e in outputs))
    if not is_plain or type(out) is not dict:
        return None
    form: list[Any] = [model, None if outputs is None else tuple(outputs)]
    numbers, defaults = plain_numbers(model), model.defaults
    arrays: list[Any] = []
    for name, value in inputs.items():
        kind = type(value)
        if name not in numbers:
            if name not in model.input or kind not in (str, int, float, bool):
                return None
            form.append((name, kind, value))
        elif kind is np.ndarray and value.dtype == np.float64 and value.flags.c_contiguous:
            form.append((name, value.shape, value.size == 1 and value.item() == defaults.get(name)))
            arrays.append(value)
        elif kind is float or kind is np.float64 or (kind is int and abs(value) < 2**63):
            form.append((name, (), value == defaults.get(name)))
        else:
            return None
    for name, array in out.items():
        if name not in model.output or not is_free_to_write(array, arrays):
            return None
        form.append((name, array.shape))
        arrays.append(array)
    return tuple(form)


def remember(
    form: Any, model: Model, checked: Mapping[str, Any], names: Sequence[str], large: Bounds, inputs: Any
) -> None:
    """A call of this form is prepared when it comes for the second time, and only once."""
    if len(_REPEATED) > _MOST_REMEMBERED:
        _REPEATED.clear()
    if form not in _REPEATED:
        _REPEATED[form] = None
    elif _REPEATED.get(form) is None:
        numbers, switches = numbers_and_switches(model, checked)
        labels = tuple((name, each.labels[0]) for name, each in switches.items())
        varying = [name for name in inputs if name in plain_numbers(model)]
        call = RepeatedCall(model, labels, numbers, names, varying, quiet_ranges(model), large)
        _REPEATED[form] = call.is_worth_keeping and call
