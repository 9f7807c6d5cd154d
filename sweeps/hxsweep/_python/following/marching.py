"""An array that a long loop fills in order, as in `t[i + 1] = t[i] - drop`.

Only the few elements around i are the loop's state. The others come from its history when it has ended.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hxkernels._graph.loops import put_in
from hxkernels._graph.nodes import walk
from hxkernels._graph.traced import Traced
from hxsweep._python.flow import Flow
from hxsweep._python.heap import World, owner_of
from hxsweep._python.values import Lost, is_number

_WIDEST = 16
_IN_USE = Lost("an array that a long loop fills is read at a place that does not move with the loop")


class Window:
    """In the round k, `cells[offset]` stands for `array[offset + step * k]`."""

    def __init__(self, flow: Flow, array: Any, step: int, rounds: int) -> None:
        self.flow, self.array, self.step, self.rounds = flow, array, step, rounds
        self.used: set[int] = set()
        self.written: set[int] = set()
        self.cells: dict[int, Any] = {}

    def open(self) -> None:
        """Before the loop. The cells are one step behind, since each round begins by moving them."""
        self.original = list(self.array)
        offsets = range(min(self.used), max(self.used) + 1)
        if len(offsets) > _WIDEST or not all(map(is_number, self.original)):
            _IN_USE.refuse()
        self.last, self.first = (offsets[0], offsets[-1])[:: self.step]
        self.cells = self.flow.heap.born({each: self._original(each - self.step) for each in offsets})
        self._fill(lambda place: _IN_USE)
        self.during = list(self.array)

    def move(self, count: Traced, picked: Callable[..., Any]) -> None:
        ahead = [self._original(self.first + self.step * k) for k in range(self.rounds)]
        moved = {each: self.cells.get(each + self.step) for each in self.cells}
        self.flow.heap.will_change(self.cells)
        self.cells |= moved | {self.first: picked(self.flow, ahead, count)}

    def close(self, end: dict[int, Any], in_round: Callable[[Any, int], Any]) -> None:
        """`end` has the cells as a round leaves them, and `in_round` their values in any one round."""
        if any(now is not before for now, before in zip(self.array, self.during, strict=True)):
            _IN_USE.refuse()

        def final(place: int) -> Any:
            k = min((place - self.last) * self.step, self.rounds - 1)
            return in_round(end[place - self.step * k], k)

        self._fill(final)

    def _original(self, place: int) -> Any:
        return self.original[place] if 0 <= place < len(self.original) else math.nan

    def _fill(self, value_at: Callable[[int], Any]) -> None:
        self.flow.heap.will_change(self.array)
        for place in {each + self.step * k for each in self.written for k in range(self.rounds)}:
            if 0 <= place < len(self.array):
                self.array[place] = value_at(place)


class March:
    """The windows of one loop, which are found while its round is followed."""

    def __init__(self, flow: Flow, count: Traced, rounds: int, before: World) -> None:
        self.flow, self.count, self.rounds, self.before = flow, count, rounds, before
        self.windows: dict[Any, Window] = {}
        self.has_grown = False

    def cell(self, array: Any, index: Traced, is_written: bool) -> tuple[dict[int, Any], int] | None:
        key = (array.ctypes.data, array.strides) if isinstance(array, np.ndarray) else id(array)
        line = self._line(index)
        if key not in self.windows:
            owner, heap = id(owner_of(array)), self.flow.heap
            is_older = owner in self.before or owner in heap.originals
            if not (is_written and line and is_older):
                return None
            self.windows[key] = Window(self.flow, array, line[1], self.rounds)
        window = self.windows[key]
        if line is None or line[1] != window.step:
            _IN_USE.refuse()
        offset = line[0]
        self.flow.cannot_hold(index < 0, "a long loop reads an array from its end")
        if offset not in (window.written if is_written else window.used):
            window.used.add(offset)
            window.written |= {offset} if is_written else set()
            self.has_grown = True
        return {offset: self.count} if self.has_grown else window.cells, offset  # a stopgap till the next try

    def _line(self, index: Traced) -> tuple[int, int] | None:
        """The index in the first round and its step, if it goes up or down by one."""
        parts = [each for each in walk([index.node]) if each.value is None and each is not self.count.node]
        if any(each.op not in ("add", "subtract", "negative", "multiply") for each in parts):
            return None
        first, second, last = (put_in([index], [self.count], [k])[0].node.value for k in (0, 1, self.rounds))
        step = second - first
        is_line = abs(step) == 1 and last == first + step * self.rounds and first == int(first)
        return (int(first), int(step)) if is_line else None


def cell_of(flow: Flow, array: Any, index: Traced, is_written: bool = False) -> Any:
    """The dict and the key that stand for `array[index]`, or None if it is in no window."""
    is_row = type(array) is list or (isinstance(array, np.ndarray) and array.ndim == 1)
    marches = [flow.marches[level] for level in index.node.levels & flow.marches.keys()]
    return marches[0].cell(array, index, is_written) if is_row and marches else None
