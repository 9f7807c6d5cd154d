"""`hxsweep.open`: a stored cube as a lazy Dataset."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from hxsweep._messages.errors import IncompleteCubeError, explaining_damage
from hxsweep._store.chunks import file_key
from hxsweep._store.files import open_files
from hxsweep._store.interface import Files
from hxsweep._store.inventory import absent, describe_region, indices, require_root, some_of
from hxsweep._store.local import LocalFiles
from hxsweep._store.root import Root

if TYPE_CHECKING:
    import xarray as xr


def open(store: str | os.PathLike[str], partial: bool = False) -> xr.Dataset:
    """Open a stored cube lazily.

    An unfinished cube, or one that has lost chunks, is refused with what is missing. With
    `partial=True` it opens all the same, and the missing chunks read as NaN.
    """
    files = open_files(store)
    root = require_root(files)
    if not partial:
        _require_whole(files, root)
    import xarray as xr
    from zarr.storage import LocalStore

    # Given a string, Zarr may parse it as a URL and cut a folder's name short at # or ?.
    place = LocalStore(files.root, read_only=True) if isinstance(files, LocalFiles) else files.url
    with explaining_damage():  # the coordinates are read now
        cube: xr.Dataset = xr.open_zarr(place, consolidated=True, zarr_format=3, decode_timedelta=False)
    order = [name for name in root.arrays if name in cube.variables]
    cube = cube[order].assign_coords(cube.coords)
    # `idxmax`, `where` and more of xarray fail on NumPy's variable-length strings.
    labels = {name: each.astype(object) for name, each in cube.variables.items() if each.dtype.kind == "T"}
    return cube.assign(labels)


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
