"""x^(−1/n) to about one ulp, without a division: the fractional powers of correlations come from these."""

from __future__ import annotations

from itertools import accumulate

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.primitives import at_least, fma, polynomial, power_of_two, split_binary
from hxkernels._old_maths.elementary import TINY

_SHIFTER = 1.5 * 2.0**52  # adding it rounds to a whole number, left in the low bits

# Chebyshev fits to three or four digits: log2(1 + f) for √½ ≤ 1 + f ≤ √2, and 2^r for |r| ≤ ½.
_ROUGH_LOG2 = (0.000486, 1.446912, -0.757905, 0.431902)
_ROUGH_EXP2 = (0.999925, 0.693137, 0.242639, 0.055838)


def _inverse_root(n: int, nth_power: Formula[[float], float]) -> Formula[[float], float]:
    exponent = -1.0 / n
    binomial = tuple(accumulate(((j + 1.0 / n) / (j + 1) for j in range(5)), float.__mul__))

    @formula
    def inverse_root(x: float) -> float:
        """An x below the smallest normal double counts as that number. A NaN stays."""
        x = at_least(x, TINY)
        mantissa, k = split_binary(x)
        log2 = k + polynomial(mantissa - 1.0, _ROUGH_LOG2)
        shifted = fma(log2, exponent, _SHIFTER)
        guess = power_of_two(shifted) * polynomial(fma(log2, exponent, _SHIFTER - shifted), _ROUGH_EXP2)
        # The root is exactly guess·(1 − miss)^(−1/n), and the miss is below 0.004.
        miss = fma(-x, nth_power(guess), 1.0)
        return fma(guess * miss, polynomial(miss, binomial), guess)

    return inverse_root


@formula
def fourth_power(y: float) -> float:
    square = y * y
    return square * square


@formula
def fifth_power(y: float) -> float:
    return fourth_power(y) * y


@formula
def twenty_fourth_power(y: float) -> float:
    sixth = fourth_power(y) * (y * y)
    return fourth_power(sixth)


inverse_fifth_root = _inverse_root(5, fifth_power)
inverse_24th_root = _inverse_root(24, twenty_fourth_power)
