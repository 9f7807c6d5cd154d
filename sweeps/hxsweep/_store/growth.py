"""What a larger grid can keep of a stored cube: where the old points lie, and which arrays still hold."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.axes import all_values
from hxsweep._config.sweep import Sweep
from hxsweep._engine.counts import KINDS, NANS, marked
from hxsweep._engine.layout import Layout
from hxsweep._messages.errors import InputError, shown
from hxsweep._store.changes import differences
from hxsweep._store.checking.survey import read_every_file, require_same_formulas
from hxsweep._store.interface import STAGING, Files
from hxsweep._store.inventory import some_of
from hxsweep._store.migration import outdated
from hxsweep._store.root import KEY, Root
from hxsweep._store.stored_sweep import stored_axes

NEW = -1
_SAME = 1e-13  # relative; two ranges may round the value that they share differently
# pandas writes a time stamp as briefly as its whole column allows, so new rows can lengthen the old ones.
_IDLE_ZEROS = r"[ T]00:00:00(?:\.0+)?$|(:\d\d)\.0+\b"


@dataclass(frozen=True)
class Growth:
    """`sources` has, for each axis that has changed, the old position of each of its values, or NEW."""

    url: str  # of the old cube
    layouts: Mapping[str, Layout]  # of the arrays whose stored values are kept
    sources: Mapping[str, NDArray[np.int32]]
    counts: Mapping[str, Counter[str]]  # of those values
    points: int  # of the old grid


def find_growth(files: Files, root: Root, sweep: Sweep, is_resumed: bool) -> Growth:
    """Refuses a config that changes anything but the values on the axes, or drops one of those."""

    def refusal(
        cause: str, remedy: str = "Choose another store, or replace this one with --overwrite"
    ) -> Exception:
        return InputError(f"cannot extend {files.url}: {cause}. {remedy}")

    if changes := list(differences(root.attributes, sweep, may_grow=True)):
        raise refusal(some_of(changes))
    if not root.attributes["complete"]:
        raise refusal("it is unfinished", "Finish it first, with its own config or `hxsweep verify --repair`")
    ours = {KEY, STAGING, *root.layouts}
    if foreign := [name for name in files.entries() if name not in ours and files.exists(f"{name}/{KEY}")]:
        raise refusal(f"it has a '{foreign[0]}' that hxsweep did not write", "Move that away first")
    try:
        old = replace(sweep, axes=stored_axes(files, root, sweep.model))
        sources = {dim: _sources(old, sweep, dim) for dim in sweep.axes}
    except InputError as error:
        raise refusal(str(error)) from None
    sources = {dim: each for dim, each in sources.items() if not np.array_equal(each, np.arange(len(each)))}
    layouts = _arrays_that_hold(root, sweep, set(sources))
    if not is_resumed:  # or a wrong file would pass into the new cube, and get a digest there
        findings = read_every_file(files, root)
        if faults := sorted(findings.missing + findings.damaged):
            raise refusal(f"{faults[0].key} is missing or damaged", "Run `hxsweep verify --repair` first")
    require_same_formulas(files, root, old, layouts)
    return Growth(files.url, layouts, sources, {name: _counts(root, name) for name in layouts}, old.points)


def _sources(old: Sweep, new: Sweep, dim: str) -> NDArray[np.int32]:
    before, after = _values_along(old, dim), _values_along(new, dim)
    if before.keys() != after.keys():
        raise InputError(f"grid.{dim} had {', '.join(before)} and now has {', '.join(after)}")
    if dim in new.columns and not new.variable(dim).is_text:
        places = _nearest(before[dim], after[dim])
    else:
        places = _same_rows(before, after)
    if (lost := np.flatnonzero(places < 0)).size:
        values = ", ".join(f"{name} = {shown(each[lost[:1]].tolist()[0])}" for name, each in before.items())
        raise InputError(f"grid.{dim} no longer has {values}, and an axis can only gain values")
    sources = np.full(new.length(dim), NEW, np.int32)
    sources[places] = np.arange(len(places))
    return sources


def _values_along(sweep: Sweep, dim: str) -> dict[str, NDArray[Any]]:
    """The coordinates that tell one place from another, which a mere numbering of cases does not."""
    names = [name for name, each in sweep.coordinates.items() if each.dim == dim]
    names = [name for name in names if sweep.is_given(name) or sweep.variable(name).is_text]
    return {name: all_values(sweep.coordinates[name].values) for name in names}


def _nearest(old: NDArray[Any], new: NDArray[Any]) -> NDArray[np.intp]:
    """The place of each old number among the new, or -1."""
    order = np.argsort(new)
    above = np.searchsorted(new, old, sorter=order)
    below, above = order[np.maximum(above - 1, 0)], order[np.minimum(above, len(new) - 1)]
    with np.errstate(invalid="ignore"):  # of infinities
        places = np.where(np.abs(new[below] - old) < np.abs(new[above] - old), below, above)
        is_same = (new[places] == old) | (np.abs(new[places] - old) < _SAME * np.abs(old))
    is_same &= (np.bincount(places)[places] == 1) | (new[places] == old)
    return np.where(is_same, places, -1)


def _same_rows(old: Mapping[str, Any], new: Mapping[str, Any]) -> NDArray[np.intp]:
    """The place of each old row among the new, or -1. Rows that are alike are paired in their order."""
    import pandas as pd  # slow to import

    names, tables = list(old), [pd.DataFrame(old), pd.DataFrame(new)]
    for table in tables:
        for name in table.select_dtypes(exclude=["number", "bool"]):
            table[name] = table[name].str.replace(_IDLE_ZEROS, r"\1", regex=True)
        table["<repeat>"] = table.groupby(names, dropna=False).cumcount()
    paired = tables[0].merge(tables[1].reset_index(names="<place>"), "left", [*names, "<repeat>"])
    return np.asarray(paired["<place>"].fillna(-1), np.intp)


def _arrays_that_hold(root: Root, sweep: Sweep, changed: set[str]) -> dict[str, Layout]:
    """Not a reduction over a changed axis, nor what uses one. A front's room changes with the grid."""
    stored, kept = root.layouts, dict[str, Layout]()
    for name in sweep.stages:  # each after those that it uses
        entry = sweep.reductions.get(name)
        if (
            name in stored
            and name not in outdated(root)
            and tuple(stored[name].shape) == sweep.dims(name)
            and sweep.uses(name) <= kept.keys()
            and not (entry and (entry.op == "pareto" or changed.intersection(entry.over)))
        ):
            kept[name] = stored[name]
    return kept


def _counts(root: Root, name: str) -> Counter[str]:
    counts = {kind: root.attributes.get(kind, {}).get(name, {}) for kind in KINDS}
    return sum((marked(kind, counts[kind]) for kind in KINDS if kind != NANS), Counter(counts[NANS]))
