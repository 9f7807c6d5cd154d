"""Checks a graph against the function that it came from, called with plain floats at a few points."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hxkernels._graph import Array, where
from hxkernels._graph.nodes import Node, walk
from hxkernels._graph.reasons import UNEXPLAINED, why
from hxkernels._graph.traced import Traced, node_of
from hxsweep._messages.errors import InputError
from hxsweep._python.pointwise import CHECKED_CALLERS, callers_in
from hxsweep._python.trial import Trial

Point = Mapping[str, Any]

_POINTS = 6
_POINTS_OF_A_FORMULA = 24  # which has no loop, and so is quick to call
_MOST_SECONDS = 5.0
_ROUNDING = 1e-7
_SOLVERS = 2e-2  # SciPy's own defaults leave errors of up to a hundredth, and our solvers do not
_NUDGES = np.array([0, 1e-13, -1e-13, 3e-12, -3e-12, 1e-12])


@dataclass(frozen=True)
class Mismatch:
    output: str
    point: Point
    traced: float
    plain: float
    with_arrays: bool  # the function gives the graph's value if it is called with arrays
    erratic: bool  # it gives another value each time

    def __str__(self) -> str:
        at = ", ".join(f"{name} = {value:.9g}" for name, value in self.point.items()) or "every point"
        return f"at {at} the output '{self.output}' is {self.plain:.9g} with plain floats"


def first_mismatch(
    numbers: Mapping[str, Node],
    function: Callable[[Point], Mapping[str, Any]],
    trial: Trial,
    raised: Collection[str],
) -> Mismatch | None:
    """`function` gives the same `numbers` at one point. Where it raises, nothing is proved.

    `raised` has the reasons that the graph gives where it expects the function to raise.
    """
    nodes = list(numbers.values())
    is_exact = not any(node.op in ("loop", "call", "table") for node in walk(nodes))
    tolerance = _ROUNDING if is_exact else _SOLVERS
    token = CHECKED_CALLERS.set(callers_in(nodes))
    try:
        rows, seen = trial.values_of(nodes, _POINTS_OF_A_FORMULA if is_exact else _POINTS).T.tolist(), []
        began = time.perf_counter()
        for place, row in enumerate(rows):
            point = {name: float(values[place]) for name, values in trial.points.items()}
            # The graph gives a reason where a loop never ends, so the function must not be called there.
            if point in seen or any(each != each and why(each) not in (UNEXPLAINED, *raised) for each in row):
                continue
            seen.append(point)
            plain = _answers(function, point)
            for (name, node), traced in zip(numbers.items(), row, strict=True):
                value = plain.get(name, traced)
                if _agree(traced, value, tolerance * abs(value)) or _is_rounding(
                    node, point, value, tolerance
                ):
                    continue
                arrays = _answers(function, {key: np.array([each]) for key, each in point.items()})
                return Mismatch(
                    name,
                    point,
                    traced,
                    value,
                    with_arrays=name in arrays and _agree(arrays[name], traced, tolerance * abs(traced)),
                    erratic=not _agree(
                        _answers(function, point).get(name, value), value, _ROUNDING * abs(value)
                    ),
                )
            if time.perf_counter() - began > _MOST_SECONDS:
                break
        return None
    except InputError:  # a call that stays in Python has failed, which the run will report
        return None
    finally:
        CHECKED_CALLERS.reset(token)


def _answers(function: Callable[[Point], Mapping[str, Any]], point: Point) -> dict[str, float]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the trace has shown those that hold for every point
            values = {name: np.ravel(value)[0] for name, value in function(point).items()}
        return {name: np.nan if np.iscomplexobj(value) else float(value) for name, value in values.items()}
    except (Exception, SystemExit):
        return {}


def _agree(a: float, b: float, room: float) -> bool:
    return a == b or (a != a and b != b) or abs(a - b) <= room < np.inf


def _is_rounding(node: Node, point: Point, value: float, tolerance: float) -> bool:
    """Whether the output is a small difference of large terms, or sits on a jump, or is that sensitive."""
    nearby = {name: each * (1 + np.roll(_NUDGES, k)) for k, (name, each) in enumerate(point.items())}
    number = node_of(Traced(node), "f")
    values, sizes = Trial(None, nearby).values_of([number, _size(number).node], len(_NUDGES))
    room = _largest(tolerance * sizes) + 10 * _largest(abs(values - values[0]))
    return any(_agree(each, value, room) for each in values.tolist())


def _largest(values: Array) -> float:
    return float(values[np.isfinite(values)].max(initial=0.0))


def _size(node: Node, depth: int = 8) -> Any:
    """What the node would be if none of its terms cancelled."""
    if depth and node.op == "where":
        return where(Traced(node.args[0]), *(_size(arg, depth - 1) for arg in node.args[1:]))
    if depth and node.op in ("add", "subtract", "negative", "absolute"):
        return sum(_size(arg, depth - 1) for arg in node.args)
    if depth and node.op in ("multiply", "divide"):
        first, second = _size(node.args[0], depth - 1), node.args[1]
        return first * _size(second, depth - 1) if node.op == "multiply" else first / abs(Traced(second))
    return abs(Traced(node))
