"""Bokeh's widgets for the controls. A cube's names and labels are always text in them, never markup."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from typing import Any

from bokeh import models
from bokeh.models.widgets import inputs, markups, sliders

from hxsweep._view.controls import Control
from hxsweep._view.scene import Change

_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (3, 0)}
_TEXT = ":host { overflow-wrap: anywhere; font-size: 13px } .bk-clearfix { display: block !important }"


def text_box(role: str, style: str = "") -> Any:
    """A place for our own HTML, which has the CSS class `role`."""
    return markups.Div(css_classes=[role], disable_math=True, stylesheets=[_TEXT, style], **_WIDE)


class Widgets:
    """A column of controls. A widget lasts while its control does, so a slider can be dragged throughout."""

    def __init__(self, changed: Callable[[Change], None]) -> None:
        self.column = models.Column(children=[models.Spacer()], **_WIDE)
        self._changed = changed
        self._controls: dict[tuple[str, str], Control] = {}
        self._widgets: dict[tuple[str, str], list[Any]] = {}

    def show(self, controls: Sequence[Control]) -> None:
        self._controls = {(each.name, each.form): each for each in controls}
        self._widgets = {key: self._widgets.get(key) or self._new(key) for key in self._controls}
        for key, control in self._controls.items():
            self._update(control, *self._widgets[key])
        self.column.children = [part for parts in self._widgets.values() for part in reversed(parts)]

    def _new(self, key: tuple[str, str]) -> list[Any]:
        """The widget, and its caption if it is a slider, whose own title Bokeh would read as LaTeX."""
        name, form = key
        classes = ["holder" if name.startswith("hold ") else name.partition(" ")[0]]
        kinds: dict[str, Any] = {
            "menu": inputs.Select,
            "slider": sliders.Slider,
            "switch": inputs.Checkbox,
            "text": inputs.TextInput,
        }
        options = (
            {"start": 0, "end": 1, "value": 0, "show_value": False, "tooltips": False}
            if form == "slider"
            else {}
        )
        widget = kinds[form](css_classes=classes, **options, **_WIDE)
        widget.on_change(
            "active" if form == "switch" else "value", lambda attr, old, new: self._used(key, new)
        )
        return [widget, text_box("caption")] if form == "slider" else [widget]

    def _update(self, control: Control, widget: Any, caption: Any = None) -> None:
        if control.form == "switch":
            widget.update(label=control.label, active=control.value)
        elif control.caption:
            widget.update(end=len(control.options) - 1, value=control.value, margin=(0, 8, 4, 8))
            caption.text = escape(control.caption(control.value))
        else:
            options = {"options": list(control.options)} if control.form == "menu" else {}
            widget.update(title=control.label, value=control.value, **options)

    def _used(self, key: tuple[str, str], value: Any) -> None:
        control = self._controls.get(key)
        if control is None or value == control.value:  # Bokeh reports our own updates too
            return
        self._controls[key] = control._replace(value=value)
        if control.caption:
            value = round(value)
            self._widgets[key][1].text = escape(control.caption(value))
        self._changed(partial(control.change, value))
