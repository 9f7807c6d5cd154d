"""A zeotropic mixture evaporating against a sensible source in counterflow, both on straight T–h lines.

A Carnot factor, 1 − T_0/(mean temperature), is a stream's exergy change per unit of heat.
"""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_least, at_most, fma, sqrt, where
from hxkernels._graph.reasons import reason
from hxkernels._old_maths.elementary import decay, log_and_gap, log_ratio
from hxkernels._old_physics.entropy import STRADDLES_AMBIENT

AREA_TOO_DEAR = reason("area is so dear that the cost falls at every approach (k is 1 or more)")
STATES_DISAGREE = reason("enthalpy_rise over entropy_rise makes the mixture warmer than its source")

_LEAST_CHANGE = 1e-40  # stands in for an isothermal stream, to every digit


@formula
def mismatch(glide: float, glide_ratio: float) -> tuple[float, float]:
    """The larger end difference less the smaller; and the cold end's difference less the smaller."""
    lead = glide * (1.0 - glide_ratio)
    return abs(lead), at_least(lead, 0.0)


@formula
def at_pinch(approach: float, spread: float) -> tuple[float, float]:
    """The LMTD and the area ratio, when the smaller end difference is `approach`."""
    area_ratio = where(spread == 0.0, 1.0, log_ratio(at_most(spread / approach, 1e300)))
    return approach / area_ratio, where((approach == 0.0) & (spread > 0.0), 0.0, area_ratio)


@formula
def pinch_at_lmtd(approach: float, spread: float) -> float:
    """The smaller end difference that makes the LMTD `approach`: spread/(e^(spread/approach) − 1)."""
    remaining, gone = decay(spread / approach)
    return where(spread <= 1e-17 * approach, approach, spread * remaining / gone)


@formula
def source_temperatures(
    t_cold_in: float, glide: float, glide_ratio: float, pinch: float, overshoot: float
) -> tuple[float, float]:
    """The source's inlet and outlet. `overshoot` is how far the cold end's difference exceeds the pinch."""
    t_hot_out = t_cold_in + (pinch + overshoot)
    return fma(glide_ratio, glide, t_hot_out), t_hot_out


@formula
def _gained_over_given(cold: float, hot: float) -> float:
    """The ratio of two Carnot factors. Below ambient the cold stream is the one that gives exergy."""
    below = cold < 0.0
    ratio = where(cold == hot, 1.0, where(below, hot, cold) / where(below, cold, hot))
    # An isothermal source at ambient has a factor that is zero but for `_LEAST_CHANGE`.
    return where(below & (hot > -1e-20 * cold), STRADDLES_AMBIENT, abs(ratio))


@formula
def _carnot_log(lowest: float, above_ambient: float, change: float, t_ambient: float) -> tuple[float, float]:
    """The Carnot factor at the log mean of `lowest` and `lowest + change`, as numerator and denominator."""
    x = at_least(change / lowest, _LEAST_CHANGE)
    return fma(t_ambient, log_and_gap(x, 1.0 + x)[1], above_ambient * x), x * lowest


@formula
def mixture_carnot(t_cold_in: float, glide: float, t_ambient: float) -> tuple[float, float]:
    return _carnot_log(t_cold_in, t_cold_in - t_ambient, glide, t_ambient)


@formula
def source_carnot(
    t_cold_in: float, glide: float, glide_ratio: float, pinch: float, overshoot: float, t_ambient: float
) -> tuple[float, float]:
    cold_end = pinch + overshoot
    return _carnot_log(
        t_cold_in + cold_end, (t_cold_in - t_ambient) + cold_end, glide_ratio * glide, t_ambient
    )


@formula
def exergy_efficiency(
    t_cold_in: float, glide: float, glide_ratio: float, pinch: float, overshoot: float, t_ambient: float
) -> float:
    """(1 − T_0/T̄_cold)/(1 − T_0/T̄_hot) with arithmetic means, both factors times T̄_cold·T̄_hot."""
    cold_rise, hot_rise = 0.5 * glide, fma(0.5 * glide_ratio, glide, pinch + overshoot)
    above_ambient = t_cold_in - t_ambient
    return _gained_over_given(
        (above_ambient + cold_rise) * (t_cold_in + hot_rise),
        (above_ambient + hot_rise) * (t_cold_in + cold_rise),
    )


@formula
def exergy_efficiency_log(
    cold_carnot: float, cold_scale: float, hot_carnot: float, hot_scale: float
) -> float:
    """The same with logarithmic means, which is exact at constant heat capacities."""
    return _gained_over_given(cold_carnot * hot_scale, hot_carnot * cold_scale)


@formula
def exergy_efficiency_state(
    hot_carnot: float, hot_scale: float, t_ambient: float, enthalpy_rise: float, entropy_rise: float
) -> float:
    """Δh − T_0·Δs over the exergy that the source gives with the same heat."""
    cold, hot = fma(-t_ambient, entropy_rise, enthalpy_rise) * hot_scale, hot_carnot * enthalpy_rise
    return where((hot < 0.0) & (cold >= 0.0), STATES_DISAGREE, _gained_over_given(cold, hot))


@formula
def flow_ratio(enthalpy_rise: float, cp_hot: float, glide: float, glide_ratio: float) -> float:
    """Source flow per unit of mixture flow: Δh/(c_p·glide_ratio·glide)."""
    return enthalpy_rise / (cp_hot * glide_ratio * glide)


@formula
def approach_opt(
    t_cold_in: float, glide: float, area_cost_rate: float, u: float, exergy_price: float, t_ambient: float
) -> float:
    """The best match's cheapest approach: T̄_cold·k/(1 − k), k = √(area_cost_rate/(u·exergy_price·T_0))."""
    exergy_rate = u * exergy_price * t_ambient
    # k/(1 − k) = (k² + k)/(1 − k²), which takes one division and not two.
    odds = (area_cost_rate + sqrt(area_cost_rate * exergy_rate)) / (exergy_rate - area_cost_rate)
    return where(area_cost_rate < exergy_rate, fma(0.5, glide, t_cold_in) * odds, AREA_TOO_DEAR)


@formula
def least_cost(
    approach_opt: float, t_cold_in: float, glide: float, exergy_price: float, t_ambient: float
) -> float:
    """Area cost plus exergy loss per joule at the optimum: exergy_price·T_0·k(2 − k)/T̄_cold."""
    mean = fma(0.5, glide, t_cold_in)
    k = approach_opt / (mean + approach_opt)
    return exergy_price * t_ambient * k * (2.0 - k) / mean
