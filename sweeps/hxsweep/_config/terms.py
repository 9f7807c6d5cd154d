"""A model with more outputs: the values and the conditions that reductions ask for."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from hxkernels._graph.traced import Traced, variable
from hxsweep._declaring.composing import composed
from hxsweep._declaring.model import Graph, Model
from hxsweep._declaring.variable import Variable
from hxsweep._formulas.derived import scope_of
from hxsweep._formulas.expressions import Expression


def term(text: str) -> str:
    """The name of the output for a variable or an expression. A flag is 1 or 0 there, and never NaN."""
    return f"({text})"


@lru_cache(maxsize=256)
def with_terms(model: Model, texts: tuple[str, ...]) -> Model:
    return replace(model, formulas=_Terms(model, texts), declared=model.outputs, closed=True)


def with_inputs(model: Model, inputs: Iterable[Variable], example: Mapping[str, Any]) -> Model:
    """With more inputs, for expressions to use. `example` has a label for each that is text."""
    return replace(
        with_terms(model, ()), inputs=(*model.inputs, *inputs), example={**model.example, **example}
    )


@dataclass(frozen=True, eq=False)
class _Terms:
    base: Model
    texts: tuple[str, ...]

    def __call__(self, model: Model, labels: Mapping[str, Any]) -> Graph:
        graph = dict(self.base.graph(tuple(labels.items())))
        scope = scope_of(self.base, tuple(labels.items()))
        for text in self.texts:
            if text in graph and self.base.output[text].dtype != "bool":
                graph[term(text)] = graph[text]
            elif text in graph:
                graph[term(text)] = (Traced(graph[text]) == 1).node
            elif text in self.base.input or text not in self.base.output:
                graph[term(text)] = Expression(text, "where").build(scope).node
        return graph


def with_ranges_checked(model: Model, names: Collection[str]) -> Model:
    """Where one of these inputs is out of range, the outputs that need it are NaN, and say so."""
    return replace(model, formulas=_Checked(model, tuple(names)), declared=model.outputs, closed=True)


@dataclass(frozen=True, eq=False)
class _Checked:
    base: Model
    names: tuple[str, ...]

    def __call__(self, model: Model, labels: Mapping[str, Any]) -> Graph:
        graph = self.base.graph(tuple(labels.items()))
        checked = composed(self.base, graph, {name: variable(name) for name in self.names})
        return {name: value.node for name, value in checked.items()}
