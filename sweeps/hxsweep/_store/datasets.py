"""What a cube needs so that xarray's usual calls work on it, whether it is stored or computed."""

from __future__ import annotations

import json
import numbers
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.indexes import PandasIndex


def usable(cube: xr.Dataset) -> xr.Dataset:
    """The same cube, on which `to_netcdf` and `where(..., drop=True)` work as well."""
    cube = cube.copy()
    cube._attrs = _Attributes({key: _storable(value) for key, value in cube.attrs.items()})  # as it is
    for index in cube.xindexes.values():
        if type(index) is PandasIndex:
            _computing_masks(index)
    return cube


class _Json:
    """To Python and to Zarr, the dict or list that it is. To netCDF, which asks NumPy, its JSON text."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(json.dumps(self).encode(), dtype)


@numbers.Number.register  # `to_netcdf` checks the type first, and this is the only open one on its list
class _JsonDict(_Json, dict[str, Any]):
    pass


class _JsonList(_Json, list[Any]):
    pass


class _Flag(int):
    """netCDF has no booleans."""

    def __repr__(self) -> str:
        return repr(bool(self))


class _Attributes(dict[Any, Any]):
    """Gives a flag that is looked up as the very True or False."""

    def __getitem__(self, key: Any) -> Any:
        value = super().__getitem__(key)
        return bool(value) if isinstance(value, _Flag) else value

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


def _storable(value: Any) -> Any:
    if isinstance(value, dict):
        return _JsonDict(value)
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        return _JsonList(value)
    return _Flag(value) if isinstance(value, bool) else value


def _computing_masks(index: Any) -> PandasIndex:
    """xarray refuses to select by a Dask array of booleans, but first shows it to the index.

    This is no subclass, because xarray will not align two types of index, nor call them identical.
    """
    index.isel, index._replace = partial(_isel, index), partial(_replace, index)
    return index


def _isel(index: PandasIndex, indexers: Any) -> PandasIndex | None:
    compute_mask(indexers[index.dim])
    return PandasIndex.isel(index, indexers)


def _replace(old: PandasIndex, *arguments: Any, **keywords: Any) -> PandasIndex:
    return _computing_masks(PandasIndex._replace(old, *arguments, **keywords))


def compute_mask(indexer: object) -> None:
    if isinstance(indexer, xr.Variable) and indexer.dtype == bool:
        indexer.load()
