"""Models that are declared as steps."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from hxkernels._dialect.formula import Formula
from hxsweep._declaring.model import Labels, Model


class Step(NamedTuple):
    """Computes the values named `gives` from those named `needs`; a float in `needs` is a constant."""

    gives: tuple[str, ...]
    formula: Formula[..., Any]
    needs: tuple[str | float, ...]


class Table(NamedTuple):
    """Calls Python once for each distinct combination of `needs`, for a 1-D float64 array.

    Formulas receive the array's address and read it with `lookup`. `function` should be memoised.
    """

    gives: tuple[str]
    function: Callable[..., Any]
    needs: tuple[str | float, ...]


class Switch(NamedTuple):
    """Steps that depend on the labels of the inputs named `on`. Every label gives the same outputs."""

    on: tuple[str, ...]
    steps: Callable[..., Sequence[Step | Table]]


def step(gives: str, formula: Formula[..., Any], /, **bound: str | float) -> Step:
    """A step whose formula's parameters name what it needs, unless `bound` says otherwise.

    `gives` holds one name for each result, separated by spaces.
    """
    names = tuple(gives.split())
    if len(names) != formula.results or not bound.keys() <= set(formula.parameters):
        raise TypeError(f"the step for {gives!r} does not fit {formula}")
    return Step(names, formula, tuple(bound.get(name, name) for name in formula.parameters))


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
