"""A model's doubts about a point. Its output `in_range` is 1, or else a NaN that carries the reason."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache

from hxkernels._graph.nodes import Node, constant, rebuild, remake
from hxkernels._graph.traced import Traced
from hxkernels._maths.trust import in_range
from hxsweep._declaring.model import IN_RANGE, Labels, Model
from hxsweep._messages.errors import count_text

OWN_DOUBT = "the model's own in_range is false"


def doubts_about(model: Model, labels: Labels, inputs: Collection[str]) -> Node | None:
    """`in_range`, less the doubts that need other inputs than these. None if no doubt is left."""
    node = model.graph(labels).get(IN_RANGE)
    return None if node is None else _within(node, frozenset(inputs))


@lru_cache(maxsize=256)
def _within(node: Node, inputs: frozenset[str]) -> Node | None:
    def without(node: Node, *args: Node) -> Node:
        reasons = [arg for arg in args[1:] if arg.value != arg.value] if node.op == "where" else []
        if reasons and not args[0].inputs <= inputs:
            return args[2] if args[1] is reasons[0] else args[1]
        return remake(node, *args)

    node = in_range((~Traced(node), OWN_DOUBT)).node if node.kind == "b" else node
    if not node.inputs <= inputs:
        (node,) = rebuild([node], without)
    return node if node.inputs <= inputs and node is not constant(1.0) else None


def doubt_lines(counts: Mapping[str, int], what: str = "") -> Iterator[str]:
    for text, count in sorted(counts.items()):
        yield f"Outside the model's range (in_range is false) at {count_text(count, 'point')}{what}: {text}"
