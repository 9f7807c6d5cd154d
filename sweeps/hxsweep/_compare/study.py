"""What a comparison is about: the criteria, and the part that each axis plays."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from hxsweep._config.sweep import Sweep
from hxsweep._cubes.loading import narrowed, select
from hxsweep._cubes.ties import tolerance_for
from hxsweep._messages.errors import InputError, match_name, shown
from hxsweep._plot.layout import design_axis, is_text

REFERENCE = "effectiveness"
ARRANGEMENT = "arrangement"
PRINCIPAL = (REFERENCE, "resistance", "entropy_number", "exergy_efficiency", "unit_cost")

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
    criteria: str | Sequence[str] | None,
    along: str | None,
    sel: Mapping[str, Any] | None,
    sweep: Sweep | None = None,
) -> Study:
    cube = narrowed(select(whole, sel), sweep)
    if empty := [dim for dim, length in cube.sizes.items() if not length]:
        raise InputError(f"the axis {empty[0]} is empty, so there is nothing to compare")
    names = _choose_criteria(cube, criteria)
    dims = list(dict.fromkeys(str(dim) for name in names for dim in cube[name].dims if cube.sizes[dim] > 1))
    numeric = [dim for dim in dims if not is_text(cube[dim])]
    design = design_axis(cube) if design_axis(cube) in numeric else None
    if along is not None:
        design = match_name(along, map(str, cube.coords), "axis in along")
        if design not in numeric:
            raise InputError(
                f"along: the criteria do not vary over numbers of {design} here; "
                f"choose from {', '.join(numeric) or 'nothing'}"
            )
    arrangement = ARRANGEMENT if ARRANGEMENT in dims else None
    if not design and not arrangement:
        advice = f"name the axis to compare along: one of {', '.join(numeric)}" if numeric else "sweep one"
        raise InputError(
            f"there are no designs to compare: the criteria vary with neither {ARRANGEMENT} nor "
            f"{design_axis(cube) or 'a design axis'}; {advice}"
        )
    if design and not cube[design].to_index().is_monotonic_increasing:
        cube = cube.sortby(design)
    cases = sorted(
        (dim for dim in dims if dim not in (arrangement, design)),
        key=lambda dim: (is_text(cube[dim]), dim not in cube[names[0]].dims, -cube.sizes[dim]),
    )
    lone = {dim: 0 for dim, length in cube.sizes.items() if length == 1}
    return Study(cube.isel(lone), names, arrangement, tuple(cases), design)


def _choose_criteria(cube: xr.Dataset, asked: str | Sequence[str] | None) -> tuple[str, ...]:
    present = criteria_in(cube)
    if asked is None:
        principal = [name for name in present if name in PRINCIPAL]
        names = principal if len(present) > _MOST_UNASKED and len(principal) > 1 else present
    elif isinstance(asked, str | list | tuple):
        items = asked.split(",") if isinstance(asked, str) else asked
        names = list(dict.fromkeys(_criterion(cube, item, present) for item in items))
        names.sort(key=lambda name: name != REFERENCE)
    else:
        raise InputError(f"criteria must be a list of names, not {shown(asked)}")
    if len(names) < 2:
        where = "the cube has" if asked is None else "criteria names"
        raise InputError(
            f"a comparison needs two criteria of merit, and {where} {f'only {names[0]}' if names else 'none'}"
            + "; list more in the config's outputs" * (asked is None)
        )
    return tuple(names)


def _criterion(cube: xr.Dataset, raw: object, present: Sequence[str]) -> str:
    typed = str(raw).strip().lower()
    if typed in cube.variables and typed not in present:
        raise InputError(f"criteria: {typed} is not a criterion of merit; choose from {', '.join(present)}")
    return match_name(raw, present, "criterion")
