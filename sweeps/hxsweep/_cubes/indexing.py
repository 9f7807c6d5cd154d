"""An array that xarray indexes lazily, and whose values are made only when they are read.

All that we use of xarray beyond its guide for backends is here, and only saves time.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing
from xarray.core.indexing import LazilyIndexedArray, VectorizedIndexer

from hxsweep._engine.blocks import Places

_PRIVATE_DATA = "_data"


class Unmade(BackendArray):
    """A subclass says how to make its values in a box, and at scattered points."""

    def __init__(self, sizes: Mapping[str, int], dtype: np.dtype[Any]) -> None:
        self.dims, self.shape, self.dtype = tuple(sizes), tuple(sizes.values()), dtype

    def in_box(self, places: Places) -> NDArray[Any]:
        raise NotImplementedError

    def at_points(self, points: Mapping[str, NDArray[np.intp]]) -> NDArray[Any]:
        raise NotImplementedError

    def places(self, key: Any) -> dict[str, Any]:
        """The positions that an indexer names, counted from the start. One position is a range of one."""
        return dict(zip(self.dims, map(_along, key.tuple, self.shape), strict=True))

    def __getitem__(self, key: Any) -> NDArray[Any]:
        if isinstance(key, VectorizedIndexer) and self.dims:
            return self.at_points(self.places(key))
        return self.in_box(self.places(key))[dropping(key)]

    def __deepcopy__(self, memo: object) -> Unmade:
        return self


class Lazy(LazilyIndexedArray):
    """To pick scattered points, xarray's own method first lists every position on every axis.

    If a release renames that method, its own is used again.
    """

    __slots__ = ()

    def _vindex_get(self, indexer: Any) -> Any:
        scattered: Any = getattr(indexing, "LazilyVectorizedIndexedArray", None)
        if scattered is None:
            return super()._vindex_get(indexer)
        arrays = scattered(self, indexer).key.tuple  # no slices left
        picks, ndim, points = iter(arrays), arrays[0].ndim, []
        for key, along in zip(self.key.tuple, self.array.places(self.key).values(), strict=True):
            pick = np.zeros((1,) * ndim, int) if _is_one(key) else _along(next(picks), len(along))
            points.append(along.start + along.step * pick if isinstance(along, range) else along[pick])
        return scattered(self.array, VectorizedIndexer(tuple(points)))


def lazy_array_of(variable: Any) -> Lazy | None:
    """Ours, if the variable has not been read yet. None too if xarray has moved it from its private place."""
    data = getattr(variable, _PRIVATE_DATA, None)
    while not isinstance(data, Lazy) and hasattr(data, "array"):  # `open_dataset` wraps it twice
        data = cast(Any, data).array
    return data if isinstance(data, Lazy) else None


def dropping(key: Any) -> tuple[Any, ...]:
    """The index that takes from a box the dimensions on which `key` names one position."""
    return (*(0 if _is_one(each) else slice(None) for each in key.tuple), ...)


def _is_one(key: object) -> bool:
    return isinstance(key, int | np.integer)


def _along(key: Any, size: int) -> Any:
    if isinstance(key, slice):
        return range(size)[key]
    if np.size(key) and not -size <= np.min(key) <= np.max(key) < size:
        outside = np.max(key) if np.max(key) >= size else np.min(key)
        raise IndexError(f"index {outside} is out of bounds for an axis of size {size}")
    return range(key % size, key % size + 1) if _is_one(key) else np.where(key < 0, key + size, key)
