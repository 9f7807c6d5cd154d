"""The exchanger solved for its size: NTU from the effectiveness."""

from __future__ import annotations

from hxkernels._graph import Real
from hxkernels._physics.effectiveness import ARRANGEMENTS
from hxkernels._physics.ntu.sizing import maximum, smallest_ntu
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import Variable
from hxsweep._models import variables as v
from hxsweep._models.exchanger import AMBIENT_RATIO, CRITERIA, merits

EFFECTIVENESS_MAX = Variable(
    "effectiveness_max", "greatest effectiveness at any NTU", r"\varepsilon_\mathrm{max}", better="more"
)


@model(
    inputs=(
        v.ARRANGEMENT,
        v.EFFECTIVENESS,
        v.C_RATIO,
        v.T_RATIO,
        v.MIN_STREAM,
        v.SHELLS,
        *v.SIDES,
        AMBIENT_RATIO,
    ),
    outputs=(v.NTU, EFFECTIVENESS_MAX, *CRITERIA, v.IN_RANGE),
    example={
        "arrangement": ["counterflow", "crossflow", "shell_and_tube"],
        "c_ratio": {"start": 0.1, "stop": 1, "num": 10},
        "effectiveness": {"start": 0.01, "stop": 0.58, "num": 58},
        "t_ratio": [1.1, 1.5, 2.0],
    },
    design_axis="effectiveness",
)
def sizing(
    arrangement: str,
    effectiveness: Real,
    c_ratio: Real,
    t_ratio: Real,
    min_stream: Real,
    shells: Real,
    ambient_ratio: Real,
    **streams: Real,
) -> dict[str, Real]:
    """The smallest NTU that reaches an effectiveness, and the criteria of that exchanger."""
    flow, shortfall = ARRANGEMENTS[arrangement], 1 - effectiveness
    side = flow.side(min_stream, **streams)
    ntu = smallest_ntu(flow, effectiveness, shortfall, c_ratio, shells, side)
    most = maximum(flow, c_ratio, shells, side)
    attained = most.attained(effectiveness)  # an impossible exchanger has no merit
    results = merits(
        arrangement, attained, shortfall, ntu, c_ratio, t_ratio - 1, min_stream, ambient_ratio - 1
    )
    return results | {"ntu": ntu, "effectiveness_max": most.effectiveness, "effectiveness": effectiveness}
