"""Gives each axis of a cube a role in a picture, and cuts out the slice that the picture needs."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._cubes.lazy import chunked
from hxsweep._cubes.loading import select
from hxsweep._cubes.subject import design_axis
from hxsweep._messages.errors import InputError
from hxsweep._plot.quantities import in_shown_units
from hxsweep._plot.scales import Scale, scale_of

_FEW = 12  # an axis no longer than this can be a family of curves or a row of panels as it is
_THINNED = 6
_MOST_PANELS = 48
_MOST_CONTENDERS = 24
_CURVE_POINTS = 4001
BAND = 0.05, 0.95
_DRAWS = 1024  # the first are spread as evenly as any
_MAP_POINTS = 1001  # along one side: about one for each pixel


@dataclass(frozen=True)
class Layout:
    """`run` is the axis that each curve or map row follows. It is `x`, unless `x` is an output."""

    kind: str
    variables: tuple[str, ...]
    x: str
    run: str
    y: str | None
    hue: tuple[str, ...]
    facet: tuple[str, ...]
    over: str | None
    held: tuple[str, ...]
    stored: xr.Dataset  # the slice, in memory; the held axes are scalar coordinates
    data: xr.Dataset  # the same in the units that are shown
    x_scale: Scale
    y_scale: Scale  # of a map
    _: KW_ONLY
    draws: int = 0  # on sample axes without a role. `data` is the mean of so many
    bands: xr.Dataset | None = None  # their quantiles, along the dimension "quantile"

    def members(self, dims: Sequence[str]) -> list[dict[str, int]]:
        """Every combination of places on these axes."""
        lengths = [len(self.variables) if dim == VARIABLE else self.data.sizes[dim] for dim in dims]
        return [dict(zip(dims, each, strict=True)) for each in itertools.product(*map(range, lengths))]

    def variable_at(self, where: Mapping[str, int]) -> str:
        return self.variables[where.get(VARIABLE, 0)]

    def cut(self, name: str, where: Mapping[str, int], dims: Sequence[str]) -> xr.DataArray:
        """A variable at one place, over just these axes, whether or not it depends on them."""
        array = self.data[name].isel(where, missing_dims="ignore")
        absent = {dim: self.data.sizes[dim] for dim in dims if dim not in array.dims}
        return array.expand_dims(absent).transpose(*dims)


def is_text(array: xr.DataArray) -> bool:
    return array.dtype.kind not in "fiub"


def middle(coordinate: xr.DataArray) -> int:
    """Where an axis is held if the user does not say: at its middle value, or its first label."""
    return 0 if is_text(coordinate) else (coordinate.size - 1) // 2


def lay_out(whole: xr.Dataset, spec: PlotSpec) -> Layout:
    cube = select(whole, spec.sel)
    variables = spec.variable or (_default_variable(cube, spec),)
    across = [spec.x] if spec.x and spec.x in cube.data_vars else []
    drawn = list(dict.fromkeys([*variables, *across, *spec.overlaid]))
    dims = _dims(cube, drawn)
    for key, name in spec.axes_named:
        if name not in (*dims, *cube.data_vars, VARIABLE):
            cause = "sel leaves it one value" if name in spec.sel else f"{variables[0]} does not depend on it"
            raise InputError(f"{key}: cannot use '{name}', because {cause}")
    taken = {name for _, name in spec.axes_named}
    free = [dim for dim in dims if dim not in taken and cube.sizes[dim] > 1]
    sampled = [dim for dim in free if _is_sampled(cube, dim)]
    sampled = sampled if len(sampled) < len(free) or spec.x in dims else sampled[1:]
    free = [dim for dim in free if dim not in sampled]
    preferred = design_axis(cube)

    def is_long(dim: str) -> bool:
        return not is_text(cube[dim]) and cube.sizes[dim] > _FEW

    def take(candidates: Sequence[str]) -> str | None:
        return free.pop(free.index(candidates[0])) if candidates else None

    def finest_first() -> list[str]:
        return sorted(free, key=lambda d: (is_text(cube[d]), not is_long(d), d != preferred))

    def labels_first() -> list[str]:
        return sorted(free, key=lambda d: (not is_text(cube[d]), is_long(d), d != "arrangement"))

    kind = _settled_kind(cube, spec, variables)
    over = spec.over
    if kind == "winner" and not over and not all(is_text(cube[name]) for name in variables):
        over = take([dim for dim in labels_first() if not is_long(dim)])
        if not over:
            raise InputError("a winner map needs an axis of contenders, such as arrangement; name it in over")
    run = spec.x if spec.x in dims else take(finest_first())
    if not run:
        raise InputError(f"no axis is left to draw {variables[0]} along; `hxsweep eval` gives single values")
    if not kind:
        others = finest_first()
        is_map = spec.y or spec.levels or spec.lines or (is_long(run) and others and is_long(others[0]))
        kind = "contour" if is_map else "curves"

    y, hue = None, spec.hue or ()
    if kind != "curves":
        y = spec.y or take(finest_first())
        if not y and kind != "winner":
            raise InputError(f"a {kind} map needs two axes, and only '{run}' is left; use kind 'curves'")
    elif spec.hue is None and (family := take(labels_first())):
        hue = (family,)
    facet = spec.facet or ()
    if spec.facet is None and (panels := take([d for d in labels_first() if not is_long(d)])):
        facet = (panels,)
    if len(variables) > 1 and VARIABLE not in (*hue, *facet):
        facet = (VARIABLE, *facet)

    places: dict[str, Any] = {dim: middle(cube[dim]) for dim in dims}
    for dim in (*hue, *facet):
        if dim != VARIABLE:
            thin = is_long(dim) and dim not in spec.sel
            places[dim] = _spread(cube.sizes[dim], _THINNED) if thin else slice(None)
    for dim in filter(None, (run, y)):
        most = _CURVE_POINTS if kind == "curves" else _MAP_POINTS
        places[dim] = _along(cube[dim], most // 10 + 1 if sampled else most)
    places |= dict.fromkeys(sampled, slice(round(_DRAWS ** (1 / max(len(sampled), 1)))))
    if over:
        places[over] = slice(None)
    data = cube[drawn].isel(places)
    _check_size(data, facet, over, len(variables))
    held = tuple(dim for dim in _dims(whole, drawn) if dim not in data.dims)
    stored = chunked(data).compute()
    data, x, bands = in_shown_units(whole, stored, spec), spec.x or run, None
    draws = math.prod(data.sizes[dim] for dim in sampled) if sampled else 0
    if sampled:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no draw has an answer
            numbers = [name for name in variables if not is_text(data[name])]
            if len(numbers) < len(variables):
                raise InputError(
                    f"{variables[0]} holds labels, which have no mean; choose a {sampled[0]} with sel"
                )
            varying = [name for name in numbers if set(sampled) <= set(data[name].dims)]
            bands = (
                data[varying].astype(float).quantile(BAND, sampled) if kind == "curves" and varying else None
            )
            data = data.mean(sampled, keep_attrs=True)
    scales = scale_of([data[x]], spec), scale_of([data[y]], spec) if y else Scale()
    return Layout(
        kind, variables, x, run, y, hue, facet, over, held, stored, data, *scales, draws=draws, bands=bands
    )


def _is_sampled(cube: xr.Dataset, dim: str) -> bool:
    config = cube.attrs.get("config")
    axis = config.get("grid", {}).get(dim) if isinstance(config, Mapping) else None
    return isinstance(axis, Mapping) and "samples" in axis


def _dims(cube: xr.Dataset, names: Sequence[str]) -> list[str]:
    widest_first = sorted(names, key=lambda name: -cube[name].ndim)
    return list(dict.fromkeys(str(dim) for name in widest_first for dim in cube[name].dims))


def _default_variable(cube: xr.Dataset, spec: PlotSpec) -> str:
    """The first criterion of merit, of the variables that have the spec's axes and the design axis."""
    wanted = {name for _, name in spec.axes_named if name in cube.dims}
    names = [str(name) for name in cube.data_vars if name != spec.x]
    if not names:
        raise InputError("the cube has no variable to draw")

    def faults(name: str) -> tuple[bool, ...]:
        dims = set(cube[name].dims)
        no_merit = cube[name].attrs.get("better") not in ("more", "less")
        return not wanted <= dims, not dims, design_axis(cube) not in dims, no_merit, name in spec.overlaid

    return min(names, key=faults)


