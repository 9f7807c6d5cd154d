"""The smallest NTU at which one unit of each arrangement reaches an effectiveness; NaN where none does.

Each takes `(effectiveness, c_ratio)`, and the same third argument as its namesake in
`hxkernels.effectiveness`, which it inverts.
"""

from __future__ import annotations

import inspect

from hxkernels._graph import Real
from hxkernels._physics.effectiveness import ARRANGEMENTS, Arrangement
from hxkernels._physics.ntu.inverses import INVERSES
from hxkernels._physics.ntu.sizing import smallest_ntu
from hxkernels._physics.publishing import public, with_parameters


def _publish(label: str, flow: Arrangement) -> None:
    def ntu(given: dict[str, Real]) -> Real:
        effectiveness, c_ratio, side, *_ = *given.values(), 0.0
        return smallest_ntu(flow, effectiveness, 1 - effectiveness, c_ratio, 1.0, side)

    equations = [inspect.cleandoc(str(INVERSES[each].__doc__)) for each in flow.relations if each in INVERSES]
    summary = f"The smallest N at which `effectiveness.{label}` reaches ε, or NaN if it never does."
    doc = "\n\n".join([summary, *equations, "At C = 0 it is −ln(1 − ε), as in every arrangement."])
    example = [0.5, 0, 0][: 2 + len(flow.side_parameter)], 0.69315
    public("ntu", example, name=label)(
        with_parameters(["effectiveness", "c_ratio", *flow.side_parameter], doc, ntu)
    )


for _label, _flow in ARRANGEMENTS.items():
    _publish(_label, _flow)
