"""The two streams: which has the smaller capacity rate, and what drives heat between them."""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, reason, where
from hxkernels._physics.publishing import public

INLETS_REVERSED = reason("the hot stream enters colder than the cold stream")


def ordered(a: Real, b: Real) -> tuple[Real, Real, Real]:
    """The smaller, the larger, and whether that swaps them. A NaN stays in its place.

    At a tie `np.minimum` and `np.maximum` would pick the same one, and the other would lose its slope.
    """
    return where(b < a, b, a), where(b < a, a, b), b < a


def inlet_difference(t_hot_in: Real, t_cold_in: Real) -> Real:
    return where(t_hot_in < t_cold_in, INLETS_REVERSED, t_hot_in - t_cold_in)


@public("rating", example=([0.5, 2000, 3000, 400, 300], 100000))
def duty(effectiveness: Real, c_hot: Real, c_cold: Real, t_hot_in: Real, t_cold_in: Real) -> Real:
    """The heat transferred, in W: ε·C_min·(T_hot,in − T_cold,in)."""
    return inlet_difference(t_hot_in, t_cold_in) * (effectiveness * np.minimum(c_hot, c_cold))
