"""The smallest N that reaches an effectiveness, and the most that an arrangement can reach."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, choose, iterate, reason, tied, where, with_slope
from hxkernels._physics.criteria.entransy import one_where_known
from hxkernels._physics.effectiveness import Arrangement
from hxkernels._physics.effectiveness.counterflow import counterflow, counterflow_ntu
from hxkernels._physics.effectiveness.crossflow import crossflow
from hxkernels._physics.ntu.crossflow import refined_ntu
from hxkernels._physics.ntu.inverses import INVERSES
from hxkernels._solvers.roots import bracketed_root, rising_root

UNREACHABLE = reason("no finite exchanger of this arrangement reaches the effectiveness")

INFINITE_NTU = 1e40
"""An N at which every relation has reached its limit in every digit."""

_ROUNDED_UP = 1 + 5e-16  # how far a computed ε may lie above the computed maximum
_LAST_PEAK = 6.0  # ln N. A peak moves out like ln(1/C), and is lost in rounding long before this


class Maximum(NamedTuple):
    """The greatest ε at any N, and the local maximum. Where there is none, `peak` is negative."""

    effectiveness: Real
    peak: Real = -1.0
    peak_ntu: Real = inf

    def attained(self, effectiveness: Real) -> Real:
        """ε where the arrangement reaches it, if only in the limit."""
        return where(effectiveness > self.effectiveness * _ROUNDED_UP, UNREACHABLE, effectiveness)


def maximum(flow: Arrangement, c_ratio: Real, shells: Real, side: Real) -> Maximum:
    def reached(ntu: Real) -> Real:
        effectiveness, shortfall = flow.whole(ntu, c_ratio, shells, side)
        return where(shortfall < 0.25, 1 - shortfall, effectiveness)

    limit = (
        tied(one_where_known(c_ratio), shells, side) if flow.tends_to_one else reached(INFINITE_NTU * shells)
    )
    if flow.rising:
        return Maximum(limit)
    found, each = _peak(flow, c_ratio, side)
    peak = where(found, reached(shells * each), -1.0)
    return Maximum(where(peak > limit, peak, limit), peak, shells * each)


def _peak(flow: Arrangement, c_ratio: Real, side: Real) -> tuple[Real, Real]:
    """Whether one unit's ε has a local maximum, and its N.

    Steps up in x = ln N bracket it. The general `smallest_root` needs ε″, and takes up to 19 times as long.
    """

    def slope_at(x: Real) -> Real:
        return -with_slope(lambda ntu: flow.unit(ntu, c_ratio, side)[1], np.exp(x))[1]

    def climb(state: tuple[Real, ...], _: Real) -> tuple[tuple[Real, ...], Real]:
        x, stride, before, _ = state
        now = slope_at(x)
        # Where dε/dN turns up again, a shallow dip may lie between two samples: look closer.
        turned = now > before
        again = (now > 0) & (x < _LAST_PEAK) & ~(turned & (stride < 1e-4))
        back, on = (x - 2 * stride, stride / 4, inf), (x + stride, stride, now)
        ahead = (where(turned, *pair) for pair in zip(back, on, strict=True))
        return (*(where(again, *pair) for pair in zip(ahead, state, strict=False)), now), again

    x, stride, before, now = iterate(climb, (0.5, 0.25, inf, inf), 1000, live=c_ratio > 0)
    return now < 0, np.exp(bracketed_root(slope_at, x - stride, before, x, now, 1e-11, live=now < 0))


def smallest_ntu(
    flow: Arrangement, effectiveness: Real, shortfall: Real, c_ratio: Real, shells: Real, side: Real
) -> Real:
    """N of `shells` units in series, or the reason why there is none. One in the arguments goes first."""
    solve = _by_inverse if all(each in INVERSES for each in flow.relations) else _by_root
    ntu = solve(flow, effectiveness, shortfall, c_ratio, shells, side)
    given = effectiveness + shortfall + c_ratio
    return tied(
        where((ntu < inf) & (shortfall > 0), ntu, where(np.isnan(given), given, UNREACHABLE)), shells, side
    )


def _by_inverse(
    flow: Arrangement, effectiveness: Real, shortfall: Real, c_ratio: Real, shells: Real, side: Real
) -> Real:
    needed = counterflow_ntu(effectiveness, shortfall, c_ratio)
    if flow.relations == (counterflow,):
        return needed
    # The units' counterflow-equivalent NTUs add.
    unit = *choose(shells == 1, (effectiveness, shortfall), counterflow(needed / shells, c_ratio)), c_ratio
    return shells * where(side == 0, *(INVERSES[flow.relations[place]](*unit) for place in (0, -1)))


def _by_root(
    flow: Arrangement, effectiveness: Real, shortfall: Real, c_ratio: Real, shells: Real, side: Real
) -> Real:
    """Exchangers are compared by the N that counterflow would need. Units in series add theirs, and its
    logarithm is nearly linear in ln N, where ε itself flattens out. The unknown is ln(1/F).
    """
    most, peak, peak_ntu = maximum(flow, c_ratio, shells, side)
    least_ntu = counterflow_ntu(effectiveness, shortfall, c_ratio)
    target = least_ntu / shells

    def residual(log_inverse_f: Real) -> Real:
        unit = flow.unit(target * np.exp(log_inverse_f), c_ratio, side)
        return np.log(np.minimum(counterflow_ntu(*unit, c_ratio) * (1 / target), 1e300))

    # Past a peak ε stays below it until any later rise, so either side holds a single root.
    before_peak = effectiveness <= peak
    high = where(before_peak, np.log(peak_ntu / least_ntu), 80.0)
    possible = before_peak | (effectiveness < most) | (most == 1)
    # The peak itself is a double root, which no search resolves.
    at_peak = (effectiveness >= peak) & (effectiveness <= peak * _ROUNDED_UP)
    live = possible & ~at_peak & (shortfall > 0) & (target > 1e-30)
    excess, slope = _first_guess(target, c_ratio)
    start, unsettled = 1 + excess, live
    if flow.relations == (crossflow,):
        better, exact = refined_ntu(target * start, *counterflow(target, c_ratio), c_ratio)
        start, unsettled = where(exact, better / target, start), live & ~exact
    log_inverse_f = rising_root(residual, np.log(start), slope, -80.0, high, unsettled)
    found = where(live, least_ntu * np.exp(log_inverse_f), where(possible, least_ntu, inf))
    return where(at_peak | (before_peak & (found > peak_ntu)), peak_ntu, found)


def _first_guess(least_ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """1/F − 1, and d(ln N_counterflow)/d(ln N), from the N that counterflow would need.

    For a small exchanger in unmixed crossflow, 1/F − 1 is C·N²/6. The other constants are fitted to that
    arrangement's exact N, which they give within 5 % up to N = 10. They affect only the speed.
    """
    near, far = 1 + 0.2414 * least_ntu, 1 + (0.162 - 0.0126 * c_ratio) * least_ntu
    excess = c_ratio * least_ntu**2 * far / (least_ntu * near * (1.293 + 0.859 * c_ratio) + 6 * far)
    return excess, (1 + 2.07 * excess) / (1 + (3.79 + 0.25 * c_ratio) * excess)
