"""Exergy economics: the cost of transferred heat, its optimum NTU, and the pressure loss that it needs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from hxkernels._graph import Real
from hxkernels._maths.trust import both, in_range
from hxkernels._physics.cost import terms
from hxkernels._physics.cost.optimum import optimum
from hxkernels._physics.cost.plant import Plant
from hxkernels._physics.effectiveness import ARRANGEMENTS
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import NON_NEGATIVE, POSITIVE, Range, Variable
from hxsweep._models import variables as v
from hxsweep._models.exchanger import CRITERIA, merits

NTU_COLD = Variable("ntu_cold", "number of transfer units, UA/C_cold", r"\mathrm{NTU_c}", range=NON_NEGATIVE)
NTU_OPT = Variable("ntu_opt", "UA/C_cold of least unit cost", r"\mathrm{NTU_{c,opt}}")

_PHASES = ("liquid", "gas")
_CP_WATER = 4186.0
_RATES = ("interest_rate", "tax_rate", "upkeep_rate")


def _stream(stream: str, pressure: float) -> tuple[Variable, ...]:
    """The inputs that both streams have. Of their defaults the paper gives only pressure and phase."""
    mark, of = rf"\mathrm{{{stream[0]}}}", f"of the {stream} stream"
    assumed = {
        Variable(f"cp_{stream}", f"specific heat {of}", f"c_{{p,{mark}}}", "J/(kg*K)", POSITIVE): _CP_WATER,
        Variable(
            f"density_{stream}", f"density {of}, if liquid", rf"\rho_{mark}", "kg/m^3", POSITIVE
        ): 1000.0,
        Variable(
            f"gas_constant_{stream}", f"gas constant {of}, if gas", f"R_{mark}", "J/(kg*K)", POSITIVE
        ): 287.05,
        Variable(
            f"loss_{stream}", f"ΔP/P_in {of} per unit of ntu_cold", f"F_{mark}", range=NON_NEGATIVE
        ): 0.01,
    }
    return (
        Variable(f"phase_{stream}", f"phase {of}", labels=_PHASES, default="liquid", coded=True),
        Variable(f"p_{stream}_in", f"inlet pressure {of}", f"p_{mark}", "Pa", POSITIVE, default=pressure),
        *(variable.defaults_to(value, assumed=True) for variable, value in assumed.items()),
    )


_PLANT = (
    Variable("cold_hot_ratio", "capacity rate ratio, C_cold/C_hot", "R", range=POSITIVE, default=0.6),
    v.SHELLS,
    *v.SIDES,
    v.T_HOT_IN.defaults_to(340.15),
    v.T_COLD_IN.defaults_to(288.15),
    v.T_AMBIENT.defaults_to(288.15, assumed=True),
    Variable(
        "flow_cold", "mass flow of the cold stream", r"G_\mathrm{c}", "kg/s", POSITIVE, default=5000 / 3600
    ),
    v.U.defaults_to(1000.0),
    *_stream("hot", 2e5),
    *_stream("cold", 1.5e5),
    Variable(
        "work_factor", "worth of work over heat exergy", "n", range=NON_NEGATIVE, default=4.0, assumed=True
    ),
    v.EXERGY_PRICE.defaults_to(6.94e-8),
    Variable("fixed_cost", "investment apart from area", "I_0", range=NON_NEGATIVE, default=1000.0),
    Variable("area_cost", "investment per area", "I_A", "1/m^2", NON_NEGATIVE, default=700.0),
    Variable("payback_years", "payback period in years", "Y", range=POSITIVE, default=10.0),
    Variable("interest_rate", "annual interest rate", "i", range=NON_NEGATIVE, default=0.15),
    Variable("tax_rate", "annual tax rate", "j", range=NON_NEGATIVE, default=0.02),
    Variable("upkeep_rate", "annual upkeep over investment", r"\phi", range=NON_NEGATIVE, default=0.07),
    Variable(
        "hours_per_year", "hours of operation a year", r"\tau", range=Range(0, 8784, True), default=7200.0
    ),
)

_RESULTS = (
    Variable("unit_cost", "cost per joule transferred", "c_Q", "1/J", better="less"),
    v.DUTY,
    v.AREA,
    Variable("exergy_loss_heat", "exergy lost to heat transfer", r"\Delta E_T", "W"),
    Variable("exergy_loss_pressure", "exergy lost to friction", r"\Delta E_p", "W"),
    Variable("annual_investment", "investment due each year", r"I_\mathrm{a}"),
    Variable("effectiveness_cold", "the cold stream's effectiveness", "P"),
    replace(v.NTU, range=NON_NEGATIVE),
    v.C_RATIO,
    *CRITERIA,
    v.IN_RANGE,
)


def _doubts(given: dict[str, Real]) -> Iterator[tuple[Real, str]]:
    for side in v.STREAMS:
        gas, cp = given[f"phase_{side}"] != _PHASES.index("liquid"), given[f"cp_{side}"]
        yield gas & (cp == _CP_WATER), f"the {side} gas has liquid water's specific heat; give cp_{side}"
        yield (
            gas & (cp < 2.4 * given[f"gas_constant_{side}"]),
            f"no gas has a cp_{side} below 2.5 times gas_constant_{side}",
        )
    for name in _RATES:
        yield given[name] > 1, f"{name} is over 100 % a year; 15 % is written 0.15"


def _results(arrangement: str, ntu_cold: Real, given: dict[str, Real]) -> dict[str, Real]:
    plant = Plant.of(ARRANGEMENTS[arrangement], given)
    results, ambient_excess = plant.at(ntu_cold), (plant.t_ambient - plant.t_cold_in) / plant.t_cold_in
    state = results["ntu"], plant.c_ratio, plant.t_excess, plant.min_stream, ambient_excess
    results |= merits(arrangement, *plant.effectiveness(results["ntu"]), *state)
    return results | {"in_range": both(in_range(*_doubts(given)), results["in_range"])}


_ARRANGEMENTS = ["counterflow", "crossflow_cold_mixed", "parallel"]


@model(
    inputs=(v.ARRANGEMENT, NTU_COLD, *_PLANT),
    outputs=_RESULTS,
    example={
        "arrangement": _ARRANGEMENTS,
        "cold_hot_ratio": [0.2, 0.6, 1.0, 2.0],
        "ntu_cold": {"start": 0.1, "stop": 20, "num": 200},
    },
    design_axis="ntu_cold",
)
def cost(arrangement: str, ntu_cold: Real, **given: Real) -> dict[str, Real]:
    """Cost per joule transferred, from exergy losses and investment, beside the criteria of merit."""
    return _results(arrangement, ntu_cold, given)


@model(
    inputs=(v.ARRANGEMENT, *_PLANT),
    outputs=(NTU_OPT, *_RESULTS),
    example={"arrangement": _ARRANGEMENTS, "cold_hot_ratio": {"start": 0.1, "stop": 3, "num": 59}},
)
def cost_optimum(arrangement: str, **given: Real) -> dict[str, Real]:
    """The NTU at which a joule of heat costs least, and the exchanger there."""
    ntu_opt = optimum(Plant.of(ARRANGEMENTS[arrangement], given))
    return {"ntu_opt": ntu_opt} | _results(arrangement, ntu_opt, given)


@model(
    inputs=(
        Variable("friction_factor", "Darcy friction factor", "f", range=NON_NEGATIVE),
        Variable("minor_loss", "sum of the minor loss coefficients", r"\xi", range=NON_NEGATIVE),
        Variable("length_ratio", "tube length over diameter", "L/d", range=POSITIVE),
        Variable("diameter_ratio", "outer over inner tube diameter", r"\beta", range=POSITIVE),
        Variable("euler", "Euler number, p_in/(ρu²)", r"\mathrm{Eu}", range=POSITIVE),
        Variable("stanton", "Stanton number, U/(ρu·c_p)", r"\mathrm{St}", range=POSITIVE),
        Variable(
            "equivalent_diameter_ratio",
            "shell-side equivalent over inner tube diameter",
            r"d_\mathrm{e}/d_\mathrm{i}",
            range=POSITIVE,
            default=1.0,
        ),
    ),
    outputs=(Variable("loss", "ΔP/P_in per unit of the stream's NTU", "F"), v.IN_RANGE),
    example={
        "friction_factor": {"start": 0.01, "stop": 0.05, "num": 41},
        "stanton": [1e-4, 2e-4, 5e-4],
        "minor_loss": 1.5,
        "length_ratio": 150,
        "diameter_ratio": 1.25,
        "euler": 200,
    },
)
def pressure_loss(**tube: Real) -> dict[str, Real]:
    """A stream's relative pressure drop per unit of its own NTU."""
    drag = (
        tube["friction_factor"] * tube["length_ratio"] / tube["equivalent_diameter_ratio"]
        + tube["minor_loss"]
    )
    return {
        "loss": terms.pressure_loss(**tube),
        "in_range": in_range(
            (tube["diameter_ratio"] < 1, "the tube's bore is larger than its outside"),
            (drag >= 2 * tube["euler"], "the stream would lose all of its pressure in this length of tube"),
        ),
    }
