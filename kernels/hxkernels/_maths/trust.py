"""Says whether a point lies within what a model can describe, and if not, why."""

from __future__ import annotations

from functools import reduce

from hxkernels._graph import Real, number, reason, where


def in_range(*doubts: tuple[Real, str]) -> Real:
    """1, or else the reason of the first (condition, text) that holds. A cube stores that as false."""
    return reduce(lambda rest, doubt: where(doubt[0], reason(doubt[1]), rest), reversed(doubts), number(1.0))


def both(first: Real, second: Real) -> Real:
    """Two results of `in_range` as one."""
    return where(first == 1, second, first)
