"""An input whose unit nobody has declared, but whose value comes with one.

It is converted to SI. That leaves a doubt only for degC and degF, which may be temperatures or differences,
and for angles. The function's own graph often settles it, and otherwise the user is told.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from hxkernels._graph.nodes import Node, walk
from hxkernels._graph.traced import variable
from hxsweep._declaring.values import units_in
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputWarning
from hxsweep._units.levels import chosen_levels, named_level
from hxsweep._units.meaning import (
    Meaning,
    common,
    is_angle,
    meaning_in_si,
    meaning_of_unit,
    product,
    si_name,
    total,
)


def given_units(inputs: Mapping[str, Variable], values: Mapping[str, Any]) -> dict[str, Any]:
    """The unit in which each undeclared input is given, if it is given in one."""
    open_ones = [
        name for name in values if not (inputs[name].unit or inputs[name].is_text or inputs[name].selects)
    ]
    found = {name: units_in(values[name]) for name in open_ones}
    return {name: max(units, key=is_doubtful) for name, units in found.items() if units}


def is_doubtful(unit: Any) -> bool:
    return meaning_of_unit(unit).zero != 0 or is_angle(unit)


def likely_levels(units: Mapping[str, Any]) -> dict[str, bool]:
    """By their names, for the inputs that are given in degrees."""
    return {
        name: named_level(name) is not False for name, unit in units.items() if meaning_of_unit(unit).level
    }


def as_given(each: Variable, unit: Any, is_level: bool | None, is_shown: bool) -> Variable:
    """The input in SI. Where its use has not `shown` how to read it, a warning says how it was."""
    name, meaning = each.name, meaning_in_si(unit)
    if meaning_of_unit(unit).zero and not is_shown and not (is_level and named_level(name)):
        kind, other = (
            ("temperature", f"delta_{'degC' if meaning_of_unit(unit).size == 1 else 'degF'}")
            if is_level
            else ("difference", "K")
        )
        _warn(f"{name} in {unit} is read as a {kind}, in kelvin; if it is none, give it in {other}")
    if is_angle(unit):
        if not is_shown:
            _warn(f"{name} in {unit} is converted to radians; to keep the number, leave the unit out")
        return each
    difference = each.difference or (meaning.is_temperature and not is_level)
    return replace(each, unit=si_name(meaning.dimension) if meaning.dimension else "", difference=difference)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=6)


def read_from_graph(
    inputs: Mapping[str, Variable],
    units: Mapping[str, Any],
    graph: Mapping[str, Node],
    outputs: Sequence[Variable],
) -> dict[str, Variable]:
    """The inputs that have `units`, as the function's graph uses them."""
    nodes, known = walk(graph.values()), {name: each.meaning for name, each in inputs.items()}
    declared = [(graph[each.name], each.meaning) for each in outputs if each.name in graph]
    own = {name: _unit_in_use(variable(name).node, nodes, unit) for name, unit in units.items()}

    def clashes(levels: Mapping[str, bool]) -> int:
        meanings = known | {name: Meaning(level=float(level)) for name, level in levels.items()}
        return _clashes(nodes, meanings, list(graph.values()), declared)

    likely = likely_levels({name: unit for name, unit in units.items() if not own[name]})
    likely = {name: level for name, level in likely.items() if not inputs[name].difference}
    levels, unsettled = chosen_levels(
        dict(sorted(likely.items(), key=lambda pair: named_level(pair[0]) is not None)), clashes
    )
    return {
        name: replace(inputs[name], unit=own[name])
        if own[name]
        else as_given(inputs[name], unit, levels.get(name), name not in unsettled and not is_angle(unit))
        for name, unit in units.items()
    }


def _unit_in_use(node: Node, nodes: Sequence[Node], unit: Any) -> str:
    """The unit that the function plainly expects, as `t + 273.15`, `radians(a)` and `sin(a)` show."""
    meaning = meaning_of_unit(unit)
    for user in (each for each in nodes if node in each.args):
        numbers = [arg.value for arg in user.args if arg.value is not None]
        if meaning.is_temperature and user.op == "add" and numbers in ([273.15], [273.0], [459.67]):
            return "degF" if numbers == [459.67] else "degC"
        if is_angle(unit) and meaning.dimension and not any(meaning.dimension):
            if user.op in ("sin", "cos", "tan"):
                return "rad"
            if (user.op, numbers) in (("multiply", [math.pi / 180]), ("divide", [180.0])):
                return "deg"
            if (user.op, numbers) == ("multiply", [math.pi]):
                return (
                    "deg" if any(user in each.args and each.args[-1].value == 180 for each in nodes) else ""
                )
    return ""


def _clashes(
    nodes: Sequence[Node],
    inputs: Mapping[str, Meaning],
    roots: Sequence[Node],
    declared: Sequence[tuple[Node, Meaning]],
) -> int:
    """Only the levels are followed, since most of a function's constants have units that it does not
    state."""
    found: dict[Node, Meaning] = {}
    count = 0
    for node in nodes:
        args = [found[arg] for arg in node.args]
        if node.op in ("input", "constant"):
            found[node] = Meaning(level=inputs.get(node.param, Meaning()).level, value=node.value)
        elif node.op in ("add", "subtract"):
            found[node] = total(args[0], args[1], 1 if node.op == "add" else -1)
        elif node.op in ("multiply", "divide") and any(
            each.value is not None for each in args[node.op == "divide" :]
        ):
            found[node] = product(args[0], args[1], 1 if node.op == "multiply" else -1)
        else:
            sides = args[node.op == "where" :] if node.op in ("where", "less", "less_equal", "equal") else []
            count += sum(each.is_odd for each in args) + (
                len({bool(e.level) for e in sides if e.level is not None}) > 1
            )
            found[node] = common(sides) if node.op == "where" else Meaning()
    count += sum(found[root].is_odd for root in roots)
    levels = [(found[node].level, meaning.level) for node, meaning in declared if meaning.is_temperature]
    return count + sum(own is not None and bool(own) != bool(said) for own, said in levels)
