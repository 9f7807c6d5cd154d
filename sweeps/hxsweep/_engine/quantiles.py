"""Exact quantiles, by NumPy's default rule, of values that arrive block by block. NaN is passed over."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from hxsweep._engine.kernels import Array

MOST_SORTED = 2**22
"""Values that are held at once. The quantile of more is found by computing them again, usually once."""

_BIN_BITS = 20
_SIGN = 2**63

Values = Callable[[], Iterable[Array]]
"""Each call computes the same blocks, with a row for each cell of the result."""


def quantiles(values: Values, cells: int, depth: int, shares: Sequence[float]) -> Array:
    """A row for each of the `shares`, and a column for each cell. A cell has `depth` values."""
    if depth > MOST_SORTED:
        return np.array([[_by_narrowing(values, cell, share) for cell in range(cells)] for share in shares])
    rows, filled = np.empty((cells, depth)), 0
    for block in values():
        rows[:, filled : filled + block.shape[1]] = block
        filled += block.shape[1]
    rows.sort()  # NaN comes last
    last = np.maximum(np.count_nonzero(rows == rows, axis=1) - 1, 0)
    ranks, every = np.multiply.outer(shares, last), np.arange(cells)
    below = ranks.astype(np.intp)
    return _interpolated(rows[every, below], rows[every, np.minimum(below + 1, last)], ranks - below)


def _interpolated(low: Any, high: Any, share: Any) -> Array:
    with np.errstate(all="ignore"):
        step = np.subtract(high, low)
        between = np.where(share < 0.5, low + step * share, high - step * (1 - share))
        between = np.where(np.isfinite(step), between, low * (1 - share) + high * share)
    return np.where((share == 0) | (low == high), low, between)


def _by_narrowing(values: Values, cell: int, share: float) -> float:
    """Each pass counts the values in bins, and keeps the bin with the wanted rank, until it can be sorted."""

    def keys() -> Iterable[Any]:
        return (_keys(row[row == row]) for row in (block[cell] for block in values()))

    low, bits, rank, inside = 0, 64, None, math.inf  # the range is the 2**bits keys from `low`
    while inside > MOST_SORTED and bits:
        shift, counts = max(bits - _BIN_BITS, 0), np.zeros(2**_BIN_BITS, np.int64)
        for each in keys():
            bins = (each[(each >= low) & (each <= low + 2**bits - 1)] - low) >> shift
            counts += np.bincount(bins.astype(np.intp), minlength=len(counts))
        totals = counts.cumsum()
        if not totals[-1]:
            return math.nan
        rank = share * int(totals[-1] - 1) if rank is None else rank
        chosen = int(np.searchsorted(totals, int(rank), side="right"))
        low, bits, inside = low + (chosen << shift), shift, int(counts[chosen])
        rank -= int(totals[chosen]) - inside
    assert rank is not None
    high, kept, next_above = low + 2**bits - 1, [], 2**64 - 1
    for each in keys():
        kept.append(each[(each >= low) & (each <= high)] if bits else each[:0])
        next_above = int(each.min(where=each > high, initial=next_above))
    ordered = np.sort(np.concatenate(kept))
    pair = [next_above if at == inside else ordered[at] if bits else low for at in (int(rank), int(rank) + 1)]
    below, above = _numbers(np.array(pair, np.uint64))
    return float(_interpolated(below, above, rank % 1))


def _keys(numbers: Array) -> Any:
    """Unsigned integers that have the order of the numbers."""
    bits = numbers.view(np.uint64)
    return np.where(bits >= _SIGN, ~bits, bits | _SIGN)


def _numbers(keys: Any) -> Array:
    return np.where(keys >= _SIGN, keys ^ _SIGN, ~keys).view(np.float64)
