"""A Pareto front, over a cloud of the points that it beats."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D

from hxsweep._config.plots import PlotSpec
from hxsweep._plot import labels
from hxsweep._plot.answers import FrontLayout
from hxsweep._plot.frame import Frame, share
from hxsweep._plot.layout import Layout
from hxsweep._plot.scales import Scale, is_text, scale_of, tick_log_axis
from hxsweep._plot.style import COLOURS, MARKERS, colour_map

_CLOUD: dict[str, Any] = {"color": "0.78", "marker": ".", "linestyle": "", "markeredgewidth": 0}
_MOST_CHOICES = 8  # an axis with no more values on the front gets a legend, and not a colour bar
_MARGIN = 0.35  # of the front's extent: how much of the cloud around it is shown
_MOST_VECTORS = 2000


def draw_front(layout: Layout, spec: PlotSpec, frame: Frame) -> None:
    assert isinstance(layout, FrontLayout)
    data, names, scales = layout.data, (layout.x, layout.variables[0]), (layout.x_scale, layout.y_scale)
    size = 0.6 * matplotlib.rcParams["lines.markersize"]
    shades = data[layout.colour or layout.x].where(data[layout.x].notnull())
    choices = sorted(set(shades.values[data[layout.x].notnull().values].tolist())) if layout.colour else []
    discrete = is_text(shades) or len(choices) <= _MOST_CHOICES
    log = not discrete and scale_of([shades], spec).log
    norm = None if discrete else (LogNorm if log else Normalize)(float(shades.min()), float(shades.max()))
    share(frame.panels, "xy")
    for panel in frame.panels:
        axes, own = panel.axes, data.isel(panel.where)
        if layout.cloud is not None:
            cloud = (
                _near(scale, layout.cloud[name].isel(panel.where).values, data[name].values)
                for name, scale in zip(names, scales, strict=True)
            )
            x, y = cloud
            x = np.where(layout.x_scale.in_view(x, joined=False), x, np.nan)
            axes.plot(x + 0 * y, y + 0 * x, markersize=size, rasterized=True, zorder=1, **_CLOUD)
        x, y = (scale.place(own[name].values) for name, scale in zip(names, scales, strict=True))
        x = np.where(layout.x_scale.in_view(x, joined=False), x, np.nan)  # the rest must not set the y range
        options: dict[str, Any] = {"linewidths": 0, "zorder": 2, "rasterized": x.size > _MOST_VECTORS}
        if not discrete:
            painted = axes.scatter(
                x, y, size**2, own[layout.colour], cmap=colour_map(spec.cmap), norm=norm, **options
            )
        for number, choice in enumerate((choices or [None]) if discrete else []):
            chosen = own[layout.colour].values == choice if choices else slice(None)
            axes.scatter(x[chosen], y[chosen], size**2, **_style(number), **options)
        if np.isnan(x + y).all():
            panel.say("no feasible point")
        panel.label(*(labels.axis_label(data[name]) for name in names))
    for panel in frame.panels:
        for which, scale in zip("xy", scales, strict=True):
            scale.apply(panel.axes, which)
    if not discrete:
        bar = frame.figure.colorbar(painted, ax=[panel.axes for panel in frame.panels], aspect=22, pad=0.02)
        bar.set_label(labels.axis_label(data[layout.colour]))
        if log:
            tick_log_axis(bar.ax.yaxis, float(shades.min()), float(shades.max()))
    for number, choice in enumerate(choices if discrete else []):
        point = data[layout.colour].isel(dict.fromkeys(shades.dims, 0)).copy(data=choice)
        text = labels.setting(point.rename(layout.colour.removeprefix(f"{layout.run}_")))
        frame.entries.append((Line2D([], [], linestyle="", **_style(number)), text))
    if layout.cloud is not None:
        frame.entries.append((Line2D([], [], **_CLOUD), "a sample of the other feasible points"))
    frame.legend_beside = False


def _style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def _near(scale: Scale, values: Any, front: Any) -> Any:
    """The cloud may reach far, and would squeeze the front into a corner."""
    values, front = scale.place(values), scale.place(front)
    if scale.limits or np.isnan(front).all():
        return values
    place = np.log if scale.log else np.asarray
    low, high = np.nanmin(place(front)), np.nanmax(place(front))
    margin = _MARGIN * (high - low) or np.inf
    return np.where((place(values) >= low - margin) & (place(values) <= high + margin), values, np.nan)
