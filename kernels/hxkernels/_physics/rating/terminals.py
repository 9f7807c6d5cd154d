"""The exchanger from its four terminal temperatures and its duty, as they are measured."""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, differentiated_as, rarely, reason, where
from hxkernels._maths.smooth import log_mean
from hxkernels._physics.criteria.entropy import entropy_criteria
from hxkernels._physics.ntu.sizing import UNREACHABLE
from hxkernels._physics.publishing import public
from hxkernels._physics.rating.streams import INLETS_REVERSED, ordered

HOT_WARMS = reason("the hot stream leaves warmer than it enters")
COLD_COOLS = reason("the cold stream leaves colder than it enters")
TEMPERATURE_CROSS = reason("a temperature cross: an outlet lies beyond the other stream's inlet")
LEVEL_INLETS = reason("the inlets are at one temperature, which says nothing of the exchanger")
IDLE_STREAM = reason("a stream with no duty and no temperature change may have any capacity rate")


class Terminals:
    """What the four temperatures say of any arrangement. If they cannot be, all of it has the reason."""

    def __init__(self, t_hot_in: Real, t_hot_out: Real, t_cold_in: Real, t_cold_out: Real) -> None:
        drop, rise = t_hot_in - t_hot_out, t_cold_out - t_cold_in
        narrow, wide, _ = ordered(t_hot_out - t_cold_in, t_hot_in - t_cold_out)  # counterflow's ends
        fault = where(drop < 0, HOT_WARMS, where(rise < 0, COLD_COOLS, TEMPERATURE_CROSS))
        fault = where(t_hot_in < t_cold_in, INLETS_REVERSED, fault)
        faulty = rarely((drop < 0) | (rise < 0) | (narrow < 0))
        self.drop, self.rise, self.narrow_end, self.wide_end = (
            where(faulty, fault, each) for each in (drop, rise, narrow, wide)
        )
        self._unchecked = narrow, wide - narrow
        self._ordinary = (ordered(drop, rise)[0] >= 0) & (ordered(narrow, wide - narrow)[0] > 0)
        self.arithmetic_difference = 0.5 * (self.narrow_end + self.wide_end)
        self.t_cold_in, self.t_excess = t_cold_in, (t_hot_in - t_cold_in) / t_cold_in
        self.level = t_hot_in == t_cold_in

        # The stream that changes more is C_min. C is 0 if either is isothermal, or both.
        smaller, self.larger, cold_changes_more = ordered(self.rise, self.drop)
        self.min_stream = where(cold_changes_more, 1.0, 0.0)
        self.c_ratio = smaller / where(self.larger == 0, 1.0, self.larger)
        span = self.larger + self.narrow_end
        self.effectiveness, self.shortfall = (
            where(span == 0, LEVEL_INLETS, each / span) for each in (self.larger, self.narrow_end)
        )

    def counterflow_ua(self, duty: Real) -> Real:
        """Q/LMTD, which needs no NTU."""
        narrow, spread = self._unchecked
        closed = where(self.level, LEVEL_INLETS, UNREACHABLE)
        careful = where(self.narrow_end == 0, closed, 1 / log_mean(self.narrow_end, self.wide_end))
        quick = where(rarely(~self._ordinary), careful, np.log1p(spread / narrow) / spread)
        return duty * differentiated_as(quick, careful)

    def ua(self, duty: Real, ntu: Real) -> Real:
        """N·C_min, which is Q/ΔT between two isothermal streams."""
        return duty * where(self.larger == 0, (0 * ntu + 1) / self.narrow_end, ntu / self.larger)

    def thermal_resistance(self, duty: Real) -> Real:
        difference = self.arithmetic_difference
        return where((duty == 0) & (difference == 0), LEVEL_INLETS, difference / duty)

    def entropy_generation(self, duty: Real) -> Real:
        """With level inlets ε is undefined, but whatever it is no entropy is generated."""
        groups = self.effectiveness, self.shortfall, self.c_ratio, self.t_excess, self.min_stream
        per_heat = entropy_criteria(*groups, 0.0)["entropy_per_heat"]
        return where(self.level & (self.drop == 0), 0.0, per_heat / self.t_cold_in) * duty


def capacity_rate(duty: Real, change: Real) -> Real:
    """Q over the stream's temperature change: infinite for a stream that boils or condenses."""
    return where((duty == 0) & (change == 0), IDLE_STREAM, duty / change)


@public("rating", example=([20, 50], 32.741))
def lmtd(first_end: Real, second_end: Real) -> Real:
    """(ΔT₁ − ΔT₂)/ln(ΔT₁/ΔT₂): the ends' common value if they are equal, and NaN if either is negative."""
    narrow, wide, _ = ordered(first_end, second_end)
    return where(narrow < 0, TEMPERATURE_CROSS, where(np.isnan(wide), wide, log_mean(narrow, wide)))


@public("rating", example=([400, 350, 300, 320], 65))
def arithmetic_difference(t_hot_in: Real, t_hot_out: Real, t_cold_in: Real, t_cold_out: Real) -> Real:
    """The mean hot less the mean cold temperature: (T_hot,in + T_hot,out − T_cold,in − T_cold,out)/2."""
    return Terminals(t_hot_in, t_hot_out, t_cold_in, t_cold_out).arithmetic_difference


@public("rating", example=([400, 350, 300, 320, 1000], 65000))
def entransy_dissipation(
    t_hot_in: Real, t_hot_out: Real, t_cold_in: Real, t_cold_out: Real, duty: Real
) -> Real:
    """½ΣC·T_in² − ½ΣC·T_out², which is the duty times the arithmetic difference."""
    return duty * arithmetic_difference(t_hot_in, t_hot_out, t_cold_in, t_cold_out)


@public("rating", example=([400, 350, 300, 320, 1000], 0.065))
def thermal_resistance(
    t_hot_in: Real, t_hot_out: Real, t_cold_in: Real, t_cold_out: Real, duty: Real
) -> Real:
    """Entransy dissipation over the duty squared, in K/W. It is the arithmetic difference over the duty."""
    return Terminals(t_hot_in, t_hot_out, t_cold_in, t_cold_out).thermal_resistance(duty)


@public("rating", example=([400, 350, 300, 320, 1000], 0.5563))
def entropy_generation(
    t_hot_in: Real, t_hot_out: Real, t_cold_in: Real, t_cold_out: Real, duty: Real
) -> Real:
    """S_gen = ΣC·ln(T_out/T_in) in W/K, where each C is the duty over that stream's temperature change."""
    return Terminals(t_hot_in, t_hot_out, t_cold_in, t_cold_out).entropy_generation(duty)
