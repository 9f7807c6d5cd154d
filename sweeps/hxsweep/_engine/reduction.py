"""How the reductions that one pass computes are cut into work, and how their states become values."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.axes import all_values
from hxsweep._config.reductions import Reduction
from hxsweep._config.sweep import Sweep
from hxsweep._config.terms import term
from hxsweep._engine import fronts, layout
from hxsweep._engine.blocks import Places, positions
from hxsweep._engine.counts import DOUBTFUL, WINNERS, by_kind, forget_reasons, marked
from hxsweep._engine.folds import FOLDS, STATISTICS, Moments
from hxsweep._engine.kernels import Array
from hxsweep._engine.layout import Layout, Lengths, cut
from hxsweep._engine.places import inputs_at, values_at
from hxsweep._engine.points import count_doubts, evaluate_points

FRONT = "front"
BLOCK_POINTS = 2**21  # they are never in memory, and larger blocks spend less time in Python
_HELD_BLOCK_POINTS = 2**19  # for a front or a quantile, whose values do go to memory
_NUDGED_DRAWS, _NUDGE = 32, 1e-7
_CHUNK_POINTS = 2**20
_CACHED_CELLS = 2**16
_LONG_RUN = 512  # points, for which it pays to load a fold into registers and to join its lanes afterwards


@dataclass
class Partial:
    """Each fold's state: its numbers, over the kept axes in memory order.

    That of fronts is a list of points, whose mark is the number of their cell.
    """

    states: dict[str, Array]
    counts: Counter[str] = field(default_factory=Counter)

    @classmethod
    def merged(cls, parts: Sequence[Partial]) -> Partial:
        states = {fold: _joined(fold, [part.states[fold] for part in parts]) for fold in parts[0].states}
        return cls(states, sum((part.counts for part in parts), Counter[str]()))


def _joined(fold: str, states: list[Array]) -> Array:
    if fold != FRONT or len(states) == 1:
        with np.errstate(all="ignore"):
            return states[0] if len(states) == 1 else reduce(FOLDS[fold].join, states)
    points = np.hstack(states)
    cells = [points[:, points[fronts.MARK] == cell] for cell in np.unique(points[fronts.MARK])]
    return np.hstack([points[:, :0], *map(fronts.front_of, cells)])


class Reducer:
    """The reductions that share their values, their condition and their axes with this one.

    The blocks follow from the grid alone, so a sum adds in the same order and has the same bits however it
    is run or sliced. Where little is kept, the reduced axes are shared out in `parts`.
    """

    def __init__(self, sweep: Sweep, name: str) -> None:
        self.sweep, self.entry = sweep, sweep.reductions[name]
        self.name, self.uses = name, sweep.uses(name)
        self.reduced = layout.shape_of(sweep, self.entry.over)
        self.kept = layout.shape_of(sweep, sweep.kept(self.entry))
        self.own = layout.shape_of(sweep, sweep.dims(name)[len(self.kept) :])
        self.order = layout.memory_order(sweep, list(self.kept))
        held, depth = layout.one_label_each(sweep), math.prod(self.reduced.values())
        # Points in a unit of work. Units grow in size as they grow in number, as files do.
        work = min(max(500 * math.isqrt(depth * math.prod(self.kept.values())), 2**22), 2**28)
        if "optimise" in sweep.model.record:  # a point then costs as much as thousands of a formula's
            work //= 256
        cells = min(work / depth, _CHUNK_POINTS / math.prod(self.own.values()))
        self.chunk = cut(self.kept, self.order, cells, held)

        # A run of points shares a vector's lanes: along the reduced axes if they are long, else the kept.
        deep, wide = ([dim for dim in dims if dim not in held] for dims in (self.reduced, self.order))
        region = {**self.chunk, **self.reduced}
        along_kept = math.prod(map(region.__getitem__, deep)) < min(
            _LONG_RUN, math.prod(map(region.__getitem__, wide))
        )
        if self.entry.op == "pareto":
            along_kept, held = False, dict.fromkeys(self.kept, 1) | held
        most = min(
            _HELD_BLOCK_POINTS if self.entry.op in ("pareto", "quantile") else math.inf, BLOCK_POINTS, work
        )
        if self.entry.op == "quantile":  # all values of a block's cells are sorted together
            held = held | cut(self.chunk, self.order, most / depth, held)
        deep.sort(key=lambda dim: min(region[dim], _LONG_RUN))  # the grid's own order makes ties cheaper
        run = _long_end(wide, region) if along_kept else deep
        dims = [*(dim for dim in (*self.order, *self.reduced) if dim not in run), *run]
        points = min(most, _CACHED_CELLS * math.prod(map(region.__getitem__, deep)))
        self.block = cut({dim: region[dim] for dim in dims}, dims, points, held)
        self.split = len(dims) - max(len(_long_end(run, self.block)), 1)
        self._blocks = layout.pieces(self.reduced, self.block)
        self.parts = (
            1 if self.entry.op == "quantile" else min(-(-depth // work), math.prod(self._blocks.values()))
        )

    def layout(self, name: str) -> Layout:
        chunk, order = self.chunk | self.own, (*self.order, *self.own)
        dtype = layout.dtype_of(self.sweep, name)
        return Layout(self.kept | self.own, chunk, chunk, order, dtype, self.sweep.compression)

    def box(self, start: Lengths, chunk: Lengths) -> dict[str, range]:
        return {dim: range(length)[start[dim] : start[dim] + chunk[dim]] for dim, length in self.kept.items()}

    def blocks_of(self, part: int) -> Iterator[dict[str, range]]:
        """Their places on the reduced axes."""
        count = math.prod(self._blocks.values())
        for number in range(count * part // self.parts, count * (part + 1) // self.parts):
            yield {
                dim: range(self.reduced[dim])[at * self.block[dim] : (at + 1) * self.block[dim]]
                for dim, at in layout.unravel(number, self._blocks).items()
            }

    def finish(self, name: str, whole: Partial, box: Places) -> tuple[NDArray[Any], Counter[str]]:
        """An array's values in a box, in memory order, and its counts. A front has no more than its points.

        Where no point counted, the values are NaN or an empty label.
        """
        reduction, shape = self.sweep.reductions[name], [len(box[dim]) for dim in self.order]
        state, counts = whole.states[reduction.fold], whole.counts
        doubtful = reduction.operation.has_winners and by_kind(counts)[DOUBTFUL]
        if reduction.at or doubtful:
            is_plain = not doubtful and reduction.at in reduction.over
            found, places = self._winners(reduction, state, {} if is_plain else box, shape)
            if doubtful and found.any():
                winners = count_doubts(self.sweep.model, inputs_at(self.sweep, places, self.uses))
                counts = counts + marked(WINNERS, winners)
        if reduction.at is None:
            with np.errstate(all="ignore"):
                values = np.array(STATISTICS[reduction.statistic or ""](state))
                if reduction.op == "sobol":
                    values[self._is_rounding_error(Moments.of(state).variance, box)] = np.nan
                forget_reasons(values)
        else:
            is_text = self.sweep.variable(name).is_text
            values = np.full(found.shape, "", object) if is_text else np.full(found.shape, np.nan)
            if found.any():
                values[found] = self._at(reduction.at, places)
        return values, counts

    def _is_rounding_error(self, variance: Any, box: Places) -> NDArray[np.bool_]:
        """Whether each cell's value changes about as much for a tiny change of the draws as for any.

        That is so for a difference that is zero in theory, whose mean gives no scale to judge it by.
        """
        (axis,), value = self.reduced, term(self.entry.of[0])
        along = {dim: positions(box[dim]) for dim in self.order}
        along[axis] = np.arange(min(self.reduced[axis], _NUDGED_DRAWS))
        places = dict.fromkeys(self.sweep.axes, 0) | dict(zip(along, np.ix_(*along.values()), strict=True))
        inputs = inputs_at(self.sweep, places, self.uses)
        nudged = {
            name: inputs[name] + _NUDGE * (np.roll(inputs[name], 1) - inputs[name])
            for name in self.sweep.inputs_along([axis])
        }
        before, after = (
            evaluate_points(self.sweep.asked, each, [value])[value] for each in (inputs, inputs | nudged)
        )
        jumps = np.count_nonzero((after - before) ** 2 > 0.01 * variance[..., None], axis=-1)
        return np.asarray(jumps >= 2)  # a true step may lie beside one draw

    def _winners(
        self, reduction: Reduction, state: Array, box: Places, shape: list[int]
    ) -> tuple[NDArray[np.bool_], dict[str, Any]]:
        """Which of an array's elements have a winning point, and the list of those points.

        Without a `box`, that has only their places on the reduced axes.
        """
        if reduction.op == "pareto":
            cells = state[fronts.MARK].astype(np.intp)
            sizes = np.bincount(cells, minlength=math.prod(shape)).reshape(*shape, 1)
            if sizes.max() > self.own[reduction.name]:
                raise fronts.too_long(reduction.name, self.own[reduction.name])
            falling = -1 if reduction.senses[0] == "max" else 1
            found = np.arange(max(sizes.max(), 1)) < sizes
            indices = state[fronts.INDEX, np.lexsort([falling * state[fronts.OBJECTIVES][0], cells])]
        else:
            found = np.asarray(~np.isnan(state[0]))
            indices = state[1, ...][found]
        on_reduced = np.unravel_index(indices.astype(np.intp), tuple(self.reduced.values()))
        places = dict(zip(self.reduced, on_reduced, strict=True))
        for dim, at in zip(self.order, np.nonzero(found) if box else (), strict=False):
            places[dim] = positions(box[dim])[at]
        return found, places

    def _at(self, name: str, places: dict[str, Any]) -> Any:
        if coordinate := self.sweep.coordinates.get(name):
            column, at = coordinate.values, places[coordinate.dim]
            return all_values(column).take(at) if len(column) < len(at) else column.take(at)
        if name in self.sweep.fixed:
            return self.sweep.fixed[name]
        forget_reasons(values := values_at(self.sweep, [term(name)], places)[term(name)])
        return values


def _long_end(dims: Sequence[str], lengths: Lengths) -> Sequence[str]:
    """The fewest of the last dimensions that make a long run."""
    ends = (dims[first:] for first in reversed(range(len(dims))))
    return next((end for end in ends if math.prod(lengths[dim] for dim in end) >= _LONG_RUN // 2), dims)


def pass_of(sweep: Sweep, name: str) -> tuple[Any, ...]:
    """The same for reductions that one pass computes."""
    each = sweep.reductions[name]
    kind = each.name if each.operation.has_dimension else each.op if each.op in ("share", "quantile") else ""
    return each.of, each.weights, each.over, each.conditions, sweep.kept(each), sweep.uses(name), kind
