"""What a rolled loop of fixed length had in each of its rounds, for the lists and arrays that it fills."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from hxkernels._graph.loops import after_rounds
from hxkernels._graph.nodes import Node
from hxkernels._graph.traced import Traced, node_of
from hxsweep._python.following.marching import Window
from hxsweep._python.following.widening import Widening
from hxsweep._python.heap import World, is_container
from hxsweep._python.values import Lost, Selected, Several, Sometimes, is_truth, like, presence_of

MOST_KEPT = 4096
"""Rounds. Of the lists that a longer loop fills, only the length, the sum and the extremes are known."""


class History:
    """Each traced number that is `kept` becomes one more state of the loop."""

    def __init__(self, last: Widening, before: World, windows: Iterable[Window]) -> None:
        self.last, self.heap, self.before = last, last.heap, before
        self.places: dict[Node, Node] = {}
        self.results: dict[Node, Any] = {}  # of the loop, by placeholder
        self.appended = {
            key: items for key, start in last.first.items() if (items := self._appended(key, start))
        }
        for items in self.appended.values():
            self.keep(tuple(items))
        self.cells: dict[Window, Any] = {window: last.second[id(window.cells)] for window in windows}
        for cells in self.cells.values():
            self.keep(tuple(cells.values()))

    def keep(self, value: Any) -> None:
        def add_state(part: Any) -> Any:
            if isinstance(part, Traced) and part.node not in self.places:
                place = self.places[part.node] = self.last.placeholder(math.nan, part).node
                self.last.updates[place] = Traced(node_of(part, "f"))
            return part

        self.heap.rebuilt(value, add_state, self.last.second, {})

    def in_round(self, value: Any, count: int, world: World | None = None) -> Any:
        """A kept value as that round left it. Any containers in it are made in the `world`."""

        def earlier(part: Any) -> Any:
            if not isinstance(part, Traced):
                return part
            number = after_rounds(self.results[self.places[part.node]], count + 1)
            return number != 0 if is_truth(part) else like(number.node, part)

        return self.heap.rebuilt(value, earlier, self.last.second, {} if world is None else world)

    def fill(self, results: dict[Node, Any], rounds: int) -> None:
        """Makes the lists and the arrays whole, from the loop's results."""
        self.results = results
        world: World = {}
        for key, items in self.appended.items():
            start = self.heap.contents(self.heap.containers[key], self.before)
            world[key] = [*start, *(self.in_round(each, k, world) for k in range(rounds) for each in items)]
        self.heap.restore(self.heap.capture() | world)
        for window, cells in self.cells.items():
            window.close(cells, self.in_round)

    def _appended(self, key: int, start: Any) -> list[Any] | None:
        """The items that each round adds to a list, if that is all that it does to it."""
        end, gap = self.last.second.get(key), self.last.state.gap
        if not (isinstance(start, list) and start and presence_of(start[0])[0] is gap) or end is None:
            return None
        is_older = key in self.before or key in self.heap.originals
        if not is_older or key in self.last.state.copies or not _begins_with(end, start):
            return None
        items = list(end)[len(start) :]
        return items if all(map(self._is_new, items)) else None

    def _is_new(self, item: Any) -> bool:
        """A container that outlives the round would be the same one in every place of the list."""
        if is_container(item):
            contents = self.heap.contents(item, self.last.second)
            parts = contents.values() if isinstance(contents, dict) else contents
            is_born = id(item) in self.last.second and id(item) not in self.last.first
            return is_born and id(item) not in self.heap.originals and all(map(self._is_new, parts))
        if isinstance(item, Several):
            return all(self._is_new(each) for _, each in item.options)
        if isinstance(item, tuple):
            return all(map(self._is_new, item))
        return not (isinstance(item, Sometimes | Selected | Lost) or callable(item))


def _begins_with(end: Any, start: list[Any]) -> bool:
    def parts(item: Any) -> list[Any]:
        there, inner = presence_of(item)
        return [there, *(inner if isinstance(inner, tuple) else [inner])]

    pairs = (pair for a, b in zip(start, end, strict=False) for pair in zip(parts(a), parts(b), strict=False))
    return len(end) > len(start) and all(a is b for a, b in pairs)
