"""Reduces an output over some axes block by block, without ever holding it whole."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxkernels._compiler.ufuncs import as_ufunc
from hxkernels._graph import Array
from hxsweep._config.sweep import Reduction, Sweep
from hxsweep._engine import layout
from hxsweep._engine.blocks import Blocks, count_nans, forget_reasons, has_nans
from hxsweep._engine.layout import BLOCK_POINTS, Layout, Lengths, corners, cut


def keep_least(best: Any, best_index: Any, value: Any, index: Any) -> Any:
    wins = (value < best) | ((value == best) & (index < best_index)) | (best != best)
    return np.where(wins, value, best), np.where(wins, index, best_index)


def keep_greatest(best: Any, best_index: Any, value: Any, index: Any) -> Any:
    least, least_index = keep_least(-best, best_index, -value, index)
    return -least, least_index


def keep_sum(total: Any, count: Any, value: Any, weight: Any) -> Any:
    """Add a `value` that is the sum of `weight` points. A NaN that stands for one point is skipped."""
    skipped = (value != value) & (weight <= 1.0)
    return np.where(skipped, total, total + value), np.where(skipped, count, count + weight)


_FOLDS = {"min": keep_least, "max": keep_greatest, "mean": keep_sum}
_BLOCK_POINTS = 4 * BLOCK_POINTS  # these blocks are never stored, and larger ones spend less time in Python
_SHORT = 64  # fewer reduced points than this in a block are folded as rows, not along the last axis


def fold_of(reduction: Reduction) -> str:
    return reduction.op.removeprefix("arg")


@dataclass
class Partial:
    """For each fold, a pair of arrays: the extreme and its flat index, or the sum and its count."""

    pairs: dict[str, Array]
    nans: Counter[str] = field(default_factory=Counter)

    @classmethod
    def empty(cls, folds: Iterable[str], shape: tuple[int, ...]) -> Partial:
        return cls({fold: np.full((2, *shape), 0.0 if fold == "mean" else np.nan) for fold in folds})

    def add(self, fold: str, value: Any, second: Any) -> None:
        first_half, second_half = self.pairs[fold][0, ...], self.pairs[fold][1, ...]
        as_ufunc(_FOLDS[fold])(first_half, second_half, value, second, out=(first_half, second_half))

    @classmethod
    def merged(cls, parts: list[Partial]) -> Partial:
        whole = cls.empty(parts[0].pairs, next(iter(parts[0].pairs.values())).shape[1:])
        for part in parts:
            whole.nans += part.nans
            for fold, pair in part.pairs.items():
                whole.add(fold, *pair)
        return whole


class Reducer:
    """The reductions of one output over one set of axes.

    The blocks follow from the grid alone, so a mean adds in the same order and has the same bits
    however it is run. Where little is kept, the reduced axes are shared out in `parts`.
    """

    def __init__(self, sweep: Sweep, of: str, over: tuple[str, ...], chunk: Lengths | None = None) -> None:
        self.sweep, self.of = sweep, of
        self.reduced = layout.shape_of(sweep, over)
        self.kept = layout.shape_of(sweep, [dim for dim in sweep.dims(of) if dim not in over])
        self.order = layout.memory_order(sweep, list(self.kept))
        held, depth = layout.one_label_each(sweep), math.prod(self.reduced.values())
        # Points in a unit of work. Units grow in size as they grow in number, as files do.
        work = min(max(500 * math.isqrt(depth * math.prod(self.kept.values())), 2**22), 2**28)
        self.chunk = chunk or cut(self.kept, self.order, min(work / depth, _BLOCK_POINTS), held)

        self._by_rows = math.prod(n for dim, n in self.reduced.items() if dim not in held) < _SHORT
        dims = [*over, *self.order] if self._by_rows else [*self.order, *over]
        region = {**self.chunk, **self.reduced}
        self.block = cut({dim: region[dim] for dim in dims}, dims, _BLOCK_POINTS, held)
        self._blocks = layout.pieces(self.reduced, self.block)
        self.parts = min(-(-depth // work), math.prod(self._blocks.values()))

    def layout(self, name: str) -> Layout:
        dtype = layout.dtype_of(self.sweep, name)
        return Layout(self.kept, self.chunk, self.chunk, self.order, dtype, self.sweep.compression)

    def compute(
        self,
        blocks: Blocks,
        start: Lengths,
        part: int,
        folds: Collection[str],
        stopped: Callable[[], bool] = lambda: False,
    ) -> Partial:
        """One part of the chunk at `start`, with the dimensions in memory order. Unfinished if `stopped`."""
        whole = Partial.empty(folds, tuple(self.chunk[dim] for dim in self.order))
        count = math.prod(self._blocks.values())
        shape = {dim: min(self.kept[dim], start[dim] + self.chunk[dim]) for dim in self.order}
        for corner in corners(start, {dim: self.chunk[dim] for dim in self.order}, self.block, shape):
            lengths = {dim: min(self.block[dim], shape[dim] - corner[dim]) for dim in self.order}
            running = Partial.empty(folds, (math.prod(lengths.values()),))
            for number in range(count * part // self.parts, count * (part + 1) // self.parts):
                if stopped():
                    return whole
                offsets = {d: i * self.block[d] for d, i in layout.unravel(number, self._blocks).items()}
                sizes = lengths | {d: min(self.block[d], n - offsets[d]) for d, n in self.reduced.items()}
                values = blocks.compute(corner | offsets, (self.of,))[self.of]
                self._fold(running, values[tuple(slice(sizes[dim]) for dim in self.block)], offsets, sizes)
            place = [slice(corner[d] - start[d], corner[d] - start[d] + n) for d, n in lengths.items()]
            for fold, pair in running.pairs.items():
                whole.pairs[fold][:, *place] = pair.reshape(2, *lengths.values())
            whole.nans += running.nans
        return whole

    def _fold(self, running: Partial, values: Array, offsets: Lengths, sizes: Lengths) -> None:
        shape = [sizes[dim] for dim in self.reduced]
        depth = math.prod(shape)

        def flat_index(local: NDArray[np.intp]) -> Array:
            moved = map(np.add, np.unravel_index(local, shape), offsets.values())
            return np.asarray(np.ravel_multi_index(tuple(moved), tuple(self.reduced.values())), float)

        if self._by_rows:
            gaps = has_nans(values)
            for row, index in zip(values.reshape(depth, -1), flat_index(np.arange(depth)), strict=True):
                for fold in running.pairs:
                    running.add(fold, row, 1.0 if fold == "mean" else index)
        else:
            rows, gaps = values.reshape(-1, depth), False
            for fold in running.pairs:
                if fold == "mean":
                    totals, counts, gaps = _sums(rows)
                    running.add(fold, totals, counts)
                else:
                    extremes, places, gaps = _first_extremes(rows, fold)
                    running.add(fold, extremes, flat_index(places))
        if gaps:
            running.nans += count_nans(values)

    def finish(self, partial: Partial, reduction: Reduction) -> NDArray[Any]:
        """The stored values. Where no point had an answer they are NaN, or an empty label."""
        first, second = partial.pairs[fold_of(reduction)].reshape(2, -1)
        if reduction.axis is None:
            with np.errstate(invalid="ignore"):
                values = first / second if reduction.op == "mean" else first.copy()
            forget_reasons(values)
        else:
            none = np.isnan(first)
            places = np.unravel_index(np.where(none, 0, second).astype(np.intp), tuple(self.reduced.values()))
            values = self.sweep.axes[reduction.axis].take(places[reduction.over.index(reduction.axis)])
            values[none] = "" if values.dtype == object else np.nan
        return values.reshape([self.chunk[dim] for dim in self.order])


def _sums(rows: Array) -> tuple[Array, Any, bool]:
    """Each row's sum and count, and whether there may be NaNs. The plain sum shows that for free."""
    with np.errstate(all="ignore"):
        totals = rows.sum(axis=1)
        if not has_nans(totals):
            return totals, rows.shape[1], False
        known = ~np.isnan(rows)
        return np.where(known, rows, 0.0).sum(axis=1), np.count_nonzero(known, axis=1), True


def _first_extremes(rows: Array, fold: str) -> tuple[Array, Any, bool]:
    """Each row's extreme and its place, and whether there are NaNs. NumPy's argmin picks any that is."""
    each = np.arange(len(rows))
    places = rows.argmin(axis=1) if fold == "min" else rows.argmax(axis=1)
    if gaps := has_nans(rows[each, places]):
        extremes = (np.fmin if fold == "min" else np.fmax).reduce(rows, axis=1, keepdims=True)
        places = np.argmax(rows == extremes, axis=1)
    return rows[each, places], places, gaps


def reduction_groups(sweep: Sweep) -> Iterator[tuple[str, tuple[str, ...], list[str]]]:
    """(of, over, names) for each set of reductions that one pass computes."""
    groups: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for name, reduction in sweep.reductions.items():
        groups.setdefault((reduction.of, reduction.over), []).append(name)
    return ((of, over, names) for (of, over), names in groups.items())
