"""Reads a table from a DataFrame, a Dataset or a dict of arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hxsweep._declaring.values import split_unit
from hxsweep._messages.errors import InputError, shown
from hxsweep._sheets.sheet import Sheet, check_size


def read_frame(table: Any) -> Sheet:
    """Rows are numbered from 0. A column of numbers stays one, and every other becomes text."""
    source = "the table"
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        index, items = table.index, list(table.items())
        if index.nlevels > 1 or index.name is not None or hasattr(index, "strftime"):
            levels = [(name or "time", index.get_level_values(at)) for at, name in enumerate(index.names)]
            items += [level for level in levels if level[0] not in table.columns]
    elif hasattr(table, "data_vars"):
        items = [(name, table[name]) for name in table.variables if table[name].ndim]
    elif isinstance(table, Mapping):
        items = list(table.items())
    else:
        raise InputError(f"a table is a file's name, a DataFrame or a dict of arrays, not {shown(table)}")
    headers, columns = [], []
    for name, raw in items:
        values, unit = split_unit(raw)
        if getattr(getattr(values, "dtype", None), "kind", "") == "m":  # durations
            values, unit = np.asarray(values) / np.timedelta64(1, "s"), "s"
        unit = unit if isinstance(unit, str | None) else format(unit, "D").replace("dimensionless", "1")
        headers.append(f"{name} [{unit}]" if unit else str(name))
        columns.append(_column(name, values))
        if len(columns[-1]) != len(columns[0]):
            raise InputError(
                f"the column {shown(name)} has {len(columns[-1]):,} values, "
                f"and {shown(items[0][0])} has {len(columns[0]):,}"
            )
    if not columns or not len(columns[0]):
        raise InputError(f"{source} has no rows")
    check_size(source, len(columns[0]), len(columns))
    places = list(range(1, len(columns) + 1))
    return Sheet(source, headers, columns, np.arange(len(columns[0])), places, ",", mark=".")


def _column(name: object, values: Any) -> pa.Array:
    try:
        array = values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
    except ValueError:
        array = np.empty(())
    if array.ndim != 1:
        raise InputError(f"the column {shown(name)} must be a flat list of values; one value goes in `fixed`")
    if array.dtype.kind in "fiu":
        return pa.array(np.ma.filled(array.astype(float, copy=False), np.nan) + 0.0)  # −0 is 0
    import pandas as pd

    series = pd.Series(values if isinstance(values, list | tuple) else array)
    texts = series.astype(object).map(str) if array.dtype.kind == "O" else series.astype(str)
    return pc.utf8_trim_whitespace(pa.array(texts.where(series.notna(), "").tolist(), pa.string()))
