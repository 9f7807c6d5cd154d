"""The switches in a function, such as a change of flow regime, as constraints for an optimiser.

With its switches held, a function with kinks and jumps is smooth. A constraint at the *boundary* of each
then keeps the search on its side, so a best point that lies on a kink or a jump is found exactly.

A rounded number, such as a count of tubes, is a switch with two boundaries. It can also be *relaxed*: left
unrounded, so that a first search comes near the best whole number without visiting all the others.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hxkernels._graph import Real, where
from hxkernels._graph.loops import placeholders, put_in
from hxkernels._graph.nodes import Node, constant, make, rebuild, remake, walk
from hxkernels._graph.traced import Traced, node_of

MOST_COMPARISONS, MOST_ROUNDED = 10, 4

_BELOW = {"floor": 0.0, "rint": 0.5}  # how far below a whole number the values that round to it begin
_RELAXED = 0.5  # in place of a whole number


class Regimes:
    """`function` gives a list of numbers from `size` variables.

    A *setting* has the side of each comparison, 1 or −1, and then the value of each rounded number.
    """

    def __init__(self, function: Callable[[list[Real]], Sequence[Real]], size: int) -> None:
        self._x = placeholders(size)
        roots = [node_of(each, "f") for each in function(self._x)]
        own, outer = self._x[0].node.levels, frozenset().union(*(root.levels for root in roots))
        pairs, steps = _switches(roots, lambda node: own <= node.levels <= outer)
        # One that only rounds another again, as in int(round(x)), follows from that.
        sources = {step: walk(step.args, lambda node: () if node in steps else node.args) for step in steps}
        rounded = [step for step in steps if any(x.node in sources[step] for x in self._x)][:MOST_ROUNDED]
        self.comparisons, self.rounded = len(pairs), len(rounded)
        self.boundaries = self.comparisons + 2 * self.rounded
        self._setting = placeholders(self.comparisons + self.rounded)
        sides = dict(zip(pairs, self._setting, strict=False))
        sides |= {(b, a): -side for (a, b), side in sides.items()}
        wholes = dict(zip(rounded, self._setting[self.comparisons :], strict=True))

        def held(node: Node, *args: Node) -> Node:
            if node.op in ("less", "less_equal") and node.args in sides:
                return (sides[node.args] > 0).node
            if node.op == "absolute" and (pair := (constant(0.0), *node.args)) in sides:
                return (sides[pair] * Traced(args[0])).node
            if node in steps and rounded:
                unrounded = Traced(args[0]) + (_BELOW[node.op] - 0.5)
                whole = wholes.get(node, Traced(remake(node, *args)))
                return where(self._setting[-1] == _RELAXED, unrounded, whole).node
            return remake(node, *args)

        gaps = [Traced(b) - Traced(a) for a, b in pairs]
        margins = [gap * side for gap, side in zip(gaps, self._setting, strict=False)]
        for node, whole in wholes.items():
            above = Traced(node.args[0]) + _BELOW[node.op] - whole
            margins += [where(whole == _RELAXED, 1.0, each) for each in (above, 1 - above)]
        # A switch in a formula that is not in use may have no value, and is then no obstacle.
        nodes = [*roots, *(where(np.isfinite(each), each, 1.0).node for each in margins)]
        self._held = list(map(Traced, rebuild(nodes, held, lambda node: not own <= node.levels)))
        self._own_setting = [*(where(gap < 0, -1.0, 1.0) for gap in gaps), *map(Traced, rounded)]

    def setting_at(self, x: Sequence[Real], relaxed: Real) -> list[Real]:
        setting = put_in(self._own_setting, self._x, x)
        return setting[: self.comparisons] + [
            where(relaxed, _RELAXED, each) for each in setting[self.comparisons :]
        ]

    def within(self, setting: Sequence[Real], x: Sequence[Real]) -> list[Real]:
        """The function with its switches held, and then each boundary's margin, which is positive inside."""
        return put_in(self._held, [*self._x, *self._setting], [*x, *setting])


def _switches(
    roots: Sequence[Node], varies: Callable[[Node], bool]
) -> tuple[list[tuple[Node, Node]], list[Node]]:
    """The two sides of each comparison that matters, and the nodes that round a number."""

    def is_free(node: Node) -> bool:
        """Whether it depends on the variables, and on no unknown of an inner equation."""
        inner = walk([node], lambda each: () if each.op in ("root", "solution") else each.args)
        return varies(node) and all(each.op != "held" for each in inner)

    order = walk(roots, _values_in)
    # Beyond the guard of a root or a logarithm there are no values, even with that guard held.
    radicands = {node.args[0] for node in order if node.op in ("sqrt", "power", "log", "log10", "log2")}
    found: dict[frozenset[Node], tuple[int, tuple[Node, Node]]] = {}
    for node in order:
        is_guard = node.op == "where" and any(map(_is_nan, node.args[1:]))
        tests = list(_comparisons(node.args[0], is_guard)) if node.op == "where" else []
        if node.op == "absolute":
            tests = [make("less", constant(0.0), *node.args)]
        for test in tests:
            is_domain = is_guard and {*test.args} - radicands == {constant(0.0)}
            if not (_is_numerical(test) or is_domain) and is_free(test):
                # A threshold, as in Re < 2300, comes first, and a guard against a wrong sign comes last.
                rank = 0 if any(arg.value for arg in test.args) else 2 if is_guard else 1
                found.setdefault(frozenset(test.args), (rank, (test.args[0], test.args[1])))
    pairs = [pair for _, pair in sorted(found.values(), key=lambda each: each[0])]
    # A table's index, and a fraction such as x − floor(x), belong to a function that has no steps.
    smooth = set(walk([node.args[1] for node in order if node.op in ("row", "polynomials")]))
    smooth |= {n.args[1] for n in order if n.op == "subtract" and n.args[1].args == n.args[:1]}
    rounded = [node for node in order if node.op in _BELOW and node not in smooth and is_free(node)]
    return pairs[:MOST_COMPARISONS], rounded


def _values_in(node: Node) -> Sequence[Node]:
    """A solver's own switches are no regimes, but those of what its equations read are."""
    if node.op in ("root", "solution"):
        return node.args[-(len(node.args) // 2) :]
    return () if node.op in ("loop", "held") else node.args[node.op == "where" :]


def _is_nan(node: Node) -> bool:
    """Whether it is a reason, or a choice among reasons."""
    choices = walk([node], lambda each: each.args[1:] if each.op == "where" else ())
    return all(each.op == "where" or each.value != each.value for each in choices)


def _comparisons(condition: Node, is_guard: bool) -> Iterator[Node]:
    """Unless it is a guard, a condition marked `rarely` only picks a more careful form of one formula."""
    logic = ("and", "or", "not", *["rarely"] * is_guard)
    inner = walk([condition], lambda node: node.args if node.op in logic else ())
    return (node for node in inner if node.op in ("less", "less_equal"))


def _is_numerical(test: Node) -> bool:
    """Whether it only picks a series near a removable limit, or guards against overflow."""
    of_a_magnitude = any(arg.op == "absolute" for arg in test.args)
    thresholds = [abs(arg.value) for arg in test.args if arg.value is not None]
    return any(0 < each < 1e-12 or not each < 1e15 or (each < 0.5 and of_a_magnitude) for each in thresholds)
