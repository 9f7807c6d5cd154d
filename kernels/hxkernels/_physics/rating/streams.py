"""The two streams: which has the smaller capacity rate, and what drives heat between them."""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, reason, where
from hxkernels._physics.publishing import public

INLETS_REVERSED = reason("the hot stream enters colder than the cold stream")


def ordered(a: Real, b: Real) -> tuple[Real, Real, Real]:
    """The smaller, the larger, and whether that swaps them. A NaN counts as the smaller.

    At a tie `np.minimum` and `np.maximum` would pick the same one, and the other would lose its slope.
    """
    swapped = (b < a) | np.isnan(b)
    return where(swapped, b, a), where(swapped, a, b), swapped


def inlet_difference(t_hot_in: Real, t_cold_in: Real) -> Real:
    return where(t_hot_in < t_cold_in, INLETS_REVERSED, t_hot_in - t_cold_in)


@public("rating")
def duty(effectiveness: Real, c_hot: Real, c_cold: Real, t_hot_in: Real, t_cold_in: Real) -> Real:
    """ε·C_min·(T_hot,in − T_cold,in)."""
    return inlet_difference(t_hot_in, t_cold_in) * (effectiveness * ordered(c_hot, c_cold)[0])
