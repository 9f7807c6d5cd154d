"""The `[[plot]]` sections, checked by name alone so that reading a config stays quick."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from pathlib import PurePath
from typing import Any, NamedTuple

from hxsweep._config.sweep import Sweep
from hxsweep._declaring.values import named
from hxsweep._messages.errors import InputError, match_name, shown

KINDS = ("curves", "contour", "heat", "winner")
RIDGES = ("min", "max", "none")
FORMATS = ("png", "svg", "pdf")
VARIABLE = "variable"
"""Stands in `hue` or `facet` for the list of variables, as if that were an axis."""

_KINDS_THAT_TAKE = {
    "y": ("contour", "heat", "winner"),
    "hue": ("curves",),
    "over": ("winner",),
    "ridge": ("curves", "contour", "heat"),
}


class Contents(NamedTuple):
    """The names in a cube: each variable with its axes, the axes, and the fixed inputs."""

    variables: Mapping[str, tuple[str, ...]]
    axes: Collection[str]
    fixed: Collection[str]


@dataclass(frozen=True)
class PlotSpec:
    """One picture. What is None or empty is chosen from the cube."""

    variable: tuple[str, ...] = ()
    kind: str | None = None
    x: str | None = None
    y: str | None = None
    hue: tuple[str, ...] | None = None
    facet: tuple[str, ...] | None = None
    over: str | None = None
    ridge: str | None = None
    sel: Mapping[str, Any] = field(default_factory=dict)
    scale: Mapping[str, str] = field(default_factory=dict)
    limits: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    mark: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    table: tuple[str, ...] = ()
    title: str | None = None
    output: str | None = None

    @property
    def axes_named(self) -> list[tuple[str, str]]:
        """Each role with the name that it was given."""
        single = [(key, getattr(self, key)) for key in ("x", "y", "over") if getattr(self, key)]
        return single + [(key, name) for key in ("hue", "facet") for name in getattr(self, key) or ()]


def read_plots(raw: object, sweep: Sweep) -> tuple[PlotSpec, ...]:
    entries = [raw] if isinstance(raw, Mapping) else raw  # [plot] for [[plot]] can mean only one thing
    if not isinstance(entries, list | tuple):
        raise InputError(f"plot must be a list of tables, written [[plot]], not {shown(raw)}")
    if not entries:
        return ()
    contents = Contents({name: sweep.dims(name) for name in sweep.results}, sweep.axes, sweep.fixed)
    specs = []
    for number, entry in enumerate(entries, 1):
        try:
            specs.append(read_plot(entry, contents))
        except InputError as error:
            raise InputError(f"plot {number}: {error}") from None
    return tuple(specs)


def read_plot(raw: object, contents: Contents) -> PlotSpec:
    given = named(raw, [each.name for each in fields(PlotSpec)], "plot key")
    entries = {}
    for key, value in given.items():
        if value is not None:
            try:
                entries[key] = _read_entry(key, value, contents)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
    spec = PlotSpec(**entries)
    _check_together(spec, contents)
    return spec


def picture_format(path: object) -> str:
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    suffix = PurePath(text).suffix[1:].lower() if isinstance(text, str) else ""
    if suffix not in FORMATS:
        raise InputError(f"a picture's name must end in .png, .svg or .pdf, not {shown(text)}")
    return suffix


def _read_entry(key: str, raw: Any, contents: Contents) -> Any:
    anything, inputs = [*contents.variables, *contents.axes], [*contents.axes, *contents.fixed]
    match key:
        case "variable":
            return _names(raw, contents.variables, "variable")
        case "table":
            return _names(raw, [*anything, *contents.fixed], "variable")
        case "kind" | "ridge":
            return _name(raw, KINDS if key == "kind" else RIDGES, key)
        case "x":
            return _name(raw, anything, "axis or variable")
        case "y" | "over":
            return _name(raw, contents.axes, "axis")
        case "hue" | "facet":
            if len(names := _names(raw, [*contents.axes, VARIABLE], "axis")) > 2:
                raise InputError(f"takes one or two axes, not {len(names)}")
            return names
        case "sel":
            return _by_name(raw, inputs, "axis")
        case "scale":
            scales = _by_name(raw, anything, "variable")
            return {name: _name(scale, ("linear", "log"), "scale") for name, scale in scales.items()}
        case "limits":
            return {name: _ends(name, ends) for name, ends in _by_name(raw, anything, "variable").items()}
        case "mark":
            if not isinstance(raw, Mapping):
                raise InputError(f"expected a table of named points, not {shown(raw)}")
            return {str(label): _by_name(point, inputs, "axis") for label, point in raw.items()}
        case "output":
            picture_format(raw)
            return os.fspath(raw)
    if not isinstance(raw, str):
        raise InputError(f"must be text, not {shown(raw)}")
    return raw


def _name(raw: object, known: Collection[str], what: str) -> str:
    spellings = {name.lower(): name for name in known}  # a reduction's name may have capitals
    return spellings[match_name(raw, spellings, what)]


def _names(raw: object, known: Collection[str], what: str) -> tuple[str, ...]:
    items = raw.split(",") if isinstance(raw, str) else raw if isinstance(raw, list | tuple) else [raw]
    return tuple(dict.fromkeys(_name(item, known, what) for item in items if item != ""))


def _by_name(raw: object, known: Collection[str], what: str) -> dict[str, Any]:
    spellings = {name.lower(): name for name in known}
    return {spellings[name]: value for name, value in named(raw, spellings, what).items()}


def _ends(name: str, raw: object) -> tuple[Any, Any]:
    ends = raw.split(",") if isinstance(raw, str) else raw
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"{name} takes two values, the low and the high, not {shown(raw)}")
    return ends[0], ends[1]


def _check_together(spec: PlotSpec, contents: Contents) -> None:
    for key, kinds in _KINDS_THAT_TAKE.items():
        if getattr(spec, key) and spec.kind and spec.kind not in kinds:
            raise InputError(f"{key} does not apply to kind '{spec.kind}', only to {', '.join(kinds)}")
    if spec.hue and (spec.y or spec.over):
        raise InputError(f"hue is for curves and {'y' if spec.y else 'over'} for maps; keep one")
    if spec.table and not spec.mark:
        raise InputError("table lists values at the marked points, so it needs mark")
    used = {dim for name in (*spec.variable, spec.x) for dim in contents.variables.get(name or "", ())}
    roles: dict[str, str] = {}
    for key, name in spec.axes_named:
        if roles.setdefault(name, key) != key:
            raise InputError(f"'{name}' is both {roles[name]} and {key}; keep one")
        if spec.variable and name in contents.axes and name not in used:
            raise InputError(f"{key}: {' or '.join(spec.variable)} does not depend on '{name}'")
