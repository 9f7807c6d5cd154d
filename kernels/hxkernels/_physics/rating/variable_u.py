"""Counterflow and parallel flow with U linear in the hot stream's temperature.

Index 1 is the end where the hot stream enters. U and ΔT are both linear in the heat transferred,
so Colburn's mean is exact: Q = A·LM(U₂ΔT₁, U₁ΔT₂), LM being the log mean. The exchanger therefore
acts as one of constant Ū = LM(U₂ΔT₁, U₁ΔT₂)/LM(ΔT₁, ΔT₂), in which ln(ΔT₁/ΔT₂) = ŪA(1/C_hot ± 1/C_cold).
"""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, differentiated_as, where
from hxkernels._maths.smooth import mean_decay
from hxkernels._physics.publishing import public
from hxkernels._solvers.roots import bracketed_root

_LEAST_RATE = 1e-100  # W/K: stands in for a stream that does not flow


@public(
    "rating",
    example=([4, 1000, 500, 2000, 2000, -1], 721.35),
    source="Colburn's mean, for a U that is linear in temperature.",
)
def mean_coefficient(
    area: Real, u_hot_inlet: Real, u_hot_outlet: Real, c_hot: Real, c_cold: Real, direction: Real
) -> Real:
    """The constant U that gives the same duty as one that is linear in the hot stream's temperature.

    It solves Ū = LM(U₂ΔT₁, U₁ΔT₂)/LM(ΔT₁, ΔT₂). LM is the log mean, and the hot stream enters at end 1.
    """
    log_u_ratio = np.log(u_hot_outlet / u_hot_inlet)
    inverse_rates = 1 / np.maximum(c_hot, _LEAST_RATE) + direction / np.maximum(c_cold, _LEAST_RATE)
    exponent = np.clip(area * u_hot_inlet * inverse_rates, -1e200, 1e200)

    def mismatch(y: Real) -> Real:
        """y = ln(Ū/U₁) less the value that Colburn's mean gives for the end differences at that Ū."""
        x = exponent * np.exp(y)  # ln(ΔT₁/ΔT₂)
        z = x + log_u_ratio
        # LM(e^x, 1) = e^max(x, 0)·mean_decay(|x|). The exponents are subtracted by hand, as x may be huge.
        exponents = where(z > 0, where(x > 0, log_u_ratio, z), where(x > 0, -x, 0.0))
        return y - exponents - np.log(mean_decay(where(z > 0, z, -z)) / mean_decay(where(x > 0, x, -x)))

    # Ū lies between U₁ and U₂; the margin keeps rounding from spoiling the signs at the ends.
    low, high = np.minimum(log_u_ratio, 0) - 0.01, np.maximum(log_u_ratio, 0) + 0.01
    y = bracketed_root(mismatch, low, mismatch(low), high, mismatch(high), 1e-13)
    return where(
        np.isnan(exponent),
        exponent,
        u_hot_inlet * np.exp(differentiated_as(where(log_u_ratio == 0, 0.0, y), y)),
    )
