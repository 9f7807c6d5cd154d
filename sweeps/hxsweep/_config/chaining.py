"""Lets expressions and other reductions use the result of a reduction.

Such a result becomes one more input of the model, which the engine fills from the finished reduction. A
number that only `[reduce]` uses, such as the hours that weight each case, becomes an input too.
"""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from hxsweep._config.reduce_section import listed, read_entries
from hxsweep._config.reductions import OPERATIONS, arrays_of
from hxsweep._config.terms import with_inputs
from hxsweep._declaring.functions import first_labels, input_for
from hxsweep._declaring.model import Model
from hxsweep._declaring.variable import ANYTHING, Variable
from hxsweep._formulas.expressions import Entry, Expression
from hxsweep._messages.errors import InputError, spelt


@dataclass(frozen=True)
class Reduced(Variable):
    """An input whose values are those of the reduction of the same name."""


def not_a_number(name: str) -> InputError:
    return InputError(f"reduce: {name} is a label, and an expression or a reduction can only use a number")


def expressions_in(sections: Mapping[str, Any]) -> list[Expression]:
    """All that the reductions ask for. A name that cannot be read is reported later, in its turn."""
    found = []
    for name, entry in read_entries(sections.get("reduce", {})).items():
        for key in ("of", "weights", "where", "report"):
            texts = entry.get(key, [])
            for text in texts if isinstance(texts, Mapping) else listed(texts):
                with contextlib.suppress(InputError):
                    found.append(Expression(text, f"reduce.{name}: {key}"))
    return found


def results_used(
    sections: Mapping[str, Any], expressions: Iterable[Expression], model: Model, others: Collection[str]
) -> dict[str, Entry]:
    """The reductions' arrays that these expressions name, each with an expression that has the same unit.

    `others` are the config's own names, such as those of `[derived]`.
    """
    known, arrays = [*model.input, *model.output, *others], dict[str, Any]()
    for name, entry in read_entries(sections.get("reduce", {})).items():
        spellings = {
            key: [spelt(each, known) or str(each) for each in listed(entry.get(key, []))]
            for key in ("over", "report")
        }
        arrays |= {array: (entry, at) for array, (_, at) in arrays_of(name, entry | spellings).items()}
    typed = {spelt(name, [*known, *arrays]) for each in expressions for name in each.names}
    used = {}
    for name, (entry, at) in arrays.items():
        if name not in typed or name in known:
            continue
        if OPERATIONS[entry["op"]].has_dimension:
            raise InputError(
                f"reduce: {name} lies along a dimension of its own, as all results of {entry['op']} do, "
                "so an expression or a reduction cannot use it"
            )
        if at in model.input and model.input[at].is_text:
            raise not_a_number(name)
        used[name] = Entry(_of_same_unit(entry, at), {})
    return used


def new_names(
    sections: Mapping[str, Any], derived: Mapping[str, Entry], model: Model, known: Collection[str]
) -> list[str]:
    """What `[derived]` and `[reduce]` use and nothing defines, so that a table's column may give it."""
    expressions = [*(each.expression for each in derived.values()), *expressions_in(sections)]
    defined = [*known, *results_used(sections, expressions, model, known)]
    return [name for each in expressions for name in each.names if not spelt(name, defined)]


def _of_same_unit(entry: Mapping[str, Any], at: str | None) -> Expression:
    source = at or entry.get("of")
    if entry["op"] == "std":
        source = f"{source} - {source}"
    elif entry["op"] == "sum" and "weights" in entry:
        source = f"{source} * ({entry['weights']})"
    with contextlib.suppress(InputError):
        return Expression(source, "reduce")
    return Expression("1 > 0", "reduce")  # a share is a pure number, as a condition is


def with_inputs_of_reductions(
    model: Model,
    results: Collection[str],
    expressions: Iterable[Expression],
    values: Mapping[Any, Any],
    inferred: Mapping[str, Variable],
) -> Model:
    """Add the `results` as inputs, and each name in the `expressions` that is new and has raw `values`."""
    new: dict[str, Variable] = {
        name: replace(Reduced(**vars(inferred[name])), range=ANYTHING) for name in results
    }
    raw = {key.strip(): each for key, each in values.items() if isinstance(key, str)}
    for typed in (name for each in expressions for name in each.names):
        if not spelt(typed, [*model.input, *model.output, *results]) and (name := spelt(typed, raw)):
            new[name] = inferred.get(name) or input_for(name, raw[name])
    return with_inputs(model, new.values(), first_labels(new, values)) if new else model
