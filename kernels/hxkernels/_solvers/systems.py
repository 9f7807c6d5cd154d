"""A system of equations, by Newton's method with the exact Jacobian.

A step is cut to the box, and then shortened until it lowers the residuals. Each residual is measured
against its own row of the Jacobian, so the units of the equations do not matter. A search that stalls
starts again from another point: first near the guess, and then anywhere in the box.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from math import inf
from typing import NamedTuple

import numpy as np

from hxkernels._graph import (
    Real,
    choose,
    fma,
    number,
    reason,
    solve_linear,
    try_iterate,
    where,
    with_jacobian,
    zero_of,
)
from hxkernels._solvers.spans import Span, dot, starting_point

NO_SOLUTION = reason("the equations did not converge from any start; they may have no solution in range")
SINGULAR = reason("the equations' Jacobian is singular, so they do not fix their unknowns")

_SHORTEST_SHARE = 1e-7  # of a Newton step
_NOISE = 100  # a step of this many tolerances that gains nothing has met the residuals' own rounding


class _Search(NamedTuple):
    x: list[Real]  # the last point that was accepted
    move: list[Real]  # Newton's step from there, cut to the box
    share: Real  # of that step, to be tried next
    weights: list[Real]
    misfit: Real
    length: Real  # of the uncut step, in tolerances
    failure: Real  # 0 once it has converged


def solve_system(
    residuals: Callable[[list[Real]], Sequence[Real]],
    spans: Sequence[Span],
    *,
    rtol: float = 1e-9,
    max_steps: int = 100,
    starts: int = 48,
    live: Real = True,
) -> list[Real]:
    """A point in the box at which all residuals are zero.

    `rtol` bounds the last step, which is then taken.
    """
    # An unknown that may be zero needs an absolute tolerance too.
    floors = [
        where((number(each.low) > 0) | (number(each.high) < 0), 0.0, 1e-4 * _typical(each)) for each in spans
    ]

    def step(old: _Search, count: Real) -> tuple[_Search, Real]:
        x = [fma(old.share, move, each) for each, move in zip(old.x, old.move, strict=True)]
        values, matrix = with_jacobian(residuals, x)
        newton = solve_linear(matrix, [-each for each in values])
        sizes = [abs(each) + floor for each, floor in zip(x, floors, strict=True)]
        length = _total([abs(move) / size for move, size in zip(newton, sizes, strict=True)]) * (1 / rtol)
        reach = [fma(floor, 1e4, size) for floor, size in zip(floors, sizes, strict=True)]
        scales = [dot([entry if entry is None else abs(entry) for entry in row], reach) for row in matrix]
        weights = [1 / each for each in scales]
        move = [span.clipped(each + to) - each for span, each, to in zip(spans, x, newton, strict=True)]
        new = _Search(x, move, 1.0, weights, _misfit(weights, values), length, NO_SOLUTION)

        sound = length + _total(scales) < inf
        gains = _misfit(old.weights, values) < fma(old.share, -1e-4, 1.0) * old.misfit
        accepted = sound & (gains | (length <= 1))
        search = choose(accepted, new, old._replace(share=old.share * 0.3))
        converged = where(accepted, length <= 1, old.length <= _NOISE)
        total = _total(values)
        unusable = (count == 0) & ~sound
        failure = where(unusable, where(np.isnan(total), total, SINGULAR), NO_SOLUTION)
        again = ~converged & ~unusable & (search.share > _SHORTEST_SHARE)
        return search._replace(failure=where(converged, 0.0, failure)), again

    def attempt(state: tuple[list[Real], Real], count: Real) -> tuple[tuple[list[Real], Real], Real]:
        spread = starting_point(spans, count)
        phase = count - 3 * np.floor(count * (1 / 3) + 0.1)
        reach = where(phase == 1, 0.02, where(phase == 2, 0.2, 1.0))
        x = [fma(reach, far - near, near) for near, far in zip(first, spread, strict=True)]
        zeros = [0.0] * len(spans)
        end, _ = try_iterate(step, _Search(x, zeros, 1.0, zeros, inf, inf, NO_SOLUTION), max_steps)
        found = [span.clipped(each + move) for span, each, move in zip(spans, end.x, end.move, strict=True)]
        # A search that got under way says more than one that could not start.
        failure = where((count == 0) | (end.misfit < inf), end.failure, state[1])
        return (found, failure), failure != 0

    first = starting_point(spans, number(0.0))
    (found, failure), _ = try_iterate(attempt, (first, NO_SOLUTION), starts, live)
    return zero_of(residuals, [where(failure == 0, each, failure) for each in found])


def _typical(span: Span) -> Real:
    return span.size if span.guess is None else where(span.guess == 0, span.size, abs(number(span.guess)))


def _total(values: Sequence[Real]) -> Real:
    return reduce(operator.add, values)


def _misfit(weights: Sequence[Real], values: Sequence[Real]) -> Real:
    scaled = [weight * value for weight, value in zip(weights, values, strict=True)]
    return dot(scaled, scaled)
