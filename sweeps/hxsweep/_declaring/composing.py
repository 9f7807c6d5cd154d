"""A model's outputs as part of another graph, with traced numbers for its inputs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hxkernels._graph import number, reason, where
from hxkernels._graph.nodes import substitute
from hxkernels._graph.traced import Traced, variable
from hxsweep._declaring.model import Graph, Model
from hxsweep._declaring.variable import ANYTHING


def composed(model: Model, graph: Graph, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """Where a computed input leaves its range, the outputs that need it are NaN, and say so."""
    values = {name: number(value) for name, value in inputs.items()}
    nodes = substitute(
        list(graph.values()), {variable(name).node: value.node for name, value in values.items()}
    )
    outputs = {}
    for (name, original), node in zip(graph.items(), nodes, strict=True):
        result = Traced(node)
        for key, value in values.items():
            each = model.input[key]
            if key in original.inputs and value.node.inputs and each.range != ANYTHING:
                inside = each.range.holds(value) & (each.dtype == "float" or value == np.floor(value))
                why = reason(f"{key} is out of range for {model.name}: it must be {each.range}")
                result = where(inside, result, where(np.isnan(value), value, why))
        outputs[name] = result
    return outputs
