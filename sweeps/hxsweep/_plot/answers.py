"""Lays out the pictures of a `pareto` and of a `sobol`, each of which has a dimension of its own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._config.plots import ANSWERS, PlotSpec
from hxsweep._config.reductions import arrays_of
from hxsweep._config.terms import term, with_terms
from hxsweep._cubes.lazy import chunked
from hxsweep._cubes.loading import select
from hxsweep._cubes.recomputing import config_section, recompute, with_reductions
from hxsweep._cubes.subject import Subject
from hxsweep._formulas.expressions import conditions
from hxsweep._messages.errors import InputError
from hxsweep._plot.layout import Layout
from hxsweep._plot.quantities import in_shown_units
from hxsweep._plot.scales import Scale, scale_of
from hxsweep._plot.slicing import middle

_CLOUD_POINTS = 6000
_MOST_PANELS = 12


@dataclass(frozen=True)
class FrontLayout(Layout):
    """`cloud` has `x` and the variable at some other points that meet the condition, along `run`."""

    colour: str = ""
    cloud: xr.Dataset | None = None


def answers_in(cube: xr.Dataset) -> dict[str, Mapping[str, Any]]:
    """The entries of `[reduce]` that have a kind of picture to themselves."""
    return {
        name: entry
        for name, entry in config_section(cube, "reduce").items()
        if entry["op"] in ANSWERS and name in cube.dims and arrays_of(name, entry).keys() <= cube.keys()
    }


def lay_out_answer(subject: Subject, spec: PlotSpec) -> Layout | None:
    """None if the spec is for another kind of picture."""
    whole = subject.cube
    answers = {n: e for n, e in answers_in(whole).items() if spec.kind in (None, ANSWERS[e["op"]])}
    if spec.variable:
        first = spec.variable[0]
        answers = {n: e for n, e in answers.items() if first == n or first in arrays_of(n, e)}
    if not answers or (
        spec.kind is None and (spec.y or spec.over or spec.x in whole.dims or _wants_other(spec))
    ):
        if spec.kind in ANSWERS.values() or set(spec.variable) - whole.data_vars.keys():
            raise InputError(
                "a pareto is drawn as kind 'front' and a sobol as 'bars', each alone and with no y"
            )
        return None
    if spec.mark or spec.levels or spec.lines or spec.ridge:
        raise InputError("mark, levels, lines and ridge do not apply to a front or to bars")
    name, entry = next(iter(answers.items()))
    cube, arrays = select(whole, spec.sel), list(arrays_of(name, entry))
    kept = [str(dim) for dim in cube[arrays[0]].dims if dim != name]
    short = [dim for dim in kept if 1 < cube.sizes[dim] <= _MOST_PANELS]
    facet = tuple(short[:1]) if spec.facet is None else spec.facet
    if not set(facet) <= set(short):
        raise InputError(f"facet: takes axes that {name} has, with 2 to {_MOST_PANELS} values; see sel")
    part = cube[arrays].isel({dim: middle(cube[dim]) for dim in kept if dim not in facet})
    stored = chunked(part).compute()
    data = in_shown_units(whole, stored, spec)
    held = tuple(str(dim) for dim in whole[arrays[0]].dims if dim not in data.dims)
    chosen = tuple(each for each in spec.variable if each in arrays)
    if name not in data.dims:
        raise InputError(f"sel leaves {name} one value, so there is nothing to draw")
    if entry["op"] == "sobol":
        variables = chosen or tuple(arrays)
        return Layout(
            "bars", variables, name, name, None, (), facet, None, held, stored, data, Scale(), Scale()
        )

    if spec.x and spec.x not in arrays:
        raise InputError(f"x: {name} is drawn against one of {', '.join(arrays)}")
    x = spec.x or arrays[0]
    y = next(each for each in (*chosen, *arrays) if each != x)
    others = [each for each in arrays if each not in (x, y)]
    colour = f"{name}_{spec.hue[0]}" if spec.hue else others[0] if others and spec.hue is None else ""
    if spec.hue and (colour not in arrays or len(spec.hue) > 1):
        raise InputError(f"hue: {name} takes one of the axes {', '.join(entry['over'])}")
    if labelled := [each for each in (x, y) if data[each].dtype.kind != "f"]:
        raise InputError(f"{labelled[0]} holds labels; show it with hue")
    cloud = _cloud(subject, name, entry, stored, (x, y))
    scales = scale_of([data[x]], spec), scale_of([data[y]], spec)
    shown = None if cloud is None else in_shown_units(whole, cloud, spec)
    return FrontLayout(
        "front", (y,), x, name, None, (), facet, None, held, stored, data, *scales, colour=colour, cloud=shown
    )


def _wants_other(spec: PlotSpec) -> bool:
    return not spec.variable and bool(spec.x or spec.mark or spec.levels or spec.lines or spec.ridge)


def _cloud(
    subject: Subject, name: str, entry: Mapping[str, Any], front: xr.Dataset, arrays: tuple[str, str]
) -> xr.Dataset | None:
    """Random points among those that the front was chosen from. None if they cannot be computed here."""
    cube, chance = subject.cube, np.random.default_rng(0)
    if subject.model is None or not set(entry["over"]) <= set(cube.dims):
        return None
    places = {
        dim: xr.Variable(name, chance.integers(cube.sizes[dim], size=_CLOUD_POINTS)) for dim in entry["over"]
    }
    inputs = {key: each for key, each in front.coords.variables.items() if name not in each.dims}
    for key, each in cube.coords.variables.items():
        if each.ndim == 1 and each.dims[0] in places:
            inputs[key] = xr.Variable(name, each[places[each.dims[0]].values].values)
    points = with_reductions(subject.model, cube, xr.Dataset(coords=inputs))
    sources = [str(arrays_of(name, entry)[array][1]) for array in arrays]
    limits = conditions(entry["where"]) if "where" in entry else ()
    found = recompute(with_terms(subject.model, limits), points, [*sources, *map(term, limits)])
    values = {key: each.variable for key, each in (dict(points.coords) | found).items()}
    if not values.keys() >= {*sources, *map(term, limits)}:
        return None
    sizes = {dim: points.sizes[dim] for dim in front[arrays[0]].dims}
    feasible = np.all([values[term(each)].set_dims(sizes).values == 1 for each in limits], axis=0)
    return xr.Dataset(
        {
            array: (
                tuple(sizes),
                np.where(feasible, values[source].set_dims(sizes), np.nan),
                front[array].attrs,
            )
            for array, source in zip(arrays, sources, strict=True)
        }
    )
