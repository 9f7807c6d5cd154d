"""The words on the page. A cube's names and labels are always text, never markup."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape

import xarray as xr

from hxsweep._plot import labels


def title(array: xr.DataArray) -> str:
    unit = labels.unit(array)
    return labels.long_name(array) + (f" [{unit}]" if unit else "")


def quantity(point: xr.DataArray) -> str:
    value = point.values.item()
    if value == "" or value != value:
        return "no answer"
    return f"{labels.value_text(value, 7)} {labels.unit(point)}".strip()


def table(point: Mapping[str, xr.DataArray], chosen: str) -> str:
    rows = []
    for name, array in point.items():
        weight = "bold" if name == chosen else "normal"
        cells = f'<td style="padding-right: 1em">{escape(name)}</td><td>{escape(quantity(array))}</td>'
        rows.append(f'<tr title="{escape(title(array))}" style="font-weight: {weight}">{cells}</tr>')
    return f'<table style="font-variant-numeric: tabular-nums">{"".join(rows)}</table>'
