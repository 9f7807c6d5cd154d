"""A zeotropic mixture that warms by `glide` against a source that cools by `glide_ratio` times that.

The relations take the pinch, the smaller end difference. Where the LMTD is held, get it from `pinch`.
"""

from __future__ import annotations

from hxkernels._graph import Real
from hxkernels._physics.glide import optimum
from hxkernels._physics.glide.match import EVAPORATION, Match, straight_overshoot
from hxkernels._physics.publishing import public


def _match(t_cold_in: Real, glide: Real, glide_ratio: Real, pinch: Real) -> Match:
    return Match(EVAPORATION, t_cold_in, glide, glide_ratio, pinch + straight_overshoot(glide, glide_ratio))


@public("glide", example=([313.15, 9.765, 1, 5, 273.15], 0.91391))
def exergy_efficiency(t_cold_in: Real, glide: Real, glide_ratio: Real, pinch: Real, t_ambient: Real) -> Real:
    """(1 − T_0/T̄_cold)/(1 − T_0/T̄_hot) with arithmetic means; inverted below ambient, NaN across it."""
    return _match(t_cold_in, glide, glide_ratio, pinch).exergy_efficiency(t_ambient)


@public("glide", example=([313.15, 9.765, 1, 5, 273.15], 0.91385))
def exergy_efficiency_log(
    t_cold_in: Real, glide: Real, glide_ratio: Real, pinch: Real, t_ambient: Real
) -> Real:
    """`exergy_efficiency` with logarithmic means, which is exact at constant heat capacities."""
    return _match(t_cold_in, glide, glide_ratio, pinch).exergy_efficiency_log(t_ambient)


@public("glide", example=([313.15, 9.765, 1, 5, 273.15, 129660, 402], 0.99201))
def exergy_efficiency_state(
    t_cold_in: Real,
    glide: Real,
    glide_ratio: Real,
    pinch: Real,
    t_ambient: Real,
    enthalpy_rise: Real,
    entropy_rise: Real,
) -> Real:
    """Δh − T_0·Δs over the exergy that the source gives with the same heat."""
    match = _match(t_cold_in, glide, glide_ratio, pinch)
    return match.exergy_efficiency_state(t_ambient, enthalpy_rise, entropy_rise)


@public("glide", example=([300, 10, 3e-6, 1000, 1e-7, 300], 3.0808))
def approach_opt(
    t_cold_in: Real, glide: Real, area_cost_rate: Real, u: Real, exergy_price: Real, t_ambient: Real
) -> Real:
    """The best match's cheapest approach: T̄_cold·k/(1 − k), k = √(area_cost_rate/(u·exergy_price·T_0))."""
    return optimum.cheapest(
        EVAPORATION, t_cold_in, glide, area_cost_rate, u, exergy_price, t_ambient
    ).approach
