"""Families of curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._cubes.subject import design_axis
from hxsweep._plot import labels
from hxsweep._plot.fitting import GAP
from hxsweep._plot.frame import Frame, Panel, share
from hxsweep._plot.layout import BAND, DOUBTFUL, Layout
from hxsweep._plot.ridges import ridge_places, ridge_sense
from hxsweep._plot.scales import Scale, is_text, scale_of
from hxsweep._plot.style import COLOURS, DASHES, INK, MARKERS, colour_map, ink

_SPARSE = 12  # a curve with no more points than this shows them
_DENSE = 500  # a series of more hours than this swings too fast for dashes, or for a thick line
_BAND: dict[str, Any] = {"alpha": 0.18, "linewidth": 0}
_DOUBT: dict[str, Any] = {"color": "0.8", "marker": "o", "markeredgewidth": 0, "zorder": 1.8}
_EXTREME: dict[str, Any] = {"marker": "o", "mec": "white", "linestyle": "", "zorder": 3}


def draw_curves(layout: Layout, spec: PlotSpec, frame: Frame) -> None:
    data, on_design_axis = layout.data, layout.run == design_axis(layout.data)
    senses: set[str] = set()
    width, has_doubts = 4.5 * matplotlib.rcParams["lines.linewidth"], False
    doubt = _DOUBT | {"linewidth": width * (not layout.x_scale.is_discrete), "markersize": width}
    share(frame.panels, "x")
    for names in [layout.variables] if VARIABLE in layout.hue else [(name,) for name in layout.variables]:
        own = [panel for panel in frame.panels if layout.variable_at(panel.where) in names]
        y_scale = scale_of([data[name] for name in names], spec)
        share(own, "y")
        for panel in own:
            for member in layout.members(layout.hue):
                where = {**panel.where, **member}
                values = layout.cut(layout.variable_at(where), where, [layout.run])
                x = layout.x_scale.place(layout.cut(layout.x, where, [layout.run]).values)
                seen = np.where(layout.x_scale.in_view(x), 0, np.nan)  # the rest must not set the y range
                y, style = y_scale.place(values.values) + seen, _style(layout, spec, member)
                _draw_curve(panel.axes, x, y, style)
                if (doubtful := layout.doubtful(where, [layout.run])).any():
                    panel.axes.plot(x, np.where(doubtful, y, np.nan), **doubt)
                    has_doubts = True
                if layout.bands is not None and values.name in layout.bands:
                    band = layout.bands[values.name].isel(where, missing_dims="ignore")
                    low, high = (y_scale.place(each.values) + seen for each in band)
                    panel.axes.fill_between(x, low, high, color=style["color"], **_BAND)
                sense = ridge_sense(values, spec.ridge, on_design_axis)
                if sense and (best := ridge_places(values.values[None], sense)[0]) >= 0:
                    panel.axes.plot(x[best], y[best], color=style["color"], **_EXTREME)
                    senses.add(sense)
        for panel in own:
            finish_axes(panel, y_scale)
            outer = replace(
                panel, leftmost=panel.leftmost or panel is own[0]
            )  # each variable has its own scale
            outer.label(labels.axis_label(data[layout.x]), _y_label(layout, names))
    for panel in frame.panels:
        layout.x_scale.apply(panel.axes, "x")
    frame.entries += _legend(layout, spec)
    frame.entries += [(Line2D([], [], **doubt), DOUBTFUL)] * has_doubts
    if layout.bands is not None:
        words = f"{100 * BAND[0]:g} to {100 * BAND[1]:g} % of {layout.draws:,} draws, around their mean"
        frame.entries.append((Patch(color=ink(), **_BAND), words))
    frame.entries += [(Line2D([], [], color=ink(), **_EXTREME), f"{sense}imum") for sense in sorted(senses)]


def _draw_curve(axes: Axes, x: Any, y: Any, style: Mapping[str, Any]) -> None:
    if len(x) > _SPARSE and style["linestyle"]:
        # A point between two gaps has no line through it, and would vanish without a marker.
        drawn = np.pad(~np.isnan(x + y), 1)
        if alone := np.flatnonzero(drawn[1:-1] & ~drawn[:-2] & ~drawn[2:]).tolist():
            spaced = range(0, len(x), len(x) // 8) if style["marker"] else ()
            style = {**style, "marker": style["marker"] or ".", "markevery": sorted({*alone, *spaced})}
        elif style["marker"] and drawn.any():
            style = {**style, "markevery": (0.03 * (len(axes.lines) % 4), 0.12)}
    axes.plot(x, y, **style)


def finish_axes(panel: Panel, y_scale: Scale) -> None:
    """Gives a panel of curves its y scale and its grid."""
    axes = panel.axes
    if not axes.texts and all(np.isnan(np.sum(line.get_xydata(), axis=1)).all() for line in axes.lines):
        panel.say("no finite answer")
    y_scale.apply(axes, "y")
    axes.set_axisbelow(True)
    if matplotlib.rcParams["axes.edgecolor"] == INK:  # else a style has its own idea of a frame
        axes.grid(True)
        axes.spines[["top", "right"]].set_visible(matplotlib.rcParams["xtick.top"])


def _y_label(layout: Layout, names: Sequence[str]) -> str:
    if len(names) == 1:
        return labels.axis_label(layout.data[names[0]])
    return f",{GAP}".join(labels.short_label(layout.data[name]) for name in names)


def _style(layout: Layout, spec: PlotSpec, member: Mapping[str, int]) -> dict[str, Any]:
    """The first hue is the colour and the last the dashes. Markers tell the rest apart in grey."""
    places = [member[dim] for dim in layout.hue] or [0]
    count, last = (len(layout.members(dims)) for dims in (layout.hue[:1], layout.hue[-1:]))
    ordered = count > 4 and layout.hue[0] != VARIABLE and not is_text(layout.data[layout.hue[0]])
    cycle = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", COLOURS)
    colour = cycle[places[0] % len(cycle)]
    if spec.cmap or (ordered and tuple(cycle) == COLOURS):
        colour = colour_map(spec.cmap)(0.88 * places[0] / max(count - 1, 1))
    kinds = 1 if layout.x_scale.is_discrete else len(DASHES)  # points that are not joined have no dashes
    lap, dashes = divmod(places[-1], kinds)
    shape = lap + places[0] * -(-last // kinds) * (len(places) > 1)
    if layout.x_scale.is_discrete or layout.data.sizes[layout.run] <= _SPARSE:
        marker = MARKERS[(shape if len(places) > 1 else places[0]) % len(MARKERS)]
    else:
        marker = MARKERS[shape % len(MARKERS)] if shape else ""
    size = 0.75 * matplotlib.rcParams["lines.markersize"]
    line = "" if layout.x_scale.is_discrete else DASHES[dashes]
    if (layout.x_scale.dated or layout.x_scale.steps) and layout.data.sizes[layout.run] > _DENSE:
        width = 0.4 * matplotlib.rcParams["lines.linewidth"]
        return {"color": colour, "linestyle": "-", "marker": "", "linewidth": width}
    return {"color": colour, "linestyle": line, "marker": marker, "markersize": size}


def _legend(layout: Layout, spec: PlotSpec) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for dim in layout.hue:
        for member in layout.members([dim]):
            style = _style(layout, spec, dict.fromkeys(layout.hue, 0) | member)
            if dim != layout.hue[0]:
                style["color"] = ink()
            if dim == VARIABLE:
                text = labels.axis_label(layout.data[layout.variable_at(member)])
            else:
                text = labels.setting(layout.data[dim][member[dim]])
            entries.append((Line2D([], [], **style), text))
    return entries
