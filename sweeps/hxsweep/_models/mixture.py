"""A real fluid matched to its heat source or sink, on the T–h line that CoolProp gives."""

from __future__ import annotations

from dataclasses import replace

from hxkernels._graph import Real, Table
from hxkernels._physics.criteria.entransy import one_where_known
from hxkernels._physics.glide.curve import Curve
from hxkernels._physics.glide.match import Match
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import FRACTION, Variable
from hxsweep._fluids.boiling_tables import curve_table, saturation_table
from hxsweep._fluids.identity import signature_number
from hxsweep._fluids.names import parse
from hxsweep._fluids.spellings import needs_fraction, working_fluid
from hxsweep._models import glide as straight
from hxsweep._models import variables as v

_TRUE_MEAN = replace(v.LMTD, long_name="mean temperature difference along the curve, Q/UA")


@model(
    inputs=(
        Variable("fluid", "pure fluid, named blend, or components joined by &", canonical=working_fluid),
        Variable("mole_fraction", "mole fraction of the first of two fluids", "x", range=FRACTION),
        replace(straight.BUBBLE_POINT, long_name="bubble point, at which the fluid enters"),
        *straight.PARTNER_INPUTS,
        straight.PROCESS,
        replace(straight.DEW_POINT, long_name="dew point, at which a condensing fluid enters"),
        straight.CP_COLD,
    ),
    outputs=(
        Variable("pressure", "pressure of the mixture", "p", "Pa"),
        straight.GLIDE,
        straight.ENTHALPY_RISE,
        straight.ENTROPY_RISE,
        Variable(
            "pinch_position", "fraction of the duty from the mixture's inlet to the pinch", r"q_\mathrm{min}"
        ),
        *(_TRUE_MEAN if each is v.LMTD else each for each in straight.MATCH_OUTPUTS),
        replace(
            v.LMTD,
            name="lmtd_ends",
            long_name="log mean of the end differences",
            symbol=r"\Delta T_\mathrm{ends}",
        ),
        v.IN_RANGE,
    ),
    example={
        "mole_fraction": [0.25, 0.5, 0.75],
        "approach": [2.0, 5.0, 10.0],
        "glide_ratio": {"start": 0.1, "stop": 3, "num": 59},
        "fluid": "R12&R114",
        "t_cold_in": 313.15,
        "t_ambient": 273.15,
    },
)
def mixture(
    fluid: str,
    mole_fraction: Real,
    process: str,
    glide_ratio: Real,
    approach: Real,
    basis: str,
    **given: Real,
) -> dict[str, Real]:
    """The match of a real evaporating or condensing fluid, with the pinch wherever it falls."""
    sign, t_in = straight.inlet(process, given)
    state = (
        fluid,
        process,
        signature_number(str(parse(fluid, ()).at(0.5))),
        t_in,
        *[mole_fraction] * needs_fraction(fluid),
    )
    pressure, glide, enthalpy_rise, entropy_rise, in_range = Table.made_by(saturation_table, *state).row(0, 5)
    curve = Curve(Table.made_by(curve_table, *state)[0], glide, glide_ratio)
    held = curve.known(approach)
    if basis == "pinch":
        pinch, lmtd, area_ratio = held, curve.mean_difference(approach), curve.area_ratio(approach)
    else:
        pinch, lmtd, area_ratio = curve.pinch(approach), held, one_where_known(held)
    overshoot, position = curve.tightest()
    match = Match(sign, t_in, glide, glide_ratio, pinch + overshoot)
    return straight.match_outputs(match, enthalpy_rise, entropy_rise, **given) | {
        "pressure": pressure,
        "glide": glide,
        "enthalpy_rise": enthalpy_rise,
        "entropy_rise": entropy_rise,
        "pinch_position": position,
        "pinch": pinch,
        "lmtd": lmtd,
        "area_ratio": area_ratio,
        "lmtd_ends": curve.lmtd_of_ends(pinch),
        "in_range": in_range,
    }
