"""Tables of a function of one or two variables, as polynomial patches that are made when first read.

A table's rectangle is divided, and its parts again, until a polynomial meets the function on each. That
happens only where a point asks for it, so a table can be very fine and still cost little. A patch depends
on nothing but its place, so the order of the points does not matter.

All tables lie in `MEMORY`, which only grows. `patches.py` reads them:

- a root is the place of an index, the rectangle's lowest x, 1 over its width, and the same for y;
- an index has `LINKS` links, for as many equal parts of its own rectangle. A link is minus the place of the
  patch that covers its part, or the place of a finer index. It is 0 until it is first needed, and is written
  last, so that other threads can read meanwhile;
- a patch is its middle x, 2 over its width, the same for y, and then blocks for `Table.polynomials` in x.
  With two variables each output has a block, which gives its polynomial in y. With one, `TERMS` outputs
  share a block. Both variables are scaled to run from −1 to 1.
"""

from __future__ import annotations

import atexit
import threading
from bisect import bisect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from hxkernels._graph import Array
from hxkernels._graph.reasons import reason
from hxkernels._graph.tables import TERMS

ROOT, FRAME, LINKS = 5, 4, 256
LOCK = threading.RLock()

# Chebyshev's extrema. They include the edges, and the two spare terms show the error of the others.
_NODES = -np.cos(np.linspace(0, np.pi, TERMS + 2))
_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS + 1))
_POWERS = np.array([np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, TERMS - 1 - k)) for k in range(TERMS)])
_POWERS = _POWERS[[*range(TERMS), TERMS - 2, TERMS - 1]]  # so that a patch meets its samples at both ends
_RESERVED = 1 << 27  # numbers. The system gives memory only to those that are written
_UNFITTED = reason("a table has no value here, since its function jumps or cannot be computed")


class _Memory:
    def __init__(self) -> None:
        self.used = 4096  # zeros, for points that need no patch

    @property
    def numbers(self) -> Array:
        with LOCK:
            return _reserved()

    def reserve(self, count: int) -> int:
        """The place of that many zeros."""
        with LOCK:
            place = self.used + -(self.used + FRAME) % TERMS  # so that a patch's rows lie on cache lines
            self.used = place + count
            if self.used > _RESERVED:
                raise MemoryError("the tables of this process are past their limit of 1 GiB")
        return place

    def add(self, values: ArrayLike) -> int:
        """The place at which they now lie."""
        place = self.reserve(np.size(values))
        self.numbers[place : place + np.size(values)] = np.ravel(values)
        return place


