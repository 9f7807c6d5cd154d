"""`hxsweep.plot`, and the steps from a spec to a figure."""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from hxsweep._config.plot_values import picture_format
from hxsweep._config.plots import APPEARANCE, VARIABLE, Contents, PlotSpec, read_plot
from hxsweep._cubes.loading import replacing
from hxsweep._cubes.recomputing import doubts_at, reductions_in, unused_inputs
from hxsweep._cubes.subject import Subject, read_subject
from hxsweep._declaring.doubts import doubt_lines
from hxsweep._engine.counts import count_nans
from hxsweep._messages.errors import InputError, InputWarning, count_text, explaining_damage, shown
from hxsweep._plot import captions, style
from hxsweep._plot.answers import answers_in, lay_out_answer
from hxsweep._plot.bars import draw_bars
from hxsweep._plot.curves import draw_curves
from hxsweep._plot.files import frozen, rendered
from hxsweep._plot.frame import CallersFrame, Frame, Panel, new_frame
from hxsweep._plot.fronts import draw_front
from hxsweep._plot.layout import Layout, lay_out
from hxsweep._plot.maps import draw_maps
from hxsweep._plot.marks import draw_marks, draw_table
from hxsweep._plot.optima import find_optimum, without_repeats
from hxsweep._plot.profiles import draw_profiles, is_profile, lay_out_profiles
from hxsweep._plot.quantities import with_shown_limits, with_system_units
from hxsweep._plot.winners import draw_winners
from hxsweep._store.tallies import doubts_of

_PAINTERS: dict[str, Callable[[Layout, PlotSpec, Frame], None]] = {
    "curves": draw_curves,
    "contour": draw_maps,
    "lines": draw_maps,
    "heat": draw_maps,
    "winner": draw_winners,
    "front": draw_front,
    "bars": draw_bars,
    "profile": draw_profiles,
}
_PRINT_FONT_SIZES = (8, 7, 6)  # in a given size, the first that fits
_AMPLE = 8  # ems; a smaller panel is worth a smaller font


class Picture(NamedTuple):
    figure: Figure
    settings: dict[Any, Any]
    panels: Sequence[Panel] = ()

    def rendered(self, file_format: str) -> bytes:
        return rendered(self.figure, file_format, self.settings)

    def pixels(self) -> NDArray[np.uint8]:
        """A picture for the screen, as rows of red, green, blue and alpha from the top."""
        with matplotlib.rc_context(self.settings), frozen(self.figure):
            self.figure.canvas.draw()
        return np.array(self.figure.canvas.buffer_rgba())  # type: ignore[attr-defined]


def plot(
    source: str | os.PathLike[str] | Mapping[str, Any] | xr.Dataset,
    variable: str | Sequence[str] | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    ax: Axes | Sequence[Axes] | None = None,
    **keys: Any,
) -> Figure:
    """Draw one picture of a config, a store or a Dataset, and return the Matplotlib figure.

    Only the slice that is drawn is read or computed.

    Parameters
    ----------
    source : path, dict or xarray.Dataset
        A config, a stored cube, or a cube in memory.
    variable : str or list of str, optional
        The outputs or reductions to draw. With no variable and no keys, a config's first ``[[plot]]`` is
        drawn, or else the first criterion of merit.
    output : path, optional
        A .png, .svg, .pdf, .eps or .tiff file to write. Without it, nothing is written.
    ax : matplotlib.axes.Axes or list of them, optional
        Your own axes to draw in, one for each panel.
    **keys
        The keys of a ``[[plot]]`` section, such as kind, x, y, hue, facet, sel, levels, lines, unit and
        size. docs/plots.md lists them.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import hxsweep
    >>> grid = {"arrangement": ["counterflow", "parallel"], "ntu": {"start": 0, "stop": 5, "num": 51}}
    >>> config = {"model": "exchanger", "grid": grid, "fixed": {"c_ratio": 1}}
    >>> figure = hxsweep.plot(config, "effectiveness", hue="arrangement")
    >>> [text.get_text() for text in figure.legends[0].get_texts()]
    ['counterflow', 'parallel']
    """
    file_format = None if output is None else picture_format(output)
    subject = read_subject(source)
    spec = choose_specs(subject.cube, subject.plots, {"variable": variable, **keys})[0]
    picture = draw(subject, spec, ax)
    if output is not None and file_format:
        with replacing(output) as draft:
            draft.write_bytes(picture.rendered(file_format))
    return picture.figure


def choose_specs(cube: xr.Dataset, configured: Sequence[PlotSpec], keys: Mapping[str, Any]) -> list[PlotSpec]:
    """The config's own pictures, unless the caller describes one."""
    asked = read_spec(cube, keys)
    given = [key for key, value in keys.items() if value is not None]
    if not configured or not set(given) <= set(APPEARANCE):
        return [asked]
    changes: dict[str, Any] = {key: getattr(asked, key) for key in given if key not in ("unit", "rename")}
    return [
        replace(spec, unit={**spec.unit, **asked.unit}, rename={**spec.rename, **asked.rename}, **changes)
        for spec in configured
    ]


def read_spec(cube: xr.Dataset, keys: Mapping[str, Any]) -> PlotSpec:
    """Checks the keys of a picture against the names in a cube."""
    variables = {str(name): tuple(map(str, array.dims)) for name, array in cube.data_vars.items()}
    fixed = [str(name) for name, coordinate in cube.coords.items() if not coordinate.ndim]
    return read_plot(keys, Contents(variables, list(map(str, cube.dims)), fixed, answers_in(cube)))


