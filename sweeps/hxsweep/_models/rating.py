"""The exchanger in watts and kelvin: from its size, from its terminals, or with a varying U."""

from __future__ import annotations

from dataclasses import replace

from hxkernels._old_maths.arithmetic import product, quotient
from hxkernels._old_physics import rating, terminals, variable_u
from hxkernels._old_physics.arrangements import ARRANGEMENTS
from hxkernels._old_physics.oversized import lmtd_factor_at_any_size
from hxsweep._declaring.model import Model
from hxsweep._declaring.steps import Step, Switch, Table, step
from hxsweep._declaring.variable import NON_NEGATIVE, Range, Variable
from hxsweep._models import variables as v
from hxsweep._models.old_exchanger import (
    CRITERIA,
    CRITERIA_STEPS,
    EFFECTIVENESS_STEP,
    REVERSIBLE_STEPS,
    lmtd_factor_step,
)
from hxsweep._models.sizing import NTU_STEPS

_CAPACITY = Range(0, open_low=True, infinite=True)
_DIRECTIONS = {"counterflow": -1.0, "parallel": 1.0}

UA = Variable("ua", "overall thermal conductance", "UA", "W/K", NON_NEGATIVE)
C_HOT = Variable("c_hot", "capacity rate of the hot stream", r"C_\mathrm{h}", "W/K", _CAPACITY)
C_COLD = Variable("c_cold", "capacity rate of the cold stream", r"C_\mathrm{c}", "W/K", _CAPACITY)

_T_AMBIENT = v.T_AMBIENT.defaults_to(298.15)
_STREAMS = (C_HOT, C_COLD, v.T_HOT_IN, v.T_COLD_IN, _T_AMBIENT)
_RATED = (replace(v.DUTY, better="more"), v.T_HOT_OUT, v.T_COLD_OUT)
_SHARED_OUTPUTS = (
    replace(v.NTU, range=NON_NEGATIVE),
    v.C_RATIO,
    v.LMTD,
    Variable(
        "arithmetic_difference",
        "mean hot less mean cold temperature",
        r"\Delta T_\mathrm{am}",
        "K",
        difference=True,
    ),
    Variable("entropy_generation", "entropy generation rate", r"S_\mathrm{gen}", "W/K", better="less"),
    Variable("exergy_destruction", "exergy destruction rate", r"E_\mathrm{d}", "W", better="less"),
    Variable("entransy_dissipation", "entransy dissipation rate", r"G_\phi", "W*K", better="less"),
    Variable(
        "thermal_resistance", "entransy dissipation over duty squared", r"R_\mathrm{ex}", "K/W", better="less"
    ),
    *CRITERIA,
)

_SHARED_STEPS = (
    step("inlet_difference", rating.inlet_difference),
    step("t_excess", quotient, a="inlet_difference", b="t_cold_in"),
    step("ambient_excess", rating.relative_excess, temperature="t_ambient"),
    *CRITERIA_STEPS,
    *REVERSIBLE_STEPS,
    step("exergy_destruction", product, a="entropy_generation", b="t_ambient"),
    step("entransy_dissipation", product, a="arithmetic_difference", b="duty"),
)


def _lmtd_factor(label: str) -> list[Step]:
    return [lmtd_factor_step(label, lmtd_factor_at_any_size(ARRANGEMENTS[label].relations))]


_RATING_STEPS = (
    step("c_min c_ratio min_stream", rating.capacities),
    step("ntu", quotient, a="ua", b="c_min"),
    EFFECTIVENESS_STEP,
    *_SHARED_STEPS,
    Switch(("arrangement",), _lmtd_factor),
    step("transfer", rating.transfer),
    step("duty", rating.duty),
    step("t_hot_out", rating.hot_outlet),
    step("t_cold_out", rating.cold_outlet),
    step("lmtd", rating.lmtd),
    step("arithmetic_difference", product, a="inlet_difference", b="entransy_number"),
    step("thermal_resistance", quotient, a="entransy_number", b="transfer"),
    step("entropy_generation", rating.entropy_generation),
)

