"""The quadratic programme inside each step of the optimiser, by Goldfarb and Idnani's dual method.

The rows w = q + M·λ must lie between their limits, with a multiplier λ that is positive at a lower limit,
negative at an upper one, and otherwise zero. The most violated row is brought to its limit, and any row
whose multiplier falls to zero on the way is let go. Each such change is one sweep of the symmetric matrix,
which exchanges the roles of w and λ in that row.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import NamedTuple, TypeAlias

import numpy as np

from hxkernels._graph import Real, choose, fma, try_iterate, where

Triangle: TypeAlias = list[list[Real]]
"""A symmetric matrix, by its rows up to the diagonal."""

_MET = 1e-14


class Rows(NamedTuple):
    values: list[Real]
    multipliers: list[Real]
    sides: list[Real]  # 1 at the lower limit, −1 at the upper one, and 0 if the row is free


def row_of(matrix: Triangle, place: int) -> list[Real]:
    return [matrix[max(place, k)][min(place, k)] for k in range(len(matrix))]


def solve_quadratic(
    matrix: Triangle, start: Sequence[Real], limits: Sequence[tuple[Real, Real]], live: Real
) -> Rows:
    """`matrix` must be positive definite, and `start` is q."""
    size = len(start)

    def most_violated(rows: Rows) -> tuple[Real, Real]:
        """Its place, or −1; and how far it must move."""
        place, gap = -1.0, _MET
        for k, (value, (low, high)) in enumerate(zip(rows.values, limits, strict=True)):
            own = low - value
            if not (isinstance(high, float) and high == inf):
                own = where(own > 0, own, where(value > high, high - value, 0.0))
            else:
                own = where(own > 0, own, 0.0)
            place, gap = choose((rows.sides[k] == 0) & (abs(own) > abs(gap)), (k, own), (place, gap))
        return place, gap

    def step(
        state: tuple[Triangle, Rows, Real, Real], _: Real
    ) -> tuple[tuple[Triangle, Rows, Real, Real], Real]:
        table, rows, entering, gap = state
        enters = [entering == k for k in range(size)]
        column, sign = _column(table, enters), np.copysign(1.0, gap)
        diagonal = _picked(column, enters)
        stride, leaving = where(diagonal > 0, abs(gap) / diagonal, inf), -1.0
        rates = [sign * each for each in column]
        for k, (low, high) in enumerate(limits):
            if low is not high:  # an equality is never let go
                room = rows.multipliers[k] / rates[k]
                blocks = (rows.sides[k] * rates[k] > 0) & (room < stride)
                stride, leaving = choose(blocks, (room, k), (stride, leaving))
        blocked, possible = leaving >= 0, stride < inf
        stride = where(possible, stride, 0.0)
        pivots = [where(blocked, leaving, entering) == k for k in range(size)]
        ahead = Rows([], [], [])
        for k, (value, multiplier, side) in enumerate(zip(*rows, strict=True)):
            change = stride * rates[k]
            multiplier = where(
                side == 0, where(enters[k], fma(sign, stride, multiplier), multiplier), multiplier - change
            )
            ahead.values.append(where(side == 0, value + change, value))
            ahead.multipliers.append(where(leaving == k, 0.0, multiplier))
            ahead.sides.append(where(pivots[k] & possible, where(blocked, 0.0, sign), side))
        column = choose(blocked, _column(table, [leaving == k for k in range(size)]), column)
        table = _swept(table, column, pivots, where(blocked, -1.0, 1.0))
        entering, gap = choose(blocked, (entering, gap - sign * stride * diagonal), most_violated(ahead))
        return (table, ahead, entering, gap), (entering >= 0) & possible

    free = Rows(list(start), [0.0] * size, [0.0] * size)
    entering, gap = most_violated(free)
    return try_iterate(step, (matrix, free, entering, gap), 4 * size, live & (entering >= 0))[0][1]


def _picked(values: Sequence[Real], chosen: Sequence[Real]) -> Real:
    picked = values[0]
    for value, is_it in zip(values[1:], chosen[1:], strict=True):
        picked = where(is_it, value, picked)
    return picked


def _column(table: Triangle, chosen: Sequence[Real]) -> list[Real]:
    return [_picked(row_of(table, place), chosen) for place in range(len(table))]


def _swept(table: Triangle, column: list[Real], pivots: list[Real], sign: Real) -> Triangle:
    """`sign` is 1 to hold the pivot's row at its limit, and −1 to let it go."""
    inverse = -1 / _picked(column, pivots)
    column = [where(is_pivot, -sign, each) for each, is_pivot in zip(column, pivots, strict=True)]
    kept = [where(is_pivot, 0.0, 1.0) for is_pivot in pivots]
    return [
        [fma(column[i] * inverse, column[j], entry * (kept[i] * kept[j])) for j, entry in enumerate(row)]
        for i, row in enumerate(table)
    ]
