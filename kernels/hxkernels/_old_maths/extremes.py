"""Running minima, maxima and sums that pass over NaN. Of equal values, the lower index wins."""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import where


@formula
def keep_least(best: float, best_index: float, value: float, index: float) -> tuple[float, float]:
    wins = (value < best) | ((value == best) & (index < best_index)) | (best != best)
    return where(wins, value, best), where(wins, index, best_index)


@formula
def keep_greatest(best: float, best_index: float, value: float, index: float) -> tuple[float, float]:
    least, least_index = keep_least(-best, best_index, -value, index)
    return -least, least_index


@formula
def keep_sum(total: float, count: float, value: float, weight: float) -> tuple[float, float]:
    """Add a `value` that is the sum of `weight` points. A NaN that stands for one point is skipped."""
    skipped = (value != value) & (weight <= 1.0)
    return where(skipped, total, total + value), where(skipped, count, count + weight)
