"""N without a search, from ε, 1 − ε and C. N is infinite where the arrangement cannot reach ε."""

from __future__ import annotations

from math import inf

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_least, fma, polynomial, some, sqrt, where
from hxkernels._old_maths.elementary import TINY, decay, exp, log1p, log_and_gap, log_positive, log_ratio

# A fit, good to 3e-4 for z up to 1.6, to t/z in `crossflow_approx`.
_STRETCH = (
    0.500084,
    0.140665,
    0.375237,
    -2.870269,
    13.651646,
    -36.404598,
    58.608531,
    -57.792207,
    34.082156,
    -10.993198,
    1.485735,
)


@formula
def _exponent(gone: float, remaining: float) -> float:
    """x from two numbers in the ratio 1 − e^−x : e^−x."""
    return where(remaining <= 0.0, inf, log1p(gone / remaining))


@formula
def parallel(effectiveness: float, shortfall: float, c_ratio: float) -> float:
    """Parallel flow: N = −ln(1 − ε(1 + C))/(1 + C)."""
    # Near the limit 1 − ε(1 + C) is exact either way; 1 − ε itself is exact only from ε = ½.
    below_half = fma(effectiveness, 1.0 - c_ratio, 1.0 - 2.0 * effectiveness)
    remaining = where(effectiveness < 0.5, below_half, fma(-effectiveness, c_ratio, shortfall))
    return _exponent(fma(effectiveness, c_ratio, effectiveness), remaining) / (1.0 + c_ratio)


@formula
def crossflow_approx(effectiveness: float, shortfall: float, c_ratio: float) -> float:
    """The textbook fit to crossflow: the root of N·(1 − e^−y)/y = L, with y = C·N^0.78 and L = −ln(1 − ε).

    t = ln(N/L) depends on z = C·L^0.78 alone, so a fit to it and one step of Halley's method give 1e-10.
    """
    exponent = _exponent(effectiveness, shortfall)
    z = at_least(c_ratio * exp(0.78 * log_positive(at_least(exponent, TINY))), 1e-30)
    t = z * polynomial(z, _STRETCH)
    if some(z > 1.6):
        t = where(z > 1.6, log_positive(z) / 0.22, t)  # exact once e^−y is lost
    y = z * exp(0.78 * t)
    remaining, gone = decay(y)
    mean_inverse = y / gone
    residual, q = t - log_positive(mean_inverse), remaining * mean_inverse
    slope, curvature = fma(0.78, q, 0.22), 0.78 * 0.78 * q * (1.0 - y - q)
    return exponent * exp(t - residual * slope / fma(-0.5 * residual, curvature, slope * slope))


@formula
def crossflow_cmin_mixed(effectiveness: float, shortfall: float, c_ratio: float) -> float:
    """Crossflow with the C_min stream mixed: N = −ln(1 + C ln(1 − ε))/C."""
    exponent = _exponent(effectiveness, shortfall)
    return where(c_ratio * exponent >= 1.0, inf, exponent * log_ratio(-c_ratio * exponent))


@formula
def crossflow_cmax_mixed(effectiveness: float, shortfall: float, c_ratio: float) -> float:
    """Crossflow with the C_max stream mixed: N = −ln(1 + ln(1 − Cε)/C)."""
    gap = log_and_gap(-c_ratio * effectiveness, fma(1.0 - c_ratio, effectiveness, shortfall))[1]
    lost = where(c_ratio == 0.0, 0.0, gap / c_ratio)  # −ln(1 − Cε)/C less ε
    return _exponent(effectiveness + lost, shortfall - lost)


@formula
def shell_and_tube(effectiveness: float, shortfall: float, c_ratio: float) -> float:
    """One shell, even tube passes: N = ln((2 − ε(1 + C − s))/(2 − ε(1 + C + s)))/s, s = √(1 + C²)."""
    s = sqrt(fma(c_ratio, c_ratio, 1.0))
    numerator = fma(-effectiveness, 1.0 + c_ratio - s, 2.0)
    # The denominator vanishes at the limit. Times half the numerator it is 2h − C + Ch² with
    # h = 1 − ε: free of the rounded s, and exact once the rounding of Ch is added back.
    product = c_ratio * shortfall
    remaining = fma(product, shortfall, 2.0 * shortfall - c_ratio)
    remaining = fma(fma(c_ratio, shortfall, -product), shortfall, remaining)
    return _exponent(effectiveness * s * numerator, remaining) / s
