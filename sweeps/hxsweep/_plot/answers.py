"""Lays out the pictures of a `pareto` and of a `sobol`, each of which has a dimension of its own."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._config.config import read_config
from hxsweep._config.grid import names_files
from hxsweep._config.plots import ANSWERS, PlotSpec
from hxsweep._config.reductions import arrays_of
from hxsweep._config.sweep import Sweep
from hxsweep._config.terms import term
from hxsweep._cubes.lazy import chunked
from hxsweep._cubes.loading import select
from hxsweep._cubes.selections import self_contained
from hxsweep._engine.places import values_at
from hxsweep._messages.errors import InputError, InputWarning
from hxsweep._plot.layout import Layout, middle
from hxsweep._plot.quantities import in_shown_units
from hxsweep._plot.scales import Scale, scale_of

_CLOUD_POINTS = 6000
_MOST_PANELS = 12


@dataclass(frozen=True)
class FrontLayout(Layout):
    """`cloud` has `x` and the variable at some other points that meet the condition, along `run`."""

    colour: str = ""
    cloud: xr.Dataset | None = None


def answers_in(cube: xr.Dataset) -> dict[str, Mapping[str, Any]]:
    config = cube.attrs.get("config")
    entries = config.get("reduce", {}) if isinstance(config, Mapping) else {}
    return {
        name: entry
        for name, entry in entries.items()
        if entry["op"] in ANSWERS and name in cube.dims and arrays_of(name, entry).keys() <= cube.keys()
    }


def lay_out_answer(whole: xr.Dataset, spec: PlotSpec, sweep: Sweep | None) -> Layout | None:
    """None if the spec is for another kind of picture."""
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
    cloud = _cloud(sweep or _sweep_of(whole), name, stored, (x, y))
    scales = scale_of([data[x]], spec), scale_of([data[y]], spec)
    shown = None if cloud is None else in_shown_units(whole, cloud, spec)
    return FrontLayout(
        "front", (y,), x, name, None, (), facet, None, held, stored, data, *scales, colour=colour, cloud=shown
    )


def _wants_other(spec: PlotSpec) -> bool:
    return not spec.variable and bool(spec.x or spec.mark or spec.levels or spec.lines or spec.ridge)


def _sweep_of(cube: xr.Dataset) -> Sweep | None:
    """A model that needs code which is not here has no cloud."""
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return None if names_files(cube.attrs["config"]) else read_config(cube.attrs["config"]).sweep
    return None


def _cloud(sweep: Sweep | None, name: str, front: xr.Dataset, arrays: tuple[str, str]) -> xr.Dataset | None:
    if sweep is None:
        return None
    entry, dims, chance = sweep.reduce[name], front[arrays[0]].dims, np.random.default_rng(0)
    shape = (*front[arrays[0]].shape[:-1], _CLOUD_POINTS)
    places = {dim: chance.integers(sweep.length(dim), size=_CLOUD_POINTS) for dim in entry.over}
    for dim in sweep.kept(entry):
        every = sweep.axes[dim].take(np.arange(sweep.length(dim)))
        at = [np.argmax(every == value) for value in np.ravel(front[dim].values)]
        places[dim] = np.reshape(at, [-1 if each == dim else 1 for each in dims])
    sources = [str(sweep.reductions[each].at) for each in arrays]
    computed = [term(each) for each in (*sources, *entry.conditions) if each not in sweep.coordinates]
    values = values_at(
        self_contained(sweep), [each for each in computed if each in sweep.asked.graph()], places
    )
    feasible = np.all([values[term(each)] == 1 for each in entry.conditions], axis=0)
    cloud = {}
    for array, source in zip(arrays, sources, strict=True):
        column = sweep.coordinates.get(source)
        found = column.values.take(places[column.dim]) if column else values.get(term(source), np.nan)
        cloud[array] = dims, np.broadcast_to(np.where(feasible, found, np.nan), shape), front[array].attrs
    return xr.Dataset(cloud)
