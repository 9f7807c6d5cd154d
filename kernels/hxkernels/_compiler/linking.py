"""Compiles each subroutine as a kernel of its own, which other kernels call by its address."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from hxkernels._compiler.instructions import SUBROUTINE_COPIES
from hxkernels._compiler.kernel import READ, SINGLE, WRITTEN, Kernel
from hxkernels._compiler.lowering import lower
from hxkernels._compiler.native import register_lanes
from hxkernels._graph.derivatives import changes_of
from hxkernels._graph.nodes import Node, make, rebuild, remake, substitute, walk
from hxkernels._graph.subroutines import SUBROUTINES, Subroutine
from hxkernels._graph.tables import Routine
from hxkernels._graph.traced import node_of, variable


def linked(roots: Sequence[Node]) -> list[Node]:
    """Lowered roots, with a `native` node for each subroutine: of its address, then of its operands."""

    def link(node: Node, *args: Node) -> Node:
        if node.op != "subroutine":
            return remake(node, *args)
        return make("native", *_addresses(node.param), *args, param=(len(args), node.param.results))

    return rebuild(roots, link)


@cache
def _addresses(called: Subroutine) -> list[Node]:
    """That of its code, and those of the tables and the other code that it uses, which only Python knows."""
    arguments = [variable(f"argument {place}") for place in range(called.arguments)]
    function, count, _ = SUBROUTINES[called.name]
    results: Sequence[Any] = function(called.variant, *arguments[:count])
    while count < len(arguments):
        results, count = changes_of(results, arguments[:count], arguments[count : 2 * count]), 2 * count
    roots = linked(lower([node_of(each, "f") for each in results]))
    given = [node for node in walk(roots) if node.op == "result" and node.args[0].op in ("call", "table")]
    operands = [*given, *(each.node for each in arguments)]
    roots = substitute(roots, {node: variable(str(place)).node for place, node in enumerate(operands)})
    roles = (SINGLE,) * len(given) + (READ,) * len(arguments) + (WRITTEN,) * len(roots)
    kernel = Kernel(tuple(roots), roles, SUBROUTINE_COPIES * register_lanes(), writes_apart=True)
    address = Routine(called.name, repr(called), lambda _: np.full((1, 1), kernel.address, float))
    return [make("result", make("call", param=address), param=0), *given]
