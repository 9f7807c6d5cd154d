"""Quotients that are 0/0 at a limit, with every digit of their values and their slopes there and nearby."""

from __future__ import annotations

from math import factorial, inf

import numpy as np

from hxkernels._compiler.exponentials import EXP_TAIL, log_gap
from hxkernels._graph import Real, differentiated_as, fma, polynomial, where
from hxkernels._graph.primitives import decay, split_binary

__all__ = [
    "TINY",
    "at_most",
    "decay",
    "decay_excess",
    "log_and_gap",
    "log_mean",
    "log_ratio",
    "mean_decay",
    "moderate_log_gap",
]

TINY = 2.0**-1022
"""The smallest normal double."""

_NEGLIGIBLE = 1e-17
_LN2 = 0.6931471805599453

# A Chebyshev fit of 2(atanh(s)/s − 1)/s² as a polynomial in s², for |s| ≤ 0.6.
# fmt: off
_ATANH_TAIL = (
    0.6666666666666672, 0.3999999999993935, 0.2857142858395934, 0.22222221203758125,
    0.1818186137202959, 0.15383517066823002, 0.1335147023402613, 0.11560633870638906,
    0.12135561186339158, 0.00512111878801826, 0.4451266740989856, -0.9137650657099096,
    1.9224589770751581, -2.0413853116117546, 1.2419958962366637,
)
# fmt: on


def at_most(value: Real, limit: Real, rounding: Real) -> Real:
    """`value`, or the limit if only rounding can have taken it beyond. A larger excess is left to be seen."""
    return where((value > limit) & (value <= limit + rounding), limit, value)


def mean_decay(x: Real) -> Real:
    """(1 − e^−x)/x: the mean of e^−t from 0 to x, and 1 at x = 0."""
    quotient = decay(x)[1] / x
    series = polynomial(-x, [1 / factorial(order + 1) for order in range(14)])
    return differentiated_as(
        where(abs(x) < _NEGLIGIBLE, 1.0, quotient), where(abs(x) < 0.3, series, quotient)
    )


def decay_excess(x: Real) -> Real:
    """(e^−x − 1 + x)/x², and ½ at 0. So `mean_decay` is 1 − x times this."""
    series = polynomial(x, [term * (-1) ** order for order, term in enumerate(EXP_TAIL)])
    return where(abs(x) < 0.34, series, (1 - decay(x)[1] / x) / x)


def log_ratio(x: Real) -> Real:
    """ln(1 + x)/x, and 1 at x = 0."""
    quotient = np.log1p(x) / x
    series = polynomial(-x, [1 / (order + 1) for order in range(12)])
    return differentiated_as(
        where(abs(x) < _NEGLIGIBLE, 1.0, quotient), where(abs(x) < 0.02, series, quotient)
    )


def log_and_gap(x: Real, total: Real) -> tuple[Real, Real]:
    """(ln(1 + x), x − ln(1 + x)), given also the positive, finite `total` = 1 + x.

    Near x = −1 the caller often knows the total better than 1 + x would give it.
    """
    mantissa, k = split_binary(total)
    f = where(k == 0, x, fma(x, 0.0, mantissa - 1))  # the product hands on a NaN
    logarithm = fma(k, _LN2, f - log_gap(f))
    return logarithm, where(k == 0, log_gap(f), x - logarithm)


def moderate_log_gap(x: Real) -> Real:
    """x − ln(1 + x) for ¼ ≤ 1 + x ≤ 4 only, in about half the time of `log_and_gap`.

    There ln(1 + x) = 2·atanh(s) with s = x/(2 + x) needs no splitting into mantissa and exponent.
    """
    s = x / (2 + x)
    square = s * s
    even, odd = (polynomial(square * square, _ATANH_TAIL[first::2]) for first in (0, 1))
    return s * fma(-square, fma(odd, square, even), x)


def log_mean(a: Real, b: Real) -> Real:
    """(a − b)/ln(a/b) for a, b ≥ 0: a where they are equal, and 0 where either is."""
    small, large = where(b < a, b, a), where(b < a, a, b)
    excess = (large - small) / small
    return where(small == 0, 0.0, small / log_ratio(where(excess == inf, 1e308, excess)))
