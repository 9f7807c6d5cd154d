"""Creates, continues and completes a cube.

Any number of processes may do any of this at once, and be killed at any moment. The root is
created exclusively and first; everything else has the same bytes whoever writes it.
"""

from __future__ import annotations

import contextlib
import json
from collections import Counter

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._engine.counts import KINDS, NANS, by_kind
from hxsweep._engine.plan import Plan, make_plan
from hxsweep._messages.errors import InputError, RunError
from hxsweep._store import staging
from hxsweep._store.changes import differences
from hxsweep._store.chunks import DamagedFileError, file_key, read_chunks
from hxsweep._store.coordinates import wrong_files
from hxsweep._store.digests import gather_digests, has_lists
from hxsweep._store.interface import STAGING, Files, replaced_error
from hxsweep._store.inventory import absent, has_lost_root, indices, some_of, unsound
from hxsweep._store.recovery import recovered_root, restore_counts
from hxsweep._store.root import KEY, Root, encode
from hxsweep._store.writing import CubeWriter


def inspect(files: Files, sweep: Sweep, overwrite: bool) -> tuple[Plan, Root | None]:
    """The plan for this place, and the root of the cube that it continues. Writes nothing."""
    entries = files.entries()  # first, since a racing run writes the root before anything else
    root = Root.read(files)
    if root is None and set(entries) - {STAGING}:
        if not has_lost_root(files):
            raise InputError(
                f"{files.url} exists and is not an hxsweep cube; it is left alone, even with --overwrite. "
                "Choose another store"
            )
        root = None if overwrite else recovered_root(files, sweep)
    if root is None or overwrite or not root.identity:
        return make_plan(sweep), None
    if not (root.is_recovered or root.is_sound()):
        raise unsound(files)
    root.refuse_copy(files)
    if changes := list(differences(root.attributes, sweep)):
        only_values = not any(differences(root.attributes, sweep, may_grow=True))
        extend = "If the grid has only gained values, --extend keeps the stored points. " * only_values
        raise InputError(
            f"{files.url} holds a cube of a different config: {some_of(changes)}. "
            f"{extend}Choose another store, or replace this one with --overwrite"
        )
    if foreign := (root.arrays.keys() - set(root.results)) & set(sweep.results):
        raise _in_the_way(files, min(foreign))
    return root.plan(sweep), root


def mend_root(files: Files, root: Root, sweep: Sweep) -> None:
    """Store a root that was recovered or put right, unless another run has changed it meanwhile."""
    if (
        not root.is_recovered
        and json.loads(root.text or b"")["consolidated_metadata"]["metadata"] == root.arrays
    ):
        return
    writer = CubeWriter(files, None if root.is_recovered else root.identity)
    with files.lock():
        if files.read(KEY) == root.text:
            if root.is_recovered:
                restore_counts(writer, root.plan(sweep))
            writer.put(KEY, root.encode())


def _in_the_way(files: Files, name: str) -> InputError:
    return InputError(f"{files.url} has a '{name}' that hxsweep did not write; move it away first")


def prepare(files: Files, sweep: Sweep, overwrite: bool) -> tuple[Plan, CubeWriter]:
    """Make the place ready for the sweep's chunks."""
    if _is_to_replace(files, Root.read(files), overwrite):
        _replace(files, make_plan(sweep), overwrite)
    plan, root = inspect(files, sweep, overwrite=False)
    if root is None:
        files.create(KEY, Root.new(plan).encode())
        with files.lock():
            plan, root = _continued(files, sweep)  # another run may have won the race
    if _new_arrays(plan, root):
        with files.lock():
            plan, root = _add_arrays(files, sweep)
    writer = CubeWriter(files, root.identity)
    for name in (*plan.coordinates, *plan.arrays):
        if not files.exists(f"{name}/{KEY}"):
            writer.put(f"{name}/{KEY}", encode(root.arrays[name]))
    _write_coordinates(writer, plan, root)
    return plan, writer


def _continued(files: Files, sweep: Sweep) -> tuple[Plan, Root]:
    plan, root = inspect(files, sweep, overwrite=False)
    if root is None:
        raise replaced_error(files)
    return plan, root


def _new_arrays(plan: Plan, root: Root) -> list[str]:
    return [name for name in (*plan.coordinates, *plan.arrays) if name not in root.arrays]


def _add_arrays(files: Files, sweep: Sweep) -> tuple[Plan, Root]:
    """Plans afresh, since a racing run may have added the same names with other layouts or meanings."""
    # Looked for before the root is read: a run lists an array there before it writes the array's files.
    present = set(files.entries())
    plan, root = _continued(files, sweep)
    new = _new_arrays(plan, root)
    root.include(plan)
    for name in present.intersection(new):
        # What a replaced run left behind has our metadata, or none. Anything else is the user's own.
        if files.read(f"{name}/{KEY}") not in (None, encode(root.arrays[name])):
            raise _in_the_way(files, name)
        files.remove(name)
    if new:
        CubeWriter(files, root.identity).put(KEY, root.encode())
    return plan, root


def _is_to_replace(files: Files, root: Root | None, overwrite: bool) -> bool:
    return (overwrite or not root.identity) if root else overwrite and has_lost_root(files)


