"""The operations of the graph that NumPy has no name for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

from hxkernels._graph.traced import apply

SHIFTER = 1.5 * 2.0**52
"""Adding it rounds a number to a whole one, which is left in the low bits."""


def fma(a: Any, b: Any, c: Any) -> Any:
    """a·b + c with one rounding. Nothing else is ever fused, so every CPU gives the same bits."""
    return apply("fma", a, b, c)


def polynomial(x: Any, coefficients: Sequence[Any]) -> Any:
    """Horner's rule; the constant term comes first."""
    return reduce(lambda total, coefficient: fma(total, x, coefficient), reversed(coefficients))


def rarely(condition: Any) -> Any:
    """The condition, with the hint to `where` that even a little work for it is worth skipping."""
    return apply("rarely", condition)


def tied(value: Any, *others: Any) -> Any:
    """`value`, counted as depending on the others too, so that an output keeps its dimensions."""
    return reduce(lambda value, other: apply("tied", value, other), others, value)


def decay(x: Any) -> tuple[Any, Any]:
    """(e^−x, 1 − e^−x) for x ≥ −709, each to full precision, for less than one exp. e^−x is 0 past 708.7."""
    return apply("exp_neg", x), apply("one_minus_exp", x)


def power_of_two(shifted: Any) -> Any:
    """2^k from k + SHIFTER, for whole k from −1022 to 1023; zero at k = −1023."""
    return apply("power_of_two", shifted)


def split_binary(x: Any) -> tuple[Any, Any]:
    """(m, k) with x = m·2^k and √½ ≤ m < √2, for a positive normal x."""
    return apply("mantissa", x), apply("exponent", x)
