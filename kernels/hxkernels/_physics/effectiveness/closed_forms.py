"""The arrangements with a closed form, as (ε, 1 − ε) of N and C."""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, where
from hxkernels._maths.smooth import TINY, decay, decay_excess, mean_decay
from hxkernels._physics.effectiveness.counterflow import from_odds


def parallel(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Parallel flow: ε = (1 − e^(−N(1 + C)))/(1 + C)."""
    limit = 1 / (1 + c_ratio)
    remaining, gone = decay(ntu * (1 + c_ratio))
    return gone * limit, (c_ratio + remaining) * limit


def crossflow_approx(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """The textbook fit to unmixed crossflow: ε = 1 − exp(N^0.22·(exp(−C·N^0.78) − 1)/C)."""
    remaining, gone = decay(ntu * mean_decay(c_ratio * np.maximum(ntu, TINY) ** 0.78))
    return gone, remaining


def crossflow_cmin_mixed(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Crossflow with the C_min stream mixed: ε = 1 − exp(−(1 − e^(−CN))/C)."""
    remaining, gone = decay(ntu * mean_decay(c_ratio * ntu))
    return gone, remaining


def crossflow_cmax_mixed(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Crossflow with the C_max stream mixed: ε = (1 − exp(−C(1 − e^−N)))/C."""
    remaining, gone = decay(ntu)
    lost = c_ratio * gone**2 * decay_excess(c_ratio * gone)
    return gone - lost, remaining + lost


def crossflow_mixed(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Crossflow with both streams mixed: 1/ε = 1/(1 − e^−N) + C/(1 − e^(−CN)) − 1/N."""
    remaining, gone = decay(ntu)
    x = c_ratio * ntu
    excess = decay_excess(x)
    mean = where(x < 1, 1 - x * excess, decay(x)[1] / x)
    # The last two terms nearly cancel at small CN; together they are C·excess/mean.
    return from_odds(gone * mean, remaining * mean + gone * c_ratio * excess)


def shell_and_tube(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """One shell, an even number of tube passes: ε = 2/(1 + C + s·coth(Ns/2)), s = √(1 + C²)."""
    s = np.sqrt(1 + c_ratio**2)
    remaining, gone = decay(ntu * s)
    # (1 − ε)/ε = (C + s − 1)/2 + s·e^−Ns/(1 − e^−Ns), and C + s − 1 = 2C/(1 + s − C).
    scale = 1 + s - c_ratio
    return from_odds(gone * scale, gone * c_ratio + s * scale * remaining)
