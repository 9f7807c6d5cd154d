"""Which steps an output needs, and which inputs it depends on."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache

from hxsweep._declaring.model import Model, Step, Switch, Table
from hxsweep._messages.errors import InputError, match_name, shown

Labels = tuple[tuple[str, str], ...]
"""One label for each switch input that the user gave, as (name, label) pairs."""


@lru_cache(maxsize=1024)
def _producers(model: Model, labels: Labels) -> dict[str, tuple[Step | Table, tuple[str, ...]]]:
    """For each computed name: its step, and the switches that chose that step."""
    chosen = dict(labels)
    producers: dict[str, tuple[Step | Table, tuple[str, ...]]] = {}
    for entry in model.steps:
        if isinstance(entry, Switch):
            steps = entry.steps(*(chosen.get(name) or _any_label(model, name) for name in entry.on))
            producers |= {name: (each, entry.on) for each in steps for name in each.gives}
        else:
            producers |= dict.fromkeys(entry.gives, (entry, ()))
    return {name: producer for name, producer in producers.items() if name not in model.input}


def _any_label(model: Model, name: str) -> str:
    """A stand-in for a label that is missing or irrelevant, so that the rest can be worked out."""
    example = model.example.get(name, model.input[name].default)
    return str(example[0] if isinstance(example, list) else example)


@lru_cache(maxsize=1024)
def steps_for(model: Model, labels: Labels, outputs: tuple[str, ...]) -> tuple[Step | Table, ...]:
    """The steps that lead to `outputs`, each after those that it needs."""
    producers = _producers(model, labels)
    ordered: dict[tuple[str, ...], Step | Table] = {}

    def visit(name: str | float) -> None:
        if isinstance(name, str) and name not in model.input:
            step = producers[name][0]
            if step.gives not in ordered:
                for need in step.needs:
                    visit(need)
                ordered[step.gives] = step

    for output in outputs:
        visit(output)
    return tuple(ordered.values())


@lru_cache(maxsize=4096)
def _inputs_of(model: Model, labels: Labels, name: str) -> frozenset[str]:
    if name in model.input:
        return frozenset([name])
    step, switches = _producers(model, labels)[name]
    return frozenset(switches).union(
        *(_inputs_of(model, labels, n) for n in step.needs if isinstance(n, str))
    )


def inputs_of(model: Model, labels: Mapping[str, Sequence[str]], output: str) -> frozenset[str]:
    """The inputs that `output` depends on, for any of the given labels of the switches."""
    choices = [[(name, label) for label in labels[name]] for name in model.switches if name in labels]
    return frozenset().union(*(_inputs_of(model, each, output) for each in itertools.product(*choices)))


def choose_outputs(
    model: Model, wanted: object, given: Collection[str], labels: Mapping[str, Sequence[str]]
) -> tuple[str, ...]:
    """Check the outputs that the user asked for; if `wanted` is None, all that the inputs allow."""
    missing = {}
    for name in model.output if wanted is None else _output_names(model, wanted):
        needed = inputs_of(model, labels, name)
        missing[name] = [each for each in model.input if each in needed and each not in given]
    possible = tuple(name for name in missing if not missing[name])
    if wanted is None and set(possible) - model.input.keys():
        return possible
    if blocked := [name for name in missing if missing[name]]:
        output = min(blocked, key=lambda name: len(missing[name])) if wanted is None else blocked[0]
        names = ", ".join(f"'{name}'" for name in missing[output])
        raise InputError(f"missing input {names}, which the output '{output}' of {model.name} needs")
    return possible


def _output_names(model: Model, wanted: object) -> list[str]:
    if isinstance(wanted, str):
        wanted = [wanted]
    if not isinstance(wanted, Iterable) or isinstance(wanted, Mapping):
        raise InputError(f"outputs must be a list of names, not {shown(wanted)}")
    return [match_name(name, model.output, f"{model.name} output") for name in wanted]
