"""Arrays that a graph reads by index, and values that only Python can give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hxkernels._graph.nodes import Node, make
from hxkernels._graph.traced import Traced, node_of


@dataclass(frozen=True, eq=False)
class Routine:
    """A Python function of floats, which is called between the loops, once for each distinct point.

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
        return cls(make("table", *numbers, param=_maker(function, texts)))

    def row(self, index: Any, length: int) -> tuple[Any, ...]:
        """That many elements from `index` on, for far less than as many single ones."""
        node = make("row", self.node, node_of(index, "f"), param=length)
        return tuple(Traced(make("result", node, param=place)) for place in range(length))

    def __getitem__(self, index: Any) -> Any:
        return self.row(index, 1)[0]


@lru_cache(maxsize=4096)
def _maker(function: Callable[..., ArrayLike], texts: tuple[str, ...]) -> Routine:
    return Routine(function.__name__, repr(texts), partial(function, *texts))
