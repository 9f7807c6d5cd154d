"""N of unmixed crossflow from a close guess, with one evaluation of ε.

Its slope is dε/dN = e^(−N(1 + C))·A, with A = I₁(2N√C)/(N√C). Bessel's equation, A″ + 3A′/N = 4CA, then
gives every higher derivative, and so the Taylor series of N in ε.
"""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, Table, iterate, polynomial, where
from hxkernels._physics.effectiveness.crossflow import crossflow

_ROUNDS = 24  # of four terms each, enough for CN² up to _LARGE
_LARGE = 1e3
_TERM_RATIOS = Table(1 / (np.arange(1, 4 * _ROUNDS + 1) * np.arange(2, 4 * _ROUNDS + 2)))


def refined_ntu(guess: Real, effectiveness: Real, shortfall: Real, c_ratio: Real) -> tuple[Real, Real]:
    """N, and whether the guess was so close that it is good to 1e-12."""
    t, w = c_ratio * guess**2, 1 / guess

    def four_terms(state: tuple[Real, ...], count: Real) -> tuple[tuple[Real, ...], Real]:
        term, total, moment = state
        for k, ratio in enumerate(_TERM_RATIOS.row(4 * count, 4), 1):
            term = term * (t * ratio)
            total, moment = total + term, moment + term * (4 * count + k)
        return (term, total, moment), term > 1e-12 * total

    _, bessel, moment = iterate(four_terms, (1.0, 1.0, 0.0), _ROUNDS, live=t < _LARGE)
    # u = A′/A and its derivatives, which are also those of h = ε″/ε′.
    u = 2 * w * moment / bessel
    h, u1 = u - (1 + c_ratio), 4 * c_ratio - u * (3 * w + u)
    u2 = 3 * w**2 * u - u1 * (3 * w + 2 * u)
    u3 = 6 * w**2 * (u1 - w * u) - 2 * u1**2 - u2 * (3 * w + 2 * u)
    fourth = h * (7 * u1 - 6 * h**2) - u2
    fifth = h * (h * (24 * h**2 - 46 * u1) + 11 * u2) + 7 * u1**2 - u3
    series = [guess, 1.0, -h / 2, (2 * h**2 - u1) * (1 / 6), fourth * (1 / 24), fifth * (1 / 120)]

    reached, reached_shortfall = crossflow(guess, c_ratio)
    gap = where(effectiveness < 0.5, effectiveness - reached, reached_shortfall - shortfall)
    newton = gap * (np.exp(guess * (1 + c_ratio)) / bessel)
    return polynomial(newton, series), (abs(newton) * (w - h) < 0.015) & (t < _LARGE)
