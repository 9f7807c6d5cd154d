"""Exact crossflow with both streams unmixed.

ε = Σ P(n, N)·P(n, CN)/(CN) takes about CN terms and starts from e^−N. That suits small
exchangers only; large ones use an equivalent integral, whose cost does not grow with N.
"""

from __future__ import annotations

from decimal import Decimal
from math import pi

import numpy as np

from hxkernels._graph import Real, Table, fma, iterate, where
from hxkernels._maths.smooth import decay

_LARGE = 12  # of N√C: from here the integrand's branch point at u² = 4N√C lies past the last node
_MOST_TERMS = 64  # below _LARGE, fewer than 50 are needed
_RECIPROCALS = Table(1 / np.arange(1, _MOST_TERMS + 2))
_STEP = 0.5  # of the midpoint rule, whose error is e^(−π²/step²) = 7e-18
_SQUARES = tuple((_STEP * (node + 0.5)) ** 2 for node in range(13))
# Decimal's exp, unlike libm's, gives the same bits on every machine.
_WEIGHTS = tuple(_STEP * square * float(Decimal(-square).exp()) for square in _SQUARES)


def _series(ntu: Real, c_ratio: Real, needed: Real) -> tuple[Real, Real]:
    """The sum with its order of summation exchanged, so that every term is positive.

    ε = 1 − e^−N − D, with D = Σ_k q_k·S_k, q_k = e^−CN·(CN)^(k−1)/k!, and S_k the second running
    sum of the Poisson terms e^−N·N^j/j! for 0 < j < k.
    """
    remaining, gone = decay(ntu)

    def four_terms(state: tuple[Real, ...], count: Real) -> tuple[tuple[Real, ...], Real]:
        poisson, weight, running, twice_run, total = state
        reciprocals = _RECIPROCALS.row(4 * count, 5)
        for k in range(4):
            poisson = poisson * (ntu * reciprocals[k])
            weight = weight * (c_ratio * ntu * reciprocals[k + 1])
            running = running + poisson
            twice_run = twice_run + running
            total = fma(weight, twice_run, total)
        return (poisson, weight, running, twice_run, total), weight * twice_run > 1e-17 * total

    start = remaining, np.exp(-(c_ratio * ntu)), 0.0, 0.0, 0.0
    total = iterate(four_terms, start, _MOST_TERMS // 4, live=needed)[-1]
    return gone - total, remaining + total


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
    """Crossflow with both streams unmixed, exact."""
    large = ntu * ntu * c_ratio > _LARGE * _LARGE
    heat, left = _series(ntu, c_ratio, ~large)
    far = _integral(ntu, c_ratio, np.sqrt(c_ratio))
    return where(large, 1 - far, heat), where(large, far, left)
