"""Exergy economics: the cost of transferred heat, its optimum NTU, and the pressure loss that it needs."""

from __future__ import annotations

from dataclasses import replace

from hxkernels._old_maths.arithmetic import product, quotient, same
from hxkernels._old_physics import cost, cost_optimum
from hxkernels._old_physics.arrangements import ARRANGEMENTS
from hxsweep._declaring.model import Model
from hxsweep._declaring.steps import Step, Switch, step
from hxsweep._declaring.variable import NON_NEGATIVE, POSITIVE, Range, Variable
from hxsweep._models import variables as v
from hxsweep._models.old_exchanger import CRITERIA, CRITERIA_STEPS, EFFECTIVENESS_STEP, REVERSIBLE_STEPS

NTU_COLD = Variable("ntu_cold", "number of transfer units, UA/C_cold", r"\mathrm{NTU_c}", range=NON_NEGATIVE)
NTU_OPT = Variable("ntu_opt", "UA/C_cold of least unit cost", r"\mathrm{NTU_{c,opt}}")


def _stream(stream: str, pressure: float) -> tuple[Variable, ...]:
    """The inputs that both streams have. Of their defaults the paper gives only pressure and phase."""
    mark, of = rf"\mathrm{{{stream[0]}}}", f"of the {stream} stream"
    assumed = {
        Variable(f"cp_{stream}", f"specific heat {of}", f"c_{{p,{mark}}}", "J/(kg*K)", POSITIVE): 4186.0,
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
        Variable(f"phase_{stream}", f"phase {of}", labels=("liquid", "gas"), default="liquid"),
        Variable(f"p_{stream}_in", f"inlet pressure {of}", f"p_{mark}", "Pa", POSITIVE, default=pressure),
        *(variable.defaults_to(value, assumed=True) for variable, value in assumed.items()),
    )


_PLANT = (
    Variable("cold_hot_ratio", "capacity rate ratio, C_cold/C_hot", "R", range=POSITIVE, default=0.6),
    v.SHELLS,
    v.SHELL_SIDE,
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
)


def _flow_work(stream: str) -> Step:
    bound = {name: f"{name}_{stream}" for name in ("cp", "phase", "density", "gas_constant")}
    return step(f"work_{stream}", cost.flow_work, p_in=f"p_{stream}_in", **bound)


_STEPS = (
    EFFECTIVENESS_STEP,
    *CRITERIA_STEPS,
    *REVERSIBLE_STEPS,
    # These two come after the criteria's own steps for the same names, and so replace them.
    step("c_ratio min_stream hot_cold_ratio hot_share cold_share hot_weight cold_weight", cost.streams),
    step("t_difference t_excess t_inverse t_drop", cost.inlets),
    step("ambient_excess", cost.ambient_excess),
    step("ntu", product, a="ntu_cold", b="cold_weight"),
    step("effectiveness_cold", product, a="effectiveness", b="cold_share"),
    step("c_cold", product, a="flow_cold", b="cp_cold"),
    step("area_per_ntu", quotient, a="c_cold", b="u"),
    step("area", product, a="ntu_cold", b="area_per_ntu"),
    step("duty", cost.duty),
    step("exergy_loss_heat", cost.exergy_loss_heat),
    _flow_work("hot"),
    _flow_work("cold"),
    step("friction_hot friction_cold", cost.friction_at_start),
    step("exergy_loss_pressure", cost.exergy_loss_pressure),
    step("annual_charge", cost.annual_charge),
    step("annual_investment", cost.annual_investment),
    step("fixed_rate area_rate", cost.investment_rates),
    # The digits that the plain balance loses are far below any cost of area or friction.
    step("unit_cost", cost.unit_cost, entropy_number="plain_entropy"),
)

_ARRANGEMENTS = ["counterflow", "crossflow_cold_mixed", "parallel"]

COST = Model(
    "cost",
    "Cost per joule transferred, from exergy losses and investment, beside the criteria of merit",
    inputs=(v.ARRANGEMENT, NTU_COLD, *_PLANT),
    closed=True,
    built_in=True,
    declared=_RESULTS,
    steps=_STEPS,
    example={
        "arrangement": _ARRANGEMENTS,
        "cold_hot_ratio": [0.2, 0.6, 1.0, 2.0],
        "ntu_cold": {"start": 0.1, "stop": 20, "num": 200},
    },
    design_axis="ntu_cold",
)

COST_OPTIMUM = Model(
    "cost_optimum",
    "The NTU at which a joule of heat costs least, and the exchanger there",
    inputs=(v.ARRANGEMENT, *_PLANT),
    closed=True,
    built_in=True,
    declared=(NTU_OPT, *_RESULTS),
    steps=(
        *_STEPS,
        step(
            "entropy_rate linear_rate gas_hot gas_cold drop_hot drop_cold log_ntu_limit",
            cost_optimum.running_rates,
        ),
        Switch(("arrangement",), lambda label: [step("ntu_opt", cost_optimum.optimum(ARRANGEMENTS[label]))]),
        step("ntu_cold", same, x="ntu_opt"),
    ),
    example={"arrangement": _ARRANGEMENTS, "cold_hot_ratio": {"start": 0.1, "stop": 3, "num": 59}},
)

PRESSURE_LOSS = Model(
    "pressure_loss",
    "A stream's relative pressure drop per unit of its own NTU",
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
    closed=True,
    built_in=True,
    declared=(Variable("loss", "ΔP/P_in per unit of the stream's NTU", "F"),),
    steps=(step("loss", cost.pressure_loss),),
    example={
        "friction_factor": {"start": 0.01, "stop": 0.05, "num": 41},
        "stanton": [1e-4, 2e-4, 5e-4],
        "minor_loss": 1.5,
        "length_ratio": 150,
        "diameter_ratio": 1.25,
        "euler": 200,
    },
)
