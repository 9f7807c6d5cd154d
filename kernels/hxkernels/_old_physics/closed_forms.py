"""The arrangements with a closed form, as (ε, 1 − ε) of N and C."""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_least, fma, sqrt, where
from hxkernels._old_maths.elementary import TINY, decay, decay_excess, exp, log_positive, mean_decay


@formula
def parallel(ntu: float, c_ratio: float) -> tuple[float, float]:
    """Parallel flow: ε = (1 − e^(−N(1 + C)))/(1 + C)."""
    limit = 1.0 / (1.0 + c_ratio)
    remaining, gone = decay(fma(ntu, c_ratio, ntu))
    return gone * limit, (c_ratio + remaining) * limit


@formula
def crossflow_approx(ntu: float, c_ratio: float) -> tuple[float, float]:
    """The textbook fit to unmixed crossflow: ε = 1 − exp(N^0.22·(exp(−C·N^0.78) − 1)/C)."""
    inner = c_ratio * exp(0.78 * log_positive(at_least(ntu, TINY)))
    remaining, gone = decay(ntu * mean_decay(inner))
    return gone, remaining


@formula
def crossflow_cmin_mixed(ntu: float, c_ratio: float) -> tuple[float, float]:
    """Crossflow with the C_min stream mixed: ε = 1 − exp(−(1 − e^(−CN))/C)."""
    remaining, gone = decay(ntu * mean_decay(c_ratio * ntu))
    return gone, remaining


@formula
def crossflow_cmax_mixed(ntu: float, c_ratio: float) -> tuple[float, float]:
    """Crossflow with the C_max stream mixed: ε = (1 − exp(−C(1 − e^−N)))/C."""
    remaining, gone = decay(ntu)
    x = c_ratio * gone
    lost = gone * x * decay_excess(x)
    return gone - lost, remaining + lost


@formula
def from_odds(heat: float, left: float) -> tuple[float, float]:
    """(ε, 1 − ε) from two numbers in the ratio ε : 1 − ε."""
    return heat / (heat + left), left / (heat + left)


@formula
def crossflow_mixed(ntu: float, c_ratio: float) -> tuple[float, float]:
    """Crossflow with both streams mixed: 1/ε = 1/(1 − e^−N) + C/(1 − e^(−CN)) − 1/N."""
    remaining, gone = decay(ntu)
    x = c_ratio * ntu
    excess = decay_excess(x)
    mean = where(x < 1.0, fma(-x, excess, 1.0), decay(x)[1] / x)
    # The last two terms nearly cancel at small CN; together they are C·excess/mean.
    return from_odds(gone * mean, fma(remaining, mean, gone * c_ratio * excess))


@formula
def shell_and_tube(ntu: float, c_ratio: float) -> tuple[float, float]:
    """One shell, an even number of tube passes: ε = 2/(1 + C + s·coth(Ns/2)), s = √(1 + C²)."""
    s = sqrt(fma(c_ratio, c_ratio, 1.0))
    remaining, gone = decay(ntu * s)
    # (1 − ε)/ε = (C + s − 1)/2 + s·e^−Ns/(1 − e^−Ns), and C + s − 1 = 2C/(1 + s − C).
    scale = 1.0 + s - c_ratio
    return from_odds(gone * scale, fma(gone, c_ratio, s * remaining * scale))
