"""Each array's metadata is kept twice, in the root and beside its chunks. Either may be damaged."""

from __future__ import annotations

import contextlib
import copy
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hxsweep._engine.layout import Layout, unravel
from hxsweep._engine.plan import Plan
from hxsweep._store.chunks import DamagedFileError, file_key, read_chunks
from hxsweep._store.interface import Files
from hxsweep._store.inventory import absent
from hxsweep._store.metadata import array_metadata, is_cut_evenly, stored_layout, variable_attributes
from hxsweep._store.root import KEY, MALFORMED, Root


def own_copy(files: Files, name: str) -> dict[str, Any] | None:
    """None if it is missing or unreadable."""
    with contextlib.suppress(*MALFORMED):
        own: dict[str, Any] = json.loads(files.read(f"{name}/{KEY}") or b"")
        if stored_layout(own) and isinstance(own["attributes"], dict):
            return own
    return None


def agree(own: Mapping[str, Any] | None, listed: Mapping[str, Any]) -> bool:
    """Zarr may add empty entries to either copy, and a user may add attributes to the array's own."""
    if own is None or not _same_form(own, listed):
        return False
    return all(own["attributes"].get(key) == value for key, value in listed["attributes"].items())


def _same_form(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all((one.get(key) or None) == (other.get(key) or None) for key in {*one, *other} - {"attributes"})


def reconciled(files: Files, root: Root, fresh: Plan) -> Root:
    """The root with its errors put right. Where the copies differ, the chunks and a fresh plan decide."""
    arrays, planned = dict(root.arrays), {**fresh.coordinates, **fresh.arrays}
    for name in root.layouts.keys() & planned.keys():
        listed, own = arrays[name], own_copy(files, name)
        if agree(own, listed):
            continue
        if own is None or not _same_form(own, listed):
            layout = best_layout(files, name, fresh, filter(None, [listed, own]))
            rebuilt = root.cut_to_length(array_metadata(fresh.sweep, name, layout))
            listed = listed if _same_form(listed, rebuilt) else rebuilt | {"attributes": listed["attributes"]}
        ours, theirs = listed["attributes"], own["attributes"] if own else {}
        today = variable_attributes(fresh.sweep, name)
        settled = today | {key: value for key, value in ours.items() if theirs.get(key) == value}
        arrays[name] = listed if settled == ours else listed | {"attributes": settled}
    return replace(root, attributes=copy.deepcopy(root.attributes), arrays=arrays)


def best_layout(files: Files, name: str, fresh: Plan, copies: Iterable[Mapping[str, Any]]) -> Layout:
    planned = {**fresh.coordinates, **fresh.arrays}[name]
    layouts = [each for each in map(stored_layout, copies) if is_possible(each, planned, fresh)] + [planned]
    return max(layouts, key=lambda layout: (_fit(files, name, layout), layouts.count(layout)))


def is_possible(layout: Layout, planned: Layout, fresh: Plan) -> bool:
    """Whether some release may have laid the planned array out like this."""
    shape = [
        (dim, fresh.sweep.length(dim)) for dim in {**fresh.sweep.axes, **planned.shape} if dim in layout.shape
    ]
    return (
        list(layout.shape.items()) == shape
        and sorted(layout.order) == sorted(layout.shape)
        and (layout.dtype, layout.compression) == (planned.dtype, planned.compression)
        and is_cut_evenly(layout)
    )


def _fit(files: Files, name: str, layout: Layout) -> tuple[int, int]:
    """How many of the array's files have a place in this layout, and how many of three can be read in it."""
    numbers, readable = np.flatnonzero(~absent(files, name, layout)), 0
    for number in numbers[[0, len(numbers) // 2, -1]] if len(numbers) else ():
        index = unravel(int(number), layout.files)
        with contextlib.suppress(DamagedFileError):
            next(read_chunks(layout, index, memoryview(files.read(file_key(name, layout, index)) or b"")))
            readable += 1
    return len(numbers), readable
