"""Rewrites a graph in the operations that are instructions."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hxkernels._compiler import circular, exponentials
from hxkernels._compiler.callbacks import callback
from hxkernels._graph import where
from hxkernels._graph.nodes import SIGNATURES, Node, make, remake, walk
from hxkernels._graph.tables import TERMS
from hxkernels._graph.traced import Traced, node_of

FUNCTIONS: dict[str, Callable[..., Any]] = {
    op: function
    for module in (exponentials, circular)
    for op, function in vars(module).items()
    if op in SIGNATURES and getattr(function, "__module__", "") == module.__name__
} | {"expm1": exponentials.signed_expm1}

# These say something of their first argument, and compute nothing.
_NOTES = ("differentiated_as", "root", "solution", "tied", "held")


def operands(node: Node) -> Sequence[Node]:
    """The arguments that are computed."""
    return node.args[:1] if node.op in _NOTES else node.args


def lower(roots: Sequence[Node], expand: bool = True) -> list[Node]:
    """Without `expand`, exp and its kin stay as they are, to be called and not inlined."""
    new: dict[Node, Node] = {}
    for node in walk(roots, operands):
        args = [new[arg] for arg in operands(node)]
        if node.op in _NOTES:
            new[node] = args[0]
        elif node.op in FUNCTIONS and (expand or _is_short_power(node.op, args)):
            new[node] = FUNCTIONS[node.op](*map(Traced, args)).node
        elif node.op == "call" and node.levels:
            new[node] = callback(node.param, args)
        elif node.op == "row":
            new[node] = _row(args[0], Traced(args[1]), node.param)
        elif node.op == "polynomials":
            new[node] = make(
                node.op, *_row(args[0], Traced(args[1]), TERMS**2).args, args[2], param=node.param
            )
        else:
            new[node] = _cheaper(node, args)
    return [new[root] for root in roots]


def _is_short_power(op: str, args: Sequence[Node]) -> bool:
    return op == "power" and args[1].value in (0.5, *range(-4, 5))


def _row(table: Node, index: Any, length: int) -> Node:
    """A row from an address, at an index that cannot lie outside the table. Python gives both of a table."""
    if table.op == "input":  # the engine's own address and index; no stored graph can hold this
        return make("row", table, index.node, param=length)
    known = table.op == "array"
    address = table if known else make("result", table, param=0)
    size: Any = len(table.param) // 8 if known else Traced(make("result", table, param=1))
    index = where(index > 0, index, 0.0)
    return make(
        "row", address, np.floor(where(index < size - length, index, size - length)).node, param=length
    )


def _cheaper(node: Node, args: Sequence[Node]) -> Node:
    divisor = args[1].value if node.op == "divide" else None
    if divisor and abs(math.frexp(divisor)[0]) == 0.5 and 1e-300 < abs(divisor) < 1e300:
        return make("multiply", args[0], node_of(1 / divisor))
    return remake(node, *args)
