"""The table of arrangements, and an exchanger made of several units of one of them."""

from __future__ import annotations

from functools import cache
from typing import Any, Literal, NamedTuple

from hxkernels._compiler.formula import Formula, formula
from hxkernels._compiler.primitives import some, where
from hxkernels._physics import closed_forms
from hxkernels._physics.counterflow import counterflow, in_series
from hxkernels._physics.crossflow import crossflow

Relation = Formula[[float, float], tuple[float, float]]
"""(ε, 1 − ε) of N and C."""


class Arrangement(NamedTuple):
    """One relation, or two where it matters which stream has the smaller capacity rate.

    Formulas pick between the two by `side`, 0 or 1. If `sided_by` is "stream", side 0 means that
    the hot stream is C_min; if "shell", that the shell-side stream is.
    """

    relations: tuple[Relation, ...]
    sided_by: Literal["stream", "shell"] | None = None


ARRANGEMENTS = {
    "counterflow": Arrangement((counterflow,)),
    "parallel": Arrangement((closed_forms.parallel,)),
    "crossflow": Arrangement((crossflow,)),
    "crossflow_approx": Arrangement((closed_forms.crossflow_approx,)),
    "crossflow_cmin_mixed": Arrangement((closed_forms.crossflow_cmin_mixed,)),
    "crossflow_cmax_mixed": Arrangement((closed_forms.crossflow_cmax_mixed,)),
    "crossflow_hot_mixed": Arrangement(
        (closed_forms.crossflow_cmin_mixed, closed_forms.crossflow_cmax_mixed), "stream"
    ),
    "crossflow_cold_mixed": Arrangement(
        (closed_forms.crossflow_cmax_mixed, closed_forms.crossflow_cmin_mixed), "stream"
    ),
    "crossflow_mixed": Arrangement((closed_forms.crossflow_mixed,)),
    "shell_and_tube": Arrangement((closed_forms.shell_and_tube,)),
}


@cache
def one_unit(relations: tuple[Relation, ...]) -> Formula[..., Any]:
    """The formula (ntu, c_ratio, side) → (ε, 1 − ε) of a single unit."""
    first, second = relations[0], relations[-1]

    @formula
    def symmetric(ntu: float, c_ratio: float, side: float) -> tuple[float, float]:
        return first(ntu, c_ratio)

    @formula
    def sided(ntu: float, c_ratio: float, side: float) -> tuple[float, float]:
        effectiveness = shortfall = 0.0
        other = side != 0.0
        if some(~other):
            effectiveness, shortfall = first(ntu, c_ratio)
        if some(other):
            heat, left = second(ntu, c_ratio)
            effectiveness, shortfall = where(other, heat, effectiveness), where(other, left, shortfall)
        return effectiveness, shortfall

    return symmetric if first is second else sided


@cache
def exchanger(relations: tuple[Relation, ...]) -> Formula[..., Any]:
    """The formula (ntu, c_ratio, shells, side) → (ε, 1 − ε) of `shells` units in overall counterflow."""
    unit = one_unit(relations)

    @formula
    def effectiveness(ntu: float, c_ratio: float, shells: float, side: float) -> tuple[float, float]:
        several = shells != 1.0
        heat, left = unit(ntu / shells if some(several) else ntu, c_ratio, side)
        if some(several):
            total_heat, total_left = in_series(heat, left, c_ratio, shells)
            heat, left = where(several, total_heat, heat), where(several, total_left, left)
        return heat, left

    @formula
    def undivided(ntu: float, c_ratio: float, shells: float, side: float) -> tuple[float, float]:
        return counterflow(ntu, c_ratio)  # counterflow units in series are one counterflow unit

    return undivided if relations == (counterflow,) else effectiveness


@formula
def shell_is_larger(min_stream: float, shell_side: float) -> float:
    """`side` for a TEMA shell. Both streams are coded 0 for hot and 1 for cold."""
    return abs(min_stream - shell_side)
