"""Which of a cube's files are there. Zarr reads an absent chunk as NaN without a word."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hxsweep._engine.layout import Layout
from hxsweep._messages.errors import InputError, RunError
from hxsweep._store.interface import STAGING, Files
from hxsweep._store.root import KEY, MALFORMED, Root


class DamagedRootError(InputError):
    """Bad input to a reader, and a finding to `verify`."""


class DamagedChunkError(RunError, ValueError):
    """A ValueError too, which is what Zarr raises for a bad checksum."""


def require_root(files: Files) -> Root:
    root = Root.read(files)
    if root is None and has_lost_root(files):
        raise DamagedRootError(
            f"the {KEY} of {files.url} is damaged or missing; `hxsweep run` with its config recovers it, "
            "and keeps the chunks"
        )
    if root is None:
        raise InputError(f"{files.url} {'is not an hxsweep cube' if files.entries() else 'holds no cube'}")
    if not root.identity:
        raise InputError(f"{files.url} was being replaced when its run stopped; run the config again")
    if not root.is_sound():
        raise unsound(files)
    return root


def unsound(files: Files) -> DamagedRootError:
    return DamagedRootError(
        f"the {KEY} of {files.url} is damaged or has been edited. Delete that file and run the config again, "
        "which keeps the chunks, or replace the cube with --overwrite"
    )


def has_lost_root(files: Files) -> bool:
    """Whether a place with no readable root is a cube all the same. It may be overwritten if so."""
    text = files.read(KEY) or b""
    if re.search(rb'"hxsweep_(id|format)":', text):
        return True
    with contextlib.suppress(*MALFORMED):
        if json.loads(text)["node_type"] == "group":
            return False
    names = set(files.entries()) - {KEY, STAGING}
    return bool(names) and all(is_our_array(files, name) for name in names)


def is_our_array(files: Files, name: str) -> bool:
    text = files.read(f"{name}/{KEY}") or b""
    return text.startswith(b'{"zarr_format": 3, "node_type": "array", "shape": [') and b'"crc32c"' in text


def absent(files: Files, name: str, layout: Layout) -> NDArray[np.bool_]:
    """For each file of an array, whether it is missing."""
    missing = np.ones(tuple(layout.files.values()), bool)
    for key in files.walk(name):
        kind, *parts = key.partition("/")[2].split("/")  # s3fs may list a folder that has just appeared
        if kind == "c" and len(parts) == missing.ndim and all(map(str.isdecimal, parts)):
            index = tuple(map(int, parts))
            if all(map(int.__lt__, index, missing.shape)):
                missing[index] = False
    return missing


def indices(layout: Layout, chosen: NDArray[np.bool_]) -> Iterator[dict[str, int]]:
    for number in np.flatnonzero(chosen):
        yield dict(zip(layout.shape, map(int, np.unravel_index(number, chosen.shape)), strict=True))


def describe_region(layout: Layout, index: Mapping[str, int]) -> str:
    """The index ranges that a file covers, such as `ntu[0:200]`."""
    starts = {dim: index[dim] * layout.file[dim] for dim in layout.shape}
    return ", ".join(f"{d}[{at}:{min(at + layout.file[d], layout.shape[d])}]" for d, at in starts.items())


def some_of(items: Sequence[str], most: int = 4) -> str:
    return "; ".join(items[:most]) + (f"; and {len(items) - most} more" if len(items) > most else "")
