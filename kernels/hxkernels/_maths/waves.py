"""Sinusoids about a mean, and their means over a cycle."""

from __future__ import annotations

from math import tau
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, differentiated_as, fma, where


def angle_of(frequency: Real, time: Real) -> Real:
    """2π·frequency·time, less whole turns. The product's rounding error is kept: it grows with each cycle."""
    turns = frequency * time
    rest = fma(frequency, time, -turns)
    return tau * differentiated_as((turns - np.rint(turns)) + (rest - np.rint(rest)), turns)


class Wave(NamedTuple):
    """mean + a·cos θ + b·sin θ. The means below are those of waves that are nowhere negative."""

    mean: Real
    a: Real
    b: Real = 0.0

    def at(self, angle: Real) -> Real:
        steady = self.mean if isinstance(self.b, float) else fma(self.b, np.sin(angle), self.mean)
        return fma(self.a, np.cos(angle), steady)

    @property
    def square(self) -> Real:
        """Of the amplitude."""
        return self.a * self.a + self.b * self.b

    @property
    def harmonic_mean(self) -> Real:
        """1/⟨1/wave⟩ = √(mean² − amplitude²)."""
        amplitude = abs(self.a) if isinstance(self.b, float) else np.sqrt(self.square)
        return np.sqrt(
            differentiated_as((self.mean - amplitude) * (self.mean + amplitude), self.mean**2 - self.square)
        )

    @property
    def geometric_deficit(self) -> Real:
        """The mean less the geometric mean, which lies midway to the harmonic one."""
        return self.square / 2 / (self.mean + self.harmonic_mean)

    def over(self, other: Wave) -> Real:
        """⟨self/other⟩."""
        overlap = self.a * other.a + self.b * other.b
        correlation = where(other.mean == 0, 0.0, overlap / (other.mean + other.harmonic_mean))
        return np.maximum(self.mean - correlation, 0) / other.harmonic_mean
