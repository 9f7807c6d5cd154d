"""The report's pictures. Each function gives None where it has nothing to show."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from hxsweep._compare.ranks import TIE as TIE_LABEL
from hxsweep._compare.study import REFERENCE, Study
from hxsweep._config.plots import PlotSpec
from hxsweep._cubes.subject import Subject
from hxsweep._plot import labels, style
from hxsweep._plot.frame import new_frame
from hxsweep._plot.plane import Plane, swatch
from hxsweep._plot.plotting import Picture, draw
from hxsweep._plot.scales import Scale, is_text, scale_of
from hxsweep._plot.slicing import middle
from hxsweep._plot.winners import NOBODY, TIED, paint_winners

_TREND = LinearSegmentedColormap.from_list("trend", ["#E69F00", "#E6E6E6", "#0072B2"])
DPI = 180
_WIDTH = 5.4  # inches; the words can then still be read in a window of 500 pixels
_CURVES = PlotSpec(kind="curves", title="", fixed=(), dpi=DPI, size=(_WIDTH,), font_size=style.FONT_SIZE)
_HATCH = "////"


def settings() -> dict[Any, Any]:
    return style.settings(PlotSpec(dpi=DPI))


class _Maps:
    """Panels that are all maps over the same axes: two of them, or a strip along one."""

    def __init__(self, study: Study, result: xr.Dataset, headings: Sequence[str]) -> None:
        self.dims = [dim for dim in (study.across, study.design) if dim]
        self.result = result.sortby([dim for dim in self.dims if not is_text(result[dim])])
        *up, across = (self.result[dim] for dim in self.dims)
        x_scale, y_scale = scale_of([across], PlotSpec()), scale_of(up, PlotSpec()) if up else Scale()
        y = y_scale.place(up[0].values) if up else np.zeros(1)
        self.plane = Plane(x_scale, y_scale, x_scale.place(across.values), y)
        self.frame = new_frame([{}] * len(headings), settings(), min(len(headings), 2), (_WIDTH,))
        self.figure, self.axes = self.frame.figure, [panel.axes for panel in self.frame.panels]
        for panel, heading in zip(self.frame.panels, headings, strict=True):
            panel.head(labels.literal(heading.replace("_", " ")))

    def rows(self, name: str, **where: Any) -> Any:
        return np.atleast_2d(self.result[name].sel(where).transpose(*self.dims).values)

    def colour_bar(self, painted: Any, **options: Any) -> Any:
        """Beside the first row of panels."""
        rows = math.ceil(len(self.axes) / 2)
        return self.figure.colorbar(
            painted, ax=self.axes, pad=0.02, shrink=1 / rows, anchor=(0, 1), **options
        )

    def finish(self) -> Picture:
        up = self.dims[0] if len(self.dims) > 1 else None
        self.plane.finish(self.frame.panels, self.result, self.dims[-1], up, labels.short_label)
        for axes in self.axes:
            axes.minorticks_off()  # they would take half of the report's time to lay out
        self.frame.finish()
        return Picture(self.figure, settings())


def trend_maps(study: Study, result: xr.Dataset, criterion: str) -> Picture | None:
    own = result.sel(criterion=criterion)
    if not ((own.worsens > 0).any() or (own.get("contradicts", own.worsens) > 0).any()):
        return None
    places = (
        [{study.arrangement: label} for label in own[study.arrangement].values] if study.arrangement else [{}]
    )
    maps = _Maps(study, own, [next(iter(where.values()), "") for where in places])
    for axes, where in zip(maps.axes, places, strict=True):
        net = maps.rows("improves_map", **where) - maps.rows("worsens_map", **where)
        painted = maps.plane.paint(axes, net, cmap=_TREND, vmin=-1, vmax=1)
        if "contradicts_map" in own:
            maps.plane.hatch(axes, maps.rows("contradicts_map", **where) >= 0.5, _HATCH)
    bar = maps.colour_bar(painted)
    bar.set_ticks([-1, 0, 1], labels=["worsens", "no change", "improves"])
    if "contradicts" in own and (own.contradicts > 0).any():
        maps.frame.entries.append(swatch("white", "contradicts effectiveness", hatch=_HATCH))
        maps.frame.legend_beside = False
    return maps.finish()


def contradiction_edges(
    study: Study, result: xr.Dataset, criterion: str, theory: xr.DataArray | None
) -> Picture | None:
    """Where a contradiction ends, in terms of effectiveness; `theory` is where it should."""
    own = result.sel(criterion=criterion, drop=True)
    if not study.across or "contradiction_high" not in own or own.contradiction_high.isnull().all():
        return None
    ends = own[["contradiction_low", "contradiction_high"]].to_dataarray("edge")
    ends = ends.assign_coords(edge=["lower", "upper"]).assign_attrs(study.cube[REFERENCE].attrs)
    hue = (study.arrangement, "edge") if study.arrangement else ("edge",)
    spec = replace(_CURVES, variable=("ends",), x=study.across, hue=hue, facet=(), scale={"ends": "linear"})
    picture = draw(Subject("ends", ends.to_dataset(name="ends")), spec)
    if theory is not None and theory.ndim:
        theory, axes = theory.sortby(study.across), picture.figure.axes[0]
        x = scale_of([theory[study.across]], spec).place(theory[study.across].values)
        band: dict[str, Any] = {"color": "#D0D0D0", "linewidth": 7, "zorder": 1}
        axes.plot(x, theory.values, **band)
        axes.legend([Line2D([], [], **band)], ["$1/(1 + C^*)$"], loc="upper right")
    return picture


def winner_maps(study: Study, result: xr.Dataset) -> Picture | None:
    if not (study.across or study.design):
        return None
    maps = _Maps(study, result, study.criteria)
    names = result[study.arrangement].values.tolist()
    code = np.vectorize(({name: n for n, name in enumerate(names)} | {TIE_LABEL: TIED, "": NOBODY}).get)
    codes = [code(maps.rows("winner", criterion=criterion)) for criterion in study.criteria]
    words = [labels.literal(labels.label_text(result[study.arrangement], name)) for name in names]
    maps.frame.entries += paint_winners(maps.axes, maps.plane, codes, words)
    return maps.finish()


def disagreement_maps(study: Study, result: xr.Dataset) -> Picture | None:
    pairs = [
        pair for pair in itertools.combinations(study.criteria, 2) if result.winners_differ.loc[pair] > 0
    ]
    if not pairs or not (study.across or study.design):
        return None
    maps = _Maps(study, result, [f"{one} against\n{other}" for one, other in pairs])
    colours = matplotlib.colormaps["Purples"].with_extremes(bad=style.NO_ANSWER)
    for axes, (one, other) in zip(maps.axes, pairs, strict=True):
        rows = maps.rows("winners_differ_map", criterion=one, other=other)
        painted = maps.plane.paint(axes, rows, cmap=colours, vmin=-0.15, vmax=1)  # so that 0 is not white
    bar = maps.colour_bar(painted, values=np.linspace(0, 1, 101))
    bar.set_ticks([0, 0.5, 1], labels=["same winner", "half the cases", "different"])
    return maps.finish()


def chosen_designs(study: Study, result: xr.Dataset) -> Picture | None:
    if not study.across or not study.design or result.chosen_design.isnull().all():
        return None
    held = {dim: middle(result[dim]) for dim in study.cases[1:]}
    chosen = result[["chosen_design"]].isel({dim: [place] for dim, place in held.items()})
    spec = replace(_CURVES, variable=("chosen_design",), x=study.across, hue=("criterion",))
    return draw(Subject("chosen", chosen), spec)
