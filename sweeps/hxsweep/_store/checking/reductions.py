"""Checks a few cells of each chunk of a reduction.

A cell may stand for billions of points. A search or a quadrature then confirms its value in a few thousand,
and only a value that they leave in doubt is recomputed in full.
"""

from __future__ import annotations

import bisect
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.axes import Listed, Spaced, all_values
from hxsweep._config.sweep import Sweep
from hxsweep._engine.folding import Folding
from hxsweep._engine.layout import Layout, Lengths, shape_of
from hxsweep._engine.reduction import Reducer
from hxsweep._store.checking.outputs import Mismatch, mismatch
from hxsweep._store.checking.points import (
    MOST_POINTS,
    Output,
    crossed,
    lattice_shape,
    seconds_a_point,
    spread,
)

_Best = tuple[float, dict[str, int]]  # an extreme, and where it is
_DOUBT = 400  # a doubt is worth this many times the effort of a routine check


def is_smooth(sweep: Sweep, name: str) -> bool:
    """Whether a search or a quadrature can stand in for all the points."""
    each = sweep.reductions[name]
    return (
        each.fold in ("least", "greatest", "mean")
        and not (each.where or each.weights or sweep.uses(name) or each.report or sweep.is_given(each.of[0]))
        and sweep.variable(each.of[0]).dtype == "float"
        and all(isinstance(sweep.axes[dim], Listed | Spaced) for dim in each.over)
    )


