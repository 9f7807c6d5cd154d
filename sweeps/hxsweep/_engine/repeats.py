"""Makes a call of `evaluate` cheap when it differs from an earlier one in its numbers only."""

from __future__ import annotations

import math
import operator
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hxsweep._declaring.model import Labels, Model
from hxsweep._engine.kernels import Array
from hxsweep._engine.points import Bounds, checked_program, stayed_in_bounds

_MOST_COPIED = 2**16  # numbers of the inputs. Beyond that the checks are a small part of a call
_MOST_HELD = 2**23  # bytes


class RepeatedCall:
    """The compiled program of a call, with its memory, to be run on new values of the `varying` inputs.

    The small ones are copied into one array, and checked there against their `bounds`. The `large` ones are
    read in place, and checked inside the loop. The other `numbers` keep their values.
    """

    def __init__(
        self,
        model: Model,
        labels: Labels,
        numbers: Mapping[str, Array],
        outputs: Sequence[str],
        varying: Sequence[str],
        bounds: Bounds,
        large: Bounds,
    ) -> None:
        self.shape = np.broadcast_shapes(*(each.shape for each in numbers.values()))
        whole = self.shape or (1,)
        self.outputs, self._large, self._lock = outputs, list(large), threading.Lock()
        self._truths = {name for name in outputs if model.output[name].dtype == "bool"}
        shapes = {name: (1,) * (len(whole) - each.ndim) + each.shape for name, each in numbers.items()}
        small = sorted(set(varying) - set(large), key=lambda name: (name not in bounds, name))
        starts = np.cumsum([0, *(numbers[name].size for name in small)])
        self.is_worth_keeping = starts[-1] <= _MOST_COPIED and math.prod(whole) > 0
        if not self.is_worth_keeping:
            return
        copies, ranged = np.empty(starts[-1]), [name for name in small if name in bounds]
        self._copies = {
            name: copies[start:stop].reshape(shapes[name])
            for name, start, stop in zip(small, starts, starts[1:], strict=False)
        }
        self._ranged, self._starts = copies[: starts[len(ranged)]], starts[: len(ranged)]
        self._lows, self._highs = ([bounds[name][end] for name in ranged] for end in (0, 1))
        kept = {name: np.array(numbers[name]).reshape(shapes[name]) for name in numbers.keys() - {*varying}}
        # These take no memory, and stand for arrays that each call brings.
        blanks = [np.broadcast_to(np.nan, whole) for _ in [*outputs, *large]]
        inputs = kept | self._copies | dict(zip(large, blanks[len(outputs) :], strict=True))
        targets = dict(enumerate(blanks[: len(outputs)]))
        self._program = program = checked_program(model, labels, inputs, outputs, large, targets)
        self._direct = [place for place, each in enumerate(program.results) if each is blanks[place]]
        self._others = [place for place in range(len(outputs)) if place not in self._direct]
        self.is_worth_keeping = program.held_bytes <= _MOST_HELD and all(
            program.results[place].flags.writeable for place in self._others
        )

    def __call__(self, inputs: Mapping[str, Any], out: Mapping[str, Array]) -> dict[str, Any] | None:
        """None if a value needs a closer look, or another thread is in this call."""
        if not self._lock.acquire(blocking=False):
            return None
        try:
            for name, copy in self._copies.items():
                copy[...] = inputs[name]
            if not self._is_in_bounds():
                return None
            arrays = [out[name] if name in out else np.empty(self.shape) for name in self.outputs]
            given = {name: inputs[name] for name in self._large}
            if not stayed_in_bounds(self._program, given, {place: arrays[place] for place in self._direct}):
                return None
            for place in self._others:
                arrays[place].reshape(self.shape or 1)[...] = self._program.results[place]
        finally:
            self._lock.release()
        results = dict(zip(self.outputs, arrays, strict=True))
        return results | {name: results[name] == 1 for name in self._truths}

    def _is_in_bounds(self) -> bool:
        values = self._ranged
        if not values.size:
            return True
        values += 0.0  # −0 is 0
        least, most = np.minimum.reduceat(values, self._starts), np.maximum.reduceat(values, self._starts)
        return all(map(operator.le, self._lows + most.tolist(), least.tolist() + self._highs))
