"""A tube in a cross flow, with constant properties: its entropy generation, and the best Reynolds number."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from hxkernels._old_maths.arithmetic import product, quotient
from hxkernels._old_physics import duct_entropy
from hxkernels._old_physics.duct_correlations import DITTUS_BOELTER, GNIELINSKI, unit_weight
from hxkernels._old_physics.duct_optimum import optimum
from hxsweep._declaring.model import Model
from hxsweep._declaring.steps import Step, Switch, step
from hxsweep._declaring.variable import NON_NEGATIVE, POSITIVE, Range, Variable
from hxsweep._models import variables as v

CORRELATIONS = {"dittus_boelter": DITTUS_BOELTER, "gnielinski": GNIELINSKI}
_SEARCHABLE = Range(0, 1e12, open_low=True)  # far beyond this, rounding swamps the slope of St


def _fluid(side: str, density: float, cp: float, viscosity: float, conductivity: float) -> list[Variable]:
    mark = rf"\mathrm{{{side[0]}}}"
    rows = [
        ("density", "density", rf"\rho_{mark}", "kg/m^3", density),
        ("cp", "specific heat", f"c_{{p,{mark}}}", "J/(kg*K)", cp),
        ("viscosity", "dynamic viscosity", rf"\mu_{mark}", "Pa*s", viscosity),
        ("conductivity", "thermal conductivity", f"k_{mark}", "W/(m*K)", conductivity),
    ]
    return [
        Variable(f"{name}_{side}", f"{words} {side}side", symbol, unit, POSITIVE).defaults_to(value, True)
        for name, words, symbol, unit, value in rows
    ]


REYNOLDS = Variable("reynolds", "Reynolds number inside", r"\mathrm{Re}", range=POSITIVE)
GAINS = tuple(
    Variable(name, f"factor on {what}", range=POSITIVE, default=1.0)
    for name, what in {
        "nusselt_gain_in": "the Nusselt number inside",
        "friction_gain": "the friction factor",
        "nusselt_gain_out": "the Nusselt number outside",
        "drag_gain": "the drag coefficient",
    }.items()
)
INPUTS = (
    Variable("reynolds_ratio", "Reynolds number outside over inside", "a", range=NON_NEGATIVE),
    Variable("length_ratio", "length over inner diameter", "N_L", range=NON_NEGATIVE, default=2 / 0.027),
    Variable(
        "temperature_number",
        "inlet less ambient temperature, over ambient",
        "N_T",
        range=Range(-1, open_low=True),
        default=280 / 293,
    ),
    Variable(
        "correlation",
        "correlations inside",
        labels=tuple(CORRELATIONS),
        default="dittus_boelter",
        assumed=True,
    ),
    v.temperature("t_ambient", "temperature of the cross flow", r"T_\infty").defaults_to(293.0),
    Variable("d_inner", "inner diameter", r"d_\mathrm{i}", "m", POSITIVE, default=0.027),
    Variable("d_outer", "outer diameter", r"d_\mathrm{o}", "m", POSITIVE, default=0.032),
    *_fluid("in", 0.61581, 1045.08, 2.98052e-5, 0.044409),
    *_fluid("out", 1.20519, 1006.14, 1.81984e-5, 0.025863),
    *GAINS,
)
OUTPUTS = (
    Variable("entropy_heat", "entropy generation number of heat transfer", r"N_{\mathrm{s},\Delta T}"),
    Variable("entropy_friction", "entropy generation number of friction inside", r"N_\mathrm{s,f}"),
    Variable("entropy_drag", "entropy generation number of drag outside", r"N_\mathrm{s,D}"),
    v.ENTROPY_NUMBER,
    Variable("bejan", "Bejan number, heat transfer's share of the entropy", r"\mathrm{Be}"),
    Variable("augmentation_number", "entropy over that of the plain tube", r"N_\mathrm{s,a}", better="less"),
    Variable("stanton", "overall Stanton number", r"\mathrm{St}"),
    v.temperature("t_out", "outlet temperature", r"T_\mathrm{out}"),
    Variable("duty", "heat given by the fluid inside; negative if it is heated", "Q", "W"),
    Variable("pressure_drop", "pressure drop inside", r"\Delta p", "Pa"),
    Variable("in_range", "whether the correlations are inside their published ranges", dtype="bool"),
)


def renamed(steps: Iterable[Step], names: Mapping[str, str | float]) -> list[Step]:
    """The same steps, reading other values in place of some."""
    return [each._replace(needs=tuple(names.get(str(need), need) for need in each.needs)) for each in steps]


def with_augmentation(steps: list[Step]) -> list[Step]:
    """`steps`, a copy of those that feel a gain with every gain 1, and the ratio of their `entropy_rate`."""
    names: dict[str, str | float] = {gain.name: 1.0 for gain in GAINS}
    plain = []
    for each in steps:
        if names.keys() & set(each.needs):
            plain.append(each._replace(gives=tuple(f"plain_{name}" for name in each.gives)))
            names |= zip(each.gives, plain[-1].gives, strict=True)
    ratio = step("augmentation_number", quotient, a="entropy_rate", b="plain_entropy_rate")
    return [*steps, *renamed(plain, names), ratio]


def _groups(gives: str, side: str) -> Step:
    properties = {name: f"{name}_{side}" for name in ("cp", "viscosity", "conductivity")}
    return step(gives, duct_entropy.prandtl_groups, **properties)


def _inside_weight(label: str) -> list[Step]:
    weight = CORRELATIONS[label].weight
    if weight is unit_weight:
        return [step("inside_weight", quotient, a=1.0, b="nusselt_gain_in")]
    # Only the sign of N_T matters, so both branches are worked out ahead of any axis.
    return [
        step("bare_cooled", weight, prandtl="prandtl_in", temperature_number=1.0),
        step("bare_heated", weight, prandtl="prandtl_in", temperature_number=-1.0),
        step("cooled", quotient, a="bare_cooled", b="nusselt_gain_in"),
        step("heated", quotient, a="bare_heated", b="nusselt_gain_in"),
        step("inside_weight", duct_entropy.by_direction),
    ]


def film_steps(label: str) -> list[Step]:
    """From the inputs to St, f and the drag, each step on as few axes as it can be."""
    return [
        _groups("prandtl_in prandtl_23 factor_in", "in"),
        _groups("prandtl_out prandtl_23_out crossflow_factor", "out"),
        step("outside_scale", duct_entropy.outside_scale),
        step("friction_scale", duct_entropy.friction_scale),
        step("drag_scale", duct_entropy.drag_scale),
        *_inside_weight(label),
        step("inside_lag friction_factor friction_rate", duct_entropy.inside(CORRELATIONS[label])),
        step("outside_lag drag_rate", duct_entropy.outside),
        step("reynolds_out", product, a="reynolds", b="reynolds_ratio"),
        step("capacity_rate", duct_entropy.capacity_rate),
    ]


def _duct_steps(label: str) -> list[Step]:
    return with_augmentation(
        [
            *film_steps(label),
            step("stanton", duct_entropy.stanton),
            step("inlet_inverse", duct_entropy.inlet_inverse),
            step(
                "entropy_heat entropy_friction entropy_drag entropy_number bejan entropy_rate",
                duct_entropy.balance,
            ),
            step("t_out t_drop", duct_entropy.outlet),
            step("duty", product, a="capacity_rate", b="t_drop"),
            step("pressure_drop", duct_entropy.pressure_drop),
            step("in_range", duct_entropy.range_check(CORRELATIONS[label])),
        ]
    )


def _optimum_steps(label: str) -> list[Step]:
    search = step("reynolds_opt", optimum(CORRELATIONS[label]))
    return [search, *renamed(_duct_steps(label), {"reynolds": "reynolds_opt"})]


DUCT = Model(
    "duct",
    "Entropy generation by heat transfer, friction and drag of a tube in a cross flow",
    inputs=(REYNOLDS, *INPUTS),
    closed=True,
    built_in=True,
    declared=OUTPUTS,
    steps=(Switch(("correlation",), _duct_steps),),
    example={
        "reynolds_ratio": [0.2, 0.5, 1.0, 2.0, 4.0],
        "reynolds": {"start": 1e3, "stop": 1e6, "num": 301, "scale": "log"},
    },
    design_axis="reynolds",
)

DUCT_OPTIMUM = Model(
    "duct_optimum",
    "The Reynolds number at which a tube in a cross flow generates the least entropy",
    inputs=(
        *INPUTS,
        Variable("reynolds_min", "lowest Reynolds number searched", range=_SEARCHABLE, default=1e3),
        Variable("reynolds_max", "highest Reynolds number searched", range=_SEARCHABLE, default=1e6),
    ),
    closed=True,
    built_in=True,
    declared=(
        Variable("reynolds_opt", "Reynolds number of least entropy", r"\mathrm{Re}_\mathrm{opt}"),
        *OUTPUTS,
    ),
    steps=(Switch(("correlation",), _optimum_steps),),
    example={"reynolds_ratio": {"start": 0.2, "stop": 4, "num": 39}},
)
