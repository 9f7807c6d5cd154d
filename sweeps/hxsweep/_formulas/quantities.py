"""Carries units through an expression: what each part means, and how each quoted quantity is read."""

from __future__ import annotations

import ast
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from hxsweep._declaring.values import first_value, is_label, read_number, units_in
from hxsweep._declaring.variable import Variable
from hxsweep._formulas import fluids
from hxsweep._messages.errors import InputError, InputWarning, shown
from hxsweep._units.levels import chosen_levels
from hxsweep._units.meaning import (
    PURE,
    Conversion,
    Meaning,
    common,
    conversion,
    is_converted,
    meaning_in_si,
    meaning_of_unit,
    product,
    raised,
    si_name,
    total,
)

Lookup = Callable[[str], Variable | None]
Levels = Mapping[Any, bool]

_ALIKE = ("min", "max", "minimum", "maximum", "fmin", "fmax", "clip", "hypot", "nan_to_num")
_LIKE_THE_FIRST = ("abs", "absolute", "fabs", "round", "around", "rint", "floor", "ceil", "trunc", "copysign")
_POWERS = {"sqrt": 0.5, "cbrt": 1 / 3, "square": 2.0, "reciprocal": -1.0}
_PURE = (
    "exp",
    "expm1",
    "log",
    "ln",
    "log10",
    "log2",
    "log1p",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "sign",
)
PLAIN = Variable("the quantity", "", unit="")


def is_few_kelvin(raw: Any) -> bool:
    """Whether it is in kelvin, and too small to be a likely temperature. Of an axis, the first counts."""
    raw = first_value(raw)
    found = re.fullmatch(r"\s*([-+]?[\d.]+)\s*(K|kelvin)\s*", raw) if isinstance(raw, str) else None
    return found is not None and read_number(replace(PLAIN, difference=True), raw) < 150


def quoted_in(tree: ast.expr) -> dict[Any, bool]:
    """The quoted temperatures, each with its likelier reading. What is added is most likely a difference."""
    added = {n.right for n in ast.walk(tree) if isinstance(n, ast.BinOp) and isinstance(n.op, ast.Add)}
    return {
        node: node not in added and not is_few_kelvin(node.value)
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant)
        and any(meaning_of_unit(unit).level for unit in units_in(node.value))
    }


