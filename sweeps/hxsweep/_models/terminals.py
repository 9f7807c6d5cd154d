"""The exchanger in watts and kelvin, from what is measured at its terminals."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from hxkernels._graph import Real, tied, variable, where
from hxkernels._maths.smooth import log_mean
from hxkernels._maths.trust import both
from hxkernels._physics.effectiveness import ARRANGEMENTS
from hxkernels._physics.ntu.sizing import UNREACHABLE, smallest_ntu
from hxkernels._physics.rating.terminals import Terminals, capacity_rate
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import POSITIVE
from hxsweep._messages.errors import InputWarning
from hxsweep._models import flows, heat_balance
from hxsweep._models import variables as v
from hxsweep._models.exchanger import merits
from hxsweep._models.rating import SHARED_OUTPUTS, T_AMBIENT


@model(
    inputs=(
        *flows.optional(v.ARRANGEMENT),
        *(v.T_HOT_IN, v.T_HOT_OUT, v.T_COLD_IN, v.T_COLD_OUT),
        *flows.optional(v.DUTY),
        *(T_AMBIENT, v.SHELLS, *v.SIDES, *heat_balance.INPUTS),
        *flows.optional(replace(v.AREA, range=POSITIVE)),
    ),
    outputs=(flows.UA, *flows.CAPACITY_RATES, *heat_balance.OUTPUTS, v.U, *SHARED_OUTPUTS),
    example={
        "arrangement": ["counterflow", "crossflow", "shell_and_tube"],
        "t_hot_out": {"start": 345, "stop": 395, "num": 51},
        "t_cold_out": {"start": 305, "stop": 345, "num": 41},
        "t_hot_in": 400.0,
        "t_cold_in": 300.0,
        "duty": 100000.0,
    },
)
def terminals(**given: Real) -> dict[str, Real]:
    """UA, capacity rates and losses from the four terminal temperatures, and the duty or the flows."""
    balance, arrangement = heat_balance.heat_balance(given), given["arrangement"]
    if balance and arrangement is None:
        message = "no arrangement is given, so ua and ntu are those of counterflow: the least that any needs"
        warnings.warn(message, InputWarning, stacklevel=1)
    duty = balance.get("duty", flows.needed(given, "duty"))
    given |= {"arrangement": arrangement or "counterflow", "duty": duty}
    results = _measured(**given)
    if not balance and arrangement is None:
        for name in ("ua", "ntu", "resistance_factor", "efficiency", "lmtd_factor"):
            results[name] = tied(results[name], variable("arrangement"))
    if given["area"] is not None:
        results["u"] = results["ua"] / given["area"]
    return results | balance | {"in_range": both(results["in_range"], balance.get("in_range", 1.0))}


def _measured(
    arrangement: str,
    t_hot_in: Real,
    t_hot_out: Real,
    t_cold_in: Real,
    t_cold_out: Real,
    duty: Real,
    t_ambient: Real,
    shells: Real,
    **streams: Real,
) -> dict[str, Real]:
    ends, flow = Terminals(t_hot_in, t_hot_out, t_cold_in, t_cold_out), ARRANGEMENTS[arrangement]
    effectiveness_and_shortfall, c_ratio = (ends.effectiveness, ends.shortfall), ends.c_ratio
    ntu = smallest_ntu(
        flow, *effectiveness_and_shortfall, c_ratio, shells, flow.side(ends.min_stream, **streams)
    )
    if arrangement == "parallel":  # the rounding of ε and C would blur the gap between one unit's outlets
        gap, change = t_hot_out - t_cold_out, ends.drop + ends.rise
        direct = where(gap > 0, np.log1p(change / gap) / (1 + c_ratio), UNREACHABLE)
        ntu = where((shells == 1) & (change > 0), direct, ntu)
    ambient_excess = (t_ambient - t_cold_in) / t_cold_in
    entropy_generation = ends.entropy_generation(duty)
    return merits(
        arrangement,
        *effectiveness_and_shortfall,
        ntu,
        c_ratio,
        ends.t_excess,
        ends.min_stream,
        ambient_excess,
    ) | {
        "ua": ends.counterflow_ua(duty) if arrangement == "counterflow" else ends.ua(duty, ntu),
        "c_hot": capacity_rate(duty, ends.drop),
        "c_cold": capacity_rate(duty, ends.rise),
        "ntu": ntu,
        "c_ratio": c_ratio,
        "lmtd": log_mean(ends.narrow_end, ends.wide_end),
        "arithmetic_difference": ends.arithmetic_difference,
        "entropy_generation": entropy_generation,
        "exergy_destruction": entropy_generation * t_ambient,
        "entransy_dissipation": ends.arithmetic_difference * duty,
        "thermal_resistance": ends.thermal_resistance(duty),
    }