@explaining_damage()
def arrange(subject: Subject, spec: PlotSpec) -> tuple[Layout, PlotSpec]:
    """All the numbers of a picture, and the spec as the painters need it."""
    cube = subject.cube
    asked, spec = spec.unit, with_shown_limits(cube, with_system_units(cube, spec))
    layout = lay_out_answer(subject, spec)
    if layout is None:
        layout = lay_out_profiles(cube, spec) if is_profile(cube, spec) else lay_out(subject, spec)
    if unseen := [name for name in asked if name not in (*layout.data.variables, *spec.table)]:
        warnings.warn(f"unit: the picture does not show {', '.join(unseen)}", InputWarning, stacklevel=2)
    texts = {
        label
        for each in layout.data.variables.values()
        if each.dtype.kind in "OU"
        for label in each.values.flat
    }
    if unseen := [name for name in spec.rename if name not in {*cube.variables, *texts}]:
        warnings.warn(f"rename: the picture does not show {', '.join(unseen)}", InputWarning, stacklevel=2)
    optimum = find_optimum(subject, layout, spec)
    names = [*map(str, layout.data.data_vars), *spec.table]
    unused = () if spec.mark or optimum else unused_inputs(subject.model, layout.stored, names)
    layout = replace(layout, doubts=_doubts(subject, layout), unused=frozenset(unused), optimum=optimum)
    return layout, without_repeats(spec, optimum) if optimum else spec


def _doubts(subject: Subject, layout: Layout) -> xr.DataArray | None:
    """Which points are outside the model's range. A warning counts them by their reasons."""
    doubts = doubts_at(subject.model, layout.stored)
    lines = list(doubts_of(subject.cube.attrs, reductions_in(subject.cube).keys() & layout.stored.keys()))
    lines += [] if doubts is None else doubt_lines(count_nans(doubts.values), " drawn")
    for line in lines:
        warnings.warn(line, InputWarning, stacklevel=4)
    return None if doubts is None or layout.ranked or doubts.notnull().all() else doubts.isnull()


@explaining_damage()
def paint_for_screen(cube: xr.Dataset, layout: Layout, spec: PlotSpec, size: Sequence[float]) -> Picture:
    """The picture that `draw` gives, in a width and a height in inches, and with no check of the fit."""
    with matplotlib.rc_context(settings := style.settings(spec)):
        frame = _new_frame(layout, size, settings)
        frame.on_screen, canvas = True, _screen_canvas()
        canvas.figure = frame.figure
        frame.figure.set_canvas(canvas)
        _fill(frame, cube, layout, spec)
    return Picture(frame.figure, settings, frame.panels)


@functools.cache
def _screen_canvas() -> FigureCanvasAgg:
    """One for all pictures, since Matplotlib keeps the mathtext that it has parsed with the canvas."""
    return FigureCanvasAgg(Figure())


@explaining_damage()
def draw(subject: Subject, spec: PlotSpec, ax: Any = None) -> Picture:
    """One picture, in a figure of its own or in the caller's axes."""
    cube, (layout, spec) = subject.cube, arrange(subject, spec)
    if spec.title is None and (spec.size or ax is not None) and layout.kind != "winner":
        spec = replace(spec, title="")  # it would repeat an axis's label, and a paper has a caption
    usual = [style.FONT_SIZE if ax is None else matplotlib.rcParams["font.size"]]
    tried = None
    for font_size in _PRINT_FONT_SIZES if spec.size else usual:
        if (settings := style.settings(spec, font_size))["font.size"] == tried:
            break
        tried = settings["font.size"]
        with matplotlib.rc_context(settings):
            frame = (
                _new_frame(layout, spec.size, settings) if ax is None else _callers_frame(layout, spec, ax)
            )
            fits = _fill(frame, cube, layout, spec)
            if fits and frame.room >= _AMPLE:
                break
    if fits or not spec.size:
        return Picture(frame.figure, settings)
    message = (
        f"size: {count_text(len(frame.panels), 'panel')} and the words at {tried:g} pt do not fit; "
        "give a larger size, a smaller font_size or fewer panels"
    )
    warnings.warn(message, InputWarning, stacklevel=2)
    return Picture(frame.figure, settings)


def _fill(frame: Frame, cube: xr.Dataset, layout: Layout, spec: PlotSpec) -> bool:
    """Returns whether everything fits."""
    captions.head_panels(layout, spec, frame.panels)
    _PAINTERS[layout.kind](layout, spec, frame)
    draw_marks(cube, layout, spec, frame)
    if spec.table:
        draw_table(cube, layout, spec, frame)
    return frame.finish(captions.title(layout, spec), captions.note(layout, spec))


def _new_frame(layout: Layout, size: Sequence[float], settings: dict[Any, Any]) -> Frame:
    columns = len(layout.members(layout.facet[-1:])) if len(layout.facet) > 1 else None
    separate = VARIABLE in layout.facet and layout.kind not in ("winner", "lines")
    return new_frame(layout.members(layout.facet), settings, columns, size, separate=separate)


def _callers_frame(layout: Layout, spec: PlotSpec, ax: Any) -> Frame:
    places, given = layout.members(layout.facet), np.array(ax, object).ravel().tolist()
    if not all(isinstance(axes, Axes) for axes in given):
        raise InputError(f"ax must be Matplotlib axes, or a list of them, not {shown(ax)}")
    if len(given) != len(places):
        raise InputError(
            f"ax: the picture has {count_text(len(places), 'panel')}, and needs as many axes, "
            f"not {len(given)}; sel and facet choose the panels"
        )
    if spec.size or spec.table:
        raise InputError(
            f"{'size' if spec.size else 'table'} needs a figure of its own, so it cannot go with ax"
        )
    panels = [Panel(axes, where) for axes, where in zip(given, places, strict=True)]
    return CallersFrame(given[0].get_figure(root=True), panels)
