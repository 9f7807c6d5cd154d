"""The smallest NTU at which one unit of each arrangement reaches an effectiveness; NaN where none does.

Each takes `(effectiveness, c_ratio)`, and the same third argument as its namesake in
`hxkernels.effectiveness`, which it inverts.
"""

from __future__ import annotations

from typing import Any

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.ufuncs import publish
from hxkernels._old_physics import sizing as _sizing
from hxkernels._old_physics.arrangements import ARRANGEMENTS, Arrangement


def _inverse(label: str, arrangement: Arrangement) -> Formula[..., Any]:
    size = _sizing.ntu_of_one_unit(arrangement)

    def symmetric(effectiveness: float, c_ratio: float) -> float:
        return size(effectiveness, c_ratio, 0.0)

    def by_stream(effectiveness: float, c_ratio: float, min_stream: float) -> float:
        return size(effectiveness, c_ratio, min_stream)

    def by_shell(effectiveness: float, c_ratio: float, shell_is_cmax: float) -> float:
        return size(effectiveness, c_ratio, shell_is_cmax)

    forms: dict[str | None, Any] = {None: symmetric, "stream": by_stream, "shell": by_shell}
    equations = [str(each.__doc__) for each in arrangement.inverses]
    forms[arrangement.sided_by].__doc__ = "\n".join(equations) or f"The root of effectiveness.{label}."
    return formula(forms[arrangement.sided_by])


__getattr__ = publish(__name__, {label: _inverse(label, each) for label, each in ARRANGEMENTS.items()})
