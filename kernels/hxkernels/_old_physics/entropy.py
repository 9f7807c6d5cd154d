"""Entropy generation and exergy efficiency of a two-stream exchanger.

With T = T_hot,in/T_cold,in, the cold stream warms by the fraction b = ε_cold·(T − 1) of its inlet
temperature and the hot one cools by a = ε_hot·(1 − 1/T). Streams are coded 0 for hot, 1 for cold.
"""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_least, at_most, fma, where
from hxkernels._graph.reasons import reason
from hxkernels._old_maths.elementary import log_and_gap

STRADDLES_AMBIENT = reason("the streams straddle the ambient temperature, so neither gains exergy")

_LEAST_SHARE = 1e-40  # stands in for C = 0, where ln(1 + Cx)/C is x to every digit


@formula
def shares(c_ratio: float, min_stream: float) -> tuple[float, float, float, float]:
    """C_min over the hot and the cold stream's capacity rate, then the reciprocals of both."""
    share = at_least(c_ratio, _LEAST_SHARE)
    weight, hot = 1.0 / share, min_stream == 0.0
    return where(hot, 1.0, share), where(hot, share, 1.0), where(hot, 1.0, weight), where(hot, weight, 1.0)


@formula
def above_one(ratio: float) -> float:
    return ratio - 1.0


@formula
def inlet_ratios(t_excess: float) -> tuple[float, float]:
    """(1/T, 1 − 1/T) from T − 1."""
    inverse = 1.0 / (1.0 + t_excess)
    return inverse, t_excess * inverse


@formula
def entropy_balance(
    effectiveness: float,
    hot_share: float,
    cold_share: float,
    hot_weight: float,
    cold_weight: float,
    t_excess: float,
    t_inverse: float,
    t_drop: float,
) -> tuple[float, float, float]:
    """N_s = S_gen/C_min, then the lags −ln(1 − a)/a − 1 and 1 − ln(1 + b)/b.

    A lag is the relative change of a stream's mean 1/T from its value at the inlet.
    """
    hot_effectiveness = effectiveness * hot_share
    a, b = hot_effectiveness * t_drop, effectiveness * cold_share * t_excess
    hot_log, hot_gap = log_and_gap(-a, fma(hot_effectiveness, t_inverse, 1.0 - hot_effectiveness))
    cold_log, cold_gap = log_and_gap(b, 1.0 + b)
    direct = fma(cold_log, cold_weight, hot_log * hot_weight)
    # Near T = 1 the two logarithms cancel to first order. Their linear terms are summed by hand.
    expanded = fma(-cold_gap, cold_weight, fma(-hot_gap, hot_weight, effectiveness * t_excess * t_drop))
    return (
        at_least(where(t_excess < 1.0, expanded, direct), 0.0),
        where(a < 1e-100, 0.5 * a, hot_gap / a),
        where(b < 1e-100, 0.5 * b, cold_gap / b),
    )


@formula
def entropy_terms(
    effectiveness: float, c_ratio: float, t_excess: float, min_stream: float
) -> tuple[float, float, float]:
    """`entropy_balance` in one call, for callers with nothing to hoist."""
    hot_share, cold_share, hot_weight, cold_weight = shares(c_ratio, min_stream)
    inverse, drop = inlet_ratios(t_excess)
    return entropy_balance(
        effectiveness, hot_share, cold_share, hot_weight, cold_weight, t_excess, inverse, drop
    )


@formula
def entropy_per_heat(entropy_number: float, effectiveness: float, t_excess: float, t_drop: float) -> float:
    """T_cold,in·S_gen/Q. Without duty it is the limit, 1 − 1/T."""
    heat = effectiveness * t_excess
    return where(heat < 1e-100, t_drop, entropy_number / heat)


@formula
def exergy_efficiency(
    effectiveness: float,
    hot_share: float,
    cold_share: float,
    hot_lag: float,
    cold_lag: float,
    t_excess: float,
    t_inverse: float,
    ambient_excess: float,
) -> float:
    """Exergy gained by one stream over that given by the other. `ambient_excess` is T_0/T_cold,in − 1."""
    ambient = 1.0 + ambient_excess
    warming = where(cold_share > _LEAST_SHARE, 1.0, 0.0)
    cooling = where(hot_share > _LEAST_SHARE, 1.0, 0.0)
    # Each stream's exergy change per unit of heat is its Carnot factor, 1 − T_0/(mean temperature).
    cold = fma(ambient, cold_lag * warming, -ambient_excess)
    hot = t_inverse * fma(-ambient, hot_lag * cooling, t_excess - ambient_excess)
    # With both inlets at ambient the factors vanish together; this is their ratio as T falls to 1.
    level = (t_excess == 0.0) & (ambient_excess == 0.0)
    cold = where(level, effectiveness * cold_share * warming, cold)
    hot = where(level, 2.0 - effectiveness * hot_share, hot)
    below = cold < 0.0
    ratio = where(below, hot, cold) / where(below, cold, hot)
    return where(below & (hot > 0.0), STRADDLES_AMBIENT, at_most(abs(ratio), 1.0))
