"""Which of a cube's files are there. Zarr reads an absent chunk as NaN without a word."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hxsweep._engine.layout import Layout
from hxsweep._messages.errors import InputError
from hxsweep._store.interface import Files
from hxsweep._store.root import Root


class DamagedRootError(InputError):
    """Bad input to a reader, and a finding to `verify`."""


def require_root(files: Files) -> Root:
    root = Root.read(files)
    if root is None or not root.identity:
        cause = "is not an hxsweep cube, or its zarr.json is damaged" if files.entries() else "holds no cube"
        if root is not None:
            cause = "was being replaced when its run stopped; run the config again"
        raise InputError(f"{files.url} {cause}")
    if not root.is_sound():
        raise DamagedRootError(
            f"the zarr.json of {files.url} is damaged; run its config again with --overwrite"
        )
    return root


def absent(files: Files, name: str, layout: Layout) -> NDArray[np.bool_]:
    """For each file of an array, whether it is missing."""
    missing = np.ones(tuple(layout.files.values()), bool)
    for key in files.walk(name):
        kind, *parts = key.split("/")[1:]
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
