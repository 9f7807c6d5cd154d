"""The range of one unknown, and the points in it from which a search starts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, fma, number, where

_PRIMES = [n for n in range(2, 320) if all(n % k for k in range(2, n))]


class Span(NamedTuple):
    """An end may be infinite if there is a guess."""

    low: Real = -inf
    high: Real = inf
    guess: Real | None = None

    @property
    def is_logarithmic(self) -> bool:
        """Whether it covers so many decades that they count for more than halves."""
        return (
            isinstance(self.low, float)
            and isinstance(self.high, float)
            and 0 < 50 * self.low < self.high < inf
        )

    @property
    def is_wide(self) -> bool:
        """Whether it reaches from zero, or below, over many decades."""
        low, high = self.low, self.high
        return isinstance(low, float) and isinstance(high, float) and low <= 0 and 1e4 < high - low < inf

    @property
    def size(self) -> Real:
        """Of a change that is large for this unknown."""
        width = number(self.high) - self.low
        if self.guess is None:
            return width
        typical = np.maximum(abs(number(self.guess)), 1.0)
        return where((width > 0) & (width < 1e3 * typical), width, typical)

    def at(self, share: Real) -> Real:
        """From one end to the other as the share goes from 0 to 1.

        An open end lies ten sizes from the guess.
        """
        if self.is_logarithmic:
            return self.low * np.exp(share * np.log(self.high / self.low))
        low, high = number(self.low), number(self.high)
        if self.guess is not None:
            low = where(low > -inf, low, self.guess - 10 * self.size)
            high = where(high < inf, high, self.guess + 10 * self.size)
        return fma(share, high - low, low)

    def clipped(self, x: Real) -> Real:
        x = x if isinstance(self.low, float) and self.low == -inf else where(x < self.low, self.low, x)
        return x if isinstance(self.high, float) and self.high == inf else where(x > self.high, self.high, x)


def starting_point(spans: Sequence[Span], count: Real) -> list[Real]:
    """Point 0 is the guess, or near the middle. The others fill the box evenly, and are the same in every
    run.

    The exact middle is avoided, since a symmetric problem often has a maximum or a saddle there.
    """
    point = []
    for place, span in enumerate(spans):
        stride = sqrt(_PRIMES[place % len(_PRIMES)]) % 1
        turns = fma(count, stride, 0.5 + 0.04 * (sqrt(_PRIMES[-1 - place % len(_PRIMES)]) % 1 - 0.5))
        x = span.at(turns - np.floor(turns))
        point.append(span.clipped(x if span.guess is None else where(count == 0, span.guess, x)))
    return point


def dot(a: Sequence[Real], b: Sequence[Real]) -> Real:
    """An entry that is None is zero."""
    pairs = [(x, y) for x, y in zip(a, b, strict=True) if x is not None and y is not None]
    if not pairs:
        return number(0.0)
    return reduce(
        lambda total, pair: fma(pair[0], pair[1], total), pairs[1:], number(pairs[0][0]) * pairs[0][1]
    )


def largest(values: Sequence[Real]) -> Real:
    """The greatest magnitude. A NaN or a None is passed over."""
    sizes = [abs(number(each)) for each in values if each is not None]
    return reduce(lambda most, size: where(most < size, size, most), sizes, number(0.0))
