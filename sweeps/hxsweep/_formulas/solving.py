"""`[solve]`: an input is unknown, and becomes an output. The other outputs are those at its value."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hxkernels._graph import Real, jacobian, number, reason, tied, where
from hxkernels._graph.nodes import Node, TraceError, make, substitute, walk
from hxkernels._graph.traced import Traced, limited, node_of, variable
from hxkernels._solvers.scanning import Bracket, Failures, lowest_minimum, smallest_root
from hxkernels._solvers.spans import Span
from hxkernels._solvers.systems import solve_system
from hxsweep._declaring.dependence import Choices, combinations
from hxsweep._declaring.model import IN_RANGE, Graph, Model
from hxsweep._formulas.unknowns import MOST_NESTED, Unknown, cells_of, goal_of, read_span, with_guess
from hxsweep._messages.errors import InputError, shown
from hxsweep._python.trial import Trial, trial_places

Finder = Callable[[list[Node]], tuple[Sequence[Real], Mapping[str, Node]]]
"""From the nodes of some goals to the unknowns' values, and any more entries for the graph."""

_MOST_OPERATIONS = 3_000_000  # that may be traced on the way to a solver's graph


def with_solved(
    model: Model, unknowns: Mapping[str, Unknown], labels: Choices, trial: Mapping[str, Any]
) -> Model:
    """`model` has each unknown's goal among its outputs. `trial` has a few points of the other inputs."""
    spans = {
        name: span_of(model, name, f"solve.{name}", each.between, each.guess)
        for name, each in unknowns.items()
    }
    equations = {name: each for name, each in unknowns.items() if each.aim == "equation"}
    is_system = len(unknowns) > MOST_NESTED or any(each.guess is not None for each in equations.values())
    record: dict[str, Any] = {}
    if is_system:
        _check_system(model, equations, spans, labels, trial)
        finder = partial(_system, {name: spans[name] for name in equations})
        model = with_found(model, list(equations), list(map(goal_of, equations)), finder, "solve")
    for name, unknown in unknowns.items():
        low, high, guess = spans[name]
        record[name] = {unknown.aim: unknown.goal.text, "between": [low, high]}
        if is_system and name in equations:
            record[name] |= {} if guess is None else {"guess": guess}
            continue
        record[name]["cells"] = cells = cells_of(unknown)
        if high - low < 1e-14 * cells * abs(high):
            raise InputError(
                f"solve.{name}.between: numbers are too coarse to search from {low!r} to {high!r}"
            )
        goals = goal_nodes(model, [goal_of(name)], labels)[0]
        check_dependence(
            name, goals, f"{unknown.goal.key}: {shown(unknown.goal.text)} does not depend on {name}"
        )
        if unknown.aim != "equation" and goals[0].kind == "b":
            raise InputError(
                f"{unknown.goal.key}: {shown(unknown.goal.text)} is a condition, and a number is needed"
            )
        finder = partial(
            _scanned, name, unknown, Bracket(low, high, cells), len(unknowns) - len(equations) > 1
        )
        model = with_found(model, [name], [goal_of(name)], finder, unknown.goal.key)
    return replace(model, record={**model.record, "solve": record})


def span_of(model: Model, name: str, key: str, between: Any, guess: Any = None) -> Span:
    each = model.input[name]
    if each.is_text or each.selects or each.dtype != "float":
        raise InputError(f"{key}: this input is not continuous; put it in grid, and choose with [reduce]")
    try:
        span = read_span(each, between)
    except InputError as error:
        raise InputError(f"{key}{'.between' * key.startswith('solve')}: {error}") from None
    try:
        return span if guess is None else with_guess(span, each, guess)
    except InputError as error:
        raise InputError(f"{key}.guess: {error}") from None


def goal_nodes(model: Model, goals: Sequence[str], labels: Choices) -> list[list[Node]]:
    """Each goal under each of the config's labels."""
    graphs = [model.graph(chosen) for chosen in combinations(model, labels)]
    return [[graph[goal] for graph in graphs] for goal in goals]


