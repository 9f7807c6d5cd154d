"""The words on a picture. Only a variable's symbol is mathtext; all else is shown as it was typed."""

from __future__ import annotations

import functools
import re
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.mathtext import MathTextParser

from hxsweep._cubes.loading import labels_of

_POWERS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CODE_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)+")
_LONGEST_NAME = 40  # characters; in a legend or a table, longer words give way to the variable's name

RENAMED = "renamed"
"""An attribute of the data that is drawn: the user's own words for some names and labels."""


def literal(text: object) -> str:
    """Text that Matplotlib draws as it stands. Control characters would make an SVG invalid."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", str(text)).replace("$", r"\$")


def long_name(array: xr.DataArray) -> str:
    """Without the defining formula that follows a comma in some, where a symbol says as much."""
    if own := array.attrs.get(RENAMED, {}).get(array.name):
        return str(own)
    words = str(array.attrs.get("long_name") or array.name)
    if symbol(array):
        words = re.sub(r", \S*/\S*$", "", words)
    first = words.partition(" ")[0]
    is_prose = first.islower() and "_" not in first and (words != array.name or symbol(array))
    return words[0].upper() + words[1:] if is_prose else words


def unit(array: xr.DataArray) -> str:
    text = str(array.attrs.get("units") or "1")
    text = re.sub(r"(?:\^|\*\*)(-?\d+)(?![\d.])", lambda m: m[1].translate(_POWERS), text).replace("*", "·")
    return "" if text == "1" else re.sub(r"\b(?:delta_)?deg([CFR])\b", r"°\1", text)


def symbol(array: xr.DataArray) -> str:
    """The symbol as mathtext, or nothing if there is none that can be drawn."""
    text = "" if array.name in array.attrs.get(RENAMED, ()) else str(array.attrs.get("symbol") or "")
    return f"${text}$" if text and _parses(text) else ""


def axis_label(array: xr.DataArray) -> str:
    named = ", ".join(filter(None, (literal(long_name(array)), symbol(array))))
    return f"{named} {_bracketed_unit(array)}".strip()


def shortened(label: str) -> str:
    """An axis's label from its symbol on, if it has one."""
    return label[found.start() :] if (found := re.search(r"(?<=, )\$", label)) else label


def short_name(array: xr.DataArray) -> str:
    """The symbol, or else the words for a variable if they are few."""
    if array.name in array.attrs.get(RENAMED, ()):
        return literal(long_name(array))
    words = re.sub(r" \(.*\)$", "", str(array.attrs.get("long_name") or array.name))
    is_a_word = array.dtype.kind in "OU" and str(array.name).isalpha()  # as in "basis = pinch"
    return symbol(array) or literal(array.name if is_a_word or len(words) > _LONGEST_NAME else words)


def short_label(array: xr.DataArray) -> str:
    return f"{short_name(array)} {_bracketed_unit(array)}".strip()


def number_text(value: float, plain: bool = True) -> str:
    """A level or a tick, in few characters. With a power of ten if it needs one, or if it is not `plain`."""
    text = f"{value + 0.0:.6g}"
    if value and not (plain and 1e-4 <= abs(value) < 1e6):
        mantissa, _, exponent = f"{value:.5e}".partition("e")
        text = f"{float(mantissa):g}×10{str(int(exponent)).translate(_POWERS)}".removeprefix("1×")
    return text.replace("-", "−")


def value_text(value: Any, digits: int = 5) -> str:
    if not isinstance(value, float):
        return str(value)
    if value != value:
        return "no answer"
    if value.is_integer() and abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value:.{digits}g}".replace("inf", "∞")


def label_text(array: xr.DataArray, value: Any) -> str:
    """One of an array's values in words: the label shell_and_tube reads "shell and tube"."""
    text = value_text(value)
    plain = text.replace("_", " ") if _CODE_NAME.fullmatch(text) else text
    return str(array.attrs.get(RENAMED, {}).get(text, plain))


def item(point: xr.DataArray) -> Any:
    """The one value of an array, with a time as text."""
    return labels_of(np.atleast_1d(point.values))[0] if point.dtype.kind == "M" else point.values.item()


def quantity(point: xr.DataArray, digits: int = 7) -> str:
    """One value with its unit, as plain text."""
    value = item(point)
    if value == "" or value != value:
        return "no answer"
    return f"{value_text(value, digits)} {unit(point)}".strip()


def setting(point: xr.DataArray) -> str:
    """One value of an axis, such as "C* = 0.5". Some labels explain themselves."""
    value, name = literal(f"{label_text(point, item(point))} {unit(point)}".strip()), short_name(point)
    if point.name in ("arrangement", "criterion"):
        return value
    return f"{name}: {value}" if " " in name and not symbol(point) else f"{name} = {value}"


def _bracketed_unit(array: xr.DataArray) -> str:
    return f"[{literal(unit(array))}]" if unit(array) else ""


@functools.cache
def _parses(text: str) -> bool:
    try:
        MathTextParser("path").parse(f"${text}$")
    except ValueError:
        return False
    return "$" not in text
