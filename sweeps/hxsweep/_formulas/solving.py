"""`[solve]`: an input is unknown, and becomes an output. The other outputs are those at its value."""

from __future__ import annotations

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hxkernels._graph import Real, number, reason, tied, where
from hxkernels._graph.nodes import Node, TraceError, substitute, walk
from hxkernels._graph.traced import Traced, limited, node_of, variable
from hxkernels._solvers.scanning import Bracket, Failures, lowest_minimum, smallest_root
from hxsweep._declaring.dependence import Choices, combinations
from hxsweep._declaring.model import IN_RANGE, Graph, Model
from hxsweep._declaring.values import named, read_count, read_number
from hxsweep._declaring.variable import Variable
from hxsweep._formulas.derived import Entry
from hxsweep._formulas.expressions import Expression
from hxsweep._messages.errors import InputError, match_name, shown, spelt

MOST_UNKNOWNS, FEWEST_CELLS, MOST_CELLS = 3, 4, 100_000

_AIMS = {"equation": "equation", "minimise": "minimise", "maximise": "maximise"}
_AIMS |= {"minimize": "minimise", "maximize": "maximise"}
_CELLS = {"equation": 32, "minimise": 512, "maximise": 512}
_WIDEST = 1e300
_EXAMPLE = 'ua = { equation = "duty == 5e4", between = [10, 1e6] }'


class Unknown(NamedTuple):
    aim: str
    goal: Expression
    between: Any  # as typed: its unit is known only once the model is
    cells: int


def read_solve(raw: object, model: Model, derived: Mapping[str, Entry]) -> dict[str, Unknown]:
    """In the order of solving, from the innermost: an optimum is sought among the equations' solutions."""
    if not isinstance(raw, Mapping):
        raise InputError(f"solve must be a table of entries such as {_EXAMPLE}; not {shown(raw)}")
    if len(raw) > MOST_UNKNOWNS:
        raise InputError(f"solve has {len(raw):,} entries; the limit is {MOST_UNKNOWNS}")
    used = [name for entry in derived.values() for name in entry.expression.names]
    unknowns = {}
    for key, entry in raw.items():
        if not isinstance(entry, Mapping):
            raise InputError(f"solve.{key}: each entry is a table named for its unknown, as in {_EXAMPLE}")
        if computed := spelt(key, derived) or (not spelt(key, model.input) and spelt(key, model.output)):
            raise InputError(f"solve.{key}: '{computed}' is computed; name the input that is unknown")
        unknown = _read_unknown(f"solve.{spelt(key, model.input) or key}", entry)
        new = [each for each in [*used, *unknown.goal.names] if not spelt(each, [*model.output, *derived])]
        try:
            name = spelt(key, model.input) or match_name(key, dict.fromkeys([*model.input, *new]), "input")
        except InputError as error:
            raise InputError(f"solve: {error}") from None
        if name in unknowns:
            raise InputError(f"solve: '{name}' is given twice")
        unknowns[name] = unknown
    return dict(sorted(unknowns.items(), key=lambda each: each[1].aim != "equation"))


def _read_unknown(key: str, entry: Mapping[str, Any]) -> Unknown:
    try:
        said = named(entry, (*_AIMS, "between", "cells"), "key")
        if len(aims := [word for word in said if word in _AIMS]) != 1:
            raise InputError("give exactly one of equation, minimise and maximise")
        if "between" not in said:
            raise InputError("missing 'between', the least and the greatest value to consider")
        aim = _AIMS[aims[0]]
        if not FEWEST_CELLS <= (cells := read_count("cells", said.get("cells", _CELLS[aim]))) <= MOST_CELLS:
            raise InputError(f"cells must be from {FEWEST_CELLS} to {MOST_CELLS:,}, not {cells:,}")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    goal = Expression(said[aims[0]], f"{key}.{aims[0]}")
    relations = [type(op) for op in goal.tree.ops] if isinstance(goal.tree, ast.Compare) else []
    if aim == "equation" and relations != [ast.Eq]:
        raise InputError(
            f'{goal.key} needs two sides and one ==, as in "duty == 5e4"; not {shown(goal.text)}'
        )
    return Unknown(aim, goal, said["between"], cells)


