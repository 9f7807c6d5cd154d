"""The Reynolds number at which a duct generates the least entropy.

N_s can have several local minima, and kinks. The range is therefore walked downwards in smooth pieces.
In each, dN_s/d ln Re = cost − saving: what faster flow adds in friction and drag, less what it saves by
transferring less heat per unit of flow. Their *imbalance* ln(cost/saving) is nearly convex in ln Re, so a
piece holds at most one minimum, at the imbalance's largest root, and steps from the right reach that
root or show that there is none.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from math import inf
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, iterate, reason, twin, where, with_slope, zero_of
from hxkernels._maths.powers import by_roots
from hxkernels._physics.duct.correlations import LAMINAR_END, TURBULENT_START
from hxkernels._physics.duct.entropy import coldness, entropy_heat, outlet_ratio
from hxkernels._physics.duct.tube import Tube

LEAST_AT_MINIMUM = reason("entropy generation is least at reynolds_min, so there is no optimum in the range")
LEAST_AT_MAXIMUM = reason("entropy generation is least at reynolds_max, so there is no optimum in the range")
EMPTY_RANGE = reason("reynolds_min is not below reynolds_max")

_LOPSIDED = 1e200  # cost/saving where one of them vanishes or has the other sign
_STEEPEST = 2.6  # the first step assumes this slope of the imbalance, so as not to leap over its dip
_SHORT_PIECE = 0.9  # bottom over top
_STRETCH = 0.05  # how far in ln Re a step may outrun the chord's
_CLOSE = 1e-9
_TRUSTED_STEPS = 12  # from here on, every other step bisects
_MOST_STEPS, _MOST_PIECES = 120, 10_000


class _Sample(NamedTuple):
    """`bend` is a rough value of half the imbalance's second derivative in ln Re."""

    imbalance: Real
    entropy: Real
    bend: Real


def _sample(tube: Tube, regime: Real, reynolds: Real) -> _Sample:
    def with_slopes(reynolds: Real) -> tuple[Real, ...]:
        values, slopes = with_slope(partial(tube.transfer, regime=regime), reynolds)
        return *values, *slopes

    stanton, _, friction, drag, stanton_slope, _, friction_slope, drag_slope = by_roots(with_slopes, reynolds)
    length, number, per_stanton = tube.length, tube.temperature_number, 1 / stanton
    ntu, fading = 4 * stanton * length, -stanton_slope * per_stanton
    cold_length, outlet = coldness(ntu, number) * (0.25 * per_stanton), outlet_ratio(ntu, number)
    # The entropies are integrals over the NTU, so their slopes hold the integrands at the outlet: θ²/(1 + θ)
    # and 1/(1 + θ). Cost and saving are both multiplied by 1 + θ.
    cost = (friction_slope * cold_length + drag_slope * length) * outlet
    cost += fading * friction * (cold_length * outlet - length)
    saving = fading * ntu * (number * np.exp(-ntu)) ** 2
    odds = where(saving > 0, cost / saving, where(cost >= saving, _LOPSIDED, 0.0))
    return _Sample(
        np.log(np.clip(odds, 1 / _LOPSIDED, _LOPSIDED)),
        entropy_heat(ntu, number) + friction * cold_length + drag * length,
        (fading * reynolds) ** 2 * ntu,
    )


class _Search(NamedTuple):
    """The next value of ln Re, its bounds, the two before it with their imbalances, and the answer."""

    u: Real
    low: Real
    high: Real
    bracketed: Real
    last: tuple[Real, Real]
    older: tuple[Real, Real]
    chord: Real
    entropy: Real


