"""The table of arrangements, and an exchanger made of several units of one of them."""

from __future__ import annotations

from functools import cache
from typing import Any, Literal, NamedTuple

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.primitives import some, where
from hxkernels._old_physics import closed_forms, inverses, tema
from hxkernels._old_physics.counterflow import counterflow, counterflow_ntu, in_series
from hxkernels._old_physics.crossflow import crossflow

Relation = Formula[[float, float], tuple[float, float]]
"""(ε, 1 − ε) of N and C."""

Inverse = Formula[[float, float, float], float]
"""N of ε, 1 − ε and C; infinite where no N reaches ε."""


class Arrangement(NamedTuple):
    """One relation, or two where it matters which stream has the smaller capacity rate.

    Formulas pick between the two by `side`, 0 or 1. If `sided_by` is "stream", side 0 means that
    the hot stream is C_min; if "shell", that the shell-side stream is.

    The other fields are shortcuts. Left out, they cost time and nothing else, provided that ε has
    at most one local maximum in N.
    """

    relations: tuple[Relation, ...]
    sided_by: Literal["stream", "shell"] | None = None
    inverses: tuple[Inverse, ...] = ()  # one for each relation
    rising: bool = False  # ε never falls as N grows
    tends_to_one: bool = False  # at every C
    one_optimum: bool = False  # the cost of heat has a single minimum in N


def _invertible(*pairs: tuple[Relation, Inverse], sided_by: Literal["stream"] | None = None) -> Arrangement:
    relations, inverse_relations = zip(*pairs, strict=True)
    return Arrangement(relations, sided_by, inverse_relations, rising=True, one_optimum=True)


_CMIN_MIXED = closed_forms.crossflow_cmin_mixed, inverses.crossflow_cmin_mixed
_CMAX_MIXED = closed_forms.crossflow_cmax_mixed, inverses.crossflow_cmax_mixed
_COUNTERFLOW = _invertible((counterflow, counterflow_ntu))._replace(tends_to_one=True)
_SHELL_AND_TUBE = _invertible((closed_forms.shell_and_tube, inverses.shell_and_tube))

ARRANGEMENTS = {
    "counterflow": _COUNTERFLOW,
    "parallel": _invertible((closed_forms.parallel, inverses.parallel)),
    "crossflow": Arrangement((crossflow,), rising=True, tends_to_one=True, one_optimum=True),
    # The fit's curvature is infinite at N = 0, which can give the cost a second minimum there.
    "crossflow_approx": Arrangement(
        (closed_forms.crossflow_approx,), None, (inverses.crossflow_approx,), rising=True, tends_to_one=True
    ),
    "crossflow_cmin_mixed": _invertible(_CMIN_MIXED),
    "crossflow_cmax_mixed": _invertible(_CMAX_MIXED),
    "crossflow_hot_mixed": _invertible(_CMIN_MIXED, _CMAX_MIXED, sided_by="stream"),
    "crossflow_cold_mixed": _invertible(_CMAX_MIXED, _CMIN_MIXED, sided_by="stream"),
    "crossflow_mixed": Arrangement((closed_forms.crossflow_mixed,), one_optimum=True),
    "shell_and_tube": _SHELL_AND_TUBE,
    "tema_e1": _COUNTERFLOW._replace(sided_by="shell"),
    "tema_e2": _SHELL_AND_TUBE._replace(sided_by="shell"),
    "tema_e3": Arrangement(tema.sides(tema.e3), "shell"),
    "tema_e4": Arrangement(tema.sides(tema.e4), "shell"),
    "tema_g1": Arrangement((tema.g1,), "shell", rising=True),
    "tema_g2": Arrangement(tema.sides(tema.g2), "shell", rising=True),
    "tema_h1": Arrangement(tema.sides(tema.h1), "shell", rising=True),
    "tema_h2": Arrangement(tema.sides(tema.h2), "shell", rising=True),
    "tema_j1": Arrangement(tema.sides(tema.j1), "shell", rising=True),
    "tema_j2": Arrangement(tema.sides(tema.j2), "shell"),
    "tema_j4": Arrangement(tema.sides(tema.j4), "shell"),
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
