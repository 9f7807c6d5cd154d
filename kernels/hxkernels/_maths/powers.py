"""Fractional powers of positive numbers, for about half the price of a logarithm and an exponential."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from math import ceil, lcm
from typing import Any

import numpy as np

from hxkernels._graph import Real, differentiated_as, fma, polynomial
from hxkernels._graph.nodes import Node, make, rebuild, remake, substitute, unused_level, walk
from hxkernels._graph.primitives import SHIFTER, power_of_two, split_binary
from hxkernels._graph.traced import Traced, node_of
from hxkernels._maths.smooth import TINY

# Chebyshev fits to three or four digits: log2(1 + f) for √½ ≤ 1 + f ≤ √2, and 2^r for |r| ≤ ½.
_ROUGH_LOG2 = (0.000486, 1.446912, -0.757905, 0.431902)
_ROUGH_EXP2 = (0.999925, 0.693137, 0.242639, 0.055838)
_HIGHEST_ORDER = 30


def by_roots(function: Callable[[Real], Any], x: Real) -> Any:
    """`function(x)`, a tuple, with each power such as y**0.8 that depends on x taken from a root of y.

    All fractional powers of one y, its slopes' too, are products of one root y^(−1/n). They are good to
    about 2n ulp if y is positive and finite; a smaller y counts as the smallest normal double.
    """
    level = unused_level()
    unknown = make("state", param=(level, 0, "f"))
    results = function(Traced(unknown))
    nodes = [node_of(each) for each in results]
    exponents = {node: each for node in walk(nodes) if level in node.levels and (each := _fraction(node))}
    orders: dict[Node, int] = defaultdict(lambda: 1)
    for node, exponent in exponents.items():
        orders[node.args[0]] = lcm(orders[node.args[0]], exponent.denominator)

    def change(node: Node, *args: Node) -> Node:
        plain = remake(node, *args)
        if node not in exponents or not 2 < orders[node.args[0]] <= _HIGHEST_ORDER:
            return plain
        return differentiated_as(
            _power(Traced(args[0]), exponents[node], orders[node.args[0]]), Traced(plain)
        ).node

    nodes = rebuild(nodes, change, lambda node: level not in node.levels)
    return getattr(results, "_make", tuple)(map(Traced, substitute(nodes, {unknown: node_of(x, "f")})))


def _fraction(node: Node) -> Fraction | None:
    """The exponent of a power, if it is a simple fraction."""
    if node.op != "power" or (exponent := node.args[1].value) is None:
        return None
    fraction = Fraction(exponent).limit_denominator(10)
    return fraction if fraction.denominator > 1 and abs(fraction - exponent) < 3e-16 else None


def _power(x: Real, exponent: Fraction, order: int) -> Real:
    whole = max(ceil(exponent), 0)
    return _whole_power(x, whole) * _whole_power(_inverse_root(x, order), int((whole - exponent) * order))


def _whole_power(x: Real, n: int) -> Real:
    return 1.0 if n == 0 else _whole_power(x * x, n // 2) * (x if n % 2 else 1.0)


def _inverse_root(x: Real, n: int) -> Real:
    """x^(−1/n), without a division."""
    x = np.maximum(x, TINY)
    mantissa, k = split_binary(x)
    log2 = k + polynomial(mantissa - 1, _ROUGH_LOG2)
    shifted = fma(log2, -1 / n, SHIFTER)
    guess = power_of_two(shifted) * polynomial(fma(log2, -1 / n, SHIFTER - shifted), _ROUGH_EXP2)
    # The root is exactly guess·(1 − miss)^(−1/n), and the miss is below 0.005.
    miss = fma(-x, _whole_power(guess, n), 1.0)
    binomial = list(accumulate(((j + 1 / n) / (j + 1) for j in range(5)), float.__mul__))
    return fma(guess * miss, polynomial(miss, binomial), guess)
