"""How an axis of a cube lies along a side of the screen."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hxsweep._config.axes import Listed, Spaced
from hxsweep._config.reductions import MOST_ON_A_FRONT
from hxsweep._cubes.subject import Subject
from hxsweep._plot.layout import is_text

FEW = 12  # a list no longer than this is taken for a set of choices, with nothing between them
_SKEWED = 10


class Span(NamedTuple):
    low: float
    high: float


class Ruler:
    """A config's range is `continuous`: any value between its ends can be computed.

    On other axes a pixel shows the nearest value. Labels, and numbers with an infinity, are `steps`
    at 0, 1, 2 and so on.
    """

    def __init__(self, subject: Subject, dim: str) -> None:
        self.dim, self.coordinate = dim, subject.cube[dim]
        axis = subject.sweep.axes.get(dim) if subject.sweep else None
        is_range = isinstance(axis, Spaced) and self.coordinate.dtype.kind == "f"
        is_long_range = is_range and self.coordinate.size > MOST_ON_A_FRONT  # a front is read at the nearest
        values = (self.coordinate[[0, -1]] if is_long_range else self.coordinate).values
        numeric = not is_text(self.coordinate) and np.isfinite(values).all() and values.min() < values.max()
        self.steps: list[Any] = [] if numeric else values.tolist()
        is_long_list = isinstance(axis, Listed) and numeric and values.dtype.kind == "f" and len(axis) > FEW
        self.continuous = bool(is_range or is_long_list)
        places = values.astype(float) if numeric else np.arange(len(values), dtype=float)
        self._order = np.argsort(places)
        self._places = places[self._order]
        margin = 0 if numeric else 0.5
        self.whole = Span(float(places.min() - margin), float(places.max() + margin))
        scale = self.coordinate.attrs.get("scale")
        self.log = self.whole.low > 0 and (scale == "log" if scale else suits_log(places))

    def clipped(self, ends: Iterable[float]) -> Span:
        low, high = np.clip(sorted(ends), *self.whole).tolist()
        return Span(low, high) if low < high else self.whole

    def centres(self, span: Span, pixels: int) -> NDArray[np.float64]:
        spaced = (np.geomspace if self.log else np.linspace)(*span, 2 * pixels + 1)[1::2]
        return np.clip(spaced, *span)

    def nearest(self, where: NDArray[np.float64]) -> NDArray[np.intp]:
        """The positions on an axis that is not continuous."""
        before, after = self._places[:-1], self._places[1:]
        borders = np.sqrt(before) * np.sqrt(after) if self.log else before / 2 + after / 2
        return self._order[np.searchsorted(borders, where)]


def suits_log(values: NDArray[Any]) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and finite.max() > _SKEWED * np.median(finite))


def is_long(coordinate: xr.DataArray) -> bool:
    return not is_text(coordinate) and coordinate.size > FEW
