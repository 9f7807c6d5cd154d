"""Loops: `iterate` goes on until each point is done, and `repeat` for a fixed number of rounds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from hxkernels._graph.nodes import Node, TraceError, make, substitute, unused_level, walk
from hxkernels._graph.numpy_functions import where
from hxkernels._graph.reasons import reason
from hxkernels._graph.traced import Traced, node_of

State = TypeVar("State")

OUT_OF_STEPS = reason("an iteration did not converge within its limit of steps")


def iterate(
    step: Callable[[State, Any], tuple[State, Any]],
    start: State,
    max_steps: int,
    live: Any = True,
    unfinished: Any = OUT_OF_STEPS,
) -> State:
    """At each point: `state, again = step(state, count)` until `again` is false.

    The state is a number, a truth value, or any nest of tuples of them. `count` runs from 0. A point
    that is not `live` takes no step, and keeps `start`. A vector of points goes round until its last
    one is done, but no point's result depends on another's.

    Where `again` is still true after `max_steps`, each number of the state is the NaN `unfinished`, and
    each truth value is false.
    """
    state, finished = try_iterate(step, start, max_steps, live)
    failed = (False if leaf.node.kind == "b" else unfinished for leaf in _leaves(state))
    return choose(finished, state, _shaped(start, failed))


def try_iterate(
    step: Callable[[State, Any], tuple[State, Any]], start: State, max_steps: int, live: Any = True
) -> tuple[State, Any]:
    """As `iterate`, for a caller with a use for the last state: that, and whether the point finished."""

    def flagged(state: tuple[State, Any], count: Any) -> tuple[tuple[State, Any], Any]:
        ahead, again = step(state[0], count)
        return (ahead, Traced(node_of(again, "b"))), again

    state, running = loop_of(flagged, (start, Traced(node_of(live, "b"))), max_steps, live)
    return state, ~running


def repeat(step: Callable[[State, Any], State], start: State, rounds: int, live: Any = True) -> State:
    """`state = step(state, count)`, for `count` from 0 to `rounds` − 1. The step is compiled once."""
    return loop_of(lambda state, count: (step(state, count), True), start, rounds, live)


def after_rounds(result: Any, rounds: int) -> Any:
    """What a number that a loop gave had been after that many rounds. The loop still runs only once."""
    (loop,), place = result.node.args, result.node.param
    return result if rounds == loop.param[1] else Traced(make("history", loop, param=(place, rounds)))


def choose(condition: Any, then: State, otherwise: State) -> State:
    """`where`, for two states of one form."""
    pairs = zip(_leaves(then), _leaves(otherwise), strict=True)
    return _shaped(then, (where(condition, *pair) for pair in pairs))


def loop_of(step: Callable[[State, Any], tuple[State, Any]], start: State, most: int, live: Any) -> State:
    """The bare `loop` node's results, which do not tell why it ended."""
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


def placeholders(count: int) -> list[Any]:
    """Numbers to trace a function with once. `put_in` then gives its results for any others."""
    level = unused_level()
    return [Traced(make("state", param=(level, place, "f"))) for place in range(count)]


def put_in(results: Sequence[Any], places: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    """The results, with `values` for the placeholders that they were traced with."""
    given = {old.node: node_of(new, old.node.kind) for old, new in zip(places, values, strict=True)}
    return list(map(Traced, substitute(list(map(node_of, results)), given)))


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
