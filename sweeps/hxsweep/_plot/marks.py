"""Named points on a picture, and the table of their values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._cubes.loading import select
from hxsweep._messages.errors import InputError, shown
from hxsweep._plot import labels
from hxsweep._plot.layout import Layout
from hxsweep._plot.panels import Panel, variable_at
from hxsweep._plot.scales import Scale
from hxsweep._plot.style import INK


def table_height(spec: PlotSpec) -> float:
    """In inches."""
    return 0.27 * (len(spec.mark) + 1.5) if spec.table else 0


def draw_marks(
    cube: xr.Dataset, layout: Layout, spec: PlotSpec, panels: Sequence[Panel], x_scale: Scale, y_scale: Scale
) -> None:
    """A mark may lie anywhere in the cube. On an axis that it leaves out, it takes the panel's value."""
    for panel in panels:
        here = {dim: layout.data[dim][n].item() for dim, n in panel.where.items() if dim != VARIABLE}
        heights = layout.variables if VARIABLE in layout.hue else [variable_at(layout, panel.where)]
        if layout.kind != "curves":
            heights = [layout.y or layout.x]
        for label in spec.mark:
            point = _point(cube, layout, label, here | dict(spec.mark[label]), [layout.x, *heights])
            if any(dim in point.coords and point[dim].item() != value for dim, value in here.items()):
                continue
            for name in heights:
                x = x_scale.place(point[layout.x].values)[0]
                y = y_scale.place(point[name].values)[0] if layout.y or layout.kind == "curves" else 0.0
                if not np.isnan(x + y):
                    _draw_mark(panel.axes, x, y, label)


def draw_table(cube: xr.Dataset, layout: Layout, spec: PlotSpec, axes: Axes) -> None:
    rows = [["", *(labels.short_label(cube[name]) for name in spec.table)]]
    for label, wanted in spec.mark.items():
        point = _point(cube, layout, label, wanted, spec.table)
        values = (labels.value_text(point[name].item()) for name in spec.table)
        rows.append([labels.literal(text) for text in (label, *values)])
    table = axes.table(rows, cellLoc="center", bbox=(0, 0, 1, 1), edges="open")  # type: ignore[arg-type]
    table.auto_set_font_size(False)
    table.set_fontsize(9)
    table.auto_set_column_width(list(range(len(rows[0]))))
    for (row, _), cell in table.get_celld().items():
        cell.visible_edges = "horizontal" if row == 0 else "B" if row == len(rows) - 1 else "open"
        cell.set_linewidth(0.7)


def _draw_mark(axes: Axes, x: float, y: float, label: str) -> None:
    axes.plot(x, y, marker="D", markersize=5.5, markerfacecolor="white", color=INK, zorder=4, clip_on=False)
    box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.75}
    axes.annotate(labels.literal(label), (x, y), (6, -6), textcoords="offset points", va="top", bbox=box)


def _point(
    cube: xr.Dataset, layout: Layout, label: str, wanted: Mapping[str, Any], names: Sequence[str]
) -> xr.Dataset:
    held = {dim: layout.data[dim].item() for dim in layout.held}
    try:
        point = select(cube, {**held, **wanted})[list(dict.fromkeys(names))]
    except InputError as error:
        raise InputError(f"mark {shown(label)}: {error}") from None
    if loose := [dim for dim, length in point.sizes.items() if length > 1]:
        raise InputError(f"mark {shown(label)} needs one value of {loose[0]}")
    return point.squeeze().compute()
