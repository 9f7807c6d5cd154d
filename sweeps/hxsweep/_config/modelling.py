"""The model of a config: built in, a user's function or a stored graph, with what the config adds to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hxsweep._config.axes import all_values, read_axis
from hxsweep._config.grid import raw_values, sampled
from hxsweep._config.terms import with_ranges_checked
from hxsweep._config.trial_points import trial_points
from hxsweep._declaring.dependence import Choices
from hxsweep._declaring.functions import given
from hxsweep._declaring.model import Model
from hxsweep._declaring.recorded import recorded, stored_model
from hxsweep._declaring.variable import Variable
from hxsweep._formulas.derived import borrowed, read_derived, with_derived
from hxsweep._formulas.solving import read_solve, split_derived, with_solved
from hxsweep._messages.errors import InputError, spelt
from hxsweep._models import find_model


def base_model(sections: Mapping[str, Any], folder: Path = Path()) -> Model:
    if "graph" in sections:
        return stored_model(sections["model"], sections["graph"])
    return find_model(sections["model"], folder)


def read_model(sections: Mapping[str, Any], model: Model) -> Model:
    """From here on a user's model is data: its function is not called again."""
    values, stored = raw_values(sections), "graph" in sections
    entries = read_derived(sections.get("derived", {}), model)
    unknowns = read_solve(sections.get("solve", {}), model, entries)
    for name in unknowns:
        if any(spelt(key, [name]) and not spelt(key, model.input.keys() - {name}) for key in values):
            raise InputError(f"'{name}' is both solved for and given a value; keep one")
    lent = borrowed(model, entries)
    own = {key: raw for key, raw in values.items() if spelt(key, model.input) not in lent}
    model = given(
        model, own, {*entries, *unknowns} - lent, None if stored else partial(trial_points, sections)
    )
    if not (model.built_in or stored):
        model = recorded(model, _labels(model, values))
    if drawn := list(filter(None, (spelt(key, model.input) for key in sampled(sections)))):
        model = with_ranges_checked(model, drawn)
    if not unknowns:
        return with_derived(model, entries, values, lent) if entries else model
    before, after = split_derived(model, entries, unknowns)
    model = with_derived(model, before, values | dict.fromkeys(unknowns, 0.0), lent)
    model = with_solved(model, unknowns, _labels(model, values))
    texts = model.record["derived"]
    if after:
        model = with_derived(model, after, values)
        texts = texts | model.record["derived"]
    record = {**model.record, "derived": {name: texts[name] for name in entries}}
    return replace(model, record={key: section for key, section in record.items() if section})


def _labels(model: Model, values: Mapping[Any, Any]) -> Choices:
    raw = model.defaults | {spelt(key, model.input) or "": each for key, each in values.items()}
    return {name: _distinct(model.input[name], raw[name]) for name in model.switches if name in raw}


def _distinct(switch: Variable, raw: Any) -> list[Any]:
    """Cases may repeat a label."""
    pieces = {repr(each): [each] for each in raw}.values() if isinstance(raw, list) and raw else [raw]
    return list(
        dict.fromkeys(label for each in pieces for label in all_values(read_axis(switch, each)).tolist())
    )
