"""The explorer's controls, and what each of them does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

import panel as pn

from hxsweep._cubes.subject import Subject
from hxsweep._messages.errors import InputError, RunError
from hxsweep._plot.layout import is_text
from hxsweep._view import words
from hxsweep._view.canvas import Canvas
from hxsweep._view.command import plot_command
from hxsweep._view.rulers import suits_log
from hxsweep._view.scene import Scene

_WIDTH = 270
_CURVE = "(none: a curve)"
_MOST_IN_MENU = 200


class Explorer:
    """One visitor's page. `source` is what the subject was read from."""

    def __init__(self, source: object, subject: Subject) -> None:
        self.source, self.scene = source, Scene(subject)
        self.canvas: Canvas | None = None
        self._pointer: Sequence[float] | None = None
        self._is_arranging = False

        names = list(map(str, subject.cube.data_vars))
        self.variable = _menu("Variable", "variable", options=names, value=self.scene.variable)
        self.across, self.up = _menu("Across", "across"), _menu("Up", "up")
        self.log = _labelled(pn.widgets.Checkbox, "Logarithmic scale", css_classes=["log"])
        self.holders = {dim: self._holder(dim) for dim in self.scene.held if subject.cube.sizes[dim] > 1}
        self.button = _labelled(pn.widgets.Button, "Plot command", width=_WIDTH, margin=(15, 10, 5, 10))
        self.command = _text("command", styles={"font-family": "monospace", "user-select": "all"})
        self.readout, self.status = _text("readout"), _text("status", styles={"color": "#555"})
        self.plot = pn.pane.Bokeh(sizing_mode="stretch_both", min_height=480)

        self.variable.param.watch(self._choose_variable, "value")
        for control in (self.across, self.up, self.log):
            control.param.watch(self._choose_axes, "value")
        self.button.on_click(self._give_command)
        self._choose_variable()

        heading = _text("heading", styles={"font-size": "1.4em", "font-weight": "700"})
        heading.object = escape(subject.name)
        controls = [self.variable, self.across, self.up, self.log, *self.holders.values(), self.button]
        self.page = pn.Row(
            pn.Column(heading, *controls, self.command),
            self.plot,
            pn.Column(self.status, self.readout, margin=(20, 0)),
            sizing_mode="stretch_both",
            min_height=500,
        )

    def _holder(self, dim: str) -> pn.Column:
        """A menu or a slider. Its caption is our own, because a slider's title is read as LaTeX."""
        coordinate, caption = self.scene.cube[dim], _text("caption", margin=(8, 10, 0, 10))
        shared = {"value": self.scene.held[dim], "width": _WIDTH, "margin": (0, 10, 5, 10)}
        is_menu = is_text(coordinate) and coordinate.size <= _MOST_IN_MENU
        control: Any
        if is_menu:
            options = {str(label): place for place, label in enumerate(coordinate.values.tolist())}
            control = pn.widgets.Select(options=options, **shared)
        else:
            control = pn.widgets.IntSlider(start=0, end=coordinate.size - 1, show_value=False, **shared)

        def describe() -> None:
            value = "" if is_menu else f" = {words.quantity(coordinate[control.value])}"
            caption.object = escape(dim + value)

        def hold(event: Any) -> None:
            self.scene.held[dim] = event.new
            describe()
            self._draw()

        describe()
        control.param.watch(hold, "value")
        return pn.Column(caption, control, css_classes=["holder"])

    def _choose_variable(self, event: object = None) -> None:
        scene = self.scene
        scene.show(self.variable.value)
        is_number, log = not is_text(scene.cube[scene.variable]), False
        with self._explaining():
            log = is_number and suits_log(scene.picture([256] * len(scene.dims)).astype(float))
        self._arrange(log)

    def _choose_axes(self, event: Any) -> None:
        if self._is_arranging:
            return
        dims = [self.across.value, self.up.value]
        if dims[0] == dims[1]:  # they change places
            dims[event.obj is self.across] = event.old
        self.scene.show(self.scene.variable, [dim for dim in dims if dim not in (None, _CURVE)])
        self._arrange(self.log.value)

    def _arrange(self, log: bool) -> None:
        """Make the controls and the figure agree with the scene."""
        scene = self.scene
        array, choices = scene.cube[scene.variable], scene.choices(scene.variable)
        across, up = [*scene.dims, None, None][:2]
        self._is_arranging = True
        self.across.param.update(options=choices, value=across, disabled=not choices)
        self.up.param.update(options=[*choices, _CURVE], value=up or _CURVE, disabled=len(choices) < 2)
        self.log.param.update(value=log, disabled=is_text(array))
        self._is_arranging = False
        for dim, holder in self.holders.items():
            holder.visible = dim not in scene.dims  # one that the map ignores may move the other outputs
        self.canvas = Canvas(scene, log, self._draw, self._point) if scene.dims else None
        self._pointer = None if scene.dims else []
        self.readout.object = "Point at the picture to read every output there."
        self._draw()
        self.plot.object = self.canvas.figure if self.canvas else None

    def _draw(self) -> None:
        with pn.io.hold():  # one message, so that the browser lays the page out once
            self.command.object, self.button.disabled = "", self.canvas is None
            with self._explaining():
                self.status.object = self._paint(self.canvas) if self.canvas else ""
            if self._pointer is not None:
                self._point(self._pointer)

    def _paint(self, canvas: Canvas) -> str:
        values = self.scene.picture(canvas.pixels)
        canvas.draw(values)
        if any(ruler.continuous for ruler in self.scene.rulers):
            return f"Computed on {' × '.join(map(str, values.shape))} points."
        return "The cube's own points."

    def _point(self, where: Sequence[float]) -> None:
        self._pointer = where
        with self._explaining():
            self.readout.object = words.table(self.scene.point(where), self.scene.variable)

    def _give_command(self, event: object) -> None:
        self.command.object = escape(plot_command(self.source, self.scene, self.log.value))

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (InputError, RunError, OSError) as error:
            self.status.object = f"<b>Error:</b> {escape(str(error))}"
            self.readout.object = ""
            if self.canvas:
                self.canvas.clear()


def _labelled(widget: Any, label: str, **options: Any) -> Any:
    return widget(
        **{"label" if "label" in widget.param else "name": label}, **options
    )  # Panel 1.9 renamed it


def _menu(label: str, role: str, **options: Any) -> Any:
    return _labelled(pn.widgets.Select, label, width=_WIDTH, css_classes=[role], **options)


def _text(role: str, **options: Any) -> Any:
    style = ":host { overflow-wrap: anywhere }"
    return pn.pane.HTML(
        "", width=_WIDTH, css_classes=[role], disable_math=True, stylesheets=[style], **options
    )
