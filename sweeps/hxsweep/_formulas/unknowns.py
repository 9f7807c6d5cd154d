"""`[solve]` and `[optimise]` as they are typed: the inputs that are unknown, and what settles them."""

from __future__ import annotations

import ast
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from hxkernels._solvers.spans import Span
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import named, read_count, read_number
from hxsweep._declaring.variable import Variable
from hxsweep._formulas.expressions import Entry, Expression, conditions
from hxsweep._messages.errors import InputError, match_name, shown, spelt

MOST_NESTED, MOST_EQUATIONS, FEWEST_CELLS, MOST_CELLS = 3, 30, 4, 100_000
MOST_VARIABLES, MOST_LIMITS, MOST_STARTS, STARTS = 12, 24, 1000, 20

_SENSES = {"minimise": "minimise", "maximise": "maximise", "minimize": "minimise", "maximize": "maximise"}
_AIMS = {"equation": "equation", **_SENSES}
_CELLS = {"equation": 32, "minimise": 512, "maximise": 512}
_WIDEST = 1e300
_EXAMPLE = 'ua = { equation = "duty == 5e4", between = [10, 1e6] }'


class Unknown(NamedTuple):
    """An entry of `[solve]`.

    Its range and its guess are as typed: their unit is known only once the model is.
    """

    aim: str
    goal: Expression
    between: Any
    cells: int | None
    guess: Any


class Optimisation(NamedTuple):
    aim: str
    objective: Expression
    over: Mapping[str, Any]
    limits: Sequence[Expression]
    starts: int


def read_solve(raw: object, model: Model, derived: Mapping[str, Entry]) -> dict[str, Unknown]:
    """In the order of solving, from the innermost: an optimum is sought among the equations' solutions."""
    if not isinstance(raw, Mapping):
        raise InputError(f"solve must be a table of entries such as {_EXAMPLE}; not {shown(raw)}")
    if len(raw) > MOST_EQUATIONS:
        raise InputError(f"solve has {len(raw):,} entries; the limit is {MOST_EQUATIONS}")
    entries = {}
    for key, entry in raw.items():
        if not isinstance(entry, Mapping):
            raise InputError(f"solve.{key}: each entry is a table named for its unknown, as in {_EXAMPLE}")
        entries[key] = _read_unknown(f"solve.{spelt(key, model.input) or key}", entry)
    names = _names("solve", entries, [each.goal for each in entries.values()], model, derived)
    if sum(each.aim != "equation" for each in entries.values()) > MOST_NESTED:
        raise InputError(f"solve has more than {MOST_NESTED} optima; use [optimise] for several variables")
    return dict(sorted(zip(names, entries.values(), strict=True), key=lambda each: each[1].aim != "equation"))


def _names(
    section: str,
    keys: Collection[Any],
    goals: Sequence[Expression],
    model: Model,
    derived: Mapping[str, Entry],
) -> list[str]:
    """An unknown is an input of the model, or a new name in an expression."""
    used = [name for each in [*(e.expression for e in derived.values()), *goals] for name in each.names]
    new = [each for each in used if not spelt(each, [*model.input, *derived])]
    names: list[str] = []
    for key in keys:
        if spelt(key, model.input) and not spelt(key, derived):
            name = spelt(key, model.input) or ""
        elif computed := spelt(key, derived) or spelt(key, _outputs(model)):
            raise InputError(f"{section}.{key}: '{computed}' is computed; name the input that is unknown")
        else:
            try:
                name = match_name(key, dict.fromkeys([*model.input, *new]), "input")
            except InputError as error:
                raise InputError(f"{section}: {error}") from None
        if name in names:
            raise InputError(f"{section}: '{name}' is given twice")
        names.append(name)
    return names


def _outputs(model: Model) -> Collection[str]:
    try:
        return model.output
    except InputError:  # it cannot be traced until its inputs are known
        return ()


def _read_unknown(key: str, entry: Mapping[str, Any]) -> Unknown:
    try:
        said = named(entry, (*_AIMS, "between", "cells", "guess"), "key")
        if len(aims := [word for word in said if word in _AIMS]) != 1:
            raise InputError("give exactly one of equation, minimise and maximise")
        if "between" not in said:
            raise InputError("missing 'between', the least and the greatest value to consider")
        aim, cells = _AIMS[aims[0]], read_count("cells", said["cells"]) if "cells" in said else None
        if cells and not FEWEST_CELLS <= cells <= MOST_CELLS:
            raise InputError(f"cells must be from {FEWEST_CELLS} to {MOST_CELLS:,}, not {cells:,}")
        if "guess" in said and aim != "equation":
            raise InputError("an optimum takes no guess, since the whole bracket is scanned")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    goal = Expression(said[aims[0]], f"{key}.{aims[0]}")
    relations = [type(op) for op in goal.tree.ops] if isinstance(goal.tree, ast.Compare) else []
    if aim == "equation" and relations != [ast.Eq]:
        raise InputError(
            f'{goal.key} needs two sides and one ==, as in "duty == 5e4"; not {shown(goal.text)}'
        )
    return Unknown(aim, goal, said["between"], cells, said.get("guess"))