def _replace(files: Files, plan: Plan, overwrite: bool) -> None:
    """Blank the root, delete all else, and write the new root. So the place is always known for a cube."""
    with files.lock():
        root = Root.read(files)
        if not _is_to_replace(files, root, overwrite):
            return
        placeholder = Root((root or Root.new(plan)).attributes | {"hxsweep_id": "", "complete": False}, {})
        before = _every_file(files)
        CubeWriter(files, root.identity if root else None).put(KEY, placeholder.encode())
        try:
            files.remove(STAGING)  # with it go the drafts of any run that is still writing
            for name in set(files.entries()) - {KEY}:  # STAGING again, for what was renamed in it meanwhile
                files.remove(name)
        except OSError as error:
            if not (root and root.identity and root.text) or before - _every_file(files):
                raise
            CubeWriter(files, placeholder.identity).put(KEY, root.text)
            raise RunError(
                f"cannot overwrite {files.url}: {error.strerror or error}. The cube is as it was"
            ) from error
        files.flush()  # no old chunk may come back under the new root after a power cut
        CubeWriter(files, placeholder.identity).put(KEY, Root.new(plan).encode())


def _every_file(files: Files) -> set[str]:
    return {key for name in files.entries() for key in files.walk(name)}


def _write_coordinates(writer: CubeWriter, plan: Plan, root: Root) -> None:
    for name, layout in plan.coordinates.items():
        for index, _ in wrong_files(writer.files, root.attributes["config"], name, layout):
            if layout.shape:
                dim, column = plan.sweep.coordinates[name]
                places = np.arange(layout.chunk[dim]) + index[dim] * layout.chunk[dim]
                values = column.take(np.minimum(places, layout.shape[dim] - 1))
            else:
                values = np.array(plan.sweep.fixed[name], object)
            writer.put_chunk(name, layout, index, values, None)


def complete(writer: CubeWriter, plan: Plan) -> Root:
    """Mark the cube complete if every chunk is there, whoever wrote it. Returns the root as it now is."""
    files = writer.files
    whole = _is_whole(files, plan)  # without the lock, for which the shards of a large array would queue
    root = _own_root(writer)
    settled = root.attributes["complete"] and not _new_arrays(plan, root)
    if not whole or (settled and STAGING not in files.entries()):  # nothing to write: it may be read-only
        root.attributes["complete"] = whole
        return root
    with files.lock():
        root = _own_root(writer)
        if is_open := bool(_new_arrays(plan, root)) or not root.attributes["complete"]:
            # Again, since the same config may have overwritten the cube meanwhile.
            whole = _is_whole(files, plan)
        if whole and has_lists(root):
            written = [
                n for n in plan.arrays if n not in root.attributes[NANS] or any(files.walk(f"{STAGING}/{n}"))
            ]
            root.include(plan)
            gather_digests(writer, root, written)
        if whole and is_open:
            root = _settle(writer, plan)
        elif whole:
            files.flush()  # a repair's files and digests, before their records go
        if not whole:
            root.attributes["complete"] = False
        elif STAGING in files.entries():
            with contextlib.suppress(OSError):  # a store that allows no deleting still holds a whole cube
                for name in (*plan.arrays, *plan.coordinates, KEY):
                    files.remove(f"{STAGING}/{name}")
            files.prune(STAGING)
            files.flush(deep=False)
    return root


def _is_whole(files: Files, plan: Plan) -> bool:
    arrays = {**plan.arrays, **plan.coordinates}
    return not any(absent(files, name, layout).any() for name, layout in arrays.items())


def _own_root(writer: CubeWriter) -> Root:
    root = Root.read(writer.files)
    if root is None or root.identity != writer.identity:
        raise replaced_error(writer.files)
    return root


def _settle(writer: CubeWriter, plan: Plan) -> Root:
    """Record the counts of the plan's arrays. The cube is complete unless another run is adding more."""
    counts = {name: by_kind(_staged_counts(writer.files, name)) for name in plan.arrays}
    # Read after the counts: they are cleared away only once a root that holds them is in place.
    root = _own_root(writer)
    before = root.encode()
    root.include(plan)
    new = {name: each for name, each in counts.items() if name not in root.attributes[NANS]}
    for kind in KINDS:
        known = {name: each[kind] for name, each in new.items() if each[kind] or kind == NANS}
        if known := known | root.attributes.get(kind, {}):
            root.attributes[kind] = {name: known[name] for name in root.results if name in known}
    root.attributes["complete"] = root.attributes[NANS].keys() >= set(root.results)
    _cut_fronts(writer, plan, root)
    if root.encode() != before:
        writer.files.flush()
        writer.put(KEY, root.encode())
    return root


def _staged_counts(files: Files, name: str) -> Counter[str]:
    total: Counter[str] = Counter()
    try:
        for key in staging.counts_of(files, name):
            total.update(staging.read_counts(files, key))
    except DamagedFileError:
        raise staging.discard_damaged(files, name) from None
    return total


def _cut_fronts(writer: CubeWriter, plan: Plan, root: Root) -> None:
    """The chunks stay as they are: Zarr reads no more of one than the array's shape takes in."""
    for dim, entry in plan.sweep.reduce.items():
        if entry.op == "pareto" and dim not in root.fronts:
            names = list(entry.arrays())
            root.attributes["front_lengths"] = root.fronts | {dim: _longest(writer.files, names[0], plan)}
            for name in names:
                root.arrays[name] = root.cut_to_length(root.arrays[name])
                writer.put(f"{name}/{KEY}", encode(root.arrays[name]))


def _longest(files: Files, name: str, plan: Plan) -> int:
    layout, longest = plan.arrays[name], 1
    for index in indices(layout, ~absent(files, name, layout)):
        key = file_key(name, layout, index)
        try:
            for _, values in read_chunks(layout, index, memoryview(files.read(key) or b"")):
                longest = max(longest, int(np.count_nonzero(values == values, axis=-1).max()))
        except DamagedFileError:
            raise RunError(
                f"{key} in {files.url} is damaged; `hxsweep verify --repair` recomputes it"
            ) from None
    return longest
