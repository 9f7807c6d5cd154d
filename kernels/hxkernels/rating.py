"""The exchanger in watts and kelvin. A capacity rate may be infinite.

With `effectiveness` from the module of that name, these give the duty and the losses of any arrangement.
"""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_least, at_most, where
from hxkernels._dialect.ufuncs import publish
from hxkernels._old_physics import entropy, rating, reversible, terminals, variable_u


@formula
def _lmtd(first_end: float, second_end: float) -> float:
    """The log mean of two end differences: their common value if equal, NaN if either is negative."""
    narrow, wide = at_most(first_end, second_end), at_least(second_end, first_end)
    mean = where(narrow < 0.0, terminals.TEMPERATURE_CROSS, terminals.lmtd(narrow, wide))
    return where(wide != wide, wide, mean)


@formula
def _duty(effectiveness: float, c_hot: float, c_cold: float, t_hot_in: float, t_cold_in: float) -> float:
    """ε·C_min·(T_hot,in − T_cold,in)."""
    c_min = where(c_cold != c_cold, c_cold, at_most(c_hot, c_cold))
    return rating.inlet_difference(t_hot_in, t_cold_in) * (effectiveness * c_min)


@formula
def _arithmetic_difference(t_hot_in: float, t_hot_out: float, t_cold_in: float, t_cold_out: float) -> float:
    """The mean hot less the mean cold temperature."""
    _, _, narrow, wide = terminals.differences(t_hot_in, t_hot_out, t_cold_in, t_cold_out)
    return terminals.arithmetic_difference(narrow, wide)


@formula
def _entransy_dissipation(
    t_hot_in: float, t_hot_out: float, t_cold_in: float, t_cold_out: float, duty: float
) -> float:
    """½ΣC·T_in² − ½ΣC·T_out², which is the duty times the arithmetic difference."""
    return duty * _arithmetic_difference(t_hot_in, t_hot_out, t_cold_in, t_cold_out)


@formula
def _thermal_resistance(
    t_hot_in: float, t_hot_out: float, t_cold_in: float, t_cold_out: float, duty: float
) -> float:
    """Entransy dissipation over the duty squared."""
    return terminals.thermal_resistance(
        _arithmetic_difference(t_hot_in, t_hot_out, t_cold_in, t_cold_out), duty
    )


@formula
def _entropy_generation(
    t_hot_in: float, t_hot_out: float, t_cold_in: float, t_cold_out: float, duty: float
) -> float:
    """ΣC·ln(T_out/T_in)."""
    drop, rise, narrow, _ = terminals.differences(t_hot_in, t_hot_out, t_cold_in, t_cold_out)
    effectiveness, shortfall, c_ratio, min_stream = terminals.groups(drop, rise, narrow)
    excess = rating.relative_excess(t_hot_in, t_cold_in)
    number = reversible.entropy_number(effectiveness, shortfall, c_ratio, excess, min_stream)
    per_heat = entropy.entropy_per_heat(number, effectiveness, excess, entropy.inlet_ratios(excess)[1])
    return terminals.entropy_generation(per_heat, duty, t_hot_in, t_cold_in, drop)


__getattr__ = publish(
    __name__,
    {
        "arithmetic_difference": _arithmetic_difference,
        "duty": _duty,
        "entransy_dissipation": _entransy_dissipation,
        "entropy_generation": _entropy_generation,
        "lmtd": _lmtd,
        "mean_coefficient": variable_u.mean_coefficient,
        "thermal_resistance": _thermal_resistance,
    },
)
