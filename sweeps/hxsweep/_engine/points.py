"""Evaluates a model point by point on checked arrays, with broadcasting."""

from __future__ import annotations

import math
import operator
import sys
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, TypeAlias

import numpy as np

from hxsweep._declaring.model import IN_RANGE, Labels, Model
from hxsweep._declaring.values import Coded
from hxsweep._engine.counts import count_nans
from hxsweep._engine.kernels import DOUBTS, Array, Node, Program, nodes_for, substitute, variable, where

Bounds: TypeAlias = Mapping[str, tuple[float, float]]

_MARGIN = "<margin>"
_HUGE = sys.float_info.max


class OutOfBoundsError(Exception):
    """An input that was not checked beforehand may have a value outside its bounds."""


def labels_in(model: Model, inputs: Mapping[str, Array | Coded]) -> dict[str, Sequence[Any]]:
    """The values that each given switch takes."""
    return {name: _coded(inputs[name]).labels for name in model.switches if name in inputs}


def _coded(value: Array | Coded) -> Coded:
    if isinstance(value, Coded):
        return value
    distinct, codes = np.unique(value, return_inverse=True)
    return Coded(tuple(distinct.tolist()), codes.reshape(np.shape(value)))


def numbers_and_switches(
    model: Model, inputs: Mapping[str, Array | Coded]
) -> tuple[dict[str, Array], dict[str, Coded]]:
    """A label that selects no code is a number: its place among its variable's labels."""
    numbers: dict[str, Array] = {}
    switches = {name: _coded(inputs[name]) for name in model.switches if name in inputs}
    for name, value in inputs.items():
        if not isinstance(value, Coded):
            numbers[name] = value
        elif name not in switches:
            known = model.input[name].labels
            numbers[name] = np.array([known.index(label) for label in value.labels], float)[value.codes]
    return numbers, switches


def evaluate_points(
    model: Model,
    inputs: Mapping[str, Array | Coded],
    outputs: Sequence[str],
    bounds: Bounds | None = None,
    out: Mapping[str, Array] | None = None,
) -> dict[str, Array]:
    """Each output as float64 in the broadcast shape of all inputs. A NaN carries its reason.

    Inputs with `bounds` have not been checked yet. OutOfBoundsError says that they need to be.
    An output may be put straight into its array in `out`, which must not overlap an input.
    """
    numbers, switches = numbers_and_switches(model, inputs)
    shapes = {np.shape(value) for value in numbers.values()} | {
        each.codes.shape for each in switches.values()
    }
    shape = np.broadcast_shapes(*shapes)
    plain = all(len(each.labels) == 1 for each in switches.values())
    if bounds and not (plain and all(numbers[name].shape == shape for name in bounds)):
        raise OutOfBoundsError
    if not math.prod(shape):
        return {name: np.empty(shape) for name in outputs}
    if plain:
        labels = tuple((name, each.labels[0]) for name, each in switches.items())
        return _evaluate(model, labels, numbers, outputs, shape, bounds, out or {})

    counts = [len(each.labels) for each in switches.values()]
    groups = np.ravel_multi_index([np.broadcast_to(each.codes, shape) for each in switches.values()], counts)
    results = {name: np.empty(shape) for name in outputs}
    for group in np.flatnonzero(np.bincount(np.ravel(groups))):
        chosen = groups == group
        places = zip(switches.items(), np.unravel_index(group, counts), strict=True)
        labels = tuple((name, each.labels[place]) for (name, each), place in places)
        picked = {
            k: np.ravel(v) if v.size == 1 else np.broadcast_to(v, shape)[chosen] for k, v in numbers.items()
        }
        for name, values in _evaluate(model, labels, picked, outputs, (int(chosen.sum()),), None, {}).items():
            results[name][chosen] = values
    return results


def count_doubts(model: Model, inputs: Mapping[str, Array | Coded]) -> Counter[str]:
    """How many of the points are outside what the model can describe, by reason."""
    if IN_RANGE not in model.output:
        return Counter()
    return count_nans(evaluate_points(model, inputs, [DOUBTS])[DOUBTS])


def _evaluate(
    model: Model,
    labels: Labels,
    numbers: Mapping[str, Array],
    outputs: Sequence[str],
    shape: tuple[int, ...],
    bounds: Bounds | None,
    out: Mapping[str, Array],
) -> dict[str, Array]:
    ndim = max(len(shape), 1)
    arrays = {name: np.array(value, order="C", copy=None, ndmin=ndim) for name, value in numbers.items()}
    targets = {place: out[name] for place, name in enumerate(outputs) if name in out}
    program = checked_program(model, labels, arrays, outputs, bounds or {}, targets)
    if not stayed_in_bounds(program, {}, {}):
        raise OutOfBoundsError
    results, taken = {}, set(map(id, arrays.values()))
    for name, values in zip(outputs, program.results, strict=True):
        ours = id(values) not in taken and values.size == math.prod(shape)
        taken.add(id(values))
        whole = values if ours else np.broadcast_to(values, shape or 1).copy()
        results[name] = whole if whole.shape == shape else whole.reshape(shape)
    return results


def checked_program(
    model: Model,
    labels: Labels,
    arrays: Mapping[str, Array],
    outputs: Sequence[str],
    bounds: Bounds,
    out: Mapping[int, Array],
) -> Program:
    """The program of these outputs, which also checks the inputs that have `bounds`."""
    nodes = nodes_for(model, labels, outputs, arrays)
    if not bounds:
        return Program(nodes, arrays, out=out)
    guarded, margin = _guarded(nodes, tuple(bounds.items()))
    over = range(max(array.ndim for array in arrays.values()))
    return Program(guarded, arrays, out=out, folds={_MARGIN: margin}, over=over)


def stayed_in_bounds(program: Program, inputs: Mapping[str, Array], out: Mapping[int, Array]) -> bool:
    """Runs a checked program, on such arrays as take the place of its own."""
    if (margin := program.folded.get(_MARGIN)) is not None:
        margin.fill(0)
    program.run_on(inputs, out)
    return margin is None or bool(margin.min() >= 0)


@lru_cache(maxsize=256)
def _guarded(
    nodes: tuple[Node, ...], bounds: tuple[tuple[str, tuple[float, float]], ...]
) -> tuple[list[Node], Node]:
    """The nodes, and a fold that checks the bounds in their loop, without a pass of its own.

    It is the least distance to a bound, or NaN once the inputs' sum has not been finite. Comparing each
    input with its two bounds would slow a simple formula by half.
    """
    if any(node.calls_python for node in nodes):
        raise OutOfBoundsError
    lows, highs = defaultdict(list), defaultdict(list)
    for name, (low, high) in bounds:
        lows[low].append(variable(name))
        highs[high].append(variable(name))
    margins = [reduce(_lesser, values) - low for low, values in lows.items() if low > -_HUGE]
    margins += [high - reduce(_greater, values) for high, values in highs.items() if high < _HUGE]
    total = reduce(operator.add, [variable(name) for name, _ in bounds])
    margin = _lesser(reduce(_lesser, margins or [0.0]), variable(_MARGIN)) + (total - total)
    zeros = {
        variable(name).node: (variable(name) + 0.0).node for name, (low, high) in bounds if low <= 0 <= high
    }
    return substitute(nodes, zeros) if zeros else list(nodes), margin.node  # −0 is 0


def _lesser(a: Any, b: Any) -> Any:
    """One instruction, unlike `np.minimum`, since it keeps only a NaN in `b`."""
    return where(a < b, a, b)


def _greater(a: Any, b: Any) -> Any:
    return where(b < a, a, b)
