"""Entropy generation of an almost reversible exchanger: ε and C both within a hair of 1.

The two streams' entropy changes then cancel. Here N_s is split into the part due to finite size
and the part due to imbalance, which are both positive.
"""

from __future__ import annotations

from hxkernels._dialect.formula import formula, subroutine
from hxkernels._dialect.primitives import fma, some, where
from hxkernels._old_maths.elementary import log1p, log_and_gap
from hxkernels._old_physics.entropy import entropy_terms

ALMOST_REVERSIBLE = 1e-3
"""Of (1 − ε) + (1 − C). Above it the plain entropy balance loses fewer than four digits."""


@subroutine
def split_entropy(
    effectiveness: float, shortfall: float, c_ratio: float, t_excess: float, min_stream: float
) -> float:
    """N_s = ln(1 + ε(1 − ε)(T − 1)²/T) + ((1 − C)·g(y) − g((1 − C)·y))/C, with g(y) = y − ln(1 + y).

    1 + y is the inlet over the outlet temperature that the C_max stream would have at C = 1.
    """
    heat, unused = effectiveness * t_excess, shortfall * t_excess
    finite_size = log1p(heat * unused / (1.0 + t_excess))
    hot = min_stream == 0.0
    outlet = 1.0 + where(hot, heat, unused)
    y = where(hot, -heat, heat) / outlet
    imbalance = 1.0 - c_ratio
    whole = log_and_gap(y, where(hot, 1.0, 1.0 + t_excess) / outlet)[1]
    part = log_and_gap(imbalance * y, fma(imbalance, y, 1.0))[1]
    return finite_size + fma(imbalance, whole, -part) / c_ratio


@formula
def refined_entropy(
    plain_entropy: float,
    effectiveness: float,
    shortfall: float,
    c_ratio: float,
    t_excess: float,
    min_stream: float,
) -> float:
    """N_s from the plain balance, replaced where that has lost its digits. A NaN stays as it is."""
    delicate = (shortfall + (1.0 - c_ratio) < ALMOST_REVERSIBLE) & (plain_entropy == plain_entropy)
    if not some(delicate):
        return plain_entropy
    split = split_entropy(effectiveness, shortfall, c_ratio, t_excess, min_stream)
    return where(delicate, split, plain_entropy)


@formula
def entropy_number(
    effectiveness: float, shortfall: float, c_ratio: float, t_excess: float, min_stream: float
) -> float:
    """N_s at any ε and C in one call, for callers with nothing to hoist."""
    plain = entropy_terms(effectiveness, c_ratio, t_excess, min_stream)[0]
    return refined_entropy(plain, effectiveness, shortfall, c_ratio, t_excess, min_stream)
