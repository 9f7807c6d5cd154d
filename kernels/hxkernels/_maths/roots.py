"""A bracketed root finder that advances a whole vector of points together."""

from __future__ import annotations

from hxkernels._compiler.formula import Formula, formula
from hxkernels._compiler.primitives import Mask, at_least, at_most, fma, some, where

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
