"""The smallest N that reaches an effectiveness, and the most that an arrangement can reach."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, iterate, reason, tied, where, with_slope
from hxkernels._physics.criteria.entransy import one_where_known
from hxkernels._physics.effectiveness import Arrangement
from hxkernels._physics.effectiveness.counterflow import counterflow, counterflow_ntu
from hxkernels._physics.effectiveness.crossflow import crossflow
from hxkernels._physics.ntu.crossflow import refined_ntu
from hxkernels._physics.ntu.inverses import INVERSES
from hxkernels._solvers.roots import bracketed_root, rising_root

UNREACHABLE = reason("no finite exchanger of this arrangement reaches the effectiveness")

ENDLESS = 1e40
"""An N at which every relation has reached its limit in every digit."""

_ROUNDED_UP = 1 + 5e-16  # how far a computed ε may lie above the computed maximum
_LAST_CREST = 6.0  # ln N. A crest moves out like ln(1/C), and is lost in rounding long before this


class Ceiling(NamedTuple):
    """The greatest ε at any N, and the local maximum. Where there is none, `crest` is negative."""

    effectiveness: Real
    crest: Real = -1.0
    crest_ntu: Real = inf

    def attained(self, effectiveness: Real) -> Real:
        """ε where the arrangement reaches it, if only in the limit."""
        return where(effectiveness > self.effectiveness * _ROUNDED_UP, UNREACHABLE, effectiveness)


def ceiling(flow: Arrangement, c_ratio: Real, shells: Real, side: Real) -> Ceiling:
    def reached(ntu: Real) -> Real:
        effectiveness, shortfall = flow.whole(ntu, c_ratio, shells, side)
        return where(shortfall < 0.25, 1 - shortfall, effectiveness)

    limit = tied(one_where_known(c_ratio), shells, side) if flow.tends_to_one else reached(ENDLESS * shells)
    if flow.rising:
        return Ceiling(limit)
    found, each = _crest(flow, c_ratio, side)
    crest = where(found, reached(shells * each), -1.0)
    return Ceiling(where(crest > limit, crest, limit), crest, shells * each)


def _crest(flow: Arrangement, c_ratio: Real, side: Real) -> tuple[Real, Real]:
    """Whether one unit's ε has a local maximum, and its N. The search steps up in x = ln N."""

    def gain(x: Real) -> Real:
        return -with_slope(lambda ntu: flow.unit(ntu, c_ratio, side)[1], np.exp(x))[1]

    def climb(state: tuple[Real, ...], _: Real) -> tuple[tuple[Real, ...], Real]:
        x, stride, before, _ = state
        now = gain(x)
        # Where dε/dN turns up again, a shallow dip may lie between two samples: look closer.
        turned = now > before
        again = (now > 0) & (x < _LAST_CREST) & ~(turned & (stride < 1e-4))
        back, on = (x - 2 * stride, stride / 4, inf), (x + stride, stride, now)
        ahead = (where(turned, *pair) for pair in zip(back, on, strict=True))
        return (*(where(again, *pair) for pair in zip(ahead, state, strict=False)), now), again

    x, stride, before, now = iterate(climb, (0.5, 0.25, inf, inf), 1000, live=c_ratio > 0)
    return now < 0, np.exp(bracketed_root(gain, x - stride, before, x, now, 1e-11, live=now < 0))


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
    heat, left = counterflow(needed / shells, c_ratio)  # the units' counterflow-equivalent NTUs add
    unit = where(shells == 1, effectiveness, heat), where(shells == 1, shortfall, left), c_ratio
    return shells * where(side == 0, *(INVERSES[flow.relations[place]](*unit) for place in (0, -1)))


def _by_root(
    flow: Arrangement, effectiveness: Real, shortfall: Real, c_ratio: Real, shells: Real, side: Real
) -> Real:
    """Exchangers are compared by the N that counterflow would need. Units in series add theirs, and its
    logarithm is nearly linear in ln N, where ε itself flattens out. The unknown is ln(1/F).
    """
    most, crest, crest_ntu = ceiling(flow, c_ratio, shells, side)
    least = counterflow_ntu(effectiveness, shortfall, c_ratio)
    target = least / shells

    def surplus(stretch: Real) -> Real:
        unit = flow.unit(target * np.exp(stretch), c_ratio, side)
        return np.log(np.minimum(counterflow_ntu(*unit, c_ratio) * (1 / target), 1e300))

    # Past a crest ε stays below it until any later rise, so either side holds a single root.
    before_crest = effectiveness <= crest
    high = where(before_crest, np.log(crest_ntu / least), 80.0)
    possible = before_crest | (effectiveness < most) | (most == 1)
    # The crest itself is a double root, which no search resolves.
    at_crest = (effectiveness >= crest) & (effectiveness <= crest * _ROUNDED_UP)
    live = possible & ~at_crest & (shortfall > 0) & (target > 1e-30)
    excess, slope = _first_guess(target, c_ratio)
    start, unsettled = 1 + excess, live
    if flow.relations == (crossflow,):
        better, exact = refined_ntu(target * start, *counterflow(target, c_ratio), c_ratio)
        start, unsettled = where(exact, better / target, start), live & ~exact
    stretch = rising_root(surplus, np.log(start), slope, -80.0, high, unsettled)
    found = where(live, least * np.exp(stretch), where(possible, least, inf))
    return where(at_crest | (before_crest & (found > crest_ntu)), crest_ntu, found)


def _first_guess(least: Real, c_ratio: Real) -> tuple[Real, Real]:
    """1/F − 1, and d(ln least)/d(ln N), from counterflow's N. A fit to crossflow, rough for the others."""
    near, far = 1 + 0.2414 * least, 1 + (0.162 - 0.0126 * c_ratio) * least
    excess = c_ratio * least**2 * far / (least * near * (1.293 + 0.859 * c_ratio) + 6 * far)
    return excess, (1 + 2.07 * excess) / (1 + (3.79 + 0.25 * c_ratio) * excess)
