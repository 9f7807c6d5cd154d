"""The exchanger of a thermoacoustic engine, whose hot gas oscillates in temperature."""

from __future__ import annotations

from dataclasses import replace

from hxkernels._graph import Real, number, tied
from hxkernels._maths.waves import angle_of
from hxkernels._physics.criteria.entransy import entransy_criteria
from hxkernels._physics.thermoacoustic import Cycle, t_ratio
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import NON_NEGATIVE, Variable
from hxsweep._models import variables as v


def _amplitude(name: str, where: str, symbol: str) -> Variable:
    return Variable(
        name, f"amplitude of the hot {where} temperature", symbol, "K", NON_NEGATIVE, difference=True
    )


def _cycle_mean(of: Variable) -> Variable:
    return replace(
        of,
        name=f"{of.name}_mean",
        long_name=f"cycle mean of the {of.long_name}",
        symbol=rf"\langle {of.symbol} \rangle",
    )


@model(
    inputs=(
        Variable("time", "time", "t", "s"),
        Variable("frequency", "frequency of the oscillation", "f", "Hz", NON_NEGATIVE),
        replace(v.T_HOT_IN, long_name="mean hot inlet temperature"),
        replace(v.T_HOT_OUT, long_name="mean hot outlet temperature"),
        v.T_COLD_IN,
        _amplitude("amplitude_in", "inlet", r"A_\mathrm{in}"),
        _amplitude("amplitude_out", "outlet", r"A_\mathrm{out}"),
        Variable(
            "phase", "lead of the outlet's oscillation over the inlet's", r"\varphi", "rad", default=0.0
        ),
        v.C_RATIO,
        replace(v.MIN_STREAM, coded=False),
    ),
    outputs=(
        v.EFFECTIVENESS,
        v.T_RATIO,
        v.RESISTANCE,
        v.RESISTANCE_CMAX,
        v.ENTROPY_NUMBER,
        *map(_cycle_mean, (v.EFFECTIVENESS, v.RESISTANCE, v.ENTROPY_NUMBER)),
    ),
    example={
        "c_ratio": [0.5, 0.7, 1.0],
        "frequency": [300.0, 400.0, 500.0],
        "time": {"start": 0, "stop": 0.01, "num": 201},
        "t_hot_in": 600.0,
        "t_hot_out": 500.0,
        "t_cold_in": 300.0,
        "amplitude_in": 50.0,
        "amplitude_out": 50.0,
    },
)
def thermoacoustic(time: Real, frequency: Real, min_stream: str, **others: Real) -> dict[str, Real]:
    """Resistance and entropy generation with an oscillating hot gas, at an instant and over a cycle."""
    cycle = Cycle(min_stream=number(v.STREAMS.index(min_stream)), **others)
    angle = angle_of(frequency, time)
    effectiveness, shortfall, _ = cycle.at(angle)
    entransy = entransy_criteria(effectiveness, shortfall, number(1), cycle.c_ratio)  # R* needs no N
    return {
        "effectiveness": effectiveness,
        "t_ratio": t_ratio(time, frequency, cycle.t_hot_in, cycle.t_cold_in, cycle.amplitude_in),
        "resistance": entransy["resistance"],
        "resistance_cmax": entransy["resistance_cmax"],
        "entropy_number": cycle.entropy_number(angle),
        **{name: tied(mean, cycle.c_ratio) for name, mean in cycle.means().items()},
    }
