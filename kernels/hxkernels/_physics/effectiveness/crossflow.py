"""Exact crossflow with both streams unmixed.

ε = Σ P(n, N)·P(n, CN)/(CN) takes about CN terms and starts from e^−N. That suits small
exchangers only; large ones use an equivalent integral, whose cost does not grow with N.
"""

from __future__ import annotations

from decimal import Decimal
from math import factorial, pi

import numpy as np

from hxkernels._graph import Real, fma, where
from hxkernels._maths.smooth import decay

_LARGE = 12  # of N√C: from here the integrand's branch point at u² = 4N√C lies past the last node
_INNER_TERMS, _OUTER_TERMS = 50, 36  # up to _LARGE, those left out are lost in rounding
_SMALL, _FEW_TERMS = 2, 22  # the same for a smaller N√C
_STEP = 0.5  # of the midpoint rule, whose error is e^(−π²/step²) = 7e-18
_SQUARES = tuple((_STEP * (node + 0.5)) ** 2 for node in range(13))
# Decimal's exp, unlike libm's, gives the same bits on every machine.
_WEIGHTS = tuple(_STEP * square * float(Decimal(-square).exp()) for square in _SQUARES)


def _series(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """The sum with its order of summation exchanged, so that every term is positive.

    ε = 1 − e^−N − D, with D = e^(−N − x)·Σ_{j≥1} (Nx)^j/j!·Σ_{m≥0} (m + 1)·x^m/(j + m + 1)! and x = CN.
    """
    x = c_ratio * ntu

    def horner(sums: tuple[Real, ...], first: int, last: int) -> tuple[Real, ...]:
        plain, inner, outer = sums  # `plain` is the inner sum without its m + 1
        for j in range(last, first - 1, -1):
            plain = fma(plain, x, 1 / factorial(j + 1))
            inner = fma(inner, x, plain)
            if j <= _OUTER_TERMS:
                outer = fma(outer, ntu * x, inner * (1 / factorial(j)))
        return plain, inner, outer

    tail = horner((0.0, 0.0, 0.0), _FEW_TERMS + 1, _INNER_TERMS)
    total = horner(tuple(where(ntu * x > _SMALL**2, each, 0.0) for each in tail), 1, _FEW_TERMS)[-1]
    exp_neg, one_minus_exp = decay(ntu)
    deficit = exp_neg * (decay(x)[0] * (ntu * x) * total)
    return one_minus_exp - deficit, exp_neg + deficit


def _integral(ntu: Real, c_ratio: Real, root: Real) -> Real:
    """1 − ε = 2e^(−b²)/(π·r·√(Nr)) · ∫ e^(−u²)·√(1 − u²/4Nr)·u²/(u² + b²) du over u > 0.

    Here r = √C and b = (1 − r)√N. The midpoint rule is exact but for the poles at ±ib, whose
    share has a closed form.
    """
    b = np.sqrt(ntu) * (1 - c_ratio) / (1 + root)
    curvature = -0.25 / (ntu * root)
    total = 0.0
    for square, weight in zip(_SQUARES, _WEIGHTS, strict=True):
        total = fma(weight, np.sqrt(fma(curvature, square, 1)) / fma(b, b, square), total)
    damping = decay(b * (2 * pi / _STEP))[0]
    poles = pi * b * (1 + root) / (2 * np.sqrt(root)) * damping / (1 + damping)
    total = decay(b * b)[0] * total - where(b < pi / _STEP, poles, 0)
    return total * (2 / pi) / (root * np.sqrt(ntu * root))


def crossflow(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Crossflow with both streams unmixed, exact: ε = Σ P(n, N)·P(n, CN)/(CN) over n ≥ 1.

    P is the regularised lower incomplete gamma function.
    """
    large = ntu * (c_ratio * ntu) > _LARGE**2
    effectiveness, shortfall = _series(ntu, c_ratio)
    large_shortfall = _integral(ntu, c_ratio, np.sqrt(c_ratio))
    return where(large, 1 - large_shortfall, effectiveness), where(large, large_shortfall, shortfall)
