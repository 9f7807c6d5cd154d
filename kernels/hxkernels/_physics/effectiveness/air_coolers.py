"""Rows of tubes in crossflow. The air is unmixed throughout; the tube stream is mixed in each header.

Crossing one row, the air closes the fraction K = 1 − e^(−NTU_air/rows) of its gap to the tube's
temperature. λ = K·C_air/C_tube is the tube stream's NTU against the air that enters one row.
"""

from __future__ import annotations

from math import comb, factorial, perm

import numpy as np

from hxkernels._graph import Real, fma, iterate, polynomial
from hxkernels._maths.smooth import decay, mean_decay
from hxkernels._physics.effectiveness.counterflow import Relation, decay_integral, from_odds

_SYMBOLS = "K = 1 − e^(−NTU_air/rows) and λ = K·C_air/C_tube."


def one_pass(rows: int) -> tuple[Relation, Relation]:
    """The relations with the air as C_min, and with the tube stream.

    The air has the binomial terms of (rows, K), and the tube stream the Poisson terms of rows·λ. With x
    those of C_min and y the other's, 1 − ε = x₀ + Σ_k y_k/⟨k⟩·Σ_{0<j<k} (k − j)·x_j, as in `crossflow`.
    """

    def air_is_cmin(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
        one_minus_k, k = decay(ntu / rows)
        mean = rows * k * c_ratio
        weight, cumulative, twice_cumulative, total = decay(mean)[0], 0.0, 0.0, 0.0
        for j in range(1, rows + 1):
            weight = weight * (mean * (1 / (j + 1)))
            cumulative = cumulative + comb(rows, j) * _power(k, j) * _power(one_minus_k, rows - j)
            twice_cumulative = twice_cumulative + cumulative
            total = fma(weight, twice_cumulative, total)

        def past_the_rows(state: tuple[Real, ...], count: Real) -> tuple[tuple[Real, ...], Real]:
            weight, twice_cumulative, total = state
            weight, twice_cumulative = (
                weight * (mean * (1 / (count + rows + 2))),
                twice_cumulative + cumulative,
            )
            return (
                weight,
                twice_cumulative,
                fma(weight, twice_cumulative, total),
            ), weight * twice_cumulative > 1e-17 * total

        total = iterate(past_the_rows, (weight, twice_cumulative, total), 64)[-1]
        exp_neg, one_minus_exp = decay(ntu)
        return one_minus_exp - total, exp_neg + total

    def air_is_cmax(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
        one_minus_k, k = decay(ntu * (c_ratio / rows))
        mean = decay_integral(ntu, c_ratio / rows)
        exp_neg, one_minus_exp = decay(mean)
        poisson, cumulative, twice_cumulative, total = exp_neg, 0.0, 0.0, 0.0
        for j in range(1, rows):
            poisson = poisson * (mean * (1 / j))
            cumulative = cumulative + poisson
            twice_cumulative = twice_cumulative + cumulative
            weight = comb(rows, j + 1) / rows * _power(k, j) * _power(one_minus_k, rows - j - 1)
            total = fma(weight, twice_cumulative, total)
        return one_minus_exp - total, exp_neg + total

    air_is_cmin.__doc__ = f"An air cooler, {rows} rows in one pass: P_air = Σ_n Pr(X > n)·Pr(Y > n)/(rows·λ)."
    air_is_cmax.__doc__ = f"X is binomial with (rows, K), and Y is Poisson with the mean rows·λ. {_SYMBOLS}"
    return air_is_cmin, air_is_cmax


def _power(x: Real, exponent: int) -> Real:
    """By products, which the terms of a sum share."""
    return _power(x, exponent // 2) * _power(x, exponent - exponent // 2) if exponent > 1 else x**exponent


Terms = dict[tuple[int, int], Real]
"""The factor of each λ^i·e^(jλ), by (i, j)."""


def _inlet_over_outlet(rows: int, passes: int, k: Real) -> tuple[Terms, Terms]:
    """The numerator and the denominator of ξ = 1/(1 − P_tube), which are 1 at λ = 0."""
    h, one = 1 - k / 2, k**0
    if (rows, passes) == (4, 2):
        mixed = k * (h + k**2 / 8)
        above = {(0, 4): 1 - mixed, (0, 0): mixed, (1, 0): k**2 * (2 - k / 2), (2, 0): k**3}
        return above, {(0, 0): one, (1, 0): 2 * k, (2, 0): k**2}
    lower_terms = {
        2: {(0, 0): k / 2},
        3: {(0, 1): k * (1 - k / 4), (1, 1): -k * h},
        # The term in λe^2λ corrects a misprint: 1/8 for its 2, and a bracket out of place.
        4: {(0, 0): k / 2 * (h + k**2 / 4), (0, 2): k * h, (1, 2): -2 * k * h**2},
        5: {
            (0, 1): k * (1 - 3 * k / 4 + k**2 / 2 - k**3 / 8),
            (1, 1): -k * (1 - k + 3 * k**2 / 4 - k**3 / 4),
            (2, 1): k**2 * h**2 / 2,
            (0, 3): k * (1 - 3 * k / 4 + k**3 / 16),
            (1, 3): -3 * k * h**3,
        },
    }
    return {(0, rows): h ** (rows - 1), **lower_terms[rows]}, {(0, 0): one}


def _air_shortfall_series(rows: int, passes: int) -> list[list[float]]:
    """(1 − P_air) times ξ's numerator, as the factors of λ^m·(1 − K)^n, for λ ≤ 1.

    It is ξ − K(ξ − 1)/λ, in which all low orders cancel. Here they do so exactly, in short binary fractions.
    """
    k = np.polynomial.Polynomial([1, -1])
    above, below = _inlet_over_outlet(rows, passes, k)

    def derivative(terms: Terms, m: int) -> Real:  # the m-th, at λ = 0
        return sum(c * float(perm(m, i) * j ** (m - i)) for (i, j), c in terms.items() if i <= m)

    def factors(m: int) -> list[float]:
        whole = (m + 1) * derivative(above, m) - k * (derivative(above, m + 1) - derivative(below, m + 1))
        return list(whole.coef / float(factorial(m + 1)))

    return [factors(m) for m in range(16 + 4 * rows)]


def several_passes(rows: int, passes: int) -> tuple[Relation, Relation]:
    """The relations with the air as C_min, and with the tube stream, in overall counterflow."""

    def odds(k: Real, lam: Real) -> tuple[Real, Real]:
        """(ξ − 1)/λ and 1, both times ξ's denominator and e^(−rows·λ)."""
        above, below = _inlet_over_outlet(rows, passes, k)
        exp_neg, mean = decay(lam)[0], mean_decay(lam)

        def damped(i: int, j: int) -> Real:  # the exponential first, lest a huge λ overflow
            return lam * damped(i - 1, j) if i else _power(exp_neg, rows - j)

        heat = sum(
            c * (damped(i - 1, j) if i else damped(0, j) * mean * polynomial(exp_neg, [1.0] * j))
            for (i, j), c in above.items()
            if i or j
        )
        heat = heat - sum(c * damped(i - 1, j) for (i, j), c in below.items() if i)
        return heat, sum(c * damped(i, j) for (i, j), c in below.items())

    def air_is_cmin(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
        one_minus_k, k = decay(ntu / rows)
        lam = k * c_ratio
        shortfall = polynomial(
            lam, [polynomial(one_minus_k, each) for each in _air_shortfall_series(rows, passes)]
        )
        return from_odds(k * odds(k, lam)[0], shortfall * _power(decay(lam)[0], rows))

    def air_is_cmax(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
        lam = decay_integral(ntu / rows, c_ratio)
        heat, shortfall = odds(decay(ntu / rows * c_ratio)[1], lam)
        return from_odds(lam * heat, shortfall)

    air_is_cmin.__doc__ = f"An air cooler, {rows} rows in {passes} passes, in overall counterflow."
    air_is_cmax.__doc__ = f"1/(1 − P_tube) is a sum of terms λ^i·e^(jλ) with polynomials in K. {_SYMBOLS}"
    return air_is_cmin, air_is_cmax