def check_dependence(name: str, goals: Sequence[Node], complaint: str) -> None:
    if not any(name in goal.inputs for goal in goals):
        raise InputError(complaint)
    if tables := _tables_chosen_by([name], goals):
        raise InputError(
            f"{name} chooses the table {tables[0].param.name}, which is made in Python and so cannot be "
            f"searched over; put {name} in grid, and choose with [reduce]"
        )


def _tables_chosen_by(names: Collection[str], goals: Sequence[Node]) -> list[Node]:
    return [node for node in walk(goals) if node.op == "table" and not node.inputs.isdisjoint(names)]


def _check_system(
    model: Model,
    equations: Mapping[str, Unknown],
    spans: Mapping[str, Span],
    labels: Choices,
    trial: Mapping[str, Any],
) -> None:
    goals = goal_nodes(model, list(map(goal_of, equations)), labels)
    for name, unknown in equations.items():
        if unknown.cells:
            raise InputError(f"solve.{name}: a system is not scanned, so it takes no cells")
        check_dependence(
            name, [each for row in goals for each in row], f"solve.{name}: no equation depends on {name}"
        )
    for (name, unknown), row in zip(equations.items(), goals, strict=True):
        if all(each.inputs.isdisjoint(equations) for each in row):
            raise InputError(
                f"solve.{name}.equation: {shown(unknown.goal.text)} depends on none of the unknowns"
            )
    if (
        len(equations) > 1
        and len(goals[0]) == 1
        and (free := _unfixed([row[0] for row in goals], {n: spans[n] for n in equations}, trial))
    ):
        raise InputError(
            f"solve: the equations cannot fix {', '.join(free)}: either one equation follows from the "
            "others, or these unknowns appear in too few of them"
        )


def _unfixed(goals: Sequence[Node], spans: Mapping[str, Span], trial: Mapping[str, Any]) -> list[str]:
    """The unknowns that can move together without a change in any equation, at every point that is tried."""
    rows = jacobian([np.subtract(*_sides(each)) for each in goals], list(map(variable, spans)))
    shares = {name: 0.02 + trial_places(97, order)[3:] / 100 for order, name in enumerate(spans)}
    points = {
        name: spans[name].low + share * (spans[name].high - spans[name].low) for name, share in shares.items()
    }
    nodes = [node_of(0.0 if entry is None else entry, "f") for row in rows for entry in row]
    matrices = Trial(None, {**trial, **points}).values_of(nodes, 32).T.reshape(-1, len(spans), len(spans))
    free = np.zeros(len(spans), bool)
    for matrix in matrices[np.isfinite(matrices).all(axis=(1, 2))]:
        for axis in (1, 0, 1, 0):
            matrix = matrix / np.maximum(abs(matrix).max(axis, keepdims=True), 1e-300)
        _, sizes, directions = np.linalg.svd(matrix)
        if sizes[-1] > 1e-14:
            return []
        free |= (abs(directions[sizes <= 1e-14]) > 1e-6).any(axis=0)
    return [name for name, is_free in zip(spans, free, strict=True) if is_free]


def with_found(
    model: Model,
    names: Sequence[str],
    goals: Sequence[str],
    finder: Finder,
    key: str,
    reads: Sequence[str] = (),
) -> Model:
    """The model with these inputs as outputs, and without their goals.

    The finder gets the nodes of the goals, and then those of the outputs that it `reads`.
    """
    found = [replace(model.input[name], default=None, optional=False) for name in names]
    return replace(
        model,
        inputs=tuple(each for each in model.inputs if each.name not in names),
        declared=(*found, *(each for each in model.outputs if each.name not in (*names, *goals))),
        formulas=_Formulas(model, names, goals, finder, key, reads),
        design_axis=None if model.design_axis in names else model.design_axis,
    )


