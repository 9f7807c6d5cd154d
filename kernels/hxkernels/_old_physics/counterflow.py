"""Counterflow, and what is measured against it: units in series and the LMTD factor.

Here and in the other arrangements a relation returns the effectiveness ε together with its
shortfall 1 − ε, each computed without cancellation.
"""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_least, at_most, fma, where
from hxkernels._old_maths.elementary import TINY, decay, log_ratio


@formula
def counterflow(ntu: float, c_ratio: float) -> tuple[float, float]:
    """Counterflow: ε = (1 − e^−x)/(1 − C e^−x) with x = N(1 − C), and N/(1 + N) at C = 1."""
    imbalance = 1.0 - c_ratio
    x = ntu * imbalance
    remaining, gone = decay(x)
    balanced = x < 1e-17  # numerator and denominator both vanish with x: divide each by 1 − C
    heat = where(balanced, ntu, gone)
    left = where(balanced, 1.0, imbalance * remaining)
    return heat / (heat + left), left / (heat + left)


@formula
def counterflow_ntu(effectiveness: float, shortfall: float, c_ratio: float) -> float:
    """The N at which counterflow reaches ε: ln((1 − Cε)/(1 − ε))/(1 − C)."""
    odds = effectiveness / at_least(shortfall, TINY)
    return odds * log_ratio(fma(-c_ratio, odds, odds))


@formula
def in_series(effectiveness: float, shortfall: float, c_ratio: float, shells: float) -> tuple[float, float]:
    """Equal units in overall counterflow. Their counterflow-equivalent NTUs add."""
    return counterflow(shells * counterflow_ntu(effectiveness, shortfall, c_ratio), c_ratio)


@formula
def lmtd_factor(effectiveness: float, shortfall: float, ntu: float, c_ratio: float) -> float:
    """F: the N that counterflow needs for this ε, over the actual N."""
    factor = at_most(counterflow_ntu(effectiveness, shortfall, c_ratio) / ntu, 1.0)
    return where((ntu < 1e-100) | (c_ratio == 0.0), fma(effectiveness, 0.0, 1.0), factor)
