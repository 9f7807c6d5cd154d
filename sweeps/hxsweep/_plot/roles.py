"""Chooses the kind of a picture, and the role that each axis of the cube plays in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import xarray as xr

from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._cubes.recomputing import config_section
from hxsweep._cubes.subject import design_axis
from hxsweep._messages.errors import InputError
from hxsweep._plot.scales import is_dated, is_text
from hxsweep._plot.slicing import is_long


class Roles(NamedTuple):
    """Each curve or map row follows the axis `run`. The `sampled` axes are averaged over."""

    kind: str
    variables: tuple[str, ...]
    run: str
    y: str | None
    hue: tuple[str, ...]
    facet: tuple[str, ...]
    over: str | None
    sampled: list[str]


def assign_roles(cube: xr.Dataset, spec: PlotSpec) -> Roles:
    """The roles that the spec gives, and the likeliest for the axes that it leaves free."""
    variables = spec.variable or (default_variable(cube, spec),)
    dims = dims_of(cube, [*variables, *[str(spec.x)] * (spec.x in cube.data_vars), *spec.overlaid])
    for key, name in spec.axes_named:
        if name not in (*dims, *cube.data_vars, VARIABLE):
            cause = "sel leaves it one value" if name in spec.sel else f"{variables[0]} does not depend on it"
            raise InputError(f"{key}: cannot use '{name}', because {cause}")
    taken = {name for _, name in spec.axes_named}
    free = [dim for dim in dims if dim not in taken and cube.sizes[dim] > 1]
    sampled = [dim for dim in free if is_sampled(cube, dim)]
    sampled = sampled if len(sampled) < len(free) or spec.x in dims else sampled[1:]
    free = [dim for dim in free if dim not in sampled]
    long, preferred = {dim for dim in dims if is_long(cube[dim])}, design_axis(cube)

    def take(candidates: Sequence[str]) -> str | None:
        return free.pop(free.index(candidates[0])) if candidates else None

    def finest_first() -> list[str]:
        return sorted(
            free, key=lambda d: (not is_series(cube, d), is_text(cube[d]), d not in long, d != preferred)
        )

    def labels_first() -> list[str]:
        return sorted(free, key=lambda d: (d in long, not is_text(cube[d]), d != "arrangement"))

    kind, over = _settled_kind(cube, spec, variables), spec.over
    if kind == "winner" and not over and not all(is_text(cube[name]) for name in variables):
        over = take([dim for dim in labels_first() if dim not in long])
        if not over:
            raise InputError("a winner map needs an axis of contenders, such as arrangement; name it in over")
    run = spec.x if spec.x in dims else take(finest_first())
    if not run:
        raise InputError(f"no axis is left to draw {variables[0]} along; `hxsweep eval` gives single values")
    if not kind:
        both_long = long.issuperset([run, *finest_first()[:1]]) and free and not is_series(cube, run)
        kind = "contour" if spec.y or spec.levels or spec.lines or spec.optimum or both_long else "curves"

    y, hue, facet = None, spec.hue or (), spec.facet or ()
    if kind != "curves":
        y = spec.y or take(finest_first())
        if not y and kind != "winner":
            raise InputError(f"a {kind} map needs two axes, and only '{run}' is left; use kind 'curves'")
    elif spec.hue is None and (family := take(labels_first())):
        hue = (family,)
    if spec.facet is None and (panels := take([dim for dim in labels_first() if dim not in long])):
        facet = (panels,)
    if len(variables) > 1 and VARIABLE not in (*hue, *facet):
        facet = (VARIABLE, *facet)
    return Roles(kind, variables, run, y, hue, facet, over, sampled)


def is_sampled(cube: xr.Dataset, dim: str) -> bool:
    """Whether the axis holds random draws."""
    axis = config_section(cube, "grid").get(dim)
    return isinstance(axis, Mapping) and "samples" in axis


def is_series(cube: xr.Dataset, dim: str) -> bool:
    """Whether the axis is best read as a curve: the place in an array output, or the hours of a year."""
    is_element = dim in config_section(cube, "graph").get("elements", ())
    return is_element or (is_long(cube[dim]) and (is_text(cube[dim]) or bool(_stamp_names(cube, dim))))


def calendar_of(cube: xr.Dataset, dim: str) -> xr.DataArray | None:
    """The time stamps of an axis of numbered cases, if they can lie along a calendar."""
    columns = (cube[name] for name in _stamp_names(cube, dim) if name != dim and name in cube.coords)
    return next((each for each in columns if not is_text(cube[dim]) and is_dated(each.values)), None)


def _stamp_names(cube: xr.Dataset, dim: str) -> Sequence[str]:
    axis = config_section(cube, "grid").get(dim)
    return axis.get("stamps", ()) if isinstance(axis, Mapping) else ()


def dims_of(cube: xr.Dataset, names: Sequence[str]) -> list[str]:
    """The axes that any of these variables has."""
    widest_first = sorted(names, key=lambda name: -cube[name].ndim)
    return list(dict.fromkeys(str(dim) for name in widest_first for dim in cube[name].dims))


def default_variable(cube: xr.Dataset, spec: PlotSpec) -> str:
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
