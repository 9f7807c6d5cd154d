"""The temperature-against-heat diagram of a point of `fluid_rating`, with its pinch."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from hxkernels._compiler.program import Program
from hxkernels._graph import Array, variable
from hxkernels._graph.reasons import why
from hxkernels._graph.traced import node_of
from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._cubes.loading import select
from hxsweep._cubes.subject import built_in_model
from hxsweep._declaring.model import Model
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError
from hxsweep._models import find_model
from hxsweep._models.fluid_rating import profile
from hxsweep._plot import labels
from hxsweep._plot.curves import finish_axes
from hxsweep._plot.frame import Frame, Panel, share
from hxsweep._plot.layout import Layout
from hxsweep._plot.placing import backing, place_beside
from hxsweep._plot.quantities import in_shown_units
from hxsweep._plot.scales import Scale
from hxsweep._plot.slicing import middle
from hxsweep._plot.style import COLOURS, DASHES, ink

_ALONG, _POINTS, _MOST_PANELS = "position", 801, 12
_HEAT, _HOT, _COLD = "heat", "hot", "cold"
_TEMPERATURES = ("t_hot_out", "t_cold_out", "t_hot_in", "t_cold_in")
_ALIKE = {_HEAT: ("duty",), _HOT: _TEMPERATURES, _COLD: _TEMPERATURES}  # whose unit and limits a curve takes
_STYLES: dict[str, dict[str, Any]] = {
    _HOT: {"color": COLOURS[1], "linestyle": DASHES[0]},
    _COLD: {"color": COLOURS[0], "linestyle": DASHES[1]},
}
_CURVES = {
    _HEAT: Variable(_HEAT, "heat passed since the hot inlet", "q", "W"),
    _HOT: Variable(_HOT, "temperature", "T", "K"),
    _COLD: Variable(_COLD, "temperature against heat", "T", "K"),  # the picture's title
}


def is_profile(cube: xr.Dataset, spec: PlotSpec) -> bool:
    """It is also what a single point of `fluid_rating` is drawn as, unless something else is asked for."""
    if spec.kind or spec.variable or spec.axes_named or spec.mark or spec.overlaid or not has_profile(cube):
        return spec.kind == "profile"
    return all(length == 1 for length in select(cube, spec.sel).sizes.values())


def has_profile(cube: xr.Dataset) -> bool:
    """Whether the cube is of the one model that has such a diagram."""
    return built_in_model(cube) is find_model("fluid_rating")


def lay_out_profiles(whole: xr.Dataset, spec: PlotSpec) -> Layout:
    """The facets are those named, or else the axes of which `sel` keeps several values."""
    model = find_model("fluid_rating")
    if not has_profile(whole):
        raise InputError("kind 'profile' needs a config or a cube of the model fluid_rating")
    cube = select(whole, spec.sel)
    several = tuple(name for name in spec.sel if name in cube.dims)
    facet = several if spec.facet is None else spec.facet
    if VARIABLE in facet or not set(facet) <= set(cube.dims):
        raise InputError("facet: a profile has a panel for each value of an axis of which sel leaves several")
    if (panels := int(np.prod([cube.sizes[dim] for dim in facet]))) > _MOST_PANELS:
        raise InputError(
            f"facet: {panels} profiles is past the limit of {_MOST_PANELS}; choose fewer with sel"
        )
    points = xr.Dataset(coords=cube.coords, attrs=cube.attrs)
    points = points.isel({dim: middle(cube[dim]) for dim in cube.dims if dim not in facet}).compute()

    shape = [points.sizes[dim] for dim in facet]
    found = [
        _profile(model, points.isel(dict(zip(facet, place, strict=True)))) for place in np.ndindex(*shape)
    ]
    drawn = points.copy()
    for name in found[0].keys() - points.coords.keys():
        values = np.reshape([each[name] for each in found], (*shape, -1))
        drawn[name] = (*facet, _ALONG), values, (_CURVES | model.output)[name].attributes()

    def with_curves(settings: Mapping[str, Any]) -> dict[str, Any]:
        taken = {
            curve: settings[name] for curve, names in _ALIKE.items() for name in names if name in settings
        }
        return {name: value for name, value in settings.items() if name in drawn.variables} | taken

    data = in_shown_units(drawn, drawn, replace(spec, unit=with_curves(spec.unit)))
    scales = (Scale(limits=with_curves(spec.limits).get(name)) for name in (_HEAT, _HOT))
    held = tuple(str(dim) for dim in whole.dims if dim not in facet)
    return Layout("profile", (_COLD,), _HEAT, _ALONG, None, (), facet, None, held, points, data, *scales)


def _profile(model: Model, point: xr.Dataset) -> dict[str, Array]:
    values = {name: point[name].item() for name in model.input if name in point.coords}
    numbers = {
        name: np.array([value], float) for name, value in values.items() if not model.input[name].is_text
    }
    given = dict.fromkeys(model.input) | values | {name: variable(name) for name in numbers}
    if missing := [name for name, each in model.input.items() if not each.optional and name not in values]:
        raise InputError(f"kind 'profile' needs the input {missing[0]}, which this cube lacks")
    results = profile(given, variable(_ALONG))
    nodes = [node_of(each) for each in results.values()]
    if missing := sorted(frozenset().union(*(node.inputs for node in nodes)) - {*numbers, _ALONG}):
        raise InputError(f"kind 'profile' needs the input {missing[0]}, which this cube lacks")
    program = Program(nodes, numbers | {_ALONG: np.linspace(0, 1, _POINTS)})
    program.run()
    return {name: np.broadcast_to(each, _POINTS) for name, each in zip(results, program.results, strict=True)}


def draw_profiles(layout: Layout, spec: PlotSpec, frame: Frame) -> None:
    share(frame.panels, "xy")
    for panel in frame.panels:
        point, axes = layout.data.isel(panel.where), panel.axes
        heat = point[_HEAT].values
        axes.margins(y=0.1)
        if np.isnan(heat[0]):
            panel.say(textwrap.fill(labels.literal(f"No answer: {why(heat[0])}"), 32))
        else:
            tint = np.average([to_rgb(axes.get_facecolor()), to_rgb(ink())], 0, [15, 1])  # EPS is opaque
            axes.fill_between(heat, point[_HOT], point[_COLD], color=tuple(tint), linewidth=0, zorder=0)
            _draw_stream(axes, heat, point[_HOT].values, _STYLES[_HOT], onward=True)
            _draw_stream(axes, heat, point[_COLD].values, _STYLES[_COLD], point["arrangement"] == "parallel")
            frame.placers.append(partial(_place_clear_of_curves, panel, _draw_pinch(panel, point, heat)))
        panel.label(labels.axis_label(point[_HEAT]), labels.axis_label(point[_HOT]))
    for panel in frame.panels:
        finish_axes(panel, layout.y_scale)
        layout.x_scale.apply(panel.axes, "x")
    frame.entries += [(Line2D([], [], **_STYLES[name]), f"{name} stream") for name in _STYLES]


def _draw_stream(axes: Axes, heat: Array, kelvin: Array, style: Mapping[str, Any], onward: Any) -> None:
    """With an arrow at its outlet."""
    axes.plot(heat, kelvin, **style, marker="" if heat[-1] else "o")
    if heat[-1]:
        head, tail = (-1, -5) if onward else (0, 4)
        arrow = {"arrowstyle": "-|>", "color": style["color"], "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (heat[head], kelvin[head]), (heat[tail], kelvin[tail]), arrowprops=arrow)


def _draw_pinch(panel: Panel, point: xr.Dataset, heat: Array) -> Any:
    place = int(np.argmin((point[_HOT] - point[_COLD]).values))
    ends, pinch = [point[name].values[place] for name in (_COLD, _HOT)], point["pinch"]
    panel.axes.plot([heat[place]] * 2, ends, color=ink(), marker="o", markersize=3, zorder=4)
    text = labels.literal(f"pinch {labels.value_text(pinch.values.flat[0].item(), 3)} {labels.unit(pinch)}")
    options: dict[str, Any] = {"textcoords": "offset points", "bbox": backing(panel), "in_layout": False}
    return panel.axes.annotate(text, (heat[place], ends[1]), (0, 0), **options)


def _place_clear_of_curves(panel: Panel, note: Any) -> None:
    for line in panel.axes.lines:
        spots = panel.axes.transData.transform(np.asarray(line.get_xydata())[::8])
        panel.taken.extend(Bbox([spot - 1, spot + 1]) for spot in spots)
    place_beside(panel, note)
