"""The index of a range axis that is too long to list: 1e8 values would take seconds and 800 MB."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.core.indexing import IndexSelResult
from xarray.indexes import Index, PandasIndex

from hxsweep._config.axes import Spaced
from hxsweep._cubes.indexing import Lazy, Unmade
from hxsweep._engine.blocks import Places, positions
from hxsweep._store.datasets import compute_mask

MOST_LISTED = 2_000_000


@dataclass(frozen=True, repr=False)
class LongIndex(Index):
    """Some evenly spaced places on an axis. A selection that is short enough gets an ordinary index."""

    axis: Spaced
    places: range
    dtype: np.dtype[Any]
    name: Hashable
    dim: Hashable

    def __repr__(self) -> str:
        first, last = self.take(np.array([0, len(self.places) - 1]))
        return f"LongIndex({len(self.places):,} values from {first:g} to {last:g})"

    def take(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return np.asarray(self.axis.take(self.places.start + self.places.step * indices), self.dtype)

    def create_variables(self, variables: Mapping[Any, xr.Variable] | None = None) -> dict[Any, xr.Variable]:
        attributes = variables[self.name].attrs if variables and self.name in variables else None
        encoding = {"preferred_chunks": {self.dim: MOST_LISTED}}
        return {self.name: xr.Variable((self.dim,), Lazy(_Values(self)), attributes, encoding)}

    def to_pandas_index(self) -> pd.Index:
        return self._listed(np.arange(len(self.places))).index

    def isel(self, indexers: Mapping[Any, Any]) -> Any:
        indexer = indexers[self.dim]
        compute_mask(indexer)
        if isinstance(indexer, slice):
            if len(self.places[indexer]) > MOST_LISTED:
                return replace(self, places=self.places[indexer])
            return self._listed(positions(range(len(self.places))[indexer]))
        if np.ndim(indexer) != 1 or getattr(indexer, "dims", (self.dim,)) != (self.dim,):
            return None
        chosen = xr.Variable((self.dim,), Lazy(_Values(self)))[indexer]
        return PandasIndex(pd.Index(chosen.values, name=self.name), self.dim)

    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> IndexSelResult:
        """pandas chooses among the neighbours of what is asked for, so its rules and errors hold."""
        (label,) = labels.values()
        is_slice = isinstance(label, slice)
        if not is_slice and np.asarray(label).dtype == bool:
            return IndexSelResult({self.dim: label})
        wanted = [end for end in (label.start, label.stop) if end is not None] if is_slice else label
        near = self._neighbours(np.asarray(wanted, float).ravel())
        if not is_slice:
            found = self._listed(near).sel(labels, method, tolerance).dim_indexers[self.dim]
            if isinstance(found, xr.Variable | xr.DataArray):
                return IndexSelResult({self.dim: found.copy(data=near[found.values])})
            return IndexSelResult({self.dim: near[found]})
        if (label.step or 1) < 0:
            inside = self._between(near, label.stop, label.start, method, tolerance)[:: label.step]
        else:
            inside = self._between(near, label.start, label.stop, method, tolerance)[:: label.step]
        stop = inside.stop if inside.stop >= 0 else None
        return IndexSelResult({self.dim: slice(inside.start, stop, inside.step) if inside else slice(0)})

    def equals(self, other: Index, *, exclude: Any = None) -> bool:
        return self == other

    def rename(self, name_dict: Mapping[Any, Hashable], dims_dict: Mapping[Any, Hashable]) -> LongIndex:
        return replace(self, name=name_dict.get(self.name, self.name), dim=dims_dict.get(self.dim, self.dim))

    def _copy(self, deep: bool = True, memo: object = None) -> LongIndex:
        return replace(self)

    def _listed(self, indices: NDArray[np.intp]) -> PandasIndex:
        return PandasIndex(pd.Index(self.take(indices), name=self.name), self.dim)

    def _between(self, near: NDArray[np.intp], first: Any, last: Any, *options: Any) -> range:
        found = self._listed(near).sel({self.name: slice(first, last)}, *options)
        inside = near[found.dim_indexers[self.dim]]
        return range(inside[0], inside[-1] + 1) if inside.size else range(0)

    def _neighbours(self, values: NDArray[Any]) -> NDArray[np.intp]:
        """The ends, and the positions on each side of each value, by bisection."""
        ends = np.array([0, len(self.places) - 1])
        sign = np.sign(np.diff(self.take(ends)))
        low, high = np.full(values.shape, ends[0]), np.full(values.shape, ends[1])
        for _ in range(len(self.places).bit_length()):
            middle = (low + high) // 2
            before = sign * self.take(middle) < sign * values
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return np.unique(np.concatenate([ends, low, high, np.minimum(high + 1, ends[1])]))


class _Values(Unmade):
    def __init__(self, index: LongIndex) -> None:
        super().__init__({"axis": len(index.places)}, index.dtype)
        self.index = index

    def in_box(self, places: Places) -> NDArray[Any]:
        return self.index.take(positions(places["axis"]))

    def at_points(self, points: Mapping[str, NDArray[np.intp]]) -> NDArray[Any]:
        return self.index.take(points["axis"])
