"""Cosine and sine without branches or library calls, good to about one ulp after any number of turns."""

from __future__ import annotations

from fractions import Fraction
from math import factorial

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import floor, fma, polynomial, where

_TURN = Fraction("6.28318530717958647692528676655900576839433879875")
_PER_RADIAN = float(1 / _TURN)
_PER_RADIAN_REST = float(1 / _TURN - Fraction(_PER_RADIAN))

# Taylor series in r², for an angle of |r| ≤ ⅛ turn.
_COSINE = tuple(float((-1) ** k * _TURN ** (2 * k) / factorial(2 * k)) for k in range(9))
_SINE = tuple(float((-1) ** k * _TURN ** (2 * k + 1) / factorial(2 * k + 1)) for k in range(9))


@formula
def _cos_sin_of_sum(high: float, low: float) -> tuple[float, float]:
    """(cos, sin) of high + low turns. Whole and quarter turns come off without rounding."""
    high, low = high - floor(high + 0.5), low - floor(low + 0.5)
    quarters = floor(fma(high + low, 4.0, 0.5))
    r = fma(quarters, -0.25, high) + low
    cosine, sine = polynomial(r * r, _COSINE), r * polynomial(r * r, _SINE)
    quadrant = fma(floor(0.25 * quarters), -4.0, quarters)
    odd = abs(quadrant - 2.0) == 1.0
    cosine, sine = where(odd, -sine, cosine), where(odd, cosine, sine)
    return where(quadrant >= 2.0, -cosine, cosine), where(quadrant >= 2.0, -sine, sine)


@formula
def cos_sin_turns(frequency: float, time: float) -> tuple[float, float]:
    """(cos, sin) of 2π·frequency·time. The product's rounding error is kept: it grows with every cycle."""
    turns = frequency * time
    return _cos_sin_of_sum(turns, fma(frequency, time, -turns))


@formula
def cos_sin(angle: float) -> tuple[float, float]:
    """(cos, sin) of an angle in radians, below about 1e16."""
    turns = angle * _PER_RADIAN
    return _cos_sin_of_sum(turns, fma(angle, _PER_RADIAN_REST, fma(angle, _PER_RADIAN, -turns)))
