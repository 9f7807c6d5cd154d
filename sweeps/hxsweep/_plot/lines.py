"""Lines over a map: a variable's labelled contours, and the boundary of a constraint."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.path import Path
from numpy.typing import NDArray

from hxsweep._config.plot_values import Constraint
from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._messages.errors import InputError
from hxsweep._plot import labels
from hxsweep._plot.frame import Frame, Panel
from hxsweep._plot.layout import Layout
from hxsweep._plot.levels import levels_of
from hxsweep._plot.placing import label_contours
from hxsweep._plot.plane import Plane, swatch
from hxsweep._plot.quantities import stated_value
from hxsweep._plot.scales import is_text
from hxsweep._plot.style import DASHES, INK, colour_map, ink, stroke

_HATCHES = ("///", "\\\\\\", "|||", "---")
_UNMET = {">=": "<", ">": "≤", "<=": ">", "<": "≥"}
_HOLDS = {">=": np.greater_equal, ">": np.greater, "<=": np.less_equal, "<": np.less}


def draw_lines(layout: Layout, spec: PlotSpec, frame: Frame, plane: Plane) -> None:
    _check(layout, spec, plane)
    names = [line for line in spec.lines if isinstance(line, str)]
    others = [name for name in names if (name,) != layout.variables or layout.kind == "winner"]
    if layout.kind == "lines" or True in spec.lines or others != names:
        for name in layout.variables:
            own = [panel for panel in frame.panels if layout.variable_at(panel.where) == name]
            style = stroke(0.6, ink()) if layout.kind == "lines" else stroke(0.35, INK)
            _contours(layout, spec, name, frame, own, plane, style, own=True)
        if layout.kind == "lines" and len(layout.variables) == 1:
            frame.entries.insert(0, (Line2D([], [], **style), labels.axis_label(layout.data[name])))
    for name, dashes in zip(others, itertools.cycle(DASHES[1:]), strict=False):
        style = stroke(0.55, INK, halo=True) | {"linestyle": dashes}
        _contours(layout, spec, name, frame, frame.panels, plane, style, own=False)
        frame.entries.append((Line2D([], [], **style), labels.axis_label(layout.data[name])))
    constraints = [line for line in spec.lines if isinstance(line, Constraint)]
    for constraint, hatch in zip(constraints, itertools.cycle(_HATCHES), strict=False):
        _boundary(layout, spec, constraint, frame, plane, hatch)


def _check(layout: Layout, spec: PlotSpec, plane: Plane) -> None:
    if (spec.lines or layout.kind == "lines") and not plane.is_smooth:
        raise InputError("lines: a contour needs two axes of finite numbers, each with two values or more")
    for name in spec.overlaid:
        if is_text(layout.data[name]):
            raise InputError(f"lines: {name} holds labels, not numbers")
        if layout.over in layout.data[name].dims:
            raise InputError(f"lines: {name} differs with {layout.over}, so it has no one line on this map")
    for name in spec.levels:
        if name not in (VARIABLE, *layout.variables, *spec.lines):
            raise InputError(f"levels: {name} is neither the picture's variable nor one of its lines")


def _rows(layout: Layout, name: str, panel: Panel) -> NDArray[np.float64]:
    return layout.cut(name, panel.where, [str(layout.y), layout.x]).values.astype(float)


def _contours(
    layout: Layout,
    spec: PlotSpec,
    name: str,
    frame: Frame,
    panels: Sequence[Panel],
    plane: Plane,
    style: dict[str, Any],
    own: bool,
) -> None:
    levels = levels_of(layout, spec, name, 14 if own else 7)
    colours = [style["color"]] * len(levels.values)
    if own and (spec.cmap or layout.kind != "lines"):
        shades = colour_map(spec.cmap)(np.linspace(0, 0.88 if layout.kind == "lines" else 1, len(colours)))
        colours = list(shades) if layout.kind == "lines" else [_against(shade) for shade in shades]
    for panel in panels:
        rows = _rows(layout, name, panel)
        known = rows[np.isfinite(rows)]
        drawn = _trace(panel, plane, levels.bounded(rows), levels.values, style, colours)
        if known.size and not levels.listed:  # a level at the least or greatest value would trace rounding
            margin = 1e-9 * np.abs(levels.values)
            inside = (known.min() + margin < levels.values) & (levels.values < known.max() - margin)
            empty = Path(np.empty((0, 2)))
            drawn.set_paths(
                [path if keep else empty for path, keep in zip(drawn.get_paths(), inside, strict=True)]
            )
        frame.placers.append(partial(label_contours, panel, drawn, italic=not own))


def _against(colour: Any) -> str:
    return INK if np.dot(to_rgb(colour), (0.299, 0.587, 0.114)) > 0.45 else "white"


def _trace(panel: Panel, plane: Plane, rows: Any, levels: Any, style: dict[str, Any], colours: Any) -> Any:
    x, y, shown = plane.visible(rows)
    dashes = [style.get("linestyle", "-")]
    drawn = panel.axes.contour(
        x, y, shown, levels, colors=colours, linewidths=style["linewidth"], linestyles=dashes
    )
    drawn.set_path_effects(style["path_effects"])
    return drawn


def shortfall_of(holds: NDArray[np.bool_], gap: NDArray[np.float64]) -> NDArray[np.float64]:
    """From −1 to 1, positive where a constraint is not met. `gap` is the difference between its two sides."""
    most = np.abs(gap[np.isfinite(gap)]).max(initial=0) or 1.0
    size = np.clip(np.nan_to_num(np.abs(gap) / most, nan=1), 1e-12, 1)
    return np.where(holds, -size, size)


def hatch_unmet(panel: Panel, plane: Plane, shortfall: NDArray[np.float64], hatch: str) -> None:
    """In white and black by turns, so as to show on any colour."""
    for colour, pattern in (("white", 2 * hatch), (INK, hatch)):
        region = panel.axes.contourf(*plane.visible(shortfall), [0, 2], colors="none", hatches=[pattern])
        region.set(edgecolor=colour, linewidth=0, zorder=1.5)


def trace_boundary(panel: Panel, plane: Plane, shortfall: Any, values: Any, style: dict[str, Any]) -> None:
    """The line on which a constraint just holds. It stops where `values` have no answer."""
    _trace(panel, plane, np.where(np.isnan(values), np.nan, shortfall), [0], style, [style["color"]])


def _boundary(
    layout: Layout, spec: PlotSpec, constraint: Constraint, frame: Frame, plane: Plane, hatch: str
) -> None:
    """Hatches where the constraint is not met, which includes where its variable has no answer."""
    name, relation, raw = constraint
    try:
        bound = stated_value(layout.stored, spec, name, raw)
    except InputError as error:
        raise InputError(f"lines: {error}") from None
    if not np.isfinite(bound):
        raise InputError(f"lines: the bound of {name} must be finite, not {raw}")
    for panel in frame.panels:
        rows = _rows(layout, name, panel)
        shortfall = shortfall_of(_HOLDS[relation](rows, bound), rows - bound)
        hatch_unmet(panel, plane, shortfall, hatch)
        trace_boundary(panel, plane, shortfall, rows, stroke(0.75, INK, halo=True))
    variable = layout.data[name]
    value = labels.literal(f"{labels.number_text(bound)} {labels.unit(variable)}".strip())
    text = f"excluded: {labels.short_name(variable)} {_UNMET[relation]} {value}"
    frame.entries.append(swatch("white", text + " or no answer" * bool(variable.isnull().any()), hatch=hatch))
