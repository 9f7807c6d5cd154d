"""A zeotropic mixture that warms by `glide` against a source that cools by `glide_ratio` times that.

The relations take the pinch, the smaller end difference. Where the LMTD is held, get it from `pinch`.
"""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.ufuncs import publish
from hxkernels._old_physics import glide as physics


@formula
def _pinch(glide: float, glide_ratio: float, lmtd: float) -> float:
    """The smaller end difference that gives this LMTD."""
    return physics.pinch_at_lmtd(lmtd, physics.mismatch(glide, glide_ratio)[0])


@formula
def _lmtd(glide: float, glide_ratio: float, pinch: float) -> float:
    """The log mean of the end differences."""
    return physics.at_pinch(pinch, physics.mismatch(glide, glide_ratio)[0])[0]


@formula
def _area_ratio(glide: float, glide_ratio: float, pinch: float) -> float:
    """The area over that of the best match with the same duty and pinch."""
    return physics.at_pinch(pinch, physics.mismatch(glide, glide_ratio)[0])[1]


@formula
def _exergy_efficiency(
    t_cold_in: float, glide: float, glide_ratio: float, pinch: float, t_ambient: float
) -> float:
    """(1 − T_0/T̄_cold)/(1 − T_0/T̄_hot) with arithmetic means; inverted below ambient, NaN across it."""
    overshoot = physics.mismatch(glide, glide_ratio)[1]
    return physics.exergy_efficiency(t_cold_in, glide, glide_ratio, pinch, overshoot, t_ambient)


@formula
def _exergy_efficiency_log(
    t_cold_in: float, glide: float, glide_ratio: float, pinch: float, t_ambient: float
) -> float:
    """`exergy_efficiency` with logarithmic means, which is exact at constant heat capacities."""
    overshoot = physics.mismatch(glide, glide_ratio)[1]
    cold, cold_scale = physics.mixture_carnot(t_cold_in, glide, t_ambient)
    hot, hot_scale = physics.source_carnot(t_cold_in, glide, glide_ratio, pinch, overshoot, t_ambient)
    return physics.exergy_efficiency_log(cold, cold_scale, hot, hot_scale)


@formula
def _exergy_efficiency_state(
    t_cold_in: float,
    glide: float,
    glide_ratio: float,
    pinch: float,
    t_ambient: float,
    enthalpy_rise: float,
    entropy_rise: float,
) -> float:
    """Δh − T_0·Δs over the exergy that the source gives with the same heat."""
    overshoot = physics.mismatch(glide, glide_ratio)[1]
    hot, hot_scale = physics.source_carnot(t_cold_in, glide, glide_ratio, pinch, overshoot, t_ambient)
    return physics.exergy_efficiency_state(hot, hot_scale, t_ambient, enthalpy_rise, entropy_rise)


__getattr__ = publish(
    __name__,
    {
        "approach_opt": physics.approach_opt,
        "area_ratio": _area_ratio,
        "exergy_efficiency": _exergy_efficiency,
        "exergy_efficiency_log": _exergy_efficiency_log,
        "exergy_efficiency_state": _exergy_efficiency_state,
        "flow_ratio": physics.flow_ratio,
        "lmtd": _lmtd,
        "pinch": _pinch,
    },
)
