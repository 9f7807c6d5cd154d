"""The logarithm of a number that underflows, from the formula that gives the number."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, where
from hxkernels._graph.nodes import Node, walk
from hxkernels._graph.primitives import SHIFTER, power_of_two
from hxkernels._graph.traced import Traced, node_of

_LN2 = 0.6931471805599453
_ARITHMETIC = (
    "negative",
    "add",
    "subtract",
    "multiply",
    "divide",
    "power",
    "fma",
    "where",
    "differentiated_as",
    "tied",
)


class _Wide(NamedTuple):
    """digits·2^power, with a whole power of any size."""

    digits: Real
    power: Real = 0.0

    def at(self, power: Real) -> Real:
        """The digits for a power that is no smaller."""
        return self.digits * power_of_two(np.maximum(self.power - power, -1023) + SHIFTER)


def log_of_tiny(value: Real) -> Real:
    """ln(value), also where exponentials make a sum, product, quotient or whole power of them underflow.

    The formula is worked again with a separate power of two for each term. A term without an
    exponential factor is taken to outweigh any that underflows, and a loop is taken as it is.
    """
    root, wide = node_of(value, "f"), dict[Node, _Wide]()
    for node in walk([root], lambda node: node.args if node.op in _ARITHMETIC else ()):
        if node.op in ("exp", "exp_neg"):
            binary = Traced(node.args[0]) * ((1 if node.op == "exp" else -1) / _LN2)
            wide[node] = _Wide(np.exp2(binary - np.floor(binary)), np.floor(binary))
        elif node.op in _ARITHMETIC and any(arg in wide for arg in node.args):
            result = _worked(node.op, *(wide.get(arg, Traced(arg)) for arg in node.args))
            if result is not None:
                wide[node] = result
    digits, power = wide.get(root, _Wide(value))
    return np.log(digits) + power * _LN2


def _worked(op: str, *args: Real) -> _Wide | None:
    """None where the plain result will do."""
    a, b, c, *_ = (*(each if isinstance(each, _Wide) else _Wide(each) for each in args), *[_Wide(0.0)] * 2)
    if op == "negative":
        return _Wide(-a.digits, a.power)
    if op == "multiply":
        return _Wide(a.digits * b.digits, a.power + b.power)
    if op == "divide":
        return _Wide(a.digits / b.digits, a.power - b.power)
    if op == "power":
        exponent = None if isinstance(args[1], _Wide) else args[1].node.value
        whole = exponent is not None and exponent > 0 and exponent % 1 == 0
        return _Wide(a.digits**exponent, a.power * exponent) if whole else None
    if op == "where":
        return _Wide(where(args[0], b.digits, c.digits), where(args[0], b.power, c.power))
    if op == "fma":
        scaled = any(isinstance(each, _Wide) for each in args[:2])
        return _sum(_worked("multiply", a, b), args[2]) if scaled else None
    if op in ("add", "subtract"):
        second = _worked("negative", b) if op == "subtract" and isinstance(args[1], _Wide) else args[1]
        return _sum(args[0], second)
    return a if isinstance(args[0], _Wide) else None


def _sum(*terms: Real) -> _Wide | None:
    terms = tuple(each for each in terms if isinstance(each, _Wide) or each.node.value != 0)
    if not all(isinstance(each, _Wide) for each in terms):
        return None
    power = np.maximum(terms[0].power, terms[-1].power)
    return _Wide(sum(each.at(power) for each in terms), power)
