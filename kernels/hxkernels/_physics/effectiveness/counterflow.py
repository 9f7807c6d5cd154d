"""Counterflow, and units in series, which are measured against it.

Here and in the other arrangements a relation returns the effectiveness ε together with its
shortfall 1 − ε, each computed without cancellation.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hxkernels._graph import Real, differentiated_as, fma, where
from hxkernels._maths.smooth import TINY, decay, log_ratio, mean_decay
from hxkernels._physics.publishing import public

Relation = Callable[[Real, Real], tuple[Real, Real]]
"""(ε, 1 − ε) of N and C."""


def from_odds(transferred: Real, untransferred: Real) -> tuple[Real, Real]:
    """(ε, 1 − ε) from two numbers in the ratio ε : 1 − ε."""
    total = transferred + untransferred
    effectiveness, shortfall = transferred / total, untransferred / total
    # Near ε = 1 only the shortfall's slope keeps its digits.
    return differentiated_as(
        effectiveness, where(untransferred < transferred, 1 - shortfall, effectiveness)
    ), shortfall


def decay_integral(n: Real, rate: Real) -> Real:
    """(1 − e^(−n·rate))/rate, and n where the rate is 0."""
    x = n * rate
    return differentiated_as(
        where(x < 1e-17, n, decay(x)[1] / rate), where(x < 1, n * mean_decay(x), decay(x)[1] / rate)
    )


def counterflow(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Counterflow: ε = (1 − e^−x)/(1 − C e^−x) with x = N(1 − C), and N/(1 + N) at C = 1."""
    x = ntu * (1 - c_ratio)
    exp_neg, one_minus_exp = decay(x)
    # Numerator and denominator both vanish with x, so each is divided by 1 − C. Away from x = 0 that
    # would only cost a division.
    smooth = from_odds(ntu * mean_decay(x), exp_neg)
    quick = from_odds(where(x < 1e-17, ntu, one_minus_exp), where(x < 1e-17, 1.0, (1 - c_ratio) * exp_neg))
    return differentiated_as(quick[0], smooth[0]), differentiated_as(quick[1], smooth[1])


def counterflow_ntu(effectiveness: Real, shortfall: Real, c_ratio: Real) -> Real:
    """The N at which counterflow reaches ε: ln((1 − Cε)/(1 − ε))/(1 − C)."""
    odds = effectiveness / np.maximum(shortfall, TINY)
    return odds * log_ratio(fma(-c_ratio, odds, odds))


def in_series(effectiveness: Real, shortfall: Real, c_ratio: Real, shells: Real) -> tuple[Real, Real]:
    """Equal units in overall counterflow. Their counterflow-equivalent NTUs add."""
    return counterflow(shells * counterflow_ntu(effectiveness, shortfall, c_ratio), c_ratio)


@public("effectiveness", example=([0.5, 1, 3], 0.75), name="in_series")
def _in_series(effectiveness: Real, c_ratio: Real, shells: Real) -> Real:
    """ε of `shells` equal units in overall counterflow, from the ε₁ of one.

    ε = (X − 1)/(X − C) with X = ((1 − Cε₁)/(1 − ε₁))ⁿ, and nε₁/(1 + (n − 1)ε₁) at C = 1.
    """
    return in_series(effectiveness, 1 - effectiveness, c_ratio, shells)[0]
