"""The frame of a picture: its grid of panels, their headings, the title and the legend."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hxsweep._config.plots import VARIABLE
from hxsweep._plot import labels
from hxsweep._plot.layout import Layout


@dataclass(frozen=True)
class Panel:
    axes: Axes
    where: Mapping[str, int]  # its place on each facet
    leftmost: bool
    lowest: bool


def members(layout: Layout, dims: Sequence[str]) -> Iterator[dict[str, int]]:
    """Every combination of places on these axes."""
    lengths = [len(layout.variables) if dim == VARIABLE else layout.data.sizes[dim] for dim in dims]
    return (dict(zip(dims, each, strict=True)) for each in itertools.product(*map(range, lengths)))


def variable_at(layout: Layout, where: Mapping[str, int]) -> str:
    return layout.variables[where.get(VARIABLE, 0)]


def cut(layout: Layout, name: str, where: Mapping[str, int], dims: Sequence[str]) -> xr.DataArray:
    """A variable at one place, over just these axes, whether or not it depends on them."""
    array = layout.data[name].isel(where, missing_dims="ignore")
    absent = {dim: layout.data.sizes[dim] for dim in dims if dim not in array.dims}
    return array.expand_dims(absent).transpose(*dims)


def grid_of_panels(
    places: Sequence[Mapping[str, int]], columns: int | None = None, footer: float = 0, small: bool = False
) -> tuple[Figure, list[Panel], Axes | None]:
    """A figure with a panel for each place, and below them bare axes `footer` inches high."""
    count = len(places)
    columns = columns or (2 if count == 4 else min(count, 3 if count < 10 else 4))
    rows = math.ceil(count / columns)
    width, height = (4.8, 3.7) if count == 1 else (3.5, 3.0) if columns < 3 else (2.8, 2.5)
    if small and count > 1:
        width, height = (2.6, 2.0) if columns < 4 else (1.9, 1.7)
    figure = Figure(
        (columns * width + 1.5, rows * height + (0.4 if small else 0.7) + footer), layout="constrained"
    )
    heights = [height] * rows + [footer] * bool(footer)
    cells = figure.add_gridspec(len(heights), columns, height_ratios=heights, wspace=0.05)
    panels = [
        Panel(figure.add_subplot(cells[divmod(n, columns)]), where, n % columns == 0, n + columns >= count)
        for n, where in enumerate(places)
    ]
    below = figure.add_subplot(cells[rows, :]) if footer else None
    if below:
        below.set_axis_off()
    return figure, panels, below


def frame(layout: Layout, title: str | None, footer: float) -> tuple[Figure, list[Panel], Axes | None]:
    places = list(members(layout, layout.facet))
    columns = len(list(members(layout, layout.facet[-1:]))) if len(layout.facet) > 1 else None
    figure, panels, below = grid_of_panels(places, columns, footer)
    for panel in panels:
        heading = [labels.setting(layout.data[d][n]) for d, n in panel.where.items() if d != VARIABLE]
        if layout.kind == "winner" and VARIABLE in panel.where:
            heading.insert(0, labels.axis_label(layout.data[variable_at(layout, panel.where)], 32))
        panel.axes.set_title(", ".join(heading) if len(heading) < 3 else "\n".join(heading))
    width = int(figure.get_figwidth() * 10.5)
    lines = [labels.literal(_default_title(layout) if title is None else title, width)]
    held = [labels.setting(layout.data[dim]) for dim in layout.held]
    lines += [",  ".join(held[start : start + width // 20]) for start in range(0, len(held), width // 20)]
    figure.suptitle("\n".join(filter(None, lines)), linespacing=1.4)
    return figure, panels, below


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]], beside: bool = True) -> None:
    """Beside or below the panels, where it hides no data. The figure grows to make room."""
    if not entries:
        return
    handles, texts = zip(*entries, strict=True)
    if beside:
        columns = math.ceil(len(entries) * 0.21 / (figure.get_figheight() - 1.2))
        legend = figure.legend(handles, texts, loc="outside right center", ncols=columns)
        figure.set_figwidth(figure.get_figwidth() + legend.get_window_extent().width / figure.dpi - 0.5)
    else:
        figure.legend(handles, texts, loc="outside lower center", ncols=len(entries))
        figure.set_figheight(figure.get_figheight() + 0.3)


def _default_title(layout: Layout) -> str:
    names = [str(layout.data[name].attrs.get("long_name", name)) for name in layout.variables]
    if layout.over:
        return f"Best {layout.over} by {' and by '.join(names) if len(names) < 3 else 'each criterion'}"
    return ", ".join([labels.long_name(layout.data[layout.variables[0]]), *names[1:]])
