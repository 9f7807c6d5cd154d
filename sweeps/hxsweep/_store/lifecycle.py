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
from hxsweep._engine.layout import Layout
from hxsweep._engine.plan import Plan, make_plan
from hxsweep._messages.errors import InputError, RunError
from hxsweep._store import staging
from hxsweep._store.changes import differences
from hxsweep._store.chunks import DamagedFileError
from hxsweep._store.coordinates import wrong_files
from hxsweep._store.interface import STAGING, Files, gone
from hxsweep._store.inventory import absent, has_lost_root, some_of, unsound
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
    if changes := list(differences(root.attributes["config"], sweep)):
        raise InputError(
            f"{files.url} holds a cube of a different config: {some_of(changes)}. "
            "Choose another store, or replace this one with --overwrite"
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
        raise gone(files)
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
    """Void the root, clear all else, and put the new root: at no moment is the place not known as a cube."""
    with files.lock():
        root = Root.read(files)
        if not _is_to_replace(files, root, overwrite):
            return
        void = Root((root or Root.new(plan)).attributes | {"hxsweep_id": "", "complete": False}, {})
        before = _every_file(files)
        CubeWriter(files, root.identity if root else None).put(KEY, void.encode())
        try:
            files.remove(STAGING)  # with it go the drafts of any run that is still writing
            for name in set(files.entries()) - {KEY}:  # STAGING again, for what was renamed in it meanwhile
                files.remove(name)
        except OSError as error:
            if not (root and root.identity and root.text) or before - _every_file(files):
                raise
            CubeWriter(files, void.identity).put(KEY, root.text)
            raise RunError(
                f"cannot overwrite {files.url}: {error.strerror or error}. The cube is as it was"
            ) from error
        files.flush()  # no old chunk may come back under the new root after a power cut
        CubeWriter(files, void.identity).put(KEY, Root.new(plan).encode())


def _every_file(files: Files) -> set[str]:
    return {key for name in files.entries() for key in files.walk(name)}


def _write_coordinates(writer: CubeWriter, plan: Plan, root: Root) -> None:
    for name, layout in plan.coordinates.items():
        for index, _ in wrong_files(writer.files, root.attributes["config"], name, layout):
            if name in layout.shape:
                places = np.arange(layout.chunk[name]) + index[name] * layout.chunk[name]
                values = plan.sweep.axes[name].take(np.minimum(places, layout.shape[name] - 1))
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
        if _new_arrays(plan, root) or not root.attributes["complete"]:
            # Again, since the same config may have overwritten the cube meanwhile.
            whole = _is_whole(files, plan)
            if whole:
                root = _settle(writer, plan)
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
        raise gone(writer.files)
    return root


def _settle(writer: CubeWriter, plan: Plan) -> Root:
    """Record the NaN counts of the plan's arrays. The cube is complete unless another run is adding more."""
    counts = {name: _nan_counts(writer.files, name, layout) for name, layout in plan.arrays.items()}
    # Read after the counts: they are cleared away only once a root that holds them is in place.
    root = _own_root(writer)
    before = root.encode()
    root.include(plan)
    settled = counts | root.attributes["nan_counts"]
    root.attributes["nan_counts"] = {name: settled[name] for name in root.results if name in settled}
    root.attributes["complete"] = settled.keys() >= set(root.results)
    if root.encode() != before:
        writer.files.flush()
        writer.put(KEY, root.encode())
    return root


def _nan_counts(files: Files, name: str, layout: Layout) -> dict[str, int]:
    total: Counter[str] = Counter()
    try:
        for key in staging.counts_of(files, name):
            total.update(staging.read_counts(files, key))
    except DamagedFileError:
        raise staging.discard_damaged(files, name, layout) from None
    return dict(sorted(total.items()))
