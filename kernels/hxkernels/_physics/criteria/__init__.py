"""Criteria of merit from the effectiveness, for any arrangement. `min_stream` is 0 for hot, 1 for cold."""

from __future__ import annotations

import inspect

from hxkernels._graph import Real, variable
from hxkernels._physics.criteria.entransy import entransy_criteria, lmtd_factor
from hxkernels._physics.criteria.entropy import entropy_criteria
from hxkernels._physics.publishing import public


def criteria(
    effectiveness: Real,
    shortfall: Real,
    ntu: Real,
    c_ratio: Real,
    t_excess: Real,
    min_stream: Real,
    ambient_excess: Real,
) -> dict[str, Real]:
    """Every criterion. The excesses are T_hot,in/T_cold,in − 1 and T_0/T_cold,in − 1."""
    return {
        "effectiveness": effectiveness,
        "lmtd_factor": lmtd_factor(effectiveness, shortfall, ntu, c_ratio),
        **entransy_criteria(effectiveness, shortfall, ntu, c_ratio),
        **entropy_criteria(effectiveness, shortfall, c_ratio, t_excess, min_stream, ambient_excess),
    }


def _from_effectiveness(
    effectiveness: Real, ntu: Real, c_ratio: Real, t_ratio: Real, min_stream: Real, ambient_ratio: Real
) -> dict[str, Real]:
    return criteria(
        effectiveness, 1 - effectiveness, ntu, c_ratio, t_ratio - 1, min_stream, ambient_ratio - 1
    )


def _publish(name: str, doc: str) -> None:
    """A ufunc of just those arguments that the criterion depends on."""
    signature = inspect.signature(_from_effectiveness)
    needed = [each for each in signature.parameters.values() if each.name in _GRAPH[name].node.inputs]

    def criterion(*values: Real) -> Real:
        given = dict(zip((each.name for each in needed), values, strict=True))
        return _from_effectiveness(**_INPUTS | given)[name]

    vars(criterion)["__signature__"], criterion.__doc__ = inspect.Signature(needed), doc
    public("criteria", name)(criterion)


_INPUTS = {name: variable(name) for name in inspect.signature(_from_effectiveness).parameters}
_GRAPH = _from_effectiveness(**_INPUTS)
_publish("entransy_number", "1 − ε(1 + C)/2.")
_publish("resistance", "The entransy resistance R* = 1/ε − (1 + C)/2.")
_publish("conductance", "1/R*.")
_publish("resistance_cmax", "R*/C.")
_publish("resistance_factor", "N·R*.")
_publish("efficiency", "1/(N·R*).")
_publish("lmtd_factor", "F: the N that counterflow needs for this ε, over the actual N.")
_publish("entropy_number", "N_s = S_gen/C_min.")
_publish("entropy_per_heat", "T_cold,in·S_gen/Q.")
_publish(
    "exergy_efficiency",
    "Exergy gained over exergy given; NaN where the streams straddle T_0 = ambient_ratio·T_cold,in.",
)
