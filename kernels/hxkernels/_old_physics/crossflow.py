"""Exact crossflow with both streams unmixed.

ε = Σ P(n, N)·P(n, CN)/(CN) takes about CN terms and starts from e^−N. That suits small
exchangers only; large ones use an equivalent integral, whose cost does not grow with N.
"""

from __future__ import annotations

from decimal import Decimal
from math import pi

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import fma, some, sqrt, value_of, where
from hxkernels._old_maths.elementary import decay

_LARGE = 12.0  # of N√C: from here the integrand's branch point at u² = 4N√C lies past the last node
_STEP = 0.5  # of the midpoint rule, whose error is e^(−π²/step²) = 7e-18
_SQUARES = tuple((_STEP * (node + 0.5)) ** 2 for node in range(13))
# Decimal's exp, unlike libm's, gives the same bits on every machine.
_WEIGHTS = tuple(_STEP * square * float(Decimal(-square).exp()) for square in _SQUARES)


@formula
def _series(ntu: float, c_ratio: float) -> tuple[float, float]:
    """The sum with its order of summation exchanged, so that every term is positive.

    ε = 1 − e^−N − D, with D = Σ_k q_k·S_k, q_k = e^−CN·(CN)^(k−1)/k!, and S_k the second running
    sum of the Poisson terms e^−N·N^j/j! for 0 < j < k.
    """
    other = c_ratio * ntu
    remaining, gone = decay(ntu)
    poisson, weight = remaining, decay(other)[0]
    running = twice_run = total = 0.0
    order, reciprocal = 1.0, 1.0
    while True:
        for _ in range(4):
            poisson = poisson * (ntu * reciprocal)
            order += 1.0
            reciprocal = 1.0 / order
            weight = weight * (other * reciprocal)
            running = running + poisson
            twice_run = twice_run + running
            total = fma(weight, twice_run, total)
        live = value_of(weight) * value_of(twice_run) > 1e-17 * value_of(total)
        if not some(live):
            return gone - total, remaining + total
        weight = where(live, weight, 0.0)


@formula
def _integral(ntu: float, c_ratio: float, root: float) -> float:
    """1 − ε = 2e^(−b²)/(π·r·√(Nr)) · ∫ e^(−u²)·√(1 − u²/4Nr)·u²/(u² + b²) du over u > 0.

    Here r = √C and b = (1 − r)√N. The midpoint rule is exact but for the poles at ±ib, whose
    share has a closed form.
    """
    b = sqrt(ntu) * (1.0 - c_ratio) / (1.0 + root)
    curvature = -0.25 / (ntu * root)
    total = 0.0
    for node in range(len(_SQUARES)):
        square = _SQUARES[node]
        total = fma(_WEIGHTS[node], sqrt(fma(curvature, square, 1.0)) / fma(b, b, square), total)
    damping = decay(b * (2.0 * pi / _STEP))[0]
    poles = pi * b * (1.0 + root) / (2.0 * sqrt(root)) * damping / (1.0 + damping)
    total = decay(b * b)[0] * total - where(b < pi / _STEP, poles, 0.0)
    return total * (2.0 / pi) / (root * sqrt(ntu * root))


@formula
def crossflow(ntu: float, c_ratio: float) -> tuple[float, float]:
    """Crossflow with both streams unmixed, exact."""
    large = ntu * ntu * c_ratio > _LARGE * _LARGE
    effectiveness = shortfall = 0.0
    if some(~large):
        effectiveness, shortfall = _series(where(large, 0.0, ntu), c_ratio)
    if some(large):
        left = _integral(ntu, c_ratio, sqrt(c_ratio))
        effectiveness, shortfall = where(large, 1.0 - left, effectiveness), where(large, left, shortfall)
    return effectiveness, shortfall
