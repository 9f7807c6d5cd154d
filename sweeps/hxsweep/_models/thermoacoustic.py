"""The exchanger of a thermoacoustic engine, whose hot gas oscillates in temperature."""

from __future__ import annotations

from dataclasses import replace

from hxkernels._old_maths.arithmetic import same
from hxkernels._old_maths.circular import cos_sin_turns
from hxkernels._old_physics import entransy, entropy, thermoacoustic
from hxkernels._old_physics.reversible import refined_entropy
from hxsweep._declaring.model import Model
from hxsweep._declaring.steps import Switch, step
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


THERMOACOUSTIC = Model(
    "thermoacoustic",
    "Resistance and entropy generation with an oscillating hot gas, at an instant and over a cycle",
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
        v.MIN_STREAM,
    ),
    closed=True,
    built_in=True,
    declared=(
        v.EFFECTIVENESS,
        v.T_RATIO,
        v.RESISTANCE,
        v.RESISTANCE_CMAX,
        v.ENTROPY_NUMBER,
        *map(_cycle_mean, (v.EFFECTIVENESS, v.RESISTANCE, v.ENTROPY_NUMBER)),
    ),
    steps=(
        step("cosine sine", cos_sin_turns),
        step("shift_cos shift_sin", thermoacoustic.phase_shift),
        Switch(("min_stream",), lambda label: [step("share", same, x=1.0 if label == "hot" else "c_ratio")]),
        step("effectiveness shortfall t_excess", thermoacoustic.instant),
        step("t_ratio", thermoacoustic.t_ratio),
        step("entransy_number", entransy.entransy_number),
        step("resistance", entransy.resistance),
        step("resistance_cmax", entransy.resistance_cmax),
        step("hot_share cold_share hot_weight cold_weight", entropy.shares),
        step("t_inverse t_drop", entropy.inlet_ratios),
        step("plain_entropy hot_lag cold_lag", entropy.entropy_balance),
        step("entropy_number", refined_entropy),
        step("effectiveness_mean resistance_mean entropy_number_mean", thermoacoustic.cycle_means),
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
