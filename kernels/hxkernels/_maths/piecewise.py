"""A walk along two piecewise polynomials side by side, as s goes from 0 to 1."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hxkernels._graph import Real, choose, fma, iterate, polynomial, where
from hxkernels._graph.tables import TERMS
from hxkernels._maths.patches import slope_of

State = TypeVar("State")
Polynomial = Sequence[Real]

_MOST_STEPS = 100_000
# Gauss and Legendre's five nodes on 0 to 1, with their weights. `walk` keeps each step within one piece.
GAUSS = (
    (0.046910077030668004, 0.11846344252809454),
    (0.23076534494715845, 0.23931433524968324),
    (0.5, 0.28444444444444444),
    (0.7692346550528415, 0.23931433524968324),
    (0.953089922969332, 0.11846344252809454),
)


class Piece(NamedTuple):
    """A polynomial in `origin + rate·s`, which holds until s is `end`."""

    terms: tuple[Real, ...]
    origin: Real
    rate: Real
    end: Real

    def around(self, s: Real) -> Polynomial:
        """In powers of the distance from s."""
        terms, shift = list(self.terms), fma(self.rate, s, self.origin)
        factor: Real = 1.0
        for low in range(TERMS):
            for k in reversed(range(low, TERMS - 1)):
                terms[k] = fma(terms[k + 1], shift, terms[k])
            terms[low], factor = terms[low] * factor, factor * self.rate
        return terms


Path = Callable[[Real], Piece]
"""Gives the piece that goes on from s."""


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
        walked: tuple[State, Real, Piece, Piece], _: Real
    ) -> tuple[tuple[State, Real, Piece, Piece], Real]:
        state, s, *pieces = walked
        first, second = (choose(s >= old.end, path(s), old) for old, path in zip(pieces, (a, b), strict=True))
        end = np.minimum(np.minimum(first.end, second.end), 1.0)
        state, step = visit(state, first.around(s), second.around(s), s, end - s)
        s = where(step == end - s, end, s + step)
        return (state, s, first, second), s < 1

    nothing = Piece((0.0,) * TERMS, 0.0, 0.0, 0.0)
    return iterate(advance, (start, 0.0, nothing, nothing), _MOST_STEPS, live)[0]


def difference(a: Polynomial, b: Polynomial) -> Polynomial:
    return [each - other for each, other in zip(a, b, strict=True)]


def safe_step(gap: Polynomial, room: Real) -> Real:
    """One over which a positive gap cannot halve, nor much more than double, so that 1/gap is smooth enough.

    Steps shrink towards a pinch, and their number grows only with its logarithm.
    """
    fall = np.maximum(-gap[1], 0.4 * gap[1])
    bend = polynomial(room, [abs(term) for term in gap[2:]])
    return gap[0] / (fall + np.sqrt(fma(fall, fall, 3.5 * gap[0] * bend)))


def least_difference(a: Path, b: Path, live: Real = True) -> tuple[Real, Real]:
    """The least of a − b, and the first s at which it is."""

    def visit(
        least: tuple[Real, Real], a: Polynomial, b: Polynomial, s: Real, room: Real
    ) -> tuple[Any, Real]:
        return lowered(least, difference(a, b), s, room), room

    return walk(visit, (np.inf, 0.0), a, b, live)


def lowered(least: tuple[Real, Real], gap: Polynomial, s: Real, room: Real) -> tuple[Real, Real]:
    """The least value so far and its s, after one more piece."""
    dips, bottom = dip(gap, room)
    inside = where(dips, polynomial(bottom, gap), np.inf), where(dips, bottom, 0.0)
    for value, ahead in (gap[0], 0.0), inside, (polynomial(room, gap), room):
        lower = value < least[0]
        least = where(lower, value, least[0]), where(lower, s + ahead, least[1])
    return least


def dip(terms: Polynomial, room: Real) -> tuple[Real, Real]:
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
