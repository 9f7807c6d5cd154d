"""Puts an extended cube in the place of the old one, so that a reader finds one of them whole at any moment.

The extended cube is made as a cube of its own, inside the old one's staging folder. An object store cannot
rename a folder, and only the root can be changed in one step. So the new chunks are first copied under other
keys, which Zarr allows (`duty/0.1` for `duty/c/0/1`), and a root is written that names those. The usual keys
are then free to be filled, and a second root names them again. Each step is safe to repeat.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from hxsweep._engine.counts import KINDS
from hxsweep._engine.layout import unravel
from hxsweep._store.chunks import file_key
from hxsweep._store.digests import list_key
from hxsweep._store.files import open_files
from hxsweep._store.interface import STAGING, Files
from hxsweep._store.inventory import require_root
from hxsweep._store.root import KEY, Root, encode
from hxsweep._store.writing import CubeWriter

EXTENDED = f"{STAGING}/.extended"
_MARK = "hxsweep_switching"
_OTHER_KEYS = {"name": "v2", "configuration": {"separator": "."}}


def extended_files(files: Files) -> Files:
    return open_files(f"{files.url}/{EXTENDED}")


def current_cube(files: Files) -> tuple[Files, Root]:
    """Where hxsweep reads the cube: while its keys are being switched, that is the staged copy."""
    root = require_root(files)
    if root.attributes.get(_MARK):
        return (staged := extended_files(files)), require_root(staged)
    return files, root


def switch(files: Files, old_identity: str | None = None) -> None:
    """Finish a switch that has begun; or begin one, if the cube is still that of `old_identity`."""
    if not files.exists(f"{EXTENDED}/{KEY}") or not _is_due(files, old_identity):
        return  # without a lock, so that a cube that is only read need not be writable
    with files.lock():
        if (roots := _is_due(files, old_identity)) is None:
            return
        root, new = roots
        new.attributes |= _users_attributes(root, new)
        if root.identity != new.identity:
            _copy_chunks(files, new, other_keys=True)
            files.flush()
            CubeWriter(files, root.identity).put(KEY, _under_other_keys(new).encode())
        if root.identity != new.identity or root.attributes.get(_MARK):
            _fill_usual_keys(files, new)
        for name in new.layouts:
            keys = [key for key in files.walk(name) if re.fullmatch(r"[^/]+/[\d.]+", key)]
            _in_threads(files.remove, keys)
        discard_extended(files)
    files.prune(STAGING)


def _is_due(files: Files, old_identity: str | None) -> tuple[Root, Root] | None:
    root, new = Root.read(files), Root.read(extended_files(files))
    if root is None or new is None or not new.attributes["complete"]:
        return None
    return (root, new) if root.identity in (old_identity, new.identity) else None


def discard_extended(files: Files) -> None:
    """Its root goes last, since that is how the next run knows that there is something to clear away."""
    for name in set(extended_files(files).entries()) - {KEY}:
        files.remove(f"{EXTENDED}/{name}")
    files.remove(EXTENDED)


def _users_attributes(old: Root, new: Root) -> dict[str, object]:
    ours = {*new.attributes, *KINDS, "front_lengths"}
    return {
        key: each
        for key, each in old.attributes.items()
        if key not in ours and not key.startswith("hxsweep_")
    }


def _under_other_keys(root: Root) -> Root:
    arrays = {name: each | {"chunk_key_encoding": _OTHER_KEYS} for name, each in root.arrays.items()}
    return replace(root, attributes=root.attributes | {_MARK: True}, arrays=arrays)


def _fill_usual_keys(files: Files, new: Root) -> None:
    writer = CubeWriter(files, new.identity)
    for name, metadata in _under_other_keys(new).arrays.items():  # for a reader of one array alone
        writer.put(f"{name}/{KEY}", encode(metadata))
    files.flush()
    for name in new.layouts:
        files.remove(f"{name}/c")
    _copy_chunks(files, new, other_keys=False)
    for name in new.results:
        files.copy(f"{EXTENDED}/{list_key(name)}", list_key(name))
    files.flush()
    for name, metadata in new.arrays.items():
        writer.put(f"{name}/{KEY}", encode(metadata))
        files.remove(f"{STAGING}/{name}")  # any records there are of the old cube
    files.flush()
    writer.put(KEY, new.encode())


def _copy_chunks(files: Files, new: Root, other_keys: bool) -> None:
    pairs = []
    for name, layout in new.layouts.items():
        for number in range(layout.file_count):
            index = unravel(number, layout.files)
            key, other = file_key(name, layout, index), f"{name}/{'.'.join(map(str, index.values())) or 0}"
            pairs.append((f"{EXTENDED}/{key}", other if other_keys else key))
    _in_threads(lambda pair: files.copy(*pair), pairs)


def _in_threads(action: Callable[[Any], None], items: Iterable[Any]) -> None:
    with ThreadPoolExecutor(16, "hxsweep-switch") as threads:  # each mostly waits for the store
        list(threads.map(action, items))
