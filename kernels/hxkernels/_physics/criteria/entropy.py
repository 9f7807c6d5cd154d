"""Entropy generation and exergy efficiency of a two-stream exchanger.

T is T_hot,in/T_cold,in, and `t_excess` is T − 1. `shortfall` is 1 − ε. Streams are coded 0 for hot and
1 for cold. Entropy is not clamped at 0: each form is used only where rounding cannot change its sign.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, differentiated_as, fma, rarely, reason, where
from hxkernels._maths.smooth import at_most, log_and_gap, moderate_log_gap

STRADDLES_AMBIENT = reason("the streams straddle the ambient temperature, so neither gains exergy")

_LEAST_SHARE = 1e-40  # stands in for C = 0, where ln(1 + Cx)/C is x to every digit
_ALMOST_REVERSIBLE = 1e-4  # of 1 − ε and 1 − C. If either is more, the plain balance loses under five digits


class _Stream(NamedTuple):
    """A stream whose temperature changes by the fraction `change` of its inlet's."""

    share: Real  # C_min over its capacity rate
    weight: Real  # the reciprocal
    change: Real
    log: Real  # ln(1 + change)
    gap: Real  # change − ln(1 + change)

    @property
    def carnot(self) -> Real:
        """1 − T_in/T_lm: the Carnot factor of its log mean temperature, counted from its own inlet."""
        return self.times_share(where(abs(self.change) < 1e-100, self.change / 2, self.gap / self.change))

    def times_share(self, value: Real) -> Real:
        """A value that is proportional to the share, and so exactly 0 at C = 0."""
        return differentiated_as(value * (self.share > _LEAST_SHARE), value)


def _far_apart(t_excess: Real) -> Real:
    """Whether T lies outside ¼ to 4."""
    return rarely(abs(t_excess - 1.125) > 1.875)


def _streams(
    effectiveness: Real, shortfall: Real, c_ratio: Real, t_excess: Real, min_stream: Real
) -> tuple[_Stream, _Stream]:
    share, t_inverse = differentiated_as(np.maximum(c_ratio, _LEAST_SHARE), c_ratio), 1 / (1 + t_excess)
    hot, cold = (where(min_stream == side, 1, share) for side in (0, 1))
    drop, rise = effectiveness * (hot * -(t_excess * t_inverse)), effectiveness * (cold * t_excess)
    hot_outlet = fma(effectiveness, fma(hot, t_inverse, 1 - hot), shortfall)  # 1 + drop, with no cancellation

    def stream(own_share: Real, change: Real, outlet: Real) -> _Stream:
        log, gap = log_and_gap(change, outlet)
        gap = where(_far_apart(t_excess), gap, moderate_log_gap(change))
        return _Stream(own_share, 1 / own_share, change, log, gap)

    return stream(hot, drop, hot_outlet), stream(cold, rise, 1 + rise)


def _per_heat(hot: _Stream, cold: _Stream, t_excess: Real) -> Real:
    """T_cold,in·S_gen/Q, the difference of the mean 1/T. It divides by neither C nor Q, so it has slopes."""
    return (t_excess + hot.carnot) / (1 + t_excess) - cold.carnot


def entropy_number(
    effectiveness: Real, shortfall: Real, c_ratio: Real, t_excess: Real, min_stream: Real
) -> Real:
    """N_s = S_gen/C_min = Σ (C_stream/C_min)·ln(T_out/T_in)."""
    state = effectiveness, shortfall, c_ratio, t_excess, min_stream
    hot, cold = _streams(*state)
    direct = hot.weight * hot.log + cold.weight * cold.log
    # Near T = 1 the two logarithms cancel to first order. Their linear terms are summed by hand.
    linear = effectiveness * (t_excess * (t_excess * (1 / (1 + t_excess))))
    expanded = fma(-hot.weight, hot.gap, fma(-cold.weight, cold.gap, linear))
    direct = where(abs(cold.change) + abs(hot.change) < 1e-100, linear, direct)  # one of them may underflow
    plain = where(_far_apart(t_excess), direct, expanded)
    plain = differentiated_as(plain, effectiveness * t_excess * _per_heat(hot, cold, t_excess))
    balanced = where(shortfall < _ALMOST_REVERSIBLE, _almost_reversible(*state), plain)
    return where(rarely(c_ratio > 1 - _ALMOST_REVERSIBLE), balanced, plain)


def _almost_reversible(
    effectiveness: Real, shortfall: Real, c_ratio: Real, t_excess: Real, min_stream: Real
) -> Real:
    """With ε and C both very near 1 the streams' changes cancel, but these positive parts do not:

    N_s = ln(1 + ε(1 − ε)(T − 1)²/T) + ((1 − C)·g(y) − g((1 − C)·y))/C, with g(y) = y − ln(1 + y).
    1 + y is the inlet over the outlet temperature that the C_max stream would have at C = 1.
    """
    heat, unused, imbalance = effectiveness * t_excess, shortfall * t_excess, 1 - c_ratio
    outlet = 1 + where(min_stream == 0, heat, unused)
    y = where(min_stream == 0, -heat, heat) / outlet
    whole = log_and_gap(y, where(min_stream == 0, 1, 1 + t_excess) / outlet)[1]
    part = log_and_gap(imbalance * y, 1 + imbalance * y)[1]
    return np.log1p(heat * unused / (1 + t_excess)) + (imbalance * whole - part) / c_ratio


def _exergy_efficiency(
    effectiveness: Real, hot: _Stream, cold: _Stream, t_excess: Real, ambient_excess: Real
) -> Real:
    """Exergy gained by one stream over that given by the other."""
    # Each stream's exergy change per unit of heat is its Carnot factor, 1 − T_0/(mean temperature).
    ambient = 1 + ambient_excess
    gained = fma(ambient, cold.carnot, -ambient_excess)
    given = fma(ambient, hot.carnot, t_excess - ambient_excess) * (1 / (1 + t_excess))
    # With both inlets at ambient the factors vanish together; this is their ratio as T falls to 1.
    level = rarely((t_excess == 0) & (ambient_excess == 0))
    gained = where(level, cold.times_share(effectiveness * cold.share), gained)
    given = where(level, 2 - effectiveness * hot.share, given)
    below = gained < 0  # below ambient the cold stream is the source
    ratio = where(below, given, gained) / where(below, gained, given)
    efficiency = differentiated_as(at_most(abs(ratio), 1.0, rounding=1e-6), ratio)
    return where(below & (given > 0), STRADDLES_AMBIENT, efficiency)


def entropy_criteria(
    effectiveness: Real,
    shortfall: Real,
    c_ratio: Real,
    t_excess: Real,
    min_stream: Real,
    ambient_excess: Real,
) -> dict[str, Real]:
    """`ambient_excess` is T_0/T_cold,in − 1."""
    state = effectiveness, shortfall, c_ratio, t_excess, min_stream
    number, (hot, cold), heat = entropy_number(*state), _streams(*state), effectiveness * t_excess
    per_heat = where(heat < 1e-100, t_excess / (1 + t_excess), number / heat)
    return {
        "entropy_number": number,
        "entropy_per_heat": differentiated_as(per_heat, _per_heat(hot, cold, t_excess)),
        "exergy_efficiency": _exergy_efficiency(effectiveness, hot, cold, t_excess, ambient_excess),
    }
