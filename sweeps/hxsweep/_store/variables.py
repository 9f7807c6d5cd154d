"""A cube's arrays as xarray variables that explain damage, and never pass a gap off as a value."""

from __future__ import annotations

import contextlib
import uuid
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing
from zarr.storage import LocalStore

from hxsweep._engine.layout import Layout
from hxsweep._store.datasets import usable
from hxsweep._store.interface import Files
from hxsweep._store.inventory import DamagedChunkError, absent
from hxsweep._store.local import LocalFiles
from hxsweep._store.root import MALFORMED, Root


def open_variables(files: Files, root: Root, partial: bool, chunks: dict[str, int] | None) -> xr.Dataset:
    # Given a string, Zarr may parse it as a URL and cut a folder's name short at # or ?.
    place = LocalStore(files.root, read_only=True) if isinstance(files, LocalFiles) else files.url
    with _explaining(files, "a coordinate or the metadata"):  # the coordinates are read now
        stored = xr.open_zarr(place, consolidated=True, zarr_format=3, decode_timedelta=False, chunks=None)
    layouts, variables = root.layouts if partial else {}, {}
    for name in filter(stored.variables.__contains__, root.arrays):
        plain = stored.variables[name]
        array = _Array(files, name, plain, layouts.get(name))
        encoding = plain.encoding if array.dtype == plain.dtype else {}
        variable = xr.Variable(plain.dims, indexing.LazilyIndexedArray(array), plain.attrs, encoding)
        if plain.dims == (name,):
            variable = variable.load()
        elif chunks is not None:
            lengths = plain.encoding.get("preferred_chunks", {}) | chunks
            variable = variable.chunk(
                {dim: lengths.get(dim, -1) for dim in plain.dims}, name=f"{name}-{uuid.uuid4().hex}"
            )
        variables[name] = variable
    coordinates = {name: variables.pop(name) for name in list(variables) if name in stored.coords}
    cube = xr.Dataset(variables, coordinates, stored.attrs)
    cube.encoding = stored.encoding
    return usable(cube)


@contextlib.contextmanager
def _explaining(files: Files, what: str) -> Iterator[None]:
    """Zarr's errors are of many kinds, and have no word on what to do."""
    try:
        yield
    except (*MALFORMED, RuntimeError) as error:
        raise DamagedChunkError(
            f"{what} of {files.url} is damaged ({error}); `hxsweep verify --repair` recomputes it"
        ) from error


class _Array(BackendArray):
    """Given a layout, it reads a missing file as NaN even where Zarr has only False, 0 or "" for it."""

    def __init__(self, files: Files, name: str, variable: xr.Variable, layout: Layout | None) -> None:
        self.files, self.name, self.variable, self.shape = files, name, variable, variable.shape
        # `idxmax`, `where` and more of xarray fail on NumPy's variable-length strings.
        self.dtype = np.dtype(object) if variable.dtype.kind == "T" else variable.dtype
        self.missing = None
        if layout and self.dtype.kind != "f" and (missing := absent(files, name, layout)).any():
            self.missing, self.file = missing, list(layout.file.values())
            self.dtype = self.dtype if self.dtype == object else np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        part = self.variable[key]
        with _explaining(self.files, f"a chunk of {self.name}"):
            values = np.asarray(part.values, self.dtype)
        if self.missing is None:
            return values
        places = [
            np.arange(*at.indices(n)) if isinstance(at, slice) else np.ravel(at)
            for at, n in zip(key, self.shape, strict=True)
        ]
        gaps = self.missing[np.ix_(*map(np.floor_divide, places, self.file))]
        return np.where(np.reshape(gaps, values.shape), np.nan, values)
