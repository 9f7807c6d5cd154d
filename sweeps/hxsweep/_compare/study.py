"""What a comparison is about: the criteria, and the part that each axis plays."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from hxsweep._config.plot_values import items_of
from hxsweep._cubes.lazy import chunked
from hxsweep._cubes.loading import select
from hxsweep._cubes.subject import design_axis
from hxsweep._cubes.ties import tolerance_for
from hxsweep._messages.errors import InputError, match_name, shown
from hxsweep._plot.scales import is_text

REFERENCE = "effectiveness"
ARRANGEMENT = "arrangement"
PRINCIPAL = (REFERENCE, "resistance", "entropy_number", "exergy_efficiency", "unit_cost")

Criteria = str | Sequence[str] | Mapping[str, str] | None

_BETTER = {"min": "less", "max": "more"}
_RESERVED = ("criterion", "other", "better", "edge")  # the result's own axes
_MOST_CONTENDERS = 24
_MOST_UNASKED = 6
_KEPT_DESIGNS, _KEPT_ACROSS, _KEPT_CASES = 512, 128, 2**15


@dataclass(frozen=True, eq=False)
class Study:
    """A design is an arrangement and a place on the design axis. A case is a place on all other axes.

    Any of the three may be absent. Maps are drawn over the design axis and the first case axis.
    """

    cube: xr.Dataset
    criteria: tuple[str, ...]
    arrangement: str | None
    cases: tuple[str, ...]
    design: str | None

    @property
    def across(self) -> str | None:
        return self.cases[0] if self.cases else None

    @cached_property
    def dims(self) -> tuple[str | None, ...]:
        """The axes of a block, in order. An absent one is None, and has length 1."""
        return (self.arrangement, *(self.cases or [None]), self.design)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.cube.sizes[dim] if dim else 1 for dim in self.dims)

    @cached_property
    def strides(self) -> tuple[int, ...]:
        """Results that are kept point by point keep every n-th value of an axis, so that they stay small."""
        _, across, *rest, design = self.shape
        strides = [-(-across // _KEPT_ACROSS), *[1] * len(rest)]
        while (
            math.prod(kept := [-(-n // s) for n, s in zip((across, *rest), strides, strict=True)])
            > _KEPT_CASES
        ):
            longest = 1 + kept[1:].index(max(kept[1:]))
            strides[longest] += 1 + strides[longest] // 8
        return (1, *strides, -(-design // _KEPT_DESIGNS))

    @cached_property
    def kept_shape(self) -> tuple[int, ...]:
        return tuple(-(-length // stride) for length, stride in zip(self.shape, self.strides, strict=True))

    @cached_property
    def signs(self) -> list[float]:
        """A criterion times its sign is a merit, of which more is better."""
        return [1.0 if self.cube[name].attrs["better"] == "more" else -1.0 for name in self.criteria]

    @cached_property
    def tolerance(self) -> float:
        return max(tolerance_for(self.cube[name].dtype) for name in self.criteria)

    @property
    def reference(self) -> int | None:
        return self.criteria.index(REFERENCE) if REFERENCE in self.criteria else None


def criteria_in(cube: xr.Dataset) -> list[str]:
    """An axis can be one: `sizing` sweeps the effectiveness."""
    names = [str(name) for name in (*cube.data_vars, *cube.dims) if name in cube.variables]
    found = [name for name in names if cube[name].attrs.get("better") in ("more", "less")]
    return sorted(found, key=lambda name: (*PRINCIPAL, name).index(name))


def plan_study(
    whole: xr.Dataset,
    criteria: Criteria,
    along: str | None,
    sel: Mapping[str, Any] | None,
    over: str | None = None,
) -> Study:
    cube = chunked(select(whole, sel))
    cube, names = _choose_criteria(cube, criteria)
    dims = list(dict.fromkeys(str(dim) for name in names for dim in cube[name].dims if cube.sizes[dim] > 1))
    if clashes := [dim for dim in dims if dim in _RESERVED]:
        raise InputError(
            f"a comparison has its own axis '{clashes[0]}'; rename the cube's, or hold it with sel"
        )
    arrangement = _contenders(cube, dims, over)
    numeric = [dim for dim in dims if not is_text(cube[dim]) and dim != arrangement]
    design = design_axis(cube) if design_axis(cube) in numeric else None
    if along is not None:
        design = match_name(along, list(map(str, cube.coords)), "axis in along")
        if design not in numeric:
            raise InputError(
                f"along: the criteria do not vary over numbers of {design} here; "
                f"choose from {', '.join(numeric) or 'nothing'}"
            )
    if not (design or arrangement or design_axis(cube)) and "graph" in cube.attrs.get("config", ()):
        design = max(numeric, key=cube.sizes.__getitem__, default=None)  # a user's model need not name one
    if not design and not arrangement:
        advice = f"name the axis to compare along: one of {', '.join(numeric)}" if numeric else "sweep one"
        if labelled := [dim for dim in dims if dim not in numeric]:
            advice += f", or rank the labels of {labelled[0]} with --over"
        raise InputError(
            f"there are no designs to compare: the criteria vary with neither {ARRANGEMENT} nor "
            f"{design_axis(cube) or 'a design axis'}; {advice}"
        )
    if design and not cube[design].to_index().is_monotonic_increasing:
        cube = cube.sortby(design)
    if arrangement and not is_text(cube[arrangement]):  # a few numbers, such as the compositions of a blend
        labels = [f"{arrangement} = {each:.12g}" for each in cube[arrangement].values]
        cube = cube.assign_coords({arrangement: labels})
    cases = sorted(
        (dim for dim in dims if dim not in (arrangement, design)),
        key=lambda dim: (is_text(cube[dim]), dim not in cube[names[0]].dims, -cube.sizes[dim]),
    )
    lone = {dim: 0 for dim, length in cube.sizes.items() if length == 1}
    return Study(cube.isel(lone), names, arrangement, tuple(cases), design)


def _contenders(cube: xr.Dataset, dims: Sequence[str], over: str | None) -> str | None:
    if over is None:
        return ARRANGEMENT if ARRANGEMENT in dims else None
    name = match_name(over, list(map(str, cube.coords)), "axis in over")
    if name not in dims or (not is_text(cube[name]) and cube.sizes[name] > _MOST_CONTENDERS):
        raise InputError(f"over: the criteria do not vary over labels of {name} here")
    if cube.sizes[name] > _MOST_CONTENDERS:
        raise InputError(f"over: {name} has over {_MOST_CONTENDERS} labels; choose fewer with sel")
    return name


def _choose_criteria(cube: xr.Dataset, asked: Criteria) -> tuple[xr.Dataset, tuple[str, ...]]:
    """In the cube that is returned, each of them says which way is better."""
    if asked is None:
        present = criteria_in(cube)
        principal = [name for name in present if name in PRINCIPAL]
        names = principal if len(present) > _MOST_UNASKED and len(principal) > 1 else present
    elif isinstance(asked, str | list | tuple | Mapping):
        cube = cube.copy()
        items = (
            [f"{n}={sense}" for n, sense in asked.items()] if isinstance(asked, Mapping) else items_of(asked)
        )
        names = list(dict.fromkeys(_declare_criterion(cube, item) for item in items))
        names.sort(key=lambda name: name != REFERENCE)
    else:
        raise InputError(f"criteria must be a list of names, not {shown(asked)}")
    if len(names) < 2:
        where = "the cube has" if asked is None else "criteria names"
        advice = (
            "; list more in the config's outputs, or say which way is better, as in --criteria a=min,b=max"
        )
        raise InputError(
            f"a comparison needs two criteria of merit, and {where} {f'only {names[0]}' if names else 'none'}"
            + advice * (asked is None)
        )
    return cube, tuple(names)


def _declare_criterion(cube: xr.Dataset, raw: object) -> str:
    typed, stated, sense = str(raw).partition("=")
    name = match_name(typed, list(map(str, (*cube.data_vars, *cube.dims))), "criterion")
    if is_text(cube[name]):
        raise InputError(f"criteria: {name} is not a criterion of merit; it holds labels")
    if stated:
        cube[name].attrs["better"] = _BETTER[match_name(sense, _BETTER, f"sense of {name}")]
    elif name not in (present := criteria_in(cube)):
        choice = f"choose from {', '.join(present)}, or " * bool(present)
        raise InputError(
            f"criteria: {name} is not a criterion of merit; {choice}write {name}=min or {name}=max"
        )
    return name
