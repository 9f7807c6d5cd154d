"""Pareto fronts. A point is a column: its flat index in the grid, a mark, and objectives to make small.

Of points with equal objectives, the first in the grid's order stands for all.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hxsweep._config.reductions import MOST_ON_A_FRONT
from hxsweep._engine.kernels import Array, look_up, variable
from hxsweep._messages.errors import InputError

INDEX, MARK, OBJECTIVES = 0, 1, slice(2, None)
_CELLS = 2**15
_BATCH = 256
_FEW = 4096
_MOST_COMPARED = 25_000  # each with each
_ADVICE = "narrow it with `where`, or take a coarser grid"


class Sieve:
    """Rejects, with one look into a table, nearly all points that a known front dominates, and no others.

    All objectives but the last are binned. A cell holds the least last objective of the known points that
    are in a lower bin of each.
    """

    def __init__(self, objectives: int) -> None:
        self.bins = max(int(_CELLS ** (1 / (objectives - 1))), 3)
        self.table = np.full((self.bins,) * (objectives - 1), np.nan)
        self.low, self.scale = np.zeros((2, objectives - 1))

    def fit(self, front: Array) -> None:
        front = front[OBJECTIVES][:, np.isfinite(front[OBJECTIVES][:-1]).all(axis=0)]
        self.table[...] = np.nan
        if not front.size:
            return
        with np.errstate(all="ignore"):
            self.low[:] = front[:-1].min(axis=1)
            self.scale[:] = np.clip((self.bins - 2) / np.ptp(front[:-1], axis=1), 1e-300, 1e300)
            above = [np.minimum(each + 1, self.bins) for each in self._bins(front, self.low, self.scale)]
        cells = np.array(above, np.intp)
        inside = (cells < self.bins).all(axis=0)
        np.fmin.at(self.table, tuple(cells[:, inside]), front[-1, inside])
        for axis in range(self.table.ndim):
            np.fmin.accumulate(self.table, axis, out=self.table)

    def _bins(self, values: Any, low: Any, scale: Any) -> list[Any]:
        """The same operations on arrays and in the graph. Each is monotonic, which makes the sieve exact."""
        places = [(values[k] - low[k]) * scale[k] for k in range(self.table.ndim)]
        places = [np.where(each > 0, each, 0.0) for each in places]
        return [np.floor(np.where(each < self.bins - 1, each, self.bins - 1.0)) for each in places]

    def rejects(self, values: Array) -> Any:
        with np.errstate(all="ignore"):
            return (
                values[-1] >= self.table[tuple(np.array(self._bins(values, self.low, self.scale), np.intp))]
            )

    def traced(self, values: Sequence[Any]) -> Any:
        """`rejects`, from the `inputs`."""
        low, scale = ([variable(f"<{word} {k}>") for k in range(len(self.low))] for word in ("low", "scale"))
        cell, *others = self._bins(values, low, scale)
        for each in others:
            cell = cell * self.bins + each
        return values[-1] >= look_up("<sieve>", cell)

    def inputs(self, ndim: int) -> dict[str, Array]:
        single = {"<sieve>": np.array([float(self.table.ctypes.data)])}
        for k in range(len(self.low)):
            single |= {f"<low {k}>": self.low[k : k + 1], f"<scale {k}>": self.scale[k : k + 1]}
        return {name: each.reshape((1,) * ndim) for name, each in single.items()}


def front_of(points: Array) -> Array:
    """The points that no other dominates, in rising order of their objectives. A mark survives a repeat."""
    if points.shape[1] > _FEW:
        sieve = Sieve(len(points[OBJECTIVES]))
        sieve.fit(front_of(points[:, ::7]))
        points = points[:, ~sieve.rejects(points[OBJECTIVES])]
    points = points[:, np.lexsort([-points[MARK], points[INDEX], *points[OBJECTIVES][::-1]])]
    if len(points[OBJECTIVES]) == 2:
        kept = np.ones(points.shape[1], bool)
        kept[1:] = points[-1, 1:] < np.minimum.accumulate(points[-1, :-1])
        return points[:, kept]
    if len(points[OBJECTIVES]) == 3:
        return points[:, ~_follows_a_better(points[-2], points[-1])]
    found = [points[:, :0]]
    while (
        points.size
    ):  # in this order only an earlier point can dominate, and its first objective is no worse
        batch, points = points[:, :_BATCH], points[:, _BATCH:]
        found.append(batch[:, ~np.triu(_covers(batch, batch), 1).any(axis=0)])
        if sum(each.shape[1] for each in found) > _MOST_COMPARED:
            raise InputError(
                f"reduce: a front of four objectives or more is past the limit of {_MOST_COMPARED:,} "
                f"points; {_ADVICE}"
            )
        pieces = np.array_split(points, points.shape[1] // _FEW + 1, axis=1)
        points = points[:, np.hstack([~_covers(found[-1], each).any(axis=0) for each in pieces])]
    return np.hstack(found)


def _follows_a_better(y: Array, z: Array) -> Any:
    """Whether an earlier point is no worse in both, in n log n.

    The list is halved again and again. Each stretch is walked in rising y, with the least z so far of its
    first half set against the points of its second. An offset a stretch lets one running minimum serve all.
    """
    count, ranks = len(y), np.unique(z, return_inverse=True)[1]
    order, beaten = np.argsort(y, kind="stable"), np.zeros(len(y), bool)
    for level in reversed(range(count.bit_length())):
        second, offsets = (order >> level & 1).astype(bool), (order >> level + 1) * (count + 1)
        own = ranks[order] - offsets
        least = np.minimum.accumulate(np.where(second, count - offsets, own))
        beaten[order[second & (least <= own)]] = True
        order = np.concatenate([order[~second], order[second]])
        order = order[np.argsort(order >> level, kind="stable")]  # a merge of two runs
    return beaten


def _covers(some: Array, others: Array) -> Any:
    covers = some[3, :, None] <= others[3]
    for row in range(4, len(some)):
        covers &= some[row, :, None] <= others[row]
    return covers


def too_long(name: str, room: int) -> InputError:
    return InputError(
        f"reduce.{name}: a front has more than {room:,} points, which is the limit here; {_ADVICE}"
    )


class Search:
    """One front, from points that are offered in batches. Those since the last `take_new` are marked."""

    def __init__(self, name: str, objectives: int) -> None:
        self.name, self.sieve = name, Sieve(objectives)
        self.clear()

    def clear(self) -> None:
        self.sieve.table[...] = np.nan
        self.known, self._waiting = np.empty((3 + self.sieve.table.ndim, 0)), list[Array]()

    def offer(self, indices: Any, values: Sequence[Array]) -> None:
        self._waiting.append(np.array([indices, np.ones(len(indices)), *values]))
        if sum(each.shape[1] for each in self._waiting) > max(self.known.shape[1], _FEW):
            self._sift()
            self.sieve.fit(self.known)

    def take_new(self, more_to_come: bool) -> Array:
        """What is left of the points since the last time."""
        self._sift()
        if more_to_come:
            self.sieve.fit(self.known)
        new = self.known[:, self.known[MARK] == 1]
        self.known[MARK] = 0
        return new

    def _sift(self) -> None:
        self.known, self._waiting = front_of(np.hstack([self.known, *self._waiting])), []
        if self.known.shape[1] > 8 * MOST_ON_A_FRONT:  # later points may yet shorten it, but memory is finite
            raise too_long(self.name, MOST_ON_A_FRONT)
