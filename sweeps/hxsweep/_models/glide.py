"""A zeotropic mixture matched to its heat source or sink, on straight T–h lines."""

from __future__ import annotations

from dataclasses import replace

from hxkernels._graph import Real, variable
from hxkernels._maths.trust import in_range
from hxkernels._physics.criteria.entransy import one_where_known
from hxkernels._physics.glide import match as straight
from hxkernels._physics.glide.match import CONDENSATION, EVAPORATION, Match
from hxkernels._physics.glide.optimum import cheapest
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import NON_NEGATIVE, POSITIVE, Variable
from hxsweep._models import variables as v

_ROUNDING = 2e-3  # of Δh/Δs, when both are read from a table
_WIDEST = 0.25  # approach over the mixture's temperature: 75 K at room temperature


def _difference(name: str, long_name: str, symbol: str) -> Variable:
    return Variable(name, long_name, symbol, "K", NON_NEGATIVE, difference=True)


GLIDE = _difference("glide", "temperature change of the mixture", r"\Delta T_\mathrm{g}")
ENTHALPY_RISE = Variable("enthalpy_rise", "enthalpy from bubble to dew point", r"\Delta h", "J/kg", POSITIVE)
ENTROPY_RISE = Variable("entropy_rise", "entropy from bubble to dew point", r"\Delta s", "J/(kg*K)", POSITIVE)
PROCESS = Variable(
    "process", "what the mixture does", labels=("evaporation", "condensation"), default="evaporation"
)
BUBBLE_POINT = replace(v.T_COLD_IN, optional=True)
DEW_POINT = replace(v.T_HOT_IN, optional=True)
CP_COLD = Variable(
    "cp_cold", "specific heat of the cold stream", r"c_{p,\mathrm{c}}", "J/(kg*K)", POSITIVE, default=4180.0
)
_T_AMBIENT = v.T_AMBIENT.defaults_to(298.15)
_EXERGY_EFFICIENCY = replace(
    v.EXERGY_EFFICIENCY, long_name="exergy efficiency from arithmetic mean temperatures"
)

PARTNER_INPUTS = (
    Variable(
        "glide_ratio", "temperature change of the source or sink over the glide", "r", range=NON_NEGATIVE
    ),
    _difference("approach", "temperature difference that is held", r"\Delta T"),
    Variable("basis", "which difference the approach is", labels=("pinch", "lmtd"), default="pinch"),
    _T_AMBIENT,
    v.CP_HOT.defaults_to(4180.0),
)

MATCH_OUTPUTS = (
    v.T_HOT_IN,
    v.T_HOT_OUT,
    v.T_COLD_IN,
    v.T_COLD_OUT,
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
    Variable("flow_ratio", "source or sink flow per unit of mixture flow", r"G/G_\mathrm{mix}"),
    Variable(
        "exergy_efficiency_state",
        "exergy efficiency from the mixture's enthalpy and entropy",
        r"\eta_\mathrm{ex,hs}",
        better="more",
    ),
)


def _needed(name: str, value: Real) -> Real:
    """An optional input, which is reported as missing if an output depends on it."""
    return variable(name) if value is None else value


def inlet(process: str, given: dict[str, Real]) -> tuple[int, Real]:
    """The sign of the mixture's temperature change, and the temperature at which it enters."""
    sign, name = (EVAPORATION, "t_cold_in") if process == "evaporation" else (CONDENSATION, "t_hot_in")
    return sign, _needed(name, given[name])


def _temperatures(match: Match, given: dict[str, Real]) -> dict[str, Real]:
    """When `process` is swept both inlets are inputs, which leaves the two outlets."""
    partner = match.partner
    if match.sign == CONDENSATION:
        outlets = {"t_hot_out": match.outlet, "t_cold_out": partner.start}
        return outlets | {"t_cold_in": partner.end} if given["t_cold_in"] is None else outlets
    other = {"t_hot_in": partner.end} if given["t_hot_in"] is None else {"t_cold_out": match.outlet}
    return other | {"t_hot_out": partner.start}


def match_outputs(
    match: Match, enthalpy_rise: Real, entropy_rise: Real, t_ambient: Real, **given: Real
) -> dict[str, Real]:
    """Those of MATCH_OUTPUTS that do not depend on the shape of the mixture's line."""
    cp = given["cp_hot" if match.sign == EVAPORATION else "cp_cold"]
    return _temperatures(match, given) | {
        "exergy_efficiency": match.exergy_efficiency(t_ambient),
        "exergy_efficiency_log": match.exergy_efficiency_log(t_ambient),
        "exergy_efficiency_state": match.exergy_efficiency_state(t_ambient, enthalpy_rise, entropy_rise),
        "flow_ratio": straight.flow_ratio(enthalpy_rise, cp, match.glide, match.glide_ratio),
    }


