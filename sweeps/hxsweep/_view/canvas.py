"""The Bokeh figure of a scene: a map, or a curve."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.models.annotations.labels import Title
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import Viridis256
from bokeh.plotting import figure
from numpy.typing import NDArray

from hxsweep._plot.labels import value_text
from hxsweep._plot.layout import is_text
from hxsweep._plot.style import COLOURS, NO_ANSWER
from hxsweep._view import words
from hxsweep._view.scene import Scene

_PIXELS = {"inner_width": 700, "inner_height": 560}  # until the browser has told the true size
_MOST_TICKS = 24

# Only a pointer that has paused is reported, so a slow model cannot fall behind it.
_POINTING = """
clearTimeout(pointer._timer)
pointer._timer = setTimeout(() => { pointer.data = {x: [cb_obj.x], y: [cb_obj.y]} }, 30)
"""


class Canvas:
    """It calls `moved` when the zoom or the size has changed, and `pointed` with the pointer's place."""

    def __init__(
        self, scene: Scene, log: bool, moved: Callable[[], None], pointed: Callable[[Sequence[float]], None]
    ) -> None:
        self.scene, self.log, self._moved = scene, log, moved
        self._labels: list[str] | None = [] if is_text(scene.cube[scene.variable]) else None
        self._is_curve = len(scene.rulers) == 1 and self._labels is None
        self._source = models.ColumnDataSource(name="values")
        self.figure: Any = self._frame()
        if self._is_curve:
            self._add_curve()
        else:
            self._add_map()
        pointer = models.ColumnDataSource({"x": [], "y": []})
        if self._is_curve:
            self.figure.vspan("x", source=pointer, line_color="grey")
        else:
            self.figure.scatter("x", "y", source=pointer, size=7, fill_color="white", line_color="black")
        self.figure.js_on_event(events.MouseMove, models.CustomJS(args={"pointer": pointer}, code=_POINTING))
        pointer.on_change(
            "data", lambda attr, old, new: pointed([new[k][0] for k in "xy"][: len(scene.dims)])
        )
        self.figure.on_event(events.RangesUpdate, self._zoomed)
        self._size = dict(_PIXELS)
        for side in self._size:
            self.figure.on_change(side, self._resized)
        self._drawn_for: list[int] = []

    @property
    def pixels(self) -> list[int]:
        sizes = self._size.values()
        return [int(np.clip(size, 16, 4096)) for size in sizes][: len(self.scene.dims)]

    def draw(self, values: NDArray[Any]) -> None:
        scene, self._drawn_for = self.scene, self.pixels
        if self._is_curve:
            across, up = scene.rulers[0].centres(scene.spans[0], len(values)), self._numbers(values)
            self._source.data = {"x": across, "y": np.where(np.isfinite(up), up, np.nan)}
            return
        shades = self._shades(self._numbers(values)) if self._labels is None else self._codes(values)
        (left, right), (bottom, top) = [*scene.spans, (0, 1)][:2]
        place = {"x": [left], "y": [bottom], "dw": [right - left], "dh": [top - bottom]}
        self._source.data = {"image": [np.ascontiguousarray(np.atleast_2d(shades.T))], **place}

    def clear(self) -> None:
        self._source.data = {key: [] for key in self._source.data}

    def _frame(self) -> Any:
        scene, options = self.scene, dict[str, Any](y_range=models.Range1d(start=0, end=1, bounds="auto"))
        if self._is_curve:
            options = {"y_axis_type": "log" if self.log else "linear"}
        for side, ruler, span in zip("xy", scene.rulers, scene.spans, strict=False):
            low, high = ruler.whole
            options[f"{side}_range"] = models.Range1d(
                start=span.low, end=span.high, reset_start=low, reset_end=high, bounds=(low, high)
            )
            options[f"{side}_axis_type"] = "log" if ruler.log else "linear"
        free: Any = "both" if len(scene.rulers) == 2 else "width"
        wheel = models.WheelZoomTool(dimensions=free, maintain_focus=False)
        box = models.BoxZoomTool(dimensions=free)
        tools = [box, wheel, models.PanTool(dimensions=free), models.ResetTool(), models.SaveTool()]
        frame = figure(tools=tools, sizing_mode="stretch_both", min_height=480, name="canvas", **options)
        frame.toolbar.update(logo=None, active_drag=box, active_scroll=wheel)
        frame.title = Title(text=_plain(words.title(scene.cube[scene.variable])))
        frame.axis.axis_label_text_font_style = "normal"
        for axis, ruler in zip((frame.xaxis, frame.yaxis), scene.rulers, strict=False):
            axis.axis_label = _plain(words.title(ruler.coordinate))
            if ruler.steps:
                axis.update(**_ticks([value_text(step) for step in ruler.steps]))
        frame.yaxis.visible = self._is_curve or len(scene.rulers) == 2
        frame.grid.visible = self._is_curve
        return frame

    def _add_curve(self) -> None:
        self._source.data = {"x": [], "y": []}
        line = self.figure.line("x", "y", source=self._source, line_width=2, color=COLOURS[0])
        self.figure.y_range.renderers = [line]

    def _add_map(self) -> None:
        """A pixel travels as one byte, its place in the palette. The first is for no answer."""
        self._source.data = {key: [] for key in ("image", "x", "y", "dw", "dh")}
        is_number = self._labels is None
        self._palette = (
            Viridis256[1:] if is_number else tuple(itertools.islice(itertools.cycle(COLOURS), 255))
        )
        pixel = models.LinearColorMapper(palette=[NO_ANSWER, *self._palette], low=-0.5, high=255.5)
        self.figure.image(source=self._source, color_mapper=pixel)
        kind = models.LogColorMapper if self.log else models.LinearColorMapper
        self._bar: Any = ColorBar(color_mapper=kind(palette=self._palette, low=1, high=10), width=16)
        self.figure.add_layout(self._bar, "right")

    def _numbers(self, values: NDArray[Any]) -> NDArray[np.float64]:
        return np.where((values > 0) | (not self.log), values.astype(float), np.nan)

    def _shades(self, numbers: NDArray[np.float64]) -> NDArray[np.uint8]:
        finite = numbers[np.isfinite(numbers)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (1.0, 10.0)
        if high - low <= 1e-13 * abs(high):  # rounding is not worth a rainbow
            low, high = low - (abs(low) / 100 or 1), high + (abs(high) / 100 or 1)
        self._bar.color_mapper.update(low=low, high=high)
        if self.log:
            numbers, low, high = np.log(numbers), np.log(low), np.log(high)
        share = (numbers / 2 - low / 2) / (high / 2 - low / 2)
        return np.nan_to_num(np.clip(1 + 255 * share, 1, 255)).astype(np.uint8)

    def _codes(self, values: NDArray[Any]) -> NDArray[np.uint8]:
        """A label keeps its colour while the sliders move."""
        codes, known = np.zeros(values.shape, np.uint8), self._labels or []
        found = {label for label in set(values.ravel().tolist()) if label and isinstance(label, str)}
        self._labels = known = [*known, *sorted(found - set(known))][:255]
        for code, label in enumerate(known, 1):
            codes[values == label] = code
        count = max(len(known), 1)
        self._bar.color_mapper.update(palette=self._palette[:count], low=-0.5, high=count - 0.5)
        self._bar.update(**_ticks(known))
        return codes

    def _zoomed(self, event: Any) -> None:
        ends = [(event.x0, event.x1), (event.y0, event.y1)]
        spans = [ruler.clipped(each) for ruler, each in zip(self.scene.rulers, ends, strict=False)]
        if spans != self.scene.spans:
            self.scene.spans = spans
            self._moved()

    def _resized(self, attr: str, old: object, new: int) -> None:
        self._size[attr] = new
        # A colour bar's labels change width with each picture, which must not call for another.
        if not np.allclose(self.pixels, self._drawn_for or 0, rtol=0.05):
            self._moved()


def _plain(text: str) -> Any:
    """Bokeh would read a bare string between $$ as LaTeX."""
    return models.PlainText(text=text)


def _ticks(texts: Sequence[str]) -> dict[str, Any]:
    places = range(0, len(texts), -(-len(texts) // _MOST_TICKS) or 1)
    overrides = {place: _plain(texts[place]) for place in places}
    return {"ticker": models.FixedTicker(ticks=list(places)), "major_label_overrides": overrides}
