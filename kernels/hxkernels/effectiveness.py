"""Effectiveness of one unit of each arrangement, from `(ntu, c_ratio)`.

Where it matters which stream is C_min, a third argument says so: `min_stream` is 0 for hot and 1
for cold, and `shell_is_cmax` is 0 or 1. `in_series(effectiveness, c_ratio, shells)` joins units.
"""

from __future__ import annotations

from typing import Any

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.ufuncs import publish
from hxkernels._old_physics import counterflow as _counterflow
from hxkernels._old_physics.arrangements import ARRANGEMENTS, Arrangement, one_unit


def _relation(arrangement: Arrangement) -> Formula[..., Any]:
    unit = one_unit(arrangement.relations)

    def symmetric(ntu: float, c_ratio: float) -> float:
        return unit(ntu, c_ratio, 0.0)[0]

    def by_stream(ntu: float, c_ratio: float, min_stream: float) -> float:
        return unit(ntu, c_ratio, min_stream)[0]

    def by_shell(ntu: float, c_ratio: float, shell_is_cmax: float) -> float:
        return unit(ntu, c_ratio, shell_is_cmax)[0]

    forms: dict[str | None, Any] = {None: symmetric, "stream": by_stream, "shell": by_shell}
    forms[arrangement.sided_by].__doc__ = "\n".join(str(each.__doc__) for each in arrangement.relations)
    return formula(forms[arrangement.sided_by])


@formula
def _in_series(effectiveness: float, c_ratio: float, shells: float) -> float:
    """ε of `shells` equal units in overall counterflow, from that of one."""
    return _counterflow.in_series(effectiveness, 1.0 - effectiveness, c_ratio, shells)[0]


__getattr__ = publish(
    __name__, {"in_series": _in_series} | {name: _relation(each) for name, each in ARRANGEMENTS.items()}
)
