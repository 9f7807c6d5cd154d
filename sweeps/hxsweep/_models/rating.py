"""The exchanger in watts and kelvin, from its finite_ntu and its inlets."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from hxkernels._graph import Real, differentiated_as, rarely, reason, where
from hxkernels._maths.smooth import at_most
from hxkernels._physics.criteria.entransy import NO_SIZE
from hxkernels._physics.effectiveness import ARRANGEMENTS
from hxkernels._physics.effectiveness.counterflow import counterflow
from hxkernels._physics.ntu.sizing import INFINITE_NTU
from hxkernels._physics.rating.oversized import unit_lmtd_factor
from hxkernels._physics.rating.streams import inlet_difference, ordered
from hxkernels._physics.rating.variable_u import mean_coefficient
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import NON_NEGATIVE, Range, Variable
from hxsweep._models import flows
from hxsweep._models import variables as v
from hxsweep._models.exchanger import CRITERIA, merits

NO_FLOW = reason("neither stream flows")
ONE_IDLE = reason("a stream that does not flow has no LMTD factor")

_DIRECTIONS = {"counterflow": -1.0, "parallel": 1.0}

T_AMBIENT = v.T_AMBIENT.defaults_to(298.15)
_STREAMS = (*flows.optional(*flows.CAPACITY_RATES), v.T_HOT_IN, v.T_COLD_IN, T_AMBIENT)
_RATED = (replace(v.DUTY, better="more"), v.T_HOT_OUT, v.T_COLD_OUT)
SHARED_OUTPUTS = (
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
    v.IN_RANGE,
)


def _rated(
    arrangement: str,
    ua: Real,
    c_hot: Real,
    c_cold: Real,
    t_hot_in: Real,
    t_cold_in: Real,
    t_ambient: Real,
    shells: Real,
    **streams: Real,
) -> dict[str, Real]:
    """A capacity rate may be 0 or infinite. If neither stream flows, it is as if there were no exchanger."""
    c_min, c_max, cold_is_min = ordered(c_hot, c_cold)
    stopped, min_stream = c_max == 0, where(cold_is_min, 1.0, 0.0)
    quotient = c_min / c_max
    c_ratio = differentiated_as(where(quotient > 0, quotient, 0.0), quotient)  # 0 for 0/0 and inf/inf
    idle = rarely(~(ua / c_min < inf))
    finite_ntu = where(idle, where(stopped | (ua == 0), 0.0, INFINITE_NTU), ua / c_min)
    ntu = where(idle, where(finite_ntu == 0, 0.0, inf), finite_ntu)

    flow, difference = ARRANGEMENTS[arrangement], inlet_difference(t_hot_in, t_cold_in)
    side = flow.side(min_stream, **streams)
    effectiveness, shortfall = flow.whole(finite_ntu, c_ratio, shells, side)
    excesses = difference / t_cold_in, min_stream, (t_ambient - t_cold_in) / t_cold_in
    merit = merits(arrangement, effectiveness, shortfall, ntu, c_ratio, *excesses)
    factor = merit["lmtd_factor"]
    if flow.relations != (counterflow,):
        factor = unit_lmtd_factor(flow, finite_ntu / shells, c_ratio, side)
        merit["lmtd_factor"] = where(ntu == inf, ONE_IDLE, factor)

    # ε·C_min, the duty per kelvin of inlet difference, stays finite when both capacity rates are infinite.
    duty_per_kelvin = where(rarely(finite_ntu < NO_SIZE), where(stopped, 0.0, ua), effectiveness * c_min)
    duty, arithmetic_difference = difference * duty_per_kelvin, difference * merit["entransy_number"]
    drop = difference * (effectiveness * where(cold_is_min, c_ratio, 1.0))
    rise = difference * (effectiveness * where(cold_is_min, 1.0, c_ratio))
    entropy_generation = merit["entropy_per_heat"] * duty / t_cold_in
    groups = {"ntu": ntu, "c_ratio": c_ratio, **merit}
    return {name: where(stopped, NO_FLOW, value) for name, value in groups.items()} | {
        "duty": duty,
        # Rounding may not take an outlet past the other inlet.
        "t_hot_out": -at_most(drop - t_hot_in, -t_cold_in, 1e-14 * t_hot_in),
        "t_cold_out": at_most(t_cold_in + rise, t_hot_in, 1e-14 * t_hot_in),
        # Q/(F·UA). The end differences themselves would lose every digit in a large exchanger.
        "lmtd": where(ntu < NO_SIZE, arithmetic_difference, difference * effectiveness / (ntu * factor)),
        "arithmetic_difference": arithmetic_difference,
        "entropy_generation": entropy_generation,
        "exergy_destruction": entropy_generation * t_ambient,
        "entransy_dissipation": arithmetic_difference * duty,
        "thermal_resistance": merit["entransy_number"] / duty_per_kelvin,
        "in_range": merit["in_range"],
    }


@model(
    inputs=(
        v.ARRANGEMENT,
        *flows.optional(flows.UA),
        *_STREAMS,
        v.SHELLS,
        *v.SIDES,
        *flows.optional(v.U, v.AREA, *flows.MASS_FLOWS),
    ),
    outputs=(*_RATED, *SHARED_OUTPUTS),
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
def rating(arrangement: str, **given: Real) -> dict[str, Real]:
    """Duty, outlet temperatures and losses from UA, the capacity rates and the inlet temperatures."""
    return _rated(arrangement, **given | flows.capacity_rates(given) | {"ua": flows.conductance(given)})


@model(
    inputs=(
        replace(v.ARRANGEMENT, labels=tuple(_DIRECTIONS)),
        v.AREA,
        replace(v.U, name="u_hot_inlet", long_name="U where the hot stream enters", symbol="U_1"),
        replace(v.U, name="u_hot_outlet", long_name="U where the hot stream leaves", symbol="U_2"),
        *_STREAMS,
        replace(v.SHELLS, range=Range(1, 1)),
        *flows.optional(*flows.MASS_FLOWS),
    ),
    outputs=(
        *_RATED,
        replace(v.U, name="u_mean", long_name="constant U that gives the same duty", symbol=r"\bar{U}"),
        flows.UA,
        *SHARED_OUTPUTS,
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
def variable_u(
    arrangement: str, area: Real, u_hot_inlet: Real, u_hot_outlet: Real, **given: Real
) -> dict[str, Real]:
    """Rating of counterflow and parallel flow when U is linear in the hot stream's temperature."""
    rates = flows.capacity_rates(given)
    u_mean = mean_coefficient(area, u_hot_inlet, u_hot_outlet, **rates, direction=_DIRECTIONS[arrangement])
    u_mean = where(sum(rates.values()) == 0, NO_FLOW, u_mean)
    return _rated(arrangement, u_mean * area, **given | rates) | {"u_mean": u_mean, "ua": u_mean * area}