class Reading:
    """One pass over an expression, given which of its quoted temperatures are `levels` and not differences.

    Afterwards each part is to be put through its entry in `conversions`, and each quoted quantity read as its
    entry in `readers`. `target` is the variable that the value is for, if its unit is known.
    """

    def __init__(
        self, tree: ast.expr, lookup: Lookup, levels: Levels, target: Variable | None = None
    ) -> None:
        self.lookup, self.levels, self.clashes = lookup, levels, 0
        self.conversions: dict[ast.expr, Conversion] = {}
        self.readers: dict[ast.expr, Variable] = {}
        self.warnings: list[str] = []
        self.meaning = self._of(tree)
        self.clashes += self.meaning.is_odd
        if target and target.meaning.dimension is not None:
            self._assign(tree, target)

    def number(self, node: Any) -> float:
        """The value of a quoted quantity."""
        reader = replace(self.readers.get(node, PLAIN), dtype="float")
        if is_label(node.value) and reader.unit == "":
            raise InputError(f"{shown(node.value)} is not a quantity, such as '5 bar'")
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return read_number(
                replace(reader, difference=not self.levels.get(node, not reader.difference)), node.value
            )

    def _of(self, node: Any) -> Meaning:
        if isinstance(node, ast.Constant):
            if not isinstance(node.value, str):
                return Meaning(value=float(min(cast(float, node.value), 1e308)))
            own = next(map(meaning_in_si, units_in(node.value)), Meaning())
            return replace(own, level=float(self.levels[node])) if node in self.levels else own
        if isinstance(node, ast.Name):
            found = self.lookup(node.id)
            return found.meaning if found else Meaning(value=math.pi if node.id.lower() == "pi" else 1.0)
        if isinstance(node, ast.UnaryOp):
            own = self._of(node.operand)
            return product(own, Meaning(value=-1.0)) if isinstance(node.op, ast.USub) else own
        if isinstance(node, ast.BinOp):
            return self._of_arithmetic(node)
        if isinstance(node, ast.Call):
            return self._of_call(node.func.id.lower(), node.args)  # type: ignore[attr-defined]
        if isinstance(node, ast.IfExp):
            return self._of_call("where", [node.test, node.body, node.orelse])
        if isinstance(node, ast.Compare):
            self._alike([node.left, *node.comparators], "compares")
        else:
            self._each([each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)])
        return Meaning(PURE, level=0.0)

    def _each(self, nodes: Sequence[ast.expr]) -> list[Meaning]:
        meanings = [self._of(node) for node in nodes]
        self.clashes += sum(each.is_odd for each in meanings)
        return meanings

    def _of_arithmetic(self, node: ast.BinOp) -> Meaning:
        parts = [node.left, node.right]
        if isinstance(node.op, ast.Add | ast.Sub):
            a, b = self._in_one_unit(parts, [self._of(each) for each in parts], "adds")
            own = total(a, b, 1 if isinstance(node.op, ast.Add) else -1)
            are_unknown = a == b == Meaning() and isinstance(node.op, ast.Sub)
            return replace(own, level=0.0) if are_unknown else own
        if isinstance(node.op, ast.Mod | ast.FloorDiv):
            own = common(self._in_one_unit(parts, self._each(parts), "divides"))
            return replace(own, level=0.0) if isinstance(node.op, ast.Mod) else Meaning()
        a, b = (self._of(each) for each in parts)
        if a.value is None and b.value is None:
            self.clashes += a.is_odd + b.is_odd
        if isinstance(node.op, ast.Pow):
            return (
                raised(a, b.value)
                if b.value is not None
                else Meaning(PURE, level=0.0)
                if a.dimension == PURE
                else Meaning()
            )
        if isinstance(node.op, ast.Div) and b.is_temperature and b.level and a.dimension:
            a, b = self._in_kelvin(node.left, a), self._in_kelvin(node.right, b)
        own = product(a, b, 1 if isinstance(node.op, ast.Mult) else -1)
        if own.dimension == PURE and (a.is_quoted or b.is_quoted):
            self.conversions[node] = conversion(own, Meaning(PURE))
            return replace(own, size=1.0, unit="")
        return own

    def _in_kelvin(self, node: ast.expr, own: Meaning) -> Meaning:
        """A ratio to a temperature, as in Carnot's factor, means nothing in degC."""
        if not (own.is_temperature and own.level and own.zero) or own.factors:
            return own
        self._convert(node, conversion(own, meaning_of_unit("K")))
        return replace(own, size=1.0, zero=0.0, unit="K")

    def _of_call(self, name: str, args: list[Any]) -> Meaning:
        if name == fluids.NAME.lower() and args:
            for key, value in zip(args[1:5:2], args[2:5:2], strict=False):
                self.meaning = self._of(value)
                if unit := fluids.unit_of(key):
                    self._assign(value, replace(PLAIN, name=ast.unparse(key), unit=unit))
            return meaning_of_unit(unit) if (unit := fluids.unit_of(args[0])) else Meaning()
        if name in _ALIKE and args:
            return self._alike(args, "compares")
        if name == "where" and len(args) == 3:
            self._of(args[0])
            return self._alike(args[1:], "chooses between")
        if name == "interp" and len(args) > 2 and all(isinstance(each, ast.List) for each in args[1:3]):
            self._alike([args[0], *args[1].elts], "compares")
            own = self._alike([*args[2].elts, *args[3:]] or args[:1], "mixes")
            return own if own.value is None else Meaning()
        meanings = self._each(args)
        if name == "diff" and len(args) == 2:
            return replace(product(meanings[0], meanings[1], -1), level=0.0, zero=0.0)
        if meanings and meanings[0].value is None and name in _LIKE_THE_FIRST:
            return replace(meanings[0], level=meanings[0].level and abs(meanings[0].level))
        if meanings and name in _POWERS:
            return raised(meanings[0], _POWERS[name])
        return Meaning(PURE, level=0.0) if name in _PURE else Meaning()

    def _alike(self, nodes: list[ast.expr], verb: str) -> Meaning:
        meanings = self._in_one_unit(nodes, self._each(nodes), verb)
        levels = {
            bool(e.level)
            for e in meanings
            if e.level is not None and (e.is_temperature or e.dimension is None)
        }
        self.clashes += len(levels) > 1
        own = common(meanings)
        if own.level is None and len(levels) == 1:
            own = replace(own, level=float(levels.pop()))
        return Meaning() if own.value is not None else replace(own, is_sum=False)

    def _in_one_unit(self, nodes: Sequence[Any], meanings: list[Meaning], verb: str) -> list[Meaning]:
        own = common(meanings)
        beside = nodes[meanings.index(own)]
        for node, meaning in zip(nodes, meanings, strict=True):
            if _is_quoted(node) and _seems_converted(own, node.value):
                self.warnings.append(
                    f"{shown(node.value)} is read in SI, so {shown(ast.unparse(beside))} must not convert "
                    "the unit too; leave out either the factor or the unit"
                )
            if _is_quoted(node) and not _is_quoted(beside) and (reader := self._reader(beside, own)):
                self.readers[node] = reader
            elif meaning.dimension == own.dimension:
                self._convert(node, conversion(meaning, own))
            elif meaning.dimension and own.dimension and not (meaning.factors or own.factors):
                units = [si_name(each.dimension or PURE) for each in (own, meaning)]
                if "1" not in units and all(units):
                    first, second = (shown(ast.unparse(each)) for each in (beside, node))
                    self.warnings.append(f"it {verb} {first} in {units[0]} and {second} in {units[1]}")
        return [
            replace(own, level=each.level, is_quoted=True) if node in self.readers else each
            for node, each in zip(nodes, meanings, strict=True)
        ]

    def _convert(self, node: ast.expr, change: Conversion) -> None:
        self.conversions[node] = change._replace(
            scale=self.conversions.get(node, Conversion()).scale * change.scale
        )

    def _reader(self, beside: ast.expr, own: Meaning) -> Variable | None:
        """A quantity beside a value whose unit is certain must fit that unit, which also settles its
        spelling."""
        named = self.lookup(beside.id) if isinstance(beside, ast.Name) else None
        if named and not named.worked_out:
            return named if named.unit else None
        return (
            replace(PLAIN, unit=own.label)
            if own.label and not own.factors and own.dimension != PURE
            else None
        )

    def _assign(self, tree: ast.expr, target: Variable) -> None:
        own, wanted = self.meaning, target.meaning
        if wanted.is_temperature and own.level is not None and wanted.level is not None:
            self.clashes += bool(own.level) != bool(wanted.level)
        if _is_quoted(tree) and not target.worked_out:
            self.readers[tree] = target
        elif own.dimension == wanted.dimension and not target.worked_out:
            self._convert(tree, self._to_declared(own, target))
        elif own.dimension and any(own.dimension) and own.label and not own.factors and not target.worked_out:
            self.warnings.append(f"its value is in {own.label}, but {target.name} is in {target.unit}")

    def _to_declared(self, own: Meaning, target: Variable) -> Conversion:
        """With bare factors that are no plain conversion, the reading that leaves them nearer to 1 is
        taken."""
        change, factor = conversion(own, target.meaning), abs(math.prod(own.factors)) or 1.0
        if change.scale == 1 or not own.factors or is_converted(own, target.meaning):
            return change
        converts = abs(math.log(factor)) < abs(math.log(factor / change.scale))
        if not (converts and 0.1 <= factor <= 10 and abs(math.log10(change.scale)) >= 2):
            done = "converted to" if converts else "taken to be in"
            self.warnings.append(f"its value is {done} {target.unit}; if that is wrong, leave the unit out")
        return change if converts else Conversion()


