"""A few of the grid's points, at which a user's code is tried with plain floats while it is traced."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from hxkernels._compiler.program import Program
from hxkernels._graph import Array
from hxkernels._graph.nodes import Node, constant, make, substitute, walk

TRIAL_POINTS = 256
_GUESSES = (1.0, 300.0, 0.5, 1e5)  # for a value that is not known yet: a ratio, a temperature, a pressure


class Trial(NamedTuple):
    """`points` has TRIAL_POINTS values for some of the inputs of the model, whose function this is."""

    function: Callable[..., Any] | None
    points: Mapping[str, Array]

    def values_of(self, nodes: Sequence[Node], count: int = TRIAL_POINTS) -> Array:
        """A row for each node, at the first points. The state of an unfinished iteration is guessed."""
        levels = frozenset().union(*(node.levels for node in nodes))
        states = [node for node in walk(nodes) if node.op == "state" and node.levels <= levels]
        guess = make("input", param="<guess>")
        nodes = substitute(nodes, {each: guess if each.kind == "f" else constant(True) for each in states})
        inputs = {
            name: np.ascontiguousarray(self.points.get(name, np.resize(_GUESSES, count))[:count])
            for name in frozenset().union(*(node.inputs for node in nodes))
        }
        program = Program(nodes, inputs)
        program.run()
        return np.array([np.broadcast_to(each, count) for each in program.results]).reshape(-1, count)


_TRIAL: ContextVar[Trial | None] = ContextVar("trial", default=None)


def current_trial() -> Trial:
    return _TRIAL.get() or Trial(None, {})


@contextmanager
def trying(trial: Trial) -> Iterator[None]:
    token = _TRIAL.set(trial)
    try:
        yield
    finally:
        _TRIAL.reset(token)


def trial_places(length: int, order: int) -> Any:
    """Places along an axis, each axis in an `order` of its own so that the points lie on no diagonal."""
    step = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37][order % 12] + 41 * (order // 12)) % 1
    shares = (0.5 + step * np.arange(TRIAL_POINTS)) % 1
    shares[1:3] = 0, 1  # the middle, and then both ends
    return np.minimum(shares * length, length - 1).astype(np.intp)
