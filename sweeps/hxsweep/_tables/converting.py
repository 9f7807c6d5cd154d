"""Puts results in the units that the user asks for, and gives bare inputs theirs."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from hxsweep._cubes.loading import declaration, declared_units
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import named, with_unit
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputWarning
from hxsweep._units.showing import Shown, shown_in, units_in_system

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Units:
    """The units of a table: those chosen by name, then those of the `system`, which is US or SI.

    In a workbook every other quantity states its own.
    """

    chosen: Mapping[str, Shown]
    system: str | None = None
    for_workbook: bool = False

    def of(self, variables: Iterable[Variable]) -> dict[str, Shown]:
        """For those of the variables whose header shows a unit."""
        numbers = {each.name: each for each in variables if not each.is_text and each.dtype != "bool"}
        others = {name: each for name, each in numbers.items() if name not in self.chosen}
        found = {
            name: Shown(each, each.unit) for name, each in others.items() if each.unit and self.for_workbook
        }
        if self.system is not None:
            units = units_in_system(self.system, {name: each.unit for name, each in others.items()})
            found |= {name: shown_in(others[name], unit) for name, unit in units.items()}
        return found | {name: self.chosen[name] for name in numbers if name in self.chosen}


def read_units(model: Model, units: object) -> dict[str, Shown]:
    """A table of name = unit, for inputs and outputs alike."""
    variables = {**model.output, **model.input}
    entries = named(units, variables, f"{model.name} input or output", "units")
    return {name: shown_in(variables[name], unit) for name, unit in entries.items()}


def evaluate_in_units(
    evaluate: Callable[..., Any],
    model: Model,
    inputs: Mapping[str, Any],
    units: object,
    out: Mapping[str, Any] | None = None,
) -> Any:
    """`evaluate(**inputs)`, with `units` for its bare inputs and its outputs. It may write into `out`."""
    chosen = read_units(model, units)
    given = named(inputs, model.input, f"{model.name} input")
    results = evaluate(
        **{name: with_unit(raw, chosen[name].unit) if name in chosen else raw for name, raw in given.items()}
    )
    warn_of_idle_units(chosen, {*given, *results})
    wanted = {name: each for name, each in chosen.items() if name in results}
    if _is(results, "xarray", "Dataset"):
        return in_units(results, {name: each for name, each in wanted.items() if name not in results.coords})
    converted = dict(results)
    for name, shown in wanted.items():
        converted[name] = _from_si(results[name], shown)
        if any(results[name] is array for array in (out or {}).values()):
            results[name][...], converted[name] = converted[name], results[name]
    return converted


def titled(name: str, units: Mapping[str, Shown]) -> str:
    """A column's header, which shows a unit that was asked for."""
    return f"{name} [{units[name].label}]" if name in units else name


def warn_of_idle_units(units: Iterable[str], used: Collection[str]) -> None:
    if idle := [name for name in units if name not in used]:
        message = f"the unit of {', '.join(idle)} has no effect: it is neither given nor in the result"
        warnings.warn(message, InputWarning, stacklevel=2)


def cube_units(cube: xr.Dataset, units: Mapping[str, str]) -> dict[str, Shown]:
    """The same as `read_units`, for a cube's variables, axes and fixed inputs."""
    entries = named(units, list(map(str, cube.variables)), "variable or axis", "units")
    return {name: shown_in(declaration(cube, cube[name]), unit) for name, unit in entries.items()}


def variables_in(cube: xr.Dataset, names: Iterable[Any]) -> list[Variable]:
    """Their declarations, in which a unit that is not known is empty."""
    units = declared_units(cube)
    return [replace(declaration(cube, cube[name]), unit=units.get(name, "")) for name in names]


def in_units(cube: xr.Dataset, units: Mapping[str, Shown]) -> xr.Dataset:
    """A copy that is as lazy as the cube."""
    variables = {}
    for name, shown in units.items():
        variable = cube[name].variable.to_base_variable()
        is_same = (shown.size, shown.zero) == (1, 0)
        variables[name] = variable.copy(False, None if is_same else _from_si(variable.data, shown))
        variables[name].attrs = variable.attrs | shown.attributes()
    coordinates = {name: variables.pop(name) for name in units if name in cube.coords}
    return cube.assign(variables).assign_coords(coordinates)


def _from_si(values: Any, shown: Shown) -> Any:
    if _is(values, "dask.array", "Array"):
        return values.map_blocks(shown.from_si, dtype=float)
    return shown.from_si(values)


def _is(value: object, module: str, name: str) -> bool:
    """Without importing the library, which a user who has such a value has done."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))
