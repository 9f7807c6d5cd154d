"""Counterflow and parallel flow with U linear in the hot stream's temperature.

Index 1 is the end where the hot stream enters. U and ΔT are both linear in the heat transferred,
so Colburn's mean is exact: Q = A·LM(U₂ΔT₁, U₁ΔT₂), LM being the log mean. The exchanger therefore
acts as one of constant Ū = LM(U₂ΔT₁, U₁ΔT₂)/LM(ΔT₁, ΔT₂), in which ln(ΔT₁/ΔT₂) = ŪA(1/C_hot ± 1/C_cold).
"""

from __future__ import annotations

from hxkernels._dialect.formula import formula, subroutine
from hxkernels._dialect.primitives import at_least, at_most, where
from hxkernels._old_maths.elementary import exp, log, mean_decay
from hxkernels._old_maths.roots import root_finder


@subroutine
def _mismatch(y: float, args: tuple[float, ...]) -> float:
    """y = ln(Ū/U₁) less the value that Colburn's mean gives for the end differences at that Ū."""
    inlet_exponent, tilt = args
    x = inlet_exponent * exp(y)
    # LM(e^x, 1) = e^max(x, 0)·mean_decay(|x|). The exponents are subtracted by hand, as x may be huge.
    exponents = where(x > 0.0, at_least(tilt, -x), at_least(x + tilt, 0.0))
    return y - exponents - log(mean_decay(abs(x + tilt)) / mean_decay(abs(x)))


_root = root_finder(_mismatch, 1e-13)


@formula
def mean_coefficient(
    area: float, u_hot_inlet: float, u_hot_outlet: float, c_hot: float, c_cold: float, direction: float
) -> float:
    """The constant U that gives the same duty. `direction` is −1 for counterflow and 1 for parallel flow."""
    tilt = log(u_hot_outlet / u_hot_inlet)
    args = (area * u_hot_inlet * (1.0 / c_hot + direction / c_cold), tilt)
    # Ū lies between U₁ and U₂; the margin keeps rounding from spoiling the signs at the ends.
    low, high = at_most(tilt, 0.0) - 0.01, at_least(tilt, 0.0) + 0.01
    y = _root(low, _mismatch(low, args), high, _mismatch(high, args), tilt != 0.0, args)
    return where(args[0] != args[0], args[0], u_hot_inlet * where(tilt == 0.0, 1.0, exp(y)))
