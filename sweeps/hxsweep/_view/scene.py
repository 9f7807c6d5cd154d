"""What is on the screen: the picture that `plot` draws for a visitor's choices."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.plots import PlotSpec
from hxsweep._cubes.subject import Subject
from hxsweep._plot.answers import answers_in
from hxsweep._plot.layout import Layout
from hxsweep._plot.plotting import Picture, arrange, paint_for_screen
from hxsweep._plot.profiles import is_profile
from hxsweep._plot.quantities import with_system_units
from hxsweep._plot.roles import default_variable
from hxsweep._view.choices import Choices
from hxsweep._view.reasons import reasons_in_picture
from hxsweep._view.source import FAILURES, Source, collecting_warnings

MOST_REDUCED = 10**7  # points in one value of a config's reduction

_BUDGET = 2.0  # seconds for a picture's numbers; a costlier model is drawn on fewer points
_FIRST_POINTS, _CURVE_POINTS, _MAP_POINTS = 8, 1000, 400  # along an axis
_DPI, _FONT_SIZE = 96, 10


class Screen(NamedTuple):
    """The picture's room in CSS pixels, and the device's pixels to each of them."""

    width: float = 800
    height: float = 600
    density: float = 1


@dataclass(frozen=True, eq=False)
class Shot:
    """One picture. A variable with no axis to draw along has no `layout`, and only its value is shown."""

    subject: Subject
    choices: Choices
    spec: PlotSpec
    unit: Mapping[str, str]  # of each variable that is not shown in its own
    layout: Layout | None = None
    picture: Picture | None = None
    pixels: NDArray[np.uint8] | None = None  # rows of RGBA, from the top
    notes: Sequence[str] = field(default_factory=list)


Change = Callable[[Shot, Choices], Choices]
"""What a control does to the choices so far. The shot is the one that the visitor was looking at."""


class Scene:
    """`shot` is the last picture that could be drawn. It `is_old` if the source has changed since."""

    def __init__(self, source: Source) -> None:
        self.source, self.version = source, source.version
        self.shot: Shot | None = None
        self.error, self.is_old = "", False
        self._points: dict[object, int] = {}

    def is_behind(self, counting_chunks: bool = True) -> bool:
        """Whether the source has changed since the last update."""
        return self.source.version != self.version or self.source.has_changed(counting_chunks)

    def update(self, changes: Sequence[Change], screen: Screen) -> None:
        """Draws the newest source. A change that cannot be drawn is undone, and `error` says why."""
        self.source.refresh()
        self.version, self.error = self.source.version, ""
        choices = before = self.shot.choices if self.shot else Choices()
        if self.shot:
            for change in changes:
                choices = change(self.shot, choices)
        is_new = self.shot is None or self.shot.subject is not self.source.subject
        if is_new:
            self._points.clear()
        if is_new or (choices.plot, choices.variable) != (before.plot, before.variable):
            attempts = choices.fallbacks() + ([Choices()] if is_new and self.shot else [])
        else:
            attempts = [choices]
        if self.source.error and self.source.is_store and self.shot:
            attempts = []  # its files may be those of another cube by now
        for attempt in attempts:
            try:
                self.shot, self.error = self._shoot(attempt, screen), ""
                break
            except FAILURES as error:
                self.error = str(error)
        self.error = self.source.error or self.error
        self.is_old = bool(self.source.error) or not self.shot or self.shot.subject is not self.source.subject

    def _shoot(self, choices: Choices, screen: Screen) -> Shot:
        subject = self.source.subject
        with collecting_warnings():  # `arrange` gives them again
            spec = _with_variable(subject, choices.spec(subject))
            units = with_system_units(subject.cube, spec).unit
        names = [name for name in spec.variable if name in subject.cube.data_vars]
        if deep := [name for name in names if points_reduced(subject, name) > MOST_REDUCED]:
            message = (
                f"Each value of {deep[0]} reduces {points_reduced(subject, deep[0]):,} points, and the "
                f"explorer's limit is {MOST_REDUCED:,}; run the config, and view the store."
            )
            return Shot(subject, choices, spec, units, notes=[message])
        if names and names == list(spec.variable) and not _has_axis(subject, spec):
            return Shot(
                subject,
                choices,
                spec,
                units,
                notes=[f"{names[0]} is one value, so there is nothing to draw."],
            )
        layout, shown, spec, notes = self._arrange(subject, spec)
        shown = replace(shown, dpi=_DPI * screen.density, font_size=_FONT_SIZE)
        with collecting_warnings() as more:
            picture = paint_for_screen(
                subject.cube, layout, shown, (screen.width / _DPI, screen.height / _DPI)
            )
            pixels = picture.pixels()
        unit = {
            n: each for n, each in spec.unit.items() if n in layout.data.variables or layout.kind == "profile"
        }
        notes = [each for each in notes + more if not each.startswith(("unit:", "points is"))]
        notes += reasons_in_picture(subject, layout, self.source.is_whole)
        if layout.kind in ("curves", "contour", "lines", "heat", "winner"):
            counts = " × ".join(f"{layout.data.sizes[dim]:,}" for dim in (layout.run, layout.y) if dim)
            notes.insert(0, f"Computed on {counts} points." if subject.sweep else f"{counts} stored points.")
        return Shot(subject, choices, replace(spec, unit=unit), units, layout, picture, pixels, notes)

    def _arrange(self, subject: Subject, spec: PlotSpec) -> tuple[Layout, PlotSpec, PlotSpec, list[str]]:
        """On as many points as the screen can show, or as can be computed in good time.

        Returns the layout, the spec for its painters, the spec with that count, and the warnings.
        """
        key = (spec.variable, spec.kind, *spec.axes_named, spec.facet, spec.lines)
        is_settled, was_slow = key in self._points, False
        points = self._points.get(key, _FIRST_POINTS if subject.sweep else None)
        while True:
            began, spec = time.perf_counter(), replace(spec, points=points)
            with collecting_warnings() as notes:
                layout, shown = arrange(subject, spec)
            seconds = time.perf_counter() - began
            is_slow = seconds > _BUDGET / 3
            if points is None or not layout.refined:
                return layout, shown, replace(spec, points=None), notes
            panels = len(layout.members(layout.facet))
            wanted = round(_MAP_POINTS / math.sqrt(panels)) if layout.y else _CURVE_POINTS
            if is_settled or points >= wanted or (is_slow and was_slow):
                self._points[key] = points
                return layout, shown, spec, notes
            growth = min((_BUDGET / seconds) ** (1 / len(layout.refined)), 4)
            # A first slow try may have been compiling, so it is repeated on other points.
            points, was_slow = points + 1 if is_slow else min(round(points * growth), wanted), is_slow


def points_reduced(subject: Subject, name: str) -> int:
    """How many points must be computed for one value of a variable. A front has been computed already."""
    sweep = subject.sweep
    if sweep is None or name not in sweep.reductions or sweep.reductions[name].op == "pareto":
        return 1
    return math.prod(map(sweep.length, sweep.reductions[name].over))


def _with_variable(subject: Subject, spec: PlotSpec) -> PlotSpec:
    """With the variable that `plot` would choose, so that the menu and the command can name it."""
    if spec.variable:
        return spec
    if is_profile(subject.cube, spec):
        return replace(spec, kind="profile")
    answers = [] if spec.axes_named or spec.kind else list(answers_in(subject.cube))
    if spec.kind in ("front", "bars"):
        return spec
    return replace(spec, variable=(answers[0] if answers else default_variable(subject.cube, spec),))


def _has_axis(subject: Subject, spec: PlotSpec) -> bool:
    sizes = [size for name in spec.variable for size in subject.cube[name].sizes.items()]
    is_answer = any(dim in answers_in(subject.cube) for dim, _ in sizes)
    return is_answer or any(length > 1 for _, length in sizes)
