"""Checks the chunks of an output against a lattice of recomputed points, a few in every chunk."""

from __future__ import annotations

import math
import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.sweep import Sweep
from hxsweep._engine.layout import Layout, Lengths, pieces
from hxsweep._store.checking.points import MOST_POINTS, Output, crossed, lattice_shape, spread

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


class OutputCheck:
    """The lattice is as dense as about `seconds` allow for the whole array: a small one is recomputed whole.

    With `ahead`, the points of many files are computed at a time, in the order of the files.
    """

    def __init__(self, sweep: Sweep, name: str, layout: Layout, seconds: float, ahead: bool) -> None:
        self.output, self.layout = Output(sweep, name, layout.dtype), layout
        self.chunks = pieces(layout.shape, layout.chunk)
        first = {dim: min(layout.chunk[dim], layout.shape[dim]) for dim in layout.order}
        affordable = (seconds + 5e-11 * layout.bytes) / self.output.seconds_a_point(first, seconds / 2)
        points = min(affordable, max(MOST_POINTS, layout.points / 256)) / math.prod(self.chunks.values())
        self.counts = lattice_shape(first, max(points, 32 if layout.dtype == "bool" else 4))
        self.box = dict.fromkeys(layout.order, 1)  # in chunks
        for dim in reversed(list(layout.shape) if ahead else []):
            room = MOST_POINTS // (math.prod(self.counts.values()) * math.prod(self.box.values()))
            self.box[dim] = max(1, min(room, self.chunks[dim]))
        self.lock, self.lattice = threading.Lock(), lru_cache(maxsize=256)(self._lattice)

    def _offsets(self, dim: str, chunk: int) -> NDArray[np.intp]:
        length = self.layout.chunk[dim]
        return _spread(min(length, self.layout.shape[dim] - chunk * length), self.counts[dim])

    def _lattice(self, box: tuple[int, ...]) -> NDArray[Any]:
        places = {}
        for (dim, count), number in zip(self.box.items(), box, strict=True):
            chunks = range(number * count, min((number + 1) * count, self.chunks[dim]))
            places[dim] = np.concatenate([n * self.layout.chunk[dim] + self._offsets(dim, n) for n in chunks])
        return self.output.as_stored(self.output.at(crossed(places)))

    def __call__(self, start: Lengths, chunk: NDArray[Any]) -> Mismatch | None:
        stored, box, offsets = chunk, [], []
        part: Any = []
        for axis, (dim, count) in enumerate(self.counts.items()):
            number = start[dim] // self.layout.chunk[dim]
            offsets.append(self._offsets(dim, number))
            stored = stored.take(offsets[-1], axis)
            outer, inner = divmod(number, self.box[dim])
            box.append(outer)
            part.append(slice(inner * count, (inner + 1) * count))
        with self.lock:
            values = self.lattice(tuple(box))[tuple(part)]
        if stored.tobytes() == values.tobytes():
            return None
        wrong = np.flatnonzero(~self.output.close(stored, values))
        stored, values = stored.ravel(), values.ravel()
        # One point first: it usually settles the matter, and a second look may be costly.
        for some in (wrong[:1], wrong[1:][spread(len(wrong[1:]), min(len(wrong[1:]), 256))]):
            if len(some):
                places = np.unravel_index(some, tuple(self.counts.values()) or (1,))
                points = {dim: start[dim] + offsets[n][places[n]] for n, dim in enumerate(self.counts)}
                if not self.output.agrees(stored[some], points).all():
                    return mismatch(stored[wrong], values[wrong])
        return None
