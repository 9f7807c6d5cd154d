"""A picture's numbers, in the units that it shows."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any

import xarray as xr

from hxsweep._config.plot_values import check_rising, is_bare
from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._cubes.loading import declaration, declared_units
from hxsweep._declaring.values import read_number
from hxsweep._messages.errors import InputError, InputWarning
from hxsweep._plot.labels import RENAMED
from hxsweep._plot.scales import is_text
from hxsweep._units.showing import Shown, shown_in, units_in_system


def with_system_units(cube: xr.Dataset, spec: PlotSpec) -> PlotSpec:
    """The spec with a unit for each variable, if it names a system of units."""
    if spec.units is None:
        return spec
    own = {name: unit for name, unit in declared_units(cube).items() if name not in spec.unit}
    return replace(spec, unit={**units_in_system(spec.units, own), **spec.unit})


def in_shown_units(cube: xr.Dataset, part: xr.Dataset, spec: PlotSpec) -> xr.Dataset:
    """A part of the cube in the spec's units, and with its words."""
    changed = {}
    for name in spec.unit:
        shown = shown_as(cube, spec, name)
        if name in part.variables:
            stored = part.variables[name]
            values = shown.from_si(stored.values)
            values = values.astype("float32") if stored.dtype == "float32" else values  # it ties as before
            changed[name] = xr.Variable(stored.dims, values, stored.attrs | {"units": shown.unit})
    coordinates = {name: changed.pop(name) for name in list(changed) if name in part.coords}
    part = part.assign(changed).assign_coords(coordinates).copy()
    described: list[Any] = [part, *part.variables.values()] if spec.rename else []
    for each in described:
        each.attrs = {**each.attrs, RENAMED: spec.rename}
    return part


def stated_value(cube: xr.Dataset, spec: PlotSpec, name: str, raw: Any) -> float:
    """A value of the cube, which is SI if it is bare, in the unit that is shown."""
    return float(shown_as(cube, spec, name).from_si(read_number(declaration(cube, cube[name]), raw)))


def with_shown_limits(cube: xr.Dataset, spec: PlotSpec) -> PlotSpec:
    """The spec with its limits as numbers in the units shown. Those of an axis of labels stay labels."""
    limits = dict(spec.limits)
    for name, ends in spec.limits.items():
        if name in cube.dims and is_text(cube[name]):
            continue
        try:
            low, high = limits[name] = _read_off(cube, spec, name, ends)
        except InputError as error:
            raise InputError(f"limits: {error}") from None
        if not -math.inf < low < high < math.inf:
            raise InputError(
                f"limits: {name} needs a finite low below a finite high, not {low:g} and {high:g}"
            )
    return replace(spec, limits=limits)


def chosen_levels(data: xr.Dataset, spec: PlotSpec, name: str, own: bool) -> int | tuple[float, ...] | None:
    """A count, or values in the unit that is shown. `data` is in the cube's own units."""
    levels = spec.levels.get(name, spec.levels.get(VARIABLE) if own else None)
    if levels is None or isinstance(levels, int):
        return levels
    try:
        values = _read_off(data, spec, name, levels)
        check_rising(values)
    except InputError as error:
        raise InputError(f"levels: {error}") from None
    low, high = shown_as(data, spec, name).from_si([data[name].min(), data[name].max()])
    inside = any(low <= value <= high for value in values) or values[0] < low < values[-1]
    if low <= high and not inside:
        message = f"levels: none is in the range of {name} here, {low:.4g} to {high:.4g}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return values


def _read_off(cube: xr.Dataset, spec: PlotSpec, name: str, raws: Any) -> Any:
    """Levels or limits in the unit that is shown. A number without a unit is in that unit already."""
    return tuple(float(str(raw)) if is_bare(raw) else stated_value(cube, spec, name, raw) for raw in raws)


def shown_as(cube: xr.Dataset, spec: PlotSpec, name: str) -> Shown:
    """The unit in which the picture shows a variable."""
    variable = declaration(cube, cube[name])
    if name not in spec.unit:
        return Shown(variable, variable.unit)
    try:
        return shown_in(variable, spec.unit[name])
    except InputError as error:
        raise InputError(f"unit: {error}") from None
