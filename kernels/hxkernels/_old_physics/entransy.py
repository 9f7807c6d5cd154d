"""The criteria that follow from entransy dissipation. They hold for every arrangement."""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_least, fma, where


@formula
def entransy_number(effectiveness: float, shortfall: float, c_ratio: float) -> float:
    """Entransy dissipation over Q·(T_hot,in − T_cold,in): 1 − ε(1 + C)/2."""
    return fma(effectiveness, 0.5 * (1.0 - c_ratio), shortfall)


@formula
def resistance(effectiveness: float, entransy_number: float) -> float:
    """R* = 1/ε − (1 + C)/2: entransy dissipation over Q², times C_min."""
    return entransy_number / effectiveness


@formula
def conductance(effectiveness: float, entransy_number: float) -> float:
    """1/R*."""
    return effectiveness / entransy_number


@formula
def resistance_factor(ntu: float, effectiveness: float, entransy_number: float) -> float:
    """N·R*: the arithmetic over the true mean temperature difference."""
    return at_least(entransy_number * where(ntu < 1e-100, 1.0, ntu / effectiveness), 1.0)


@formula
def efficiency(resistance_factor: float) -> float:
    """The duty over that of a balanced counterflow exchanger with the same UA and mean difference."""
    return 1.0 / resistance_factor


@formula
def resistance_cmax(resistance: float, c_ratio: float) -> float:
    """R*/C: the resistance scaled by C_max."""
    return resistance / c_ratio
