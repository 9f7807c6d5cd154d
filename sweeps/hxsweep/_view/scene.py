"""What is on the screen, and the values that it needs."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hxsweep._config.axes import Listed
from hxsweep._cubes.lazy import chunked, indexed_cube
from hxsweep._cubes.subject import Subject
from hxsweep._messages.errors import InputError, explaining_damage
from hxsweep._plot.layout import design_axis, middle
from hxsweep._view.rulers import Ruler, Span, is_long

_PATIENCE = 2.0  # seconds for one picture; a costlier model is drawn at a lower resolution
_MOST_REDUCED = 10**7  # points under the pointer


class Scene:
    """A variable along up to two axes, across and then up. The other axes are `held` at a position."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.cube = subject, subject.cube
        if empty := [dim for dim, length in self.cube.sizes.items() if not length]:
            raise InputError(f"the axis {empty[0]} is empty, so there is nothing to show")
        if not self.cube.data_vars:
            raise InputError("the cube has no variable to show")
        self.held = {str(dim): middle(self.cube[dim]) for dim in self.cube.dims}
        self.rulers: list[Ruler] = []
        self.spans: list[Span] = []
        self._affordable: dict[tuple[str, ...], float] = {}
        names = [name for plot in subject.plots for name in plot.variable][:1] or list(self.cube.data_vars)
        self.show(str(max(names, key=lambda n: (min(self.cube[n].ndim, 2), "better" in self.cube[n].attrs))))

    @property
    def dims(self) -> list[str]:
        return [ruler.dim for ruler in self.rulers]

    def choices(self, variable: str) -> list[str]:
        """The axes that a variable can be drawn along, the likeliest first."""
        dims = [str(dim) for dim, length in self.cube[variable].sizes.items() if length > 1]
        return sorted(dims, key=lambda dim: (not is_long(self.cube[dim]), dim != design_axis(self.cube)))

    def show(self, variable: str, dims: Sequence[str] | None = None) -> None:
        """Without `dims`, it keeps those of the present axes that the variable has. Each keeps its zoom."""
        if dims is None:
            choices = self.choices(variable)
            dims = list(dict.fromkeys([dim for dim in self.dims if dim in choices] + choices))[:2]
        zoom = dict(zip(self.dims, self.spans, strict=True))
        self.variable, self.rulers = variable, [Ruler(self.subject, dim) for dim in dims]
        self.spans = [zoom.get(ruler.dim, ruler.whole) for ruler in self.rulers]

    def picture(self, pixels: Sequence[int]) -> NDArray[Any]:
        """The variable over the spans, on as many of these pixels as can be computed in good time."""
        if not any(ruler.continuous for ruler in self.rulers):
            return self._sampled(pixels)
        key, whole = (self.variable, *self.dims), math.prod(pixels)
        if key not in self._affordable:
            self._sampled([1] * len(pixels))  # compiles, which must not be taken for the model's cost
        while True:
            share = min(self._affordable.get(key, 64) / whole, 1) ** (1 / len(pixels))
            began = time.perf_counter()
            values = self._sampled([max(round(share * length), 2) for length in pixels])
            seconds = time.perf_counter() - began
            self._affordable[key] = values.size * _PATIENCE / seconds
            if share == 1 or seconds > _PATIENCE / 4:
                return values

    def point(self, where: Sequence[float]) -> dict[str, xr.DataArray]:
        """The swept inputs and the variables at a place on the screen."""
        at = {r.dim: np.clip([each], *r.whole) for r, each in zip(self.rulers, where, strict=True)}
        groups: dict[tuple[str, ...], list[str]] = {}
        for name, array in self.cube.data_vars.items():
            if self._depth(str(name)) <= _MOST_REDUCED:
                groups.setdefault(tuple(dim for dim in at if dim in array.dims), []).append(str(name))
        found: dict[Any, xr.DataArray] = {}
        for dims, names in groups.items():
            part = self._read(names, {dim: at[dim] for dim in dims}).squeeze()
            found |= {name: part[name] for name in part.variables}
        swept = [name for name, coordinate in self.cube.coords.items() if coordinate.ndim]
        return {str(name): found[name] for name in (*swept, *self.cube.data_vars) if name in found}

    def _depth(self, name: str) -> int:
        sweep = self.subject.sweep
        if sweep is None or name not in sweep.reductions:
            return 1
        return math.prod(len(sweep.axes[dim]) for dim in sweep.reductions[name].over)

    def _sampled(self, pixels: Sequence[int]) -> NDArray[Any]:
        sides = zip(self.rulers, self.spans, pixels, strict=True)
        at = {ruler.dim: ruler.centres(span, length) for ruler, span, length in sides}
        return self._read([self.variable], at)[self.variable].transpose(*self.dims).values

    @explaining_damage()
    def _read(self, names: list[str], at: Mapping[str, NDArray[np.float64]]) -> xr.Dataset:
        rulers = [ruler for ruler in self.rulers if ruler.dim in at]
        cube, sweep = self.cube, self.subject.sweep
        if sweep is not None:
            moved = {ruler.dim: Listed(at[ruler.dim]) for ruler in rulers if ruler.continuous}
            cube = indexed_cube(replace(sweep, axes={**sweep.axes, **moved}), most_listed=10_000)
        places: dict[str, Any] = {dim: place for dim, place in self.held.items() if dim not in self.dims}
        repeats = {}
        for ruler in rulers:
            if not ruler.continuous:
                nearest = ruler.nearest(at[ruler.dim])
                places[ruler.dim], repeats[ruler.dim] = np.unique(nearest, return_inverse=True)
        return chunked(cube[names].isel(places, missing_dims="ignore")).compute().isel(repeats)
