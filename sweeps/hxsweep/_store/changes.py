"""How a config differs from the one that a cube was made with."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hxsweep._config.axes import Listed, Spaced, all_values
from hxsweep._config.cases import Cases
from hxsweep._config.grid import Axis
from hxsweep._config.sweep import Sweep
from hxsweep._declaring.recorded import same_formulas, same_values
from hxsweep._formulas.derived import meaning
from hxsweep._messages.errors import shown
from hxsweep._messages.version import __version__
from hxsweep._store.metadata import FORMAT

APPENDED = ("reduce", "derived", "inputs")
"""The sections, beside `outputs`, to which a later run may add entries."""


def differences(attributes: Mapping[str, Any], sweep: Sweep, may_grow: bool = False) -> Iterator[str]:
    """Each change from the cube with these attributes, but an added output, expression or reduction.

    If the grid `may_grow`, the values on its axes are not compared.
    """
    stored, ours = attributes["config"], sweep.describe()
    is_older = (attributes["hxsweep_format"], attributes["hxsweep_version"]) != (FORMAT, __version__)
    if stored["model"] != ours["model"]:
        yield _changed("model", stored["model"], ours["model"])
        return
    was, now = stored.get("graph"), ours.get("graph")
    is_same = same_formulas(was, now)
    if was and now and not is_same:
        is_same = (is_older and same_values(was, now, sweep.model.trial)) or (
            may_grow and _same_for_old_labels(was, now)
        )
    if not is_same:
        yield f"the formulas of {ours['model']} differ from those that the cube was made with"
    yield from _changed_units(stored, ours)
    for section in ("grid", "fixed", "derived", "solve", "optimise", "store", "reduce"):
        before, after = stored.get(section, {}), ours.get(section, {})
        for key in {**before, **after}:
            old, new = before.get(key), after.get(key)
            if section == "grid" and may_grow and old is not None and new is not None:
                continue
            if section == "derived":  # only the expression counts, and not how it is spaced
                old, new = (None if each is None else meaning(each) for each in (old, new))
            # A default that the cube does not record belongs to an input that a later release added.
            added = old is None and (section in APPENDED or _is_new_default(stored, sweep, key))
            if (
                old != new
                and not added
                and not (section == "grid" and _same_values(old, sweep.axes.get(key)))
            ):
                yield _changed(f"{section}.{key}", old, new)
            elif old == new and (orders := (_order(old), _order(new)))[0] != orders[1]:
                yield _changed(f"the order in {section}.{key}", *orders)
    if stored["grid"].keys() == ours["grid"].keys() and list(stored["grid"]) != list(ours["grid"]):
        yield _changed("the order of the grid's axes", list(stored["grid"]), list(ours["grid"]))
    for name in stored["outputs"]:
        if name not in ours["outputs"]:
            yield f"outputs no longer has '{name}'"


def _same_for_old_labels(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """Whether the new graph has the old one's formulas, beside those of more labels."""

    def formulas(record: Mapping[str, Any]) -> set[Any]:
        digests: list[int] = []
        for operation, parameter, *arguments in record["nodes"]:
            name = parameter[0] if operation == "call" else parameter  # only its values can speak for a call
            digests.append(hash((operation, repr(name), *(digests[each] for each in arguments))))
        return {
            (frozenset(trace["labels"].items()), name, digests[place])
            for trace in record["traces"]
            for name, place in trace["outputs"].items()
        }

    return len(old["traces"]) < len(new["traces"]) and formulas(old) <= formulas(new)


def _changed_units(stored: Mapping[str, Any], ours: Mapping[str, Any]) -> Iterator[str]:
    """An input that had no unit may have one now, since a later release works more of them out."""

    def units(config: Mapping[str, Any], are_inputs: bool) -> dict[str, str]:
        declared = config.get("graph", {}).get("inputs" if are_inputs else "outputs", {})
        declared = declared | config.get("inputs" if are_inputs else "derived", {})
        return {
            name: each.get("unit", "") if isinstance(each, dict) else "" for name, each in declared.items()
        }

    for are_inputs in (True, False):
        before, after = units(stored, are_inputs), units(ours, are_inputs)
        for name, old in before.items():
            if (new := after.get(name, old)) != old and ((old and new) or not are_inputs):
                yield _changed(f"the unit of {name}", old or None, new or None)


def _order(entry: Any) -> list[str]:
    """Of sampled inputs, which decides their draws, or of objectives."""
    table = entry if isinstance(entry, dict) else {}
    return list(table["of"] if isinstance(table.get("of"), dict) else table if "samples" in table else ())


def _is_new_default(stored: Mapping[str, Any], sweep: Sweep, key: str) -> bool:
    return (
        key in sweep.fixed and key not in stored["grid"] and sweep.fixed[key] == sweep.model.defaults.get(key)
    )


def _same_values(old: Any, axis: Axis | None) -> bool:
    """Whether a list and a range spell the same axis, or the cases differ only by new time stamps."""
    if isinstance(axis, Cases):
        return old == replace(axis, stamps={}).describe()
    if not isinstance(axis, Listed | Spaced):
        return False
    if isinstance(old, dict) and "start" in old and len(axis) == old["num"] <= 10**6:
        return np.array_equal(all_values(Spaced(**old)), all_values(axis))
    return isinstance(old, list) and len(old) == len(axis) and old == all_values(axis).tolist()


def _changed(key: str, old: Any, new: Any) -> str:
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        field = next(name for name in old if old[name] != new[name])
        return _changed(f"{key}.{field}", old[field], new[field])
    if isinstance(old, list) and isinstance(new, list) and max(len(old), len(new)) > 4:
        if len(old) != len(new):
            return f"{key} had {len(old):,} values and now has {len(new):,}"
        place = next(at for at in range(len(old)) if old[at] != new[at])
        return _changed(f"{key}[{place}]", old[place], new[place])
    if key.endswith(".sha256"):
        return f"{key.removesuffix('.sha256')} has other values"
    before, after = ("not set" if value is None else shown(value) for value in (old, new))
    return f"{key} was {before} and is now {after}"
