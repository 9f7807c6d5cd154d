"""A variable in words and as data: for the command line, the docs and a cube, and from a user."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

from hxsweep._declaring.variable import Range, Variable
from hxsweep._messages.errors import InputError, match_name, shown

_KEYS: dict[str, Any] = dict.fromkeys(("unit", "long_name", "symbol", "better"), str)
_KEYS |= {"range": list | tuple, "labels": list | tuple, "difference": bool}
_STORED_KEYS: dict[str, Any] = {"dtype": str, "default": str | int | float, "selects": bool, "text": bool}


def allowed_text(variable: Variable) -> str:
    if variable.is_text:
        return ", ".join(variable.labels) or "text"
    if variable.dtype == "bool":
        return "true or false"
    return f"whole, {variable.range}" if variable.dtype == "int" else str(variable.range)


def default_text(variable: Variable) -> str:
    default = variable.default
    text = "" if default is None else str(default) if isinstance(default, str | bool) else f"{default:.8g}"
    return f"{text} (assumed)" if variable.assumed else text


def unit_text(variable: Variable) -> str:
    return "" if variable.unit == "1" else variable.unit


def better_text(variable: Variable) -> str:
    return f"{variable.better} is better" if variable.better else ""


def check_name(name: object) -> str:
    """A variable's name is also that of a folder in a cube."""
    if not (isinstance(name, str) and name.isidentifier() and len(name) <= 64 and not name.startswith("__")):
        raise InputError(f"the name {shown(name)} must be a letter, then up to 63 letters, digits or _")
    return name


def read_variable(name: object, entry: Any, stored: bool = False) -> Variable:
    """From a unit, or a table of what a user may say of a variable; if `stored`, of `variable_record`."""
    name, keys = check_name(name), _KEYS | _STORED_KEYS if stored else _KEYS
    if not isinstance(entry, str | Mapping):
        raise InputError(f"{name}: give a unit, or a table of {', '.join(_KEYS)}; not {shown(entry)}")
    entry = {"unit": entry} if isinstance(entry, str) else entry
    said = {match_name(key, keys, f"{name} key"): value for key, value in entry.items()}
    for key, value in said.items():
        if not isinstance(value, keys[key]) or (
            key == "labels" and not all(isinstance(v, str) for v in value)
        ):
            raise InputError(f"{name}: {shown(value)} is not a {key.replace('_', ' ')}")
    for key, choices in {"better": ("more", "less"), "dtype": ("float", "int", "bool")}.items():
        if key in said:
            said[key] = match_name(said[key], choices, f"{name} {key}")
    said |= {
        "range": _read_range(name, said.get("range", (None, None)), stored),
        "labels": tuple(said.get("labels", ())),
    }
    if said.pop("text", False):
        said["canonical"] = str
    if isinstance(said.get("default"), str) and not (said["labels"] or "canonical" in said):
        said["default"] = float(said["default"])
    return replace(Variable(name, name, unit=""), **said)


def _read_range(name: str, raw: Any, stored: bool) -> Range:
    try:
        low, high, *flags = raw
        ends = [-inf if low is None else float(low), inf if high is None else float(high)]
        if ends[0] <= ends[1] and len(flags) in (0, 3 * stored):
            return Range(*ends, *map(bool, flags or (False, False, ends == [-inf, inf])))  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name}: a range is (low, high), with None for an open end; not {shown(raw)}")


def variable_record(variable: Variable) -> dict[str, Any]:
    """The variable as JSON."""
    plain = Variable(variable.name, variable.name, unit="")
    record = {key: getattr(variable, key) for key in _KEYS | _STORED_KEYS if hasattr(plain, key)}
    record = {key: value for key, value in record.items() if value != getattr(plain, key)}
    record |= {"range": variable.range} | ({"text": True} if variable.canonical else {})
    return json.loads(json.dumps(record), parse_constant=str)
