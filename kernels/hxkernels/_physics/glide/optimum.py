"""The approach ΔT at which the best match costs least.

A joule costs area_cost_rate/(U·ΔT) in area and exergy_price·T_0·(1/T̄_cold − 1/T̄_hot) in lost exergy.
The sum is least where ΔT is the fraction k = √(area_cost_rate/(U·exergy_price·T_0)) of the partner's mean.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, reason, where
from hxkernels._physics.glide.match import BELOW_ZERO, EVAPORATION

AREA_TOO_DEAR = reason("area is so dear that the cost falls at every approach (k is 1 or more)")


class Optimum(NamedTuple):
    approach: Real
    unit_cost: Real


def cheapest(
    sign: int, t_in: Real, glide: Real, area_cost_rate: Real, u: Real, exergy_price: Real, t_ambient: Real
) -> Optimum:
    """ΔT = T̄·k/(1 ∓ k) and the cost exergy_price·T_0·k(2 ∓ k)/T̄, with T̄ the mixture's mean temperature."""
    mean, exergy_rate = t_in + sign * 0.5 * glide, u * exergy_price * t_ambient
    # k/(1 ∓ k) with one root and one division.
    geometric = np.sqrt(area_cost_rate * exergy_rate)
    if sign == EVAPORATION:
        odds = (area_cost_rate + geometric) / (exergy_rate - area_cost_rate)
        approach = where(area_cost_rate < exergy_rate, mean * odds, AREA_TOO_DEAR)
    else:
        approach = mean * (geometric / (exergy_rate + geometric))
        approach = where(t_in - glide > approach, approach, BELOW_ZERO)
    k = approach / (mean + sign * approach)
    return Optimum(approach, exergy_price * t_ambient * k * (2 - sign * k) / mean)
