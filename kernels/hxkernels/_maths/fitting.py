"""Tables of a function of one or two variables, as polynomial patches that are made when first read.

A table's rectangle is divided, and its parts again, until a polynomial meets the function on each. That
happens only where a point asks for it, so a table can be very fine and still cost little. A patch depends
on nothing but its place, so the order of the points does not matter.

All tables lie in `MEMORY`, which only grows. `patches.py` reads them:

- a root is a link, the rectangle's lowest x, 1 over its width, its lowest y and 1 over its height;
- a link is 0 until its part is made, and is written last, so that other threads can read meanwhile.
  For a patch it is minus the patch's place. For a divided part it is 256·place + 16·columns + rows,
  and the parts' links are at that place;
- a patch is its middle x, 2 over its width, the same for y, and then for each output and each power of
  y the `TERMS` coefficients of the powers of x. Both variables are scaled to run from −1 to 1.
"""

from __future__ import annotations

import atexit
import threading
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from hxkernels._graph import Array
from hxkernels._graph.reasons import reason

TERMS, ROOT, FRAME = 8, 5, 4
LOCK = threading.RLock()

# Chebyshev's extrema. They include the edges, and the two spare terms show the error of the others.
_NODES = -np.cos(np.linspace(0, np.pi, TERMS + 2))
_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS + 1))
_POWERS = np.array([np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, TERMS - 1 - k)) for k in range(TERMS)])
_POWERS = _POWERS[[*range(TERMS), TERMS - 2, TERMS - 1]]  # so that a patch meets its samples at both ends
_MOST_PARTS = 8  # along one side at a time
_RESERVED = 1 << 27  # numbers. The system gives memory only to those that are written
_UNFITTED = reason("a table has no value here, since its function jumps or cannot be computed")


class _Memory:
    def __init__(self) -> None:
        self.used = 4096  # zeros, for points that need no patch

    @property
    def numbers(self) -> Array:
        with LOCK:
            return _reserved()

    def add(self, values: ArrayLike) -> int:
        """The place at which they now lie."""
        values = np.ravel(values)
        with LOCK:
            place, self.used = self.used, self.used + len(values)
            if self.used > _RESERVED:
                raise MemoryError("the tables of this process are past their limit of 1 GiB")
            self.numbers[place : self.used] = values
        return place


@cache
def _reserved() -> Array:
    return np.zeros(_RESERVED)


MEMORY = _Memory()


class Side(NamedTuple):
    """One variable's range, which is first cut into `cells`: a power of 2."""

    low: float
    high: float
    cells: int = 1


class _Part(NamedTuple):
    """The `column`th of so many `columns` across the table, and the `row`th of so many `rows`."""

    column: int = 0
    columns: int = 1
    row: int = 0
    rows: int = 1

    def within(self, place: int, columns: int, rows: int) -> _Part:
        """One of its own parts."""
        column, row = divmod(place, rows)
        return _Part(
            self.column * columns + column, self.columns * columns, self.row * rows + row, self.rows * rows
        )


