"""Cuts out the slice of a cube that a picture needs."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._cubes.lazy import chunked
from hxsweep._cubes.loading import select
from hxsweep._cubes.recomputing import reductions_in
from hxsweep._cubes.subject import Subject
from hxsweep._messages.errors import InputError, InputWarning
from hxsweep._plot.quantities import in_shown_units
from hxsweep._plot.roles import Roles, assign_roles, calendar_of, dims_of, is_sampled
from hxsweep._plot.scales import Scale, is_text, scale_of
from hxsweep._plot.slicing import even_axis, is_long, middle, places_along, spread

BAND = 0.05, 0.95
DOUBTFUL = "outside the model's range"

_THINNED = 6  # the values that are left of a long axis as hue or facet
_MOST_PANELS = 48
_MOST_CONTENDERS = 24
_CURVE_POINTS = 10_001  # every hour of a year is drawn
_MAP_POINTS = 1001  # along one side: about one for each pixel
_DRAWS = 1024  # the first are spread as evenly as any
_RANKED_DRAWS = 8192
_SAMPLED_CURVE_POINTS, _SAMPLED_MAP_POINTS = 401, 101


class Optimum(NamedTuple):
    """The best design on a map. `costs` is least there, and NaN where a limit is broken.

    Each of the `limits` has where it holds, and the difference between its two sides.
    """

    words: str
    costs: xr.DataArray
    limits: Mapping[str, tuple[xr.DataArray, xr.DataArray]]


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
    places: Mapping[str, Any] = field(default_factory=dict)  # on each axis of the cube, after `sel`
    ranked: bool = False  # `run` is a sample axis, along which `data` is sorted
    refined: tuple[str, ...] = ()  # the axes whose values lie between the grid's own
    doubts: xr.DataArray | None = None  # true at the points outside the model's range
    unused: frozenset[str] = frozenset()  # the inputs that affect nothing in the picture
    optimum: Optimum | None = None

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

    def doubtful(self, where: Mapping[str, int], dims: Sequence[str]) -> NDArray[np.bool_]:
        """Which points of `cut` have an answer that is outside the model's range."""
        name = self.variable_at(where)
        if self.doubts is None or name in reductions_in(self.data):
            return np.zeros([self.data.sizes[dim] for dim in dims], bool)
        doubts = (self.doubts & self.data[name].notnull()).isel(where, missing_dims="ignore")
        return doubts.any([dim for dim in doubts.dims if dim not in dims]).transpose(*dims).values


def lay_out(subject: Subject, spec: PlotSpec) -> Layout:
    """A map or a family of curves. Only the slice that is drawn is read or computed."""
    whole, cube = subject.cube, select(subject.cube, spec.sel)
    roles = assign_roles(cube, spec)
    kind, variables, run, y, hue, facet, over, sampled = roles
    x = spec.x or run
    drawn = list(dict.fromkeys([*variables, *[x] * (x != run), *spec.overlaid]))
    if sampled:
        most = _SAMPLED_CURVE_POINTS if kind == "curves" else _SAMPLED_MAP_POINTS
    else:
        most = _CURVE_POINTS if kind == "curves" else _MAP_POINTS

    refined = {}
    for dim in filter(None, (run, y) if spec.points else ()):
        is_free = dim not in spec.sel and subject.is_continuous(dim, drawn)
        if is_free and (axis := even_axis(cube, dim, spec, min(spec.points or most, most))):
            refined[dim] = axis
    if refined:
        cube = select(subject.on_axes(refined), spec.sel)
    elif spec.points:
        message = "points is ignored: only a config can be computed between the values of a range"
        warnings.warn(message, InputWarning, stacklevel=2)

    ranked = kind == "curves" and not spec.x and not spec.mark and is_sampled(cube, run)
    places = _places(cube, spec, roles, dims_of(cube, drawn), most)
    data = cube[drawn].isel(places | ({run: slice(_RANKED_DRAWS)} if ranked else {}))
    _check_size(data, facet, over, len(variables))
    held = tuple(dim for dim in dims_of(whole, drawn) if dim not in data.dims)
    stored = chunked(data).compute()
    data, bands = in_shown_units(whole, stored, spec), None
    draws = math.prod(data.sizes[dim] for dim in sampled) if sampled else 0
    if sampled:
        data, bands = _mean_and_band(data, roles)
    if ranked:
        data, bands = _ranked(data, run), None
    if x == run and not spec.mark and (stamps := calendar_of(data, run)) is not None:
        data = data.assign_coords({run: (run, stamps.values, stamps.attrs)})
    scales = scale_of([data[x]], spec), scale_of([data[y]], spec) if y else Scale()
    extras: dict[str, Any] = {
        "draws": draws,
        "bands": bands,
        "ranked": ranked,
        "places": places,
        "refined": tuple(refined),
    }
    return Layout(kind, variables, x, run, y, hue, facet, over, held, stored, data, *scales, **extras)


