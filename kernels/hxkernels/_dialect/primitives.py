"""What a formula may use besides arithmetic, comparisons, `abs`, `&`, `|` and `~`.

A formula's arguments are whole vectors of points, so it cannot branch on one of them. It picks
with `where`, and may skip work with `if some(...)` or iterate with `while some(...)` as long as a
point's result does not depend on its neighbours in the vector.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from hxkernels._dialect.formula import Primitive

Mask: TypeAlias = Any
"""The result of a comparison: one truth value for each point."""


@Primitive
def where(condition: Mask, then: float, otherwise: float) -> float:
    """Pick point by point. Both alternatives are computed."""
    raise NotImplementedError


@Primitive
def some(condition: Mask) -> bool:
    """Whether the condition holds at any point of the vector."""
    raise NotImplementedError


@Primitive
def fma(a: float, b: float, c: float) -> float:
    """a·b + c with one rounding."""
    raise NotImplementedError


@Primitive
def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Horner's rule with fused multiply-adds; the constant term comes first."""
    raise NotImplementedError


@Primitive
def sqrt(x: float) -> float:
    """The correctly rounded square root."""
    raise NotImplementedError


@Primitive
def floor(x: float) -> float:
    """The largest whole number that is not above x."""
    raise NotImplementedError


@Primitive
def at_least(x: float, bound: float) -> float:
    """max(x, bound), except that a NaN in x stays."""
    raise NotImplementedError


@Primitive
def at_most(x: float, bound: float) -> float:
    """min(x, bound), except that a NaN in x stays."""
    raise NotImplementedError


@Primitive
def power_of_two(shifted: float) -> float:
    """2^k from `shifted` = k + 1.5·2^52, for whole k from −1022 to 1023; zero at k = −1023."""
    raise NotImplementedError


@Primitive
def split_binary(x: float) -> tuple[float, float]:
    """(m, k) with x = m·2^k and √½ ≤ m < √2, for a positive normal x."""
    raise NotImplementedError


@Primitive
def lookup(table: float, index: float) -> float:
    """Element `index` of the float64 array whose address is `table`. The index must be in bounds."""
    raise NotImplementedError


@Primitive
def lookup_row(table: float, index: float, length: int) -> tuple[float, ...]:
    """An even, constant number of elements from `index` on, for far less than as many `lookup`s."""
    raise NotImplementedError


@Primitive
def dual(value: float, slope: float) -> float:
    """A number that carries its derivative through every formula that it enters."""
    raise NotImplementedError


@Primitive
def value_of(x: float) -> float:
    """A dual without its derivative; any other number unchanged."""
    raise NotImplementedError


@Primitive
def slope_of(x: float) -> float:
    """The derivative that a dual carries; zero for any other number."""
    raise NotImplementedError