def goal_of(name: str) -> str:
    """The name under which an unknown's equation or objective is derived, until it is solved."""
    return f"_goal_{name}"[:64]


def split_derived(
    model: Model, derived: Mapping[str, Entry], unknowns: Mapping[str, Unknown]
) -> tuple[dict[str, Entry], dict[str, Entry]]:
    """The entries to apply before solving, with the goals, and those to apply after.

    As many as can come after, so that their `diff` sees the unknown change.
    """
    entries = {**derived, **{goal_of(name): Entry(each.goal, {}) for name, each in unknowns.items()}}
    early = [
        name
        for name, entry in entries.items()
        if name in model.input or name not in derived or _is_slope_in(entry.expression, unknowns)
    ]
    for name in early:
        early += {spelt(each, entries) or name for each in entries[name].expression.names}.difference(early)
    before = {name: entry for name, entry in entries.items() if name in early}
    return before, {name: entry for name, entry in entries.items() if name not in before}


def _is_slope_in(expression: Expression, names: Collection[str]) -> bool:
    calls = (node for node in ast.walk(expression.tree) if isinstance(node, ast.Call) and node.args)
    return any(
        ast.unparse(call.func).lower() == "diff" and spelt(ast.unparse(call.args[-1]), names)
        for call in calls
    )


def with_solved(model: Model, unknowns: Mapping[str, Unknown], labels: Choices) -> Model:
    """`model` has each unknown's goal among its outputs."""
    for name, unknown in unknowns.items():
        _check_goal(model, name, unknown, labels)
        try:
            bracket = _read_bracket(model.input[name], unknown)
        except InputError as error:
            raise InputError(f"solve.{name}.between: {error}") from None
        entry = {unknown.aim: unknown.goal.text, "between": list(bracket[:2]), "cells": bracket.cells}
        found = replace(model.input[name], default=None, optional=False)
        model = replace(
            model,
            inputs=tuple(each for each in model.inputs if each.name != name),
            declared=(found, *(each for each in model.outputs if each.name not in (name, goal_of(name)))),
            formulas=_Formulas(model, name, unknown, bracket),
            design_axis=None if model.design_axis == name else model.design_axis,
            record={**model.record, "solve": {**model.record.get("solve", {}), name: entry}},
        )
    return model


def _check_goal(model: Model, name: str, unknown: Unknown, labels: Choices) -> None:
    each, key, text = model.input.get(name), unknown.goal.key, shown(unknown.goal.text)
    if each and (each.is_text or each.selects or each.dtype != "float"):
        raise InputError(
            f"solve.{name}: this input is not continuous; put it in grid, and choose with [reduce]"
        )
    goals = [model.graph(chosen)[goal_of(name)] for chosen in combinations(model, labels)]
    if not any(name in goal.inputs for goal in goals):
        raise InputError(f"{key}: {text} does not depend on {name}")
    if unknown.aim != "equation" and goals[0].kind == "b":
        raise InputError(f"{key}: {text} is a condition, and a number is needed")
    if routines := [routine for goal in goals for routine in _fed_by(name, goal)]:
        raise InputError(
            f"{key}: {name} goes into {routines[0].name}, which runs in Python and so cannot be searched "
            f"over; put {name} in grid, and choose with [reduce]"
        )


def _fed_by(name: str, goal: Node) -> list[Any]:
    return [node.param for node in walk([goal]) if node.op in ("call", "table") and name in node.inputs]


