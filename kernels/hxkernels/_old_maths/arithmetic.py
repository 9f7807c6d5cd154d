"""One-line formulas that models use to join the others."""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import fma


@formula
def same(x: float) -> float:
    return x


@formula
def one(x: float) -> float:
    """1 wherever the finite x has an answer."""
    return fma(x, 0.0, 1.0)


@formula
def total(a: float, b: float) -> float:
    return a + b


@formula
def difference(a: float, b: float) -> float:
    return a - b


@formula
def product(a: float, b: float) -> float:
    return a * b


@formula
def quotient(a: float, b: float) -> float:
    return a / b
