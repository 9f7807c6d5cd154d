"""The model of a config: built in, a user's function or a stored graph, with what the config adds to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hxsweep._config.axes import all_values, read_axis
from hxsweep._config.chaining import expressions_in, results_used, with_inputs_of_reductions
from hxsweep._config.grid import raw_values, sampled
from hxsweep._config.terms import with_ranges_checked
from hxsweep._config.trial_points import trial_points
from hxsweep._declaring.dependence import Choices
from hxsweep._declaring.describing import read_variable
from hxsweep._declaring.functions import given
from hxsweep._declaring.model import Model
from hxsweep._declaring.recorded import recorded, stored_model
from hxsweep._declaring.values import units_in
from hxsweep._declaring.variable import Variable
from hxsweep._formulas.derived import inputs_of_expressions, read_derived, with_derived
from hxsweep._formulas.expressions import Entry
from hxsweep._formulas.inferring import inferred
from hxsweep._formulas.optimising import with_optimised
from hxsweep._formulas.solving import with_solved
from hxsweep._formulas.unknowns import (
    Optimisation,
    Unknown,
    goal_of,
    goals_of,
    needed_by,
    read_optimise,
    read_solve,
)
from hxsweep._messages.errors import InputError, shown, spelt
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
    best = read_optimise(sections["optimise"], model, entries) if "optimise" in sections else None
    ranges = _ranges(unknowns, best, values, model)
    for_expressions = inputs_of_expressions(model, entries)
    own = {
        key: raw for key, raw in (values | ranges).items() if spelt(key, model.input) not in for_expressions
    }
    model = given(
        model, own, entries.keys() - for_expressions, None if stored else partial(trial_points, sections)
    )
    if not (model.built_in or stored):
        model = recorded(model, _labels(model, values))
    if drawn := list(filter(None, (spelt(key, model.input) for key in sampled(sections)))):
        model = with_ranges_checked(model, drawn)

    goals = goals_of(unknowns, best)
    asked, said = expressions_in(sections), _read_inputs(sections.get("inputs", {}), model)
    uses, names = [*goals.values(), *asked], [*entries, *ranges, *map(str, values)]
    results = results_used(sections, [*uses, *(each.expression for each in entries.values())], model, names)
    known = inferred(model, entries | results, uses, values | ranges, said) if entries or uses else {}
    model = with_inputs_of_reductions(model, results, asked, values, known)
    new = {
        name: {"unit": each.unit, "difference": each.difference}
        for name, each in known.items()
        if name not in entries and name not in results and each.unit
    }
    waiting, texts = entries | {name: Entry(goal, {}) for name, goal in goals.items()}, {}

    def deriving(model: Model, chosen: Mapping[str, Entry]) -> Model:
        for name in chosen:
            del waiting[name]
        unsolved = {name: 0.0 for name in ranges if name not in model.output or name in model.input}
        model = with_derived(model, chosen, values | unsolved, for_expressions, known)
        texts.update(model.record["derived"])
        return model

    if unknowns:
        model = deriving(model, needed_by(list(map(goal_of, unknowns)), waiting, model, unknowns))
        trial = trial_points(sections, model) if len(unknowns) > 1 else {}
        model = with_solved(model, unknowns, _labels(model, values), trial)
    if best:
        model = deriving(model, needed_by(goals, waiting, model, best.over))
        model = with_optimised(model, best, _labels(model, values))
    if waiting:
        model = deriving(model, dict(waiting))
    if idle := said.keys() - model.input.keys() - ranges.keys():
        raise InputError(f"inputs.{min(idle)}: no expression uses this name")
    record = {**model.record, "derived": {name: texts[name] for name in entries}, "inputs": new}
    record = {key: section for key, section in record.items() if section}
    return model if record == model.record else replace(model, record=record)


def _ranges(
    unknowns: Mapping[str, Unknown], best: Optimisation | None, values: Mapping[Any, Any], model: Model
) -> dict[str, Any]:
    """The range of each unknown, as it is typed."""
    ranges = {name: each.between for name, each in unknowns.items()}
    if best and (both := ranges.keys() & best.over.keys()):
        raise InputError(f"'{min(both)}' is in both solve and optimise; keep one")
    ranges |= best.over if best else {}
    for name in ranges:
        if any(spelt(key, [name]) and not spelt(key, model.input.keys() - {name}) for key in values):
            verb = "solved for" if name in unknowns else "optimised"
            raise InputError(f"'{name}' is both {verb} and given a value; keep one")
    return {name: list(ends) if units_in(ends) else 0.0 for name, ends in ranges.items()}


def _read_inputs(raw: object, model: Model) -> dict[str, Variable]:
    """`[inputs]` describes the inputs that only expressions use."""
    if not isinstance(raw, Mapping):
        raise InputError(f'inputs must be a table of name = "unit", not {shown(raw)}')
    if taken := [name for name in raw if spelt(name, model.input) and name not in model.absent]:
        raise InputError(f"inputs.{taken[0]}: {model.name} declares this input itself")
    try:
        return {name: read_variable(name, entry) for name, entry in raw.items()}
    except InputError as error:
        raise InputError(f"inputs: {error}") from None


def _labels(model: Model, values: Mapping[Any, Any]) -> Choices:
    raw = model.defaults | {spelt(key, model.input) or "": each for key, each in values.items()}
    return {name: _distinct(model.input[name], raw[name]) for name in model.switches if name in raw}


def _distinct(switch: Variable, raw: Any) -> list[Any]:
    """Cases may repeat a label, a count or a flag. A gap among them is refused later, in its turn."""
    if isinstance(raw, np.ndarray) and raw.ndim == 1:
        raw = [each for each in dict.fromkeys(raw.tolist()) if each == each]
    pieces = {repr(each): [each] for each in raw}.values() if isinstance(raw, list) and raw else [raw]
    return list(
        dict.fromkeys(label for each in pieces for label in all_values(read_axis(switch, each)).tolist())
    )
