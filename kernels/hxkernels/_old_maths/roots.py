"""Bracketing root finders that advance a whole vector of points together."""

from __future__ import annotations

from math import inf, nan

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.primitives import Mask, at_least, at_most, fma, some, where

_MOST_STEPS = 200  # bisection alone needs fewer


def root_finder(residual: Formula[..., float], tolerance: float) -> Formula[..., float]:
    """The formula `root(a, fa, b, fb, live, args)`, for a zero of `residual(x, args)` between a and b.

    `fa` and `fb` are the residuals at the ends, of opposite sign, and may be infinite. `args` is a
    tuple. Points outside the mask `live` cost no steps, and their result means nothing. `tolerance`
    is absolute, so search in a logarithm. The method is Chandrupatla's: inverse quadratic
    interpolation where the last three points make it safe, and otherwise bisection.
    """

    @formula
    def root(a: float, fa: float, b: float, fb: float, live: Mask, args: tuple[float, ...]) -> float:
        secant = fa / (fa - fb)
        t = where((secant > 0.0) & (secant < 1.0), at_most(at_least(secant, 0.05), 0.95), 0.5)
        answer = where(fa == 0.0, a, b)
        live = live & (fa != 0.0) & (fb != 0.0)
        for _ in range(_MOST_STEPS):
            if not some(live):
                break
            x = fma(t, b - a, a)
            fx = residual(x, args)
            crossed = (fx < 0.0) ^ (fa < 0.0)
            c, fc = where(crossed, b, a), where(crossed, fb, fa)
            b, fb = where(crossed, a, b), where(crossed, fa, fb)
            a, fa = x, fx

            span, reach, rise = b - a, c - b, fc - fb
            xi, phi = -span / reach, (fa - fb) / rise
            smooth = (phi * phi < xi) & ((1.0 - phi) * (1.0 - phi) < 1.0 - xi)
            quadratic = fa * ((c - a) * fb * (fb - fa) - fc * (fc - fa) * span)
            t = where(smooth, quadratic / (span * (fc - fa) * (fb - fa) * rise), 0.5)
            t = where((t >= 0.0) & (t <= 1.0), t, 0.5)
            answer = where(live, where(fx == 0.0, x, fma(t, span, a)), answer)
            # An interpolated step this short is itself far more accurate than the tolerance.
            live = live & (abs(t * span) > tolerance) & (abs(fx) > 0.0)
            t = at_most(t, 0.999)
        return answer

    return root


def rising_root(residual: Formula[..., float]) -> Formula[..., float]:
    """The formula `root(start, slope, low, high, live, args)`, for a residual that rises through zero once.

    It spends no evaluations on the ends, which suits a good `start` and a rough `slope` there. Steps
    come from inverse quadratic interpolation; once both signs are seen they stay in that bracket, and
    bisection takes over from any that stall. The result is good to about 1e-10, absolute. It is −inf
    if the residual is still positive at `low`, and inf if it is still negative at `high`.
    """

    @formula
    def root(
        start: float, slope: float, low: float, high: float, live: Mask, args: tuple[float, ...]
    ) -> float:
        x = answer = at_most(at_least(start, low), high)
        below, above, reach = -inf, inf, 1.0
        x1 = f1 = f2 = run1 = nan  # earlier points, newest first; a run is dx/df between two of them
        moved = moved1 = inf
        for count in range(_MOST_STEPS):
            if not some(live):
                break
            f = residual(x, args)
            negative = f < 0.0
            below, above = where(negative, x, below), where(negative, above, x)
            run = (x - x1) / (f - f1) if count else 1.0 / slope
            secant = -f * run
            bend = f * f1 * (run - run1) / fma(f2, 0.0, f - f2)  # NaN unless all three are finite
            step = where(abs(bend) < 0.5 * abs(secant), secant + bend, secant)
            # The bend is the secant's error, and so a generous bound on that of the whole step.
            settled = (abs(bend) < 1e-9) & (abs(step) * moved < 3e-9)
            settled = (run > 0.0) & (settled | (abs(step) < 1e-13))
            outside = where(negative, high - x, x - low) <= 0.0
            last = where(settled, x + step, where(outside & (f != 0.0), where(negative, inf, -inf), x))
            answer = where(live, fma(at_most(at_least(f, -1.0), 1.0), 0.0, last), answer)
            live = live & ~settled & ~outside & (above - below > 1e-13) & (abs(f) > 0.0)

            bracketed, trial = above - below < inf, x + step
            trusted = (trial > below) & (trial < above) & (abs(step) < where(bracketed, 0.5 * moved1, reach))
            cautious = where(bracketed, 0.5 * (below + above), x + where(negative, reach, -reach))
            trial = at_most(at_least(where(trusted, trial, cautious), low), high)
            x1, f1, f2, run1, moved, moved1 = x, f, f1, run, abs(trial - x), moved
            x, reach = where(live, trial, x), 1.5 * reach
        return answer

    return root