def _read_bracket(each: Variable, unknown: Unknown) -> Bracket:
    raw = unknown.between
    if not (isinstance(raw, list | tuple) or getattr(raw, "ndim", 0) == 1) or len(raw) != 2:
        raise InputError(f"give the least and the greatest value, as in [10, 1e6]; not {shown(raw)}")
    low, high = (read_number(each, end) for end in raw)
    if not (abs(low) <= _WIDEST and abs(high) <= _WIDEST):
        raise InputError(f"both ends must be finite, and within ±{_WIDEST:g}; not {shown(raw)}")
    if low >= high:
        raise InputError(f"the bracket is empty: {low:g} is not below {high:g}")
    if high - low < 1e-14 * unknown.cells * abs(high) or 0 < min(abs(low), abs(high)) < 1 / _WIDEST:
        raise InputError(f"numbers are too coarse to search from {low!r} to {high!r}; widen the bracket")
    if low < each.range.low or high > each.range.high:
        raise InputError(f"{each.name} must be {each.range}, and the bracket is from {low:g} to {high:g}")
    return Bracket(low, high, unknown.cells)


@dataclass(frozen=True, eq=False)
class _Formulas:
    base: Model
    name: str
    unknown: Unknown
    bracket: Bracket

    def __call__(self, model: Model, labels: Mapping[str, Any]) -> Graph:
        graph = dict(self.base.graph(tuple(labels.items())))
        try:
            with limited():
                found = self._found(graph.pop(goal_of(self.name)))
        except TraceError as error:
            raise InputError(f"{self.unknown.goal.key}: {error}") from None
        solved, nodes = {self.name: found.node}, substitute(list(graph.values()), self._at(found))
        for (name, original), node in zip(graph.items(), nodes, strict=True):
            if name != self.name:
                needs_it = self.name in original.inputs and name != IN_RANGE
                solved[name] = _unless_unsolved(node, found) if needs_it else node
        return solved

    def _at(self, x: Real) -> dict[Node, Node]:
        return {variable(self.name).node: node_of(x, "f")}

    def _found(self, goal: Node) -> Real:
        name, (aim, expression, *_), (low, high, _) = self.name, self.unknown, self.bracket
        # Labels that the config does not use are traced too, and may leave nothing to search.
        if name not in goal.inputs or _fed_by(name, goal):
            return tied(number(reason(f"{expression.text} does not settle {name}")), Traced(goal))
        bracket, text = f"{name} from {low:g} to {high:g}", expression.text
        unfinished = reason(f"the search of {bracket} met too many turns or breaks to finish")
        if aim == "equation":
            left, right = _sides(goal)
            parts = [(left - right).node, node_of(sum(map(abs, _terms(left) + _terms(right))))]
            failures = Failures(
                reason(f"no {bracket} gives {text}"),
                reason(f"no {bracket} gives {text}: the sides cross only at a pole or a jump"),
                unfinished,
            )
            return smallest_root(
                lambda x: tuple(map(Traced, substitute(parts, self._at(x)))), self.bracket, failures
            )
        extreme, objective = ("least", Traced(goal)) if aim == "minimise" else ("greatest", -Traced(goal))
        failures = Failures(
            reason(f"{text} is {extreme} at an end of the bracket, {bracket}"),
            reason(f"{text} has no {extreme} value for {bracket}: it has a pole"),
            unfinished,
            reason(f"{text} is {extreme} at an end of the stretch of {bracket} in which it has values"),
        )
        return lowest_minimum(
            lambda x: Traced(substitute([objective.node], self._at(x))[0]), self.bracket, failures
        )


def _sides(equation: Node) -> tuple[Real, Real]:
    if equation.op != "equal":
        raise TraceError("the sides of an equation must be numbers")
    return Traced(equation.args[0]), Traced(equation.args[1])


def _terms(total: Real, depth: int = 4) -> list[Real]:
    if depth and total.node.op in ("add", "subtract", "negative"):
        return [term for arg in total.node.args for term in _terms(Traced(arg), depth - 1)]
    return [total]


def _unless_unsolved(node: Node, found: Real) -> Node:
    """A choice or a comparison would turn the NaN into an ordinary value."""
    if node.op == "equal":  # it may be another unknown's equation, which must keep its sides
        return (where(np.isnan(found), found, Traced(node.args[0])) == Traced(node.args[1])).node
    return where(np.isnan(found), False if node.kind == "b" else found, Traced(node)).node