@cache
def _reserved() -> Array:
    numbers = np.zeros(_RESERVED + TERMS)
    return numbers[-numbers.ctypes.data % 64 // 8 :][:_RESERVED]


MEMORY = _Memory()


class Side(NamedTuple):
    """One variable's range, which is first cut into `cells`: a power of 2."""

    low: float
    high: float
    cells: int = 1


class _Part(NamedTuple):
    """Along each side, the `places`th of so many `counts`."""

    places: tuple[int, ...]
    counts: tuple[int, ...]

    def around(self, counts: Iterable[int]) -> _Part:
        """The part of a coarser division in which it lies."""
        counts = tuple(counts)
        return _Part(tuple(k * n // own for k, own, n in zip(*self, counts, strict=True)), counts)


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
    _made: dict[_Part, int | tuple[int, ...]] = field(default_factory=dict, init=False)

    def root(self) -> list[float]:
        x, y, *_ = *self.sides, Side(0.0, 1.0)
        with LOCK:
            index = self._index(_Part((0,) * len(self.sides), (1,) * len(self.sides)))
        return [index, x.low, 1 / (x.high - x.low), y.low, 1 / (y.high - y.low)]

    def _index(self, whole: _Part) -> int:
        place = MEMORY.reserve(LINKS)
        if self.lazy:
            _PLACES.append(place)
            _INDEXES.append((self, whole))
        for link in () if self.lazy else range(LINKS):
            self.fill(place, whole, link)
        return place

    def fill(self, index: int, whole: _Part, link: int) -> None:
        """Sets one link of the index of this part, and all the others that lead to the same patch."""
        if MEMORY.numbers[index + link]:
            return
        side = round(LINKS ** (1 / len(self.sides)))
        links = MEMORY.numbers[index : index + LINKS].reshape([side] * len(self.sides))
        within = tuple(map(int, np.unravel_index(link, links.shape)))
        places = tuple(side * a + b for a, b in zip(whole.places, within, strict=True))
        wanted, counts = (
            _Part(places, tuple(side * n for n in whole.counts)),
            [each.cells for each in self.sides],
        )
        while all(n <= most for n, most in zip(counts, wanted.counts, strict=True)):
            found = self._patch_or_division(wanted.around(counts))
            if isinstance(found, int):
                spans = [most // n for n, most in zip(counts, wanted.counts, strict=True)]
                links[
                    tuple(slice(k - k % n, k - k % n + n) for k, n in zip(within, spans, strict=True))
                ] = -found
                return
            counts = [n * parts for n, parts in zip(counts, found, strict=True)]
        links[within] = self._index(wanted)

    def _patch_or_division(self, part: _Part) -> int | tuple[int, ...]:
        """The place of its patch, or the number of parts that it needs along each side."""
        if part not in self._made:
            content = self.kept(f"{part.places} {part.counts}", lambda: self._content(part))
            if len(content) == len(self.sides):
                self._made[part] = tuple(map(int, content))
            else:
                frame = [each for middle, half in self._ranges(part) for each in (middle, 1 / half)]
                self._made[part] = MEMORY.add(np.concatenate([[*frame, 0.0, 0.0][:FRAME], content]))
        return self._made[part]

    def _ranges(self, part: _Part) -> list[tuple[float, float]]:
        """The middle, and half the width, along each side."""
        return [
            (low + (high - low) * (place + 0.5) / count, 0.5 * (high - low) / count)
            for (low, high, _), place, count in zip(self.sides, *part, strict=True)
        ]

    def _content(self, part: _Part) -> Array:
        """The patch's coefficients, or else the number of parts that it needs along each side."""
        samples = self.sample(*(middle + half * _NODES for middle, half in self._ranges(part)))
        samples = samples.reshape(len(_NODES), -1, samples.shape[-1])
        fineness = np.array([made / side.cells for side, made in zip(self.sides, part.counts, strict=True)])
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
            return np.full(len(_in_powers(_series(np.zeros_like(samples)))), self.failure)
        return parts.astype(float)


_PLACES: list[int] = []
_INDEXES: list[tuple[Fit, _Part]] = []
atexit.register(_INDEXES.clear)  # CoolProp reports every object that outlives the interpreter


def _series(samples: Array) -> Array:
    """Chebyshev's coefficients. Those of a constant are exact."""
    series = np.einsum("ai,ijk->ajk", _SERIES, samples - samples[0, 0])
    if samples.shape[1] > 1:
        series = np.einsum("bj,ajk->abk", _SERIES, series)
    series[0, 0] += samples[0, 0]
    return series


def _in_powers(series: Array) -> Array:
    powers = np.einsum("abk,ai->kib", series, _POWERS)
    if series.shape[1] > 1:
        return np.einsum("kib,bj->kij", powers, _POWERS).ravel()
    padded = np.pad(powers[..., 0], [(0, -len(powers) % TERMS), (0, 0)])
    return padded.reshape(-1, TERMS, TERMS).swapaxes(1, 2).ravel()


def made_link(place: int) -> float:
    """The link at this place, which is set now unless another thread has set it."""
    with LOCK:
        found = bisect(_PLACES, place) - 1
        fit, whole = _INDEXES[found]
        fit.fill(_PLACES[found], whole, place - _PLACES[found])
        return float(MEMORY.numbers[place])