RATING = Model(
    "rating",
    "Duty, outlet temperatures and losses from UA, the capacity rates and the inlet temperatures",
    inputs=(v.ARRANGEMENT, UA, *_STREAMS, v.SHELLS, v.SHELL_SIDE),
    closed=True,
    built_in=True,
    declared=(*_RATED, *_SHARED_OUTPUTS),
    steps=_RATING_STEPS,
    example={
        "arrangement": ["counterflow", "crossflow", "parallel"],
        "c_hot": [1000.0, 2000.0, 4000.0],
        "ua": {"start": 100, "stop": 20000, "num": 200},
        "c_cold": 2000.0,
        "t_hot_in": 400.0,
        "t_cold_in": 300.0,
    },
    design_axis="ua",
)

VARIABLE_U = Model(
    "variable_u",
    "Rating of counterflow and parallel flow when U is linear in the hot stream's temperature",
    inputs=(
        replace(v.ARRANGEMENT, labels=tuple(_DIRECTIONS)),
        v.AREA,
        replace(v.U, name="u_hot_inlet", long_name="U where the hot stream enters", symbol="U_1"),
        replace(v.U, name="u_hot_outlet", long_name="U where the hot stream leaves", symbol="U_2"),
        *_STREAMS,
        replace(v.SHELLS, range=Range(1, 1)),
    ),
    closed=True,
    built_in=True,
    declared=(
        *_RATED,
        replace(v.U, name="u_mean", long_name="constant U that gives the same duty", symbol=r"\bar{U}"),
        UA,
        *_SHARED_OUTPUTS,
    ),
    steps=(
        Switch(
            ("arrangement",),
            lambda label: [step("u_mean", variable_u.mean_coefficient, direction=_DIRECTIONS[label])],
        ),
        step("ua", product, a="u_mean", b="area"),
        *_RATING_STEPS,
    ),
    example={
        "arrangement": ["counterflow", "parallel"],
        "u_hot_outlet": [250.0, 500.0, 1000.0],
        "area": {"start": 0.1, "stop": 20, "num": 200},
        "u_hot_inlet": 1000.0,
        "c_hot": 1500.0,
        "c_cold": 2000.0,
        "t_hot_in": 400.0,
        "t_cold_in": 300.0,
    },
    design_axis="area",
)


def _measured_size(label: str) -> list[Step | Table]:
    """`ntu` and `ua`. In counterflow and parallel flow the end differences give them directly."""
    steps = [each for switch in NTU_STEPS for each in switch.steps(label)]
    if label == "parallel":
        sized = next(each for each in steps if each.gives == ("ntu",))
        steps.append(sized._replace(gives=("sized_ntu",)))
        steps.append(step("ntu", terminals.parallel_ntu))
    if label != "counterflow":
        return [*steps, step("ua", terminals.ua)]
    per_watt = step("ua_per_watt", terminals.counterflow_ua_per_watt)
    return [*steps, per_watt, step("ua", product, a="duty", b="ua_per_watt")]


TERMINALS = Model(
    "terminals",
    "UA, capacity rates and losses from the four terminal temperatures and the duty",
    inputs=(
        v.ARRANGEMENT,
        v.T_HOT_IN,
        v.T_HOT_OUT,
        v.T_COLD_IN,
        v.T_COLD_OUT,
        v.DUTY,
        _T_AMBIENT,
        v.SHELLS,
        v.SHELL_SIDE,
    ),
    closed=True,
    built_in=True,
    declared=(UA, C_HOT, C_COLD, *_SHARED_OUTPUTS),
    steps=(
        step("drop rise narrow_end wide_end", terminals.differences),
        step("effectiveness shortfall c_ratio min_stream", terminals.groups),
        *_SHARED_STEPS,
        Switch(("arrangement",), _measured_size),
        step("c_hot", terminals.capacity_rate, change="drop"),
        step("c_cold", terminals.capacity_rate, change="rise"),
        step("lmtd", terminals.lmtd),
        step("arithmetic_difference", terminals.arithmetic_difference),
        step("thermal_resistance", terminals.thermal_resistance),
        step("entropy_generation", terminals.entropy_generation),
    ),
    example={
        "arrangement": ["counterflow", "crossflow", "shell_and_tube"],
        "t_hot_out": {"start": 345, "stop": 395, "num": 51},
        "t_cold_out": {"start": 305, "stop": 345, "num": 41},
        "t_hot_in": 400.0,
        "t_cold_in": 300.0,
        "duty": 100000.0,
    },
)
