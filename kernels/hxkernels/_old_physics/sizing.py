"""The smallest N that reaches an effectiveness, and the most that an arrangement can reach."""

from __future__ import annotations

from functools import cache
from math import inf
from typing import Any

from hxkernels._dialect.formula import Formula, formula, subroutine
from hxkernels._dialect.primitives import Mask, at_least, at_most, dual, fma, slope_of, some, where
from hxkernels._graph.reasons import reason
from hxkernels._old_maths.elementary import TINY, exp, log, log_positive
from hxkernels._old_maths.roots import rising_root, root_finder
from hxkernels._old_physics.arrangements import Arrangement, exchanger, one_unit
from hxkernels._old_physics.counterflow import counterflow, counterflow_ntu

UNREACHABLE = reason("no finite exchanger of this arrangement reaches the effectiveness")

_ENDLESS = 1e40  # an N at which every relation has reached its limit in every digit
_ROUNDED_UP = 1.0 + 5e-16  # how far a computed ε may lie above the computed maximum
_LAST_CREST = 6.0  # ln N. A crest moves out like ln(1/C), and is lost in rounding long before this


@formula
def shortfall(effectiveness: float) -> float:
    return 1.0 - effectiveness


@formula
def attained(effectiveness: float, effectiveness_max: float) -> float:
    """ε where the arrangement reaches it, if only in the limit."""
    return where(effectiveness > effectiveness_max * _ROUNDED_UP, UNREACHABLE, effectiveness)


@cache
def _crest(arrangement: Arrangement) -> Formula[..., float]:
    """The formula (c_ratio, side) → the N of one unit's local maximum of ε, or 0 if it has none."""
    unit = one_unit(arrangement.relations)

    @subroutine
    def gain(log_ntu: float, args: tuple[float, float]) -> float:
        return -slope_of(unit(dual(exp(log_ntu), 1.0), args[0], args[1])[1])

    root = root_finder(gain, 1e-11)

    @formula
    def crest(c_ratio: float, side: float) -> float:
        args = (c_ratio, side)
        x, stride, before, now = 0.5, 0.25, inf, inf
        live: Mask = c_ratio > 0.0
        while some(live):
            now = where(live, gain(x, args), now)
            # Where dε/dN turns up again, a shallow dip may lie between two samples: look closer.
            turned = now > before
            live = live & (now > 0.0) & (x < _LAST_CREST) & ~(turned & (stride < 1e-4))
            x = where(live, where(turned, x - 2.0 * stride, x + stride), x)
            stride = where(live & turned, 0.25 * stride, stride)
            before = where(live, where(turned, inf, now), before)
        found = now < 0.0
        return where(found, exp(root(x - stride, before, x, now, found, args)), 0.0)

    return crest


@cache
def ceiling(arrangement: Arrangement) -> Formula[..., Any]:
    """The formula (c_ratio, shells, side) → the greatest ε, then N and ε at the local maximum (or zeros)."""
    whole, crest = exchanger(arrangement.relations), _crest(arrangement)

    @subroutine
    def reached(ntu: float, c_ratio: float, shells: float, side: float) -> float:
        effectiveness, left = whole(ntu, c_ratio, shells, side)
        return where(left < 0.25, 1.0 - left, effectiveness)

    @formula
    def complete(c_ratio: float, shells: float, side: float) -> tuple[float, float, float]:
        return fma(c_ratio, 0.0, 1.0), 0.0, 0.0

    @formula
    def rising(c_ratio: float, shells: float, side: float) -> tuple[float, float, float]:
        return reached(_ENDLESS * shells, c_ratio, shells, side), 0.0, 0.0

    @formula
    def humped(c_ratio: float, shells: float, side: float) -> tuple[float, float, float]:
        ntu = shells * crest(c_ratio, side)
        top = reached(ntu, c_ratio, shells, side)
        return at_least(reached(_ENDLESS * shells, c_ratio, shells, side), top), ntu, top

    if not arrangement.rising:
        return humped
    return complete if arrangement.tends_to_one else rising


@formula
def _finite(ntu: float, effectiveness: float, shortfall: float, c_ratio: float) -> float:
    """N, or the reason why there is none. A reason that came in with the arguments goes first."""
    given = effectiveness + shortfall + c_ratio
    return where(given != given, given, where((ntu < inf) & (shortfall > 0.0), ntu, UNREACHABLE))


