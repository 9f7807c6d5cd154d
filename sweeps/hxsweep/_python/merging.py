"""Makes one world of two: after the sides of an `if`, or before and after a round of a loop."""

from __future__ import annotations

from collections import deque
from itertools import zip_longest
from typing import Any

import numpy as np

from hxsweep._python.heap import Contents, Heap, World, is_container, tuple_like
from hxsweep._python.values import (
    UNBOUND,
    Lost,
    Several,
    Sometimes,
    chosen,
    is_number,
    is_same,
    options_of,
    presence_of,
)


class Merger:
    """`first` holds where the condition does, and `second` elsewhere. `world` is the two as one.

    Two different containers stay apart, as options, if a change to one could be seen under another name.
    With `copies`, they become one in any case.
    """

    def __init__(self, heap: Heap, condition: Any, first: World, second: World, copies: bool = False) -> None:
        self.heap, self.condition, self.first, self.second, self.copies = (
            heap,
            condition,
            first,
            second,
            copies,
        )
        self.world = second | first
        self.pairs: dict[tuple[int, int], Any] = {}

    def merge_containers(self) -> World:
        for key in [key for key in self.world if self.first.get(key) is not self.second.get(key)]:
            self.merge_container(key)
        return self.world

    def merge_container(self, key: int) -> None:
        original = self.heap.originals.get(key)
        a, b = self.first.get(key, original), self.second.get(key, original)
        if a is not b and a is not None and b is not None:
            self.world[key] = self.contents(self.heap.containers[key], a, b)

    def value(self, a: Any, b: Any) -> Any:
        if a is b or (is_same(a, b) and not is_number(a)):
            return a
        if is_number(a) and is_number(b):
            return self.number(a, b)
        if isinstance(a, Lost) or isinstance(b, Lost):
            return self.lost(a, b)
        options, others = [], list(options_of(b))
        for condition, each in options_of(a):
            place = next((k for k, other in enumerate(others) if self.are_alike(each, other[1])), None)
            elsewhere, other = (False, each) if place is None else others.pop(place)
            options.append((condition, elsewhere, self.alike(each, other)))
        options += [(False, condition, self.only_second(each)) for condition, each in others]
        if len(options) == 1:
            return options[0][2]
        return Several((self.number(here, there), each) for here, there, each in options)

    def number(self, a: Any, b: Any) -> Any:
        return a if is_same(a, b) else chosen(self.condition, a, b)

    def lost(self, a: Any, b: Any) -> Any:
        return a if isinstance(a, Lost) else b

    def only_second(self, value: Any) -> Any:
        return value

    def are_alike(self, a: Any, b: Any) -> bool:
        if is_same(a, b) or (is_number(a) and is_number(b)):
            return True
        if type(a) is not type(b):
            return False
        if isinstance(a, tuple | Lost):
            return isinstance(a, Lost) or len(a) == len(b)
        if not is_container(a) or isinstance(a, set) or (isinstance(a, np.ndarray) and a.shape != b.shape):
            return False
        is_new = (
            id(a) in self.first and id(b) in self.second and not {id(a), id(b)} & self.heap.originals.keys()
        )
        return self.copies or (is_new and id(a) not in self.second and id(b) not in self.first)

    def alike(self, a: Any, b: Any) -> Any:
        if a is b or not (isinstance(a, tuple) or is_container(a)):
            return self.value(a, b)
        if isinstance(a, tuple):
            return tuple_like(a, map(self.value, a, b))
        if (pair := (id(a), id(b))) not in self.pairs:
            self.pairs[pair] = Lost("an object holds itself")
            contents = self.contents(a, self.heap.contents(a, self.first), self.heap.contents(b, self.second))
            self.pairs[pair] = self.heap.copy(a, contents, self.world)
            shared = [
                each for other, each in self.pairs.items() if pair[0] == other[0] or pair[1] == other[1]
            ]
            self.heap.copies.update(map(id, shared if len(shared) > 1 else ()))
        return self.pairs[pair]

    def contents(self, container: Any, a: Any, b: Any) -> Contents:
        if isinstance(a, dict):
            return {key: self.value(a.get(key, UNBOUND), b.get(key, UNBOUND)) for key in a | b}
        if isinstance(container, set) or (isinstance(container, deque) and len(a) != len(b)):
            Lost("a set or a deque has other items from point to point").refuse()
        return self.items(a, b)

    def items(self, a: list[Any], b: list[Any]) -> list[Any]:
        merged = []
        for pair in zip_longest(map(presence_of, a), map(presence_of, b), fillvalue=(False, None)):
            (here, first), (there, second) = pair
            item = second if here is False else first if there is False else self.value(first, second)
            present = self.value(here, there)
            merged.append(item if present is True else Sometimes(present, item))
        return merged
