"""What a reduction keeps while the points pass: a few numbers for each value that it will give.

`update` is traced, and runs in the model's own loop. `join` makes one state of two, with NumPy. A state's
numbers are along its first dimension.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hxsweep._engine.kernels import Array, where


class Point(NamedTuple):
    """A traced point, which counts if it is `taken`. Points are `in_order` if their indices rise."""

    values: Sequence[Any]
    taken: Any
    index: Any  # flat, in the grid's order
    in_order: bool


class Fold(NamedTuple):
    empty: Callable[[int], list[float]]  # for that many values at a point
    update: Callable[[Sequence[Any], Point], list[Any]]
    join: Callable[[Array, Array], Array]


def _extreme(beats: np.ufunc, holds: np.ufunc) -> Fold:
    """The best value and its index."""

    def update(state: Sequence[Any], point: Point) -> list[Any]:
        value, wins = point.values[0], ~holds(state[0], point.values[0])
        wins = point.taken & (
            wins if point.in_order else wins | ((value == state[0]) & (point.index < state[1]))
        )
        return [where(wins, value, state[0]), where(wins, point.index, state[1])]

    def join(a: Array, b: Array) -> Array:
        return np.where(beats(b[0], a[0]) | ((b[0] == a[0]) & (b[1] < a[1])) | np.isnan(a[0]), b, a)

    return Fold(lambda _: [np.nan, np.nan], update, join)


def _add(state: Sequence[Any], point: Point) -> list[Any]:
    return [state[0] + where(point.taken, point.values[0], 0.0), state[1] + where(point.taken, 1.0, 0.0)]


def _add_moments(state: Sequence[Any], point: Point) -> list[Any]:
    """The count, a pivot, and the sums of the first two values' offsets from it and of their squares.

    Taken from a value among them, the squares do not cancel. For each further value there follow the sums of
    its step from the first, of that times the second's offset, and of its square.
    """
    values, taken = point.values, point.taken
    pivot = where(taken & (state[0] == 0), values[0], state[1])
    offsets = [where(taken, each - pivot, 0.0) for each in values[:2]]
    added = [sum(offsets[1:], offsets[0]), sum((d * d for d in offsets[1:]), offsets[0] * offsets[0])]
    for value in values[2:]:
        step = where(taken, value - values[0], 0.0)
        added += [step, step * offsets[1], step * step]
    count = state[0] + where(taken, float(len(offsets)), 0.0)
    return [count, pivot, *(total + each for total, each in zip(state[2:], added, strict=True))]


def _about(state: Array, pivot: Array) -> Array:
    shift, moved = np.where(state[0] > 0, state[1] - pivot, 0), state.copy()
    moved[2] += state[0] * shift
    moved[3] += shift * (state[2] + moved[2])
    moved[5::3] += shift * state[4::3]
    return moved


def _join_moments(a: Array, b: Array) -> Array:
    base = np.where(a[0] > 0, a[1], b[1])
    mean = base + (a[2] + b[2] + b[0] * (b[1] - base)) / np.maximum(a[0] + b[0], 1)
    joined = _about(a, mean) + _about(b, mean)
    joined[1] = mean
    return joined


def _variance(state: Array) -> Any:
    return np.maximum(state[3] - state[2] * (state[2] / state[0]), 0) / state[0]


def _first_order(state: Array) -> Any:
    """Saltelli's estimator (2010), of centred values."""
    covariance = (state[5::3] - state[2] / state[0] * state[4::3]) / (state[0] / 2)
    return np.moveaxis(covariance / _variance(state), 0, -1)


def _total(state: Array) -> Any:
    """Jansen's estimator."""
    return np.moveaxis(state[6::3] / state[0] / _variance(state), 0, -1)


FOLDS = {
    "least": _extreme(np.less, np.less_equal),
    "greatest": _extreme(np.greater, np.greater_equal),
    "sum": Fold(lambda _: [0.0, 0.0], _add, np.add),
    "moments": Fold(lambda values: [0.0] * (4 + 3 * max(values - 2, 0)), _add_moments, _join_moments),
}

STATISTICS: dict[str, Callable[[Array], Any]] = {
    "min": lambda state: state[0],
    "max": lambda state: state[0],
    "mean": lambda state: state[0] / state[1],
    "share": lambda state: state[0] / state[1],
    "std": lambda state: np.sqrt(_variance(state)),
    "first": _first_order,
    "total": _total,
}
