"""The inputs and the outputs at one point of a picture."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hxsweep._config.axes import Listed
from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._cubes.lazy import chunked
from hxsweep._cubes.loading import positions_of
from hxsweep._cubes.recomputing import doubts_at, recompute
from hxsweep._cubes.subject import Subject
from hxsweep._declaring.model import BINDS
from hxsweep._engine.counts import count_nans
from hxsweep._messages.errors import explaining_damage
from hxsweep._plot import labels
from hxsweep._plot.answers import answers_in
from hxsweep._plot.layout import BAND, Layout
from hxsweep._plot.quantities import in_shown_units
from hxsweep._plot.roles import is_sampled, is_series
from hxsweep._plot.scales import is_text
from hxsweep._view.reasons import lacks_answer, reasons_for
from hxsweep._view.scene import MOST_REDUCED, Shot, points_reduced


class Readout(NamedTuple):
    """Each row is a name and its value. `remarks` say why one has no answer, or is doubtful."""

    rows: dict[str, str]
    remarks: list[str]


@explaining_damage()
def read_point(shot: Shot, where: Mapping[str, int], is_whole: bool = True) -> Readout:
    """`where` is a position on the axes of the picture's data."""
    subject, layout, cube = shot.subject, shot.layout, shot.subject.cube
    where = {dim: place for dim, place in where.items() if dim != VARIABLE}
    if layout and (layout.kind in ("front", "bars", "profile") or layout.ranked):
        point = layout.data.isel(where)
        axes = [dim for dim in (*layout.held, *where) if layout.kind != "front" or dim != layout.run]
        return Readout(
            {str(n): labels.quantity(point[n]) for n in (*axes, *point.data_vars) if n in point.variables}, []
        )

    places, between = _positions(shot, where)
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in map(str, cube.data_vars):
        dims = tuple(map(str, cube[name].dims))
        is_possible = all(subject.is_continuous(d, [name]) if d in between else d in places for d in dims)
        if is_possible and points_reduced(subject, name) <= MOST_REDUCED:
            groups.setdefault(dims, []).append(name)

    spec = PlotSpec(unit=shot.unit)
    found, remarks = dict[Any, str](), dict[str, list[str]]()
    for dims, names in groups.items():
        at = tuple((dim, places.get(dim, 0)) for dim in dims)
        point = _computed(subject, tuple(names), at, tuple((d, between[d]) for d in dims if d in between))
        shown = in_shown_units(cube, point, spec)
        found |= {name: labels.quantity(shown[name]) for name in shown.variables}
        for name in filter(lambda name: lacks_answer(point[name]), names):
            for reason in reasons_for(subject, point, name, is_whole):
                remarks.setdefault(f"No answer for {{}}: {reason}", []).append(name)
        if not lacks_answer(point[names[0]]):
            remarks |= {text: [] for text in _cautions(subject, point)}
    drawn = dict(_drawn_rows(layout, where)) if layout else {}
    found = drawn | found
    swept = [name for name, coordinate in cube.coords.items() if coordinate.ndim]
    rows = {
        str(name): found[name] for name in dict.fromkeys([*swept, *drawn, *cube.data_vars]) if name in found
    }
    return Readout(
        rows, [text.replace("{}", ", ".join(names), bool(names)) for text, names in remarks.items()]
    )


def _cautions(subject: Subject, point: xr.Dataset) -> Iterator[str]:
    """Why a point is outside the model's range, and which limits of `[optimise]` bind there."""
    if (doubts := doubts_at(subject.model, point)) is not None:
        yield from (f"Outside the model's range: {why}" for why in count_nans(np.atleast_1d(doubts)))
    if subject.model and "optimise" in subject.model.record:
        names = [name for name in subject.model.graph() if name.startswith(BINDS)]
        found = recompute(subject.model, point, names)
        if binding := [name.removeprefix(BINDS) for name, each in found.items() if each == 1]:
            yield f"The optimum is limited by {', '.join(binding)}"


def _positions(shot: Shot, where: Mapping[str, int]) -> tuple[dict[str, int], dict[str, float]]:
    """The point's position on each axis of the cube, or its value where that is between the grid's own.

    An axis that the picture lacks is held as `plot` would hold it. One of draws or elements has no position.
    """
    whole, layout = shot.subject.cube, shot.layout
    between = {dim: layout.stored[dim][where[dim]].item() for dim in layout.refined} if layout else {}
    selected, places = positions_of(whole, shot.spec.sel), {}
    for dim in (dim for dim in map(str, whole.dims) if dim not in between):
        kept = selected.get(dim, range(whole.sizes[dim]))
        if isinstance(kept, int):
            places[dim] = kept
        elif layout and dim in where:
            drawn = layout.places[dim]
            places[dim] = kept[drawn][where[dim]] if isinstance(drawn, slice) else kept[drawn[where[dim]]]
        elif layout and dim in layout.stored.dims:
            continue
        elif (layout and dim in layout.held) or not (is_sampled(whole, dim) or is_series(whole, dim)):
            places[dim] = kept[0 if is_text(whole[dim]) else (len(kept) - 1) // 2]
    return {dim: place for dim, place in places.items() if dim not in answers_in(whole)}, between


@lru_cache(maxsize=64)
def _computed(subject: Subject, names: tuple[str, ...], places: Any, between: Any) -> xr.Dataset:
    """Cached, since a reduction may be costly and often stays the same as the pointer moves."""
    cube = subject.on_axes({dim: Listed(np.array([value])) for dim, value in between})
    return chunked(cube[list(names)].isel(dict(places))).compute()


def _drawn_rows(layout: Layout, where: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """The picture's axes and variables: each contender of a winner map, or the mean and the band of draws."""
    point = layout.data.isel(where)
    yield from ((dim, labels.quantity(point[dim])) for dim in (*layout.held, *where))
    for name in layout.variables:
        if layout.over in point[name].dims:
            for each in point[name]:
                yield f"{name}, {labels.quantity(each[layout.over])}", labels.quantity(each)
        else:
            yield f"{name}, mean" if layout.draws else name, labels.quantity(point[name])
        if layout.bands is not None and name in layout.bands:
            for share, each in zip(BAND, layout.bands[name].isel(where, missing_dims="ignore"), strict=True):
                yield f"{name}, {share:.0%} quantile", labels.quantity(each.assign_attrs(point[name].attrs))
