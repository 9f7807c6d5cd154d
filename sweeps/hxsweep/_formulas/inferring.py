"""The units of a config's own names, worked out from all of its expressions together.

`lift = "10 degC"` is a difference because some expression adds it to a temperature. So the readings of all
quoted temperatures are chosen at once, and a derived name then has the meaning of its expression.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from hxsweep._declaring.describing import read_variable
from hxsweep._declaring.model import Model
from hxsweep._declaring.undeclared import as_given, given_units, likely_levels
from hxsweep._declaring.variable import ANYTHING, Variable
from hxsweep._formulas.expressions import Entry, Expression, variable_named
from hxsweep._formulas.quantities import Levels, Reading, is_few_kelvin, quoted_in, with_doubts
from hxsweep._messages.errors import InputError, InputWarning, spelt
from hxsweep._units.levels import chosen_levels, named_level
from hxsweep._units.meaning import Meaning, meaning_in_si


def inferred(
    model: Model,
    entries: Mapping[str, Entry],
    uses: Sequence[Expression],
    values: Mapping[Any, Any],
    declared: Mapping[str, Variable],
) -> dict[str, Variable]:
    """The derived names, and the new inputs that have a unit. `uses` are the config's other expressions."""
    expressions = [*(entry.expression for entry in entries.values()), *uses]
    known = model.output | model.input | dict(declared)
    keys = {key.strip(): raw for key, raw in values.items() if isinstance(key, str)}
    typed = {name for each in expressions for name in each.names if not spelt(name, [*known, *entries])}
    new = {
        name: Variable(name, name, unit="", range=ANYTHING)
        for name in keys
        if any(spelt(t, [name]) for t in typed)
    }
    units = given_units(new, {name: keys[name] for name in new})

    def passed(levels: Levels) -> _Pass:
        meanings = {name: meaning_in_si(unit) for name, unit in units.items()}
        meanings |= {
            name: replace(meanings[name], level=float(levels[name])) for name in units if name in levels
        }
        inputs = {name: replace(each, worked_out=meanings.get(name)) for name, each in new.items()}
        return _Pass(known | inputs, entries, uses, levels)

    likely: dict[Any, bool] = {node: level for e in expressions for node, level in quoted_in(e.tree).items()}
    likely |= dict(sorted(likely_levels(units).items(), key=lambda pair: named_level(pair[0]) is not None))
    likely |= {name: False for name in units if named_level(name) is None and is_few_kelvin(keys[name])}
    levels, unsettled = chosen_levels(likely, lambda levels: passed(levels).clashes)
    inputs = {
        name: as_given(new[name], unit, levels.get(name), name not in unsettled)
        for name, unit in units.items()
    }
    final = _Pass(known | new | inputs, entries, uses, levels)
    targets = [*(final.target(name) or final.variables[name] for name in entries), *[None] * len(uses)]
    for expression, target in zip(expressions, targets, strict=True):
        try:
            reading = Reading(expression.tree, partial(variable_named, final.variables), levels, target)
            with_doubts(expression.tree, reading, unsettled)
        except InputError as error:
            raise InputError(f"{expression.key}: {error}") from None
        for text in dict.fromkeys(reading.warnings):
            warnings.warn(f"{expression.key}: {text}", InputWarning, stacklevel=5)
    return {**declared, **inputs} | {name: final.variables[name] for name in entries}


class _Pass:
    """Reads each entry after those that it uses. A cycle is left for the graph to report."""

    def __init__(
        self,
        known: Mapping[str, Variable],
        entries: Mapping[str, Entry],
        uses: Sequence[Expression],
        levels: Levels,
    ) -> None:
        self.known, self.entries, self.levels, self.clashes = known, entries, levels, 0
        self.variables = {**known, **{name: self._said(name) for name in entries}}
        lookup, waiting = partial(variable_named, self.variables), dict(entries)
        while waiting:
            ready = [n for n, e in waiting.items() if not any(spelt(t, waiting) for t in e.expression.names)]
            for name in ready or list(waiting):
                reading = Reading(waiting.pop(name).expression.tree, lookup, levels, self.target(name))
                self.variables[name] = self._with(name, reading.meaning)
                self.clashes += reading.clashes
        self.clashes += sum(Reading(each.tree, lookup, levels).clashes for each in uses)

    def _said(self, name: str) -> Variable:
        said = self.entries[name].described
        own = read_variable(name, said)
        if name not in self.known:
            return own
        return replace(self.known[name], default=None, **{key: getattr(own, key) for key in said})

    def target(self, name: str) -> Variable | None:
        """The variable, if it has a unit and it is known whether that is of a difference."""
        own = self._said(name)
        is_open = name not in self.known and "difference" not in self.entries[name].described
        return None if not own.unit or (is_open and own.meaning.is_temperature) else own

    def _with(self, name: str, meaning: Meaning) -> Variable:
        own = self._said(name)
        if "difference" in self.entries[name].described and not own.unit:
            meaning = replace(meaning, level=float(not own.difference))
        is_difference = meaning.is_temperature and meaning.level == 0
        if own.unit:
            return own if self.target(name) else replace(own, difference=is_difference)
        unit = "" if meaning.is_temperature and meaning.level is None else meaning.label
        return replace(own, unit=unit, difference=own.difference or is_difference, worked_out=meaning)
