"""How a quantity's values are laid along an axis or a colour bar."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import NDArray

from hxsweep._config.plots import PlotSpec
from hxsweep._messages.errors import InputError
from hxsweep._plot.labels import label_text, literal, number_text

MOST_LABELS = 100
"""An axis of more labels than this is a series, such as the hours of a year, and its points are joined."""

_SKEWED = 10  # greatest over median, past which a linear scale would flatten most of the data
_TIME_STAMP = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?")


def is_text(array: xr.DataArray) -> bool:
    """Whether it holds labels or times, and not numbers."""
    return array.dtype.kind not in "fiub"


@dataclass(frozen=True)
class Scale:
    """`steps` holds the values of an axis that has no number line: labels, or numbers with an infinity.

    They lie at 0, 1, 2 and so on, and are named by `words`. A `dated` axis holds times or time stamps.
    """

    log: bool = False
    limits: tuple[float, float] | None = None
    steps: tuple[Any, ...] = ()
    words: tuple[str, ...] = ()
    dated: bool = False

    @property
    def is_discrete(self) -> bool:
        """Whether its points stand alone, with no line between them."""
        return 0 < len(self.steps) <= MOST_LABELS

    def place(self, values: Any) -> NDArray[np.float64]:
        """Where the values lie; NaN for those that this scale cannot show."""
        if self.dated:
            return _days(np.atleast_1d(values))
        if self.steps and np.size(values) == len(self.steps):  # a clock's time stamps may repeat
            return np.arange(len(self.steps), dtype=float)
        if self.steps:
            places = {step: place for place, step in enumerate(self.steps)}
            return np.array([places.get(each, np.nan) for each in np.atleast_1d(values).tolist()], float)
        numbers = np.atleast_1d(np.asarray(values, float))
        return np.where(np.isfinite(numbers) & ((numbers > 0) | (not self.log)), numbers, np.nan)

    def in_view(self, places: NDArray[np.float64], joined: bool = True) -> NDArray[np.bool_]:
        """Which points are within the limits or, if `joined`, at an end of a line that reaches them."""
        low, high = self.limits or (-np.inf, np.inf)
        seen = (low <= places) & (places <= high)
        if joined:
            reaches = (np.minimum(places[1:], places[:-1]) < high) & (
                np.maximum(places[1:], places[:-1]) > low
            )
            seen |= np.pad(reaches, (0, 1)) | np.pad(reaches, (1, 0))
        return seen

    def edges(self, places: NDArray[np.float64]) -> NDArray[np.float64]:
        """The borders of the cells around rising places. The outer cells end at the data."""
        if len(places) == 1 and not self.steps:
            return places[0] * np.array([0.95, 1.05]) if places[0] else np.array([-0.5, 0.5])
        between = np.sqrt(places[1:]) * np.sqrt(places[:-1]) if self.log else (places[1:] + places[:-1]) / 2
        margin = 0.5 * bool(self.steps)
        return np.concatenate([places[:1] - margin, between, places[-1:] + margin])

    def apply(self, axes: Axes, which: str) -> None:
        """Call this after drawing, when the axis knows its range."""
        axis = getattr(axes, f"{which}axis")
        if self.dated:
            axis.set_major_locator(locator := dates.AutoDateLocator(maxticks=9, minticks=3))
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))
            return
        if self.steps:
            shown = range(0, len(self.steps), -(-len(self.steps) // (24 if self.is_discrete else 8)))
            slanted = {"rotation": 30, "ha": "right"} if which == "x" else {}
            axis.set_ticks(shown, [literal(self.words[step]) for step in shown], **slanted)
            return
        if self.log:
            axes.set(**{f"{which}scale": "log"})
        if self.limits:
            axes.set(**{f"{which}lim": self.limits})
        if self.log:
            tick_log_axis(axis, *axis.get_view_interval())


def _days(times: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(dates.date2num(pd.to_datetime(times, format="ISO8601", errors="coerce").to_numpy()))


def is_dated(values: NDArray[Any]) -> bool:
    """Whether these are times that rise, but for the hour at which clocks go back.

    A typical year, whose months come from several years, does not.
    """
    are_times = values.dtype.kind == "M" or all(_TIME_STAMP.fullmatch(str(each)) for each in values)
    return are_times and values.size > 1 and bool((np.diff(_days(values)) > -0.05).all())


def tick_log_axis(axis: Any, low: float, high: float) -> None:
    """Plain numbers where they are short. They read better than powers, and draw many times faster."""
    decades = math.log10(high / low)
    if decades > 0.8:
        axis.set_major_locator(LogLocator(subs=(1.0, 2.0, 5.0) if decades < 1.8 else (1.0,)))
        axis.set_minor_formatter(NullFormatter())
        axis.set_major_formatter(
            FuncFormatter(lambda value, _: number_text(value, low >= 1e-4 and high < 1e6))
        )
    else:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value)))


def scale_of(arrays: list[xr.DataArray], spec: PlotSpec) -> Scale:
    """One scale for these quantities: the spec's, else the cube's own, else one that suits the values."""
    first, names = arrays[0], [str(array.name) for array in arrays]
    is_axis = first.dims == (first.name,)
    if is_axis and (first.dtype.kind not in "fiu" or not np.isfinite(first.values).all()):
        if is_dated(first.values):
            return Scale(dated=True)
        steps = tuple(first.values.tolist())
        return Scale(steps=steps, words=tuple(label_text(first, step) for step in steps))
    values = np.concatenate([np.asarray(array, float).ravel() for array in arrays])
    values = values[np.isfinite(values)]
    limits = next((spec.limits[name] for name in names if name in spec.limits), None)
    chosen = next((spec.scale[name] for name in names if name in spec.scale), None)
    positive = limits[0] > 0 if limits else bool(values.size and values.min() > 0)
    if chosen == "log" and not (positive if limits else (values > 0).any()):
        cause = "its limits reach zero" if limits else "it has no positive value here"
        raise InputError(f"scale: {names[0]} cannot be on a log scale, because {cause}")
    if known := chosen or first.attrs.get("scale"):
        return Scale(known == "log" and (positive or bool(chosen)), limits)
    return Scale(positive and not limits and bool(values.max() > _SKEWED * np.median(values)), limits)
