"""The two axes of a map."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from hxsweep._plot import labels
from hxsweep._plot.frame import Frame, Panel
from hxsweep._plot.layout import DOUBTFUL, Layout
from hxsweep._plot.scales import Scale
from hxsweep._plot.style import INK


class Plane(NamedTuple):
    """A map's two axes: their scales, and where each value of theirs lies."""

    x_scale: Scale
    y_scale: Scale
    x: NDArray[np.float64]
    y: NDArray[np.float64]

    @classmethod
    def of(cls, layout: Layout) -> Plane:
        up = layout.y_scale.place(layout.data[layout.y].values) if layout.y else np.zeros(1)
        return cls(layout.x_scale, layout.y_scale, layout.x_scale.place(layout.data[layout.x].values), up)

    @property
    def is_smooth(self) -> bool:
        """Whether a contour can be drawn on it."""
        steps = self.x_scale.is_discrete or self.y_scale.is_discrete
        return not steps and bool(min(np.isfinite(self.x).sum(), np.isfinite(self.y).sum()) > 1)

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

    def hatch(self, axes: Axes, mask: NDArray[np.bool_], pattern: str, colour: str | None = None) -> None:
        """Each cell is given its two borders, so that the hatching covers whole cells."""
        x, y, shown = self.visible(mask)
        if shown.any():
            x, y = (np.repeat(s.edges(v), 2)[1:-1] for s, v in ((self.x_scale, x), (self.y_scale, y)))
            cells = shown.repeat(2, axis=0).repeat(2, axis=1).astype(float)
            region = axes.contourf(x, y, cells, [0.5, 1.5], colors="none", hatches=[pattern])
            if colour:
                region.set(edgecolor=colour, linewidth=0)

    def mark_doubts(self, layout: Layout, frame: Frame) -> None:
        """Dots the points that are outside the model's range."""
        dims = [*filter(None, [layout.y]), layout.x]
        masks = [np.atleast_2d(layout.doubtful(panel.where, dims)) for panel in frame.panels]
        for panel, mask in zip(frame.panels, masks, strict=True):
            for colour, pattern in (("white", ".."), (INK, ".")):  # both, so as to show on any colour
                self.hatch(panel.axes, mask, pattern, colour)
        if any(mask.any() for mask in masks):
            frame.entries.append(swatch("white", DOUBTFUL, hatch=".."))

    def finish(
        self,
        panels: Sequence[Panel],
        data: xr.Dataset,
        x: str,
        y: str | None,
        label: Callable[[xr.DataArray], str] = labels.axis_label,
    ) -> None:
        for panel in panels:
            axes = panel.axes
            axes.grid(False)
            self.x_scale.apply(axes, "x")
            panel.label(label(data[x]), label(data[y]) if y else "")
            if y:
                self.y_scale.apply(axes, "y")
            else:
                axes.set_yticks([])


def swatch(colour: Any, text: str, **options: Any) -> tuple[Artist, str]:
    return Patch(facecolor=colour, edgecolor=INK, linewidth=0.5, **options), text
