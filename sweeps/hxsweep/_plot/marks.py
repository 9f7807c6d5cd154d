"""Named points on a picture, and the table of their values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import matplotlib
import numpy as np
import xarray as xr

from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._cubes.loading import select
from hxsweep._messages.errors import InputError, shown
from hxsweep._plot import labels
from hxsweep._plot.frame import Frame, Panel
from hxsweep._plot.layout import Layout
from hxsweep._plot.placing import backing, place_beside
from hxsweep._plot.quantities import in_shown_units
from hxsweep._plot.style import INK

_SMALLEST = 6  # points, of a table's type


def draw_marks(cube: xr.Dataset, layout: Layout, spec: PlotSpec, frame: Frame) -> None:
    """A mark may lie anywhere in the cube. On an axis that it leaves out, it takes the panel's value."""
    placers = []
    for panel in frame.panels:
        here = {dim: layout.stored[dim][n].item() for dim, n in panel.where.items() if dim != VARIABLE}
        heights = layout.variables if VARIABLE in layout.hue else [layout.variable_at(panel.where)]
        if layout.kind != "curves":
            heights = [layout.y or layout.x]
        for label in spec.mark:
            point = _point(cube, layout, label, here | dict(spec.mark[label]), [layout.x, *heights])
            if any(dim in point.coords and point[dim].item() != value for dim, value in here.items()):
                continue
            point = in_shown_units(cube, point, spec)
            for name in heights:
                x = layout.x_scale.place(point[layout.x].values)[0]
                y = (
                    layout.y_scale.place(point[name].values)[0]
                    if layout.y or layout.kind == "curves"
                    else 0.0
                )
                if not np.isnan(x + y):
                    placers.append(partial(place_beside, panel, _draw_mark(panel, x, y, label)))
    frame.placers[:0] = placers  # a contour's label has more places to choose from


def draw_table(cube: xr.Dataset, layout: Layout, spec: PlotSpec, frame: Frame) -> None:
    rows = []
    for label, wanted in spec.mark.items():
        point = in_shown_units(cube, _point(cube, layout, label, wanted, spec.table), spec)
        values = (labels.value_text(point[name].item()) for name in spec.table)
        rows.append([labels.literal(text) for text in (label, *values)])
    gap = "\n" if spec.size else " "
    rows.insert(0, ["", *(labels.short_label(point[name]).replace(" [", f"{gap}[") for name in spec.table)])
    axes = frame.figure.add_axes((0, 0, 1, 1), in_layout=False)
    axes.set_axis_off()
    table = axes.table(rows, cellLoc="center", bbox=(0, 0, 1, 1), edges="open")  # type: ignore[arg-type]
    size, cells = 0.95 * matplotlib.rcParams["font.size"], table.get_celld()
    table.auto_set_font_size(False)
    table.set_fontsize(size)
    widths = np.zeros(len(rows[0]))
    heading = 1.7 if "\n" in "".join(rows[0]) else 1
    for (row, column), cell in cells.items():
        widths[column] = max(widths[column], cell.get_text().get_window_extent().width)
        cell.visible_edges = "horizontal" if row == 0 else "B" if row == len(rows) - 1 else "open"
        cell.set(linewidth=matplotlib.rcParams["axes.linewidth"], height=heading if row == 0 else 1)
    widths += 0.8 * size / 72 * frame.figure.dpi
    for (_, column), cell in cells.items():
        cell.set_width(widths[column])
    size = min(size, max(size * 0.95 * frame.figure.bbox.width / widths.sum(), _SMALLEST))
    table.set_fontsize(size)
    frame.footer = axes, 1.8 * size / 72 * (len(rows) - 1 + heading)


def _draw_mark(panel: Panel, x: float, y: float, label: str) -> Any:
    panel.axes.plot(
        x, y, marker="D", markerfacecolor="white", color=INK, zorder=4, clip_on=False, in_layout=False
    )
    options: dict[str, Any] = {"textcoords": "offset points", "bbox": backing(panel), "in_layout": False}
    return panel.axes.annotate(labels.literal(label), (x, y), (0, 0), **options)


def _point(
    cube: xr.Dataset, layout: Layout, label: str, wanted: Mapping[str, Any], names: Sequence[str]
) -> xr.Dataset:
    held = {dim: layout.stored[dim].item() for dim in layout.held}
    try:
        point = select(cube, {**held, **wanted})[list(dict.fromkeys(names))]
    except InputError as error:
        raise InputError(f"mark {shown(label)}: {error}") from None
    if loose := [dim for dim, length in point.sizes.items() if length > 1]:
        raise InputError(f"mark {shown(label)} needs one value of {loose[0]}")
    return point.squeeze().compute()
