"""`[derived]`: expressions that add outputs to a model, or compute some of its inputs."""

from __future__ import annotations

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from types import MappingProxyType
from typing import Any

from hxkernels._graph.nodes import walk
from hxkernels._graph.traced import MOST_NODES, Traced, limited, node_of, variable
from hxkernels._maths.trust import both, in_range
from hxsweep._declaring.composing import composed
from hxsweep._declaring.describing import check_name, read_variable
from hxsweep._declaring.doubts import OWN_DOUBT
from hxsweep._declaring.functions import first_labels, input_for
from hxsweep._declaring.model import IN_RANGE, Graph, Labels, Model
from hxsweep._declaring.variable import Variable
from hxsweep._formulas.expressions import CONSTANTS, Entry, Expression, Scope
from hxsweep._messages.errors import InputError, match_name, shown, spelt
from hxsweep._python.flow import RANGES

MOST_DERIVED = 256


def read_derived(raw: object, model: Model) -> dict[str, Entry]:
    if not isinstance(raw, Mapping):
        raise InputError(f'derived must be a table of name = "expression", not {shown(raw)}')
    if len(raw) > MOST_DERIVED:
        raise InputError(f"derived has {len(raw):,} entries; the limit is {MOST_DERIVED}")
    entries = {}
    for key, entry in raw.items():
        try:
            name = spelt(key, model.input) or check_name(key)
            said = (
                {str(k).lower(): v for k, v in entry.items()}
                if isinstance(entry, Mapping)
                else {"expression": entry}
            )
            if name in entries:
                raise InputError(f"'{name}' is given twice")
            for word in said:
                match_name(
                    word, ("expression", "unit", "long_name", "symbol", "better", "difference"), f"{name} key"
                )
            if "expression" not in said:
                raise InputError(f"{name} lacks its 'expression'")
            text = said.pop("expression")
            read_variable(name, said)
        except InputError as error:
            raise InputError(f"derived: {error}") from None
        entries[name] = Entry(Expression(text, f"derived.{name}"), said)
    return entries


def meaning(recorded: Any) -> str:
    """A recorded entry's expression, in one spelling."""
    return ast.unparse(
        Expression(recorded["expression"] if isinstance(recorded, Mapping) else recorded, "derived").tree
    )


def inputs_of_expressions(model: Model, entries: Mapping[str, Entry]) -> set[str]:
    """The optional inputs that go into a derived input, and so are not the model's own way to that input."""
    names = [name for name in entries if name in model.input]
    for name in names:
        used = entries[name].expression.names if name in entries else []
        names += {spelt(each, [*entries, *model.input]) or each for each in used}.difference(names)
    return {name for name in names if name in model.absent and name not in entries}


def with_derived(
    model: Model,
    entries: Mapping[str, Entry],
    values: Mapping[Any, Any],
    own: Collection[str] = (),
    inferred: Mapping[str, Variable] = MappingProxyType({}),
) -> Model:
    """The names in the expressions that are nothing else, but have raw `values`, are new inputs.

    So are the model's absent inputs in `own`. `inferred` has the names whose units have been worked out.
    """
    declared = {}
    for name, (_, said) in entries.items():
        if name in model.input and (model.input[name].selects or model.input[name].is_text):
            raise InputError(f"derived.{name}: this input selects code, so it cannot be computed")
        if name in model.output and name not in model.input:
            raise InputError(f"derived.{name}: {model.name} has an output of this name; pick another")
        if any(spelt(key, [name]) and not spelt(key, model.input.keys() - {name}) for key in values):
            raise InputError(f"'{name}' is both derived and given a value; keep one")
        declared[name] = inferred.get(name) or model.input.get(name) or read_variable(name, said)
    inputs = {name: each for name, each in model.input.items() if name not in entries}
    keys = [key.strip() for key in values if isinstance(key, str)]
    for expression, _ in entries.values():
        for typed in expression.names:
            known = [*inputs, *model.output, *entries]
            if spelt(typed, known):
                continue
            try:
                name = match_name(typed, dict.fromkeys([*keys, *known, *CONSTANTS]), "name")
            except InputError as error:
                raise InputError(
                    f"{expression.key}: {error} (a new input needs a value in grid or fixed)"
                ) from None
            if name in keys:
                inputs[name] = inferred.get(name) or input_for(
                    name, next(raw for key, raw in values.items() if str(key).strip() == name)
                )
    texts = {
        name: {"expression": e.expression.text, **e.described} if e.described else e.expression.text
        for name, e in entries.items()
    }
    derived = replace(
        model,
        inputs=tuple(inputs.values()),
        declared=tuple((model.output | declared).values()),
        formulas=_Formulas(model, entries),
        design_axis=None if model.design_axis in entries else model.design_axis,
        closed=True,
        absent=model.absent.difference(own),
        record={**model.record, "derived": texts},
    )
    if new := {
        name: each for name, each in first_labels(derived.input, values).items() if name not in model.switches
    }:
        derived = replace(derived, example={**model.example, **new})
    graph = derived.graph()
    flags = {
        name: replace(each, dtype="bool")
        for name, each in declared.items()
        if name in graph and graph[name].kind == "b"
    }
    return replace(derived, declared=tuple((derived.output | flags).values()))


