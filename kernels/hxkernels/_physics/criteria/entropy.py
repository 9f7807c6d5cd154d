"""Entropy generation and exergy efficiency of a two-stream exchanger.

T is T_hot,in/T_cold,in, and `t_excess` is T − 1. Streams are coded 0 for hot, 1 for cold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, differentiated_as, fma, rarely, reason, where
from hxkernels._maths.smooth import log_and_gap

STRADDLES_AMBIENT = reason("the streams straddle the ambient temperature, so neither gains exergy")

_LEAST_SHARE = 1e-40  # stands in for C = 0, where ln(1 + Cx)/C is x to every digit
_ALMOST_REVERSIBLE = 1e-4  # of (1 − ε) + (1 − C). Above it the plain balance loses fewer than five digits


class _Stream(NamedTuple):
    """A stream whose temperature changes by the fraction `change` of its inlet's."""

    share: Real  # C_min over its capacity rate
    weight: Real  # the reciprocal
    change: Real
    log: Real  # ln(1 + change)
    gap: Real  # change − ln(1 + change)

    @property
    def lag(self) -> Real:
        """The fraction by which its mean 1/T lies below its inlet's: 1 − log/change."""
        return self.unless_unlimited(
            where(abs(self.change) < 1e-100, self.change / 2, self.gap / self.change)
        )

    def unless_unlimited(self, value: Real) -> Real:
        """A value that is proportional to the share, and so exactly 0 at C = 0."""
        return differentiated_as(value * (self.share > _LEAST_SHARE), value)


def _streams(effectiveness: Real, c_ratio: Real, t_excess: Real, min_stream: Real) -> tuple[_Stream, _Stream]:
    share, t_inverse = differentiated_as(np.maximum(c_ratio, _LEAST_SHARE), c_ratio), 1 / (1 + t_excess)
    hot, cold = (
        (where(min_stream == side, 1, share), where(min_stream == side, 1, 1 / share)) for side in (0, 1)
    )
    cooled = effectiveness * hot[0]
    drop, rise = cooled * -(t_excess * t_inverse), effectiveness * cold[0] * t_excess
    return (
        _Stream(*hot, drop, *log_and_gap(drop, fma(cooled, t_inverse, 1 - cooled))),
        _Stream(*cold, rise, *log_and_gap(rise, 1 + rise)),
    )


def _per_heat(hot: _Stream, cold: _Stream, t_excess: Real) -> Real:
    """T_cold,in·S_gen/Q, the difference of the mean 1/T. It divides by neither C nor Q, so it has slopes."""
    return (t_excess + hot.lag) / (1 + t_excess) - cold.lag


def entropy_number(
    effectiveness: Real, shortfall: Real, c_ratio: Real, t_excess: Real, min_stream: Real
) -> Real:
    """N_s = S_gen/C_min = Σ (C_stream/C_min)·ln(T_out/T_in)."""
    hot, cold = _streams(effectiveness, c_ratio, t_excess, min_stream)
    direct = hot.weight * hot.log + cold.weight * cold.log
    # Near T = 1 the two logarithms cancel to first order. Their linear terms are summed by hand.
    linear = effectiveness * (t_excess * (t_excess * (1 / (1 + t_excess))))
    expanded = linear - fma(hot.weight, hot.gap, cold.weight * cold.gap)
    plain = np.maximum(where(rarely(t_excess > 4), direct, expanded), 0)
    plain = differentiated_as(plain, effectiveness * t_excess * _per_heat(hot, cold, t_excess))
    delicate = rarely(effectiveness + c_ratio > 2 - _ALMOST_REVERSIBLE)
    return where(delicate, _almost_reversible(effectiveness, shortfall, c_ratio, t_excess, min_stream), plain)


def _almost_reversible(
    effectiveness: Real, shortfall: Real, c_ratio: Real, t_excess: Real, min_stream: Real
) -> Real:
    """With ε and C within a hair of 1 the streams' changes cancel, but these positive parts do not:

    N_s = ln(1 + ε(1 − ε)(T − 1)²/T) + ((1 − C)·g(y) − g((1 − C)·y))/C, with g(y) = y − ln(1 + y).
    1 + y is the inlet over the outlet temperature that the C_max stream would have at C = 1.
    """
    heat, unused, imbalance = effectiveness * t_excess, shortfall * t_excess, 1 - c_ratio
    outlet = 1 + where(min_stream == 0, heat, unused)
    y = where(min_stream == 0, -heat, heat) / outlet
    whole = log_and_gap(y, where(min_stream == 0, 1, 1 + t_excess) / outlet)[1]
    part = log_and_gap(imbalance * y, 1 + imbalance * y)[1]
    return np.log1p(heat * unused / (1 + t_excess)) + (imbalance * whole - part) / c_ratio


def exergy_efficiency(
    effectiveness: Real, c_ratio: Real, t_excess: Real, min_stream: Real, ambient_excess: Real
) -> Real:
    """Exergy gained by one stream over that given by the other. `ambient_excess` is T_0/T_cold,in − 1."""
    hot, cold = _streams(effectiveness, c_ratio, t_excess, min_stream)
    # Each stream's exergy change per unit of heat is its Carnot factor, 1 − T_0/(mean temperature).
    ambient = 1 + ambient_excess
    gained = fma(ambient, cold.lag, -ambient_excess)
    given = fma(ambient, hot.lag, t_excess - ambient_excess) * (1 / (1 + t_excess))
    # With both inlets at ambient the factors vanish together; this is their ratio as T falls to 1.
    level = rarely((t_excess == 0) & (ambient_excess == 0))
    gained = where(level, cold.unless_unlimited(effectiveness * cold.share), gained)
    given = where(level, 2 - effectiveness * hot.share, given)
    below = gained < 0  # below ambient the cold stream is the source
    ratio = where(below, given, gained) / where(below, gained, given)
    return where(below & (given > 0), STRADDLES_AMBIENT, differentiated_as(np.minimum(abs(ratio), 1), ratio))


def entropy_criteria(
    effectiveness: Real,
    shortfall: Real,
    c_ratio: Real,
    t_excess: Real,
    min_stream: Real,
    ambient_excess: Real,
) -> dict[str, Real]:
    number = entropy_number(effectiveness, shortfall, c_ratio, t_excess, min_stream)
    heat = effectiveness * t_excess
    per_heat = _per_heat(*_streams(effectiveness, c_ratio, t_excess, min_stream), t_excess)
    return {
        "entropy_number": number,
        "entropy_per_heat": differentiated_as(
            where(heat < 1e-100, t_excess / (1 + t_excess), number / heat), per_heat
        ),
        "exergy_efficiency": exergy_efficiency(effectiveness, c_ratio, t_excess, min_stream, ambient_excess),
    }
