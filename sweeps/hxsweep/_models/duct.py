"""A tube in a cross flow, with constant properties: its entropy generation, and the best Reynolds number."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hxkernels._graph import Real, where
from hxkernels._maths.powers import by_roots
from hxkernels._maths.trust import in_range
from hxkernels._physics.duct.correlations import CORRELATIONS
from hxkernels._physics.duct.optimum import best_reynolds
from hxkernels._physics.duct.tube import Tube, closed_form
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import NON_NEGATIVE, POSITIVE, Range, Variable
from hxsweep._models import variables as v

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
SOUND_SPEEDS = tuple(
    Variable(
        f"sound_speed_{side}", f"speed of sound {side}side, for in_range", "", "m/s", POSITIVE, optional=True
    )
    for side in ("in", "out")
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
    v.IN_RANGE,
)


def inlet_temperature(inputs: dict[str, Real]) -> Real:
    return inputs["t_ambient"] * (1 + inputs["temperature_number"])


def tube_of(inputs: dict[str, Real]) -> Tube:
    return Tube.of(inputs["correlation"], inputs)


def with_augmentation(solve: Callable[[Tube], dict[str, Real]], tube: Tube) -> dict[str, Real]:
    results = solve(tube)
    results["augmentation_number"] = results.pop("total") / solve(tube.plain)["total"]
    return results


def constant_in_range(tube: Tube, reynolds: Real) -> Real:
    drop = tube.pressure_drop(reynolds, by_roots(tube.transfer, reynolds).friction_factor)
    return in_range(*tube.doubts(reynolds, tube.inside, drop))


def _at(tube: Tube, reynolds: Real) -> dict[str, Real]:
    results = with_augmentation(lambda tube: closed_form(tube, reynolds), tube)
    return results | {"in_range": constant_in_range(tube, reynolds)}


@model(
    inputs=(REYNOLDS, *INPUTS, *SOUND_SPEEDS),
    outputs=OUTPUTS,
    example={
        "reynolds_ratio": [0.2, 0.5, 1.0, 2.0, 4.0],
        "reynolds": {"start": 1e3, "stop": 1e6, "num": 301, "scale": "log"},
    },
    design_axis="reynolds",
)
def duct(reynolds: Real, **inputs: Real) -> dict[str, Real]:
    """Entropy generation by heat transfer, friction and drag of a tube in a cross flow."""
    return _at(tube_of(inputs), reynolds)


@model(
    inputs=(
        *INPUTS,
        Variable("reynolds_min", "lowest Reynolds number searched", range=_SEARCHABLE, default=1e3),
        Variable("reynolds_max", "highest Reynolds number searched", range=_SEARCHABLE, default=1e6),
        *SOUND_SPEEDS,
    ),
    outputs=(
        Variable("reynolds_opt", "Reynolds number of least entropy", r"\mathrm{Re}_\mathrm{opt}"),
        *OUTPUTS,
    ),
    example={"reynolds_ratio": {"start": 0.2, "stop": 4, "num": 39}},
)
def duct_optimum(reynolds_min: Real, reynolds_max: Real, **inputs: Real) -> dict[str, Real]:
    """The Reynolds number at which a tube in a cross flow generates the least entropy."""
    tube = tube_of(inputs)
    best = best_reynolds(tube, reynolds_min, reynolds_max)
    results = {name: where(np.isnan(best), best, each) for name, each in _at(tube, best).items()}
    return results | {"reynolds_opt": best}
