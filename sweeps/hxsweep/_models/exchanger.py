"""The dimensionless exchanger, and the criteria of merit that other models share with it."""

from __future__ import annotations

from hxkernels._graph import Real
from hxkernels._maths.trust import in_range
from hxkernels._physics.criteria import criteria
from hxkernels._physics.criteria.entransy import one_where_known
from hxkernels._physics.effectiveness import ARRANGEMENTS
from hxkernels._physics.effectiveness.closed_forms import parallel
from hxkernels._physics.effectiveness.counterflow import counterflow
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import POSITIVE, Variable
from hxsweep._models import variables as v

AMBIENT_RATIO = Variable(
    "ambient_ratio",
    "ambient over cold inlet temperature",
    r"T_0/T_\mathrm{c,in}",
    range=POSITIVE,
    default=1.0,
)

CRITERIA = (
    v.EFFECTIVENESS,
    v.RESISTANCE,
    Variable("conductance", "entransy conductance", r"N_\mathrm{ex}", better="more"),
    Variable("resistance_factor", "arithmetic over true mean temperature difference", "f", better="less"),
    Variable("efficiency", "heat exchanger efficiency", r"\eta", better="more"),
    Variable("lmtd_factor", "LMTD correction factor", "F", better="more"),
    Variable("entransy_number", "entransy dissipation number", "G^*", better="less"),
    v.ENTROPY_NUMBER,
    Variable("entropy_per_heat", "entropy generation per unit of heat", r"N_\mathrm{s,Q}", better="less"),
    v.EXERGY_EFFICIENCY,
    v.RESISTANCE_CMAX,
)


def arrangement_in_range(arrangement: str, ntu: Real, c_ratio: Real, effectiveness: Real) -> Real:
    """A fit can leave what any real exchanger does."""
    if arrangement != "crossflow_approx":
        return in_range()
    below = effectiveness < parallel(ntu, c_ratio)[0] * (1 - 1e-12)
    above = effectiveness > counterflow(ntu, c_ratio)[0] * (1 + 1e-12)
    return in_range(
        (below, "the fit crossflow_approx falls below parallel flow; crossflow is exact"),
        (above, "the fit crossflow_approx rises above counterflow; crossflow is exact"),
    )


def merits(
    arrangement: str,
    effectiveness: Real,
    shortfall: Real,
    ntu: Real,
    c_ratio: Real,
    t_excess: Real,
    min_stream: Real,
    ambient_excess: Real,
) -> dict[str, Real]:
    """The outputs in CRITERIA, and `in_range`."""
    results = criteria(effectiveness, shortfall, ntu, c_ratio, t_excess, min_stream, ambient_excess)
    if ARRANGEMENTS[arrangement].relations == (counterflow,):
        results["lmtd_factor"] = one_where_known(effectiveness)  # also where 1 − ε underflows
    return results | {"in_range": arrangement_in_range(arrangement, ntu, c_ratio, effectiveness)}


@model(
    inputs=(v.ARRANGEMENT, v.NTU, v.C_RATIO, v.T_RATIO, v.MIN_STREAM, v.SHELLS, *v.SIDES, AMBIENT_RATIO),
    outputs=(*CRITERIA, v.IN_RANGE),
    example={
        "arrangement": ["counterflow", "crossflow", "parallel"],
        "c_ratio": {"start": 0, "stop": 1, "num": 21},
        "ntu": {"start": 0.01, "stop": 100, "num": 201, "scale": "log"},
        "t_ratio": [1.1, 1.5, 2.0],
    },
    design_axis="ntu",
)
def exchanger(
    arrangement: str,
    ntu: Real,
    c_ratio: Real,
    t_ratio: Real,
    min_stream: Real,
    shells: Real,
    ambient_ratio: Real,
    **streams: Real,
) -> dict[str, Real]:
    """Effectiveness, entransy, entropy and exergy criteria from NTU and the capacity rate ratio."""
    flow = ARRANGEMENTS[arrangement]
    effectiveness, shortfall = flow.whole(ntu, c_ratio, shells, flow.side(min_stream, **streams))
    return merits(
        arrangement, effectiveness, shortfall, ntu, c_ratio, t_ratio - 1, min_stream, ambient_ratio - 1
    )
