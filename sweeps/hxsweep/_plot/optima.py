"""A best design on a map: the limits of a `[reduce]` entry as lines, and a star on the best point."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.lines import Line2D

from hxkernels._graph import where
from hxkernels._graph.traced import Traced
from hxsweep._config.plots import MAPS, PlotSpec
from hxsweep._config.terms import term, with_terms
from hxsweep._cubes.recomputing import config_section, recompute, with_reductions
from hxsweep._cubes.subject import Subject
from hxsweep._declaring.model import Graph, Model
from hxsweep._formulas.expressions import conditions
from hxsweep._messages.errors import InputError
from hxsweep._plot import labels
from hxsweep._plot.frame import Frame
from hxsweep._plot.layout import Layout, Optimum
from hxsweep._plot.lines import hatch_unmet, shortfall_of, trace_boundary
from hxsweep._plot.plane import Plane, swatch
from hxsweep._plot.quantities import in_shown_units
from hxsweep._plot.slicing import places_along
from hxsweep._plot.style import COLOURS, DASHES, INK, stroke

_SENSES = {"min": "least", "argmin": "least", "max": "greatest", "argmax": "greatest"}
_HATCH = "//"
_GRID_POINTS = 1001  # along one side


def find_optimum(subject: Subject, layout: Layout, spec: PlotSpec) -> Optimum | None:
    """That of the entry which `optimum` names, or else of the first that optimises the map's variable.

    The best point is sought on the whole grid of each panel, so a zoom does not move it.
    """
    axes = [layout.x, str(layout.y)]
    entries = {
        name: entry
        for name, entry in config_section(subject.cube, "reduce").items()
        if entry["op"] in _SENSES and set(axes) <= set(entry["over"])
        if spec.optimum == name or (spec.optimum in (None, True) and layout.variables == (entry["of"],))
    }
    found = None
    if entries and subject.model and layout.kind in MAPS and not layout.draws and Plane.of(layout).is_smooth:
        cube, most = subject.cube, min(spec.points or _GRID_POINTS, _GRID_POINTS)
        whole = {dim: cube[dim].variable[places_along(cube, dim, PlotSpec(), most)] for dim in axes}
        grid = layout.stored.drop_dims(axes).assign_coords(whole)
        found = _optimum(subject, layout, spec, next(iter(entries.values())), grid)
    if spec.optimum and not found:
        raise InputError(
            "optimum: this needs a min, max, argmin or argmax of [reduce] that goes over both axes of a map, "
            "and a model that can be computed here from the map's inputs"
        )
    return found


def _optimum(
    subject: Subject, layout: Layout, spec: PlotSpec, entry: Mapping[str, Any], grid: xr.Dataset
) -> Optimum | None:
    assert subject.model
    objective, limits = entry["of"], conditions(entry["where"]) if "where" in entry else ()
    wanted = [objective, *map(term, limits)]
    model = _with_margins(subject.model, limits)
    on_grid, drawn = (
        recompute(model, with_reductions(model, subject.cube, part), names)
        for part, names in ((grid, wanted), (layout.stored, [*limits, *map(term, limits)]))
    )
    if len(on_grid) < len(wanted) or len(drawn) < 2 * len(limits):
        return None
    sense, costs = _SENSES[entry["op"]], on_grid[objective]
    for limit in limits:
        costs = costs.where(on_grid[term(limit)] == 1)
    grid = in_shown_units(subject.cube, grid, spec)
    words = (model.output | model.input)[objective].long_name
    return Optimum(
        f"{sense} {spec.rename.get(objective, words)}{' within the limits' * bool(limits)}",
        (costs if sense == "least" else -costs).assign_coords({dim: grid[dim] for dim in costs.dims}),
        {limit: (drawn[term(limit)] == 1, drawn[limit]) for limit in limits},
    )


@lru_cache(maxsize=16)
def _with_margins(model: Model, limits: tuple[str, ...]) -> Model:
    """With two more outputs for each limit: whether it holds, and the difference between its two sides."""
    asked = with_terms(model, limits)

    def formulas(_: Model, switches: Mapping[str, Any]) -> Graph:
        graph = dict(asked.graph(tuple(switches.items())))
        for limit in limits:
            node = graph[term(limit)]
            if node.op in ("less", "less_equal"):
                graph[limit] = (Traced(node.args[1]) - Traced(node.args[0])).node
            else:
                graph[limit] = where(Traced(node), 1.0, -1.0).node
        return graph

    return replace(asked, formulas=formulas)


def draw_optimum(layout: Layout, optimum: Optimum, frame: Frame, plane: Plane) -> None:
    """What breaks any limit is hatched. Only the limits that cross the picture get a line."""
    dims, crossing, excluded = [str(layout.y), layout.x], {}, False
    styles = dict(zip(optimum.limits, map(_line_style, itertools.count()), strict=False))
    star: dict[str, Any] = {"marker": "*", "linestyle": "", "color": INK, "markerfacecolor": "white"}
    star["markersize"] = 2.6 * matplotlib.rcParams["lines.markersize"]
    starred = False
    for panel in frame.panels:
        shortfalls = []
        for limit, arrays in optimum.limits.items():
            holds, gap = (a.isel(panel.where, missing_dims="ignore").transpose(*dims).values for a in arrays)
            shortfalls.append(shortfall_of(holds, gap))
            if holds.any() and (~holds & ~np.isnan(gap)).any():
                trace_boundary(panel, plane, shortfalls[-1], gap, styles[limit])
                crossing[limit] = styles[limit]
        if shortfalls and (worst := np.max(shortfalls, axis=0)).max() > 0:
            hatch_unmet(panel, plane, worst, _HATCH)
            excluded = True
        costs = optimum.costs.isel(panel.where, missing_dims="ignore")
        if costs.notnull().any():
            best = costs.isel(costs.argmin(...))
            x, y = best[layout.x].item(), best[layout.y].item()
            panel.axes.plot(x, y, scalex=False, scaley=False, zorder=5, **star)
            starred = True
    frame.entries += [(Line2D([], [], **style), _in_words(layout, text)) for text, style in crossing.items()]
    frame.entries += [swatch("white", "breaks a limit", hatch=_HATCH)] * excluded
    frame.entries += [(Line2D([], [], **star), labels.literal(optimum.words))] * starred


def without_repeats(spec: PlotSpec, optimum: Optimum) -> PlotSpec:
    """The spec less those of its constraints that the optimum's limits draw already."""
    drawn = {re.sub(r"""[\s'"]""", "", limit) for limit in optimum.limits}
    texts = ("".join(line).replace(" ", "") if isinstance(line, tuple) else "" for line in spec.lines)
    return replace(
        spec, lines=tuple(e for e, text in zip(spec.lines, texts, strict=True) if text not in drawn)
    )


def _line_style(number: int) -> dict[str, Any]:
    colour = (INK, COLOURS[1], COLOURS[0], COLOURS[3])[number % 4]
    return stroke(0.9, colour, halo=True) | {"linestyle": DASHES[number % len(DASHES)]}


def _in_words(layout: Layout, limit: str) -> str:
    words = layout.data.attrs.get(labels.RENAMED, {})
    text = re.sub(r"\w+", lambda name: words.get(name[0], name[0]), limit)
    return labels.literal(re.sub("""['"]""", "", text).replace("<=", "≤").replace(">=", "≥"))
