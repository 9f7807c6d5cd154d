"""`hxsweep.plot`, and the steps from a spec to a figure."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from hxsweep._config.plots import Contents, PlotSpec, picture_format, read_plot
from hxsweep._config.sweep import Sweep
from hxsweep._cubes.loading import replacing
from hxsweep._cubes.subject import read_subject
from hxsweep._messages.errors import InputError, explaining_damage
from hxsweep._plot import labels
from hxsweep._plot.curves import draw_curves
from hxsweep._plot.layout import lay_out
from hxsweep._plot.maps import Plane, draw_maps
from hxsweep._plot.marks import draw_marks, draw_table, table_height
from hxsweep._plot.panels import add_legend, frame
from hxsweep._plot.scales import Scale, scale_of
from hxsweep._plot.style import rendered, styled
from hxsweep._plot.winners import draw_winners


def plot(
    source: str | os.PathLike[str] | Mapping[str, Any] | xr.Dataset,
    variable: str | Sequence[str] | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Figure:
    """Draw one picture of a config, a store or a Dataset, and return the Matplotlib figure.

    `keys` are those of a `[[plot]]` section: kind, x, y, hue, facet, over, ridge, sel, scale, limits,
    mark, table and title. With no variable and no keys, a config's first `[[plot]]` is drawn. A file
    is written only if `output` names one (.png, .svg or .pdf). Only the slice that is drawn is read.
    """
    file_format = None if output is None else picture_format(output)
    subject = read_subject(source)
    spec = choose_specs(subject.cube, subject.plots, {"variable": variable, **keys})[0]
    figure = draw(subject.cube, spec, subject.sweep)
    if output is not None and file_format:
        with replacing(output) as draft:
            draft.write_bytes(rendered(figure, file_format))
    return figure


def choose_specs(cube: xr.Dataset, configured: Sequence[PlotSpec], keys: Mapping[str, Any]) -> list[PlotSpec]:
    """The config's own pictures, unless the caller describes one."""
    if configured and all(value is None for value in keys.values()):
        return list(configured)
    variables = {str(name): tuple(map(str, array.dims)) for name, array in cube.data_vars.items()}
    fixed = [str(name) for name, coordinate in cube.coords.items() if not coordinate.ndim]
    return [read_plot(keys, Contents(variables, list(map(str, cube.dims)), fixed))]


@explaining_damage()
def draw(cube: xr.Dataset, spec: PlotSpec, sweep: Sweep | None = None) -> Figure:
    if empty := [dim for dim, length in cube.sizes.items() if not length]:
        raise InputError(f"the axis {empty[0]} is empty, so there is nothing to draw")
    layout = lay_out(cube, spec, sweep)
    data = layout.data
    x_scale = scale_of([data[layout.x]], spec)
    y_scale = scale_of([data[layout.y]], spec) if layout.y else Scale()
    with styled():
        figure, panels, below = frame(layout, spec.title, table_height(spec))
        if layout.kind == "curves":
            for panel in panels[1:]:
                panel.axes.sharex(panels[0].axes)
            entries = draw_curves(layout, spec, panels, x_scale)
        else:
            up = y_scale.place(data[layout.y].values) if layout.y else np.zeros(1)
            plane = Plane(x_scale, y_scale, x_scale.place(data[layout.x].values), up)
            if layout.kind == "winner":
                entries = draw_winners(layout, panels, plane)
            else:
                entries = draw_maps(figure, layout, spec, panels, plane)
        draw_marks(cube, layout, spec, panels, x_scale, y_scale)
        width = 44 if len(panels) == 1 else 30
        for panel in panels:
            x_scale.apply(panel.axes, "x")
            panel.axes.set_xlabel(labels.axis_label(data[layout.x], width + 6) if panel.lowest else "")
            if layout.y:
                y_scale.apply(panel.axes, "y")
                panel.axes.set_ylabel(labels.axis_label(data[layout.y], width) if panel.leftmost else "")
                panel.axes.tick_params(labelleft=panel.leftmost)
            elif layout.kind == "winner":
                panel.axes.set_yticks([])
        if below:
            draw_table(cube, layout, spec, below)
        add_legend(figure, entries, beside=layout.kind in ("curves", "winner"))
    return figure
