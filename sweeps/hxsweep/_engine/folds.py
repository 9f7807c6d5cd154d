"""What a reduction keeps while the points pass: a few numbers for each value that it will give.

`update` is traced, and runs in the model's own loop. `join` makes one state of two, with NumPy. A state's
numbers are along its first dimension.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hxsweep._engine.kernels import Array, where

_ROUNDING = 1e-13
"""A standard deviation below this share of the mean is taken for rounding error."""


class Point(NamedTuple):
    """A traced point. It is `feasible` if `where` holds, and `taken` if it also has no NaN."""

    values: Sequence[Any]
    weight: Any  # None if there are no weights
    feasible: Any
    taken: Any
    index: Any  # flat, in the grid's order
    in_order: bool  # whether the points come with rising indices

    @property
    def weighted(self) -> Any:
        return self.values[0] if self.weight is None else self.values[0] * self.weight


class Fold(NamedTuple):
    empty: Callable[[int], list[float]]  # for that many values at a point
    update: Callable[[Sequence[Any], Point], list[Any]]
    join: Callable[[Array, Array], Array]


def _extreme(beats: np.ufunc, holds: np.ufunc) -> Fold:
    """The best value and its index."""

    def update(state: Sequence[Any], point: Point) -> list[Any]:
        best, index = state
        value = point.values[0]
        wins = ~holds(best, value)
        wins = point.taken & (wins if point.in_order else wins | ((value == best) & (point.index < index)))
        return [where(wins, value, best), where(wins, point.index, index)]

    def join(a: Array, b: Array) -> Array:
        (best_a, index_a), (best_b, index_b) = a, b
        b_wins = beats(best_b, best_a) | ((best_b == best_a) & (index_b < index_a)) | np.isnan(best_a)
        return np.where(b_wins, b, a)

    return Fold(lambda _: [np.nan, np.nan], update, join)


def _add_to_sum(state: Sequence[Any], point: Point) -> list[Any]:
    """A NaN is not passed over, since the sum would then be too small without a sign of it."""
    return [state[0] + where(point.feasible, point.weighted, 0.0)]


def _add_to_mean(state: Sequence[Any], point: Point) -> list[Any]:
    total, weights = state
    weight = 1.0 if point.weight is None else point.weight
    return [total + where(point.taken, point.weighted, 0.0), weights + where(point.taken, weight, 0.0)]


class Moments(NamedTuple):
    """Sums of the values' offsets from a pivot. With a pivot among the values, the squares do not cancel.

    For Sobol indices a point has the values f(A) and f(B) at two draws, and for each input f(A with that
    input from B). That less f(A) is the input's step. The last three fields have a row for each input.
    """

    values: Any  # how many
    pivot: Any
    offsets: Any
    squares: Any
    steps: Any
    steps_times_offset: Any  # of f(B)
    step_squares: Any

    @classmethod
    def of(cls, state: Array) -> Moments:
        """Views into a state, which ends with the three sums of each input in turn."""
        values, pivot, offsets, squares = (state[row, ...] for row in range(4))
        return cls(values, pivot, offsets, squares, state[4::3], state[5::3], state[6::3])

    @property
    def variance(self) -> Any:
        return np.maximum(self.squares - self.offsets * (self.offsets / self.values), 0) / self.values

    def share_of_variance(self, part: Any) -> Any:
        """With the inputs last. Of a constant there are no shares."""
        varies = np.sqrt(self.variance) > _ROUNDING * np.abs(self.pivot)
        return np.moveaxis(np.where(varies, part / self.variance, np.nan), 0, -1)


def _add_to_moments(state: Sequence[Any], point: Point) -> list[Any]:
    (count, pivot, *sums), values, taken = state, point.values, point.taken
    pivot = where(taken & (count == 0), values[0], pivot)
    offsets = [where(taken, each - pivot, 0.0) for each in values[:2]]
    added = [sum(offsets[1:], offsets[0]), sum((d * d for d in offsets[1:]), offsets[0] * offsets[0])]
    for value in values[2:]:
        step = where(taken, value - values[0], 0.0)
        added += [step, step * offsets[1], step * step]
    count = count + where(taken, float(len(offsets)), 0.0)
    return [count, pivot, *(total + each for total, each in zip(sums, added, strict=True))]


def _with_pivot(state: Array, pivot: Array) -> Array:
    moved = state.copy()
    old, new = Moments.of(state), Moments.of(moved)
    shift = np.where(old.values > 0, old.pivot - pivot, 0)
    new.offsets[...] += old.values * shift
    new.squares[...] += shift * (old.offsets + new.offsets)
    new.steps_times_offset[...] += shift * old.steps
    return moved


def _join_moments(first: Array, second: Array) -> Array:
    a, b = Moments.of(first), Moments.of(second)
    base = np.where(a.values > 0, a.pivot, b.pivot)
    mean = base + (a.offsets + b.offsets + b.values * (b.pivot - base)) / np.maximum(a.values + b.values, 1)
    joined = _with_pivot(first, mean) + _with_pivot(second, mean)
    Moments.of(joined).pivot[...] = mean
    return joined


def _first_order(state: Array) -> Any:
    """Saltelli's estimator (2010), of centred values."""
    sums = Moments.of(state)
    draws, mean_offset = sums.values / 2, sums.offsets / sums.values
    return sums.share_of_variance((sums.steps_times_offset - mean_offset * sums.steps) / draws)


def _total_order(state: Array) -> Any:
    """Jansen's estimator."""
    sums = Moments.of(state)
    return sums.share_of_variance(sums.step_squares / sums.values)


FOLDS = {
    "least": _extreme(np.less, np.less_equal),
    "greatest": _extreme(np.greater, np.greater_equal),
    "sum": Fold(lambda _: [0.0], _add_to_sum, np.add),
    "mean": Fold(lambda _: [0.0, 0.0], _add_to_mean, np.add),
    "moments": Fold(lambda values: [0.0] * (4 + 3 * max(values - 2, 0)), _add_to_moments, _join_moments),
}

STATISTICS: dict[str, Callable[[Array], Any]] = {
    **dict.fromkeys(("min", "max", "sum", "quantile"), lambda state: state[0]),
    **dict.fromkeys(("mean", "share"), lambda state: state[0] / state[1]),
    "std": lambda state: np.sqrt(Moments.of(state).variance),
    "first": _first_order,
    "total": _total_order,
}
