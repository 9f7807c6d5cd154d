"""`hxsweep.open`: a stored cube as a lazy Dataset."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from hxsweep._config.draws import Draws
from hxsweep._messages.errors import IncompleteCubeError
from hxsweep._store.chunks import file_key
from hxsweep._store.coordinates import wrong_files
from hxsweep._store.copies import agree, own_copy
from hxsweep._store.described import coordinates_in
from hxsweep._store.files import open_files
from hxsweep._store.interface import Files
from hxsweep._store.inventory import (
    DamagedChunkError,
    absent,
    describe_region,
    indices,
    some_of,
)
from hxsweep._store.root import KEY, Root
from hxsweep._store.switching import current_cube

if TYPE_CHECKING:
    import xarray as xr


def open(store: str | os.PathLike[str], partial: bool = False) -> xr.Dataset:
    """Open a stored cube lazily.

    Parameters
    ----------
    store : str or path
        The cube's path or URL.
    partial : bool
        Open a cube that is unfinished or has lost chunks. What is missing then reads as NaN, so a flag with
        gaps reads as 0, 1 and NaN. Without this, such a cube is refused with a list of what it lacks.

    Returns
    -------
    xarray.Dataset
        Backed by Dask, so that values are read only when they are used.

    Examples
    --------
    >>> cube = open("map.zarr")  # doctest: +SKIP
    >>> cube.effectiveness.sel(ntu=2).values  # doctest: +SKIP
    """
    return read_cube(store, partial, {})


def read_cube(store: str | os.PathLike[str], partial: bool, chunks: dict[str, int] | None) -> xr.Dataset:
    """`chunks` is as for xarray: None reads lazily without Dask, and {} gives Dask the stored chunks."""
    files, root = current_cube(open_files(store))
    if not partial:
        _require_whole(files, root)
        _require_consistent(files, root)
    from hxsweep._store.variables import open_variables  # xarray is slow to import

    return open_variables(files, root, partial, chunks)


def _require_consistent(files: Files, root: Root) -> None:
    """Zarr would believe a wrong label or order of axes. What it has saved itself is the user's."""
    if not root.is_as_written:
        return
    config = root.attributes["config"]
    # Draws have their checksums. Were another SciPy to give others, the cube should still open.
    spelt_out = [
        name for name, (_, values) in coordinates_in(config).items() if not isinstance(values, Draws)
    ]
    for name, layout in root.layouts.items():
        own = own_copy(files, name)
        if own and not agree(own, root.arrays[name]) and b"\n" not in (files.read(f"{name}/{KEY}") or b""):
            raise DamagedChunkError(
                f"the metadata of {name} in {files.url} is damaged; `hxsweep verify --repair` mends it"
            )
        if name in spelt_out and any(wrong_files(files, config, name, layout)):
            raise DamagedChunkError(
                f"the coordinate {name} of {files.url} is damaged; `hxsweep verify --repair` recomputes it"
            )


def _require_whole(files: Files, root: Root) -> None:
    gaps = []
    for name, layout in root.layouts.items():
        if (missing := absent(files, name, layout)).any():
            first = next(indices(layout, missing))
            where = f"{file_key(name, layout, first)} {describe_region(layout, first)}".strip()
            gaps.append(
                f"{name} is missing {missing.sum():,} of {missing.size:,} chunk files (first {where})"
            )
    if not root.attributes["complete"]:
        raise IncompleteCubeError(
            f"{files.url} is unfinished: {some_of(gaps) or 'it is not marked complete'}. "
            "Run its config again to finish it, or open it with partial=True"
        )
    if gaps:
        raise IncompleteCubeError(
            f"{files.url} has lost chunks: {some_of(gaps)}. "
            "`hxsweep verify --repair` recomputes them, and partial=True opens it as it is"
        )