def _minimum_between(
    sample: Callable[[Real], _Sample], bottom: Real, at_bottom: Real, top: Real, at_top: Real
) -> tuple[Real, Real]:
    """Re and N_s of the minimum inside a piece; N_s is infinite if there is none."""

    def step(search: _Search, count: Real) -> tuple[_Search, Real]:
        u, low, high, bracketed, (last, at_last), (older, at_older), last_chord, _ = search
        at_u, entropy, bend = sample(np.exp(u))
        below = at_u < 0
        bracketed, low, high = bracketed | below, where(below, u, low), where(below, high, u)

        # Muller's method: the root of the parabola through three points, or of the chord if it has none.
        chord = (at_u - at_last) / (u - last)
        bend = where(count > 0, (chord - last_chord) / (u - older), bend)
        slope = chord + bend * (u - last)
        rise = 0.5 * (slope + np.sqrt(slope**2 - 4 * bend * at_u))
        # A chord cannot leap over a convex dip, so without a bracket the step stays near the chord's.
        cautious = at_u * (chord - rise) < _STRETCH * rise * chord
        curved = (rise > 0) & (at_u < rise * (u - low)) & (bracketed | cautious)
        ahead = u - at_u / where(curved, rise, chord)
        inside = (ahead >= low) & (ahead <= high)

        # The error is about the product of the last three, and is judged both in ln Re and in imbalance.
        error = abs((u - ahead) * (last - ahead) * (older - ahead)) + 0.1 * abs(at_u * at_last * at_older)
        close = inside & curved & (error < _CLOSE) & (abs(u - ahead) < 1e-5)
        found = close | (at_u == 0) | (bracketed & (high - low < 1e-12))
        trusted = inside & (~bracketed | (count < _TRUSTED_STEPS) | (np.floor(count / 2) == count / 2))
        ahead = where(close | trusted, ahead, where(found, u, 0.5 * (low + high)))
        search = _Search(
            ahead, low, high, bracketed, (u, at_u), (last, at_last), chord, where(found, entropy, inf)
        )
        return search, ~found & (bracketed | inside)

    low, high, bracketed = np.log(bottom), np.log(top), at_bottom < 0
    u = high - at_top * (1 / _STEEPEST)
    first = where(u > low, u, 0.5 * (low + high))
    start = _Search(first, low, high, bracketed, (high, at_top), (high, at_top), at_top, inf)
    end = iterate(step, start, _MOST_STEPS, (at_top > 0) & (bracketed | (u > low)))
    return np.exp(end.u), end.entropy


def best_reynolds(tube: Tube, reynolds_min: Real, reynolds_max: Real) -> Real:
    """The global minimum, or a reason if that is an end of the range."""
    kinks = tube.correlation.kinks

    def piece(state: tuple[Real, ...], count: Real) -> tuple[tuple[Real, ...], Real]:
        top, rises_above, best, least = state
        kink = reduce(lambda lower, kink: where(top > kink, kink, lower), kinks, 0.0)
        # Convexity fails where friction feels the fluid's temperature strongly, and where a liquid
        # metal's Nu falls through the transition. Short pieces make up for it.
        irregular = tube.temperature_number > 4
        if kinks:
            irregular |= (top > LAMINAR_END) & (top <= TURBULENT_START) & (tube.inside.prandtl < 0.3)
        bottom = np.maximum(np.maximum(where(irregular, _SHORT_PIECE * top, 0.0), kink), reynolds_min)
        sample = partial(_sample, tube, bottom)
        at_top, at_bottom = sample(top), sample(bottom)

        # An end competes only if its slopes make it a minimum. Values alone would lose half the digits.
        better = rises_above & (at_top.imbalance <= 0) & (at_top.entropy < least)
        best = where(better, where(top < reynolds_max, top, LEAST_AT_MAXIMUM), best)
        least = where(better, at_top.entropy, least)

        root, entropy = _minimum_between(sample, bottom, at_bottom.imbalance, top, at_top.imbalance)
        best, least = where(entropy < least, root, best), np.minimum(least, entropy)

        rises, more = at_bottom.imbalance >= 0, (bottom > reynolds_min) & (bottom < top)
        best = where(~more & rises & (at_bottom.entropy <= least), LEAST_AT_MINIMUM, best)
        return (bottom, rises, best, least), more

    live = reynolds_min < reynolds_max
    start = (reynolds_max, True, where(live, LEAST_AT_MINIMUM, EMPTY_RANGE), inf)
    best = iterate(piece, start, _MOST_PIECES, live)[2]
    at_kink = reduce(np.logical_or, [best == kink for kink in kinks], False)
    smooth = zero_of(lambda reynolds: _sample(tube, reynolds, reynolds).imbalance, best)
    return twin(best, where(at_kink, 0.0, smooth))
