"""Piecewise polynomials in a table: their values, and a walk along two of them side by side.

A table holds the number of pieces, and then for each its start, its end and its coefficients in
powers of the distance from its start. The first and the last piece reach on for ever.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from hxkernels._graph import Real, Table, fma, iterate, number, polynomial, where

State = TypeVar("State")
Polynomial = Sequence[Real]

TERMS = 8
MOST_PIECES = 4096
_ROW = 2 + TERMS


class Piecewise(NamedTuple):
    table: Table

    def place(self, x: Real) -> Real:
        """Where the piece that holds x lies in the table. A knot belongs to the piece above it."""

        def halve(state: tuple[Real, Real], _: Real) -> tuple[tuple[Real, Real], Real]:
            place, count = state
            half = np.floor(0.5 * count)
            middle = fma(half, _ROW, place)
            return (where(self.table[middle] <= x, middle, place), count - half), count > 2

        return iterate(halve, (1.0, self.table[0]), MOST_PIECES.bit_length())[0]

    def __call__(self, x: Real, near: Real | None = None) -> Real:
        """The value at x, of the piece that holds `near` if that is given."""
        start, _, *terms = self.table.row(self.place(x if near is None else near), _ROW)
        return polynomial(x - start, terms)


class Path(NamedTuple):
    """`offset + scale · curve(x)`, as x goes evenly from `first` to `last` and s from 0 to 1."""

    curve: Piecewise
    first: Real
    last: Real
    offset: Real = 0.0
    scale: Real = 1.0
    rising: bool = True

    def at(self, s: Real) -> Real:
        return self.offset + self.scale * self.curve(self.first + s * (self.last - self.first))

    def around(self, place: Real, s: Real) -> tuple[Polynomial, Real]:
        """The piece at `place` in powers of the distance from s, and the s at which it ends."""
        start, end, *terms = self.curve.table.row(place, _ROW)
        span = number(self.last - self.first)
        shift, factor = fma(s, span, self.first - start), self.scale
        for low in range(TERMS):
            for k in reversed(range(low, TERMS - 1)):
                terms[k] = fma(terms[k + 1], shift, terms[k])
            terms[low], factor = terms[low] * factor, factor * span
        terms[0] += self.offset
        knot, is_last = (
            (end, end >= self.last) if self.rising else (start, (start <= self.last) | (place == 1))
        )
        return terms, where(is_last, 1.0, (knot - self.first) * (1 / span))


def walk(
    visit: Callable[[State, Polynomial, Polynomial, Real, Real], tuple[State, Real]],
    start: State,
    a: Path,
    b: Path,
    live: Real = True,
) -> State:
    """`state, step = visit(state, a, b, s, room)` from s = 0 to 1.

    Both paths come as polynomials in the distance from s, and hold for `room` from there. The visit may
    take a shorter step than that; an infinite one ends the walk.
    """

    def advance(
        walked: tuple[State, Real, Real, Real], _: Real
    ) -> tuple[tuple[State, Real, Real, Real], Real]:
        state, s, place_a, place_b = walked
        (near_a, end_a), (near_b, end_b) = a.around(place_a, s), b.around(place_b, s)
        end = where(end_a < end_b, end_a, end_b)
        state, step = visit(state, near_a, near_b, s, end - s)
        s = where(step == end - s, end, s + step)
        place_a += where(s >= end_a, _ROW if a.rising else -_ROW, 0.0)
        place_b += where(s >= end_b, _ROW if b.rising else -_ROW, 0.0)
        return (state, s, place_a, place_b), s < 1

    first = start, 0.0, a.curve.place(a.first), b.curve.place(b.first)
    return iterate(advance, first, 4 * MOST_PIECES, live)[0]


def difference(a: Polynomial, b: Polynomial) -> Polynomial:
    return [each - other for each, other in zip(a, b, strict=True)]


def slope_of(terms: Polynomial) -> Polynomial:
    return [power * term for power, term in enumerate(terms)][1:]


def least_difference(a: Path, b: Path, live: Real = True) -> tuple[Real, Real]:
    """The least of a − b, and the first s at which it is. Both sides of a jump count."""

    def visit(
        least: tuple[Real, Real], near_a: Polynomial, near_b: Polynomial, s: Real, room: Real
    ) -> tuple[tuple[Real, Real], Real]:
        gap = difference(near_a, near_b)
        dips, bottom = _dip(gap, room)
        inside = where(dips, polynomial(bottom, gap), np.inf), where(dips, bottom, 0.0)
        for value, ahead in (gap[0], 0.0), inside, (polynomial(room, gap), room):
            lower = value < least[0]
            least = where(lower, value, least[0]), where(lower, s + ahead, least[1])
        return least, room

    return walk(visit, (np.inf, 0.0), a, b, live)


def _dip(terms: Polynomial, room: Real) -> tuple[Real, Real]:
    """Whether a polynomial has a minimum between 0 and `room`, and where. Its slope is tried at quarters."""
    slope, quarter = slope_of(terms), 0.25 * room
    slopes = [slope[0], *(polynomial(k * quarter, slope) for k in range(1, 5))]
    low: Real = -1.0
    for k in range(4):
        low = where((slopes[k] < 0) & (slopes[k + 1] >= 0), k * quarter, low)
    bend = slope_of(slope)

    def newton(state: tuple[Real, Real, Real], _: Real) -> tuple[tuple[Real, Real, Real], Real]:
        x, below, above = state
        tilt = polynomial(x, slope)
        below, above = where(tilt < 0, x, below), where(tilt < 0, above, x)
        trial = x - tilt / polynomial(x, bend)
        trial = where((trial >= below) & (trial <= above), trial, 0.5 * (below + above))
        return (trial, below, above), abs(trial - x) > 1e-6 * room

    return low >= 0, iterate(newton, (low + 0.5 * quarter, low, low + quarter), 30, low >= 0)[0]
