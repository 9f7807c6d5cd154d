"""`iterate`: the one way to repeat a step until each point is done."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from hxkernels._graph.nodes import Node, TraceError, make, substitute, unused_level, walk
from hxkernels._graph.traced import Traced, node_of

State = TypeVar("State")


def iterate(
    step: Callable[[State, Any], tuple[State, Any]], start: State, most: int, live: Any = True
) -> State:
    """At each point: `state, again = step(state, count)` until `again` is false, at most `most` times.

    The state is a number, a truth value, or any nest of tuples of them. `count` runs from 0. A point
    that is not `live` takes no step, and keeps `start`. A vector of points goes round until its last
    one is done, but no point's result depends on another's.
    """
    starts = [node_of(value) for value in _leaves(start)]
    count, *states = _states(unused_level(), starts)
    state, again = step(_shaped(start, map(Traced, states)), Traced(count))
    updates = [node_of(value) for value in _leaves(state)]
    if [node.kind for node in updates] != [node.kind for node in starts]:
        raise TraceError("a step must return a state of the form that it was given")
    first, body = [node_of(live, "b"), *starts], [node_of(again, "b"), *updates]
    # A level above all those in the body can clash with none, and is the same in every trace.
    level = 1 + max(max((node.depth, *node.levels)) for node in first + body)
    body = substitute(body, dict(zip([count, *states], _states(level, starts), strict=True)))
    loop = make("loop", first[0], body[0], *starts, *body[1:], param=(level, most))
    return _shaped(start, (Traced(make("result", loop, param=place)) for place in range(len(starts))))


class Loop:
    """The parts of a `loop` node."""

    def __init__(self, node: Node) -> None:
        self.level, self.most = node.param
        self.live, self.again, *rest = node.args
        self.starts, self.updates = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        self.count, *self.states = _states(self.level, self.starts)

    def body(self, roots: Iterable[Node]) -> list[Node]:
        """The nodes that change from round to round, and those from outside that they read."""
        return walk(roots, lambda node: _operands(node) if self.level in node.levels else ())

    def outside(self, roots: Iterable[Node]) -> list[Node]:
        return [node for node in self.body(roots) if self.level not in node.levels]


def _operands(node: Node) -> Sequence[Node]:
    """An inner loop counts as one operation on all that it reads."""
    if node.op != "loop":
        return node.args
    loop = Loop(node)
    return [loop.live, *loop.starts, *loop.outside([loop.again, *loop.updates])]


def _states(level: int, starts: Sequence[Node]) -> list[Node]:
    kinds = ["f", *(node.kind for node in starts)]
    return [make("state", param=(level, place, kind)) for place, kind in enumerate(kinds, -1)]


def _leaves(nest: Any) -> list[Any]:
    return [leaf for each in nest for leaf in _leaves(each)] if isinstance(nest, tuple | list) else [nest]


def _shaped(like: Any, leaves: Iterator[Any]) -> Any:
    if not isinstance(like, tuple | list):
        return next(leaves)
    return getattr(like, "_make", type(like))([_shaped(each, leaves) for each in like])
