"""The terms of the cost of transferred heat, and the size at which it is least. Money is a pure number."""

from __future__ import annotations

from hxkernels._physics.cost import terms
from hxkernels._physics.cost.optimum import optimum
from hxkernels._physics.cost.plant import Plant
from hxkernels._physics.effectiveness import ARRANGEMENTS
from hxkernels._physics.publishing import public, with_parameters

__all__ = ["terms"]

# The inputs of the model `cost_optimum`, in its order, with the paper's example.
_PLANT = {"cold_hot_ratio": 0.6, "shells": 1, "t_hot_in": 340.15, "t_cold_in": 288.15, "t_ambient": 288.15}
_PLANT |= {"flow_cold": 5000 / 3600, "u": 1000}
for _side, _pressure in (("hot", 2e5), ("cold", 1.5e5)):
    _PLANT |= {f"phase_{_side}": 0, f"p_{_side}_in": _pressure, f"cp_{_side}": 4186, f"density_{_side}": 1000}
    _PLANT |= {f"gas_constant_{_side}": 287.05, f"loss_{_side}": 0.01}
_PLANT |= {
    "work_factor": 4,
    "exergy_price": 6.94e-8,
    "fixed_cost": 1000,
    "area_cost": 700,
    "payback_years": 10,
}
_PLANT |= {"interest_rate": 0.15, "tax_rate": 0.02, "upkeep_rate": 0.07, "hours_per_year": 7200}

_DOC = """The UA/C_cold at which the `unit_cost` of a `{}` exchanger is least.

It is the root of d(unit_cost)/d(UA/C_cold) that is the global minimum, to 1e-8, as in the model
`cost_optimum`. It is NaN where the cost still falls at the smallest or the largest feasible size.
"""


def _publish(label: str, in_the_example: float) -> None:
    ufunc = with_parameters(
        list(_PLANT), _DOC.format(label), lambda given: optimum(Plant.of(ARRANGEMENTS[label], given))
    )
    public("cost", (list(_PLANT.values()), in_the_example), name=f"ntu_opt_{label}")(ufunc)


_publish("counterflow", 5.9745)
_publish("parallel", 2.3019)
_publish("crossflow", 6.574)
_publish("crossflow_approx", 5.7475)
_publish("crossflow_cmin_mixed", 4.0039)
_publish("crossflow_cmax_mixed", 3.2733)
_publish("crossflow_hot_mixed", 3.2733)
_publish("crossflow_cold_mixed", 4.0039)
_publish("crossflow_mixed", 2.7426)
_publish("shell_and_tube", 2.9866)
