"""Finds a loop's state, by merging the world before a round with the one after it."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from hxkernels._graph.nodes import Node, TraceError, make, unused_level
from hxkernels._graph.traced import Traced
from hxsweep._python.heap import Heap, World, each_item, is_container
from hxsweep._python.merging import Merger
from hxsweep._python.values import (
    UNBOUND,
    Lost,
    Several,
    Sometimes,
    any_of,
    has_gap,
    is_number,
    is_ragged,
    is_same,
    is_truth,
    like,
    presence_of,
    summary_of,
)

_MOST_KEPT = 2


class LoopState:
    """What has been found so far. `gap` stands for the earlier items of a list that grows."""

    def __init__(self, heap: Heap, gap: Lost) -> None:
        self.heap, self.gap, self.level = heap, gap, unused_level()
        self.count = Traced(make("state", param=(self.level, -1, "f")))
        self.starts: dict[Node, Any] = {}  # of each placeholder
        self.copies: dict[int, int] = {}  # a container that stands for another in each round: the first one


class Widening(Merger):
    """A number that differs gets a placeholder, and a container that is replaced gets a copy."""

    def __init__(self, state: LoopState, before: World, after: World) -> None:
        super().__init__(state.heap, None, before, after, copies=True)
        self.state, self.has_widened = state, False
        self.updates: dict[Node, Any] = {}
        self.visits: Counter[int] = Counter()
        self.sources: dict[int, list[int]] = {}  # of a container that was made of several options

    def wider_world(self) -> World:
        copies = self.state.copies
        for key in sorted(self.world, key=copies.__contains__):
            if not self.visits[key] or key not in copies:
                self.merge_container(key)
        firsts = {id(copy): copies.get(start, start) for (start, _), copy in self.pairs.items()}
        made = self.world.keys() - self.second.keys()
        copies |= {key: firsts.get(key, key) for key in made}
        return {
            key: self.world[key]
            for key in self.world
            if key in made or key in self.first or key in self.heap.originals
        }

    def guard_shared_containers(self, before: World) -> None:
        """Two containers may be one and the same in some rounds only. Then neither may be changed."""
        names: Counter[int] = Counter()
        for contents in self.first.values():
            each_item(contents, lambda each: names.update([id(each)]) or each)
        copies = self.state.copies
        pairs = {(start, each) for start, end in self.pairs for each in self.sources.get(end, [end])}
        firsts = Counter(copies[start] for start in {start for start, _ in pairs})
        ends = Counter(end for _, end in pairs)

        def has_other_names(key: int) -> bool:
            return (
                names[key] > self.visits[key] or key in self.heap.originals or key not in self.heap.containers
            )

        for start, end in pairs:
            group = {start, end, copies[start]}
            if firsts[copies[start]] == ends[end] == 1 and not any(map(has_other_names, group)):
                continue
            if group & copies.keys() & self.heap.assigned or any(
                self.first.get(key) is not before.get(key) for key in group - copies.keys()
            ):
                raise TraceError("a list, an array or an object is changed that a loop knows by two names")
            if end in self.first or end not in self.second or self.sources:
                self.heap.copies |= group

    def aliases(self) -> dict[int, Any]:
        """Names that are bound to one container at the end of a round stay so after the loop."""
        firsts: dict[int, Any] = {}
        return {start: firsts.setdefault(end, each) for (start, end), each in self.pairs.items()}

    def value(self, a: Any, b: Any) -> Any:
        if is_number(a) and is_number(b):
            return self.number(a, b)
        return a if a is b else super().value(a, self._fewest_options(b) if isinstance(b, Several) else b)

    def _fewest_options(self, value: Several) -> Any:
        """After `if accepted: t = new`, t is one of two arrays. A loop's state has room for one."""
        options: list[tuple[Any, Any]] = []
        for condition, each in value.options:
            merger = Merger(self.heap, condition, self.second, self.second, copies=True)
            merger.world = self.second
            place = next((k for k, (_, other) in enumerate(options) if merger.are_alike(each, other)), None)
            if place is not None:
                elsewhere, other = options.pop(place)
                condition, each = any_of(condition, elsewhere), merger.alike(each, other)
                for pair, copy in merger.pairs.items():
                    self.sources[id(copy)] = [key for each in pair for key in self.sources.get(each, [each])]
            options.append((condition, each))
        return Several(options) if len(options) > 1 else options[0][1]

    def number(self, a: Any, b: Any) -> Any:
        is_place = isinstance(a, Traced) and a.node in self.state.starts
        if is_place and (is_truth(b) or not is_truth(a)) and is_same(self.updates.setdefault(a.node, b), b):
            return a
        return a if is_same(a, b) else self.placeholder(self.state.starts[a.node] if is_place else a, b)

    def placeholder(self, start: Any, update: Any) -> Any:
        kind = "b" if is_truth(start) and is_truth(update) else "f"
        node = make("state", param=(self.state.level, len(self.state.starts), kind))
        self.state.starts[node], self.has_widened = start, True
        return like(node, start, update)

    def lost(self, a: Any, b: Any) -> Any:
        self.has_widened |= not isinstance(a, Lost)
        return super().lost(a, b)

    def only_second(self, value: Any) -> Any:
        """Something that the first round makes. It starts with no numbers of its own."""

        def blank(part: Any) -> Any:
            if isinstance(part, Traced):
                return self.placeholder(False if is_truth(part) else math.nan, part)
            is_label = (
                part is UNBOUND or isinstance(part, str | None | BaseException | Lost) or callable(part)
            )
            return part if is_label or is_number(part) else Lost("an object that a loop makes is used later")

        self.has_widened = True
        if is_container(value) and (id(value) in self.first or id(value) not in self.second):
            return value
        return self.heap.rebuilt(value, blank, self.second, self.world)

    def alike(self, a: Any, b: Any) -> Any:
        self.visits[id(a)] += a is not b
        self.has_widened |= a is not b and is_container(a) and id(a) not in self.state.copies
        if a is not b and id(a) in self.state.copies and (id(a), id(b)) not in self.pairs:
            if all(start != id(a) for start, _ in self.pairs):
                self.pairs[id(a), id(b)] = a
                self.world[id(a)] = self.contents(
                    a, self.heap.contents(a, self.first), self.heap.contents(b, self.second)
                )
            else:
                self.has_widened = True
        return super().alike(a, b)

    def items(self, a: list[Any], b: list[Any]) -> list[Any]:
        """Of a list that grows, only the last items are kept, and a summary of the others."""
        gap = self.state.gap
        had_gap = bool(a) and presence_of(a[0])[0] is gap
        if not had_gap and len(a) == len(b) and not (is_ragged(a) or is_ragged(b)):
            return list(map(self.value, a, b))
        kept = len(a) - 1 if had_gap else min(max(len(a), 1), _MOST_KEPT)
        while kept and (len(b) < kept or is_ragged(b[-kept:]) or has_gap(a[-kept:])):
            kept -= 1
        self.has_widened |= not had_gap or kept != len(a) - 1
        earlier = (summary_of(each[: max(len(each) - kept, 0)], gap) for each in (a, b))
        items = [Sometimes(gap, self.value(*earlier))]
        for old, new in zip(a[len(a) - kept :] or [None] * kept, b[len(b) - kept :], strict=True):
            there, item = presence_of(old) if a else (False, None)
            there, item = self.value(there, True), self.value(item, new) if a else self.only_second(new)
            items.append(item if there is True else Sometimes(there, item))
        return items
