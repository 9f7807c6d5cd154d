"""The `[reduce]` section: its entries, and the arrays that each gives."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hxsweep._config.terms import term, with_terms
from hxsweep._declaring.dependence import Choices, choose_outputs, combinations, inputs_of
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import named
from hxsweep._declaring.variable import Variable
from hxsweep._formulas.expressions import Expression, conditions
from hxsweep._messages.errors import InputError, match_name, shown, spelt

MOST_OBJECTIVES, MOST_CONDITIONS = 8, 32
MOST_ON_A_FRONT = 250_000


class Operation(NamedTuple):
    fold: str  # what is kept while the points pass. Operations with the same one share it
    words: str
    has_winners: bool = False
    has_dimension: bool = False


OPERATIONS = {
    "min": Operation("least", "least", has_winners=True),
    "max": Operation("greatest", "greatest", has_winners=True),
    "argmin": Operation("least", "least", has_winners=True),
    "argmax": Operation("greatest", "greatest", has_winners=True),
    "mean": Operation("sum", "mean"),
    "std": Operation("moments", "standard deviation of"),
    "share": Operation("sum", "share"),
    "pareto": Operation("front", "front", has_winners=True, has_dimension=True),
    "sobol": Operation("moments", "Sobol index of", has_dimension=True),
}


@dataclass(frozen=True)
class Reduction:
    """An entry, or one of its arrays: a `statistic`, or the variable `at` the winning points.

    A share has no `of` of its own: that holds the outputs in its condition, whose NaNs are counted.
    """

    name: str
    op: str
    of: tuple[str, ...]
    over: tuple[str, ...]
    where: str | None = None
    report: tuple[str, ...] = ()
    senses: tuple[str, ...] = ()
    statistic: str | None = None
    at: str | None = None

    @property
    def operation(self) -> Operation:
        return OPERATIONS[self.op]

    @property
    def conditions(self) -> tuple[str, ...]:
        return conditions(self.where) if self.where else ()

    def describe(self) -> dict[str, Any]:
        of = dict(zip(self.of, self.senses, strict=True)) if self.senses else "".join(self.of[:1])
        entry: dict[str, Any] = {"op": self.op, "of": self.op != "share" and of, "over": list(self.over)}
        entry |= {"where": self.where, "report": list(self.report)}
        return {key: value for key, value in entry.items() if value}

    def arrays(self) -> dict[str, Reduction]:
        found = arrays_of(self.name, self.describe()).items()
        return {name: replace(self, statistic=statistic, at=at) for name, (statistic, at) in found}

    def variable(self, name: str, source: Variable | None, at: Variable | None) -> Variable:
        """The declaration of this array, from those of the first of `of`, and of `at`."""
        words, over = self.operation.words, ", ".join(self.over)
        if self.op == "share" or source is None:
            return Variable(name, f"share of {over} where {self.where}")
        if self.op == "sobol":
            order = "first-order" if self.statistic == "first" else "total"
            return Variable(name, f"{order} {words} {source.long_name}")
        if at is None:
            long_name, difference = f"{words} {source.long_name} over {over}", source.difference
            difference |= self.op == "std" and source.unit == "K"
            symbol = source.symbol and (rf"\sigma({source.symbol})" if self.op == "std" else source.symbol)
            changes: dict[str, Any] = {"long_name": long_name, "difference": difference, "symbol": symbol}
            return replace(source, name=name, dtype="float", better=None, **changes)
        if self.op == "pareto":
            return replace(at, name=name, dtype="float", better=None)
        place = f"{at.name} of" if at.name in self.over else f"{at.long_name} at"
        long_name = f"{place} {words} {source.long_name}"
        return replace(at, name=name, dtype="float", long_name=long_name, better=None)


def arrays_of(name: str, entry: Mapping[str, Any]) -> dict[str, tuple[str | None, str | None]]:
    """The statistic and the `at` of each array, from an entry as a cube's config holds it."""
    op, over, report = entry["op"], entry["over"], entry.get("report", [])
    if op == "sobol":
        return {f"{name}_{order}": (order, None) for order in ("first", "total")}
    own: dict[str, tuple[str | None, str | None]] = {}
    if op == "pareto":
        report = [*entry["of"], *over, *report]
    elif not op.startswith("arg"):
        own[name] = op, None
    elif len(over) == 1:
        own[name] = None, over[0]
    else:
        report = [*over, *report]
    return own | {f"{name}_{each}": (None, each) for each in report}


