"""The duct integrated along its length, for profiles and for properties that follow the temperature."""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, Table, tied, where
from hxkernels._maths.trust import in_range
from hxkernels._physics.duct.balances import along
from hxkernels._physics.duct.isobar import Isobar
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import FRACTION, POSITIVE, Variable
from hxsweep._fluids.duct_tables import duct_table
from hxsweep._fluids.identity import signature_number
from hxsweep._fluids.spellings import CONSTANT, duct_fluid
from hxsweep._models import duct


@model(
    inputs=(
        duct.REYNOLDS,
        *duct.INPUTS,
        Variable(
            "fluid", "fluid inside: constant, or a CoolProp name", canonical=duct_fluid, default=CONSTANT
        ),
        Variable(
            "pressure", "pressure at which the fluid's properties are taken", "p", "Pa", POSITIVE
        ).defaults_to(101325.0),
        Variable("position", "fraction of the length", "z/L", range=FRACTION, default=1.0),
        *duct.SOUND_SPEEDS,
    ),
    outputs=duct.OUTPUTS,
    example={
        "reynolds": [5e3, 2e4, 1e5],
        "position": {"start": 0, "stop": 1, "num": 51},
        "reynolds_ratio": 1.0,
    },
    design_axis="reynolds",
)
def duct_ode(reynolds: Real, fluid: str, pressure: Real, position: Real, **inputs: Real) -> dict[str, Real]:
    """A tube in a cross flow integrated along its length, with profiles and real fluids."""
    tube, isobar = duct.tube_of(inputs | {"length_ratio": inputs["length_ratio"] * position}), None
    if fluid != CONSTANT:
        t_in = duct.inlet_temperature(inputs)
        isobar = Isobar.around(Table.made_by(duct_table, fluid, signature_number(fluid), pressure), t_in)
        tube = tube._replace(inside=isobar.entering(t_in))
    results = duct.with_augmentation(lambda tube: along(tube, reynolds, isobar), tube)
    results = {name: tied(each, results["entropy_number"]) for name, each in results.items()}
    if not isobar:  # the flag then needs no integration
        return results | {"in_range": duct.constant_in_range(tube, reynolds)}

    drop, t_out = results["pressure_drop"], results["t_out"]
    verdict = in_range(
        *tube.doubts(reynolds, tube.inside, drop),
        *tube.doubts(reynolds, isobar.at(t_out).fluid(), drop),
        (drop >= pressure, "the pressure drop is more than the pressure"),
    )
    return results | {"in_range": where(np.isnan(t_out), t_out, verdict)}
