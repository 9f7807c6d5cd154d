"""A model: its variables, and the graph of its outputs for each choice of labels."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeAlias

from hxkernels._graph.nodes import Node
from hxsweep._declaring.variable import Variable
from hxsweep._python.shipping import pack, unpack

Labels: TypeAlias = tuple[tuple[str, Any], ...]
"""A value for some of a model's switches, as (name, value) pairs."""

Graph: TypeAlias = Mapping[str, Node]

IN_RANGE = "in_range"

BINDS = "<binds> "
"""Begins the name of a graph's entry that is no output: whether a limit of the optimum binds."""


class _FalseLabel(str):
    """A table's FALSE. It is that word to `on == "FALSE"`, and false to `if on:`."""

    def __bool__(self) -> bool:
        return False


def _label(value: Any) -> str:
    return _FalseLabel(value) if str(value).lower() == "false" else str(value)


# A switch that is no count or flag is text.
_KINDS: dict[str, Any] = {"int": int, "bool": bool, "float": _label}


@dataclass(frozen=True, eq=False)
class Model:
    """`formulas(model, labels)` gives the graph, from a value for each switch.

    `declared` holds what is known of the outputs. Unless the model is `closed`, the graph may have more.
    `example` is what `hxsweep init` prints: lists and ranges go in the grid, the rest is fixed.
    `design_axis` is the input that makes the exchanger bigger, along which criteria are compared.
    `absent` names the optional inputs that are not given, and `record` holds the keys that a cube's
    config needs beside the model's name. `elements` has the length of each input that is the place in an
    output that is an array. `trial` has a few of the points at which the model will be computed.
    """

    name: str
    summary: str
    inputs: tuple[Variable, ...]
    declared: tuple[Variable, ...]
    formulas: Callable[[Model, Mapping[str, Any]], Graph]
    example: Mapping[str, Any] = field(default_factory=dict)
    design_axis: str | None = None
    built_in: bool = False
    closed: bool = False
    absent: frozenset[str] = frozenset()
    record: Mapping[str, Any] = field(default_factory=dict)
    elements: Mapping[str, int] = field(default_factory=dict)
    trial: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def input(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.inputs}

    @cached_property
    def output(self) -> dict[str, Variable]:
        return {each.name: each for each in self.declared} if self.closed else self.outputs_in(self.graph())

    @property
    def outputs(self) -> tuple[Variable, ...]:
        return tuple(self.output.values())

    @cached_property
    def defaults(self) -> dict[str, float | str]:
        return {each.name: each.default for each in self.inputs if each.default is not None}

    @cached_property
    def switches(self) -> tuple[str, ...]:
        """The inputs whose value selects the code to run."""
        return tuple(each.name for each in self.inputs if each.selects and each.name not in self.absent)

    def samples(self, switch: str) -> list[Any]:
        """Values that a switch may take, the most ordinary first."""
        variable, example = self.input[switch], self.example.get(switch, [])
        example = [example["start"]] if isinstance(example, dict) else example
        known = [*(example if isinstance(example, list) else [example]), variable.default, *variable.labels]
        return list(dict.fromkeys(each for each in known if each is not None))

    def real(self, labels: Labels) -> dict[str, Any]:
        """The switches' values as the function gets them. One that has no label takes its first sample."""
        chosen = {name: value for name in self.switches for value in self.samples(name)[:1]} | dict(labels)
        return {
            name: _KINDS[self.input[name].dtype](chosen[name]) for name in self.switches if name in chosen
        }

    def graph(self, labels: Labels = ()) -> Graph:
        """Each output that these labels allow."""
        if labels not in self._graphs:
            real = tuple(self.real(labels).items())
            self._graphs[labels] = self._graphs[real] = self._graphs.get(real) or self.formulas(
                self, dict(real)
            )
        return self._graphs[labels]

    def is_current(self) -> bool:
        """Whether the formulas still give the one graph that has been traced."""
        traced = {tuple(self.real(labels).items()): graph for labels, graph in list(self._graphs.items())}
        return len(traced) == 1 and all(
            self.formulas(self, dict(key)) == graph for key, graph in traced.items()
        )

    def outputs_in(self, graph: Graph) -> dict[str, Variable]:
        known = {variable.name: variable for variable in self.declared}
        return {
            name: replace(
                known.get(name) or Variable(name, name, unit=""),
                dtype="bool" if node.kind == "b" or name == IN_RANGE else "float",
            )
            for name, node in graph.items()
        }

    @property
    def calls_python(self) -> bool:
        """Known only once its graph has been recorded."""
        return any(node[0] == "call" for node in self.record.get("graph", {}).get("nodes", ()))

    @cached_property
    def verdicts(self) -> dict[Any, Any]:
        """What the check of each graph against its function has found."""
        return {}

    @cached_property
    def token(self) -> str:
        """It tells this model from any other, which no record can do for one that calls Python."""
        return uuid.uuid4().hex

    @cached_property
    def _graphs(self) -> dict[Labels, Graph]:
        return {}

    @cached_property
    def _packed(self) -> bytes:
        return pack(type(self), *(getattr(self, each.name) for each in fields(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker that is sent one model with many tasks traces and plans it once."""
        return unpack, (self._packed,)