def scope_of(model: Model, labels: Labels) -> Scope:
    """What each name means in a further expression on the model."""
    formulas = model.formulas if isinstance(model.formulas, _Formulas) else _Formulas(model, {})
    return _Resolver(formulas, model, model.real(labels))


@dataclass(frozen=True, eq=False)
class _Formulas:
    base: Model
    entries: Mapping[str, Entry]

    def __call__(self, model: Model, labels: Mapping[str, Any]) -> Graph:
        doubts: list[Any] = []  # about the states of fluids
        resolver, token = _Resolver(self, model, labels), RANGES.set(doubts)
        # A derivative through a solver is some times as large as the model itself.
        most = MOST_NODES + 5 * len(walk(resolver.graph.values()))
        try:
            with limited(4 * most):
                graph = {
                    name: node_of(resolver.computed(name, frozenset()))
                    for name in [*resolver.graph, *self.entries]
                }
        except RecursionError:
            raise InputError("derived: the expressions are built on each other too deeply") from None
        finally:
            RANGES.reset(token)
        if doubts:
            own = Traced(graph.get(IN_RANGE, node_of(1.0)))
            graph[IN_RANGE] = reduce(
                both, doubts, own if own.node.kind == "f" else in_range((~own, OWN_DOUBT))
            ).node
        if len(walk(graph.values())) > most:
            raise InputError(f"derived: the expressions are past the limit of {most:,} operations")
        return graph


class _Resolver:
    def __init__(self, formulas: _Formulas, model: Model, labels: Mapping[str, Any]) -> None:
        self.base, self.entries, self.labels, self.model = formulas.base, formulas.entries, labels, model
        self.variables: Mapping[str, Variable] = model.output | model.input
        self._known: dict[tuple[str, frozenset[str]], Any] = {}
        self._open: list[str] = []

    @cached_property
    def graph(self) -> Graph:
        return self.base.graph(tuple(self.labels.items()))

    def value(self, name: str, held: frozenset[str]) -> Any:
        if name in self.labels:
            return self.labels[name]
        is_input = name in self.model.input and not (name in self.model.absent and name in self.graph)
        if is_input or (name in held and name in self.entries):
            return variable(name)
        if name not in self.entries and name not in self.graph:
            raise InputError(f"{self.base.name} gives no '{name}' with these inputs")
        value = self.computed(name, held)
        return value == 1 if self.variables[name].dtype == "bool" and value.node.kind == "f" else value

    def computed(self, name: str, held: frozenset[str]) -> Any:
        if (name, held) not in self._known:
            if name in self._open:
                cycle = " -> ".join([*self._open[self._open.index(name) :], name])
                raise InputError(f"these are computed from each other in a cycle: {cycle}")
            self._open.append(name)
            if name in self.entries:
                value = self.entries[name].expression.build(self, held, self.variables[name])
            else:
                fed = {key: self.value(key, held) for key in self.entries if key in self.graph[name].inputs}
                value = composed(self.base, {name: self.graph[name]}, fed)[name]
            self._known[self._open.pop(), held] = value
        return self._known[name, held]
