"""The smallest NTU at which one unit of each arrangement reaches an effectiveness; NaN where none does.

Each takes `(effectiveness, c_ratio)`, and the same third argument as its namesake in
`hxkernels.effectiveness`, which it inverts.
"""

from __future__ import annotations

from hxkernels._graph import Real
from hxkernels._physics.effectiveness import ARRANGEMENTS, Arrangement
from hxkernels._physics.ntu.inverses import INVERSES
from hxkernels._physics.ntu.sizing import smallest_ntu


def _publish(label: str, flow: Arrangement) -> None:
    def ntu(effectiveness: Real, c_ratio: Real, side: Real) -> Real:
        return smallest_ntu(flow, effectiveness, 1 - effectiveness, c_ratio, 1.0, side)

    equations = [str(INVERSES[each].__doc__) for each in flow.relations if each in INVERSES]
    flow.publish("ntu", label, ntu, "\n".join(equations) or f"The root of effectiveness.{label}.")


for _label, _flow in ARRANGEMENTS.items():
    _publish(_label, _flow)