@dataclass(frozen=True)
class Fit:
    """A function and the accuracy that its table must have.

    `sample(xs)` or `sample(xs, ys)` gives an array with a dimension for each variable, and a last one for
    the outputs. It is NaN where there is no value. `allowed(samples)` gives each output's error.

    Near a cusp or in noise, a patch that is more than `strict` times finer than its cell may miss by more
    in proportion, up to `loosest` times. A cell is cut into at most `finest` parts along a side, and one
    that still misses holds `failure`. `kept(key, make)` may keep the patches for other processes. A table
    that is not `lazy` is made whole at once, and then has no more need of its function.
    """

    sample: Callable[..., Array]
    sides: Sequence[Side]
    allowed: Callable[[Array], ArrayLike]
    strict: float = 8.0
    loosest: float = 100.0
    finest: float = 2.0**30
    failure: float = _UNFITTED
    kept: Callable[[str, Callable[[], Array]], Array] = lambda key, make: make()
    lazy: bool = True

    def root(self) -> list[float]:
        x, y, *_ = *self.sides, Side(0.0, 1.0)
        with LOCK:
            return [
                self.link(_Part(), is_root=True),
                x.low,
                1 / (x.high - x.low),
                y.low,
                1 / (y.high - y.low),
            ]

    def link(self, part: _Part, is_root: bool = False) -> float:
        """Makes the part: a patch, or the empty links of smaller parts."""
        counts = [side.cells / made for side, made in zip(self.sides, part[1::2], strict=False)]
        if max(counts) > 1 or is_root:
            content = np.clip([*counts, 1][:2], 1, _MOST_PARTS)
        else:
            content = self.kept(" ".join(map(str, part)), lambda: self._content(part))
        if len(content) != 2:
            frame = [each for middle, half in self._ranges(part) for each in (middle, 1 / half)]
            return -MEMORY.add(np.concatenate([[*frame, 0.0, 0.0][:FRAME], content]))
        columns, rows = map(int, content)
        if self.lazy:
            _PLACES.append(place := MEMORY.add(np.zeros(columns * rows)))
            _DIVIDED.append((self, part, columns, rows))
        else:
            place = MEMORY.add([self.link(part.within(k, columns, rows)) for k in range(columns * rows)])
        return 256 * place + 16 * columns + rows

    def _ranges(self, part: _Part) -> list[tuple[float, float]]:
        """The middle, and half the width, along each side."""
        return [
            (low + (high - low) * (index + 0.5) / count, 0.5 * (high - low) / count)
            for (low, high, _), index, count in zip(self.sides, part[::2], part[1::2], strict=False)
        ]

    def _content(self, part: _Part) -> Array:
        """The patch's coefficients, or else the numbers of columns and rows that it needs."""
        samples = self.sample(*(middle + half * _NODES for middle, half in self._ranges(part)))
        samples = samples.reshape(len(_NODES), -1, samples.shape[-1])
        fineness = np.array([made / side.cells for side, made in zip(self.sides, part[1::2], strict=False)])
        missing = np.asarray(~np.isfinite(samples).all(axis=2))
        if missing.any():
            varies = (missing != missing[:1]).any(), (missing != missing[:, :1]).any()
            parts = np.where(varies, 2, 1)[: len(fineness)]
        else:
            series = _series(samples)
            allowed = np.asarray(self.allowed(samples)) * np.clip(
                fineness.max() / self.strict, 1, self.loosest
            )
            tails = series[TERMS:], series[:, TERMS:]
            excess = np.array([(abs(each).sum(axis=(0, 1)) / allowed).max() for each in tails])
            if excess.max() <= 1:
                return _in_powers(series)
            parts = np.select([excess > 2 * 2**TERMS, excess > 1], [4, 2], 1)[: len(fineness)]
        parts = np.where(fineness < self.finest, parts, 1)
        if parts.max() == 1:
            return np.full(samples.shape[2] * TERMS ** len(self.sides), self.failure)
        return np.array([*parts, 1][:2], float)


_PLACES: list[int] = []
_DIVIDED: list[tuple[Fit, _Part, int, int]] = []
atexit.register(_DIVIDED.clear)  # CoolProp reports every object that outlives the interpreter


def _series(samples: Array) -> Array:
    """Chebyshev's coefficients. Those of a constant are exact."""
    series = np.einsum("ai,ijk->ajk", _SERIES, samples - samples[0, 0])
    if samples.shape[1] > 1:
        series = np.einsum("bj,ajk->abk", _SERIES, series)
    series[0, 0] += samples[0, 0]
    return series


def _in_powers(series: Array) -> Array:
    powers = np.einsum("abk,ai->kbi", series, _POWERS)
    return (np.einsum("kbi,bj->kji", powers, _POWERS) if series.shape[1] > 1 else powers).ravel()


def made_link(place: int) -> float:
    """The link at this place, whose part is made now unless another thread has made it."""
    with LOCK:
        if MEMORY.numbers[place] == 0:
            found = bisect(_PLACES, place) - 1
            fit, part, columns, rows = _DIVIDED[found]
            MEMORY.numbers[place] = fit.link(part.within(place - _PLACES[found], columns, rows))
        return float(MEMORY.numbers[place])