@cache
def ntu_by_inverse(arrangement: Arrangement) -> Formula[..., float]:
    """The formula (effectiveness, shortfall, c_ratio, shells, side) → N, by the arrangement's inverses."""
    first, second = arrangement.inverses[0], arrangement.inverses[-1]
    sided, divisible = first is not second, arrangement.relations != (counterflow,)

    @formula
    def ntu(effectiveness: float, shortfall: float, c_ratio: float, shells: float, side: float) -> float:
        heat, left, units = effectiveness, shortfall, shells if divisible else 1.0
        several = units != 1.0
        if some(several):  # the units' counterflow-equivalent NTUs add
            unit_heat, unit_left = counterflow(counterflow_ntu(heat, left, c_ratio) / units, c_ratio)
            heat, left = where(several, unit_heat, heat), where(several, unit_left, left)
        each = first(heat, left, c_ratio)
        if sided and some(side != 0.0):
            each = where(side != 0.0, second(heat, left, c_ratio), each)
        return _finite(units * each, effectiveness, shortfall, c_ratio)

    return ntu


@formula
def _first_guess(least: float, c_ratio: float) -> tuple[float, float]:
    """ln(1/F), and d(ln least)/d(ln N), from counterflow's N. A fit to crossflow, rough for the others."""
    near, far = fma(least, 0.2414, 1.0), fma(least, fma(c_ratio, -0.0126, 0.162), 1.0)
    excess = c_ratio * least * least * far / fma(least * near, fma(c_ratio, 0.859, 1.293), 6.0 * far)
    return log_positive(1.0 + excess), fma(excess, 2.07, 1.0) / fma(excess, fma(c_ratio, 0.25, 3.79), 1.0)


@cache
def ntu_by_root(arrangement: Arrangement) -> Formula[..., float]:
    """The formula for N from the arguments of `ntu_by_inverse` and the results of `ceiling`.

    Exchangers are compared by the N that counterflow would need. Units in series add theirs, and its
    logarithm is nearly linear in ln N, where ε itself flattens out.
    """
    unit = one_unit(arrangement.relations)

    @formula
    def surplus(stretch: float, args: tuple[float, float, float]) -> float:
        target, c_ratio, side = args
        heat, left = unit(target * exp(stretch), c_ratio, side)
        return log_positive(at_most(counterflow_ntu(heat, left, c_ratio) / target, 1e300))

    root = rising_root(surplus)

    @formula
    def ntu(
        effectiveness: float,
        shortfall: float,
        c_ratio: float,
        shells: float,
        side: float,
        effectiveness_max: float,
        crest_ntu: float,
        crest_effectiveness: float,
    ) -> float:
        least = counterflow_ntu(effectiveness, shortfall, c_ratio)
        target = least / shells
        # Past a crest ε stays below it until any later rise, so either side holds a single root.
        before_crest = effectiveness <= crest_effectiveness
        high = 80.0
        if some(before_crest):
            high = where(before_crest, log(crest_ntu / at_least(least, TINY)), high)
        possible = before_crest | (effectiveness < effectiveness_max) | (effectiveness_max == 1.0)
        # The crest itself is a double root, which no search resolves.
        at_crest = (effectiveness >= crest_effectiveness) & (
            effectiveness <= crest_effectiveness * _ROUNDED_UP
        )
        live = possible & ~at_crest & (shortfall > 0.0) & (target > 1e-30)
        start, slope = _first_guess(target, c_ratio)
        stretch = root(start, slope, -80.0, high, live, (target, c_ratio, side))
        found = where(live, least * exp(stretch), where(possible, least, inf))
        found = where(at_crest, crest_ntu, where(before_crest, at_most(found, crest_ntu), found))
        return _finite(found, effectiveness, shortfall, c_ratio)

    return ntu


def ntu_of_one_unit(arrangement: Arrangement) -> Formula[..., float]:
    """The formula (effectiveness, c_ratio, side) → N, for callers with nothing to hoist."""
    limits = ceiling(arrangement)
    solve = ntu_by_inverse(arrangement) if arrangement.inverses else ntu_by_root(arrangement)

    @formula
    def closed(effectiveness: float, c_ratio: float, side: float) -> float:
        return solve(effectiveness, 1.0 - effectiveness, c_ratio, 1.0, side)

    @formula
    def searched(effectiveness: float, c_ratio: float, side: float) -> float:
        most, crest_ntu, top = limits(c_ratio, 1.0, side)
        return solve(effectiveness, 1.0 - effectiveness, c_ratio, 1.0, side, most, crest_ntu, top)

    return closed if arrangement.inverses else searched
