"""The digest of each chunk file, recorded when the file is written.

A chunk's own checksum shows that it is undamaged, but not that it is in its own place, or of this cube.
While an array is computed, each digest is the name of an empty file, so that one listing gives them all.
At the end they are gathered into the array's `digests` file, under a digest of the array's formulas and grid.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from hxsweep._engine.layout import unravel
from hxsweep._store.chunks import DamagedFileError, digest_of, file_key
from hxsweep._store.interface import STAGING, Files
from hxsweep._store.root import Root
from hxsweep._store.staging import read_record
from hxsweep._store.writing import CubeWriter

_FIRST_FORMAT = 3


def list_key(name: str) -> str:
    return f"{name}/digests"


def has_lists(root: Root) -> bool:
    return bool(root.attributes["hxsweep_format"] >= _FIRST_FORMAT)


def _staged(files: Files, name: str) -> dict[str, set[str]]:
    """A file that was written twice, by different machines, may have two."""
    found = defaultdict(set)
    for key in files.walk(f"{STAGING}/{name}"):
        if match := re.search(r"/digest-([0-9a-f]+)-(c[.\d]*)$", key):
            found[f"{name}/{match[2].replace('.', '/')}"].add(match[1])
    return found


def _read_list(files: Files, name: str) -> dict[str, Mapping[str, str]]:
    """The digests, under that of their formulas. Empty if the list is missing or damaged."""
    try:
        return read_record(files, list_key(name), has_checksum=True) or {}
    except DamagedFileError:
        return {}


def has_lost_list(files: Files, root: Root, name: str) -> bool:
    is_due = has_lists(root) and (name in root.attributes["nan_counts"] or files.exists(list_key(name)))
    return is_due and root.formulas_of(name) not in _read_list(files, name)


def recorded_digests(files: Files, root: Root, name: str) -> dict[str, set[str]]:
    """Those that each file may have, by its key. A file of an earlier format has none."""
    staged = _staged(files, name)  # first, since another run may clear them once it has written the list
    listed = _read_list(files, name).get(root.formulas_of(name), {})
    return {key: {digest} for key, digest in listed.items()} | staged


def gather_digests(writer: CubeWriter, root: Root, names: Iterable[str]) -> None:
    """Write the lists of these whole arrays. A file whose digest was not recorded is taken as it is."""
    files, layouts = writer.files, root.layouts
    for name in names:
        recorded, layout, digests = recorded_digests(files, root, name), layouts[name], {}
        for number in range(layout.file_count):
            key = file_key(name, layout, unravel(number, layout.files))
            known = recorded.get(key, ())
            digests[key] = min(known) if len(known) == 1 else digest_of(layout, files.read(key) or b"")
        writer.put_record(list_key(name), {root.formulas_of(name): digests})
