"""The engine's one door to the graph and the compiler."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from hxkernels._compiler.program import Program, aligned, bytes_needed
from hxkernels._graph import Array, number, where
from hxkernels._graph.nodes import Node, constant, make, substitute
from hxkernels._graph.reasons import reason, reason_codes, reason_text
from hxkernels._graph.traced import Traced, node_of, variable
from hxsweep._declaring.doubts import doubts_about
from hxsweep._declaring.model import BINDS, Labels, Model

__all__ = [
    "Array",
    "Node",
    "Program",
    "Traced",
    "aligned",
    "binding_limits",
    "bytes_needed",
    "look_up",
    "node_of",
    "nodes_for",
    "number",
    "reason",
    "reason_codes",
    "reason_text",
    "substitute",
    "variable",
    "where",
]

DOUBTS = "<doubts>"
"""An output of every model: its `in_range`, as far as the inputs at hand can tell."""


def nodes_for(
    model: Model,
    labels: Labels,
    outputs: Sequence[str],
    inputs: Mapping[str, Array],
    varying: Sequence[str] = (),
) -> tuple[Node, ...]:
    """The outputs' nodes. A coded label with one value, or a count at its default, is compiled in: the code
    for the other values is then left out. `inputs` of one element must keep their values.
    Doubts may use the `varying` inputs as well."""
    single = [each for each in _discrete(model) if each in inputs and inputs[each].size == 1]
    known = [(name, float(inputs[name].item())) for name in single]
    known = [
        (name, value) for name, value in known if model.input[name].coded or value == model.defaults.get(name)
    ]
    return _nodes(
        model,
        labels,
        tuple(outputs),
        tuple(known),
        frozenset([*inputs, *varying] if DOUBTS in outputs else ()),
    )


def binding_limits(model: Model, labels: Labels) -> list[str]:
    """The entries of the graph that say whether each limit of `[optimise]` binds."""
    return (
        [name for name in model.graph(labels) if name.startswith(BINDS)] if "optimise" in model.record else []
    )


def look_up(address: str, place: Any) -> Any:
    """An element of the doubles at the address in this input. Nothing checks that it is inside them."""
    return Traced(make("result", make("row", variable(address).node, place.node, param=1), param=0))


@lru_cache(maxsize=256)
def _discrete(model: Model) -> list[str]:
    return [each.name for each in model.inputs if each.coded or (each.dtype == "int" and not each.selects)]


@lru_cache(maxsize=1024)
def _nodes(
    model: Model,
    labels: Labels,
    outputs: tuple[str, ...],
    known: tuple[tuple[str, float], ...],
    given: frozenset[str],
) -> tuple[Node, ...]:
    doubts = {DOUBTS: doubts_about(model, labels, given) or constant(1.0)} if DOUBTS in outputs else {}
    nodes = [doubts.get(name) or model.graph(labels)[name] for name in outputs]
    return tuple(
        substitute(nodes, {variable(name).node: constant(value) for name, value in known}) if known else nodes
    )
