"""The exchanger from its four terminal temperatures and its duty, as they are measured."""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_least, at_most, fma, some, where
from hxkernels._graph.reasons import reason
from hxkernels._old_maths.elementary import log1p, log_and_gap
from hxkernels._old_physics.rating import INLETS_REVERSED
from hxkernels._old_physics.sizing import UNREACHABLE

HOT_WARMS = reason("the hot stream leaves warmer than it enters")
COLD_COOLS = reason("the cold stream leaves colder than it enters")
TEMPERATURE_CROSS = reason("a temperature cross: an outlet lies beyond the other stream's inlet")
LEVEL_INLETS = reason("the inlets are at one temperature, which says nothing of the exchanger")
IDLE_STREAM = reason("a stream with no duty and no temperature change may have any capacity rate")


@formula
def differences(
    t_hot_in: float, t_hot_out: float, t_cold_in: float, t_cold_out: float
) -> tuple[float, float, float, float]:
    """The hot stream's drop, the cold one's rise, and the smaller and larger counterflow end difference."""
    drop, rise = t_hot_in - t_hot_out, t_cold_out - t_cold_in
    hot_end, cold_end = t_hot_in - t_cold_out, t_hot_out - t_cold_in
    narrow, wide = at_most(hot_end, cold_end), at_least(cold_end, hot_end)  # each keeps one end's NaN
    if some(at_most(at_most(drop, rise), narrow) < 0.0):
        fault = where(narrow < 0.0, TEMPERATURE_CROSS, 0.0)
        fault = where(drop < 0.0, HOT_WARMS, where(rise < 0.0, COLD_COOLS, fault))
        fault = where(t_hot_in < t_cold_in, INLETS_REVERSED, fault)
        return drop + fault, rise + fault, narrow + fault, wide + fault
    return drop, rise, narrow, wide


@formula
def groups(drop: float, rise: float, narrow_end: float) -> tuple[float, float, float, float]:
    """ε, 1 − ε, C and the stream that is C_min. C is 0 if either stream is isothermal, or both."""
    larger = at_least(drop, rise)
    span = larger + narrow_end
    span = where(span == 0.0, LEVEL_INLETS, span)
    c_ratio = where(larger == 0.0, 0.0, at_most(drop, rise) / larger)
    return (
        where(span > 0.0, larger / span, span),
        where(span > 0.0, narrow_end / span, span),
        c_ratio,
        where(rise > drop, 1.0, 0.0),
    )


@formula
def capacity_rate(duty: float, change: float) -> float:
    """Q over the stream's temperature change: infinite for a stream that boils or condenses."""
    return where((duty == 0.0) & (change == 0.0), IDLE_STREAM, duty / change)


@formula
def _log_mean_parts(narrow_end: float, wide_end: float) -> tuple[float, float]:
    """The numerator and denominator of the log mean."""
    spread = wide_end - narrow_end
    x = at_most(spread / narrow_end, 1e300)
    ordinary = (spread > 0.0) & (narrow_end > 0.0)
    return where(ordinary, spread, narrow_end), where(ordinary, log_and_gap(x, 1.0 + x)[0], 1.0)


@formula
def lmtd(narrow_end: float, wide_end: float) -> float:
    """(ΔT₁ − ΔT₂)/ln(ΔT₁/ΔT₂): the common value of equal ends, and 0 if an end is closed."""
    spread, logarithm = _log_mean_parts(narrow_end, wide_end)
    return spread / logarithm


@formula
def arithmetic_difference(narrow_end: float, wide_end: float) -> float:
    return 0.5 * (narrow_end + wide_end)


@formula
def thermal_resistance(arithmetic_difference: float, duty: float) -> float:
    return where((duty == 0.0) & (arithmetic_difference == 0.0), LEVEL_INLETS, arithmetic_difference / duty)


@formula
def ua(duty: float, ntu: float, drop: float, rise: float, narrow_end: float) -> float:
    """N·C_min, which is Q/ΔT between two isothermal streams."""
    larger = at_least(drop, rise)
    per_watt = where(larger == 0.0, fma(ntu, 0.0, 1.0) / narrow_end, ntu / larger)
    return duty * per_watt


@formula
def counterflow_ua_per_watt(t_hot_in: float, t_hot_out: float, t_cold_in: float, t_cold_out: float) -> float:
    """1/LMTD, which needs no NTU."""
    _, _, narrow_end, wide_end = differences(t_hot_in, t_hot_out, t_cold_in, t_cold_out)
    spread, logarithm = _log_mean_parts(narrow_end, wide_end)
    closed = where(t_hot_in == t_cold_in, LEVEL_INLETS, UNREACHABLE)
    return where(narrow_end == 0.0, closed, logarithm / spread)


@formula
def parallel_ntu(
    sized_ntu: float,
    drop: float,
    rise: float,
    c_ratio: float,
    t_hot_out: float,
    t_cold_out: float,
    shells: float,
) -> float:
    """One unit's N from the gap between its outlets, which the rounding of ε and C would blur."""
    gap = t_hot_out - t_cold_out
    ntu = where(gap > 0.0, log1p((drop + rise) / gap) / (1.0 + c_ratio), UNREACHABLE)
    return where((shells == 1.0) & (drop + rise > 0.0), ntu, sized_ntu)


@formula
def entropy_generation(
    entropy_per_heat: float, duty: float, t_hot_in: float, t_cold_in: float, drop: float
) -> float:
    """With level inlets ε is undefined, but whatever it is no entropy is generated."""
    return where((t_hot_in == t_cold_in) & (drop == 0.0), 0.0, entropy_per_heat * duty / t_cold_in)
