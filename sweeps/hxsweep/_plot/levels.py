"""The values at which a map changes colour, or has a line."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from hxsweep._config.plots import PlotSpec
from hxsweep._plot.layout import Layout
from hxsweep._plot.quantities import chosen_levels
from hxsweep._plot.scales import scale_of


@dataclass(frozen=True)
class Levels:
    """The levels of one variable, which all its panels share."""

    values: NDArray[np.float64]
    span: tuple[float, float]  # of a scale with no steps
    log: bool
    asked: bool  # the user gave a count or the values
    listed: bool  # the user gave the values

    def bounded(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """Infinity as a number off the scale, since Matplotlib would take it for a gap."""
        known = np.concatenate([rows[np.isfinite(rows)], self.values, self.span])
        low, high = known.min(), known.max()
        floor = known[known > 0].min() / 2 if self.log else 2 * low - high
        return np.clip(rows, floor, high + (high - low))


def levels_of(layout: Layout, spec: PlotSpec, name: str, count: int = 14) -> Levels:
    """`count` is about how many there are, if the spec does not say."""
    scale = scale_of([layout.data[name]], spec)
    low, high = scale.limits or _range(scale.place(layout.data[name].values))
    chosen = chosen_levels(layout.stored, spec, name, name in layout.variables)
    if isinstance(chosen, tuple):
        return Levels(np.array(chosen), (low, high), scale.log and chosen[0] > 0, True, True)
    return Levels(
        _round_levels(low, high, scale.log, chosen or count), (low, high), scale.log, bool(chosen), False
    )


def _range(places: NDArray[np.float64]) -> tuple[float, float]:
    known = places[~np.isnan(places)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):  # a constant, and perhaps noise on it
        return low - (0.05 * abs(low) or 0.5), high + (0.05 * abs(high) or 0.5)
    return low, high


def _round_levels(low: float, high: float, log: bool, count: int) -> NDArray[np.float64]:
    if not log or high < 10 * low:
        levels = np.asarray(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
        return np.where(levels > 0, levels, low) if log else levels
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    stride = -(-(last - first) // (count + 2))
    choices = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5))
    factors = next((each for each in choices if len(each) * (last - first) <= 1.5 * count), (1,))
    powers = range(max(first, -307), min(last + stride, 308), stride)
    levels = np.array([float(f"{factor}e{power}") for power in powers for factor in factors])
    return levels[max(np.searchsorted(levels, low, "right") - 1, 0) : np.searchsorted(levels, high) + 1]
