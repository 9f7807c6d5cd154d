"""Functions that are one operation of a graph, and are compiled once for all the graphs that call them.

A fluid's property takes thousands of instructions. Written out at each of a cycle's calls, and again for
each derivative, they would take minutes to compile.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, NamedTuple

from hxkernels._graph.nodes import Node, make
from hxkernels._graph.traced import Traced, node_of

Function = Callable[..., tuple[Any, ...]]

SUBROUTINES: dict[str, tuple[Function, int, int]] = {}
"""By name: the function, and how many numbers it takes and gives. Stored graphs hold these names."""


class Subroutine(NamedTuple):
    """Above `order` 0 it takes the arguments of the order before, and then a change of each. It gives the
    changes of the results."""

    name: str
    variant: str
    order: int = 0

    @property
    def arguments(self) -> int:
        return SUBROUTINES[self.name][1] * 2**self.order

    @property
    def results(self) -> int:
        return SUBROUTINES[self.name][2]

    def __call__(self, *values: Any) -> tuple[Any, ...]:
        node = make("subroutine", *(node_of(value, "f") for value in values), param=self)
        return tuple(Traced(make("result", node, param=place)) for place in range(self.results))


def subroutine(arguments: int, results: int) -> Callable[[Function], Function]:
    """For a function of one text, which selects a variant, and of that many numbers.

    A point whose results are not needed gives it NaNs, for which it should do no work.
    """

    def register(function: Function) -> Function:
        SUBROUTINES[function.__name__] = function, arguments, results
        return wraps(function)(lambda variant, *values: Subroutine(function.__name__, variant)(*values))

    return register


def through_subroutine(node: Node, changes: Sequence[Any]) -> dict[int, Any]:
    """The change of each result, from those of the arguments. None is zero."""
    given = [*map(Traced, node.args), *(0.0 if each is None else each for each in changes)]
    return dict(enumerate(node.param._replace(order=node.param.order + 1)(*given)))
