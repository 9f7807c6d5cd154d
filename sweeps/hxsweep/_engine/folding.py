"""Takes a reduction over its blocks, and joins their states."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache, reduce

import numpy as np

from hxsweep._config.terms import term
from hxsweep._engine import fronts
from hxsweep._engine.blocks import Places, lengths
from hxsweep._engine.folded_block import FoldedBlock, to_minimise
from hxsweep._engine.folds import FOLDS
from hxsweep._engine.kernels import (
    Array,
)
from hxsweep._engine.layout import corners
from hxsweep._engine.places import values_at
from hxsweep._engine.quantiles import quantiles
from hxsweep._engine.reduction import FRONT, Partial, Reducer

_MOST_SHAPES = 4
_FIRST_POINTS = 2**14


class _StoppedError(Exception):
    pass


class Folding:
    """One worker's buffers and programs for a reducer."""

    def __init__(self, reducer: Reducer, folds: Collection[str]) -> None:
        self.reducer, self.folds = reducer, sorted(folds)
        self._search = fronts.Search(reducer.entry.name, len(reducer.entry.of)) if FRONT in folds else None
        self._searched: tuple[int, ...] | None = None
        sieve = self._search.sieve if self._search else None
        ordinary = [each for each in self.folds if each in FOLDS]
        self._block = lru_cache(_MOST_SHAPES)(
            lambda shape: FoldedBlock(reducer, dict(shape), ordinary, sieve)
        )

    def compute(self, box: Places, part: int, stopped: Callable[[], bool] = lambda: False) -> Partial | None:
        """One part of the reduced axes, for a box on the kept ones. None if it was `stopped`."""
        reducer, whole, found = self.reducer, Partial({}), []
        shape = {dim: len(box[dim]) for dim in reducer.order}
        for cell, corner in enumerate(corners(dict.fromkeys(shape, 0), shape, reducer.block, shape)):
            region = {dim: slice(at, at + reducer.block[dim]) for dim, at in corner.items()}
            kept = {dim: box[dim][each] for dim, each in region.items()}
            self._turn_to(kept)
            try:
                states = self._states(kept, part, whole.counts, stopped)
            except _StoppedError:
                return None
            for fold, state in states.items():
                if fold not in whole.states:
                    whole.states[fold] = np.empty((len(state), *shape.values()))
                whole.states[fold][:, *region.values()] = state.reshape(len(state), *lengths(kept).values())
            if self._search:
                found.append(self._search.take_new(reducer.parts > 1))
                found[-1][fronts.MARK] = cell
        if found:
            whole.states[FRONT] = np.hstack(found)
        return whole

    def _states(
        self, kept: Places, part: int, counts: Counter[str], stopped: Callable[[], bool]
    ) -> dict[str, Array]:
        """Of one block of cells. What is counted on the way is added to `counts`."""
        reducer, states, passes = self.reducer, dict[str, Array](), itertools.count()

        def blocks() -> Iterator[FoldedBlock]:
            is_first = next(passes) == 0
            for reduced in reducer.blocks_of(part):
                if stopped():
                    raise _StoppedError
                places = {**kept, **reduced}
                block = self._block(tuple((dim, len(places[dim])) for dim in reducer.block))
                counted = block.run(places)
                counts.update(counted if is_first else ())
                yield block

        if reducer.entry.op == "quantile":
            cells, depth = math.prod(lengths(kept).values()), math.prod(reducer.reduced.values())
            shares = [float(fold.split()[1]) for fold in self.folds]
            rows = quantiles(lambda: map(FoldedBlock.rows, blocks()), cells, depth, shares)
            return dict(zip(self.folds, rows[:, None], strict=True))
        for block in blocks():
            for fold, state in block.states():
                with np.errstate(all="ignore"):
                    states[fold] = FOLDS[fold].join(states[fold], state) if fold in states else state
            if self._search:
                self._search.offer(*block.offered())
        return states

    def whole(self, box: Places) -> Partial:
        return Partial.merged(
            list(filter(None, (self.compute(box, part) for part in range(self.reducer.parts))))
        )

    def _turn_to(self, kept: Places) -> None:
        """Keep what is known of a front for its next part. A large one starts from random points."""
        reducer, search, cell = self.reducer, self._search, {dim: int(at[0]) for dim, at in kept.items()}
        if search is None or self._searched == tuple(cell.values()):
            return
        search.clear()
        self._searched, entry = tuple(cell.values()), reducer.entry
        if (depth := math.prod(reducer.reduced.values())) < 16 * _FIRST_POINTS:
            return
        indices = np.random.default_rng(0).integers(depth, size=_FIRST_POINTS)
        places = dict(
            zip(reducer.reduced, np.unravel_index(indices, tuple(reducer.reduced.values())), strict=True)
        )
        terms = values_at(reducer.sweep, list(map(term, (*entry.of, *entry.conditions))), cell | places)
        values = np.array(to_minimise([terms[term(name)] for name in entry.of], entry.senses))
        taken = reduce(
            np.logical_and, (terms[term(each)] for each in entry.conditions), ~np.isnan(values).any(0)
        )
        search.offer(indices[taken], list(values[:, taken]))
        search.take_new(more_to_come=True)
