"""Reads a stored array at chosen places, for the expressions and reductions that use it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._engine.blocks import Places, positions
from hxsweep._engine.layout import Layout, pieces, unravel
from hxsweep._store.chunks import DamagedFileError, FileSlices, file_key, read_chunks
from hxsweep._store.interface import Files
from hxsweep._store.inventory import DamagedChunkError

_CHUNKS_KEPT = 8


class StoredArrays:
    """Holds only the last few chunks that it has read."""

    def __init__(self, files: Files, layouts: Mapping[str, Layout]) -> None:
        self.files, self.layouts, self._chunk = files, layouts, lru_cache(_CHUNKS_KEPT)(self._read)

    def in_box(self, name: str, places: Places) -> NDArray[Any]:
        layout = self.layouts[name]
        at = [positions(places[dim]) for dim in layout.shape]
        numbers = [each // layout.chunk[dim] for dim, each in zip(layout.shape, at, strict=True)]
        distinct = list(map(np.unique, numbers))
        values = np.empty(tuple(map(len, at)), object if layout.dtype == "str" else layout.dtype)
        for place in np.ndindex(*map(len, distinct)):
            index = tuple(int(each[k]) for each, k in zip(distinct, place, strict=True))
            inside = [np.flatnonzero(each == k) for each, k in zip(numbers, index, strict=True)]
            chunk = self._chunk(name, index)
            offsets = [
                each[some] % length for each, some, length in zip(at, inside, chunk.shape, strict=True)
            ]
            values[crossing(inside)] = chunk[crossing(offsets)]
        return values

    def at_points(self, name: str, points: Mapping[str, NDArray[np.intp]]) -> NDArray[Any]:
        layout = self.layouts[name]
        if not layout.shape:
            return self._chunk(name, ())
        at, counts = (
            np.broadcast_arrays(*(points[dim] for dim in layout.shape)),
            pieces(layout.shape, layout.chunk),
        )
        indices, offsets = np.divmod(np.reshape(at, (len(at), -1)), [[layout.chunk[dim]] for dim in counts])
        numbers = np.ravel_multi_index(tuple(indices), tuple(counts.values()))
        order, values = np.argsort(numbers), np.empty(len(numbers), layout.dtype)
        for some in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else ():
            index = tuple(unravel(int(numbers[some[0]]), counts).values())
            values[some] = self._chunk(name, index)[tuple(offsets[:, some])]
        return values.reshape(at[0].shape)

    def _read(self, name: str, index: tuple[int, ...]) -> NDArray[Any]:
        """A chunk, with its dimensions in the cube's order."""
        layout = self.layouts[name]
        start = {dim: at * layout.chunk[dim] for dim, at in zip(layout.shape, index, strict=True)}
        file = {dim: at // layout.file[dim] for dim, at in start.items()}
        key = file_key(name, layout, file)
        try:
            ((_, values),) = read_chunks(layout, file, FileSlices(self.files, key), [start])
        except DamagedFileError:
            raise DamagedChunkError(
                f"{key} in {self.files.url} is missing or damaged; `hxsweep verify --repair` recomputes it"
            ) from None
        return values.transpose([layout.order.index(dim) for dim in layout.shape])


def crossing(places: list[NDArray[np.intp]]) -> Any:
    """The index of every combination of these places. Unbroken runs become slices, which copy faster."""
    runs = [slice(at[0], at[-1] + 1) if len(at) and (np.diff(at) == 1).all() else None for at in places]
    if sum(run is None for run in runs) > 1:
        return np.ix_(*places)
    return (*(at if run is None else run for at, run in zip(places, runs, strict=True)), ...)