class ReductionCheck:
    """About `seconds` go into samples, and about `purse` seconds into means that are recomputed in full."""

    def __init__(self, sweep: Sweep, name: str, layout: Layout, seconds: float, purse: float) -> None:
        self.sweep, self.layout, self.reduction = sweep, layout, sweep.reductions[name]
        self.fold, self.over = self.reduction.op.removeprefix("arg"), shape_of(sweep, self.reduction.over)
        self.output = Output(
            sweep, self.reduction.of[0], "float32" if layout.dtype == "float32" else "float64"
        )
        self.depth = math.prod(self.over.values())
        first = {dim: min(layout.chunk[dim], layout.shape[dim]) for dim in layout.order}
        self.cost = seconds_a_point(self.output.at, first | self.over, seconds / 2)
        self.points = min(max(seconds / self.cost / layout.file_count, 64), MOST_POINTS)  # for each file
        self.purse, self.patience = purse, _DOUBT * purse
        self.unconfirmed = 0

    def __call__(self, start: Lengths, chunk: NDArray[Any]) -> Mismatch | None:
        layout = self.layout
        inside = {dim: min(layout.chunk[dim], layout.shape[dim] - start[dim]) for dim in layout.order}
        shallow = self.depth * self.cost < 3e-4 or self.depth <= self.points
        counts = lattice_shape(inside, max(self.points / self.depth, 2 if shallow else 1))
        offsets = {dim: spread(inside[dim], count) for dim, count in counts.items()}
        stored = np.ravel(np.asarray(chunk[np.ix_(*offsets.values())], chunk.dtype))
        cells = {dim: start[dim] + at for dim, at in offsets.items()}
        doubtful = np.flatnonzero(~self._all_close(cells, stored)) if shallow else range(len(stored))
        for number in doubtful[:16]:
            place = np.unravel_index(number, tuple(counts.values()))
            cell = {dim: int(cells[dim][at]) for dim, at in zip(cells, place, strict=True)}
            if found := self._check_cell(cell, stored[number]):
                return found
        return None

    def _all_close(self, cells: dict[str, Any], stored: NDArray[Any]) -> NDArray[np.bool_]:
        values = self.output.at(crossed(cells | {dim: np.arange(n) for dim, n in self.over.items()}))
        rows = values.reshape(len(stored), -1)
        if self.fold == "mean":
            mean, size = _weighted_mean(rows, np.ones(self.depth))
            return self.output.close(stored, mean, self.output.tolerance * size)
        extreme = np.fmin if self.fold == "min" else np.fmax
        best = extreme.reduce(rows, axis=1)
        if (axis := self.reduction.at) is None:
            return self.output.close(stored, best)
        others = tuple(1 + n for n, dim in enumerate(self.over) if dim != axis)
        along = extreme.reduce(rows.reshape(-1, *self.over.values()), axis=others)
        chosen = all_values(self.sweep.axes[axis]) == stored[:, None]
        return self.output.close(extreme.reduce(np.where(chosen, along, np.nan), axis=1), best)

    def _check_cell(self, cell: dict[str, int], stored: Any) -> Mismatch | None:
        if self.fold == "mean":
            return self._check_mean(cell, stored)
        if self.reduction.at:
            return None if self._is_winner(cell, self.reduction.at, stored) else Mismatch()
        best = self._search(cell, {})
        if not self._ties(stored, best) and not self._beats(best[0], stored):
            best = self._full_search(cell, {}) or (stored, {})
        return None if self._ties(stored, best) else mismatch(np.array(stored), np.array(best[0]))

    def _is_winner(self, cell: dict[str, int], axis: str, stored: Any) -> bool:
        """Any of the points that are equal within the accuracy may win."""
        best = self._search(cell, {})
        if stored == "" or stored != stored:
            return math.isnan(best[0])
        if (place := self._place_on(axis, stored)) is None:
            return False
        if best[1][axis] == place and not math.isnan(best[0]):
            return True
        ours: _Best | None = self._search(cell, {axis: place})
        for exact in (False, True):
            ours = self._full_search(cell, {axis: place}) if exact else ours
            if ours is None or (self._ties(ours[0], best) and not math.isnan(best[0])):
                return True
            if self._beats(ours[0], best[0]):  # so the search had missed the best point
                best = self._full_search(cell, {}) or ours
                if self._ties(ours[0], best):
                    return True
        return False

    def _place_on(self, name: str, value: Any) -> int | None:
        axis = self.sweep.axes[name]
        if not isinstance(axis, Spaced):
            return next(map(int, np.flatnonzero(all_values(axis) == value)), None)
        sign = math.copysign(1, axis.stop - axis.start)
        place = bisect.bisect_left(
            range(len(axis) - 1), sign * value, key=lambda at: sign * axis.take(np.array(at))
        )
        return place if axis.take(np.array(place)) == value else None

    def _beats(self, value: float, other: float) -> bool:
        return not (math.isnan(value) or (value >= other if self.fold == "min" else value <= other))

    def _ties(self, value: Any, best: _Best) -> bool:
        return bool(self.output.close(value, best[0]) or self.output.agrees(value, best[1]).all())

    def _search(self, cell: dict[str, int], held: dict[str, int]) -> _Best:
        """Ever finer lattices around the best point so far. It finds the extreme of a smooth output."""
        ranges = {dim: (held.get(dim, 0), held.get(dim, length - 1)) for dim, length in self.over.items()}
        while True:
            shape = {dim: high - low + 1 for dim, (low, high) in ranges.items()}
            counts = lattice_shape(shape, min(self.points, 4096))
            counts = {dim: min(shape[dim], max(count, 6)) for dim, count in counts.items()}
            counts |= {dim: shape[dim] for dim in shape if self.sweep.variable(dim).is_text}  # in no order
            if math.prod(counts.values()) > 8 * MOST_POINTS:
                counts = {dim: min(count, 4) for dim, count in counts.items()}
            nodes = {dim: _nodes(*ranges[dim], count) for dim, count in counts.items()}
            values = self.output.at(cell | crossed(nodes))
            best = (np.fmin if self.fold == "min" else np.fmax).reduce(values, axis=None)
            place = dict(zip(nodes, np.unravel_index(np.argmax(values == best), values.shape), strict=True))
            if counts == shape or np.isnan(best):
                return float(best), cell | {dim: int(nodes[dim][at]) for dim, at in place.items()}
            ranges = {dim: _between_neighbours(nodes[dim], at) for dim, at in place.items()}

    def _full_search(self, cell: dict[str, int], held: dict[str, int]) -> _Best | None:
        over = {dim: length for dim, length in self.over.items() if dim not in held}
        if math.prod(over.values()) <= min(self.points, 4096):
            return self._search(cell, held)
        if (pair := self._in_full(cell | held, over)) is None:
            return None
        place = np.unravel_index(int(np.nan_to_num(pair[1])), tuple(over.values()))
        return float(pair[0]), cell | held | dict(zip(over, map(int, place), strict=True))

    def _in_full(self, cell: dict[str, int], over: Lengths) -> NDArray[np.float64] | None:
        if math.prod(over.values()) * self.cost > self.patience:
            self.unconfirmed += 1
            return None
        entry = replace(self.reduction, op=self.fold, over=tuple(over), report=())
        reducer = Reducer(replace(self.sweep, reduce={entry.name: entry}), entry.name)
        box = {dim: range(at, at + 1) for dim, at in cell.items()}
        return Folding(reducer, [entry.operation.fold]).whole(box).states[entry.operation.fold].ravel()

    def _quadrature(self, cell: dict[str, int], points: float) -> tuple[Any, Any]:
        counts = lattice_shape(self.over, points)
        nodes = {dim: _nodes(0, self.over[dim] - 1, count) for dim, count in counts.items()}
        weights = np.ones(())
        for dim, at in nodes.items():  # each node stands for the points that are nearest to it
            edges = np.concatenate([[-0.5], (at[1:] + at[:-1]) / 2, [self.over[dim] - 0.5]])
            weights = np.multiply.outer(weights, np.diff(edges))
        return _weighted_mean(self.output.at(cell | crossed(nodes)).ravel(), weights.ravel())

    def _check_mean(self, cell: dict[str, int], stored: Any) -> Mismatch | None:
        mean, size = self._quadrature(cell, self.points)
        slack, price = self.output.tolerance * size, self.depth * self.cost
        if self.depth > self.points:
            if price > self.purse:
                coarse = [self._quadrature(cell, self.points / n ** len(self.over))[0] for n in (1.4, 2)]
                with np.errstate(invalid="ignore"):
                    error = np.nan_to_num(np.abs(np.array(coarse) - mean).max())
                if self.output.close(stored, mean, slack + 2 * error):
                    return None
            if (pair := self._in_full(cell, self.over)) is None:
                return None
            with np.errstate(invalid="ignore"):
                mean = pair[0] / pair[1]
        if not self.output.close(stored, mean, slack):
            return mismatch(np.array(stored), np.array(mean))
        self.purse -= price  # only a right value is paid for, so a slight error is followed to its end
        return None

    def check_part(
        self, reducer: Reducer, start: Lengths, part: int, pair: NDArray[np.float64]
    ) -> Mismatch | None:
        """An extreme says where it lies. A sum is a whole unit of work, so only the first is recomputed."""
        output, cell = Output(self.sweep, self.reduction.of[0]), dict(start)
        first, second = pair.reshape(2, -1)[:, 0]
        if self.fold != "mean":
            if np.isnan(first):
                return None
            place = dict(
                zip(self.over, np.unravel_index(int(second), tuple(self.over.values())), strict=True)
            )
            return None if output.agrees(first, cell | place).all() else Mismatch(slight=True)
        if self.purse <= 0 or self.depth / reducer.parts * self.cost > self.patience / 20:
            return None
        ours = Folding(reducer, ["mean"]).compute(reducer.box(start, dict.fromkeys(start, 1)), part)
        assert ours is not None
        total, count = ours.states["mean"].ravel()
        self.purse = 0 if count else self.purse
        slack = output.tolerance * count * self._quadrature(cell, self.points)[1]
        return None if count == second and output.close(first, total, slack) else Mismatch(slight=True)


def _nodes(low: int, high: int, count: int) -> NDArray[np.intp]:
    return np.linspace(low, high, max(count, min(2, high - low + 1))).round().astype(np.intp)


def _between_neighbours(nodes: NDArray[np.intp], at: Any) -> tuple[int, int]:
    return int(nodes[at - 1] + 1 if at else nodes[0]), int(
        nodes[at + 1] - 1 if at + 1 < len(nodes) else nodes[at]
    )


def _weighted_mean(values: NDArray[np.float64], weights: NDArray[np.float64]) -> tuple[Any, Any]:
    """Along the last axis and without the NaNs: of the values, and of their sizes."""
    known = ~np.isnan(values)
    with np.errstate(all="ignore"):
        terms, total = np.where(known, values * weights, 0), (known * weights).sum(axis=-1)
        return terms.sum(axis=-1) / total, np.nan_to_num(np.abs(terms).sum(axis=-1) / total, posinf=0)