def _places(cube: xr.Dataset, spec: PlotSpec, roles: Roles, dims: Sequence[str], most: int) -> dict[str, Any]:
    """What is drawn of each axis. One that has no role is held."""
    places: dict[str, Any] = {dim: middle(cube[dim]) for dim in dims}
    for dim in {*roles.hue, *roles.facet} - {VARIABLE}:
        thin = is_long(cube[dim]) and dim not in spec.sel
        places[dim] = spread(cube.sizes[dim], _THINNED) if thin else slice(None)
    for dim in filter(None, (roles.run, roles.y)):
        places[dim] = places_along(cube, dim, spec, most)
    for dim in roles.sampled:
        places[dim] = slice(round(_DRAWS ** (1 / len(roles.sampled))))
    return places | ({roles.over: slice(None)} if roles.over else {})


def _mean_and_band(data: xr.Dataset, roles: Roles) -> tuple[xr.Dataset, xr.Dataset | None]:
    """The mean over the sample axes and, for curves, the quantiles."""
    if labelled := [name for name in roles.variables if is_text(data[name])]:
        raise InputError(
            f"{labelled[0]} holds labels, which have no mean; choose a {roles.sampled[0]} with sel"
        )
    varying = [name for name in roles.variables if set(roles.sampled) <= set(data[name].dims)]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no draw has an answer
        has_band = roles.kind == "curves" and varying
        bands = data[varying].astype(float).quantile(BAND, roles.sampled) if has_band else None
        return data.mean(roles.sampled, keep_attrs=True), bands


def _ranked(data: xr.Dataset, dim: str) -> xr.Dataset:
    """Each variable's draws in rising order, since the number of a draw means nothing."""
    shares = 100 * (np.arange(data.sizes[dim]) + 0.5) / data.sizes[dim]
    inputs = [name for name, each in data.coords.items() if dim in each.dims]
    words = {"long_name": "share of the draws at or below this value", "units": "%"}
    rising = {
        name: each.variable.copy(data=np.sort(each.values, each.get_axis_num(dim)))
        for name, each in data.items()
        if dim in each.dims
    }
    return data.drop_vars(inputs).assign(rising).assign_coords({dim: (dim, shares, words)})


def _check_size(data: xr.Dataset, facet: Sequence[str], over: str | None, variables: int) -> None:
    panels = int(np.prod([variables if dim == VARIABLE else data.sizes[dim] for dim in facet]))
    if panels > _MOST_PANELS:
        raise InputError(f"facet: {panels} panels is past the limit of {_MOST_PANELS}; choose fewer with sel")
    if over and data.sizes[over] > _MOST_CONTENDERS:
        raise InputError(
            f"over: {over} has {data.sizes[over]:,} values, and a winner map can tell "
            f"{_MOST_CONTENDERS} apart; choose fewer with sel, or use ridge"
        )
