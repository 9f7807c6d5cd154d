"""Which values of each axis a picture shows."""

from __future__ import annotations

import bisect
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._config.axes import Spaced
from hxsweep._config.plots import PlotSpec
from hxsweep._cubes.loading import place_of
from hxsweep._cubes.long_axes import MOST_LISTED
from hxsweep._cubes.subject import FEW
from hxsweep._plot.quantities import shown_as
from hxsweep._plot.scales import MOST_LABELS, is_text, scale_of


def is_long(coordinate: xr.DataArray) -> bool:
    """Whether an axis has too many values for a curve or a panel each."""
    return coordinate.size > (MOST_LABELS if is_text(coordinate) else FEW)


def middle(coordinate: xr.DataArray) -> int:
    """Where an axis is held if the user does not say: at its middle value, or its first label."""
    return 0 if is_text(coordinate) else (coordinate.size - 1) // 2


def spread(length: int, most: int) -> Any:
    """At most this many evenly spread places, both ends among them."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(int)


def places_along(cube: xr.Dataset, dim: str, spec: PlotSpec, most: int) -> Any:
    """At most so many places, in rising order of value.

    They reach just past the axis's limits and no further, so the other scales suit what can be seen.
    """
    coordinate, order = cube[dim], _rising(cube[dim])
    if dim in spec.limits and is_text(coordinate):
        first, last = sorted(place_of(cube, coordinate, label) for label in spec.limits[dim])
        order = order[first : last + 1]
    elif dim in spec.limits:
        low, high = _limits_in_si(cube, dim, spec)

        def value(place: int) -> float:
            return float(coordinate.variable[place].values)

        first, last = bisect.bisect_right(order, low, key=value), bisect.bisect_left(order, high, key=value)
        order = order[max(min(first - 1, len(order) - 2), 0) : max(last + 1, 2)]
    chosen = spread(len(order), most)
    places = order.start + order.step * chosen if isinstance(order, range) else order[chosen]
    return slice(places[0], places[-1] + 1) if (np.diff(places) == 1).all() else places


def extent(coordinate: xr.DataArray) -> tuple[float, float]:
    """The least and the greatest value of an axis of numbers."""
    order = _rising(coordinate)
    low, high = coordinate.variable[[order[0], order[-1]]].values.tolist()
    return low, high


def even_axis(cube: xr.Dataset, dim: str, spec: PlotSpec, count: int) -> Spaced | None:
    """So many values, evenly spread on the picture over the part of an axis that is within its limits."""
    low, high = extent(cube[dim])
    if dim in spec.limits:
        low, high = np.clip(_limits_in_si(cube, dim, spec), low, high).tolist()
    if not high - low > 1e-14 * count * abs(high):
        return None
    is_log = scale_of([cube[dim][spread(cube.sizes[dim], 1001)]], PlotSpec()).log
    scale = spec.scale.get(dim, "log" if is_log else "linear")
    return Spaced(float(low), float(high), count, scale if low > 0 else "linear")


def _rising(coordinate: xr.DataArray) -> Any:
    """The places in rising order of value. Labels keep their order."""
    if is_text(coordinate):
        return range(coordinate.size)
    if coordinate.size <= MOST_LISTED or "scale" not in coordinate.attrs:
        return np.argsort(coordinate.values, kind="stable")
    first, last = coordinate.variable[[0, -1]].values  # a range that is too long to list
    return range(coordinate.size)[:: 1 if first < last else -1]


def _limits_in_si(cube: xr.Dataset, dim: str, spec: PlotSpec) -> list[float]:
    shown = shown_as(cube, spec, dim)
    return [shown.zero + shown.size * end for end in spec.limits[dim]]