def cells_of(unknown: Unknown) -> int:
    return unknown.cells or _CELLS[unknown.aim]


def read_optimise(raw: object, model: Model, derived: Mapping[str, Entry]) -> Optimisation:
    try:
        said = named(raw, (*_SENSES, "over", "where", "starts"), "key")
        if len(aims := [word for word in said if word in _SENSES]) != 1:
            raise InputError('give exactly one of minimise and maximise, as in minimise = "cost"')
        if not isinstance(over := said.get("over"), Mapping) or not over:
            raise InputError("'over' must give each variable's bounds, as in over = { width = [0.1, 1.2] }")
        if len(over) > MOST_VARIABLES:
            raise InputError(f"over has {len(over):,} variables; the limit is {MOST_VARIABLES}")
        if (starts := read_count("starts", said.get("starts", STARTS))) > MOST_STARTS:
            raise InputError(f"starts is {starts:,}; the limit is {MOST_STARTS:,}")
        if not isinstance(where := said.get("where", ""), str):
            raise InputError(
                f'where must be a condition in quotes, such as "duty >= 2e5"; not {shown(where)}'
            )
        limits = [limit for text in (conditions(where) if where else ()) for limit in _limits(text)]
        if len(limits) > MOST_LIMITS:
            raise InputError(f"where has {len(limits)} limits; the limit is {MOST_LIMITS}")
    except InputError as error:
        raise InputError(f"optimise: {error}") from None
    objective = Expression(said[aims[0]], f"optimise.{aims[0]}")
    names = _names("optimise.over", over, [objective, *limits], model, derived)
    return Optimisation(
        _SENSES[aims[0]], objective, dict(zip(names, over.values(), strict=True)), limits, starts
    )


def _limits(text: str) -> list[Expression]:
    """`1 <= speed <= 3` is two limits."""
    whole = Expression(text, "optimise.where")
    if not isinstance(tree := whole.tree, ast.Compare) or len(tree.ops) == 1:
        return [whole]
    pairs = zip([tree.left, *tree.comparators], tree.ops, tree.comparators, strict=False)
    return [Expression(ast.unparse(ast.Compare(a, [op], [b])), whole.key) for a, op, b in pairs]


def read_span(each: Variable, raw: Any) -> Span:
    if not (isinstance(raw, list | tuple) or getattr(raw, "ndim", 0) == 1) or len(raw) != 2:
        raise InputError(f"give the least and the greatest value, as in [10, 1e6]; not {shown(raw)}")
    low, high = (read_number(each, end) for end in raw)
    if not (abs(low) <= _WIDEST and abs(high) <= _WIDEST):
        raise InputError(f"both ends must be finite, and within ±{_WIDEST:g}; not {shown(raw)}")
    if low >= high:
        raise InputError(f"the bracket is empty: {low:g} is not below {high:g}")
    if high - low < 1e-13 * abs(high) or 0 < min(abs(low), abs(high)) < 1 / _WIDEST:
        raise InputError(f"numbers are too coarse to search from {low!r} to {high!r}; widen the bracket")
    if low < each.range.low or high > each.range.high:
        raise InputError(f"{each.name} must be {each.range}, and the bracket is from {low:g} to {high:g}")
    return Span(low, high)


def with_guess(span: Span, each: Variable, raw: Any) -> Span:
    if not span.low <= (guess := read_number(each, raw)) <= span.high:
        raise InputError(f"the guess {guess:g} is outside the range from {span.low:g} to {span.high:g}")
    return span._replace(guess=guess)


def goal_of(name: str | int) -> str:
    """The name under which an equation, an objective or a limit is derived, until it is solved."""
    return f"_goal_{name}"[:64]


def goals_of(unknowns: Mapping[str, Unknown], optimisation: Optimisation | None) -> dict[str, Expression]:
    """The objective of `[optimise]` is goal 0, and its limits follow."""
    goals = {goal_of(name): each.goal for name, each in unknowns.items()}
    own = [optimisation.objective, *optimisation.limits] if optimisation else []
    return goals | {goal_of(place): each for place, each in enumerate(own)}


def needed_by(
    goals: Collection[str], entries: Mapping[str, Entry], model: Model, unknowns: Collection[str]
) -> dict[str, Entry]:
    """The entries to apply before these unknowns are found.

    As many as can come after, so that their `diff` sees the unknowns change.
    """
    early = [
        name
        for name, entry in entries.items()
        if name in model.input or name in goals or _is_slope_in(entry.expression, unknowns)
    ]
    for name in early:
        early += {spelt(each, entries) or name for each in entries[name].expression.names}.difference(early)
    return {name: entry for name, entry in entries.items() if name in early}


def _is_slope_in(expression: Expression, names: Collection[str]) -> bool:
    calls = (node for node in ast.walk(expression.tree) if isinstance(node, ast.Call) and node.args)
    return any(
        ast.unparse(call.func).lower() == "diff" and spelt(ast.unparse(call.args[-1]), names)
        for call in calls
    )
