"""What every kind of picture is drawn in: a grid of panels, with a title, a legend and a note around it."""

from __future__ import annotations

import itertools
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter
from matplotlib.transforms import Bbox

from hxsweep._plot.files import StyledFigure, check_pixels
from hxsweep._plot.fitting import fit_words, is_crowded, thin_ticks, wrap
from hxsweep._plot.labels import number_text
from hxsweep._plot.style import FONT_SIZE

_MARGIN = 0.04  # inches


class _Numbers(ScalarFormatter):
    """Writes the common factor as ×10⁻⁹. Matplotlib does so only in mathtext, which is slow for each tick."""

    def get_offset(self) -> str:
        text = super().get_offset()
        power = re.fullmatch(r"1e(−?\d+)", text)
        return f"×{number_text(10.0 ** int(power[1].replace('−', '-')), plain=False)}" if power else text


@dataclass(frozen=True, eq=False)
class Panel:
    axes: Axes
    where: Mapping[str, int]  # its place on each facet
    leftmost: bool = True
    lowest: bool = True
    taken: list[Bbox] = field(default_factory=list)  # by the words that lie on it

    def head(self, text: str, lettered: bool = False) -> None:
        self.axes.set_title(text, loc="left" if lettered else None).set_gid("heading")

    def label(self, x: str, y: str) -> None:
        """Only the panels at the edges have the axes' names and numbers."""
        self.axes.set(xlabel=x if self.lowest else "", ylabel=y if self.leftmost else "")
        self.axes.tick_params(labelbottom=self.lowest, labelleft=self.leftmost)

    def say(self, text: str) -> None:
        """Words in the middle of a panel that has nothing to show."""
        self.axes.text(0.5, 0.5, text, ha="center", va="center", transform=self.axes.transAxes)


def share(panels: Sequence[Panel], which: str) -> None:
    """Gives the panels the same range along "x", "y" or "xy"."""
    for side, panel in itertools.product(which, panels[1:]):
        if not getattr(panel.axes, f"get_shared_{side}_axes")().joined(panel.axes, panels[0].axes):
            getattr(panel.axes, f"share{side}")(panels[0].axes)


@dataclass
class Frame:
    """A kind of picture draws on `panels`, and adds to `entries` and `placers`. `finish` does the rest."""

    figure: Figure
    panels: list[Panel]
    given_sides: int = 0  # of the width and the height, how many may not grow
    entries: list[tuple[Artist, str]] = field(default_factory=list)
    placers: list[Callable[[], None]] = field(
        default_factory=list
    )  # they place words, once the panels have their size
    legend_beside: bool = True  # if there is room
    on_screen: bool = False  # there speed matters more than minor ticks, or a check for overlaps
    footer: tuple[Axes, float] | None = None  # bare axes below the panels, and their height in inches

    def finish(self, title: str = "", note: str = "") -> bool:
        """Returns whether everything fits."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")  # saving repeats those that matter
            self._surround(title, note)
            self._settle()
            crowded = bool(self.given_sides) and not self.on_screen and is_crowded(self.figure)
        collapsed = any("constrained_layout" in str(each.message) for each in caught)
        return not (crowded or collapsed or self.room < 3)

    @property
    def em(self) -> float:
        """The font size in pixels."""
        return float(matplotlib.rcParams["font.size"] / 72 * self.figure.dpi)

    @property
    def room(self) -> float:
        """A panel's shorter side, in ems."""
        return float(min(self.panels[0].axes.bbox.size) / self.em)

    def _surround(self, title: str, note: str) -> None:
        """Constrained layout would lay a legend and a note on each other, so they get bands of their own."""
        figure, dpi = self.figure, self.figure.dpi
        legend = self._legend_beside()
        right = legend.get_window_extent().width / dpi + 2 * _MARGIN if legend else 0
        if legend and not self.given_sides:
            figure.set_figwidth(figure.get_figwidth() + right - 0.5)
        room = (figure.get_figwidth() - 3 * _MARGIN) * dpi
        top = 0.0
        if title:
            heading = figure.suptitle(title, linespacing=1.3)
            wrap(heading, room)
            top = heading.get_window_extent().height / dpi + 2 * _MARGIN
        bottom, inches = 0.0, figure.dpi_scale_trans
        middle = figure.get_figwidth() / 2
        if note:
            text = figure.text(
                middle, _MARGIN, note, ha="center", va="bottom", size="small", transform=inches
            )
            wrap(text, room)
            bottom += text.get_window_extent().height / dpi + 1.5 * _MARGIN
        footing, bottom = bottom + _MARGIN, bottom + (self.footer[1] + 2 * _MARGIN if self.footer else 0)
        if self.entries and not legend:
            below = self._legend_below(room)
            below.set_bbox_to_anchor((middle, bottom + _MARGIN), inches)
            bottom += below.get_window_extent().height / dpi + 1.5 * _MARGIN
        if self.given_sides < 2:
            figure.set_figheight(figure.get_figheight() + top + bottom)
        width, height = figure.get_size_inches()
        if legend:
            legend.set_bbox_to_anchor((1 - _MARGIN / width, (bottom + height - top) / 2 / height))
        if self.footer:
            side = max(_MARGIN / width, 0.02)
            self.footer[0].set_position((side, footing / height, 1 - 2 * side, self.footer[1] / height))
        share = min(bottom / height, 0.9)
        figure.set_layout_engine("constrained", rect=(0, share, 1 - right / width, 1 - share))

    def _legend(self, columns: int, place: Any, room: float) -> Legend:
        handles, texts = zip(*self.entries, strict=True)
        legend = self.figure.legend(handles, texts, loc=place, ncols=columns, borderaxespad=0, borderpad=0.1)
        for text in legend.get_texts():
            wrap(text, room)
        return legend

    def _legend_beside(self) -> Legend | None:
        if not (self.entries and self.legend_beside):
            return None
        (width, height), em = self.figure.bbox.size, self.em
        columns = math.ceil(len(self.entries) * 1.6 * em / max(height - 6 * em, em))
        legend = self._legend(columns, "center right", 16 * em)
        box = legend.get_window_extent()
        share = 0.22 if all(panel.leftmost for panel in self.panels) else 0.15
        if self.given_sides and (box.width > share * width or box.height > height - 8 * em):
            legend.remove()
            return None
        return legend

    def _legend_below(self, room: float) -> Legend:
        """In the fewest rows that fit."""
        count, em = len(self.entries), self.em
        counts = {math.ceil(count / rows) for rows in range(1, count + 1)}
        for columns in sorted((n for n in counts if n == 1 or 5 * em * n < room), reverse=True):
            legend = self._legend(columns, "lower center", room - 4 * em)
            if columns == 1 or legend.get_window_extent().width <= room:
                break
            legend.remove()
        return legend

    def _settle(self) -> None:
        engine, wordings = self.figure.get_layout_engine(), dict[Text, str]()
        own = self._own_axes()
        for axis in (axis for axes in own for axis in (axes.xaxis, axes.yaxis)):
            if self.on_screen:
                axis.minorticks_off()
            if type(axis.get_major_formatter()) is ScalarFormatter:
                axis.set_major_formatter(_Numbers())
        for _ in range(6):
            if engine:
                engine.execute(self.figure)
            changes = sum(fit_words(axes, wordings) for axes in own)
            if not (changes or sum(thin_ticks(axes.xaxis) + thin_ticks(axes.yaxis) for axes in own)):
                break
        for place in self.placers:
            place()

    def _own_axes(self) -> list[Axes]:
        """The panels and their colour bars."""
        drawn: list[Any] = [each for panel in self.panels for each in panel.axes.collections]
        return [panel.axes for panel in self.panels] + [each.colorbar.ax for each in drawn if each.colorbar]


