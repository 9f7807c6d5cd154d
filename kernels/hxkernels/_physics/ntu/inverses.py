"""N without a search, from ε, 1 − ε and C. N is infinite where the arrangement cannot reach ε."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

import numpy as np

from hxkernels._graph import Real, fma, polynomial, where, zero_of
from hxkernels._maths.smooth import TINY, decay, log_and_gap, log_ratio, mean_decay
from hxkernels._physics.effectiveness import closed_forms
from hxkernels._physics.effectiveness.counterflow import Relation, counterflow, counterflow_ntu

# A polynomial in z, fitted to t/z in `crossflow_approx`. It is good to 3e-4 for z up to 1.6.
# fmt: off
_FIRST_GUESS = (
    0.500084, 0.140665, 0.375237, -2.870269, 13.651646, -36.404598,
    58.608531, -57.792207, 34.082156, -10.993198, 1.485735,
)
# fmt: on


def _exponent(numerator: Real, denominator: Real) -> Real:
    """x from e^x − 1 as a fraction. It is infinite where the denominator is not positive."""
    return where(denominator <= 0, inf, np.log1p(numerator / denominator))


def parallel(effectiveness: Real, shortfall: Real, c_ratio: Real) -> Real:
    """Parallel flow: N = −ln(1 − ε(1 + C))/(1 + C)."""
    # Near the limit 1 − ε(1 + C) is exact either way; 1 − ε itself is exact only from ε = ½.
    below_half = fma(effectiveness, 1 - c_ratio, 1 - 2 * effectiveness)
    denominator = where(effectiveness < 0.5, below_half, fma(-effectiveness, c_ratio, shortfall))
    return _exponent(effectiveness * (1 + c_ratio), denominator) / (1 + c_ratio)


def crossflow_approx(effectiveness: Real, shortfall: Real, c_ratio: Real) -> Real:
    """The textbook fit to crossflow: the root of N·(1 − e^−y)/y = L, with y = C·N^0.78 and L = −ln(1 − ε).

    t = ln(N/L) depends on z = C·L^0.78 alone, so a fit to it and one step of Halley's method give 1e-10.
    """
    exponent = _exponent(effectiveness, shortfall)
    z = c_ratio * np.exp(0.78 * np.log(np.maximum(exponent, TINY))) + 1e-30
    # The logarithm is exact once e^−y is lost.
    t = where(z > 1.6, np.log(z) / 0.22, z * polynomial(z, _FIRST_GUESS))
    y = z * np.exp(0.78 * t)
    exp_neg, one_minus_exp = decay(y)
    residual, q = t - np.log(y / one_minus_exp), exp_neg * (y / one_minus_exp)
    slope, curvature = 0.22 + 0.78 * q, 0.78 * 0.78 * q * (1 - y - q)
    root = t - residual * slope / (slope**2 - 0.5 * residual * curvature)
    return exponent * np.exp(zero_of(lambda t: t + np.log(mean_decay(z * np.exp(0.78 * t))), root))


def crossflow_cmin_mixed(effectiveness: Real, shortfall: Real, c_ratio: Real) -> Real:
    """Crossflow with the C_min stream mixed: N = −ln(1 + C ln(1 − ε))/C."""
    exponent = _exponent(effectiveness, shortfall)
    return where(c_ratio * exponent >= 1, inf, exponent * log_ratio(-c_ratio * exponent))


def crossflow_cmax_mixed(effectiveness: Real, shortfall: Real, c_ratio: Real) -> Real:
    """Crossflow with the C_max stream mixed: N = −ln(1 + ln(1 − Cε)/C)."""
    gap = log_and_gap(-c_ratio * effectiveness, fma(1 - c_ratio, effectiveness, shortfall))[1]
    lost = where(c_ratio < 1e-17, c_ratio * effectiveness**2 / 2, gap / c_ratio)  # −ln(1 − Cε)/C less ε
    return _exponent(effectiveness + lost, shortfall - lost)


def shell_and_tube(effectiveness: Real, shortfall: Real, c_ratio: Real) -> Real:
    """One shell, even tube passes: N = ln((2 − ε(1 + C − s))/(2 − ε(1 + C + s)))/s, s = √(1 + C²)."""
    s = np.sqrt(1 + c_ratio**2)
    numerator = 2 - effectiveness * (1 + c_ratio - s)
    # The denominator vanishes at the limit. Times half the numerator it is 2h − C + Ch² with
    # h = 1 − ε: free of the rounded s, and exact once the rounding of Ch is added back.
    product = c_ratio * shortfall
    denominator = fma(product, shortfall, 2 * shortfall - c_ratio)
    denominator = fma(fma(c_ratio, shortfall, -product), shortfall, denominator)
    return _exponent(effectiveness * s * numerator, denominator) * (1 / s)


INVERSES: dict[Relation, Callable[[Real, Real, Real], Real]] = {
    counterflow: counterflow_ntu,
    closed_forms.parallel: parallel,
    closed_forms.crossflow_approx: crossflow_approx,
    closed_forms.crossflow_cmin_mixed: crossflow_cmin_mixed,
    closed_forms.crossflow_cmax_mixed: crossflow_cmax_mixed,
    closed_forms.shell_and_tube: shell_and_tube,
}
