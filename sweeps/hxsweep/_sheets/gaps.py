"""The words and numbers that loggers write where they have no reading."""

from __future__ import annotations

import contextlib
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hxkernels._graph import Array
from hxsweep._sheets.sheet import Sheet

_NINES = [10.0**digits - last for digits in range(2, 9) for last in (1, 0.1, 0.01, 0.001)]
_USUAL_CODES = np.round(
    [*_NINES[1:], *np.negative(_NINES), 8888, -8888, -6999, -7999, 32767, -32768, 65535], 3
)
_OVERLOAD = 1e30  # instruments write 9.9e37, and netCDF 9.97e36


def without_words(sheet: Sheet, places: Collection[int], missing: Collection[str]) -> Sheet:
    """In these columns, a cell that is one of `missing` in any letter case becomes empty."""
    words = _folded(pa.array(list(missing), pa.string()))
    columns = [
        pc.if_else(pc.is_in(_folded(column), words), "", column)
        if missing and place in places and pa.types.is_string(column.type)
        else column
        for place, column in enumerate(sheet.columns)
    ]
    return replace(sheet, columns=columns)


def _folded(cells: pa.Array) -> pa.Array:
    return pc.replace_substring(pc.utf8_lower(cells), "\xa0", " ")


def without_codes(values: Array, missing: Collection[str]) -> Array:
    """A number matches however it is written: 9999 is also 9999.0 and 9999,00."""
    codes = []
    for each in missing:
        with contextlib.suppress(ValueError):
            codes.append(float(each.replace("−", "-").replace(",", ".")))
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _is_code(values: Array) -> NDArray[np.bool_]:
    return np.asarray(np.isin(values, _USUAL_CODES) | ((np.abs(values) >= _OVERLOAD) & np.isfinite(values)))


def suspected_codes(values: Array) -> list[float]:
    """The values that are usual codes for a gap, and stand far from the rest of their column."""
    if not _is_code(np.array([np.fmin.reduce(values), np.fmax.reduce(values)])).any():
        return []
    is_code = _is_code(values)
    codes, rest = np.unique(values[is_code]), values[~is_code & np.isfinite(values)]
    if not rest.size:
        return []
    low, high = rest.min(), rest.max()
    # A few readings say less about the column's range than many do.
    reach = max((high - low) * (0.5 if rest.size >= 20 else 2), 0.3 * max(-low, high))
    is_far = (codes < low - reach) | (codes > high + reach) | ((codes < 0) & (low >= 0))
    return list(codes[is_far].tolist())
