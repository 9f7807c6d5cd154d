"""A zeotropic mixture matched to its heat source, on straight T–h lines."""

from __future__ import annotations

from dataclasses import replace

from hxkernels._old_maths.arithmetic import one, same
from hxkernels._old_physics import glide
from hxsweep._declaring.model import Model
from hxsweep._declaring.steps import Step, Switch, step
from hxsweep._declaring.variable import NON_NEGATIVE, POSITIVE, Variable
from hxsweep._models import variables as v


def _difference(name: str, long_name: str, symbol: str) -> Variable:
    return Variable(name, long_name, symbol, "K", NON_NEGATIVE, difference=True)


TEMPERATURE_GLIDE = _difference(
    "glide", "temperature rise of the evaporating mixture", r"\Delta T_\mathrm{g}"
)
ENTHALPY_RISE = Variable("enthalpy_rise", "enthalpy rise of the mixture", r"\Delta h", "J/kg", POSITIVE)
ENTROPY_RISE = Variable("entropy_rise", "entropy rise of the mixture", r"\Delta s", "J/(kg*K)", POSITIVE)
_T_AMBIENT = v.T_AMBIENT.defaults_to(298.15)
_EXERGY_EFFICIENCY = replace(
    v.EXERGY_EFFICIENCY, long_name="exergy efficiency from arithmetic mean temperatures"
)

SOURCE_INPUTS = (
    Variable("glide_ratio", "temperature drop of the source over the glide", "r", range=NON_NEGATIVE),
    _difference("approach", "temperature difference that is held", r"\Delta T"),
    Variable("basis", "which difference the approach is", labels=("pinch", "lmtd"), default="pinch"),
    _T_AMBIENT,
    v.CP_HOT.defaults_to(4180.0),
)

MATCH_OUTPUTS = (
    v.T_HOT_IN,
    v.T_HOT_OUT,
    _difference("pinch", "smallest temperature difference", r"\Delta T_\mathrm{min}"),
    v.LMTD,
    _EXERGY_EFFICIENCY,
    Variable(
        "exergy_efficiency_log",
        "exergy efficiency from log mean temperatures",
        r"\eta_\mathrm{ex,lm}",
        better="more",
    ),
    Variable("area_ratio", "area over that of the best match", r"A/A_\mathrm{match}", better="less"),
    Variable("flow_ratio", "source flow per unit of mixture flow", r"G_\mathrm{h}/G_\mathrm{c}"),
    Variable(
        "exergy_efficiency_state",
        "exergy efficiency from the mixture's enthalpy and entropy",
        r"\eta_\mathrm{ex,hs}",
        better="more",
    ),
)

# From pinch, overshoot, glide, enthalpy_rise and entropy_rise.
MATCH_STEPS = (
    step("t_hot_in t_hot_out", glide.source_temperatures),
    step("exergy_efficiency", glide.exergy_efficiency),
    step("cold_carnot cold_scale", glide.mixture_carnot),
    step("hot_carnot hot_scale", glide.source_carnot),
    step("exergy_efficiency_log", glide.exergy_efficiency_log),
    step("exergy_efficiency_state", glide.exergy_efficiency_state),
    step("flow_ratio", glide.flow_ratio),
)


def _held(basis: str) -> list[Step]:
    if basis == "pinch":
        return [step("pinch", same, x="approach"), step("lmtd area_ratio", glide.at_pinch)]
    return [
        step("pinch", glide.pinch_at_lmtd),
        step("lmtd", same, x="approach"),
        step("area_ratio", one, x="approach"),
    ]


GLIDE = Model(
    "glide",
    "Exergy efficiency and area of a gliding evaporator against the match of its source",
    inputs=(v.T_COLD_IN, TEMPERATURE_GLIDE, *SOURCE_INPUTS, ENTHALPY_RISE, ENTROPY_RISE),
    closed=True,
    built_in=True,
    declared=MATCH_OUTPUTS,
    steps=(step("spread overshoot", glide.mismatch), Switch(("basis",), _held), *MATCH_STEPS),
    example={
        "basis": ["pinch", "lmtd"],
        "approach": [2.0, 5.0, 10.0],
        "glide_ratio": {"start": 0.1, "stop": 3, "num": 59},
        "t_cold_in": 313.15,
        "glide": 9.765,
        "t_ambient": 273.15,
    },
)

_BEST_MATCH: dict[str, str | float] = {"glide_ratio": 1.0, "pinch": "approach_opt", "overshoot": 0.0}

GLIDE_OPTIMUM = Model(
    "glide_optimum",
    "The approach at which the best match has the least cost of area and lost exergy",
    inputs=(
        v.T_COLD_IN,
        TEMPERATURE_GLIDE,
        Variable("area_cost_rate", "cost of area per second of operation", r"c_A", "1/(m^2*s)", NON_NEGATIVE),
        v.U,
        v.EXERGY_PRICE,
        _T_AMBIENT,
    ),
    closed=True,
    built_in=True,
    declared=(
        _difference("approach_opt", "cheapest approach", r"\Delta T_\mathrm{opt}"),
        Variable("unit_cost", "cost of area and lost exergy per unit of heat", "c_Q", "1/J", better="less"),
        v.T_HOT_IN,
        v.T_HOT_OUT,
        _EXERGY_EFFICIENCY,
    ),
    steps=(
        step("approach_opt", glide.approach_opt),
        step("unit_cost", glide.least_cost),
        step("t_hot_in t_hot_out", glide.source_temperatures, **_BEST_MATCH),
        step("exergy_efficiency", glide.exergy_efficiency, **_BEST_MATCH),
    ),
    example={
        "u": [500.0, 1000.0, 2000.0],
        "area_cost_rate": {"start": 1e-6, "stop": 1e-4, "num": 41, "scale": "log"},
        "exergy_price": 6.94e-8,
        "t_cold_in": 313.15,
        "glide": 9.765,
        "t_ambient": 273.15,
    },
)
