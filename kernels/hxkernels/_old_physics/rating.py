"""The exchanger in watts and kelvin, from its size and its inlets.

A capacity rate may be infinite. `transfer`, the duty per kelvin of inlet difference, stays finite
even if both are, and so the dimensional results are built on it and not on C_min.
"""

from __future__ import annotations

from math import inf

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_least, at_most, where
from hxkernels._graph.reasons import reason

INLETS_REVERSED = reason("the hot stream enters colder than the cold stream")

_NO_SIZE = 1e-100  # of N: below it ε/N is 1 to every digit


@formula
def capacities(c_hot: float, c_cold: float) -> tuple[float, float, float]:
    """C_min, C and the stream that is C_min. C is 0 if either rate is infinite, or both."""
    c_min, c_max = at_most(c_hot, c_cold), at_least(c_cold, c_hot)  # between them they keep either's NaN
    return c_min, where(c_max == inf, 0.0, c_min / c_max), where(c_cold < c_hot, 1.0, 0.0)


@formula
def transfer(effectiveness: float, ntu: float, ua: float, c_min: float) -> float:
    """ε·C_min, which tends to UA as both capacity rates grow."""
    return where(ntu < _NO_SIZE, ua, effectiveness * c_min)


@formula
def inlet_difference(t_hot_in: float, t_cold_in: float) -> float:
    return where(t_hot_in < t_cold_in, INLETS_REVERSED, t_hot_in - t_cold_in)


@formula
def duty(
    effectiveness: float, ntu: float, ua: float, c_min: float, t_hot_in: float, t_cold_in: float
) -> float:
    return inlet_difference(t_hot_in, t_cold_in) * transfer(effectiveness, ntu, ua, c_min)


@formula
def relative_excess(temperature: float, t_cold_in: float) -> float:
    """T/T_cold,in − 1, with the subtraction first so that it is exact."""
    return (temperature - t_cold_in) / t_cold_in


@formula
def hot_outlet(t_hot_in: float, t_cold_in: float, duty: float, c_hot: float) -> float:
    """T_hot,in − Q/C_hot. Rounding may not take it past the other inlet."""
    return at_least(t_hot_in - duty / c_hot, t_cold_in)


@formula
def cold_outlet(t_hot_in: float, t_cold_in: float, duty: float, c_cold: float) -> float:
    """T_cold,in + Q/C_cold. Rounding may not take it past the other inlet."""
    return at_most(t_cold_in + duty / c_cold, t_hot_in)


@formula
def lmtd(inlet_difference: float, effectiveness: float, ntu: float, lmtd_factor: float) -> float:
    """Q/(F·UA). The end differences themselves would lose every digit in a large exchanger."""
    return inlet_difference * where(ntu < _NO_SIZE, 1.0, effectiveness / (ntu * lmtd_factor))


@formula
def entropy_generation(entropy_per_heat: float, duty: float, t_cold_in: float) -> float:
    return entropy_per_heat * duty / t_cold_in
