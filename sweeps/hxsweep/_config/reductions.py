"""The entries of `[reduce]`, and the arrays that each gives."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from hxsweep._declaring.model import Model
from hxsweep._declaring.variable import Variable
from hxsweep._formulas.expressions import Expression, conditions, variable_named
from hxsweep._formulas.quantities import read_alone
from hxsweep._messages.errors import InputError, shown

MOST_ON_A_FRONT = 250_000


class Operation(NamedTuple):
    fold: str  # what is kept while the points pass. Operations with the same one share it
    words: str
    has_winners: bool = False
    has_dimension: bool = False
    takes_weights: bool = False


OPERATIONS = {
    "min": Operation("least", "least", has_winners=True),
    "max": Operation("greatest", "greatest", has_winners=True),
    "argmin": Operation("least", "least", has_winners=True),
    "argmax": Operation("greatest", "greatest", has_winners=True),
    "sum": Operation("sum", "sum of", takes_weights=True),
    "mean": Operation("mean", "mean", takes_weights=True),
    "quantile": Operation("quantile", "quantile of"),
    "std": Operation("moments", "standard deviation of"),
    "share": Operation("mean", "share", takes_weights=True),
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
    weights: str | None = None
    q: float | None = None
    statistic: str | None = None
    at: str | None = None

    @property
    def operation(self) -> Operation:
        return OPERATIONS[self.op]

    @property
    def fold(self) -> str:
        return self.operation.fold if self.q is None else f"quantile {self.q!r}"

    @property
    def texts(self) -> tuple[str, ...]:
        """All that is computed at every point: the values, the weights and the conditions."""
        return *self.of, *filter(None, [self.weights]), *self.conditions

    @property
    def conditions(self) -> tuple[str, ...]:
        return conditions(self.where) if self.where else ()

    def describe(self) -> dict[str, Any]:
        of = dict(zip(self.of, self.senses, strict=True)) if self.senses else "".join(self.of[:1])
        entry: dict[str, Any] = {"op": self.op, "of": self.op != "share" and of, "over": list(self.over)}
        entry |= {"where": self.where, "report": list(self.report), "weights": self.weights}
        return {key: value for key, value in entry.items() if value} | (
            {} if self.q is None else {"q": self.q}
        )

    def arrays(self) -> dict[str, Reduction]:
        found = arrays_of(self.name, self.describe()).items()
        return {name: replace(self, statistic=statistic, at=at) for name, (statistic, at) in found}

    def variable(self, name: str, source: Variable | None, at: Variable | None, model: Model) -> Variable:
        """The declaration of this array, from those of the first of `of`, and of `at`."""
        words = self.operation.words if self.q is None else f"{self.q:g} {self.operation.words}"
        over = ", ".join(self.over) + (f", weighted by {self.weights}" if self.weights else "")
        if self.op == "share" or source is None:
            return Variable(name, f"share of {over} where {self.where}")
        if self.op == "sobol":
            order = "first-order" if self.statistic == "first" else "total"
            return Variable(name, f"{order} {words} {source.long_name}")
        if at is None:
            if self.op == "sum" and self.weights:
                product = Expression(f"{self.of[0]} * ({self.weights})", "weights").tree
                meaning = read_alone(
                    product, partial(variable_named, model.output | model.input), None
                ).meaning
                source = Variable(name, source.long_name, unit=meaning.label, worked_out=meaning)
            # A spread or a sum of temperatures is converted to another unit without an offset.
            difference = source.difference or (self.op in ("std", "sum") and source.meaning.is_temperature)
            form = {"std": r"\sigma({})", "sum": r"\Sigma {}"}.get(self.op, "{}")
            changes: dict[str, Any] = {
                "difference": difference,
                "symbol": source.symbol and form.format(source.symbol),
            }
            long_name = f"{words} {source.long_name} over {over}"
            return replace(source, name=name, long_name=long_name, dtype="float", better=None, **changes)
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
