"""The Bokeh figure that holds the picture, and reports what the pointer does on it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.plotting import figure
from numpy.typing import NDArray

from hxsweep._view import pointing
from hxsweep._view.pointing import Place
from hxsweep._view.scene import Change, Screen

# Only a pointer or a wheel that has paused is reported, so a slow model cannot fall behind them.
_ON_MOVE = """
clearTimeout(report._timer)
report._timer = setTimeout(() => { report.data = {x: [cb_obj.x], y: [cb_obj.y]} }, 30)
"""
_ON_WHEEL = """
clearTimeout(report._timer)
report._turns = (report._turns ?? 0) + Math.sign(cb_obj.delta) * Math.min(Math.abs(cb_obj.delta) / 100, 1)
report._timer = setTimeout(() => {
    report.data = {x: [cb_obj.x], y: [cb_obj.y], turns: [report._turns], time: [Date.now()]}
    report._turns = 0
}, 120)
"""
_ON_RESIZE = (
    "report.data = {width: [plot.inner_width], height: [plot.inner_height], density: [devicePixelRatio]}"
)
_ZOOM_PER_TURN = 0.8
_LEAST_BOX = 5  # pixels; a smaller one is a slip of the hand


class Canvas:
    """It calls `changed` with a zoom, or with nothing when its size changes, and `pointed` with a place."""

    def __init__(self, changed: Callable[..., None], pointed: Callable[[Place], None]) -> None:
        self.screen: Screen | None = None  # until the browser has told its size
        self._changed, self._start = changed, (0.0, 0.0)
        # The picture fills the frame and never moves in it. The tools only draw the box and take the wheel.
        fixed: Any = {
            side: models.Range1d(start=0, end=1, bounds=(0, 1), min_interval=1)
            for side in ("x_range", "y_range")
        }
        box, wheel = models.BoxSelectTool(renderers=[]), models.WheelZoomTool()
        self.figure: Any = figure(name="canvas", tools=[box, wheel], toolbar_location=None, **fixed)
        self.figure.update(sizing_mode="stretch_both", min_border=0, outline_line_color=None)
        self.figure.toolbar.update(active_drag=box, active_scroll=wheel)
        self.figure.axis.visible = self.figure.grid.visible = False
        self._image = models.ColumnDataSource({"image": []}, name="picture")
        self._spot = models.ColumnDataSource({"x": [], "y": []})
        placing: Any = {"x": 0, "y": 0, "dw": 1, "dh": 1, "origin": "top_left", "anchor": "bottom_left"}
        self.figure.image_rgba(source=self._image, **placing)
        self.figure.scatter("x", "y", source=self._spot, size=8, fill_color="white", line_color="black")

        self.figure.js_on_event(events.MouseMove, self._reporter(_ON_MOVE, lambda x, y: pointed((x, y))))
        self.figure.js_on_event(events.MouseWheel, self._reporter(_ON_WHEEL, self._turned))
        self.measure = self._reporter(_ON_RESIZE, self._resized)
        for side in ("inner_width", "inner_height"):
            self.figure.js_on_change(side, self.measure)
        self.figure.on_event(events.PanStart, self._pressed)
        self.figure.on_event(events.PanEnd, self._released)

    def show(self, pixels: NDArray[np.uint8] | None) -> None:
        self._image.data = {"image": [] if pixels is None else [pixels.view(np.uint32)[..., 0]]}

    def mark(self, place: Place | None) -> None:
        """A dot on the point that is read out."""
        self._spot.data = {"x": [place[0]], "y": [place[1]]} if place else {"x": [], "y": []}

    def _reporter(self, code: str, receive: Callable[..., None]) -> Any:
        """Code for the browser. What it puts in `report` comes to `receive` as keywords."""
        report = models.ColumnDataSource()
        report.on_change("data", lambda attr, old, new: receive(**{key: new[key][0] for key in new}))
        return models.CustomJS(args={"report": report, "plot": self.figure}, code=code)

    def _resized(self, width: float, height: float, density: float) -> None:
        if width and height:
            screen = Screen(min(max(width, 200), 4000), min(max(height, 200), 4000), min(max(density, 1), 2))
            if screen != self.screen:
                self.screen = screen
                self._changed()

    def _turned(self, x: float, y: float, turns: float, time: float) -> None:
        self._changed(partial(pointing.zoom_about, (x, y), _ZOOM_PER_TURN ** float(np.clip(turns, -20, 20))))

    def _pressed(self, event: Any) -> None:
        self._start = event.x, event.y

    def _released(self, event: Any) -> None:
        start, end = self._start, (event.x, event.y)
        if (
            self.screen
            and abs(end[0] - start[0]) * self.screen.width + abs(end[1] - start[1]) * self.screen.height
            >= _LEAST_BOX
        ):
            action = pointing.pan if event.modifiers["shift"] else pointing.zoom_to_box
            change: Change = partial(action, start, end)
            self._changed(change)
