"""Which inputs an output depends on, and so which outputs the given inputs allow."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from hxkernels._graph.nodes import constant, substitute
from hxkernels._graph.traced import variable
from hxsweep._declaring.model import IN_RANGE, Labels, Model
from hxsweep._messages.errors import InputError, InputWarning, match_name, shown

Choices = Mapping[str, Sequence[Any]]
"""The values that each given switch takes."""

MOST_TRACES = 4096


def combinations(model: Model, labels: Choices) -> tuple[Labels, ...]:
    choices = [[(name, label) for label in labels[name]] for name in model.switches if name in labels]
    found = tuple(itertools.islice(itertools.product(*choices), MOST_TRACES + 1))
    if len(found) > MOST_TRACES:
        raise InputError(
            f"{', '.join(name for name in model.switches if len(labels.get(name, ())) > 1)}: each "
            f"combination of these values is traced and compiled, and the limit is {MOST_TRACES:,}. "
            "A parameter that is not annotated `int` is an ordinary number, with no such limit"
        )
    return found


def inputs_of(model: Model, labels: Choices, output: str) -> frozenset[str]:
    """What `output` needs under any of these labels, other than the switches that have them."""
    return _inputs_of(model, combinations(model, labels), output)


@lru_cache(maxsize=4096)
def _inputs_of(model: Model, chosen: tuple[Labels, ...], output: str) -> frozenset[str]:
    graphs = [model.graph(labels) for labels in chosen]
    unknown = [name for name in model.switches if chosen and name not in dict(chosen[0])]
    needed = [name for name in unknown if _differs(model, chosen, output, name, model.samples(name))]
    return frozenset(needed).union(*(graph[output].inputs for graph in graphs if output in graph))


def _differs(model: Model, chosen: Iterable[Labels], output: str, switch: str, values: Sequence[Any]) -> bool:
    """Whether the output's graph changes with the switch. With nothing to compare, it may."""
    if len(values) < 2:
        return True
    others = dict.fromkeys(tuple(pair for pair in labels if pair[0] != switch) for labels in chosen)
    return any(
        model.graph((*rest, (switch, value))).get(output)
        is not model.graph((*rest, (switch, values[0]))).get(output)
        for rest in others
        for value in values[1:]
    )


def axes_of(model: Model, labels: Choices, output: str, axes: Iterable[str]) -> tuple[str, ...]:
    """The axes that an output has. A built-in model's do not depend on which labels happen to be swept."""
    needed, chosen = inputs_of(model, labels, output), combinations(model, labels)

    def matters(switch: str) -> bool:
        values = list(dict.fromkeys([*labels[switch], *model.samples(switch)[: 3 * model.built_in]]))
        return _differs(model, chosen, output, switch, values)

    return tuple(axis for axis in axes if axis in needed or (axis in labels and matters(axis)))


def choose_outputs(model: Model, wanted: object, given: Collection[str], labels: Choices) -> tuple[str, ...]:
    """Check the outputs that the user asked for; if `wanted` is None, all that the inputs allow."""
    missing, chosen = {}, combinations(model, labels)
    for name in model.output if wanted is None else _output_names(model, wanted):
        if lacking := [each for each in chosen if name not in model.graph(each)]:
            if wanted is None:
                continue
            case = ", ".join(f"{switch} = {shown(label)}" for switch, label in lacking[0]) or "these inputs"
            raise InputError(f"{model.name} gives no output '{name}' with {case}")
        needed = inputs_of(model, labels, name)
        if wanted is None and name == IN_RANGE and not needed:  # it is true everywhere
            continue
        missing[name] = [each for each in model.input if each in needed and each not in given]
    possible = tuple(name for name in missing if not missing[name])
    if wanted is None and any(
        name not in given and _is_informative(model, labels, name) for name in possible
    ):
        return possible
    if blocked := [name for name in missing if missing[name]]:
        output = min(blocked, key=lambda name: len(missing[name])) if wanted is None else blocked[0]
        names = ", ".join(f"'{name}'" for name in missing[output])
        raise InputError(f"missing input {names}, which the output '{output}' of {model.name} needs")
    return possible


def _is_informative(model: Model, labels: Choices, output: str) -> bool:
    return output != IN_RANGE and bool(inputs_of(model, labels, output))


def _output_names(model: Model, wanted: object) -> list[str]:
    if isinstance(wanted, str):
        wanted = [wanted]
    if not isinstance(wanted, Iterable) or isinstance(wanted, Mapping):
        raise InputError(f"outputs must be a list of names, not {shown(wanted)}")
    return [match_name(name, model.output, f"{model.name} output") for name in wanted]


def warn_of_ignored(model: Model, labels: Choices, given: Iterable[str], values: Mapping[str, Any]) -> bool:
    """Name the given inputs on which no output at all depends, with such `values` as are one label.

    True if there are any.
    """
    chosen = combinations(model, labels)
    texts = {each.name: values.get(each.name) for each in model.inputs if each.coded}
    found = {
        name: {text} if isinstance(text, str) else {*getattr(text, "labels", ())}
        for name, text in texts.items()
    }
    coded = tuple((name, min(each)) for name, each in found.items() if len(each) == 1)
    if ignored := [name for name in given if name in _ignored(model, chosen, coded)]:
        causes = [
            (name, each[0]) for name, each in labels.items() if len(each) == 1 and name in model.switches
        ]
        always = _ignored(model, chosen, ())
        own = [pair for pair in coded if (_ignored(model, chosen, (pair,)) - always).intersection(ignored)]
        causes = causes * (not always.isdisjoint(ignored)) + own
        case = ", ".join(f"{name} = {shown(label)}" for name, label in causes)
        verb = "has" if len(ignored) == 1 else "have"
        message = f"{', '.join(ignored)} {verb} no effect on {model.name}{f' with {case}' if case else ''}"
        warnings.warn(message, InputWarning, stacklevel=4)
    return bool(ignored)


@lru_cache(maxsize=1024)
def _ignored(model: Model, chosen: tuple[Labels, ...], coded: Labels) -> frozenset[str]:
    nodes = [node for labels in chosen for node in model.graph(labels).values()]
    codes = {variable(name).node: constant(model.input[name].labels.index(label)) for name, label in coded}
    used = [node.inputs for node in substitute(nodes, codes)]
    used += [node.inputs.intersection(dict(coded)) for node in nodes]
    idle = (
        []
        if model.built_in or not chosen
        else [name for name in dict(chosen[0]) if _is_idle(model, chosen, name)]
    )
    return frozenset(model.input).difference(model.switches, *used).union(idle)


def _is_idle(model: Model, chosen: tuple[Labels, ...], switch: str) -> bool:
    values = list(dict.fromkeys(dict(labels)[switch] for labels in chosen))
    return not any(_differs(model, chosen, output, switch, values) for output in model.output)
