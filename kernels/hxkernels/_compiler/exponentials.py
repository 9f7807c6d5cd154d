"""exp, log, powers and their kin as vector instructions, good to a few ulp.

Numba has no vector maths library, and libm's results differ between machines. Special values are
NumPy's, and a NaN keeps its reason.
"""

from __future__ import annotations

from math import inf, nan

import numpy as np

from hxkernels._graph import Real, fma, iterate, polynomial, rarely, where
from hxkernels._graph.primitives import SHIFTER, power_of_two, split_binary

_TINY = 2.0**-1022  # the smallest normal double
_LN2, _LN2_REST = 0.6931471805599453, 2.3190468138462996e-17
_LOG2_E, _LOG2_E_REST = 1.4426950408889634, 2.0355273740931033e-17

# Chebyshev fits: (e^r − 1 − r)/r² for |r| ≤ ½ ln 2; (2^r − 1)/r for |r| ≤ ½; and 2(atanh(s)/s − 1)/s²
# in s² for |s| ≤ 3 − 2√2.
# fmt: off
EXP_TAIL = (
    0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326136, 0.0013888888888883748,
    0.00019841269874820627, 2.4801587325547743e-05, 2.7557255400206422e-06, 2.75572736431103e-07,
    2.5105217004720745e-08, 2.0914686968086876e-09,
)
_EXP2_TAIL = (
    0.6931471805599453, 0.24022650695910097, 0.0555041086648216, 0.009618129107606854,
    0.0013333558146416916, 0.00015403530441794136, 1.525273382986708e-05, 1.3215442552522291e-06,
    1.0178062426976924e-07, 7.072593027878997e-09, 4.4549643712692967e-10,
)
_LOG_TAIL = (
    0.666666666666667, 0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
    0.18182889455674947, 0.15331710618210773, 0.14616585424888623,
)
# fmt: on


def _reduced(x: Real) -> tuple[Real, Real]:
    """(k + SHIFTER, e^r − 1) with x = k ln 2 + r."""
    sign = 1.0
    if x.node.op == "negative":  # the usual e^−x: the sign goes into the constants
        x, sign = -x, -1.0
    shifted = fma(x, sign * _LOG2_E, SHIFTER)
    k = shifted - SHIFTER
    r = fma(k, -sign * _LN2_REST, fma(k, -sign * _LN2, x))
    tail = polynomial(r, [term * sign**order for order, term in enumerate(EXP_TAIL)])
    return shifted, fma(r * r, tail, r if sign > 0 else -r)


def _scaled(shifted: Real, rest: Real, extreme: Real) -> Real:
    """2^k·(1 + rest). At the extremes 2^k is two factors, so that it overflows or fades by rounding."""
    scale, half = power_of_two(shifted), fma(shifted - SHIFTER, 0.5, SHIFTER)
    first = power_of_two(half)
    careful = fma(first, rest, first) * power_of_two(shifted - (half - SHIFTER))
    careful = where(shifted > SHIFTER + 1100, inf, where(shifted < SHIFTER - 1100, 0.0, careful))
    return where(rarely(extreme), careful, fma(scale, rest, scale))


def exp(x: Real) -> Real:
    return _scaled(*_reduced(x), abs(x) > 708)


def expm1(x: Real) -> Real:
    shifted, rest = _reduced(x)
    scale = power_of_two(shifted)
    return where(rarely(abs(x) > 708), exp(x) - 1, fma(scale, rest, scale - 1))


def signed_expm1(x: Real) -> Real:
    return np.copysign(expm1(x), x)


def exp_neg(x: Real) -> Real:
    """e^−x. It shares nearly all of its work with `one_minus_exp`, 1 − e^−x."""
    shifted, rest = _reduced(-np.minimum(x, 709.0))
    return fma(power_of_two(shifted), rest, power_of_two(shifted))


def one_minus_exp(x: Real) -> Real:
    shifted, rest = _reduced(-np.minimum(x, 709.0))
    return fma(-power_of_two(shifted), rest, 1 - power_of_two(shifted))


def exp2(x: Real) -> Real:
    shifted = x + SHIFTER
    r = x - (shifted - SHIFTER)
    return _scaled(shifted, r * polynomial(r, _EXP2_TAIL), abs(x) > 1021)


