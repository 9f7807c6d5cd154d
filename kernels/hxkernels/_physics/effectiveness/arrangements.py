"""The table of arrangements, and an exchanger made of several units of one of them."""

from __future__ import annotations

import inspect
from typing import Literal, NamedTuple

import numpy as np

from hxkernels._graph import Real, tied, where
from hxkernels._physics.effectiveness import air_coolers, closed_forms, tema
from hxkernels._physics.effectiveness.counterflow import Relation, counterflow, in_series
from hxkernels._physics.effectiveness.crossflow import crossflow
from hxkernels._physics.effectiveness.plates import plate
from hxkernels._physics.publishing import public, with_parameters


class Arrangement(NamedTuple):
    """One relation, or two where it matters which stream has the smaller capacity rate.

    `side`, 0 or 1, picks between the two. If `sided_by` is "stream", side 0 means that the hot stream
    is C_min; if "shell", that the shell-side stream is; if "air", that the one outside the tubes is.

    The other fields are shortcuts. Left out, they cost time and nothing else, provided that ε has
    at most one local maximum in N.
    """

    relations: tuple[Relation, ...]
    sided_by: Literal["stream", "shell", "air"] | None = None
    rising: bool = False  # ε never falls as N grows
    tends_to_one: bool = False  # at every C
    one_optimum: bool = False  # the cost of heat has a single minimum in N

    def side(self, min_stream: Real, **streams: Real) -> Real:
        """From `min_stream`, and `shell_side` or `air_side`: each is 0 for hot and 1 for cold."""
        if self.sided_by in (None, "stream"):
            return min_stream if self.sided_by else 0.0
        return abs(min_stream - streams[f"{self.sided_by}_side"])

    def unit(self, ntu: Real, c_ratio: Real, side: Real) -> tuple[Real, Real]:
        """(ε, 1 − ε) of a single unit."""
        first, second = self.relations[0](ntu, c_ratio), self.relations[-1](ntu, c_ratio)
        return where(side == 0, first[0], second[0]), where(side == 0, first[1], second[1])

    def whole(self, ntu: Real, c_ratio: Real, shells: Real, side: Real) -> tuple[Real, Real]:
        """(ε, 1 − ε) of `shells` units in overall counterflow."""
        if self.relations == (counterflow,):  # counterflow units in series are one counterflow unit
            effectiveness, shortfall = counterflow(ntu, c_ratio)
        else:
            one = self.unit(ntu / shells, c_ratio, side)
            several = in_series(*one, c_ratio, shells)
            effectiveness, shortfall = (where(shells == 1, *pair) for pair in zip(one, several, strict=True))
        return tied(effectiveness, shells, side), tied(shortfall, shells, side)

    @property
    def side_parameter(self) -> list[str]:
        """The name that a ufunc gives the side, if there is one."""
        return {None: [], "stream": ["min_stream"]}.get(self.sided_by, [f"{self.sided_by}_is_cmax"])


def _plain(*relations: Relation, sided_by: Literal["stream"] | None = None) -> Arrangement:
    return Arrangement(relations, sided_by, rising=True, one_optimum=True)


def _plates(few: int, many: int, parallel: bool = False, rising: bool = False) -> dict[str, Arrangement]:
    """A pack and its mirror image."""
    return {
        f"plate_{hot}_{cold}{'_parallel' * parallel}": Arrangement(
            plate(hot, cold, parallel), "stream", rising
        )
        for hot, cold in [(few, many), (many, few)]
    }


_CMIN_MIXED, _CMAX_MIXED = closed_forms.crossflow_cmin_mixed, closed_forms.crossflow_cmax_mixed