class CallersFrame(Frame):
    """The caller's axes. Nothing else in their figure is touched."""

    def finish(self, title: str = "", note: str = "") -> bool:
        first, last = self.panels[0], self.panels[-1].axes
        headings = [first.axes.get_title(side) for side in ("left", "center")]
        first.head("\n".join(filter(None, [title, *headings])), lettered=bool(headings[0]))
        if self.entries:
            handles, texts = zip(*self.entries, strict=True)
            place: Any = "best" if self.legend_beside else "upper right"  # a map has no empty place
            last.legend(
                handles, texts, loc=place, frameon=True, framealpha=1, edgecolor="none", fontsize="small"
            )
        if note:
            options: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "top"}
            text = last.annotate(note, (0.5, 0), (0, -3), last.xaxis.label, size="small", **options)
            wrap(text, last.bbox.width)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._settle()
        return True


def new_frame(
    places: Sequence[Mapping[str, int]],
    settings: dict[Any, Any],
    columns: int | None = None,
    size: Sequence[float] = (),
    separate: bool = False,
) -> Frame:
    """A panel for each place. `size` is the width, and perhaps the height, in inches.

    `separate` panels each have their own scale, and so need more room.
    """
    count, zoom = len(places), settings["font.size"] / FONT_SIZE
    columns = columns or _columns(count, [side / zoom for side in size], separate)
    rows = math.ceil(count / columns)
    width, height = (4.8, 3.7) if count == 1 else (3.5, 3.0) if columns < 3 else (2.8, 2.5)
    sides = [(columns * width + 1.5) * zoom, (rows * height + 0.3) * zoom]
    if size:
        each = (0.85 if columns > 1 else 0.72 if rows == 1 else 0.45) * (size[0] - 0.9 * zoom) / columns
        sides = [size[0], size[1] if size[1:] else rows * (max(each, 0.9 * zoom) + 0.25 * zoom) + 0.4 * zoom]
    check_pixels(sides[0], sides[1], matplotlib.rcParams["figure.dpi"])
    figure = StyledFigure((sides[0], sides[1]), layout="constrained")
    figure.settings = settings
    cells = figure.add_gridspec(rows, columns, wspace=0.05)
    panels = [
        Panel(figure.add_subplot(cells[divmod(n, columns)]), where, n % columns == 0, n + columns >= count)
        for n, where in enumerate(places)
    ]
    return Frame(figure, panels, len(size))


def _columns(count: int, size: Sequence[float], separate: bool) -> int:
    """In a given size, as many as make the panels largest."""
    usual = 2 if count == 4 else min(count, 3 if count < 10 else 4)
    if not size:
        return usual

    def width(columns: int) -> float:
        return size[0] / columns - 1.2 if separate else (size[0] - 1.2) / columns - 0.15

    def merit(columns: int) -> float:
        height = (size[1] - 1.1) / math.ceil(count / columns) - 0.3
        return min(width(columns), 1.2 * height) - 0.3 * bool(count % columns)

    if len(size) == 1:
        return max(n for n in range(1, usual + 1) if n == 1 or (width(n) > 1.1 and -count % n <= count // 5))
    return max(range(1, count + 1), key=merit)
