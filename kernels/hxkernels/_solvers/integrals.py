"""A definite integral, by Gauss and Kronrod's rule of 21 points on panels that are halved where needed.

Each point crosses the range from left to right with its own panels, so no list of them is kept.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from math import inf, prod
from typing import NamedTuple

import numpy as np

from hxkernels._graph import (
    Real,
    Table,
    choose,
    differentiated_as,
    fma,
    number,
    rarely,
    reason,
    repeat,
    try_iterate,
    where,
)

NOT_INTEGRABLE = reason("the integral did not reach its tolerance; it may be divergent")

# The nodes from 0 to 1 of the rule on −1 to 1, with Kronrod's weight and Gauss's. They are written out
# because linear algebra would give other last digits, and so another graph, from machine to machine.
_HALF_RULE = (
    (0.0, 0.1494455540029169, 0.0),
    (0.14887433898163122, 0.14773910490133849, 0.29552422471475287),
    (0.2943928627014602, 0.14277593857706009, 0.0),
    (0.4333953941292472, 0.13470921731147334, 0.26926671930999635),
    (0.5627571346686047, 0.12349197626206584, 0.0),
    (0.6794095682990244, 0.10938715880229764, 0.21908636251598204),
    (0.7808177265864169, 0.0931254545836976, 0.0),
    (0.8650633666889845, 0.07503967481091996, 0.1494513491505806),
    (0.9301574913557082, 0.054755896574351995, 0.0),
    (0.9739065285171717, 0.032558162307964725, 0.06667134430868814),
    (0.9956571630258081, 0.011694638867371874, 0.0),
)
_ROWS = 23  # the nodes and both ends


class Integral(NamedTuple):
    value: Real
    error: Real  # an estimate, which is usually far too large


@cache
def _rule() -> tuple[Table, float]:
    """A row for each node from 0 to 1 and then for both ends; and the gap between an end and a node.

    A row has the node, its weight, that less Gauss's weight, and its weights in how far the value at each
    end is from the polynomial through the nodes. Those show a kink or a jump that lies in the gap.
    """
    rule = [(-x, *weights) for x, *weights in _HALF_RULE[:0:-1]] + list(_HALF_RULE)

    def weight_at(end: int, node: float) -> float:
        return prod((end - other) / (node - other) for other, *_ in rule if other != node)

    rows = [[(x + 1) / 2, w / 2, (w - gauss) / 2, weight_at(-1, x), weight_at(1, x)] for x, w, gauss in rule]
    return Table(np.vstack([rows, [[0, 0, 0, -1, 0], [1, 0, 0, 0, -1]]])), rows[0][0]


def integral(
    function: Callable[[Real], Real],
    low: Real,
    high: Real,
    *,
    rtol: Real = 1e-10,
    atol: Real = 0.0,
    max_steps: int = 4000,
    live: Real = True,
) -> Integral:
    """Either end may be infinite, or an integrable pole.

    `rtol` is relative to the integral of the magnitude.
    """
    low, high = number(low), number(high)
    sign, (low, high) = where(high < low, -1.0, 1.0), choose(high < low, (high, low), (low, high))
    table, gap = _rule()

    def mapped(t: Real, crowded: Real) -> tuple[Real, Real]:
        """x and dx/dt, for t from −1 to 1.

        Each half is measured from its own end, where a pole needs all the digits.
        """
        near = 0.5 * abs(t)
        near, pace = choose(crowded, (8 * near**4, 16 * near**3), (near, 0.5))
        upper = np.signbit(t)
        end, other = choose(upper, (high, low), (low, high))
        towards = where(upper, -1.0, 1.0)
        width, anchor = high - low, where(abs(other) < inf, other - towards, 0.0)
        inner = fma(towards * near, where(width < inf, width, 2.0), end), where(width < inf, width, 2.0)
        outer = anchor - towards * (0.5 / near - 1), 0.5 / (near * near)
        x, stretch = choose(abs(end) < inf, inner, outer)
        return x, where(crowded & (x == end), 0.0, stretch * pace)

    def panel(start: Real, width: Real, direction: Real, crowded: Real) -> tuple[Real, Real, Real]:
        """Its integral, that of the magnitude, and the error."""
        is_curved, half = rarely(crowded | ~(high - low < inf)), 0.5 * (high - low)
        end, stride = where(direction < 0, high, low), direction * half

        def add(sums: list[Real], count: Real) -> list[Real]:
            node, *weights = table.row(5 * count, 5)
            t = fma(node, width, start)
            x, stretch = choose(is_curved, mapped(direction * t, crowded), (fma(t, stride, end), half))
            value = function(x) * stretch
            value = where(is_curved, where(stretch == 0, 0.0, value), value)
            inside = where(count < _ROWS - 2, value, 0.0)
            terms = [(weights[0], inside), (weights[0], abs(inside)), (weights[1], inside)]
            terms += [(weight, where(weight == 0, 0.0, value)) for weight in weights[2:]]
            return [fma(*term, total) for term, total in zip(terms, sums, strict=True)]

        value, size, excess, *misses = repeat(add, [0.0] * 5, _ROWS)
        hidden = gap * sum(where(abs(each) < inf, abs(each), 0.0) for each in misses)
        return value * width, size * width, (abs(excess) + hidden) * width

    def advance(state: tuple[Real, ...], count: Real) -> tuple[tuple[Real, ...], Real]:
        total, error, scale, start, width, direction, crowded, _ = state
        value, size, own = panel(start, width, direction, crowded)
        scale = where((width == 1) & (size < inf), scale + size, scale)
        taken = own <= 0.02 * fma(rtol, np.maximum(scale, size), atol)
        total, error, start = choose(
            taken, (total + value, error + own, start + width), (total, error, start)
        )
        width = where(taken, np.minimum(2 * width, 1 - start), 0.5 * width)
        turns = (start >= 1) & (direction > 0)
        start, width, direction = choose(turns, (0.0, 1.0, -1.0), (start, width, direction))
        # An end that resists is a pole. The search begins again, with its nodes crowded towards both ends.
        resists = ~crowded & (start == 0) & (width < 1e-3)
        stuck = (width < 1e-15 * start + 1e-60) & (start < 1) | np.isnan(value) & ~(width > 1e-2)
        failure = where(stuck & ~resists, where(np.isnan(value), value, NOT_INTEGRABLE), 0.0)
        ahead = choose(
            resists, (0.0, 0.0, 0.0, 0.0, 1.0, 1.0), (total, error, scale, start, width, direction)
        )
        return (*ahead, crowded | resists, failure), (failure == 0) & (ahead[3] < 1)

    first = 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, False, 0.0
    (total, error, *_, failure), finished = try_iterate(advance, first, max_steps, live & (low != high))
    failure = where(finished, failure, NOT_INTEGRABLE)
    # A range of no length still has a slope.
    total = where(low == high, differentiated_as(0.0, (high - low) * function(low)), total)
    return Integral(where(failure == 0, sign * total, failure), where(failure == 0, error, failure))
