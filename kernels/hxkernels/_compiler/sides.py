"""Finds the work that only one side of a condition needs, so that a vector can skip it."""

from __future__ import annotations

from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from typing import TypeAlias

from hxkernels._graph.nodes import Node, walk

Side: TypeAlias = tuple[Node, bool]
Operands: TypeAlias = Callable[[Node], Sequence[Node]]

_DEEPEST = 24  # of nested sides
_NEARBY = 400  # nodes
_MOST_MISSES = 16  # in a long chain of choices, each needs the one before


class Sides:
    """The nodes that the roots need beside those `known`, in `order`.

    `sides[node]` are the nested sides within which all of its `readers` lie. None reads a root.
    """

    def __init__(self, roots: Sequence[Node], operands: Operands, known: Container[Node]) -> None:
        self._operands = operands
        order = [n for n in walk(roots, lambda n: () if n in known else operands(n)) if n not in known]
        self._places = {node: place for place, node in enumerate(order)}
        self._choices: dict[Node, list[Node]] = defaultdict(list)
        for node in order:
            if node.op == "where":
                self._choices[node.args[0]].append(node)
        self.order: dict[Node, None] = {}
        self._place(order)
        self._limits: dict[Node, tuple[Side, ...]] = {}
        while True:
            before = dict(self._limits)
            self._assign(roots)
            if self._limits == before:
                return

    def _place(self, nodes: Sequence[Node], waiting: tuple[Node, ...] = ()) -> None:
        """Choices on one condition come together, so that one branch serves them all.

        Those on the `waiting` conditions come after these nodes, so nothing that needs one may move ahead.
        """
        for node in nodes:
            batch = [node]
            if node.op == "where" and node not in self.order and len(waiting) < _DEEPEST:
                conditions, misses = (*waiting, node.args[0]), 0
                alike, place = self._choices[node.args[0]], self._places[node]
                first = bisect(alike, place, key=self._places.__getitem__)
                for other in alike[first : first + _NEARBY]:
                    if self._places[other] - place >= _NEARBY or misses == _MOST_MISSES:
                        break
                    if other in self.order:
                        continue
                    if (needs := self._needs(other, conditions)) is None:
                        misses += 1
                    else:
                        self._place(needs, conditions)
                        batch.append(other)
            self.order |= dict.fromkeys(batch)

    def _needs(self, choice: Node, conditions: Container[Node]) -> list[Node] | None:
        """What must be placed before the choice. None if another choice on these conditions is among it."""

        def is_due(node: Node) -> bool:
            return node in self._places and node not in self.order

        def waits(node: Node) -> bool:
            return node.op == "where" and node.args[0] in conditions

        found = walk(choice.args, lambda n: self._operands(n) if is_due(n) and not waits(n) else ())
        needs = list(filter(is_due, found))
        return None if any(map(waits, needs)) else needs

    def _assign(self, roots: Sequence[Node]) -> None:
        """Two choices on one condition, deep in different sides, may share work. They then get a limit on
        their depth, which brings them to one level, where that work can still be skipped."""
        self.sides: dict[Node, tuple[Side, ...]] = dict.fromkeys(roots, ())
        self.readers: dict[Node, list[Node | None]] = defaultdict(list, {root: [None] for root in roots})
        limits = self._limits
        for node in reversed(self.order):
            own = self.sides[node] if node.args else ()
            if node.op == "where" and node.args[0] in limits:
                own = limits[node.args[0]] = _shared_start(own, limits[node.args[0]])
            self.sides[node] = own
            for place, arg in enumerate(self._operands(node)):
                sides = own
                if (
                    node.op == "where"
                    and place
                    and len(own) < _DEEPEST
                    and (node.args[0], place == 1) not in own
                ):
                    sides = (*own, (node.args[0], place == 1))
                others = self.sides.get(arg, sides)
                self.sides[arg] = shared = _shared_start(sides, others)
                self.readers[arg].append(node)
                lost = [side[0] for side in sides[len(shared) :] if side in others]
                if lost and arg.args and arg in self.order:
                    limits[lost[0]] = _shared_start(shared, limits.get(lost[0], shared))


def _shared_start(a: tuple[Side, ...], b: tuple[Side, ...]) -> tuple[Side, ...]:
    while a != b[: len(a)]:
        a = a[:-1]
    return a
