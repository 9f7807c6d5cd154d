"""The `[[plot]]` sections, checked by name alone so that reading a config stays quick."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from hxsweep._config import plot_values as values
from hxsweep._config.plot_values import Constraint, read_names, read_table
from hxsweep._config.sweep import Sweep
from hxsweep._declaring.values import named
from hxsweep._messages.errors import InputError, match_name, shown

KINDS = ("curves", "contour", "lines", "heat", "winner", "profile", "front", "bars")
MAPS = ("contour", "lines", "heat")
ANSWERS = {"pareto": "front", "sobol": "bars"}
"""The reductions that have a kind of picture to themselves."""
RIDGES = ("min", "max", "none")
VARIABLE = "(variable)"
"""Stands in `hue` or `facet` for the list of variables, as if that were an axis."""

APPEARANCE = ("size", "dpi", "font_size", "style", "letters", "fixed", "rename", "unit", "units")
"""The keys that describe no picture of their own, and so can be laid over a config's."""

KINDS_THAT_TAKE = {
    "variable": tuple(kind for kind in KINDS if kind != "profile"),
    **dict.fromkeys(("x", "scale"), ("curves", "contour", "lines", "heat", "winner", "front")),
    **dict.fromkeys(("mark", "points"), ("curves", "contour", "lines", "heat", "winner")),
    "optimum": MAPS,
    "y": ("contour", "lines", "heat", "winner"),
    "hue": ("curves", "front"),
    "over": ("winner",),
    "ridge": ("curves", "contour", "lines", "heat"),
    "levels": ("contour", "lines", "heat", "winner"),
    "lines": ("contour", "lines", "heat", "winner"),
    "cmap": ("curves", "contour", "lines", "heat", "front"),
}


class Contents(NamedTuple):
    """The names in a cube: each variable with its axes, the axes, and the fixed inputs."""

    variables: Mapping[str, tuple[str, ...]]
    axes: Collection[str]
    fixed: Collection[str]
    answers: Collection[str] = ()  # a reduction's own dimension stands for its variables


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
    levels: Mapping[str, Any] = field(default_factory=dict)  # those under VARIABLE are the picture's own
    lines: tuple[bool | str | Constraint, ...] = ()
    optimum: bool | str | None = None
    points: int | None = None
    cmap: str | None = None
    rename: Mapping[str, str] = field(default_factory=dict)
    unit: Mapping[str, str] = field(default_factory=dict)
    units: str | None = None  # US or SI, for the variables that `unit` leaves out
    size: tuple[float, ...] = ()  # in inches
    dpi: float | None = None
    font_size: float | None = None
    style: tuple[str, ...] = ()
    letters: bool = False
    fixed: bool | tuple[str, ...] | None = None

    @property
    def overlaid(self) -> list[str]:
        """The variables that `lines` names."""
        return [getattr(line, "name", str(line)) for line in self.lines if line is not True]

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
    variables = {name: sweep.dims(name) for name in sweep.results}
    axes = dict.fromkeys([*sweep.axes, *(dim for dims in variables.values() for dim in dims)])
    contents = Contents(variables, axes, sweep.fixed, axes.keys() - sweep.axes.keys())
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


