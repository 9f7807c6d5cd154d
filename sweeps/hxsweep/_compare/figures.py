"""The report's pictures. Each function gives None where it has nothing to show."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hxsweep._compare.ranks import TIE as TIE_LABEL
from hxsweep._compare.study import REFERENCE, Study
from hxsweep._config.plots import PlotSpec
from hxsweep._plot import labels, style
from hxsweep._plot.layout import is_text, middle
from hxsweep._plot.maps import Plane, swatch
from hxsweep._plot.panels import add_legend, grid_of_panels
from hxsweep._plot.plotting import draw
from hxsweep._plot.scales import Scale, scale_of
from hxsweep._plot.winners import NOBODY, TIED, paint_winners

_TREND = LinearSegmentedColormap.from_list("trend", ["#E69F00", "#E6E6E6", "#0072B2"])
_HATCH = "////"


class _Sheet:
    """Panels that are all maps over the same axes: two of them, or a strip along one."""

    def __init__(self, study: Study, result: xr.Dataset, headings: Sequence[str]) -> None:
        self.dims = [dim for dim in (study.across, study.design) if dim]
        self.result = result.sortby([dim for dim in self.dims if not is_text(result[dim])])
        *up, across = (self.result[dim] for dim in self.dims)
        x_scale, y_scale = scale_of([across], PlotSpec()), scale_of(up, PlotSpec()) if up else Scale()
        y = y_scale.place(up[0].values) if up else np.zeros(1)
        self.plane = Plane(x_scale, y_scale, x_scale.place(across.values), y)
        rows = -(-len(headings) // 5)
        self.figure, self.panels, _ = grid_of_panels(
            [{}] * len(headings), -(-len(headings) // rows), small=True
        )
        self.axes = [panel.axes for panel in self.panels]
        for axes, heading in zip(self.axes, headings, strict=True):
            axes.set_title(labels.literal(heading, 26))

    def rows(self, name: str, **where: Any) -> Any:
        return np.atleast_2d(self.result[name].sel(where).transpose(*self.dims).values)

    def hatch(self, axes: Axes, mask: Any) -> None:
        """Each cell is given its two borders, so that the hatching covers whole cells."""
        x, y, shown = self.plane.visible(mask)
        if shown.any():
            x, y = (
                np.repeat(s.edges(v), 2)[1:-1] for s, v in ((self.plane.x_scale, x), (self.plane.y_scale, y))
            )
            cells = shown.repeat(2, axis=0).repeat(2, axis=1).astype(float)
            axes.contourf(x, y, cells, [0.5, 1.5], colors="none", hatches=[_HATCH])

    def finish(self) -> Figure:
        for panel in self.panels:
            self.plane.x_scale.apply(panel.axes, "x")
            panel.axes.minorticks_off()  # they would take half of the report's time to lay out
            panel.axes.set_xlabel(labels.short_label(self.result[self.dims[-1]]) if panel.lowest else "")
            if len(self.dims) == 1:
                panel.axes.set_yticks([])
                continue
            self.plane.y_scale.apply(panel.axes, "y")
            panel.axes.set_ylabel(labels.short_label(self.result[self.dims[0]]) if panel.leftmost else "")
            panel.axes.tick_params(labelleft=panel.leftmost)
        return self.figure


def trend_maps(study: Study, result: xr.Dataset, criterion: str) -> Figure | None:
    own = result.sel(criterion=criterion)
    if not ((own.worsens > 0).any() or (own.get("contradicts", own.worsens) > 0).any()):
        return None
    places = (
        [{study.arrangement: label} for label in own[study.arrangement].values] if study.arrangement else [{}]
    )
    sheet = _Sheet(study, own, [next(iter(where.values()), "") for where in places])
    for axes, where in zip(sheet.axes, places, strict=True):
        net = sheet.rows("improves_map", **where) - sheet.rows("worsens_map", **where)
        painted = sheet.plane.paint(axes, net, cmap=_TREND, vmin=-1, vmax=1)
        if "contradicts_map" in own:
            sheet.hatch(axes, sheet.rows("contradicts_map", **where) >= 0.5)
    bar = sheet.figure.colorbar(painted, ax=sheet.axes, pad=0.02)
    bar.set_ticks([-1, 0, 1], labels=["worsens", "no change", "improves"])
    if "contradicts" in own and (own.contradicts > 0).any():
        add_legend(sheet.figure, [swatch("white", "contradicts effectiveness", hatch=_HATCH)], beside=False)
    return sheet.finish()


def contradiction_edges(
    study: Study, result: xr.Dataset, criterion: str, theory: xr.DataArray | None
) -> Figure | None:
    """Where a contradiction ends, in terms of effectiveness; `theory` is where it should."""
    own = result.sel(criterion=criterion, drop=True)
    if not study.across or "contradiction_high" not in own or own.contradiction_high.isnull().all():
        return None
    ends = own[["contradiction_low", "contradiction_high"]].to_dataarray("edge")
    ends = ends.assign_coords(edge=["lower", "upper"]).assign_attrs(study.cube[REFERENCE].attrs)
    hue = (study.arrangement, "edge") if study.arrangement else ("edge",)
    spec = PlotSpec(("ends",), "curves", study.across, hue=hue, facet=(), scale={"ends": "linear"}, title="")
    figure = draw(ends.to_dataset(name="ends"), spec)
    if theory is not None and theory.ndim:
        theory, axes = theory.sortby(study.across), figure.axes[0]
        x = scale_of([theory[study.across]], spec).place(theory[study.across].values)
        band: dict[str, Any] = {"color": "#D0D0D0", "linewidth": 7, "zorder": 1}
        axes.plot(x, theory.values, **band)
        axes.legend([Line2D([], [], **band)], ["$1/(1 + C^*)$"], loc="upper right")
    return figure


def winner_maps(study: Study, result: xr.Dataset) -> Figure | None:
    if not (study.across or study.design):
        return None
    sheet = _Sheet(study, result, study.criteria)
    names = result[study.arrangement].values.tolist()
    code = np.vectorize(({name: n for n, name in enumerate(names)} | {TIE_LABEL: TIED, "": NOBODY}).get)
    codes = [code(sheet.rows("winner", criterion=criterion)) for criterion in study.criteria]
    add_legend(sheet.figure, paint_winners(sheet.axes, sheet.plane, codes, list(map(labels.literal, names))))
    return sheet.finish()


def disagreement_maps(study: Study, result: xr.Dataset) -> Figure | None:
    pairs = [
        pair for pair in itertools.combinations(study.criteria, 2) if result.winners_differ.loc[pair] > 0
    ]
    if not pairs or not (study.across or study.design):
        return None
    sheet = _Sheet(study, result, [f"{one} against\n{other}" for one, other in pairs])
    colours = matplotlib.colormaps["Purples"].with_extremes(bad=style.NO_ANSWER)
    for axes, (one, other) in zip(sheet.axes, pairs, strict=True):
        rows = sheet.rows("winners_differ_map", criterion=one, other=other)
        painted = sheet.plane.paint(axes, rows, cmap=colours, vmin=-0.15, vmax=1)  # so that 0 is not white
    bar = sheet.figure.colorbar(painted, ax=sheet.axes, pad=0.02, values=np.linspace(0, 1, 101))
    bar.set_ticks([0, 0.5, 1], labels=["same winner", "half the cases", "different"])
    return sheet.finish()


def chosen_designs(study: Study, result: xr.Dataset) -> Figure | None:
    if not study.across or not study.design or result.chosen_design.isnull().all():
        return None
    held = {dim: middle(result[dim]) for dim in study.cases[1:]}
    chosen = result[["chosen_design"]].isel({dim: [place] for dim, place in held.items()})
    return draw(chosen, PlotSpec(("chosen_design",), "curves", study.across, hue=("criterion",), title=""))
