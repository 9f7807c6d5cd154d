"""Checks the chunks of an output against a lattice of recomputed points, a few in every chunk."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.sweep import Sweep
from hxsweep._engine.layout import Layout, Lengths, pieces
from hxsweep._engine.places import values_at
from hxsweep._store.checking.points import (
    MOST_POINTS,
    Output,
    Places,
    crossed,
    lattice_shape,
    seconds_a_point,
    spread,
)

_BATCH = 2048
_spread = lru_cache(maxsize=256)(spread)


class Mismatch(NamedTuple):
    """How a chunk differs from today's values, which hints at why."""

    slight: bool = False  # too small to be another place's values
    withdrawn: bool = False  # the only changes are numbers that have become NaN, and flags that have fallen


def mismatch(stored: NDArray[Any], values: NDArray[Any]) -> Mismatch:
    """Of the points that are wrong."""
    if stored.dtype == bool:
        return Mismatch(withdrawn=bool(stored.all()))
    return Mismatch(bool(np.allclose(stored, values, rtol=1e-3, atol=0)), bool(np.isnan(values).all()))


class Lattice:
    """Today's values of outputs that are cut alike, as densely as about `seconds` allow for all their chunks.

    With `ahead`, the points of many chunks are computed at a time, in the order of the files.
    """

    def __init__(
        self, sweep: Sweep, names: Sequence[str], layout: Layout, seconds: float, ahead: bool
    ) -> None:
        self.sweep, self.names, self.layout = sweep, names, layout
        self.chunks = pieces(layout.shape, layout.chunk)
        first = {dim: min(layout.chunk[dim], layout.shape[dim]) for dim in layout.order}
        affordable = (seconds + 4e-10 * layout.points) / seconds_a_point(self._values, first, seconds / 2)
        points = min(affordable, max(MOST_POINTS, layout.points / 256)) / math.prod(self.chunks.values())
        flags = any(sweep.variable(name).dtype == "bool" for name in names)  # a flag tells less than a number
        self.counts = lattice_shape(first, max(points, 32 if flags else 4))
        self.box = dict.fromkeys(layout.order, 1)  # in chunks
        for dim in reversed(list(layout.shape) if ahead else []):
            room = MOST_POINTS // (math.prod(self.counts.values()) * math.prod(self.box.values()))
            self.box[dim] = max(1, min(room, self.chunks[dim]))
        self.lock, self._box = threading.Lock(), lru_cache(maxsize=128)(self._compute_box)

    def _values(self, places: Places) -> dict[str, NDArray[np.float64]]:
        """As a list of points in small batches, so that lattices of every shape share one compiled loop."""
        shape = np.broadcast_shapes(*map(np.shape, places.values()))
        flat = {dim: np.broadcast_to(at, shape).ravel() for dim, at in places.items()}
        batches = [
            values_at(self.sweep, self.names, {dim: at[first : first + _BATCH] for dim, at in flat.items()})
            for first in range(0, math.prod(shape), _BATCH)
        ]
        return {name: np.hstack([batch[name] for batch in batches]).reshape(shape) for name in self.names}

    def _offsets(self, dim: str, chunk: int) -> NDArray[np.intp]:
        length = self.layout.chunk[dim]
        return _spread(min(length, self.layout.shape[dim] - chunk * length), self.counts[dim])

    def _compute_box(self, box: tuple[int, ...]) -> dict[str, NDArray[np.float64]]:
        places = {}
        for (dim, count), number in zip(self.box.items(), box, strict=True):
            chunks = range(number * count, min((number + 1) * count, self.chunks[dim]))
            places[dim] = np.concatenate([n * self.layout.chunk[dim] + self._offsets(dim, n) for n in chunks])
        return self._values(crossed(places))

    def in_chunk(self, name: str, start: Lengths) -> tuple[dict[str, NDArray[np.intp]], NDArray[np.float64]]:
        """The offsets along each axis, and an output's values where they cross."""
        offsets, box, part = {}, [], []
        for dim, count in self.counts.items():
            number = start[dim] // self.layout.chunk[dim]
            offsets[dim] = self._offsets(dim, number)
            outer, inner = divmod(number, self.box[dim])
            box.append(outer)
            part.append(slice(inner * count, (inner + 1) * count))
        with self.lock:
            return offsets, self._box(tuple(box))[name][tuple(part)]


class OutputCheck:
    def __init__(self, lattice: Lattice, name: str, dtype: str) -> None:
        self.lattice, self.output = lattice, Output(lattice.sweep, name, dtype)

    def __call__(self, start: Lengths, stored: NDArray[Any]) -> Mismatch | None:
        offsets, values = self.lattice.in_chunk(self.output.name, start)
        for axis, at in enumerate(offsets.values()):
            stored = stored.take(at, axis)
        shape, stored, values = stored.shape, stored.ravel(), self.output.as_stored(values).ravel()
        if stored.tobytes() == values.tobytes():
            return None
        wrong = np.flatnonzero(~self.output.close(stored, values))
        # One point first: it usually settles the matter, and a second look may be costly.
        for some in (wrong[:1], wrong[1:][spread(len(wrong[1:]), min(len(wrong[1:]), 256))]):
            if len(some):
                places = np.unravel_index(some, shape or 1)
                points = {
                    dim: start[dim] + at[places[axis]] for axis, (dim, at) in enumerate(offsets.items())
                }
                if not self.output.agrees(stored[some], points).all():
                    return mismatch(stored[wrong], values[wrong])
        return None