def log_gap(f: Real) -> Real:
    """f − ln(1 + f) for √½ ≤ 1 + f ≤ √2, from the series of atanh."""
    s = f / (2 + f)
    return s * fma(-(s * s), polynomial(s * s, _LOG_TAIL), f)


def _unusual(x: Real) -> Real:
    return rarely((x < _TINY) | (x == inf))


def _split(x: Real) -> tuple[Real, Real]:
    """(f, k) with x = (1 + f)·2^k. The product hands on a NaN; k is itself ∓inf or NaN if x has no log."""
    mantissa, k = split_binary(x)
    small, lower = split_binary(x * 2.0**54)
    special = where(x < 0, nan, where(x == 0, -inf, where(x == inf, inf, lower - 54)))
    return where(_unusual(x), small - 1, fma(x, 0.0, mantissa) - 1), where(_unusual(x), special, k)


def log(x: Real) -> Real:
    f, k = _split(x)
    return fma(k, _LN2, f - log_gap(f))


def log2(x: Real) -> Real:
    f, k = _split(x)
    return fma(f - log_gap(f), _LOG2_E, k)


def log10(x: Real) -> Real:
    """The head of log10(2) is short, so that a power of ten gives a whole number."""
    f, k = _split(x)
    rest = fma(f, 0.4342944819032518, fma(log_gap(f), -0.4342944819032518, k * 3.694239077158931e-13))
    return fma(k, 0.30102999566361177, rest)


def log1p(x: Real) -> Real:
    total = 1 + x
    mantissa, k = split_binary(total)
    scale = power_of_two(SHIFTER - k)
    unusual = rarely((x <= -1) | (x > 1e300))
    f = where(unusual, mantissa - 1, fma(x, scale, scale - 1))  # keeps the bits that 1 + x drops
    k = where(unusual, where(x < -1, nan, where(x == -1, -inf, where(x == inf, inf, k))), k)
    return np.copysign(fma(k, _LN2, f - log_gap(f)), x)


def power(x: Real, y: Real) -> Real:
    fixed = y.node.value
    if fixed == 0.5:
        return np.sqrt(x)
    if fixed in (0, 1, -1):
        return y + 1 if fixed == 0 else x if fixed == 1 else 1 / x
    if fixed in (2, 3, 4, -2, -3, -4):
        base = x if fixed > 0 else 1 / x
        return base * base * (1.0, base, base * base)[int(abs(fixed)) - 2]
    whole = np.floor(y) == y
    f, k = _split(abs(x))
    # Up to |y| = 4, an ulp of the mantissa's logarithm costs the result about one.
    steep = rarely(abs(y) > 4)
    head, tail = _long_log2(f)
    head, tail = where(steep, head, (f - log_gap(f)) * _LOG2_E), where(steep, tail, 0.0)
    exponent = y * (k + head)
    shifted = exponent + SHIFTER
    r = fma(y, head, fma(y, k, SHIFTER - shifted))
    r = where(steep, fma(y, tail, _long_remainder(y, k, head, shifted)), r)
    size = _scaled(shifted, r * polynomial(r, _EXP2_TAIL), abs(exponent) > 1021)
    signed = where(whole & (np.floor(0.5 * y) != 0.5 * y), np.copysign(size, x), size)
    signed = where((x < 0) & (x > -inf) & ~whole, nan, signed)
    special = where((y == 0) | (x == 1) | (x == -1) & (abs(y) == inf), 1.0, signed)
    return where(rarely((x <= 0) | ((y == 0) | ~(abs(y) < 1e300))), special, size)


def _long_log2(f: Real) -> tuple[Real, Real]:
    """log2(1 + f) as the sum of two doubles, to 20 digits."""
    denominator = 2 + f
    s = f / denominator
    s_rest = (fma(-s, denominator, f) - s * (f - (denominator - 2))) / denominator
    square = s * s
    cube = square * s
    cube_rest = fma(square, s, -cube) + fma(s, s, -square) * s
    third = cube * (2 / 3)
    third_rest = fma(cube, 2 / 3, -third) + fma(cube_rest, 2 / 3, cube * 3.700743415417188e-17)
    series = cube * square * polynomial(square, [2 / odd for odd in range(5, 29, 2)])
    head = 2 * s + third
    tail = (2 * s - head + third) + (third_rest + series + 2 * s_rest * fma(square, 1 + square, 1.0))
    total = head + tail
    tail = head - total + tail
    scaled = total * _LOG2_E
    return scaled, fma(total, _LOG2_E, -scaled) + fma(tail, _LOG2_E, total * _LOG2_E_REST)


