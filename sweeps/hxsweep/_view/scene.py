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
from hxsweep._cubes.subject import Subject, design_axis
from hxsweep._messages.errors import InputError, explaining_damage
from hxsweep._plot.layout import middle
from hxsweep._store.metadata import FRONT
from hxsweep._view.rulers import Ruler, Span, is_long

_PATIENCE = 2.0  # seconds for one picture; a costlier model is drawn at a lower resolution
_FIRST_POINTS = 64
_MOST_REDUCED = 10**7  # points in one value of a config's reduction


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
        plotted = [name for plot in subject.plots for name in plot.variable][:1]

        def merits(name: str) -> tuple[int, ...]:
            array, is_light = self.cube[name], self._depth(name) <= _MOST_REDUCED
            return is_light, name in plotted, min(array.ndim, 2), "better" in array.attrs

        self.show(max(map(str, self.cube.data_vars), key=merits))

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
        if (depth := self._depth(self.variable)) > _MOST_REDUCED:
            raise InputError(
                f"each value of {self.variable} reduces {depth:,} points, and the explorer's limit is "
                f"{_MOST_REDUCED:,}; run the config, and view the store"
            )
        free = [length for ruler, length in zip(self.rulers, pixels, strict=True) if ruler.continuous]
        if not free:
            return self._sampled(pixels)
        key = (self.variable, *self.dims)
        if key not in self._affordable:
            self._sampled(pixels, 0)  # compiles, which must not be taken for the model's cost
        while True:
            points = min(self._affordable.get(key, _FIRST_POINTS), math.prod(free))
            began = time.perf_counter()
            values = self._sampled(pixels, (points / math.prod(free)) ** (1 / len(free)))
            seconds = time.perf_counter() - began
            self._affordable[key] = points * _PATIENCE / seconds
            if points == math.prod(free) or seconds > _PATIENCE / 4:
                return values

    def point(self, where: Sequence[float]) -> dict[str, xr.DataArray]:
        """The swept inputs and the variables at a place on the screen."""
        at = {r.dim: np.clip([each], *r.whole) for r, each in zip(self.rulers, where, strict=True)}
        groups: dict[tuple[Any, ...], list[str]] = {}
        for name, array in self.cube.data_vars.items():
            if self._depth(str(name)) <= _MOST_REDUCED:
                groups.setdefault(
                    (self._is_front(str(name)), *filter(array.dims.__contains__, at)), []
                ).append(str(name))
        found: dict[Any, xr.DataArray] = {}
        for (_, *dims), names in groups.items():
            part = self._read(names, {dim: at[dim] for dim in dims}).squeeze()
            found |= {name: part[name] for name in part.variables}
        swept = [name for name, coordinate in self.cube.coords.items() if coordinate.ndim]
        return {str(name): found[name] for name in (*swept, *self.cube.data_vars) if name in found}

    def _depth(self, name: str) -> int:
        sweep = self.subject.sweep
        if sweep is None or name not in sweep.reductions or self._is_front(name):
            return 1
        return math.prod(len(sweep.axes[dim]) for dim in sweep.reductions[name].over)

    def _is_front(self, name: str) -> bool:
        """It has been computed already, and on the grid's own values."""
        return FRONT in self.cube[name].attrs

    def _sampled(self, pixels: Sequence[int], share: float = 1) -> NDArray[Any]:
        at = {
            ruler.dim: ruler.centres(span, max(round(share * length), 2) if ruler.continuous else length)
            for ruler, span, length in zip(self.rulers, self.spans, pixels, strict=True)
        }
        return self._read([self.variable], at)[self.variable].transpose(*self.dims).values

    @explaining_damage()
    def _read(self, names: list[str], at: Mapping[str, NDArray[np.float64]]) -> xr.Dataset:
        rulers = [ruler for ruler in self.rulers if ruler.dim in at]
        cube, sweep = self.cube, self.subject.sweep
        # A reduction that an expression uses must stay over the grid's own values.
        reduced = {dim for name in sweep.reused for dim in sweep.reductions[name].over} if sweep else set()
        moved = {r.dim: Listed(at[r.dim]) for r in rulers if r.continuous and r.dim not in reduced}
        if sweep is None or self._is_front(names[0]):
            moved = {}
        else:
            others = {name: entry for name, entry in sweep.reduce.items() if entry.op != "pareto"}
            cube = indexed_cube(
                replace(sweep, axes={**sweep.axes, **moved}, reduce=others), most_listed=10_000
            )
        places: dict[str, Any] = {dim: place for dim, place in self.held.items() if dim not in self.dims}
        repeats = {}
        for ruler in rulers:
            if ruler.dim not in moved:
                nearest = ruler.nearest(at[ruler.dim])
                places[ruler.dim], repeats[ruler.dim] = np.unique(nearest, return_inverse=True)
        return chunked(cube[names].isel(places, missing_dims="ignore")).compute().isel(repeats)
