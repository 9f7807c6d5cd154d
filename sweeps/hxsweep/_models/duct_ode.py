"""The duct integrated along its length, for profiles and for properties that follow the temperature."""

from __future__ import annotations

from functools import partial

from hxkernels._old_maths.arithmetic import product
from hxkernels._old_physics import duct_entropy, duct_ode, fluid_properties
from hxsweep._declaring.model import Model
from hxsweep._declaring.steps import Step, Switch, Table, step
from hxsweep._declaring.variable import FRACTION, POSITIVE, Variable
from hxsweep._fluids.fluid_table import CONSTANT, fluid_name, fluid_table
from hxsweep._models import duct

_MEANS = "mean_passed mean_stanton mean_flux mean_heat mean_gradient mean_friction"
_PROPERTIES = ("density", "cp", "viscosity", "conductivity")


def _shared_steps(correlation: str, integration: Step) -> list[Step]:
    return [
        *duct.film_steps(correlation),
        step("inlet_stanton", duct_entropy.stanton),
        step("length", product, a="length_ratio", b="position"),
        integration,
        step(
            "entropy_heat entropy_friction entropy_drag entropy_number bejan entropy_rate "
            "stanton t_out t_drop mean_friction_factor",
            duct_ode.balance,
        ),
        step("duty", product, a="capacity_rate", b="t_drop"),
        step(
            "pressure_drop",
            duct_entropy.pressure_drop,
            friction_factor="mean_friction_factor",
            length_ratio="length",
        ),
    ]


def _steps(fluid: str, correlation: str) -> list[Step | Table]:
    in_range = duct_entropy.range_check(duct.CORRELATIONS[correlation])
    if fluid == CONSTANT:
        steps = _shared_steps(correlation, step(_MEANS, duct_ode.constant_fluid))
        return [*duct.with_augmentation(steps), step("in_range", in_range)]

    steps = [
        step("t_in", duct_ode.inlet_temperature),
        step(" ".join(f"inlet_{name}" for name in _PROPERTIES), fluid_properties.state, temperature="t_in"),
        *_shared_steps(correlation, step(_MEANS, duct_ode.real_fluid(duct.CORRELATIONS[correlation]))),
        step(" ".join(_PROPERTIES), fluid_properties.state, temperature="t_out"),
        step("last_reynolds last_prandtl", duct_ode.local_groups),
        step("first_in_range", in_range),
        step("last_in_range", in_range, reynolds="last_reynolds", prandtl_in="last_prandtl"),
        step("in_range", product, a="first_in_range", b="last_in_range"),
    ]
    steps = duct.renamed(steps, {f"{name}_in": f"inlet_{name}" for name in _PROPERTIES})
    return [
        Table(("fluid_table",), partial(fluid_table, fluid), ("pressure",)),
        *duct.with_augmentation(steps),
    ]


DUCT_ODE = Model(
    "duct_ode",
    "A tube in a cross flow integrated along its length, with profiles and real fluids",
    inputs=(
        duct.REYNOLDS,
        *duct.INPUTS,
        Variable(
            "fluid", "fluid inside: constant, or a CoolProp name", canonical=fluid_name, default=CONSTANT
        ),
        Variable(
            "pressure", "pressure at which the fluid's properties are taken", "p", "Pa", POSITIVE
        ).defaults_to(101325.0),
        Variable("position", "fraction of the length", "z/L", range=FRACTION, default=1.0),
    ),
    closed=True,
    built_in=True,
    declared=duct.OUTPUTS,
    steps=(Switch(("fluid", "correlation"), _steps),),
    example={
        "reynolds": [5e3, 2e4, 1e5],
        "position": {"start": 0, "stop": 1, "num": 51},
        "reynolds_ratio": 1.0,
    },
    design_axis="reynolds",
)