def _long_remainder(y: Real, k: Real, head: Real, shifted: Real) -> Real:
    """y·(k + head) less its whole part, where each of the two products may be large."""
    total = k + head
    return fma(y, k - total + head, fma(y, total, SHIFTER - shifted))


def cbrt(x: Real) -> Real:
    f, k = _split(abs(x))
    shifted = fma(k, 1 / 3, SHIFTER)
    left = fma(shifted - SHIFTER, -3.0, k)  # −1, 0 or 1
    radicand = (1 + f) * power_of_two(left + SHIFTER)
    root = polynomial(f, (1.0, 0.33362, -0.11697, 0.05762)) * polynomial(left, (1.0, 0.23311, 0.02681))
    cube = root * root * root
    root = root * (cube + 2 * radicand) / (2 * cube + radicand)  # Halley's step, then Newton's
    root = root - fma(root * root, root, -radicand) / (3 * root * root)
    return where(abs(k) == inf, x, np.copysign(root * power_of_two(shifted), x))


def hypot(a: Real, b: Real) -> Real:
    square = fma(a, a, b * b)
    scale = where(square > 1, 2.0**-600, 2.0**600)
    careful = np.sqrt(fma(a * scale, a * scale, (b * scale) * (b * scale))) / scale
    careful = where(np.isinf(a) | np.isinf(b), inf, careful)
    return where(rarely(~((square > 1e-290) & (square < inf))), careful, np.sqrt(square))


def fmod(a: Real, b: Real) -> Real:
    """Exact. A quotient too long for a double is taken off 2^40 times a step at a time."""

    def step(state: tuple[Real, Real], count: Real) -> tuple[tuple[Real, Real], Real]:
        rest, unit = state
        quotient = np.floor(rest / unit)
        less = fma(-quotient, unit, rest)
        long = quotient > 2.0**50
        rest = where(long, rest, where(less < 0, less + unit, less))
        return (rest, where(long, unit * 2.0**40, abs(b))), rest >= abs(b)

    defined = (abs(a) < inf) & (abs(b) > 0)
    rest, _ = iterate(step, (abs(a), abs(b)), 4000, defined & (abs(a) >= abs(b)))
    return where(defined, np.copysign(rest, a), a * b * 0.0 / 0.0)


def sinh(x: Real) -> Real:
    rise = expm1(abs(x))
    return np.copysign(where(rarely(abs(x) > 708), _half_exp(abs(x)), 0.5 * (rise + rise / (rise + 1))), x)


def cosh(x: Real) -> Real:
    return where(rarely(abs(x) > 708), _half_exp(abs(x)), fma(exp(abs(x)), 0.5, 0.5 / exp(abs(x))))


def _half_exp(x: Real) -> Real:
    """e^x/2, which is finite a little further than e^x."""
    shifted, rest = _reduced(x)
    return _scaled(shifted - 1, rest, True)


def tanh(x: Real) -> Real:
    rise = one_minus_exp(2 * abs(x))
    return np.copysign(rise / (2 - rise), x)


def arcsinh(x: Real) -> Real:
    size = abs(x)
    return np.copysign(_log_of_sum(size, size + size * size / (1 + np.sqrt(fma(size, size, 1.0)))), x)


def arccosh(x: Real) -> Real:
    above = x - 1
    return where(x < 1, nan, _log_of_sum(x, above + np.sqrt(above * (above + 2))))


def _log_of_sum(size: Real, excess: Real) -> Real:
    """ln(1 + excess), which is ln(2·size) where the square of the size overflows."""
    huge = size > 1e150
    return log1p(where(huge, size, excess)) + where(huge, _LN2, 0.0)


def arctanh(x: Real) -> Real:
    return np.copysign(0.5 * log1p(2 * abs(x) / (1 - abs(x))), x)
