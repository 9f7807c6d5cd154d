"""The dimensionless exchanger, and the criteria of merit that other models borrow from it."""

from __future__ import annotations

from hxkernels._dialect.formula import Formula
from hxkernels._old_maths.arithmetic import one, same
from hxkernels._old_physics import arrangements, counterflow, entransy, entropy, reversible
from hxkernels._old_physics.arrangements import ARRANGEMENTS
from hxsweep._declaring.steps import Step, Switch, step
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


def _side(label: str) -> Step:
    """Which of an arrangement's relations applies. Only a sided one depends on the streams."""
    sided_by = ARRANGEMENTS[label].sided_by
    if sided_by == "shell":
        return step("side", arrangements.shell_is_larger)
    return step("side", same, x="min_stream" if sided_by else 0.0)


def lmtd_factor_step(label: str, formula: Formula[..., float] = counterflow.lmtd_factor) -> Step:
    if ARRANGEMENTS[label].relations == (counterflow.counterflow,):
        return step("lmtd_factor", one, x="effectiveness")  # also where 1 − ε underflows
    return step("lmtd_factor", formula)


EFFECTIVENESS_STEP = Switch(
    ("arrangement",),
    lambda label: [step("effectiveness shortfall", arrangements.exchanger(ARRANGEMENTS[label].relations))],
)

# From effectiveness, shortfall, ntu, c_ratio, min_stream, t_excess and ambient_excess.
CRITERIA_STEPS = (
    Switch(("arrangement",), lambda label: [_side(label), lmtd_factor_step(label)]),
    step("entransy_number", entransy.entransy_number),
    step("resistance", entransy.resistance),
    step("conductance", entransy.conductance),
    step("resistance_factor", entransy.resistance_factor),
    step("efficiency", entransy.efficiency),
    step("resistance_cmax", entransy.resistance_cmax),
    step("hot_share cold_share hot_weight cold_weight", entropy.shares),
    step("t_inverse t_drop", entropy.inlet_ratios),
    step("entropy_number hot_lag cold_lag", entropy.entropy_balance),
    step("entropy_per_heat", entropy.entropy_per_heat),
    step("exergy_efficiency", entropy.exergy_efficiency),
)

# To follow CRITERIA_STEPS in a model where 1 − ε and 1 − C can both be far below 1e-4.
REVERSIBLE_STEPS = (
    step("plain_entropy hot_lag cold_lag", entropy.entropy_balance),
    step("entropy_number", reversible.refined_entropy),
)

RATIO_STEPS = (
    step("t_excess", entropy.above_one, ratio="t_ratio"),
    step("ambient_excess", entropy.above_one, ratio="ambient_ratio"),
)
