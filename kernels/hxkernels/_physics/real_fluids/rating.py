"""All that follows from one of UA, the pinch and the duty."""

from __future__ import annotations

from math import inf

import numpy as np

from hxkernels._graph import Real, reason, where
from hxkernels._maths.trust import both, in_range
from hxkernels._physics.rating.streams import INLETS_REVERSED
from hxkernels._physics.real_fluids.integrals import conductance, dissipation, rated_duty
from hxkernels._physics.real_fluids.streams import Streams

PINCH_TOO_WIDE = reason("the pinch is larger than the difference of the inlet temperatures")
DUTY_TOO_LARGE = reason("no exchanger passes this duty: the temperatures would cross")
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

    def outlets(duty: Real) -> tuple[Real, Real, Real, Real]:
        """Both temperatures, and for each 1 or the reason why the stream cannot get there."""
        t_hot = np.clip(hot.temperature(-duty), cold.t_in, hot.t_in)
        t_cold = np.clip(cold.temperature(duty), cold.t_in, hot.t_in)
        return t_hot, t_cold, hot.fluid.known(t_hot, hot.t_in), cold.fluid.known(cold.t_in, t_cold)

    t_hot_out, t_cold_out, hot_known, cold_known = outlets(duty)
    valid = _first_fault(
        *(where(np.isnan(each), each, 1.0) for each in (*flows, hot.h_in, cold.h_in, value)),
        where(driving < 0, INLETS_REVERSED, 1.0),
        possible,
        where(hot_idle, 1.0, hot_known),
        where(cold_idle, 1.0, cold_known),
    )
    least, position = streams.pinch(duty)
    pinch = value if given == "pinch" else np.maximum(least, 0.0)
    # The two kinds of table differ by their errors. That must not change a pinch that was given.
    ua = conductance(streams, duty, pinch - least if given == "pinch" else 0.0)[0]
    ua = where(idle | (most == 0), 0.0, where(duty >= most, inf, ua))
    mean_difference, entropy_per_heat = dissipation(streams, duty)
    entropy = entropy_per_heat * duty + hot.excess_entropy(-duty) + cold.excess_entropy(duty)
    limited = both(*outlets(most)[2:]) == 1
    heat = where(idle, 0.0, duty)
    results = {
        "ua": ua,
        "duty": heat,
        "pinch": pinch,
        "pinch_position": where(heat == 0, NO_HEAT, position),
        "t_hot_out": hot_known * t_hot_out,
        "t_cold_out": cold_known * t_cold_out,
        "quality_hot_out": hot.fluid.quality(hot.enthalpy(-duty)),
        "quality_cold_out": cold.fluid.quality(cold.enthalpy(duty)),
        "effectiveness": where(
            (most == 0) | stopped,
            NO_HEAT,
            where(limited, np.minimum(duty / most, 1.0), NO_LIMIT),
        ),
        "entropy_generation": where(idle | (entropy < 0), 0.0, entropy),
        "entransy_dissipation": mean_difference * heat,
        "thermal_resistance": where(driving == 0, NO_HEAT, mean_difference / heat),
    }
    doubts = [
        (
            t_hot_out < hot.fluid.freezes,
            "a component of the hot stream is below its triple point, and may freeze",
        ),
        (
            cold.t_in < cold.fluid.freezes,
            "a component of the cold stream is below its triple point, and may freeze",
        ),
    ]
    if given == "duty":
        doubts.append(
            ((pinch < _CLOSE) & (heat > 0), "the pinch is below 0.001 K, so UA has few good digits")
        )
    results = {name: where(valid == 1, each, valid) for name, each in results.items() if name != given}
    return results | {"in_range": where(valid == 1, in_range(*doubts), 1.0)}


def _first_fault(*verdicts: Real) -> Real:
    return both(verdicts[0], _first_fault(*verdicts[1:])) if verdicts[1:] else verdicts[0]
