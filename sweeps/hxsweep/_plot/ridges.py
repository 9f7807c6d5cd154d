"""Where a variable has its optimum along an axis."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hxsweep._cubes.ties import near_best, tolerance_for


def ridge_sense(variable: xr.DataArray, asked: str | None, on_design_axis: bool) -> str | None:
    """Which extreme is marked, if any. By default it is a criterion's best along the design axis."""
    if asked:
        return None if asked == "none" else asked
    return {"less": "min", "more": "max"}.get(variable.attrs.get("better", "")) if on_design_axis else None


def ridge_places(rows: NDArray[Any], sense: str) -> NDArray[np.intp]:
    """The place of each row's extreme, or −1 where it only ties with an end of the row's answers.

    An end of the grid is not an optimum, and nor is noise on a plateau that runs out to one.
    """
    tolerance, rows = tolerance_for(rows.dtype), rows.astype(float)
    best = near_best(rows, "more" if sense == "max" else "less", tolerance, axis=1)
    answered, each = ~np.isnan(rows), np.arange(len(rows))
    first, last = answered.argmax(axis=1), -1 - answered[:, ::-1].argmax(axis=1)
    inside = best.any(axis=1) & ~best[each, first] & ~best[each, last]
    return np.where(inside, best.argmax(axis=1), -1)
