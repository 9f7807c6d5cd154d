"""Contour and heat maps, with the ridge of an optimum."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, LogNorm, Normalize
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from hxsweep._config.plots import PlotSpec
from hxsweep._cubes.subject import design_axis
from hxsweep._messages.errors import InputError
from hxsweep._plot import labels
from hxsweep._plot.frame import Frame, Panel
from hxsweep._plot.layout import Layout
from hxsweep._plot.levels import levels_of
from hxsweep._plot.lines import draw_lines
from hxsweep._plot.optima import draw_optimum
from hxsweep._plot.plane import Plane, swatch
from hxsweep._plot.ridges import ridge_places, ridge_sense
from hxsweep._plot.scales import tick_log_axis
from hxsweep._plot.style import NO_ANSWER, colour_map, stroke


def draw_maps(layout: Layout, spec: PlotSpec, frame: Frame) -> None:
    plane, dims = Plane.of(layout), [str(layout.y), layout.x]
    ridge, senses = stroke(1.05, "#D55E00", halo=True), set()
    for name in layout.variables:
        own = [panel for panel in frame.panels if layout.variable_at(panel.where) == name]
        if layout.kind != "lines":
            _colour(layout, spec, name, own, plane)
        is_design = layout.x == design_axis(layout.data) and not layout.optimum
        sense = ridge_sense(layout.data[name], spec.ridge, is_design)
        for panel in own:
            rows = layout.cut(name, panel.where, dims).values
            if sense and _draw_ridge(panel.axes, plane, ridge_places(rows, sense), ridge):
                senses.add(sense)
    along = labels.short_name(layout.data[layout.x])
    frame.entries += [(Line2D([], [], **ridge), f"{sense}imum along {along}") for sense in sorted(senses)]
    if layout.kind != "lines" and any(layout.data[name].isnull().any() for name in layout.variables):
        frame.entries.append(swatch(NO_ANSWER, "no answer"))
    frame.legend_beside = False
    plane.mark_doubts(layout, frame)
    draw_lines(layout, spec, frame, plane)
    if layout.optimum:
        draw_optimum(layout, layout.optimum, frame, plane)
    plane.finish(frame.panels, layout.data, layout.x, layout.y)


def _draw_ridge(axes: Axes, plane: Plane, places: NDArray[np.intp], style: dict[str, Any]) -> bool:
    found = places >= 0
    if found.any():
        x = np.where(found, plane.x[places], np.nan)
        dots: dict[str, Any] = (
            {"marker": "o", "linestyle": ""} if plane.y_scale.is_discrete or found.sum() < 3 else {}
        )
        axes.plot(x, plane.y, scalex=False, scaley=False, zorder=2.5, **(style | dots))
    return bool(found.any())


def _colour(layout: Layout, spec: PlotSpec, name: str, panels: Sequence[Panel], plane: Plane) -> None:
    """One variable in all its panels. What lies off the scale, as infinity does, takes an end's colour."""
    variable, levels, colours = layout.data[name], levels_of(layout, spec, name), colour_map(spec.cmap)
    contour = layout.kind == "contour" and plane.is_smooth and variable.dtype != bool
    stepped = contour or levels.asked
    if stepped and len(levels.values) < 2:
        raise InputError("levels: colours need two or more; kind 'lines' draws one alone")
    low, high = levels.values[[0, -1]] if stepped else levels.span
    extend: Any = ("neither", "min", "max", "both")[
        (variable < low).any().item() + 2 * (variable > high).any().item()
    ]
    norm: Any = (LogNorm if levels.log else Normalize)(low, high)
    if stepped:
        colours = colours.resampled(max(colours.N, len(levels.values) + 1))
        norm = BoundaryNorm(levels.values, colours.N, extend=extend)
    for panel in panels:
        rows = levels.bounded(layout.cut(name, panel.where, [str(layout.y), layout.x]).values.astype(float))
        panel.axes.set_facecolor(NO_ANSWER)
        if contour:
            painted = panel.axes.contourf(
                *plane.visible(rows), levels.values, cmap=colours, norm=norm, extend=extend
            )
            painted.set_edgecolor("face")  # closes the hairlines that vector viewers leave between bands
            painted.set_linewidth(0.2)
        else:
            painted = plane.paint(panel.axes, rows, cmap=colours, norm=norm)
        if np.isnan(rows).all():
            panel.say("no answer at any point")
    if variable.isnull().all():
        return
    figure, rows_of_panels = panels[0].axes.figure, max(sum(panel.leftmost for panel in panels), 1)
    bar = figure.colorbar(
        painted, ax=[panel.axes for panel in panels], extend=extend, aspect=22 * rows_of_panels**0.7, pad=0.02
    )
    bar.set_label(labels.axis_label(variable))
    if variable.dtype == bool:
        bar.set_ticks([0, 1], labels=["no", "yes"])
    elif levels.listed:
        bar.set_ticks(levels.values.tolist(), labels=list(map(labels.number_text, levels.values)))
    elif levels.log and not stepped:
        tick_log_axis(bar.ax.yaxis, low, high)
    elif levels.log and high >= 10 * low:
        roundest = [each for each in levels.values if f"{each:.1e}"[:3] in ("1.0", "2.0", "5.0")]
        ticks = np.array(roundest[:: -(-len(roundest) // 9)])
        bar.set_ticks(
            ticks.tolist(), labels=[labels.number_text(tick, low >= 1e-4 and high < 1e6) for tick in ticks]
        )