def _seems_converted(own: Meaning, quoted: str) -> bool:
    """As in `duty / 1000 > '100 kW'`."""
    units = [meaning_of_unit(each) for each in units_in(quoted)]
    alike = [each for each in units if each.dimension == own.dimension and own.size == 1]
    return any(each.size >= 100 and is_converted(own, each) for each in alike)


def _is_quoted(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def read_alone(tree: ast.expr, lookup: Lookup, target: Variable | None) -> Reading:
    """For an expression whose names are all settled."""
    levels, unsettled = chosen_levels(
        quoted_in(tree), lambda each: Reading(tree, lookup, each, target).clashes
    )
    return with_doubts(tree, Reading(tree, lookup, levels, target), unsettled)


def with_doubts(tree: ast.expr, reading: Reading, unsettled: Sequence[Any]) -> Reading:
    for node in quoted_in(tree):
        if node in unsettled and meaning_of_unit(units_in(node.value)[0]).zero:
            reading.number(node)  # a wrong dimension is the first thing to say
            reading.warnings += _unsettled(tree, node, reading)
    return reading


def _unsettled(tree: ast.expr, node: Any, reading: Reading) -> list[str]:
    """A quantity that could be read either way is refused where it is subtracted, and otherwise named."""
    as_level, as_step = (read_number(replace(PLAIN, difference=each), node.value) for each in (False, True))
    typed, choice = shown(node.value), f"write '{as_level:g} K' or '{as_step:g} K'"
    parent = next((each for each in ast.walk(tree) if node in ast.iter_child_nodes(each)), None)
    if isinstance(parent, ast.BinOp) and isinstance(parent.op, ast.Sub) and node is parent.right:
        raise InputError(f"{typed} could be a temperature or a difference here; {choice}")
    if parent is None or (isinstance(parent, ast.BinOp) and isinstance(parent.op, ast.Add)):
        return []
    kind = "temperature" if reading.levels[node] else "difference"
    return [f"{typed} is read as a {kind}; to be plain, {choice}"]
