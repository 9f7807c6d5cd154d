"""Checks a reduction for which there is no short cut, by computing a few cells of each chunk again."""

from __future__ import annotations

import math
import threading
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.sweep import Sweep
from hxsweep._config.terms import term
from hxsweep._engine import fronts
from hxsweep._engine.blocks import Places
from hxsweep._engine.folding import Folding
from hxsweep._engine.layout import Layout, Lengths
from hxsweep._engine.places import values_at
from hxsweep._engine.reduction import FRONT, Partial, Reducer
from hxsweep._store.checking.outputs import Mismatch, mismatch
from hxsweep._store.checking.points import Output, lattice_shape, seconds_a_point, spread

_PATIENCE = 30  # seconds, for all entries together
_CELLS = 16
_TRIAL = 0.005  # seconds


class Recount:
    """The arrays of an entry share what has been `found`. A cell that would take too long is unconfirmed."""

    def __init__(
        self, sweep: Sweep, name: str, layout: Layout, seconds: float, purse: float, found: dict[Any, Partial]
    ) -> None:
        self.sweep, self.name, self.layout, self.found = sweep, name, layout, found
        self.reducer = reducer = Reducer(sweep, name)
        self.entry, self.fold = reducer.entry, reducer.entry.fold
        self.folding, self.lock = Folding(reducer, [self.fold]), threading.Lock()
        self.output = Output(sweep, name, "float32" if layout.dtype == "float32" else "float64")
        terms = list(map(term, (*self.entry.of, *self.entry.conditions)))
        box, compute = reducer.chunk | reducer.reduced, partial(values_at, sweep, terms)
        cost = min(seconds_a_point(compute, box, _TRIAL) for _ in range(2))  # the first may be all compiling
        self.price = cost * math.prod(reducer.reduced.values())  # of a cell
        self.cells = min(max(seconds / self.price / layout.file_count, 2), _CELLS)
        self.purse, self.patience, self.unconfirmed = purse, _PATIENCE / len(sweep.reduce), 0

    def __call__(self, start: Lengths, chunk: NDArray[Any]) -> Mismatch | None:
        inside = self.reducer.box(start, self.layout.chunk)
        counts = lattice_shape({dim: len(inside[dim]) for dim in self.reducer.order}, self.cells)
        offsets = {dim: spread(len(inside[dim]), count) for dim, count in counts.items()}
        box = {dim: start[dim] + at for dim, at in offsets.items()}
        with self.lock:
            if (whole := self._computed(box)) is None:
                return None
        values, stored = self.reducer.finish(self.name, whole, box)[0], chunk
        for axis, at in enumerate(offsets.values()):
            stored = stored.take(at, axis)
        if self.fold == FRONT:  # with one place of the padding
            padding = np.full((*values.shape[:-1], 1), "" if values.dtype == object else np.nan, values.dtype)
            values = np.concatenate([values, padding], axis=-1)[..., : stored.shape[-1]]
            stored = stored[..., : values.shape[-1]]
        if values.dtype == object:
            return None if np.array_equal(stored, values) else Mismatch()
        wrong = ~self.output.close(stored, values, self.output.tolerance * (self.entry.op == "sobol"))
        return mismatch(stored[wrong], values[wrong]) if wrong.any() else None

    def _computed(self, box: Places) -> Partial | None:
        key = self.entry.name, *(np.asarray(at).tobytes() for at in box.values())
        if key not in self.found:
            price = self.price * math.prod(map(len, box.values()))
            if price > self.patience:
                self.unconfirmed += 1
                return None
            self.patience -= price
            self.found[key] = self.folding.whole(box)
        return self.found[key]

    def check_part(self, reducer: Reducer, start: Lengths, part: int, state: NDArray[Any]) -> Mismatch | None:
        """A front says where its points lie. Any other part is a unit of work, so only one is redone."""
        box = reducer.box(start, self.layout.chunk)
        if self.fold == FRONT:
            state = state[:, state[fronts.MARK] == 0][:, :256]
            at = np.unravel_index(state[fronts.INDEX].astype(np.intp), tuple(reducer.reduced.values()))
            places = {dim: each[0] for dim, each in box.items()} | dict(zip(reducer.reduced, at, strict=True))
            values = values_at(self.sweep, list(map(term, self.entry.of)), places)
            state, ours = np.abs(state[fronts.OBJECTIVES]), np.abs(list(values.values()))
        elif self.purse > 0 and self.price / reducer.parts <= self.patience:
            redone, self.purse = self.folding.compute({dim: each[:1] for dim, each in box.items()}, part), 0
            assert redone is not None
            state, ours = state.reshape(len(state), -1)[:, 0], redone.states[self.fold].ravel()
            shown = [0, 1, 3] if self.fold == "moments" else [0]  # the rest is noise, or may be a tie's
            state, ours = state[shown], ours[shown]
        else:
            return None
        return None if Output(self.sweep, self.name).close(state, ours).all() else Mismatch(slight=True)