def at(nodes: Sequence[Node], names: Collection[str], values: Sequence[Real]) -> list[Real]:
    """The nodes with these values for the unknowns."""
    given = {variable(name).node: node_of(each, "f") for name, each in zip(names, values, strict=True)}
    return list(map(Traced, substitute(nodes, given)))


@dataclass(frozen=True, eq=False)
class _Formulas:
    base: Model
    names: Sequence[str]
    goals: Sequence[str]
    finder: Finder
    key: str
    reads: Sequence[str]

    def __call__(self, model: Model, labels: Mapping[str, Any]) -> Graph:
        graph, names = dict(self.base.graph(tuple(labels.items()))), self.names
        goals = [graph.pop(goal) for goal in self.goals]
        found: Sequence[Real]
        more: Mapping[str, Node]
        # Labels that the config does not use are traced too, and may leave nothing to search.
        if all(goal.inputs.isdisjoint(names) for goal in goals) or _tables_chosen_by(names, goals):
            failure = tied(
                number(reason(f"{self.key} does not settle {', '.join(names)}")), *map(Traced, goals)
            )
            failure = at([failure.node], names, [0.0] * len(names))[0]
            found, more = [failure] * len(names), {}
        else:
            try:
                with limited(_MOST_OPERATIONS):
                    found, more = self.finder(goals + [graph[name] for name in self.reads])
            except TraceError as error:
                raise InputError(f"{self.key}: {error}") from None
        solved = {name: each.node for name, each in zip(names, found, strict=True)}
        for (name, original), value in zip(
            graph.items(), at(list(graph.values()), names, found), strict=True
        ):
            if name not in names:
                needs_them = not original.inputs.isdisjoint(names) and name != IN_RANGE
                solved[name] = _unless_unsolved(value.node, found[0]) if needs_them else value.node
        return {**solved, **more}


def _system(spans: Mapping[str, Span], goals: list[Node]) -> tuple[list[Real], dict[str, Node]]:
    residuals = [np.subtract(*_sides(each)).node for each in goals]
    return solve_system(partial(at, residuals, spans), list(spans.values())), {}


def _scanned(
    name: str, unknown: Unknown, bracket: Bracket, ends_count: bool, goals: list[Node]
) -> tuple[list[Real], dict[str, Node]]:
    """With `ends_count`, as among nested optima, the best value may lie on an end of the bracket."""
    span, text = f"{name} from {bracket.low:g} to {bracket.high:g}", unknown.goal.text
    unfinished = reason(f"the search of {span} met too many turns or breaks to finish")
    if unknown.aim == "equation":
        left, right = _sides(goals[0])
        parts = [(left - right).node, node_of(sum(map(abs, _terms(left) + _terms(right))))]
        failures = Failures(
            reason(f"no {span} gives {text}"),
            reason(f"no {span} gives {text}: the sides cross only at a pole or a jump"),
            unfinished,
        )
        return [smallest_root(lambda x: tuple(at(parts, [name], [x])), bracket, failures)], {}
    extreme, objective = (
        ("least", Traced(goals[0])) if unknown.aim == "minimise" else ("greatest", -Traced(goals[0]))
    )
    failures = Failures(
        reason(f"{text} is {extreme} at an end of the bracket, {span}"),
        reason(f"{text} has no {extreme} value for {span}: it has a pole"),
        unfinished,
        reason(f"{text} is {extreme} at an end of the stretch of {span} in which it has values"),
    )
    return [lowest_minimum(lambda x: at([objective.node], [name], [x])[0], bracket, failures, ends_count)], {}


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
    if node.op in ("equal", "less", "less_equal"):  # it may be an equation or a limit, which keeps its sides
        return make(node.op, where(np.isnan(found), found, Traced(node.args[0])).node, node.args[1])
    return where(np.isnan(found), False if node.kind == "b" else found, Traced(node)).node