def check_own_name(name: object) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,63}", name, re.ASCII)):
        raise InputError(f"the name {shown(name)} must be a letter, then letters, digits or _")
    return name


class Setting(NamedTuple):
    """What an entry is read against."""

    model: Model
    labels: Choices
    given: Collection[str]
    axes: Collection[str]


def read_reductions(raw: object, setting: Setting) -> dict[str, Reduction]:
    if not isinstance(raw, Mapping):
        raise InputError(f"reduce must be a table, not {shown(raw)}")
    if len({str(name).lower() for name in raw}) < len(raw):
        raise InputError("reduce: two names differ only in letter case")
    reductions = {}
    for name, entry in raw.items():
        key = "reduce"
        try:
            key = f"reduce.{check_own_name(name)}"
            if not isinstance(entry, Mapping):
                raise InputError(
                    "each entry is a table with a name of your own, "
                    'as in best = { op = "max", of = "effectiveness", over = "ntu" }'
                )
            entry = named(entry, ("op", "of", "over", "where", "report"), "key")
            reductions[name] = _read_entry(name, entry, setting)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    return reductions


def _listed(raw: Any) -> list[Any]:
    return list(raw) if isinstance(raw, list | tuple) else [raw]


def _read_entry(name: str, entry: dict[str, Any], setting: Setting) -> Reduction:
    op = match_name(entry["op"], OPERATIONS, "op") if "op" in entry else ""
    needed = ("op", "where" if op == "share" else "of", "over")
    if missing := [key for key in needed if key not in entry or entry[key] in ([], ())]:
        raise InputError(f"missing '{missing[0]}'")
    over = {match_name(axis, setting.axes, "grid axis") for axis in _listed(entry["over"])}
    where = _read_where(entry["where"], setting) if "where" in entry else None
    senses: tuple[str, ...] = ()
    if op == "share" and where:
        if "of" in entry:
            raise InputError("share takes no 'of': it is the share of the points at which `where` holds")
        outputs = [each for each in setting.model.output if each not in setting.given]
        of = list(dict.fromkeys(filter(None, (spelt(each, outputs) for each in where.names))))
    elif op == "pareto":
        if not isinstance(entry["of"], Mapping) or not 2 <= len(entry["of"]) <= MOST_OBJECTIVES:
            raise InputError(
                f'pareto takes 2 to {MOST_OBJECTIVES} objectives, as in of = {{ cost = "min", duty = "max" }}'
            )
        of = [_read_name(each, setting) for each in entry["of"]]
        senses = tuple(match_name(each, ("min", "max"), "sense") for each in entry["of"].values())
        if len(set(of)) < len(of):
            raise InputError("an objective is given twice")
    else:
        of = [_read_name(entry["of"], setting)]
    if text := [each for each in of if each in setting.given and setting.model.input[each].is_text]:
        raise InputError(f"{text[0]} is a label, and {op} needs a number")
    if "report" in entry and not OPERATIONS[op].has_winners:
        raise InputError(f"report gives values at the winning point, and {op} has none")
    report = [
        spelt(each, setting.axes) or _read_name(each, setting) for each in _listed(entry.get("report", []))
    ]
    ordered = tuple(dim for dim in setting.axes if dim in over)
    condition = where.text if where else None
    return Reduction(name, op, tuple(of), ordered, condition, tuple(dict.fromkeys(report)), senses)


def _read_name(raw: object, setting: Setting) -> str:
    """An output, or an input that is given."""
    model, labels, given, _ = setting
    if (name := spelt(raw, {*given, *model.output})) and name in given:
        return name
    return choose_outputs(model, [raw], given, labels)[0]


def _read_where(raw: object, setting: Setting) -> Expression:
    if not isinstance(raw, str):
        raise InputError(f'where must be a condition in quotes, such as "duty >= 2e5"; not {shown(raw)}')
    where = Expression(raw, "where")
    if len(parts := conditions(where.text)) > MOST_CONDITIONS:
        raise InputError(f"where has {len(parts)} conditions; the limit is {MOST_CONDITIONS}")
    model = with_terms(setting.model, parts)
    for part in parts:
        for labels in combinations(model, setting.labels):
            if (node := model.graph(labels).get(term(part))) is None:
                raise InputError(f"where: {model.name} gives no '{part}' with these inputs")
            if node.kind != "b":
                raise InputError(f"where: {shown(part)} is a number, not a condition; compare it with one")
        if lacking := inputs_of(model, setting.labels, term(part)).difference(setting.given):
            raise InputError(f"where: missing input '{min(lacking)}', which {shown(part)} needs")
    return where
