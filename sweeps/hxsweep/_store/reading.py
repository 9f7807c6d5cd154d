"""`hxsweep.open`: a stored cube as a lazy Dataset."""

from __future__ import annotations

import contextlib
import os
import uuid
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._engine.layout import Layout
from hxsweep._messages.errors import IncompleteCubeError, RunError
from hxsweep._store.chunks import file_key
from hxsweep._store.coordinates import wrong_files
from hxsweep._store.copies import agree, own_copy
from hxsweep._store.files import open_files
from hxsweep._store.interface import Files
from hxsweep._store.inventory import absent, describe_region, indices, require_root, some_of
from hxsweep._store.local import LocalFiles
from hxsweep._store.root import KEY, MALFORMED, Root

if TYPE_CHECKING:
    import xarray as xr


class DamagedChunkError(RunError, ValueError):
    """A ValueError too, which is what Zarr raises for a bad checksum."""


def open(store: str | os.PathLike[str], partial: bool = False) -> xr.Dataset:
    """Open a stored cube lazily.

    An unfinished cube, or one that has lost chunks, is refused with what is missing. With
    `partial=True` it opens all the same, and the missing chunks read as NaN. A flag that lacks
    chunks then reads as 0, 1 and NaN.
    """
    files = open_files(store)
    root = require_root(files)
    if not partial:
        _require_whole(files, root)
        _require_consistent(files, root)
    import xarray as xr
    from zarr.storage import LocalStore

    # Given a string, Zarr may parse it as a URL and cut a folder's name short at # or ?.
    place = LocalStore(files.root, read_only=True) if isinstance(files, LocalFiles) else files.url
    with _explaining(files, "a coordinate or the metadata"):  # the coordinates are read now
        cube: xr.Dataset = xr.open_zarr(
            place, consolidated=True, zarr_format=3, decode_timedelta=False, chunks=None
        )
    variables = {
        name: _lazy(files, name, cube.variables[name], root.layouts.get(name) if partial else None)
        for name in root.arrays
        if name in cube.variables
    }
    coordinates = {name: variables.pop(name) for name in list(variables) if name in cube.coords}
    whole = xr.Dataset(variables, coordinates, cube.attrs)
    whole.encoding = cube.encoding
    return whole


@contextlib.contextmanager
def _explaining(files: Files, what: str) -> Iterator[None]:
    """Zarr's errors are of many kinds, and have no word on what to do."""
    try:
        yield
    except (*MALFORMED, RuntimeError) as error:
        raise DamagedChunkError(
            f"{what} of {files.url} is damaged ({error}); `hxsweep verify --repair` recomputes it"
        ) from error


class _Chunks:
    """A stored variable for Dask to slice. Where `missing` has a file's flag set, it reads as NaN."""

    def __init__(self, files: Files, name: str, variable: Any, layout: Layout | None) -> None:
        self.files, self.name, self.variable = files, name, variable
        self.shape, self.ndim = variable.shape, variable.ndim
        # `idxmax`, `where` and more of xarray fail on NumPy's variable-length strings.
        self.dtype = np.dtype(object) if variable.dtype.kind == "T" else variable.dtype
        self.missing = None
        if layout and self.dtype.kind != "f" and (missing := absent(files, name, layout)).any():
            self.missing, self.file = missing, list(layout.file.values())
            self.dtype = self.dtype if self.dtype == object else np.dtype(float)

    def __getitem__(self, key: tuple[slice, ...]) -> NDArray[Any]:
        with _explaining(self.files, f"a chunk of {self.name}"):
            values = np.asarray(self.variable[key].values, self.dtype)
        if self.missing is None:
            return values
        spans = zip(key, self.shape, self.file, strict=True)
        gaps = self.missing[np.ix_(*(np.arange(*span.indices(n)) // length for span, n, length in spans))]
        return np.where(gaps, np.nan, values)


def _lazy(files: Files, name: str, variable: xr.Variable, partial: Layout | None) -> xr.Variable:
    import dask.array as da
    import xarray as xr

    chunks = _Chunks(files, name, variable, partial)
    if variable.dims == (name,):
        data = chunks[(slice(None),)]
    else:
        meta = np.empty((0,) * variable.ndim, chunks.dtype)
        lengths = variable.encoding.get("chunks") or -1
        data = da.from_array(
            chunks, lengths, name=f"{name}-{uuid.uuid4().hex}", meta=meta, fancy=False, getitem=_slice
        )
    return xr.Variable(
        variable.dims, data, variable.attrs, variable.encoding if chunks.dtype == variable.dtype else {}
    )


def _slice(chunks: _Chunks, key: tuple[slice, ...], *options: Any) -> NDArray[Any]:
    """Unlike Dask's own, it is never given anything but a chunk's slices."""
    return chunks[key]


def _require_consistent(files: Files, root: Root) -> None:
    """Zarr would believe a wrong label or order of axes. What it has saved itself is the user's."""
    if not root.is_as_written:
        return
    config, results = root.attributes["config"], root.results
    for name, layout in root.layouts.items():
        own = own_copy(files, name)
        if own and not agree(own, root.arrays[name]) and b"\n" not in (files.read(f"{name}/{KEY}") or b""):
            raise DamagedChunkError(
                f"the metadata of {name} in {files.url} is damaged; `hxsweep verify --repair` mends it"
            )
        if name not in results and any(wrong_files(files, config, name, layout)):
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