ARRANGEMENTS = {
    "counterflow": _plain(counterflow)._replace(tends_to_one=True),
    "parallel": _plain(closed_forms.parallel),
    "crossflow": _plain(crossflow)._replace(tends_to_one=True),
    # The fit's curvature is infinite at N = 0, which can give the cost a second minimum there.
    "crossflow_approx": Arrangement((closed_forms.crossflow_approx,), rising=True, tends_to_one=True),
    "crossflow_cmin_mixed": _plain(_CMIN_MIXED),
    "crossflow_cmax_mixed": _plain(_CMAX_MIXED),
    "crossflow_hot_mixed": _plain(_CMIN_MIXED, _CMAX_MIXED, sided_by="stream"),
    "crossflow_cold_mixed": _plain(_CMAX_MIXED, _CMIN_MIXED, sided_by="stream"),
    "crossflow_mixed": Arrangement((closed_forms.crossflow_mixed,), one_optimum=True),
    "shell_and_tube": _plain(closed_forms.shell_and_tube),
    "tema_e1": _plain(counterflow)._replace(sided_by="shell", tends_to_one=True),
    "tema_e2": _plain(closed_forms.shell_and_tube)._replace(sided_by="shell"),
    "tema_e3": Arrangement(tema.sides(tema.e3), "shell", tends_to_one=True),
    "tema_e4": Arrangement(tema.sides(tema.even_passes(4)), "shell"),
    "tema_g1": Arrangement(tema.split_flow(1, 1)[:1], "shell", rising=True, tends_to_one=True),
    "tema_g2": Arrangement(tema.split_flow(1, 2), "shell", rising=True),
    "tema_h1": Arrangement(tema.split_flow(2, 1), "shell", rising=True),
    "tema_h2": Arrangement(tema.split_flow(2, 2), "shell", rising=True),
    "tema_j1": Arrangement(tema.J1, "shell", rising=True),
    "tema_j2": Arrangement(tema.sides(tema.j2), "shell"),
    "tema_j4": Arrangement(tema.sides(tema.j4), "shell"),
    **{f"tema_e{n}": Arrangement(tema.sides(tema.even_passes(n)), "shell") for n in (6, 8, 10, 12)},
    "tema_e3_parallel": Arrangement(tema.sides(tema.e3_parallel), "shell"),
    "tema_g2_parallel": Arrangement(tema.split_flow(1, 2, parallel=True), "shell"),
    "tema_h2_parallel": Arrangement(tema.split_flow(2, 2, parallel=True), "shell"),
    "plate_1_1": _plain(counterflow, sided_by="stream")._replace(tends_to_one=True),
    "plate_1_1_parallel": _plain(closed_forms.parallel, sided_by="stream"),
    "plate_2_2": _plain(counterflow, sided_by="stream")._replace(tends_to_one=True),
    "plate_2_2_parallel": _plain(closed_forms.parallel, sided_by="stream"),
    "plate_2_2_crossed": Arrangement(plate(2, 2, crossed=True)[:1], "stream", rising=True),
    "plate_2_2_parallel_crossed": Arrangement(plate(2, 2, parallel=True, crossed=True)[:1], "stream"),
    **_plates(1, 2, rising=True),
    **_plates(1, 3, rising=True),
    **_plates(1, 3, parallel=True, rising=True),
    **_plates(1, 4, rising=True),
    **_plates(2, 3, rising=True),
    **_plates(2, 3, parallel=True),
    **_plates(2, 4, rising=True),
    **_plates(2, 4, parallel=True),
    "air_1_1": _plain(_CMAX_MIXED, _CMIN_MIXED)._replace(sided_by="air"),
    **{f"air_{rows}_1": Arrangement(air_coolers.one_pass(rows), "air", rising=True) for rows in range(2, 13)},
    **{
        f"air_{rows}_{passes}": Arrangement(air_coolers.several_passes(rows, passes), "air", rising=True)
        for rows, passes in [(2, 2), (3, 3), (4, 4), (5, 5), (4, 2)]
    },
}


def _publish(label: str, flow: Arrangement) -> None:
    def effectiveness(given: dict[str, Real]) -> Real:
        ntu, c_ratio, side, *_ = *given.values(), 0.0
        return flow.unit(np.minimum(ntu, 1e300), c_ratio, side)[0]  # an infinite N gives the limit

    equations = dict.fromkeys(inspect.cleandoc(str(relation.__doc__)) for relation in flow.relations)
    doc = "\n".join([*equations, "", "At C = 0 it is 1 − e^−N, as in every arrangement."])
    example = [1, 0, 0][: 2 + len(flow.side_parameter)], 0.63212
    ufunc = with_parameters(["ntu", "c_ratio", *flow.side_parameter], doc, effectiveness)
    public("effectiveness", example, name=label)(ufunc)


for _label, _flow in ARRANGEMENTS.items():
    _publish(_label, _flow)
