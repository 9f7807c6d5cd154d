"""A system of equations, by Newton's method with the exact Jacobian.

A step is cut to the box, and then shortened until it lowers the residuals. Each residual is measured
against its own row of the Jacobian, so the units of the equations do not matter.

A search that fails starts again from another point: near the guess, or anywhere in the box. Every other
search also takes steps that raise the residuals, which carries it out of a narrow, curved valley.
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

Residuals = Callable[[list[Real]], Sequence[Real]]

NO_SOLUTION = reason("the equations did not converge from any start; they may have no solution in range")
SINGULAR = reason("the equations' Jacobian is singular, so they do not fix their unknowns")

_SHORTEST_SHARE = 1e-7  # of a Newton step
_TO_THE_BOUND = 0.99  # of the way there, in one step. On a bound such as 0 the equations are often singular
_NOISE = 1e-7  # a relative step this short that gains nothing has met the residuals' own rounding
_PROBE = 1e-6  # the relative distance at which the residuals must be larger than at a solution


class _Search(NamedTuple):
    x: list[Real]  # the last point that was accepted
    newton: list[Real]  # Newton's step from there
    share: Real  # of that step, to be tried next
    weights: list[Real]  # of the residuals
    misfit: Real  # the weighted sum of their squares
    is_near: Real  # whether the step is within _NOISE
    failure: Real  # 0 once it has converged


class _Attempts(NamedTuple):
    x: list[Real]
    failure: Real
    used: Real  # starts, not counting those at which the residuals or Newton's step have no value


def solve_system(
    residuals: Residuals,
    spans: Sequence[Span],
    *,
    rtol: float = 1e-9,
    max_steps: int = 100,
    starts: int = 48,
    live: Real = True,
) -> list[Real]:
    """A point in the box at which all residuals are zero, or NaN with a reason.

    `rtol` bounds the last step, which is then taken. `max_steps` holds for each of the `starts`.
    """

    def attempt(state: _Attempts, count: Real) -> tuple[_Attempts, Real]:
        # In turn: the whole box, and a fiftieth and a fifth of it around the guess.
        turn = count - 3 * np.floor(count * (1 / 3) + 0.1)
        reach = where(turn == 1, 0.02, where(turn == 2, 0.2, 1.0))
        spread = starting_point(spans, count)
        start = [fma(reach, far - near, near) for near, far in zip(guess, spread, strict=True)]
        end = _newton(residuals, spans, start, state.used > 2 * np.floor(state.used / 2), rtol, max_steps)
        found = [span.clipped(x + step) for span, x, step in zip(spans, end.x, end.newton, strict=True)]
        failure = where(end.failure == 0, _verdict(residuals, spans, found), end.failure)
        for span, x, step, kept in zip(spans, end.x, end.newton, found, strict=True):
            is_outside = abs(x + step - kept) > rtol * (abs(x) + _floor(span))
            failure = where((failure == 0) & is_outside, NO_SOLUTION, failure)
        # A search that got under way says more than one that could not start.
        failure = where((count == 0) | (end.misfit < inf), failure, state.failure)
        used = state.used + (end.misfit < inf)
        return _Attempts(found, failure, used), (failure != 0) & (used < starts)

    guess = starting_point(spans, number(0.0))
    (found, failure, _), _ = try_iterate(attempt, _Attempts(guess, NO_SOLUTION, 0.0), 10 * starts, live)
    return zero_of(residuals, [where(failure == 0, each, failure) for each in found])


def _newton(
    residuals: Residuals,
    spans: Sequence[Span],
    start: list[Real],
    may_climb: Real,
    rtol: float,
    max_steps: int,
) -> _Search:
    floors = list(map(_floor, spans))

    def step(old: _Search, count: Real) -> tuple[_Search, Real]:
        x = [
            fma(old.share, _within(span, each, newton), each)
            for span, each, newton in zip(spans, old.x, old.newton, strict=True)
        ]
        values, matrix = with_jacobian(residuals, x)
        newton = solve_linear(matrix, [-each for each in values])

        def relative_step(weight: float) -> Real:
            terms = zip(newton, x, floors, strict=True)
            return _total([abs(move) / fma(weight, floor, abs(each)) for move, each, floor in terms])

        sizes = [abs(each) + floor for each, floor in zip(x, floors, strict=True)]
        scales = [dot([entry if entry is None else abs(entry) for entry in row], sizes) for row in matrix]
        weights, length = [1 / each for each in scales], relative_step(1e-16)
        new = _Search(x, newton, 1.0, weights, _misfit(weights, values), relative_step(1e-4) <= _NOISE, 0.0)

        sound = length + _total(scales) < inf
        allowed = where(may_climb & ~old.is_near, 1e8, fma(old.share, -1e-4, 1.0)) * old.misfit
        accepted = sound & ((_misfit(old.weights, values) < allowed) | (length <= rtol))
        search = choose(accepted, new, old._replace(share=old.share * 0.3))
        converged = where(accepted, length <= rtol, old.is_near)
        unusable, total = (count == 0) & ~sound, _total(values)
        failure = where(unusable, where(np.isnan(total), total, SINGULAR), NO_SOLUTION)
        again = ~converged & ~unusable & (search.share > _SHORTEST_SHARE)
        return search._replace(failure=where(converged, 0.0, failure)), again

    zeros = [0.0] * len(spans)
    end, finished = try_iterate(step, _Search(start, zeros, 1.0, zeros, inf, False, NO_SOLUTION), max_steps)
    return end._replace(failure=where(~finished & end.is_near, 0.0, end.failure))  # a multiple root at 0


def _verdict(residuals: Residuals, spans: Sequence[Span], x: list[Real]) -> Real:
    """0 if each residual is far smaller at x than nearby. Newton's step is short at a pole or a cusp too."""
    nearby = []
    for place, (span, each) in enumerate(zip(spans, x, strict=True)):
        shift = fma(1e-4, _floor(span), abs(each)) * (
            _PROBE * (place + 2) ** 0.5
        )  # unequal, lest they cancel
        nearby.append(span.clipped(each + where(each + shift > span.high, -shift, shift)))
    pairs = zip(residuals(x), residuals(nearby), strict=True)
    large = reduce(operator.or_, [abs(number(here)) > 0.5 * abs(there) for here, there in pairs])
    return where(large, NO_SOLUTION, 0.0)


def _within(span: Span, x: Real, move: Real) -> Real:
    cut = span.clipped(x + move)
    return where(cut == x + move, move, _TO_THE_BOUND * (cut - x))


def _floor(span: Span) -> Real:
    """The typical size of an unknown that may be zero and so needs an absolute tolerance; otherwise 0."""
    typical = span.size if span.guess is None else where(span.guess == 0, span.size, abs(number(span.guess)))
    return where((number(span.low) > 0) | (number(span.high) < 0), 0.0, typical)


def _total(values: Sequence[Real]) -> Real:
    return reduce(operator.add, values)


def _misfit(weights: Sequence[Real], values: Sequence[Real]) -> Real:
    scaled = [weight * value for weight, value in zip(weights, values, strict=True)]
    return dot(scaled, scaled)
