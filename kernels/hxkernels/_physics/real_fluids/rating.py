"""All that follows from one of UA, the pinch and the duty."""

from __future__ import annotations

from itertools import chain
from math import inf

import numpy as np

from hxkernels._graph import Real, differentiated_as, reason, where
from hxkernels._maths.trust import both, in_range
from hxkernels._physics.rating.streams import INLETS_REVERSED
from hxkernels._physics.real_fluids.integrals import conductance, mean_losses, rated_duty
from hxkernels._physics.real_fluids.streams import Streams

PINCH_TOO_WIDE = reason("the pinch is larger than the difference of the inlet temperatures")
DUTY_TOO_LARGE = reason("no exchanger passes this duty: the temperatures would cross")
DROP_TOO_LARGE = reason("a pressure drop is as large as the pressure")
CROSSED = reason("the pressure drops alone make the temperatures cross, so no heat can pass")
NO_HEAT = reason("no heat passes")
NO_LIMIT = reason("a stream would leave its fluid's range before the pinch closes, so no duty is the largest")

_ROUNDING = 1e-9  # relative
_CLOSE = 1e-3  # kelvin. From a duty, UA errs by up to the tables' error over the pinch


def rate(streams: Streams, given: str, value: Real, flows: tuple[Real, Real]) -> dict[str, Real]:
    """`given` is "ua", "pinch" or "duty". The `flows` say which stream is idle, and so stands for a limit."""
    hot, cold, driving, most = streams.hot, streams.cold, streams.driving, streams.duty_at(0.0)
    hot_idle, cold_idle = flows[0] == 0, flows[1] == 0
    idle, stopped = hot_idle | cold_idle, hot_idle & cold_idle
    if given == "ua":
        duty, possible = rated_duty(streams, value), 1.0
    elif given == "pinch":
        duty, possible = streams.duty_at(value), where(value > driving + _ROUNDING, PINCH_TOO_WIDE, 1.0)
    else:
        duty, possible = np.minimum(value, most), where(value > most * (1 + _ROUNDING), DUTY_TOO_LARGE, 1.0)
    duty = where(stopped, 0.0, duty)

    def are_reached(duty: Real) -> tuple[Real, Real]:
        """For each stream 1, or the reason why it cannot get to its outlet."""
        return hot.reaches(-duty), cold.reaches(duty)

    hot_known, cold_known = are_reached(duty)
    t_hot_out, t_cold_out = (
        where(streams.has_drop, t, differentiated_as(np.clip(t, cold.t_in, hot.t_in), t))
        for t in (hot.t_out(-duty), cold.t_out(duty))
    )
    valid = _first_fault(
        *(
            where(np.isnan(each), each, 1.0)
            for each in (*flows, hot.h_in, cold.h_in, hot.drop, cold.drop, value)
        ),
        where((hot.drop >= hot.inlet.pressure) | (cold.drop >= cold.inlet.pressure), DROP_TOO_LARGE, 1.0),
        where(hot.t_in < cold.t_in, INLETS_REVERSED, where(driving < 0, CROSSED, 1.0)),
        possible,
        where(hot_idle, 1.0, hot_known),
        where(cold_idle, 1.0, cold_known),
    )
    profiles = chain(*streams.profiles(duty))
    mean_difference, per_heat, mean_inverse_t, *walked = mean_losses(streams.arrangement, *profiles)
    least, position = streams.pinch(duty, walked)
    pinch = value if given == "pinch" else np.maximum(least, 0.0)
    # The duty has its rounding errors. They must not change a very small pinch that was given.
    ua = conductance(streams, duty, pinch - least if given == "pinch" else 0.0)[0]
    ua = where(idle | (most == 0), 0.0, where(duty >= most, inf, ua))
    entropy = (
        per_heat * duty
        + hot.excess_entropy(-duty, mean_inverse_t)
        + cold.excess_entropy(duty, mean_inverse_t + per_heat)
    )
    limited = both(*are_reached(most)) == 1
    heat = where(idle, 0.0, duty)
    results = {
        "ua": ua,
        "duty": heat,
        "pinch": pinch,
        "pinch_position": where(heat == 0, NO_HEAT, position),
        "t_hot_out": hot_known * t_hot_out,
        "t_cold_out": cold_known * t_cold_out,
        "quality_hot_out": hot.outlet.quality(hot.enthalpy(-duty)),
        "quality_cold_out": cold.outlet.quality(cold.enthalpy(duty)),
        "effectiveness": where(
            (most == 0) | stopped,
            NO_HEAT,
            where(limited, np.minimum(duty / most, 1.0), NO_LIMIT),
        ),
        "entropy_generation": where(idle & ~streams.has_drop | stopped | (entropy < 0), 0.0, entropy),
        "entransy_dissipation": mean_difference * heat,
        "thermal_resistance": where(driving == 0, NO_HEAT, mean_difference / heat),
    }
    doubts = [*hot.doubts(t_hot_out), *cold.doubts(t_cold_out)]
    if given == "duty":
        doubts.append(
            ((pinch < _CLOSE) & (heat > 0), "the pinch is below 0.001 K, so UA has few good digits")
        )
    results = {name: where(valid == 1, each, valid) for name, each in results.items() if name != given}
    return results | {"in_range": where(valid == 1, in_range(*doubts), 1.0)}


def _first_fault(*verdicts: Real) -> Real:
    return both(verdicts[0], _first_fault(*verdicts[1:])) if verdicts[1:] else verdicts[0]