def _settled_kind(cube: xr.Dataset, spec: PlotSpec, variables: Sequence[str]) -> str | None:
    """The kind, where the spec or the variables' type decides it."""
    labelled = [name for name in variables if is_text(cube[name])]
    if labelled and (spec.kind not in (None, "winner") or spec.hue or spec.over):
        raise InputError(
            f"{labelled[0]} holds the winners' labels, so it takes kind 'winner', no hue or over"
        )
    if labelled and len(labelled) < len(variables):
        raise InputError(f"{labelled[0]} holds labels and cannot share a picture with numbers")
    kind = spec.kind or ("winner" if labelled or spec.over else "curves" if spec.hue else None)
    if spec.x in cube.data_vars:
        if kind not in (None, "curves") or spec.y or spec.levels or spec.lines or is_text(cube[spec.x]):
            raise InputError(
                f"x: '{spec.x}' is an output, and only curves can be drawn against a numeric one"
            )
        kind = "curves"
    if kind == "winner" and (spec.cmap or VARIABLE in spec.levels or True in spec.lines):
        raise InputError("a winner map has no cmap, and no levels or lines but those of a named variable")
    if kind == "winner" and not labelled:
        for name in variables:
            if cube[name].attrs.get("better") not in ("more", "less"):
                raise InputError(
                    f"{name} is not a criterion of merit, so it has no winner; "
                    "draw an argmin or argmax of it from [reduce]"
                )
    return kind


def _spread(length: int, most: int) -> Any:
    """At most this many evenly spread places, both ends among them."""
    return slice(None) if length <= most else np.linspace(0, length - 1, most).round().astype(int)


def _along(coordinate: xr.DataArray, most: int) -> Any:
    """Places in rising order of value, since a listed axis may be in any order."""
    places = _spread(coordinate.size, most)
    if is_text(coordinate) or coordinate.to_index().is_monotonic_increasing:
        return places
    return np.argsort(coordinate.values)[places]


def _check_size(data: xr.Dataset, facet: Sequence[str], over: str | None, variables: int) -> None:
    panels = int(np.prod([variables if dim == VARIABLE else data.sizes[dim] for dim in facet]))
    if panels > _MOST_PANELS:
        raise InputError(f"facet: {panels} panels is past the limit of {_MOST_PANELS}; choose fewer with sel")
    if over and data.sizes[over] > _MOST_CONTENDERS:
        raise InputError(
            f"over: {over} has {data.sizes[over]:,} values, and a winner map can tell "
            f"{_MOST_CONTENDERS} apart; choose fewer with sel, or use ridge"
        )
