"""Criteria of merit from the effectiveness, for any arrangement. `min_stream` is 0 for hot, 1 for cold."""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.ufuncs import publish
from hxkernels._old_physics import counterflow as _counterflow
from hxkernels._old_physics import entransy as _entransy
from hxkernels._old_physics import entropy as _entropy
from hxkernels._old_physics import reversible as _reversible


@formula
def _entransy_number(effectiveness: float, c_ratio: float) -> float:
    """1 − ε(1 + C)/2."""
    return _entransy.entransy_number(effectiveness, 1.0 - effectiveness, c_ratio)


@formula
def _resistance(effectiveness: float, c_ratio: float) -> float:
    """The entransy resistance R* = 1/ε − (1 + C)/2."""
    return _entransy.resistance(effectiveness, _entransy_number(effectiveness, c_ratio))


@formula
def _conductance(effectiveness: float, c_ratio: float) -> float:
    """1/R*."""
    return _entransy.conductance(effectiveness, _entransy_number(effectiveness, c_ratio))


@formula
def _resistance_cmax(effectiveness: float, c_ratio: float) -> float:
    """R*/C."""
    return _entransy.resistance_cmax(_resistance(effectiveness, c_ratio), c_ratio)


@formula
def _resistance_factor(effectiveness: float, ntu: float, c_ratio: float) -> float:
    """N·R*."""
    return _entransy.resistance_factor(ntu, effectiveness, _entransy_number(effectiveness, c_ratio))


@formula
def _efficiency(effectiveness: float, ntu: float, c_ratio: float) -> float:
    """1/(N·R*)."""
    return _entransy.efficiency(_resistance_factor(effectiveness, ntu, c_ratio))


@formula
def _lmtd_factor(effectiveness: float, ntu: float, c_ratio: float) -> float:
    """F: the N that counterflow needs for this ε, over the actual N."""
    return _counterflow.lmtd_factor(effectiveness, 1.0 - effectiveness, ntu, c_ratio)


@formula
def _entropy_number(effectiveness: float, c_ratio: float, t_ratio: float, min_stream: float) -> float:
    """N_s = S_gen/C_min."""
    return _reversible.entropy_number(effectiveness, 1.0 - effectiveness, c_ratio, t_ratio - 1.0, min_stream)


@formula
def _entropy_per_heat(effectiveness: float, c_ratio: float, t_ratio: float, min_stream: float) -> float:
    """T_cold,in·S_gen/Q."""
    number = _entropy_number(effectiveness, c_ratio, t_ratio, min_stream)
    return _entropy.entropy_per_heat(
        number, effectiveness, t_ratio - 1.0, _entropy.inlet_ratios(t_ratio - 1.0)[1]
    )


@formula
def _exergy_efficiency(
    effectiveness: float, c_ratio: float, t_ratio: float, min_stream: float, ambient_ratio: float
) -> float:
    """Exergy gained over exergy given; NaN where the streams straddle T_0 = ambient_ratio·T_cold,in."""
    excess = t_ratio - 1.0
    hot, cold, _, _ = _entropy.shares(c_ratio, min_stream)
    _, hot_lag, cold_lag = _entropy.entropy_terms(effectiveness, c_ratio, excess, min_stream)
    inverse = _entropy.inlet_ratios(excess)[0]
    return _entropy.exergy_efficiency(
        effectiveness, hot, cold, hot_lag, cold_lag, excess, inverse, ambient_ratio - 1.0
    )


__getattr__ = publish(
    __name__,
    {
        "conductance": _conductance,
        "efficiency": _efficiency,
        "entransy_number": _entransy_number,
        "entropy_number": _entropy_number,
        "entropy_per_heat": _entropy_per_heat,
        "exergy_efficiency": _exergy_efficiency,
        "lmtd_factor": _lmtd_factor,
        "resistance": _resistance,
        "resistance_cmax": _resistance_cmax,
        "resistance_factor": _resistance_factor,
    },
)
