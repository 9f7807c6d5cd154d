"""Arrays that a graph reads by index, and values that only Python can give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hxkernels._graph.nodes import Node, make
from hxkernels._graph.traced import Traced, apply, node_of

TERMS = 8


@dataclass(frozen=True, eq=False)
class Routine:
    """A Python function that a graph calls.

    That of a `call` takes an array with a row for each argument and a column for each point, and returns
    one with a row for each result. That of a `table` takes the floats of one point.
    The fingerprint stands for its code in a stored graph. A graph that was read back has no function.
    """

    name: str
    fingerprint: str
    function: Callable[..., Any] | None
    results: int = 1


def call(routine: Routine, *values: Any) -> tuple[Any, ...]:
    """The numbers that the routine returns."""
    node = make("call", *(node_of(value, "f") for value in values), param=routine)
    return tuple(Traced(make("result", node, param=place)) for place in range(routine.results))


def slope_of_call(node: Node, argument: int, result: int) -> Any:
    """Python gives no derivative, so this is a central difference, good to about 1e-10.

    Where one side has no answer, it is the difference towards the other.
    """
    values = [Traced(arg) for arg in node.args]
    x, here = values[argument], Traced(make("result", node, param=result))
    step = 6e-6 * apply("where", x == 0, 1.0, abs(x))  # the cube root of the rounding error

    def towards(moved: Any) -> Any:
        there = call(node.param, *values[:argument], moved, *values[argument + 1 :])[result]
        return (there - here) / (moved - x)

    ahead, behind = towards(x + step), towards(x - step)
    return apply(
        "where", ahead != ahead, behind, apply("where", behind != behind, ahead, (ahead + behind) / 2)
    )


def through_polynomials(node: Node, change: Any) -> dict[int, Any]:
    """The change of each value with x. The node's `param` is the order of its derivative."""
    slopes = make(node.op, *node.args, param=node.param + 1)
    return (
        {} if change is None else {k: change * Traced(make("result", slopes, param=k)) for k in range(TERMS)}
    )


class Table:
    """A flat float64 array. An index is rounded down; one outside the array, or NaN, reads an end."""

    def __init__(self, values: ArrayLike | Node) -> None:
        known = not isinstance(values, Node)
        self.node: Any = make("array", param=np.asarray(values, float).tobytes()) if known else values

    @classmethod
    def made_by(cls, function: Callable[..., ArrayLike], *args: Any) -> Table:
        """`function(*args)` at each point. Text comes before numbers; the function should be memoised."""
        texts = tuple(arg for arg in args if isinstance(arg, str))
        numbers = [node_of(arg, "f") for arg in args[len(texts) :]]
        return cls(make("table", *numbers, param=table_routine(function, texts)))

    def row(self, index: Any, length: int) -> tuple[Any, ...]:
        """That many elements from `index` on, for far less than as many single ones."""
        node = make("row", self.node, node_of(index, "f"), param=int(length))
        return tuple(Traced(make("result", node, param=place)) for place in range(length))

    def polynomials(self, index: Any, x: Any) -> tuple[Any, ...]:
        """The values of `TERMS` polynomials. That takes a quarter of the instructions that `row` would.

        From `index` on lie their constant terms, then their linear ones, and so on for `TERMS` powers.
        """
        node = make("polynomials", self.node, node_of(index, "f"), node_of(x, "f"), param=0)
        return tuple(Traced(make("result", node, param=place)) for place in range(TERMS))

    def __getitem__(self, index: Any) -> Any:
        return self.row(index, 1)[0]


@lru_cache(maxsize=4096)
def table_routine(function: Callable[..., ArrayLike], texts: tuple[str, ...]) -> Routine:
    return Routine(function.__name__, repr(texts), partial(function, *texts))