def _states_in_range(match: Match, enthalpy_rise: Real, entropy_rise: Real) -> Real:
    """As dh = T·ds along an isobar, Δh/Δs is a mean of the mixture's own temperatures."""
    middle = match.t_in + match.sign * match.glide / 2
    return in_range(
        (
            match.entropy_generation(enthalpy_rise, entropy_rise) < -1e-14 * entropy_rise,
            "enthalpy_rise and entropy_rise break the second law at these temperatures",
        ),
        (
            abs(enthalpy_rise / entropy_rise - middle) > match.glide / 2 + _ROUNDING * middle,
            "enthalpy_rise over entropy_rise is not a temperature between the mixture's inlet and outlet",
        ),
    )


@model(
    inputs=(
        BUBBLE_POINT,
        GLIDE,
        *PARTNER_INPUTS,
        ENTHALPY_RISE,
        ENTROPY_RISE,
        PROCESS,
        DEW_POINT,
        CP_COLD,
    ),
    outputs=(*MATCH_OUTPUTS, v.IN_RANGE),
    example={
        "basis": ["pinch", "lmtd"],
        "approach": [2.0, 5.0, 10.0],
        "glide_ratio": {"start": 0.1, "stop": 3, "num": 59},
        "t_cold_in": 313.15,
        "glide": 9.765,
        "t_ambient": 273.15,
    },
)
def glide(
    process: str,
    glide: Real,
    glide_ratio: Real,
    approach: Real,
    basis: str,
    enthalpy_rise: Real = None,
    entropy_rise: Real = None,
    **given: Real,
) -> dict[str, Real]:
    """Exergy efficiency and area of a gliding evaporator or condenser against the match of its streams."""
    if basis == "pinch":
        pinch, lmtd = approach, straight.lmtd(glide, glide_ratio, approach)
        area_ratio = straight.area_ratio(glide, glide_ratio, approach)
    else:
        pinch, lmtd = straight.pinch(glide, glide_ratio, approach), approach
        area_ratio = one_where_known(approach)
    match = Match(
        *inlet(process, given), glide, glide_ratio, pinch + straight.straight_overshoot(glide, glide_ratio)
    )
    states = _needed("enthalpy_rise", enthalpy_rise), _needed("entropy_rise", entropy_rise)
    stated = enthalpy_rise is not None and entropy_rise is not None
    return match_outputs(match, *states, **given) | {
        "pinch": pinch,
        "lmtd": lmtd,
        "area_ratio": area_ratio,
        "in_range": _states_in_range(match, *states) if stated else in_range(),
    }


@model(
    inputs=(
        BUBBLE_POINT,
        GLIDE,
        Variable("area_cost_rate", "cost of area per second of operation", r"c_A", "1/(m^2*s)", NON_NEGATIVE),
        v.U,
        v.EXERGY_PRICE,
        _T_AMBIENT,
        PROCESS,
        DEW_POINT,
    ),
    outputs=(
        _difference("approach_opt", "cheapest approach", r"\Delta T_\mathrm{opt}"),
        Variable("unit_cost", "cost of area and lost exergy per unit of heat", "c_Q", "1/J", better="less"),
        *MATCH_OUTPUTS[:4],
        _EXERGY_EFFICIENCY,
        v.IN_RANGE,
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
def glide_optimum(
    process: str,
    glide: Real,
    area_cost_rate: Real,
    u: Real,
    exergy_price: Real,
    t_ambient: Real,
    **given: Real,
) -> dict[str, Real]:
    """The approach at which the best match has the least cost of area and lost exergy."""
    sign, t_in = inlet(process, given)
    best = cheapest(sign, t_in, glide, area_cost_rate, u, exergy_price, t_ambient)
    match = Match(sign, t_in, glide, 1.0, best.approach)
    absurd = (
        "the cheapest approach is over a quarter of the mixture's absolute temperature; "
        "area_cost_rate is per second, not per hour or year"
    )
    return _temperatures(match, given) | {
        "approach_opt": best.approach,
        "unit_cost": best.unit_cost,
        "exergy_efficiency": match.exergy_efficiency(t_ambient),
        "in_range": in_range((~(best.approach <= _WIDEST * t_in), absurd)),
    }
