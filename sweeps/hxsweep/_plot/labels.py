"""The words on a picture. Only a variable's symbol is mathtext; all else is shown as it was typed."""

from __future__ import annotations

import functools
import re
import textwrap
from typing import Any

import xarray as xr
from matplotlib.mathtext import MathTextParser

_POWERS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def literal(text: object, width: int = 0) -> str:
    """Text that Matplotlib draws as it stands. Control characters would make an SVG invalid."""
    lines = re.sub(r"[\x00-\x09\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", str(text)).split("\n")
    return "\n".join(textwrap.fill(line, width) if width else line for line in lines).replace("$", r"\$")


def long_name(array: xr.DataArray) -> str:
    """Without the defining formula that follows a comma in some."""
    words = re.sub(r", \S*/\S*$", "", str(array.attrs.get("long_name", array.name)))
    return words[:1].upper() + words[1:] if "_" not in words.partition(" ")[0] else words


def unit(array: xr.DataArray) -> str:
    text = str(array.attrs.get("units", "1"))
    return (
        "" if text == "1" else re.sub(r"\^(-?\d+)", lambda m: m[1].translate(_POWERS), text).replace("*", "·")
    )


def symbol(array: xr.DataArray) -> str:
    """The symbol as mathtext, or nothing if there is none that can be drawn."""
    text = str(array.attrs.get("symbol", ""))
    return f"${text}$" if text and _parses(text) else ""


def axis_label(array: xr.DataArray, width: int = 44) -> str:
    named = ", ".join(filter(None, (literal(long_name(array), width), symbol(array))))
    return f"{named} {_bracketed_unit(array)}".strip()


def short_label(array: xr.DataArray) -> str:
    return " ".join(filter(None, (symbol(array) or literal(array.name), _bracketed_unit(array))))


def value_text(value: Any, digits: int = 5) -> str:
    if not isinstance(value, float):
        return str(value)
    if value != value:
        return "no answer"
    if value.is_integer() and abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value:.{digits}g}".replace("inf", "∞")


def setting(point: xr.DataArray) -> str:
    """One value of an axis, such as "C* = 0.5". Some labels explain themselves."""
    value = literal(f"{value_text(point.item())} {unit(point)}".strip())
    return (
        value
        if point.name in ("arrangement", "criterion")
        else f"{symbol(point) or literal(point.name)} = {value}"
    )


def _bracketed_unit(array: xr.DataArray) -> str:
    return f"[{literal(unit(array))}]" if unit(array) else ""


@functools.cache
def _parses(text: str) -> bool:
    try:
        MathTextParser("path").parse(f"${text}$")
    except ValueError:
        return False
    return "$" not in text
