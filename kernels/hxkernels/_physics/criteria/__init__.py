"""Criteria of merit from the effectiveness, for any arrangement. `min_stream` is 0 for hot, 1 for cold."""

from __future__ import annotations

from hxkernels._graph import Real, number
from hxkernels._physics.criteria.entransy import entransy_criteria, lmtd_factor
from hxkernels._physics.criteria.entropy import entropy_criteria
from hxkernels._physics.publishing import public, with_parameters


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


_EXAMPLE = {"effectiveness": 0.5, "ntu": 1, "c_ratio": 0.5, "t_ratio": 2, "min_stream": 0, "ambient_ratio": 1}


def _publish(name: str, parameters: str, in_the_example: float, doc: str) -> None:
    def criterion(given: dict[str, Real]) -> Real:
        # What the criterion does not depend on keeps its value in the example.
        heat, ntu, c_ratio, t_ratio, min_stream, ambient_ratio = map(number, (_EXAMPLE | given).values())
        return criteria(heat, 1 - heat, ntu, c_ratio, t_ratio - 1, min_stream, ambient_ratio - 1)[name]

    names = ["effectiveness", *parameters.split()]
    example = [_EXAMPLE[each] for each in names], in_the_example
    public("criteria", example, name=name)(with_parameters(names, doc, criterion))


_publish(
    "entransy_number", "c_ratio", 0.625, "Entransy dissipation over Q·(T_hot,in − T_cold,in): 1 − ε(1 + C)/2."
)
_publish("resistance", "c_ratio", 1.25, "The entransy resistance R* = 1/ε − (1 + C)/2.")
_publish("conductance", "c_ratio", 0.8, "1/R*, with R* = 1/ε − (1 + C)/2.")
_publish("resistance_cmax", "c_ratio", 2.5, "R*/C: the resistance R* = 1/ε − (1 + C)/2, scaled by C_max.")
_publish(
    "resistance_factor",
    "ntu c_ratio",
    1.25,
    "The arithmetic over the true mean difference: N·R*, at least 1.",
)
_publish("efficiency", "ntu c_ratio", 0.8, "The heat exchanger efficiency 1/(N·R*), at most 1.")
_publish("lmtd_factor", "ntu c_ratio", 0.81093, "F = ln((1 − Cε)/(1 − ε))/((1 − C)·N), at most 1.")
_publish(
    "entropy_number",
    "c_ratio t_ratio min_stream",
    0.15861,
    "N_s = S_gen/C_min = Σ (C_stream/C_min)·ln(T_out/T_in).",
)
_publish("entropy_per_heat", "c_ratio t_ratio min_stream", 0.31721, "T_cold,in·S_gen/Q = N_s/(ε(T − 1)).")
_publish(
    "exergy_efficiency",
    "c_ratio t_ratio min_stream ambient_ratio",
    0.25298,
    "Exergy gained over exergy given: (1 − T_0/T̄_cold)/(1 − T_0/T̄_hot), with log mean temperatures.\n\n"
    "Below ambient it is inverted, and it is NaN where the streams straddle ambient.",
)
