"""An exchanger whose hot gas oscillates. `min_stream` is 0 for hot and 1 for cold.

The criteria at an instant follow from `effectiveness` and `t_ratio` through `hxkernels.criteria`.
"""

from __future__ import annotations

from typing import Any

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.ufuncs import publish
from hxkernels._old_maths.circular import cos_sin_turns
from hxkernels._old_physics import thermoacoustic as physics


@formula
def _effectiveness(
    time: float,
    frequency: float,
    t_hot_in: float,
    t_hot_out: float,
    t_cold_in: float,
    amplitude_in: float,
    amplitude_out: float,
    phase: float,
    c_ratio: float,
    min_stream: float,
) -> float:
    """(T_in − T_out)/(T_in − T_cold,in), over C if the cold stream is C_min. NaN outside 0 to 1."""
    cosine, sine = cos_sin_turns(frequency, time)
    shift_cos, shift_sin = physics.phase_shift(amplitude_out, phase)
    share = physics.hot_share(c_ratio, min_stream)
    return physics.instant(
        t_hot_in, t_hot_out, t_cold_in, amplitude_in, amplitude_out, shift_cos, shift_sin, share, cosine, sine
    )[0]


@formula
def _t_ratio(time: float, frequency: float, t_hot_in: float, t_cold_in: float, amplitude_in: float) -> float:
    """(t_hot_in + amplitude_in·cos ωt)/t_cold_in."""
    return physics.t_ratio(t_hot_in, t_cold_in, amplitude_in, cos_sin_turns(frequency, time)[0])


def _cycle_mean(place: int, symbol: str) -> Formula[..., Any]:
    def mean(
        t_hot_in: float,
        t_hot_out: float,
        t_cold_in: float,
        amplitude_in: float,
        amplitude_out: float,
        phase: float,
        c_ratio: float,
        min_stream: float,
    ) -> float:
        shift_cos, shift_sin = physics.phase_shift(amplitude_out, phase)
        return physics.cycle_means(
            t_hot_in,
            t_hot_out,
            t_cold_in,
            amplitude_in,
            amplitude_out,
            shift_cos,
            shift_sin,
            c_ratio,
            min_stream,
        )[place]

    mean.__doc__ = f"The mean of {symbol} over a cycle. NaN if ε leaves 0 to 1 at any instant."
    return formula(mean)


__getattr__ = publish(
    __name__,
    {
        "effectiveness": _effectiveness,
        "effectiveness_mean": _cycle_mean(0, "ε"),
        "entropy_number_mean": _cycle_mean(2, "N_s"),
        "resistance_mean": _cycle_mean(1, "R*"),
        "t_ratio": _t_ratio,
    },
)
