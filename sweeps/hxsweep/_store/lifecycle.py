"""Creates, continues and completes a cube.

Any number of processes may do any of this at once, and be killed at any moment. The root is
created exclusively and first; everything else has the same bytes whoever writes it.
"""

from __future__ import annotations

import json
from collections import Counter

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._engine.plan import Plan, make_plan
from hxsweep._errors import InputError
from hxsweep._store.changes import differences
from hxsweep._store.files import STAGING, Files
from hxsweep._store.inventory import absent, indices, some_of
from hxsweep._store.root import KEY, Root, encode
from hxsweep._store.writing import CubeWriter


def inspect(files: Files, sweep: Sweep, overwrite: bool) -> tuple[Plan, Root | None]:
    """The plan for this place, and the root of the cube that it continues. Writes nothing."""
    entries = files.entries()  # first, since a racing run writes the root before anything else
    root = Root.read(files)
    if root is None and set(entries) - {STAGING}:
        raise InputError(
            f"{files.url} exists and is not an hxsweep cube; it is left alone, even with --overwrite. "
            "Choose another store"
        )
    if root is None or overwrite or not root.identity:
        return make_plan(sweep), None
    if changes := list(differences(root.attributes["config"], sweep)):
        raise InputError(
            f"{files.url} holds a cube of a different config: {some_of(changes)}. "
            "Choose another store, or replace this one with --overwrite"
        )
    return make_plan(sweep, root.layouts), root


def prepare(files: Files, sweep: Sweep, overwrite: bool) -> tuple[Plan, CubeWriter]:
    """Make the place ready for the sweep's chunks."""
    if (old := Root.read(files)) and (overwrite or not old.identity):
        _remove(files, overwrite)
    plan, root = inspect(files, sweep, overwrite=False)
    while root is None:
        files.create(KEY, Root.new(plan).encode())
        plan, root = inspect(files, sweep, overwrite=False)  # another run may have won the race
    writer = CubeWriter(files, root.identity)
    if root.include(plan):
        with files.lock():
            root = Root.read(files) or root
            for name in plan.arrays.keys() - root.arrays.keys():
                if files.exists(f"{name}/{KEY}"):
                    files.remove(name)  # not ours, since the root does not list it
            root.include(plan)
            writer.put(KEY, root.encode())
    for name, metadata in root.arrays.items():
        if not files.exists(f"{name}/{KEY}"):
            writer.put(f"{name}/{KEY}", encode(metadata))
    _write_coordinates(writer, plan)
    return plan, writer


def _remove(files: Files, overwrite: bool) -> None:
    """Void the root first and remove it last, so that a half-removed cube is known for what it is."""
    with files.lock():
        root = Root.read(files)
        if root is None or (root.identity and not overwrite):
            return
        void = Root(root.attributes | {"hxsweep_id": "", "complete": False}, {})
        CubeWriter(files, root.identity).put(KEY, void.encode())
        files.remove(STAGING)  # with it go the drafts of any run that is still writing
        for name in set(files.entries()) - {KEY}:
            files.remove(name)
        files.remove(KEY)


def _write_coordinates(writer: CubeWriter, plan: Plan) -> None:
    for name, layout in plan.coordinates.items():
        for index in indices(layout, absent(writer.files, name, layout)):
            if name in layout.shape:
                places = np.arange(layout.chunk[name]) + index[name] * layout.chunk[name]
                values = plan.sweep.axes[name].take(np.minimum(places, layout.shape[name] - 1))
            else:
                values = np.array(plan.sweep.fixed[name], object)
            writer.put_chunk(name, layout, index, values, None)


def complete(writer: CubeWriter, plan: Plan) -> Root:
    """Mark the cube complete if every chunk is there, whoever wrote it. Returns the root as it now is."""
    files = writer.files
    whole = [name for name, layout in plan.arrays.items() if not absent(files, name, layout).any()]
    counts = {name: _nan_counts(files, name) for name in whole}
    with files.lock():
        # Read after the counts: they are cleared away only once a root that holds them is in place.
        writer.check()
        root = Root.read(files)
        assert root is not None
        if len(whole) < len(plan.arrays):
            root.attributes["complete"] = False
            return root
        before = root.encode()
        root.include(plan)
        settled = counts | root.attributes["nan_counts"]
        root.attributes["nan_counts"] = {name: settled[name] for name in root.results if name in settled}
        root.attributes["complete"] = settled.keys() >= set(root.results)
        if root.encode() != before:
            files.flush()
            writer.put(KEY, root.encode())
        if STAGING in files.entries():
            for name in (*plan.arrays, *plan.coordinates, KEY):
                files.remove(f"{STAGING}/{name}")
            files.prune(STAGING)
            files.flush()
    return root


def _nan_counts(files: Files, name: str) -> dict[str, int]:
    total: Counter[str] = Counter()
    for key in files.walk(f"{STAGING}/{name}"):
        if key.rpartition("/")[2].startswith("nans-"):
            total.update(json.loads(files.read(key) or b"{}"))
    return dict(sorted(total.items()))
