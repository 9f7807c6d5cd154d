"""A model whose cases have gaps: an output that needs an empty input is NaN there, and says so."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hxkernels._graph import reason, where
from hxkernels._graph.traced import Traced, node_of, variable
from hxsweep._declaring.model import BINDS, Graph, Model
from hxsweep._declaring.variable import Variable


def with_gaps(model: Model, gappy: Mapping[str, Sequence[Any]]) -> Model:
    """`gappy` has the inputs that have gaps, and for one that selects code the labels that it does take."""
    inputs = tuple(_with_room(each) if each.name in gappy else each for each in model.inputs)
    return replace(model, inputs=inputs, formulas=_Gaps(model, gappy), declared=model.outputs, closed=True)


def _with_room(each: Variable) -> Variable:
    if each.is_text:
        return replace(each, labels=(*each.labels, "")) if each.coded else each
    return replace(each, dtype="float")  # an integer cannot be NaN


@dataclass(frozen=True, eq=False)
class _Gaps:
    base: Model
    gappy: Mapping[str, Sequence[Any]]

    def __call__(self, model: Model, labels: Mapping[str, Any]) -> Graph:
        filled = {name: self.gappy[name][0] if label == "" else label for name, label in labels.items()}
        graph = {}
        for output, node in self.base.graph(tuple(filled.items())).items():
            value = Traced(node)
            for name in self.gappy:
                each = self.base.input[name]
                why = False if output.startswith(BINDS) else reason(f"{name} is empty")
                if labels.get(name) == "" and self._selects(name, filled, output):
                    value = where(True, why, value)
                elif name in node.inputs:  # NaN alone would not do, since an `if` takes it for false
                    is_empty = variable(name) == len(each.labels) if each.coded else np.isnan(variable(name))
                    value = where(is_empty, why, value)
            graph[output] = node_of(value)
        return graph

    def _selects(self, switch: str, labels: Mapping[str, Any], output: str) -> bool:
        """Whether the output changes with the switch. With one label to go by, it may."""
        known = dict.fromkeys([*self.gappy[switch], *self.base.samples(switch)[: 3 * self.base.built_in]])
        graphs = [self.base.graph(tuple({**labels, switch: label}.items())) for label in known]
        return len(graphs) < 2 or any(each.get(output) is not graphs[0].get(output) for each in graphs)
