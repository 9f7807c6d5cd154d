"""How a quantity's values are laid along an axis or a colour bar."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import NDArray

from hxsweep._config.plots import PlotSpec
from hxsweep._messages.errors import InputError
from hxsweep._plot.labels import literal, number_text, value_text

_SKEWED = 10  # greatest over median, past which a linear scale would flatten most of the data


@dataclass(frozen=True)
class Scale:
    """`steps` holds the values of an axis that has no number line: labels, or numbers with an infinity."""

    log: bool = False
    limits: tuple[float, float] | None = None
    steps: tuple[Any, ...] = ()

    def place(self, values: Any) -> NDArray[np.float64]:
        """Where the values lie; NaN for those that this scale cannot show."""
        if self.steps:
            items = np.atleast_1d(values).tolist()
            return np.array([self.steps.index(v) if v in self.steps else np.nan for v in items], float)
        numbers = np.atleast_1d(np.asarray(values, float))
        return np.where(np.isfinite(numbers) & ((numbers > 0) | (not self.log)), numbers, np.nan)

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
        if self.steps:
            shown = range(0, len(self.steps), -(-len(self.steps) // 24))
            slanted = {"rotation": 30, "ha": "right"} if which == "x" else {}
            axis.set_ticks(shown, [literal(value_text(self.steps[step])) for step in shown], **slanted)
            return
        if self.log:
            axes.set(**{f"{which}scale": "log"})
        if self.limits:
            axes.set(**{f"{which}lim": self.limits})
        if self.log:
            tick_log_axis(axis, *axis.get_view_interval())


def tick_log_axis(axis: Any, low: float, high: float) -> None:
    """Plain numbers where they are short. They read better than powers, and draw many times faster."""
    decades = math.log10(high / low)
    if decades > 0.8:
        axis.set_major_locator(LogLocator(subs=(1.0, 2.0, 5.0) if decades < 1.8 else (1.0,)))
        axis.set_minor_formatter(NullFormatter())
        axis.set_major_formatter(
            FuncFormatter(lambda value, _: power_text(value, low >= 1e-4 and high < 1e5))
        )
    else:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value)))


def power_text(value: float, plain: bool) -> str:
    if plain:
        return f"{value:g}"
    mantissa, exponent = f"{value:.1e}".replace(".0e", "e").split("e")
    factor = "" if mantissa == "1" else rf"{mantissa}\times"
    return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"


def scale_of(arrays: list[xr.DataArray], spec: PlotSpec) -> Scale:
    """One scale for these quantities: the spec's, else the cube's own, else one that suits the values."""
    first, names = arrays[0], [str(array.name) for array in arrays]
    is_axis = first.dims == (first.name,)
    if is_axis and (first.dtype.kind not in "fiu" or not np.isfinite(first.values).all()):
        return Scale(steps=tuple(first.values.tolist()))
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
