"""A real fluid matched to its heat source, on the T–h line that CoolProp gives."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from hxkernels._old_maths.arithmetic import one
from hxkernels._old_physics import boiling_curve, terminals
from hxsweep._declaring.model import Model
from hxsweep._declaring.steps import Step, Switch, Table, step
from hxsweep._declaring.variable import FRACTION, Variable
from hxsweep._fluids.blends import canonical_fluid
from hxsweep._fluids.boiling_tables import curve_table, saturation_table
from hxsweep._models import variables as v
from hxsweep._models.glide import (
    ENTHALPY_RISE,
    ENTROPY_RISE,
    MATCH_OUTPUTS,
    MATCH_STEPS,
    SOURCE_INPUTS,
    TEMPERATURE_GLIDE,
)

_TRUE_MEAN = replace(v.LMTD, long_name="mean temperature difference along the curve, Q/UA")


def _tables(fluid: str) -> list[Table]:
    state = ("t_cold_in", "mole_fraction") if "&" in fluid else ("t_cold_in",)
    return [
        Table(("saturation",), partial(saturation_table, fluid), state),
        Table(("curve",), partial(curve_table, fluid), state),
    ]


def _held(basis: str) -> list[Step]:
    if basis == "lmtd":
        return [
            step("pinch", boiling_curve.pinch_at_mean),
            step("lmtd", boiling_curve.held_on_curve),
            step("area_ratio", one, x="lmtd"),
        ]
    return [
        step("pinch", boiling_curve.held_on_curve),
        step("lmtd", boiling_curve.mean_difference),
        step("matched_overshoot matched_position", boiling_curve.tightest_point, glide_ratio=1.0),
        step("matched_lmtd", boiling_curve.mean_difference, glide_ratio=1.0, overshoot="matched_overshoot"),
        step("area_ratio", boiling_curve.area_ratio),
    ]


MIXTURE = Model(
    "mixture",
    "The match of a real evaporating fluid to its source, with the pinch wherever it falls",
    inputs=(
        Variable("fluid", "pure fluid, named blend, or two fluids joined by &", canonical=canonical_fluid),
        Variable("mole_fraction", "mole fraction of the first of two fluids", "x", range=FRACTION),
        replace(v.T_COLD_IN, long_name="bubble point, at which the fluid enters"),
        *SOURCE_INPUTS,
    ),
    closed=True,
    built_in=True,
    declared=(
        Variable("pressure", "evaporating pressure", "p", "Pa"),
        TEMPERATURE_GLIDE,
        ENTHALPY_RISE,
        ENTROPY_RISE,
        Variable(
            "pinch_position", "fraction of the duty between the cold inlet and the pinch", r"q_\mathrm{min}"
        ),
        *(_TRUE_MEAN if each is v.LMTD else each for each in MATCH_OUTPUTS),
        replace(
            v.LMTD,
            name="lmtd_ends",
            long_name="log mean of the end differences",
            symbol=r"\Delta T_\mathrm{ends}",
        ),
    ),
    steps=(
        Switch(("fluid",), _tables),
        step("pressure glide enthalpy_rise entropy_rise", boiling_curve.read_saturation),
        step("overshoot pinch_position", boiling_curve.tightest_point),
        Switch(("basis",), _held),
        step("narrow_end wide_end", boiling_curve.end_differences),
        step("lmtd_ends", terminals.lmtd),
        *MATCH_STEPS,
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
