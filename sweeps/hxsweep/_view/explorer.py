"""One visitor's page. Its work is done on another thread, so the page can say that it is busy."""

from __future__ import annotations

import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

from bokeh import events, models
from bokeh.document import Document
from bokeh.models.widgets.buttons import Button

from hxsweep._view.canvas import Canvas
from hxsweep._view.command import plot_command
from hxsweep._view.controls import controls_for
from hxsweep._view.pointing import Place, point_at
from hxsweep._view.readout import Readout, read_point
from hxsweep._view.scene import Change, Scene
from hxsweep._view.source import FAILURES, Source, collecting_warnings
from hxsweep._view.widgets import Widgets, text_box

_WORKING = threading.Lock()  # Matplotlib's settings are global, and all pages share the source
_POLL = 500  # milliseconds between two looks at the source
_SLOW = 300  # milliseconds that a readout may take before the page says that it is busy
_FILLING_POLL = 3  # seconds, while a run is writing the store and needs the cores

_CLEAR, _FADED = {"opacity": "1"}, {"opacity": "0.35", "transition": "opacity 0.1s 0.25s"}
_HINT = "Drag a box or turn the wheel to zoom. Shift and drag pans."
_GONE = "The server has gone, so this picture is old. Start hxsweep view again, and reload the page."
_ON_LOSS = """
status.text = message
for (const part of faded) part.styles = {opacity: "0.35", pointerEvents: "none"}
"""
_GRID = """
:host {
    display: grid; gap: 0 16px; padding: 8px 12px; box-sizing: border-box; height: 100vh;
    grid-template: "side status readout" 42px "side picture readout" minmax(380px, 1fr)
        / 220px minmax(0, 1fr) 310px;
}
@media (max-width: 1099px) { :host {
    grid-template: "side status" 42px "side picture" max(360px, 66vh) "side readout" 1fr
        / 190px minmax(0, 1fr);
} }
@media (max-width: 639px) { :host {
    grid-template: "status" 60px "picture" 380px "readout" auto "side" auto / minmax(0, 1fr);
    height: auto;
} }
"""
# A long message lies over the picture. If it pushed the picture aside, that would be drawn again.
_STATUS = """
:host { z-index: 10; background: white }
.error { color: #B00020; font-weight: 600 }
.news { color: #00663D }
"""
_AREA, _SCROLLING = ":host { min-width: 0; width: 100%; height: 100% }", ":host { overflow: auto }"
_READOUT = """
.bk-clearfix { columns: 290px }
table { font-variant-numeric: tabular-nums; border-spacing: 0 }
td { padding: 1px 0; vertical-align: top }
td + td { padding-left: 1em; white-space: nowrap }
.drawn { font-weight: 700 }
p { color: #8A4B00; margin: 0 0 0.5em }
"""


