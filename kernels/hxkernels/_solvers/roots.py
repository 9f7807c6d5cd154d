"""Root finders. Each result is differentiated through its equation, not through the search."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, nan
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, fma, iterate, where, zero_of

Residual = Callable[[Real], Real]

_MOST_STEPS = 2200  # bisection alone needs fewer, from any bracket of doubles


def bracketed_root(
    residual: Residual, a: Real, fa: Real, b: Real, fb: Real, atol: Real, live: Real = True, rtol: Real = 0
) -> Real:
    """A zero of `residual` between a and b, where it is fa and fb: of opposite sign, and maybe infinite.

    A point that is not `live` costs no steps, and its result means nothing. A NaN that the search meets is
    the result. The method is Chandrupatla's: inverse quadratic interpolation where the last three points
    make it safe, and otherwise bisection.
    """

    def step(state: tuple[Real, ...], _: Real) -> tuple[tuple[Real, ...], Real]:
        _, t, a, fa, b, fb = state
        x = a + t * (b - a)
        fx = residual(x)
        crossed = (fx < 0) ^ (fa < 0)
        c, fc = where(crossed, b, a), where(crossed, fb, fa)
        a, fa, b, fb = x, fx, where(crossed, a, b), where(crossed, fa, fb)

        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        safe = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
        t = fa * ((c - a) * fb * (fb - fa) - fc * (fc - fa) * (b - a))
        t = t / ((b - a) * (fc - fa) * (fb - fa) * (fc - fb))
        t = where(safe & (t >= 0) & (t <= 1), t, 0.5)
        # An interpolated step this short is itself far more accurate than the tolerance.
        again = (abs(t * (b - a)) > (fma(rtol, abs(x), atol) if rtol else atol)) & (abs(fx) > 0)
        return (where(abs(fx) > 0, a + t * (b - a), x + fx), np.minimum(t, 0.999), a, fa, b, fb), again

    secant = np.divide(fa, fa - fb)
    first = where((secant > 0) & (secant < 1), np.clip(secant, 0.05, 0.95), 0.5)
    start = where(fa == 0, a, b), first, a, fa, b, fb
    return zero_of(residual, iterate(step, start, _MOST_STEPS, live & (fa != 0) & (fb != 0))[0])


class _Search(NamedTuple):
    answer: Real
    x: Real  # to be tried next
    x1: Real  # the last point, and the one before it
    x2: Real
    f1: Real
    f2: Real
    run: Real  # dx/df between those two
    below: Real  # the bracket so far
    above: Real
    reach: Real  # the longest step while there is no bracket


def rising_root(
    residual: Residual, start: Real, slope: Real, low: Real, high: Real, live: Real = True
) -> Real:
    """The zero of a `residual` that rises through it once, from a guess, to about 1e-10, absolute.

    It is −inf if the residual is still positive at `low`, and inf if it is still negative at `high`.
    No evaluations are spent on those ends, which suits a good `start` and a rough `slope` there. Steps
    come from inverse quadratic interpolation; once both signs are seen they stay in that bracket, and
    bisection takes over from any that stall. A point that is not `live` keeps its start.
    """

    def step(old: _Search, count: Real) -> tuple[_Search, Real]:
        x, f = old.x, residual(old.x)
        negative = f < 0
        below, above = where(negative, x, old.below), where(negative, old.above, x)
        run = where(count == 0, 1 / slope, (x - old.x1) / (f - old.f1))
        secant = -f * run
        bend = f * old.f1 * (run - old.run) / (f - old.f2 + 0 * old.f2)  # NaN unless all three are finite
        move = where(abs(bend) < 0.5 * abs(secant), secant + bend, secant)
        # The bend is the secant's error, and so a generous bound on that of the whole move.
        close = (abs(bend) < 1e-9) & (abs(move * (x - old.x1)) < 3e-9) | (abs(move) < 1e-13)
        settled, bracketed = (run > 0) & close, above - below < inf
        outside = where(negative, high - x, x - low) <= 0
        answer = where(settled, x + move, where(outside & (f != 0), where(negative, inf, -inf), x))
        again = ~settled & ~outside & (above - below > 1e-13) & (abs(f) > 0)

        too_long = abs(move) >= where(bracketed, 0.5 * abs(old.x1 - old.x2), old.reach)
        trusted = (x + move > below) & (x + move < above) & ~too_long
        cautious = where(bracketed, 0.5 * (below + above), x + where(negative, old.reach, -old.reach))
        ahead = np.clip(where(trusted, x + move, cautious), low, high)
        answer = where(np.isnan(f), f, answer)
        return _Search(answer, ahead, x, old.x1, f, old.f1, run, below, above, 1.5 * old.reach), again

    x = np.clip(start, low, high)
    first = _Search(x, x, nan, nan, nan, nan, nan, -inf, inf, 1.0)
    return zero_of(residual, iterate(step, first, 200, live).answer)


def newton_root(correction: Residual, start: Real, rtol: float, max_steps: int, live: Real = True) -> Real:
    """A positive zero from a close guess, by Newton's method with no safeguard. NaN where that fails.

    `correction(x)` is the residual over its slope. The last one is within `rtol` of x and is applied, which
    leaves an error of about its square. It is for a caller with a safe search to fall back on, and with
    `zero_of` of its own for the derivative.
    """

    def step(x: Real, _: Real) -> tuple[Real, Real]:
        change = correction(x)
        return np.maximum(x - change, 0.5 * x), abs(change) > rtol * x

    return iterate(step, start, max_steps, live)
