"""Contour and heat maps, with the ridge of an optimum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from hxsweep._config.plots import PlotSpec
from hxsweep._plot import labels
from hxsweep._plot.layout import Layout, design_axis
from hxsweep._plot.panels import Panel, cut, variable_at
from hxsweep._plot.ridges import ridge_places, ridge_sense
from hxsweep._plot.scales import Scale, power_text, scale_of, tick_log_axis
from hxsweep._plot.style import INK, NO_ANSWER

_RIDGE: dict[str, Any] = {
    "color": "#D55E00",
    "linewidth": 1.8,
    "path_effects": [patheffects.withStroke(linewidth=3.6, foreground="white")],
}


class Plane(NamedTuple):
    """A map's two axes: their scales, and where each value of theirs lies."""

    x_scale: Scale
    y_scale: Scale
    x: NDArray[np.float64]
    y: NDArray[np.float64]

    def visible(self, rows: NDArray[Any]) -> tuple[Any, Any, Any]:
        """Without the rows and columns that a log scale cannot show."""
        across, up = ~np.isnan(self.x), ~np.isnan(self.y)
        return self.x[across], self.y[up], rows[np.ix_(up, across)]

    def paint(self, axes: Axes, rows: NDArray[Any], **options: Any) -> Any:
        """One cell for each value. As vectors, a million cells would make an SVG or PDF unusable."""
        x, y, shown = self.visible(rows)
        return axes.pcolormesh(
            self.x_scale.edges(x), self.y_scale.edges(y), shown, rasterized=True, **options
        )


def swatch(colour: Any, text: str, **options: Any) -> tuple[Artist, str]:
    return Patch(facecolor=colour, edgecolor=INK, linewidth=0.5, **options), text


def draw_maps(
    figure: Figure, layout: Layout, spec: PlotSpec, panels: Sequence[Panel], plane: Plane
) -> list[tuple[Artist, str]]:
    """Returns the legend's entries."""
    dims = [str(layout.y), layout.x]
    entries: dict[str, tuple[Artist, str]] = {}
    smooth = not (plane.x_scale.steps or plane.y_scale.steps)
    smooth &= min(np.isfinite(plane.x).sum(), np.isfinite(plane.y).sum()) > 1
    for name in layout.variables:
        variable, own = layout.data[name], [p for p in panels if variable_at(layout, p.where) == name]
        contour = layout.kind == "contour" and smooth and variable.dtype != bool
        colouring = _Colouring(variable.values.astype(float), scale_of([variable], spec), contour)
        sense = ridge_sense(variable, spec.ridge, layout.x == design_axis(layout.data))
        for panel in own:
            rows = cut(layout, name, panel.where, dims).values
            painted = colouring.paint(panel.axes, plane, rows.astype(float))
            if sense and _draw_ridge(panel.axes, plane, ridge_places(rows, sense)):
                along = labels.symbol(layout.data[layout.x]) or labels.literal(layout.x)
                entries[sense] = (Line2D([], [], **_RIDGE), f"{sense}imum along {along}")
        bar = figure.colorbar(painted, ax=[p.axes for p in own], extend=colouring.extend, aspect=26, pad=0.02)
        bar.set_label(labels.axis_label(variable))
        colouring.tick(bar)
        if variable.dtype == bool:
            bar.set_ticks([0, 1], labels=["no", "yes"])
        if variable.isnull().any():
            entries["gaps"] = swatch(NO_ANSWER, "no answer")
    return list(entries.values())


def _draw_ridge(axes: Axes, plane: Plane, places: NDArray[np.intp]) -> bool:
    found = places >= 0
    if found.any():
        x = np.where(found, plane.x[places], np.nan)
        dots: dict[str, Any] = (
            {"marker": "o", "linestyle": ""} if plane.y_scale.steps or found.sum() < 3 else {}
        )
        axes.plot(x, plane.y, scalex=False, scaley=False, **(_RIDGE | dots))
    return bool(found.any())


class _Colouring:
    """One variable's colours in all its panels. What lies off the scale, as infinity does, takes an end's."""

    def __init__(self, values: NDArray[np.float64], scale: Scale, contour: bool) -> None:
        self.log, self.contour = scale.log, contour
        low, high = scale.limits or self._range(scale.place(values))
        self.levels = self._levels(low, high) if contour else np.array([low, high])
        below, above = (values < self.levels[0]).any(), (values > self.levels[-1]).any()
        self.extend: Any = ("neither", "min", "max", "both")[below + 2 * above]

    def paint(self, axes: Axes, plane: Plane, rows: NDArray[np.float64]) -> Any:
        colours, low, high = matplotlib.colormaps["viridis"], self.levels[0], self.levels[-1]
        floor, ceiling = (low / 2, high * 2) if self.log else (2 * low - high, 2 * high - low)
        rows = np.clip(rows, floor, ceiling)
        axes.set_facecolor(NO_ANSWER)
        if not self.contour:
            return plane.paint(axes, rows, cmap=colours, norm=(LogNorm if self.log else Normalize)(low, high))
        x, y, shown = plane.visible(rows)
        norm = BoundaryNorm(self.levels, colours.N, extend=self.extend)
        bands = axes.contourf(x, y, shown, self.levels, cmap=colours, norm=norm, extend=self.extend)
        bands.set_edgecolor("face")  # closes the hairlines that vector viewers leave between bands
        bands.set_linewidth(0.2)
        return bands

    def tick(self, bar: Any) -> None:
        low, high = self.levels[0], self.levels[-1]
        if self.log and not self.contour:
            tick_log_axis(bar.ax.yaxis, low, high)
        elif self.log and high >= 10 * low:
            ticks = self.levels[:: -(-len(self.levels) // 9)]
            bar.set_ticks(ticks, labels=[power_text(tick, low >= 1e-4 and high < 1e5) for tick in ticks])

    def _range(self, places: NDArray[np.float64]) -> tuple[float, float]:
        known = places[~np.isnan(places)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        if high - low <= 1e-9 * abs(high):  # a constant, and perhaps noise on it
            return low - (0.05 * abs(low) or 0.5), high + (0.05 * abs(high) or 0.5)
        return low, high

    def _levels(self, low: float, high: float) -> NDArray[np.float64]:
        if not self.log or high < 10 * low:
            levels = np.asarray(MaxNLocator(14, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
            return levels[levels > 0] if self.log else levels
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        stride = -(-(last - first) // 16)
        factors = (1, 2, 5) if last - first <= 7 else (1,)
        powers = range(max(first, -307), min(last + stride, 308), stride)
        levels = np.array([float(f"{factor}e{power}") for power in powers for factor in factors])
        return levels[max(np.searchsorted(levels, low, "right") - 1, 0) : np.searchsorted(levels, high) + 1]