class Explorer:
    def __init__(self, source: Source, document: Document) -> None:
        self.source, self.scene, self._document = source, Scene(source), document
        self._changes: list[Change] = []
        self._pointer: Place | None = None
        self._wants_picture = self._wants_readout = self._is_working = False
        self._news, self._drawn_at = "", 0.0

        self.canvas, self.widgets = Canvas(self._change, self._point), Widgets(self._change)
        heading = text_box("heading", ":host { font-size: 18px; font-weight: 700 }")
        self.command = text_box(
            "command", ".bk-clearfix { font: 12px monospace; user-select: all; background: #F2F2F2 }"
        )
        self.status, self.readout = text_box("status", _STATUS), text_box("readout", _READOUT)
        self.notes = text_box("notes", "p { color: #555; margin: 0.5em 0 }")
        heading.text, self.status.text, self.command.visible = (
            escape(source.subject.name),
            "Computing…",
            False,
        )
        self.reset = Button(label="Reset zoom", disabled=True, margin=(0, 4))
        self.button = Button(label="Plot command", margin=(0, 4))
        self.reset.on_click(lambda: self._change(lambda shot, choices: replace(choices, zoom={})))
        self.button.on_click(lambda: self.command.update(visible=True))

        areas: dict[str, list[Any]] = {
            "side": [heading, self.widgets.column],
            "status": [
                models.Row(children=[self.status, self.reset, self.button], sizing_mode="stretch_width")
            ],
            "picture": [self.canvas.figure],
            "readout": [self.command, self.readout, self.notes],
        }
        parts: list[Any] = [
            models.Column(
                children=children,
                styles={"grid-area": name},
                stylesheets=[_AREA, _SCROLLING * (name in ("side", "readout"))],
            )
            for name, children in areas.items()
        ]
        document.add_root(models.Column(children=parts, stylesheets=[_GRID], sizing_mode="stretch_width"))
        document.title = f"{source.subject.name} - hxsweep"
        document.config.update(reconnect_session=False, notify_connection_status=False)
        message = f'<span class="error">{_GONE}</span>'
        shared = {
            "status": self.status,
            "message": message,
            "faded": [self.canvas.figure, self.readout, self.notes, self.widgets.column],
        }
        document.js_on_event(events.ConnectionLost, models.CustomJS(args=shared, code=_ON_LOSS))
        document.js_on_event(events.DocumentReady, self.canvas.measure)
        document.add_periodic_callback(self._poll, _POLL)

    def _change(self, *changes: Change) -> None:
        self._changes += changes
        self._wants_picture, self.status.text = True, "Computing…"
        self._news = "" if changes else self._news
        self._fade(True)
        self._work()

    def _point(self, place: Place) -> None:
        self._pointer, self._wants_readout = place, True
        self._work()

    def _poll(self) -> None:
        is_due = self.source.is_whole or time.monotonic() > self._drawn_at + _FILLING_POLL
        if is_due and not self._is_working and self._drawn_at:
            self._start(lambda: self._change if self.scene.is_behind() else None)

    def _work(self) -> None:
        """Begins the next job, unless one is running. Changes that come meanwhile are drawn together."""
        if self._is_working or self.canvas.screen is None:
            return
        if self._wants_picture:
            changes, self._changes, self._wants_picture = self._changes, [], False
            self._start(partial(self._draw, changes))
        elif self._wants_readout and not self.scene.is_old:
            self._wants_readout = False
            self._start(self._read, when_slow="Computing the values at the pointer…")

    def _start(self, job: Callable[[], Callable[[], None] | None], when_slow: str = "") -> None:
        """The job runs on a thread. The function that it returns then updates the page.

        If the job takes long, `when_slow` is the status meanwhile, and the old readout fades.
        """
        status, is_done = self.status.text, threading.Event()

        def say_busy() -> None:
            if not (is_done.is_set() or self._wants_picture):
                self.status.text, self.readout.styles = when_slow, dict(_FADED)

        def run() -> None:
            try:
                with _WORKING:
                    update = job()
            except Exception as error:
                if not isinstance(error, FAILURES):
                    traceback.print_exc()
                update = partial(self._fail, str(error) if isinstance(error, FAILURES) else repr(error))
            self._document.add_next_tick_callback(partial(finish, update))

        def finish(update: Callable[[], None] | None) -> None:
            self._is_working = False
            is_done.set()
            if when_slow and self.status.text == when_slow:
                self.status.text, self.readout.styles = status, dict(_CLEAR)
            if update:
                self._document.hold("combine")
                try:
                    update()
                finally:
                    self._document.unhold()
            self._work()

        self._is_working = True
        if when_slow:
            self._document.add_timeout_callback(say_busy, _SLOW)
        threading.Thread(target=run, daemon=True).start()

    def _draw(self, changes: list[Change]) -> Callable[[], None]:
        scene, version = self.scene, self.scene.version
        assert self.canvas.screen
        self._drawn_at = time.monotonic()
        scene.update(changes, self.canvas.screen)
        if scene.version != version and not scene.is_old:
            what = "The store" if self.source.is_store else "The config or its model"
            self._news = f"{what} changed. This is the new one, read at {time.strftime('%H:%M:%S')}."
        if scene.is_behind(counting_chunks=False):  # it changed while it was being read
            return self._change
        return partial(self._show, controls_for(scene.shot) if scene.shot else [])

    def _show(self, controls: Any) -> None:
        scene, shot = self.scene, self.scene.shot
        self._drawn_at = time.monotonic()
        if shot:
            self.canvas.show(shot.pixels)
            self.canvas.mark(None)
            self.notes.text = "".join(f"<p>{escape(note)}</p>" for note in (*shot.notes, *self.source.notes))
            self.command.text = (
                escape(plot_command(self.source.given, shot.spec, self.source.is_whole))
                if shot.layout
                else ""
            )
            self.reset.disabled, self.button.disabled = not shot.choices.zoom, not shot.layout
            self.readout.text, self._wants_readout = "", True
        if self._wants_picture:  # the controls are ahead of this picture
            return
        self.widgets.show(controls)
        self._fade(scene.is_old)
        if scene.error:
            after = (
                "This picture is old." if scene.is_old and shot else "The picture is unchanged." * bool(shot)
            )
            self.status.text = f'<span class="error">Error: {escape(scene.error.rstrip("."))}. {after}</span>'
        else:
            self.status.text = (
                f'<span class="news">{self._news}</span>'
                if self._news
                else _HINT * bool(shot and shot.layout)
            )

    def _read(self) -> Callable[[], None] | None:
        shot = self.scene.shot
        if shot is None:
            return None
        found = point_at(shot, self._pointer) if self._pointer else None
        if shot.layout and not found:
            return None
        try:
            with collecting_warnings():
                readout = read_point(shot, found[0] if found else {}, self.source.is_whole)
        except FAILURES as error:
            readout = Readout({}, [f"Error: {error}"])
        if self.scene.is_behind(counting_chunks=False):
            return self._change  # the values may be those of another cube
        return partial(self._show_readout, readout, found[1] if found else None, shot.spec.variable)

    def _show_readout(self, readout: Readout, place: Place | None, drawn: tuple[str, ...]) -> None:
        rows = (
            f'<tr class="{"drawn" * (name in drawn)}"><td>{escape(name)}</td><td>{escape(value)}</td></tr>'
            for name, value in readout.rows.items()
        )
        remarks = "".join(f"<p>{escape(text)}</p>" for text in readout.remarks)
        self.readout.text = f"{remarks}<table>{''.join(rows)}</table>"
        self.canvas.mark(place)

    def _fail(self, message: str) -> None:
        self.status.text = f'<span class="error">Error: {escape(message)}. This picture is old.</span>'
        self._fade(True)

    def _fade(self, is_old: bool) -> None:
        for part in (self.canvas.figure, self.readout, self.notes, self.command):
            part.styles = dict(_FADED if is_old else _CLEAR)
