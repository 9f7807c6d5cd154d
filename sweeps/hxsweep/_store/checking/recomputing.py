"""Computes some of a stored chunk's values again, with the engine, and says where they differ."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.sweep import Sweep
from hxsweep._config.terms import term
from hxsweep._engine import fronts
from hxsweep._engine.blocks import Places
from hxsweep._engine.folding import Folding
from hxsweep._engine.folds import STATISTICS
from hxsweep._engine.layout import Layout, Lengths
from hxsweep._engine.places import values_at
from hxsweep._engine.reduction import FRONT, Partial, Reducer
from hxsweep._engine.timing import FEW_POINTS, crossed, random_box, seconds_a_point
from hxsweep._store.checking.accuracy import Accuracy

_WHOLE, _ONE_IN = 2**15, 256  # an array up to that size is recomputed whole, and of a larger one that share
_IN_PYTHON = 32  # points of an array, for a function that is not compiled
_LONGEST = 30.0  # seconds that one value of a reduction may take


class Difference(NamedTuple):
    """The values of a chunk that do not agree."""

    stored: NDArray[Any]
    computed: NDArray[Any]


def _inside(layout: Layout, start: Lengths) -> dict[str, int]:
    return {dim: min(layout.chunk[dim], layout.shape[dim] - start[dim]) for dim in layout.order}


class OutputCheck:
    """Takes at least a few points of each of that many `chunks`, and more for about `seconds` in all.

    `known` holds what has been computed for other arrays, since all outputs are computed together.
    """

    unconfirmed = 0

    def __init__(
        self, sweep: Sweep, name: str, layout: Layout, chunks: int, seconds: float, known: dict[Any, Any]
    ) -> None:
        self.sweep, self.name, self.layout, self.known = sweep, name, layout, known
        self.accuracy, self.seconds = Accuracy(sweep, name, layout.dtype), seconds / chunks
        self.together = [n for n in sweep.outputs if n in sweep.stages and sweep.uses(n) == sweep.uses(name)]
        self.fewest, size = 32 if layout.dtype == "bool" else 4, math.prod(layout.chunk.values())
        self.most = size if layout.points <= _WHOLE else max(size // _ONE_IN, self.fewest)
        if sweep.model.calls_python:
            self.most = max(min(layout.points // 8, _IN_PYTHON) // chunks, 4)

    def __call__(self, start: Lengths, chunk: NDArray[Any]) -> Difference | None:
        inside = _inside(self.layout, start)
        shape, size = tuple(inside.values()) or (1,), math.prod(inside.values())
        left = np.random.default_rng([*start.values(), 0]).choice(size, min(size, self.most), replace=False)
        count, deadline = self.fewest, math.inf
        while len(left) and time.thread_time() < deadline:
            offsets, left = np.unravel_index(left[:count], shape), left[count:]
            points = {dim: start[dim] + at for dim, at in zip(inside, offsets, strict=False)}
            stored = np.atleast_1d(chunk)[offsets]
            computed = np.broadcast_to(self._values(points), stored.shape)
            wrong = np.flatnonzero(~self.accuracy.close(stored, computed))
            for some in filter(len, (wrong[:1], wrong[1:256])):  # one usually settles it, and is cheaper
                if not self.accuracy.agrees(
                    stored[some], {dim: at[some] for dim, at in points.items()}
                ).all():
                    return Difference(stored[wrong], computed[wrong])
            # The clock starts after the first batch, which may include compiling.
            count, deadline = min(8 * count, FEW_POINTS), min(deadline, time.thread_time() + self.seconds)
        return None

    def _values(self, points: dict[str, Any]) -> Any:
        key = *self.together, *((dim, at.tobytes()) for dim, at in points.items())
        if key not in self.known:
            if len(self.known) > 512:
                self.known.clear()
            self.known[key] = values_at(self.sweep, self.together, points)
        return self.known[key][self.name]


class ReductionCheck:
    """Takes a few values of each of that many `chunks`, for about `seconds` in all.

    The chunks for which there is no time are counted as `unconfirmed`.
    """

    def __init__(
        self, sweep: Sweep, name: str, layout: Layout, chunks: int, seconds: float, known: dict[Any, Any]
    ) -> None:
        self.sweep, self.name, self.layout, self.known = sweep, name, layout, known
        self.reducer, self.entry = Reducer(sweep, name), sweep.reductions[name]
        self.folding, self.depth = (
            Folding(self.reducer, [self.entry.fold]),
            math.prod(self.reducer.reduced.values()),
        )
        self.accuracy = Accuracy(sweep, next(iter(self.entry.of), name), layout.dtype)
        self.chunks, self.seconds, self.spent, self.unconfirmed = chunks, seconds, 0.0, 0

    @cached_property
    def _seconds_a_value(self) -> float:
        terms = tuple(map(term, self.entry.texts))
        if terms not in self.known:
            self.known[terms] = seconds_a_point(
                self.sweep, terms, 0.0 if self.sweep.model.calls_python else 0.02
            )
        return float(self.known[terms] * self.depth)

    def __call__(self, start: Lengths, chunk: NDArray[Any]) -> Difference | None:
        inside = {dim: n for dim, n in _inside(self.layout, start).items() if dim in self.reducer.kept}
        cells = min(max(min(self.seconds, 0.2) / self.chunks / self._seconds_a_value, 1), 16)
        offsets = random_box(inside, 1 if self.sweep.model.calls_python else cells)
        box = {dim: start[dim] + at for dim, at in offsets.items()}
        key = self.entry.name, *(at.tobytes() for at in box.values())  # the arrays of an entry share a pass
        if key not in self.known:
            if self._seconds_a_value > _LONGEST or self.spent > self.seconds:
                self.unconfirmed += 1
                return None
            began = time.thread_time()
            self.known[key] = self.folding.whole(box)
            self.spent += min(time.thread_time() - began, self._seconds_a_value * cells)  # less compiling
        whole: Partial = self.known[key]
        computed, stored = (
            self.reducer.finish(self.name, whole, box)[0],
            chunk[*crossed(offsets).values(), ...],
        )
        if self.entry.fold == FRONT:  # with one place of the padding, to see that the front ends there
            padding = np.full(
                (*computed.shape[:-1], 1), "" if computed.dtype == object else np.nan, computed.dtype
            )
            computed = np.concatenate([computed, padding], axis=-1)[..., : stored.shape[-1]]
            stored = stored[..., : computed.shape[-1]]
        wrong = ~self.accuracy.close(stored, computed)
        for index in map(tuple, np.argwhere(wrong)):
            cell = {dim: at[place : place + 1] for (dim, at), place in zip(box.items(), index, strict=False)}
            if not self._is_within_accuracy(stored[index], computed[index], cell):
                return Difference(stored[wrong], computed[wrong])
        return None

    def _is_within_accuracy(self, stored: Any, computed: Any, cell: Places) -> bool:
        """A second look at one value: terms may cancel, and of points that tie any may win."""
        entry, accuracy = self.entry, self.accuracy
        if not entry.operation.has_winners:
            return bool(accuracy.close(stored, computed, accuracy.tolerance * self._scale(cell)))
        if entry.fold == FRONT or np.isnan((state := self.folding.whole(cell).states[entry.fold]).flat[0]):
            return False
        best, winner = state.flat[0], self._point(cell, state.flat[1])
        if entry.at is not None:
            stored = self._best_among(stored, cell)
        of_values = Accuracy(
            self.sweep, entry.of[0], "float32" if self.layout.dtype == "float32" else "float64"
        )
        return bool(of_values.close(stored, best) or of_values.agrees(stored, winner).all())

    def _scale(self, cell: Places) -> float:
        """What the result would be if no terms cancelled, roughly."""
        if self.entry.op in ("sobol", "share"):
            return 1.0
        names = [
            term(each) for each in (self.entry.of[0], self.entry.op == "sum" and self.entry.weights) if each
        ]
        values = values_at(self.sweep, names, crossed({**cell, **random_box(self.reducer.reduced, 256)}))
        sizes = np.nan_to_num(np.abs(math.prod(values.values())), posinf=0)
        return float(sizes.mean()) * (self.depth if self.entry.op == "sum" else 1)

    def _point(self, cell: Places, index: Any) -> dict[str, Any]:
        at = np.unravel_index(np.asarray(index, np.intp), tuple(self.reducer.reduced.values()))
        return {dim: each[0] for dim, each in cell.items()} | dict(zip(self.reducer.reduced, at, strict=True))

    def _best_among(self, value: Any, cell: Places) -> float:
        """The extreme of the points at which the stored coordinate has this value. NaN if there is none."""
        coordinate = self.sweep.coordinates.get(self.entry.at or "")
        if coordinate is None or coordinate.dim not in self.reducer.reduced:
            return math.nan
        dim, column = coordinate
        for first in range(0, len(column), 2**20):
            found = np.flatnonzero(column.take(np.arange(first, min(first + 2**20, len(column)))) == value)
            if len(found):
                reducer = _AtOnePlace(self.sweep, self.name, dim, first + int(found[0]))
                return float(Folding(reducer, [self.entry.fold]).whole(cell).states[self.entry.fold].flat[0])
        return math.nan

    def part_agrees(self, start: Lengths, part: int, state: NDArray[Any]) -> bool:
        """For the first value of a stored part. An extreme or a front says where its points lie."""
        entry, cell = self.entry, {dim: range(start[dim], start[dim] + 1) for dim in self.reducer.order}
        accuracy = Accuracy(self.sweep, self.accuracy.name)
        if entry.fold == FRONT:
            state = state[:, state[fronts.MARK] == 0][:, :256]
            values = values_at(self.sweep, list(map(term, entry.of)), self._point(cell, state[fronts.INDEX]))
            return bool(accuracy.close(np.abs(state[fronts.OBJECTIVES]), np.abs(list(values.values()))).all())
        state = state.reshape(len(state), -1)[:, :1]
        if entry.operation.has_winners:
            if np.isnan(state[0, 0]):
                return True
            point, name = self._point(cell, state[1]), term(entry.of[0])
            computed = values_at(self.sweep, [name], point)[name]
            return bool(accuracy.close(state[0], computed).all() or accuracy.agrees(state[0], point).all())
        if self.spent > 0 or self._seconds_a_value / self.reducer.parts > _LONGEST:
            return True  # any other part is a whole unit of work, so only one is computed again
        self.spent += self._seconds_a_value / self.reducer.parts
        again, statistic = (
            self.folding.compute(cell, part),
            STATISTICS["std" if entry.op == "sobol" else entry.op],
        )
        assert again is not None
        with np.errstate(all="ignore"):
            stored, computed = statistic(state), statistic(again.states[entry.fold].reshape(state.shape))
        return bool(accuracy.close(stored, computed, accuracy.tolerance * self._scale(cell)).all())


class _AtOnePlace(Reducer):
    """A reduction over just the points that lie at one place of a reduced axis."""

    def __init__(self, sweep: Sweep, name: str, dim: str, place: int) -> None:
        super().__init__(sweep, name)
        self.dim, self.place, self.parts = dim, place, 1

    def blocks_of(self, part: int) -> Iterator[dict[str, range]]:
        for block in super().blocks_of(part):
            if self.place in block[self.dim]:
                yield block | {self.dim: range(self.place, self.place + 1)}
