"""The switches in a function, such as a change of flow regime, each as a wall that an optimiser can lean on.

With its switches held, a function with kinks and jumps is smooth. Each switch then becomes a constraint
that keeps the search on its side, so a best point that lies on a kink or a jump is found exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hxkernels._graph import Real, where
from hxkernels._graph.loops import placeholders, put_in
from hxkernels._graph.nodes import Node, constant, make, rebuild, remake, walk
from hxkernels._graph.traced import Traced, node_of

MOST_WALLS = 10


class Regimes:
    """`function` gives a list of numbers from `size` variables. A side is 1 or −1."""

    def __init__(self, function: Callable[[list[Real]], Sequence[Real]], size: int) -> None:
        self._x = placeholders(size)
        roots = [node_of(each, "f") for each in function(self._x)]
        own, outer = self._x[0].node.levels, frozenset().union(*(root.levels for root in roots))
        pairs = _walls(roots, lambda node: own <= node.levels <= outer)
        self.count, self._sides = len(pairs), placeholders(len(pairs))
        self._gaps = [Traced(b) - Traced(a) for a, b in pairs]
        sides = dict(zip(pairs, self._sides, strict=True))
        sides |= {(b, a): -side for (a, b), side in sides.items()}

        def held(node: Node, *args: Node) -> Node:
            if node.op in ("less", "less_equal") and node.args in sides:
                return (sides[node.args] > 0).node
            if node.op == "absolute" and (pair := (constant(0.0), *node.args)) in sides:
                return (sides[pair] * Traced(args[0])).node
            return remake(node, *args)

        nodes = [*roots, *(gap.node for gap in self._gaps)]
        self._held = list(map(Traced, rebuild(nodes, held, lambda node: not own <= node.levels)))

    def sides_at(self, x: Sequence[Real]) -> list[Real]:
        return [where(gap < 0, -1.0, 1.0) for gap in put_in(self._gaps, self._x, x)]

    def within(self, sides: Sequence[Real], x: Sequence[Real]) -> list[Real]:
        """The function with its switches held, and then a number for each wall that is positive inside it."""
        values = put_in(self._held, [*self._x, *self._sides], [*x, *sides])
        own = len(values) - self.count
        # A switch in a formula that is not in use may have no value, and is then no obstacle.
        gaps = zip(values[own:], sides, strict=True)
        return values[:own] + [where(np.isfinite(gap), gap * side, 1.0) for gap, side in gaps]


def _walls(roots: Sequence[Node], varies: Callable[[Node], bool]) -> list[tuple[Node, Node]]:
    """The two sides of each comparison that matters. Those with a threshold, as in Re < 2300, come first."""
    found: dict[frozenset[Node], tuple[Node, Node]] = {}
    for node in walk(roots, _values_in):
        tests = list(_comparisons(node.args[0])) if node.op == "where" else []
        is_guard = any(arg.value != arg.value for arg in node.args[1:])
        if node.op == "absolute":
            tests = [make("less", constant(0.0), *node.args)]
        for test in tests:
            if varies(test) and not _is_a_limit(test, is_guard):
                found.setdefault(frozenset(test.args), (test.args[0], test.args[1]))
    return sorted(found.values(), key=lambda pair: not any(each.value for each in pair))[:MOST_WALLS]


def _values_in(node: Node) -> Sequence[Node]:
    """A solver's own switches are no regimes, but those of what its equations read are."""
    if node.op in ("root", "solution"):
        return node.args[-(len(node.args) // 2) :]
    return () if node.op in ("loop", "held") else node.args[node.op == "where" :]


def _comparisons(condition: Node) -> Iterator[Node]:
    inner = walk([condition], lambda node: node.args if node.op in ("and", "or", "not") else ())
    return (node for node in inner if node.op in ("less", "less_equal"))


def _is_a_limit(test: Node, is_guard: bool) -> bool:
    """Whether it only picks a series near a removable limit, or guards against overflow or a bad sign."""
    thresholds = [abs(arg.value) for arg in test.args if arg.value is not None]
    if any(
        node.op == "held" for node in walk([test], lambda n: () if n.op in ("root", "solution") else n.args)
    ):
        return True
    return any(
        0 < each < 1e-12
        or not each < 1e15
        or (each == 0 and is_guard)
        or (each < 0.5 and "absolute" in (a.op for a in test.args))
        for each in thresholds
    )
