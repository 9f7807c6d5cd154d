"""The LMTD factor, also of an exchanger so large that its smaller end difference underflows.

The log mean needs only the logarithm of that difference, and −ln(1 − ε) is an ordinary number.
"""

from __future__ import annotations

from math import pi

import numpy as np

from hxkernels._graph import Real, rarely, tied, where
from hxkernels._maths.smooth import TINY
from hxkernels._maths.underflow import log_of_tiny
from hxkernels._physics.criteria.entransy import lmtd_factor
from hxkernels._physics.effectiveness import Arrangement
from hxkernels._physics.effectiveness.crossflow import crossflow
from hxkernels._solvers.integrals import integral

_UNDERFLOW = 1e-280


def _crossflow_minus_log(ntu: Real, c_ratio: Real) -> Real:
    """−ln(1 − ε) of unmixed crossflow, whose sum `log_of_tiny` cannot follow. With r = √C and z = 2Nr,

    1 − ε = e^(−N(1 − r)²)·(2/π)·∫ e^(−z(1 − cos θ))·sin²θ/(1 − 2r·cos θ + r²) dθ from 0 to π.
    Past θ = 10/√z the integrand is lost in rounding.
    """
    root = np.sqrt(c_ratio)
    z, rest = 2 * ntu * root, (1 - c_ratio) / (1 + root)

    def integrand(angle: Real) -> Real:
        versine = 2 * np.sin(0.5 * angle) ** 2  # 1 − cos θ
        return np.exp(-z * versine) * versine * (2 - versine) / (2 * root * versine + rest**2)

    total = integral(integrand, 0.0, np.minimum(10 / np.sqrt(z), pi), rtol=1e-7).value
    return ntu * rest**2 - np.log(np.maximum(total * (2 / pi), TINY))


def unit_lmtd_factor(flow: Arrangement, ntu: Real, c_ratio: Real, side: Real) -> Real:
    """F of one unit. It is also that of several in series, whose counterflow-equivalent NTUs add."""
    effectiveness, shortfall = flow.unit(ntu, c_ratio, side)
    minus_log = (
        _crossflow_minus_log(ntu, c_ratio) if flow.relations == (crossflow,) else -log_of_tiny(shortfall)
    )
    # Only a power of C can leave that logarithm infinite. So small a C is an isothermal stream, and F is 1.
    from_logarithm = np.minimum((minus_log + np.log1p(-c_ratio)) / ((1 - c_ratio) * ntu), 1)
    underflows = rarely((shortfall < _UNDERFLOW) & (c_ratio > 0) & (c_ratio < 1))
    return tied(where(underflows, from_logarithm, lmtd_factor(effectiveness, shortfall, ntu, c_ratio)), side)
