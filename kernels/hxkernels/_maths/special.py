"""The error, gamma, Lambert, elliptic and Bessel functions, to about 1e-13."""

from __future__ import annotations

import math
from math import inf, nan, pi

import numpy as np

from hxkernels._graph import Real, differentiated_as, iterate, number, polynomial, where, zero_of

_ERF_SERIES = [2 / math.sqrt(pi) * (-1) ** k / (math.factorial(k) * (2 * k + 1)) for k in range(13)]
_STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156]  # B₂ₖ / (2k·(2k − 1))


def _scaled_erfc(x: Real) -> Real:
    """e^(x²)·erfc(x) for x ≥ ½, by the trapezoidal rule with a step of ½, less the part of its pole."""
    total = 0.5 / x + sum(math.exp(-k * k / 4) / (k * k / 4 / x + x) for k in range(1, 13))
    return total / pi - where(x < 2 * pi, 2 * np.exp(x * x) / np.expm1(4 * pi * x), 0.0)


def erfc(x: Real) -> Real:
    x = number(x)
    tail = np.exp(-x * x) * _scaled_erfc(abs(x))
    return where(abs(x) < 0.5, 1 - x * polynomial(x * x, _ERF_SERIES), where(x < 0, 2 - tail, tail))


def erfcx(x: Real) -> Real:
    x = number(x)
    return where(x < 0.5, np.exp(x * x) * erfc(x), _scaled_erfc(x))


def erf(x: Real) -> Real:
    x = number(x)
    return where(abs(x) < 0.5, x * polynomial(x * x, _ERF_SERIES), np.copysign(1 - erfc(abs(x)), x))


def _stirling(x: Real) -> tuple[Real, Real]:
    """(a, b) with Γ(x) = e^a / b for x > 0. Below 10, the argument is first raised by 10."""
    z, rising = where(x < 10, x + 10, x), where(x < 10, math.prod(x + k for k in range(10)), 1.0)
    return (z - 0.5) * np.log(z) - z + 0.5 * math.log(2 * pi) + polynomial(1 / (z * z), _STIRLING) / z, rising


def _sin_pi(x: Real) -> Real:
    half_turns = np.rint(x)
    return where(half_turns % 2 == 0, 1.0, -1.0) * np.sin(pi * (x - half_turns))


def gamma(x: Real) -> Real:
    x = number(x)
    logarithm, rising = _stirling(where(x < 0, 1 - x, x))
    value = np.exp(logarithm) / rising
    factorial = differentiated_as(np.rint(value), value)
    value = where((x == np.floor(x)) & (x < 16), factorial, value)
    return where(x < 0, where(x == np.floor(x), nan, pi / (_sin_pi(x) * value)), where(x == inf, inf, value))


def log_gamma(x: Real) -> Real:
    """Of the magnitude of Γ(x). Near its zeros at 1 and 2, the error is absolute."""
    x = number(x)
    logarithm, rising = _stirling(where(x < 0, 1 - x, x))
    value = logarithm - np.log(rising)
    value = where((x == 1) | (x == 2), differentiated_as(0.0, value), value)
    return where(x < 0, np.log(pi / abs(_sin_pi(x))) - value, where(x == inf, inf, value))


def lambert_w(x: Real, lower: bool = False) -> Real:
    """The w with w·e^w = x that is above −1, or else the `lower` one. NaN where there is no real one."""
    x = number(x)
    p = np.sqrt(2 * (math.e * x + 1)) * (-1 if lower else 1)
    near_branch = polynomial(p, [-1, 1, -1 / 3, 11 / 72, -43 / 540])
    size = np.log(-x) if lower else np.log1p(x)
    w = where(
        x < -0.25, near_branch, size - np.log(-size) if lower else size * (1 - np.log1p(size) / (2 + size))
    )
    for _ in range(3):  # Halley's method triples the digits
        excess = w - x * np.exp(-w)
        w = w - excess / (w + 1 - (w + 2) * excess / (2 * w + 2))
    w = where(abs(p) < 1e-3, near_branch, where(x == inf, nan if lower else inf, w))
    return zero_of(lambda w: w - x * np.exp(-w), w)


def scaled_bessel_i(order: Real, x: Real) -> Real:
    """e^−x·I(x) for x ≥ 0 and an order above −1: by its power series, or far out by the asymptotic one."""
    order, x = number(order), number(x)
    is_far = (x > 30) & (x > 0.5 * order * order)

    def add(state: tuple[Real, Real], count: Real) -> tuple[tuple[Real, Real], Real]:
        k = count + 1
        above = where(is_far, (2 * k - 1) ** 2 - 4 * order * order, 0.25 * x * x)
        term = state[0] * above / (k * where(is_far, 8 * x, k + order))
        return (term, state[1] + term), abs(term) > 1e-17 * abs(state[1])

    total = iterate(add, (1.0, 1.0), 2000)[1]
    whole = order.node.value in range(20)
    first = (x / 2) ** order / (math.gamma(order.node.value + 1) if whole else gamma(order + 1))
    return total * where(is_far, 1 / np.sqrt(2 * pi * x), first * np.exp(-x))


def scaled_bessel_k(order: Real, x: Real) -> Real:
    """e^x·K(x) for x ≥ 0: the trapezoidal rule on ∫ e^(x·(1 − cosh t))·cosh(order·t) dt, from 0 to ∞."""
    order, x = abs(number(order)), number(x)
    step = differentiated_as(0.7 / np.sqrt(x + order + 9), 0.0)

    def add(total: Real, count: Real) -> tuple[Real, Real]:
        t = step * (count + 1)
        fall = 2 * x * np.sinh(t / 2) ** 2
        term = (
            np.exp(-fall)
            if order.node.value == 0
            else (np.exp(order * t - fall) + np.exp(-order * t - fall)) / 2
        )
        return total + term, term > 1e-17 * total

    return where(x > 0, step * iterate(add, 0.5, 4000, (x > 0) & (x < inf)), where(x == 0, inf, nan))


def elliptic(m: Real) -> tuple[Real, Real]:
    """The complete integrals K and E of the parameter m ≤ 1, by Gauss's arithmetic-geometric mean."""

    def step(state: tuple[Real, ...], count: Real) -> tuple[tuple[Real, ...], Real]:
        a, b, total = state
        gap = (a - b) / 2
        return ((a + b) / 2, np.sqrt(a * b), total + np.exp2(count) * gap * gap), abs(gap) > 1e-9 * a

    m = number(m)
    mean, _, total = iterate(step, (1.0, np.sqrt(1 - m), m / 2), 40, m != 1)
    return where(m == 1, inf, pi / (2 * mean)), where(m == 1, 1.0, pi / (2 * mean) * (1 - total))


def bessel_j(order: int, x: Real) -> Real:
    """The midpoint rule on the mean of cos(order·t − x·sin t) from 0 to π. The error is absolute."""
    x = number(x)
    parts = np.floor(0.6 * (abs(x) + abs(order)) + 16)

    def add(total: Real, count: Real) -> tuple[Real, Real]:
        t = pi * (count + 0.5) / parts
        return total + np.cos(order * t - x * np.sin(t)), count + 1 < parts

    return iterate(add, 0.0, 100_000) / parts
