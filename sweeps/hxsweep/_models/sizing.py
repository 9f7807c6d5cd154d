"""The exchanger solved for its size: NTU from the effectiveness."""

from __future__ import annotations

from typing import Any

from hxkernels._old_physics import sizing
from hxkernels._old_physics.arrangements import ARRANGEMENTS
from hxsweep._declaring.model import Model
from hxsweep._declaring.steps import Step, Switch, step
from hxsweep._declaring.variable import Variable
from hxsweep._models import variables as v
from hxsweep._models.old_exchanger import (
    AMBIENT_RATIO,
    CRITERIA,
    CRITERIA_STEPS,
    RATIO_STEPS,
    REVERSIBLE_STEPS,
)

EFFECTIVENESS_MAX = Variable(
    "effectiveness_max", "greatest effectiveness at any NTU", r"\varepsilon_\mathrm{max}", better="more"
)


def _ntu_steps(label: str) -> list[Step]:
    arrangement = ARRANGEMENTS[label]
    solve = sizing.ntu_by_inverse if arrangement.inverses else sizing.ntu_by_root
    return [
        step("effectiveness_max crest_ntu crest_effectiveness", sizing.ceiling(arrangement)),
        step("ntu", solve(arrangement)),
    ]


# ntu and effectiveness_max from effectiveness, shortfall, c_ratio, shells and side.
NTU_STEPS = (Switch(("arrangement",), _ntu_steps),)


def _where_attained(entry: Any) -> Any:
    """The same step or switch on the attained effectiveness, so that an impossible exchanger has no merit."""
    if isinstance(entry, Switch):
        return Switch(entry.on, lambda *labels: [_where_attained(each) for each in entry.steps(*labels)])
    return entry._replace(
        needs=tuple("attained" if need == "effectiveness" else need for need in entry.needs)
    )


SIZING = Model(
    "sizing",
    "The smallest NTU that reaches an effectiveness, and the criteria of that exchanger",
    inputs=(
        v.ARRANGEMENT,
        v.EFFECTIVENESS,
        v.C_RATIO,
        v.T_RATIO,
        v.MIN_STREAM,
        v.SHELLS,
        v.SHELL_SIDE,
        AMBIENT_RATIO,
    ),
    closed=True,
    built_in=True,
    declared=(v.NTU, EFFECTIVENESS_MAX, *CRITERIA),
    steps=(
        step("shortfall", sizing.shortfall),
        *NTU_STEPS,
        step("attained", sizing.attained),
        *RATIO_STEPS,
        *map(_where_attained, (*CRITERIA_STEPS, *REVERSIBLE_STEPS)),
    ),
    example={
        "arrangement": ["counterflow", "crossflow", "shell_and_tube"],
        "c_ratio": {"start": 0.1, "stop": 1, "num": 10},
        "effectiveness": {"start": 0.01, "stop": 0.58, "num": 58},
        "t_ratio": [1.1, 1.5, 2.0],
    },
    design_axis="effectiveness",
)
