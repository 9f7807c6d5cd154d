"""What a visitor has chosen. It is kept as keys of `plot`, which decides all that the visitor has not."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._config.plots import KINDS_THAT_TAKE, PlotSpec
from hxsweep._cubes.loading import declared_units, place_of
from hxsweep._cubes.subject import Subject
from hxsweep._messages.errors import InputError
from hxsweep._plot.plotting import read_spec
from hxsweep._plot.quantities import shown_as, with_system_units
from hxsweep._plot.scales import is_text
from hxsweep._plot.slicing import extent
from hxsweep._view.command import keys_of

ROLES = ("x", "y", "hue", "facet", "over")
_FOR_PAPER = ("output", "size", "dpi", "font_size", "points")  # the screen has its own


@dataclass(frozen=True)
class Choices:
    """The visitor's keys are laid over the config's `[[plot]]` of that number, if there is one.

    `roles` holds the kind of picture and the axes' roles. `held` and `zoom` are in SI units.
    """

    plot: int | None = 0
    variable: str | None = None
    roles: Mapping[str, Any] = field(default_factory=dict)
    held: Mapping[str, Any] = field(default_factory=dict)
    zoom: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    scale: Mapping[str, str] = field(default_factory=dict)
    unit: Mapping[str, str] = field(default_factory=dict)
    units: str | None = None
    lines: str | None = None

    def spec(self, subject: Subject) -> PlotSpec:
        """Choices about names that the cube no longer has are passed over."""
        cube = subject.cube
        own = subject.plots[self.plot : self.plot + 1] if self.plot is not None else ()
        keys = {key: value for spec in own for key, value in keys_of(spec).items() if key not in _FOR_PAPER}
        keys |= {"variable": self.variable} if self.variable else {}
        keys |= {"lines": self.lines or None} if self.lines is not None else {}
        if self.roles:
            keys = {key: value for key, value in keys.items() if key not in ROLES} | dict(self.roles)
            keys = {k: v for k, v in keys.items() if keys["kind"] in KINDS_THAT_TAKE.get(k, [keys["kind"]])}
        if self.unit or self.units:  # a bare number among the config's levels and limits is in its own unit
            converted = {*self.unit, *(n for n, u in declared_units(cube).items() if self.units and u != "1")}
            keys["limits"] = {
                name: ends for name, ends in keys.get("limits", {}).items() if name not in converted
            }
            keys |= {"levels": None} | ({"unit": {}, "units": self.units} if self.units else {})
        for key, chosen in (("scale", self.scale), ("unit", self.unit)):
            keys[key] = {
                n: v for n, v in {**keys.get(key, {}), **chosen}.items() if v and n in cube.variables
            }
        spec = read_spec(cube, keys)
        placed = {name for _, name in spec.axes_named}
        sel = {
            dim: each
            for dim, each in spec.sel.items()
            if dim not in placed or np.ndim(each) or not self.roles
        }
        sel |= {dim: value for dim, value in self._still_held(cube) if dim not in placed}
        zoom = {name: _shown_ends(cube, spec, name, ends) for name, ends in self._still_zoomed(cube)}
        return replace(spec, sel=sel, limits={**spec.limits, **zoom})

    def fallbacks(self) -> list[Choices]:
        """Ever fewer of the choices, for another variable or an edited config that some may not suit."""
        unzoomed = replace(self, zoom={}, scale={})
        bare = replace(unzoomed, roles={}, lines=None)
        return [self, unzoomed, replace(unzoomed, lines=None), bare, replace(bare, unit={}, held={})]

    def _still_zoomed(self, cube: xr.Dataset) -> Iterator[tuple[str, tuple[Any, Any]]]:
        """A zoom shrinks with its axis, and ends if the axis has left it."""
        for name, (low, high) in self.zoom.items():
            if name in cube.dims and not is_text(cube[name]) and not isinstance(low, str):
                low, high = np.clip([low, high], *extent(cube[name])).tolist()
            if name in cube and low != high:
                yield name, (low, high)

    def _still_held(self, cube: xr.Dataset) -> Iterator[tuple[str, Any]]:
        """A number that has left its axis gives way to the nearest."""
        for dim, value in self.held.items():
            if dim in cube.dims and not is_text(cube[dim]) and not isinstance(value, str):
                values = cube[dim].values
                yield dim, value if value in values else values[np.abs(values - value).argmin()].item()
            elif dim in cube.dims:
                with contextlib.suppress(InputError):
                    place_of(cube, cube[dim], value)
                    yield dim, value


def _shown_ends(cube: xr.Dataset, spec: PlotSpec, name: str, ends: tuple[Any, Any]) -> tuple[Any, ...]:
    """In the unit that is shown, and in as few digits as move each end by less than a pixel."""
    if is_text(cube[name]):
        return ends
    low, high = shown_as(cube, with_system_units(cube, spec), name).from_si(ends).tolist()

    def short(end: float) -> float:
        slack = min(high - low, abs(end)) / 2000
        options = (float(f"{end:.{digits}g}") for digits in range(1, 18))
        return next((each for each in options if abs(each - end) <= slack), end)

    return short(low), short(high)
