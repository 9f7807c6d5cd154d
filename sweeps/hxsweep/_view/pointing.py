"""From places on the screen to the cube: the point under the pointer, and the limits of a zoom.

A place is a pair of fractions of the picture's width and height, from its lower left corner.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hxsweep._config.plots import PlotSpec
from hxsweep._cubes.loading import place_of
from hxsweep._plot import labels
from hxsweep._plot.frame import Panel
from hxsweep._plot.layout import Layout
from hxsweep._plot.plane import Plane
from hxsweep._plot.quantities import shown_as
from hxsweep._plot.roles import calendar_of
from hxsweep._plot.scales import Scale, is_text
from hxsweep._plot.slicing import extent
from hxsweep._view.choices import Choices
from hxsweep._view.scene import Shot

Place = Sequence[float]

_NEAR = 0.05  # of a panel's height; further from every curve than this, the pointer is on a curve's gap


def point_at(shot: Shot, place: Place) -> tuple[dict[str, int], Place] | None:
    """The nearest point of the picture: its position on each axis of the layout's data, and its own place."""
    layout, panel = shot.layout, _panel_at(shot, place)
    if layout is None or panel is None:
        return None
    axes, figure = panel.axes, panel.axes.figure
    to_place = axes.transData + figure.transFigure.inverted()
    pointer = to_place.inverted().transform(place)
    if layout.kind == "bars":
        rows = [label.get_gid() for label in axes.get_yticklabels()]
        row = int(np.clip(round(pointer[1]), 0, len(rows) - 1))
        return {**panel.where, layout.run: place_of(layout.data, layout.data[layout.run], rows[row])}, place
    if layout.kind in ("curves", "front", "profile"):
        return _on_a_curve(layout, panel, to_place, place)
    plane = Plane.of(layout)
    column = _nearest(
        to_place.transform(np.column_stack([plane.x, 0 * plane.x + pointer[1]]))[:, 0], place[0]
    )
    row = _nearest(to_place.transform(np.column_stack([0 * plane.y + pointer[0], plane.y]))[:, 1], place[1])
    where = {**panel.where, layout.x: column} | ({layout.y: row} if layout.y else {})
    return where, to_place.transform([plane.x[column], plane.y[row]]).tolist()


def _on_a_curve(layout: Layout, panel: Panel, to_place: Any, place: Place) -> tuple[dict[str, int], Place]:
    found = []
    for member in layout.members(layout.hue):
        where = {**panel.where, **member}
        x = layout.x_scale.place(layout.cut(layout.x, where, [layout.run]).values)
        y = Scale(panel.axes.get_yscale() == "log").place(
            layout.cut(layout.variable_at(where), where, [layout.run])
        )
        across = to_place.transform(np.column_stack([x, np.ones_like(x)]))[:, 0]
        up = to_place.transform(np.column_stack([np.ones_like(y), y]))[:, 1]
        if layout.x == layout.run or layout.kind == "profile":
            n = _nearest(across, place[0])
        else:
            n = _nearest(np.hypot(across - place[0], up - place[1]), 0)
        distance = np.hypot(across[n] - place[0], up[n] - place[1])
        spot = np.where(np.isnan([across[n], up[n]]), place, [across[n], up[n]]).tolist()
        found.append((_NEAR if np.isnan(distance) else distance, where | {layout.run: n}, spot))
    return min(found, key=lambda each: each[0])[1:]


def _nearest(values: Any, wanted: float) -> int:
    return int(np.nan_to_num(np.abs(values - wanted), nan=np.inf).argmin())


def _panel_at(shot: Shot, place: Place) -> Panel | None:
    panels = shot.picture.panels if shot.picture else ()
    return next((each for each in panels if each.axes.get_position().padded(0.01).contains(*place)), None)


def zoom_to_box(start: Place, end: Place, shot: Shot, choices: Choices) -> Choices:
    """The box becomes the whole panel."""
    panel = _panel_at(shot, np.mean([start, end], axis=0).tolist()) or _panel_at(shot, start)
    if panel is None:
        return choices
    frame = panel.axes.get_position()
    return _zoomed(shot, choices, panel, np.clip(np.sort([start, end], axis=0), frame.min, frame.max))


def zoom_about(place: Place, factor: float, shot: Shot, choices: Choices) -> Choices:
    """The panel shows `factor` times as much, and what is under the pointer stays there."""
    if (panel := _panel_at(shot, place)) is None:
        return choices
    return _zoomed(shot, choices, panel, place + factor * (panel.axes.get_position().get_points() - place))


def pan(start: Place, end: Place, shot: Shot, choices: Choices) -> Choices:
    if (panel := _panel_at(shot, start)) is None:
        return choices
    return _zoomed(shot, choices, panel, panel.axes.get_position().get_points() + np.subtract(start, end))


def _zoomed(shot: Shot, choices: Choices, panel: Panel, corners: Any) -> Choices:
    """Curves are zoomed across only, so that their height always suits what is in view."""
    layout, cube = shot.layout, shot.subject.cube
    assert layout
    to_data = panel.axes.figure.transFigure + panel.axes.transData.inverted()
    sides = [("duty" if layout.kind == "profile" else layout.x, layout.x_scale), (layout.y, layout.y_scale)]
    zoom, scales = dict(choices.zoom), dict(choices.scale)
    for (name, scale), ends in zip(sides, to_data.transform(corners).T, strict=True):
        if name is None or name not in cube.variables or layout.kind == "bars" or layout.ranked:
            continue
        if scale.is_discrete and name not in zoom:  # all its values are in view
            continue
        if is_text(cube[name]) or scale.dated:
            zoom[name] = _labels_between(shot, name, scale, ends)
            continue
        unit = shown_as(cube, PlotSpec(unit=shot.unit), name)
        low, high = (unit.zero + unit.size * ends).tolist()
        first, last = extent(cube[name]) if name in cube.dims else (-np.inf, np.inf)
        shift = max(first - low, 0) - max(high - last, 0) if not scale.log else 0
        low, high = max(low + shift, first), min(high + shift, last)
        if (low, high) == (first, last):
            zoom.pop(name, None)
        elif high - low > 1e-10 * max(abs(low), abs(high)) and np.isfinite(high - low):
            zoom[name] = low, high
            if "scale" not in cube[name].attrs and layout.kind != "profile":
                scales[name] = "log" if scale.log else "linear"
    return replace(choices, zoom=zoom, scale=scales)


def _labels_between(shot: Shot, dim: str, scale: Scale, ends: Any) -> tuple[Any, Any]:
    """The first and the last label of a zoom into a series, such as the hours of a year."""
    assert shot.layout
    whole, drawn = shot.subject.cube[dim], shot.layout.stored[dim]
    if scale.dated:
        stamps = calendar_of(shot.subject.cube, dim)
        first, last = np.searchsorted(scale.place((whole if stamps is None else stamps).values), ends)
    else:
        start, stop = (place_of(shot.subject.cube, whole, labels.item(drawn[n])) for n in (0, -1))
        first, last = np.round(start + ends * (stop - start) / max(drawn.size - 1, 1))
    first = int(np.clip(first, 0, whole.size - 2))
    return labels.item(whole[first]), labels.item(whole[int(np.clip(last, first + 1, whole.size - 1))])
