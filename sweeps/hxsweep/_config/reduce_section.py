"""Reads and checks the `[reduce]` section."""

from __future__ import annotations

import numbers
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from hxsweep._config.reductions import OPERATIONS, Reduction, check_own_name
from hxsweep._config.terms import term, with_terms
from hxsweep._declaring.dependence import Choices, choose_outputs, combinations, inputs_of
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import named, units_in
from hxsweep._formulas.expressions import Expression, conditions, variable_named
from hxsweep._messages.errors import InputError, match_name, shown, spelt

MOST_OBJECTIVES, MOST_CONDITIONS = 8, 32


class Setting(NamedTuple):
    """What an entry is read against."""

    model: Model
    labels: Choices
    given: Collection[str]
    axes: Mapping[str, Any]


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def read_entries(raw: object) -> dict[str, dict[str, Any]]:
    """The entries, checked as far as they can be without the model."""
    if not isinstance(raw, Mapping):
        raise InputError(f"reduce must be a table, not {shown(raw)}")
    if len({str(name).lower() for name in raw}) < len(raw):
        raise InputError("reduce: two names differ only in letter case")
    entries = {}
    for name, entry in raw.items():
        with _blaming("reduce"):
            check_own_name(name)
        with _blaming(f"reduce.{name}"):
            entries[name] = _checked_keys(entry)
    return entries


def _checked_keys(raw: object) -> dict[str, Any]:
    if not isinstance(raw, Mapping):
        raise InputError(
            "each entry is a table with a name of your own, "
            'as in best = { op = "max", of = "effectiveness", over = "ntu" }'
        )
    is_singular = spelt("weights", list(map(str, raw))) is None
    keys = {"weights" if is_singular and spelt(key, ["weight"]) else key: each for key, each in raw.items()}
    entry = named(keys, ("op", "of", "over", "where", "report", "weights", "q"), "key")
    op = match_name(entry["op"], OPERATIONS, "op") if "op" in entry else ""
    needed = ("op", "where" if op == "share" else "of", "over", *["q"] * (op == "quantile"))
    if missing := [
        key for key in needed if key not in entry or (isinstance(entry[key], list | tuple) and not entry[key])
    ]:
        raise InputError(f"missing '{missing[0]}'")
    if op == "share" and "of" in entry:
        raise InputError("share takes no 'of': it is the share of the points at which `where` holds")
    if op == "pareto" and not (isinstance(entry["of"], Mapping) and 2 <= len(entry["of"]) <= MOST_OBJECTIVES):
        raise InputError(
            f'pareto takes 2 to {MOST_OBJECTIVES} objectives, as in of = {{ cost = "min", duty = "max" }}'
        )
    if "report" in entry and not OPERATIONS[op].has_winners:
        raise InputError(f"report gives values at the winning point, and {op} has none")
    if "weights" in entry and not OPERATIONS[op].takes_weights:
        raise InputError(f"weights are for sum, mean and share, not for {op}")
    if "q" in entry and op != "quantile":
        raise InputError(f"q is for quantile, not for {op}")
    if isinstance(q := entry.get("q", 0), bool) or not isinstance(q, numbers.Real) or not 0 <= float(q) <= 1:
        raise InputError(
            f"q must be one number from 0 to 1, such as 0.99 for the 99th percentile; not {shown(q)}"
        )
    if isinstance(weights := entry.get("weights"), str) and re.fullmatch(
        r"\s*[\d.]+\s*[a-zA-Z]+\s*", weights
    ):
        entry["weights"] = repr(weights.strip()) if units_in(weights) else weights  # a quantity, as "15 min"
    return entry | {"op": op}


def read_reductions(raw: object, setting: Setting) -> dict[str, Reduction]:
    reductions = {}
    for name, entry in read_entries(raw).items():
        with _blaming(f"reduce.{name}"):
            reductions[name] = _read_entry(name, entry, setting)
    return reductions


def listed(raw: Any) -> list[Any]:
    return list(raw) if isinstance(raw, list | tuple) else [raw]


def _read_entry(name: str, entry: dict[str, Any], setting: Setting) -> Reduction:
    op = entry["op"]
    over = {match_name(axis, setting.axes, "grid axis") for axis in listed(entry["over"])}
    where = _read_where(entry["where"], setting) if "where" in entry else None
    senses: tuple[str, ...] = ()
    if op == "share" and where:
        outputs = [each for each in setting.model.output if each not in setting.given]
        of = list(dict.fromkeys(filter(None, (spelt(each, outputs) for each in where.names))))
    elif op == "pareto":
        of = [_read_name(each, setting) for each in entry["of"]]
        senses = tuple(match_name(each, ("min", "max"), "sense") for each in entry["of"].values())
        if len(set(of)) < len(of):
            raise InputError("an objective is given twice")
    else:
        of = [_read_name(entry["of"], setting)]
    if text := [each for each in of if each in setting.given and setting.model.input[each].is_text]:
        raise InputError(f"{text[0]} is a label, and {op} needs a number")
    labelling = [name for dim, axis in setting.axes.items() for name in (dim, *getattr(axis, "stamps", ()))]
    report = [spelt(each, labelling) or _read_name(each, setting) for each in listed(entry.get("report", []))]
    ordered = tuple(dim for dim in setting.axes if dim in over)
    condition = where.text if where else None
    weights = _read_weights(entry["weights"], setting) if "weights" in entry else None
    q = float(entry["q"]) if "q" in entry else None
    return Reduction(
        name, op, tuple(of), ordered, condition, tuple(dict.fromkeys(report)), senses, weights, q
    )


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
    for part in parts:
        if _kinds_of(part, "where", setting) != {"b"}:
            raise InputError(f"where: {shown(part)} is a number, not a condition; compare it with one")
    return where


def _read_weights(raw: object, setting: Setting) -> str:
    weights, variables = Expression(raw, "weights"), setting.model.output | setting.model.input
    for typed in weights.names:
        if (found := variable_named(variables, typed)) and found.is_text and typed == weights.text:
            raise InputError(f"weights: {found.name} is a label, and a weight is a number")
    text = spelt(weights.text, variables) or weights.text
    _kinds_of(text, "weights", setting)
    return text


def _kinds_of(text: str, key: str, setting: Setting) -> set[str]:
    """Checks that the given inputs allow an expression. "b" is the kind of a condition."""
    model, kinds = with_terms(setting.model, (text,)), set()
    for labels in combinations(model, setting.labels):
        try:
            node = model.graph(labels).get(term(text))
        except InputError as error:
            raise InputError(f"{key}: {str(error).removeprefix('where: ')}") from None
        if node is None:
            raise InputError(f"{key}: {model.name} gives no '{text}' with these inputs")
        kinds.add(node.kind)
    if lacking := inputs_of(model, setting.labels, term(text)).difference(setting.given):
        raise InputError(f"{key}: missing input '{min(lacking)}', which {shown(text)} needs")
    return kinds
