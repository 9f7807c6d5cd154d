"""exp, log and their relatives without branches or library calls, good to about one ulp.

Numba's wheels have no vector maths library, and libm's results differ between machines.
"""

from __future__ import annotations

from math import inf, nan

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import (
    at_least,
    at_most,
    fma,
    polynomial,
    power_of_two,
    some,
    split_binary,
    where,
)

TINY = 2.0**-1022
"""The smallest normal double."""

_LN2, _LN2_REST, _LOG2_E = 0.6931471805599453, 2.3190468138462996e-17, 1.4426950408889634
_SHIFTER = 1.5 * 2.0**52  # adding it rounds to a whole number, left in the low bits

# Chebyshev fits: (e^r − 1 − r)/r² for |r| ≤ ½ ln 2, and 2(atanh(s)/s − 1)/s² in s² for |s| ≤ 3 − 2√2.
_EXP_TAIL = (
    0.5,
    0.1666666666666667,
    0.04166666666666667,
    0.008333333333326136,
    0.0013888888888883748,
    0.00019841269874820627,
    2.4801587325547743e-05,
    2.7557255400206422e-06,
    2.75572736431103e-07,
    2.5105217004720745e-08,
    2.0914686968086876e-09,
)
_DECAY_TAIL = tuple(term * (-1) ** order for order, term in enumerate(_EXP_TAIL))
_LOG_TAIL = (
    0.666666666666667,
    0.39999999999899444,
    0.2857142862600327,
    0.22222211130259878,
    0.18182889455674947,
    0.15331710618210773,
    0.14616585424888623,
)


@formula
def _reduce(x: float) -> tuple[float, float]:
    """(k + the shifter, e^r − 1) with x = k ln 2 + r."""
    shifted = fma(x, _LOG2_E, _SHIFTER)
    k = shifted - _SHIFTER
    r = fma(k, -_LN2_REST, fma(k, -_LN2, x))
    return shifted, fma(r * r, polynomial(r, _EXP_TAIL), r)


@formula
def exp(x: float) -> float:
    """e^x."""
    shifted, rest = _reduce(at_most(at_least(x, -746.0), 710.0))
    # 2^k in two factors, so that the result overflows and turns subnormal by ordinary rounding.
    half = fma(shifted - _SHIFTER, 0.5, _SHIFTER)
    first = power_of_two(half)
    return fma(first, rest, first) * power_of_two(shifted - (half - _SHIFTER))


@exp.slope
def _(x: float, value: float) -> float:
    return value


@formula
def expm1(x: float) -> float:
    """e^x − 1."""
    shifted, rest = _reduce(at_most(at_least(x, -40.0), 710.0))
    half_scale = power_of_two(shifted - 1.0)  # 2^1024 does not exist, though e^709.7 does
    return where(abs(x) < 1e-17, x, 2.0 * fma(half_scale, rest, half_scale - 0.5))


@expm1.slope
def _(x: float, value: float) -> float:
    return exp(x)


@formula
def decay(x: float) -> tuple[float, float]:
    """(e^−x, 1 − e^−x) for x ≥ −709, each to full precision. e^−x is zero past x = 708.7."""
    # `_reduce` of −x, with the signs in the constants: a negation here would cost the clamp two more steps.
    x = at_most(x, 709.0)
    shifted = fma(x, -_LOG2_E, _SHIFTER)
    k = shifted - _SHIFTER
    r = fma(k, _LN2_REST, fma(k, _LN2, x))
    rest = fma(r * r, polynomial(r, _DECAY_TAIL), -r)
    scale = power_of_two(shifted)
    return fma(scale, rest, scale), fma(-scale, rest, 1.0 - scale)


@decay.slope
def _(x: float, value: tuple[float, float]) -> tuple[float, float]:
    return -value[0], value[0]


@formula
def mean_decay(x: float) -> float:
    """(1 − e^−x)/x: the mean of e^−t from 0 to x, and 1 at x = 0."""
    return where(abs(x) < 1e-17, 1.0, decay(x)[1] / x)


@formula
def decay_excess(x: float) -> float:
    """(e^−x − 1 + x)/x² for x ≥ 0, and ½ at 0. So `mean_decay` is 1 − x times this."""
    return where(x < 0.34, polynomial(x, _DECAY_TAIL), (1.0 - decay(x)[1] / x) / x)


@formula
def _log_gap(f: float) -> float:
    """f − ln(1 + f) for √½ ≤ 1 + f ≤ √2, from the series of atanh."""
    s = f / (2.0 + f)
    square = s * s
    return s * fma(-square, polynomial(square, _LOG_TAIL), f)


@formula
def log_positive(x: float) -> float:
    """ln x for a positive, finite, normal x. A NaN stays."""
    mantissa, k = split_binary(x)
    f = mantissa - 1.0
    return fma(k, _LN2, f - fma(x, 0.0, _log_gap(f)))


@log_positive.slope
def _(x: float, value: float) -> float:
    return 1.0 / x


@formula
def _log_special(x: float, ordinary: float) -> float:
    return where(x < 0.0, nan, where(x == 0.0, -inf, where(x < inf, ordinary, x)))


@formula
def log(x: float) -> float:
    """ln x."""
    subnormal = x < TINY
    mantissa, k = split_binary(where(subnormal, x * 2.0**54, x))
    f = mantissa - 1.0
    return _log_special(x, fma(where(subnormal, k - 54.0, k), _LN2, f - _log_gap(f)))


@log.slope
def _(x: float, value: float) -> float:
    return 1.0 / x


@formula
def log_and_gap(x: float, total: float) -> tuple[float, float]:
    """(ln(1 + x), x − ln(1 + x)), given also the positive, finite `total` = 1 + x.

    Near x = −1 the caller often knows the total better than 1 + x would give it.
    """
    if not some(~(abs(total - 1.06) < 0.35)):  # all within √½ and √2: the same bits, for less
        gap = _log_gap(x)
        return (x - gap) + 0.0, gap
    mantissa, k = split_binary(total)
    near_one = k == 0.0
    f = where(near_one, x, fma(x, 0.0, mantissa - 1.0))  # the product hands on a NaN
    gap = _log_gap(f)
    logarithm = fma(k, _LN2, f - gap)
    return logarithm, where(near_one, gap, x - logarithm)


@formula
def log1p(x: float) -> float:
    """ln(1 + x)."""
    total = 1.0 + x
    mantissa, k = split_binary(total)
    scale = power_of_two(_SHIFTER - k)
    f = where(k < 54.0, fma(x, scale, scale - 1.0), mantissa - 1.0)  # keeps the bits that 1 + x drops
    return where(abs(x) < 1e-17, x, _log_special(total, fma(k, _LN2, f - _log_gap(f))))


@log1p.slope
def _(x: float, value: float) -> float:
    return 1.0 / (1.0 + x)


@formula
def log_ratio(x: float) -> float:
    """ln(1 + x)/x, and 1 at x = 0."""
    return where(abs(x) < 1e-17, 1.0, log1p(x) / x)


@formula
def log_mean(a: float, b: float) -> float:
    """(a − b)/ln(a/b) for a, b ≥ 0: a where they are equal, and 0 where either is."""
    small, large = at_most(a, b), at_least(b, a)
    return where(small == 0.0, 0.0, small / log_ratio(at_most((large - small) / small, 1e308)))


@formula
def power(x: float, exponent: float) -> float:
    """x^exponent for x ≥ 0. The relative error is about |exponent·ln x| ulp."""
    return exp(exponent * log(x))
