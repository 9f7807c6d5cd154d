"""The arrangements with a closed form, as (ε, 1 − ε) of N and C."""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, where
from hxkernels._maths.smooth import TINY, decay, decay_excess, mean_decay
from hxkernels._physics.effectiveness.counterflow import from_odds


def parallel(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Parallel flow: ε = (1 − e^(−N(1 + C)))/(1 + C)."""
    limit = 1 / (1 + c_ratio)
    exp_neg, one_minus_exp = decay(ntu * (1 + c_ratio))
    return one_minus_exp * limit, (c_ratio + exp_neg) * limit


def crossflow_approx(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """The textbook fit to unmixed crossflow: ε = 1 − exp(N^0.22·(exp(−C·N^0.78) − 1)/C)."""
    exp_neg, one_minus_exp = decay(ntu * mean_decay(c_ratio * np.maximum(ntu, TINY) ** 0.78))
    return one_minus_exp, exp_neg


def crossflow_cmin_mixed(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Crossflow with the C_min stream mixed: ε = 1 − exp(−(1 − e^(−CN))/C)."""
    exp_neg, one_minus_exp = decay(ntu * mean_decay(c_ratio * ntu))
    return one_minus_exp, exp_neg


def crossflow_cmax_mixed(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Crossflow with the C_max stream mixed: ε = (1 − exp(−C(1 − e^−N)))/C."""
    exp_neg, one_minus_exp = decay(ntu)
    deficit = c_ratio * one_minus_exp**2 * decay_excess(c_ratio * one_minus_exp)
    return one_minus_exp - deficit, exp_neg + deficit


def crossflow_mixed(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Crossflow with both streams mixed: 1/ε = 1/(1 − e^−N) + C/(1 − e^(−CN)) − 1/N."""
    exp_neg, one_minus_exp = decay(ntu)
    x = c_ratio * ntu
    excess = decay_excess(x)
    mean = where(x < 1, 1 - x * excess, decay(x)[1] / x)
    # The last two terms nearly cancel at small CN; together they are C·excess/mean.
    return from_odds(one_minus_exp * mean, exp_neg * mean + one_minus_exp * c_ratio * excess)


def shell_and_tube(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """One shell, an even number of tube passes: ε = 2/(1 + C + s·coth(Ns/2)), s = √(1 + C²)."""
    s = np.sqrt(1 + c_ratio**2)
    exp_neg, one_minus_exp = decay(ntu * s)
    # (1 − ε)/ε = (C + s − 1)/2 + s·e^−Ns/(1 − e^−Ns), and C + s − 1 = 2C/(1 + s − C).
    scale = 1 + s - c_ratio
    return from_odds(one_minus_exp * scale, one_minus_exp * c_ratio + s * scale * exp_neg)
