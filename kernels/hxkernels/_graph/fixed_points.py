"""The derivative of a loop that ends on a tolerance is that of the value to which it converges.

The slopes that are carried beside the values converge too, but later. From a start that is already
converged, x ← x/2 + a ends after one step with dx/da = 1, where the solution x = 2a has 2. So such a loop
is run on until its slopes have settled. Any other loop keeps the derivative of the steps that it took.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from hxkernels._graph.loops import Loop, try_iterate
from hxkernels._graph.nodes import Node, constant, substitute, walk
from hxkernels._graph.numpy_functions import where
from hxkernels._graph.traced import Traced

_MAX_STEPS = 3000  # enough for an error that shrinks by 1 % a step
_SETTLED = 1e-12
_NEAR = 0.01  # a value that moves by more when the loop is run on had not converged


def converged_slopes(
    loop: Loop, moving: Sequence[int], advance: Callable[..., Any], end: Any, rounds: Any
) -> list[Any]:
    """The slopes of the states at the places `moving`.

    `end` holds the loop's last values and those slopes, after so many `rounds`.
    `advance(state, count, updates, tests)` gives the next such pair, and the truth of the tests.
    """
    conditions = _conditions(loop.again, True)
    going_on = substitute(loop.updates, {node: constant(truth) for node, truth in conditions.items()})
    fed_back = [place for place in moving if _feeds_back(loop, going_on, place)]
    tolerances = [node for node in conditions if _is_tolerance(loop, going_on, fed_back, node)]
    if not tolerances:
        return list(end[1])

    def is_near(values: Sequence[Any], place: int) -> Any:
        return abs(values[place] - end[0][place]) <= _NEAR * np.maximum(abs(end[0][place]), 1.0)

    def step(state: Any, count: Any) -> tuple[Any, Any]:
        """A `break` is overruled while the slopes are `settling`. The last round takes it."""
        before, settling, sound = state
        overruled = {node: where(settling, truth, Traced(node)).node for node, truth in conditions.items()}
        after, tests = advance(before, rounds + count, substitute(loop.updates, overruled), tolerances)
        met = _any(test ^ conditions[node] for node, test in zip(tolerances, tests, strict=True))
        changed = _any(
            abs(new - old) > _SETTLED * (abs(new) + abs(first))
            for place, new, old, first in zip(moving, after[1], before[1], end[1], strict=True)
            if place in fed_back
        )
        sound = (met | (count > 0)) & ~_any(~is_near(after[0], place) for place in fed_back)
        return (after, settling & (changed | (count == 0)), sound), settling & sound

    ((values, slopes), _, sound), finished = try_iterate(step, (end, True, True), _MAX_STEPS)
    return [
        where(finished & sound & is_near(values, place) & np.isfinite(slope), slope, first)
        for place, slope, first in zip(moving, slopes, end[1], strict=True)
    ]


def _any(truths: Iterable[Any]) -> Any:
    return reduce(operator.or_, truths)


def _conditions(node: Node, truth: bool) -> dict[Node, bool]:
    """What must be true or false for the node to have this truth."""
    if node.op == "not":
        return _conditions(node.args[0], not truth)
    if node.op == ("and" if truth else "or"):
        return _conditions(node.args[0], truth) | _conditions(node.args[1], truth)
    return {node: truth} if node.levels else {}


def _sources(loop: Loop, updates: Sequence[Node], root: Node, stop: Iterable[Node] = ()) -> list[Node]:
    """What the root is computed from, in this round and in earlier ones. A choice's condition is left out."""
    ends, earlier = set(stop), dict(zip(loop.states, updates, strict=True))

    def operands(node: Node) -> Sequence[Node]:
        if node in ends or loop.level not in node.levels:
            return ()
        return [earlier[node]] if node in earlier else node.args[node.op == "where" :]

    return walk([root], operands)


def _feeds_back(loop: Loop, updates: Sequence[Node], place: int) -> bool:
    state = loop.states[place]
    return updates[place] is not state and state in _sources(loop, updates, updates[place])


def _is_tolerance(loop: Loop, updates: Sequence[Node], fed_back: Sequence[int], condition: Node) -> bool:
    """Whether it tests a change or a residual, as `abs(x - old) > tol` does, and `x > limit` does not."""
    iterates = {nodes[place] for place in fed_back for nodes in (loop.states, updates, loop.updates)}
    differences = [
        node
        for node in _sources(loop, updates, condition, iterates)
        if node not in iterates
        and (
            node.op in ("add", "subtract", "fma")
            or (node.op in ("equal", "not_equal") and all(loop.level in arg.levels for arg in node.args))
        )
    ]
    return not iterates.isdisjoint(walk(differences, lambda n: n.args if loop.level in n.levels else ()))
