"""Families of curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._plot import labels
from hxsweep._plot.layout import Layout, design_axis, is_text
from hxsweep._plot.panels import Panel, cut, members, variable_at
from hxsweep._plot.ridges import ridge_places, ridge_sense
from hxsweep._plot.scales import Scale, scale_of
from hxsweep._plot.style import COLOURS, DASHES, INK

_SPARSE = 12  # a curve with no more points than this shows them
_EXTREME: dict[str, Any] = {"marker": "o", "markersize": 5.5, "mec": "white", "linestyle": "", "zorder": 3}


def draw_curves(
    layout: Layout, spec: PlotSpec, panels: Sequence[Panel], x_scale: Scale
) -> list[tuple[Artist, str]]:
    """Returns the legend's entries."""
    data, on_design_axis = layout.data, layout.run == design_axis(layout.data)
    together = VARIABLE in layout.hue
    senses: set[str] = set()
    for names in [layout.variables] if together else [(name,) for name in layout.variables]:
        own = [panel for panel in panels if variable_at(layout, panel.where) in names]
        y_scale = scale_of([data[name] for name in names], spec)
        for panel in own[1:]:
            panel.axes.sharey(own[0].axes)
        for panel in own:
            for member in members(layout, layout.hue):
                where = {**panel.where, **member}
                values = cut(layout, variable_at(layout, where), where, [layout.run])
                x = x_scale.place(cut(layout, layout.x, where, [layout.run]).values)
                y, style = y_scale.place(values.values), _style(layout, member)
                _draw_curve(panel.axes, x, y, style, joined=not x_scale.steps)
                sense = ridge_sense(values, spec.ridge, on_design_axis)
                if sense and (best := ridge_places(values.values[None], sense)[0]) >= 0:
                    panel.axes.plot(x[best], y[best], color=style["color"], **_EXTREME)
                    senses.add(sense)
        for panel in own:
            _finish(panel.axes, y_scale)
            if panel.leftmost or panel is own[0]:
                panel.axes.set_ylabel(_y_label(layout, names, 44 if len(panels) == 1 else 30))
    extremes = [(Line2D([], [], color=INK, **_EXTREME), f"{sense}imum") for sense in sorted(senses)]
    return [*_legend(layout), *extremes]


def _draw_curve(axes: Axes, x: Any, y: Any, style: Mapping[str, Any], joined: bool) -> None:
    if joined and len(x) > _SPARSE:
        # A point between two gaps has no line through it, and would vanish without a marker.
        drawn = np.pad(~np.isnan(x + y), 1)
        alone = np.flatnonzero(drawn[1:-1] & ~drawn[:-2] & ~drawn[2:]).tolist()
        axes.plot(x, y, marker="." if alone else "", markevery=alone or None, **style)
    else:
        axes.plot(x, y, marker="o", markersize=4, **{**style, **({} if joined else {"linestyle": ""})})


def _finish(axes: Axes, y_scale: Scale) -> None:
    if all(np.isnan(np.sum(line.get_xydata(), axis=1)).all() for line in axes.lines):
        axes.text(0.5, 0.5, "no finite answer", ha="center", va="center", transform=axes.transAxes)
    y_scale.apply(axes, "y")
    axes.grid(True)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _y_label(layout: Layout, names: Sequence[str], width: int) -> str:
    if len(names) == 1:
        return labels.axis_label(layout.data[names[0]], width)
    return ",  ".join(labels.short_label(layout.data[name]) for name in names)


def _style(layout: Layout, member: Mapping[str, int]) -> dict[str, Any]:
    """The first hue is the colour and the second the dashes. A lone one sets both, for print in grey."""
    places = [member[dim] for dim in layout.hue] or [0]
    count = len(list(members(layout, layout.hue[:1])))
    if count > 4 and layout.hue[0] != VARIABLE and not is_text(layout.data[layout.hue[0]]):
        colour: Any = matplotlib.colormaps["viridis"](0.88 * places[0] / (count - 1))
        return {"color": colour, "linestyle": DASHES[places[1] % len(DASHES) if places[1:] else 0]}
    return {"color": COLOURS[places[0] % len(COLOURS)], "linestyle": DASHES[places[-1] % len(DASHES)]}


def _legend(layout: Layout) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for dim in layout.hue:
        for member in members(layout, [dim]):
            style = _style(layout, dict.fromkeys(layout.hue, 0) | member)
            if dim != layout.hue[0]:
                style["color"] = INK
            if dim == VARIABLE:
                text = labels.axis_label(layout.data[variable_at(layout, member)], 24)
            else:
                text = labels.setting(layout.data[dim][member[dim]])
            entries.append((Line2D([], [], **style), text))
    return entries