def _read_entry(key: str, raw: Any, contents: Contents) -> Any:
    anything, inputs = [*contents.variables, *contents.axes], [*contents.axes, *contents.fixed]
    match key:
        case "variable":
            return read_names(raw, [*contents.variables, *contents.answers], "variable")
        case "table":
            return read_names(raw, [*anything, *contents.fixed], "variable")
        case "kind" | "ridge":
            return match_name(raw, KINDS if key == "kind" else RIDGES, key)
        case "x":
            return match_name(raw, anything, "axis or variable")
        case "y" | "over":
            return match_name(raw, contents.axes, "axis")
        case "hue" | "facet":
            if len(names := read_names(raw, ["variable", *contents.axes], "axis")) > 2:
                raise InputError(f"takes one or two axes, not {len(names)}")
            return tuple(name if name in contents.axes else VARIABLE for name in names)
        case "sel":
            return read_table(raw, inputs, "axis")
        case "scale":
            scales = read_table(raw, anything, "variable")
            return {name: match_name(scale, ("linear", "log"), "scale") for name, scale in scales.items()}
        case "limits":
            return {name: _ends(name, ends) for name, ends in read_table(raw, anything, "variable").items()}
        case "mark":
            if not isinstance(raw, Mapping):
                raise InputError(f"expected a table of named points, not {shown(raw)}")
            return {str(label): read_table(point, inputs, "axis") for label, point in raw.items()}
        case "output":
            values.picture_format(raw)
            return os.fspath(raw)
        case "levels":
            table = raw if isinstance(raw, Mapping) else {VARIABLE: raw}
            table = read_table(table, [*anything, VARIABLE], "variable")
            return {name: values.read_levels(levels) for name, levels in table.items()}
        case "lines":
            lines = (values.read_line(item, anything) for item in values.items_of(raw))
            return tuple(dict.fromkeys(filter(None, lines)))
        case "unit":
            units = read_table(raw, [*anything, *contents.fixed], "variable")
            return {name: _text(unit) for name, unit in units.items()}
        case "units":
            return match_name(raw, ("SI", "US"), "system of units")
        case "rename":
            if not isinstance(raw, Mapping):
                raise InputError(f"expected a table of name = words, not {shown(raw)}")
            return {str(name): _text(words) for name, words in raw.items()}
        case "optimum":
            return _text(raw).strip() if (switch := values.as_switch(raw)) is None else switch
        case "points":
            return round(values.read_within(raw, 2, 10_000, "points"))
        case "size":
            return values.read_size(raw)
        case "dpi":
            return values.read_within(raw, 30, 2400, "dpi")
        case "font_size":
            return values.read_within(raw, 4, 72, "pt")
        case "style":
            return tuple(map(_text, raw if isinstance(raw, list | tuple) else [raw]))
        case "letters":
            if (switch := values.as_switch(raw)) is None:
                raise InputError(f"must be true or false, not {shown(raw)}")
            return switch
        case "fixed":
            switch = values.as_switch(raw)
            return read_names(raw, contents.fixed, "fixed input") if switch is None else switch
    return _text(raw)


def _text(raw: object) -> str:
    text = os.fspath(raw) if isinstance(raw, os.PathLike) else raw
    if not isinstance(text, str):
        raise InputError(f"must be text, not {shown(raw)}")
    return text


def _ends(name: str, raw: object) -> tuple[Any, Any]:
    ends, parts = raw, raw.split(",") if isinstance(raw, str) else []
    if parts and len(parts) % 2 == 0:  # two time stamps may each have a comma
        ends = [",".join(parts[: len(parts) // 2]), ",".join(parts[len(parts) // 2 :])]
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"{name} takes two values, the low and the high, not {shown(raw)}")
    return ends[0], ends[1]


def _check_together(spec: PlotSpec, contents: Contents) -> None:
    for key, kinds in KINDS_THAT_TAKE.items():
        if getattr(spec, key) and spec.kind and spec.kind not in kinds:
            raise InputError(f"{key} does not apply to kind '{spec.kind}', only to {', '.join(kinds)}")
    for key in ("y", "over", "levels", "lines"):
        if spec.hue and getattr(spec, key):
            raise InputError(f"hue is for curves and {key} for maps; keep one")
    if spec.table and not spec.mark:
        raise InputError("table lists values at the marked points, so it needs mark")
    drawn = (*spec.variable, spec.x or "", *spec.overlaid)
    used = {dim for name in drawn for dim in contents.variables.get(name, ())}
    if not {*used, *drawn}.isdisjoint(contents.answers):  # a front may be coloured by an axis that it is over
        used.update(spec.hue or ())
        used.update(spec.facet or ())
    roles: dict[str, str] = {}
    for key, name in spec.axes_named:
        if roles.setdefault(name, key) != key:
            raise InputError(f"'{name}' is both {roles[name]} and {key}; keep one")
        if spec.variable and name in contents.axes and name not in used:
            raise InputError(f"{key}: {' or '.join(spec.variable)} does not depend on '{name}'")
