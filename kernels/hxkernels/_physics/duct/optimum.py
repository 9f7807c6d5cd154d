"""The Reynolds number at which a duct generates the least entropy.

N_s can have several local minima, and kinks. The range is therefore walked downwards in smooth pieces.
In each, dN_s/d ln Re = cost − saving: what faster flow adds in friction and drag, less what it saves by
transferring less heat per unit of flow. Their *imbalance* ln(cost/saving) is nearly convex in ln Re, so a
piece holds at most one minimum, at the imbalance's largest root. It is about 2·NTU plus a straight line.
If it is negative at the piece's bottom, that shape gives a close start. If not, steps from the top reach
the root or show that there is none.

The steps are Muller's, with the first curvature from that shape. The general `rising_root` in their place
takes 1.2 to 1.5 times as long.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from math import inf
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, differentiated_as, iterate, number, reason, where, with_slope, zero_of
from hxkernels._maths.powers import by_roots
from hxkernels._physics.duct.entropy import entropy_heat, friction_integral, outlet_ratio
from hxkernels._physics.duct.tube import Tube

LEAST_AT_MINIMUM = reason("entropy generation is least at reynolds_min, so there is no optimum in the range")
LEAST_AT_MAXIMUM = reason("entropy generation is least at reynolds_max, so there is no optimum in the range")
EMPTY_RANGE = reason("reynolds_min is not below reynolds_max")

_EXTREME_RATIO = 1e200  # cost/saving where one of them vanishes or has the other sign
_LINE_SLOPE, _LINE_BEND = 2.2, 0.025  # typical of the imbalance less 2·NTU; they only affect the speed
_STEEPEST = 2.6  # the first step from the top assumes this slope, so as not to leap over a dip
_SHORT_PIECE = 0.9  # bottom over top
_OVERSHOOT = 0.05  # how far in ln Re a step may outrun the chord's
_CLOSE = 1e-9
_TRUSTED_STEPS = 12  # from here on, every other step bisects
_MOST_STEPS, _MOST_PIECES = 120, 10_000


class _Sample(NamedTuple):
    """NTU varies locally as Re to the power −`ntu_exponent`."""

    imbalance: Real
    entropy: Real
    ntu: Real
    ntu_exponent: Real


def _sample(tube: Tube, regime: Real, reynolds: Real) -> _Sample:
    def with_slopes(reynolds: Real) -> tuple[Real, ...]:
        values, slopes = with_slope(partial(tube.transfer, regime=regime), reynolds)
        return *values, *slopes

    inverse_stanton, _, friction, drag, inverse_slope, _, friction_slope, drag_slope = by_roots(
        with_slopes, reynolds
    )
    length, n_t, stanton = tube.length, tube.temperature_number, 1 / inverse_stanton
    ntu, ntu_exponent = stanton * (4 * length), inverse_slope * stanton
    weighted_length, outlet = friction_integral(ntu, n_t) * (0.25 * inverse_stanton), outlet_ratio(ntu, n_t)
    # The entropies are integrals over the NTU, so their slopes hold the integrands at the outlet: θ²/(1 + θ)
    # and 1/(1 + θ). Cost and saving are both multiplied by 1 + θ.
    cost = (friction_slope * weighted_length + drag_slope * length) * outlet
    cost += ntu_exponent * friction * (weighted_length * outlet - length)
    saving = ntu_exponent * ntu * (n_t * np.exp(-ntu)) ** 2
    ratio = where(saving > 0, cost / saving, where(cost >= saving, _EXTREME_RATIO, 0.0))
    return _Sample(
        np.log(np.clip(ratio, 1 / _EXTREME_RATIO, _EXTREME_RATIO)),
        entropy_heat(ntu, n_t) + friction * weighted_length + drag * length,
        ntu,
        ntu_exponent * reynolds,
    )


class _Search(NamedTuple):
    """The next value of ln Re, its bounds, the two values before it, and N_s once it is the minimum."""

    u: Real
    low: Real
    high: Real
    last: Real
    older: Real
    at_last: _Sample
    chord: Real
    entropy: Real


def _least_above(
    sample: Callable[[Real], _Sample], bottom: Real, at_bottom: _Sample, top: Real
) -> tuple[Real, Real]:
    """Re and N_s of the minimum inside a piece or at its top; N_s is infinite if there is none."""
    floor, ceiling, falls = np.log(bottom), np.log(top), at_bottom.imbalance < 0

    def step(search: _Search, count: Real) -> tuple[_Search, Real]:
        u, low, high, last, older, at_last, last_chord, _ = search
        at_u = sample(np.exp(u))
        imbalance, known = at_u.imbalance, count + falls  # how many points came before this one
        low, high = where(imbalance < 0, u, low), where(imbalance < 0, high, u)
        bracketed = falls | (low > floor)

        # Muller's method: the root of the parabola through three points, or of the chord if it has none.
        per_span = 1 / (u - last)
        chord = where(known > 0, (imbalance - at_last.imbalance) * per_span, _STEEPEST)
        ntu_bend = (-at_u.ntu_exponent * at_u.ntu - (at_u.ntu - at_last.ntu) * per_span) * per_span
        bend = where(known > 1, (chord - last_chord) / (u - older), 2 * ntu_bend + _LINE_BEND)
        slope = chord + bend * (u - last)
        rise = 0.5 * (slope + np.sqrt(slope**2 - 4 * bend * imbalance))
        # A chord cannot leap over a convex dip, so without a bracket the step stays near the chord's.
        cautious = (known > 0) & (imbalance * (chord - rise) < _OVERSHOOT * rise * chord)
        curved = (rise > 0) & (imbalance < rise * (u - low)) & (bracketed | cautious)
        run = 1 / where(curved, rise, chord)
        ahead = u - imbalance * run
        inside = (ahead >= low) & (ahead <= high) & (ahead <= ceiling)

        # The error is the product of the last three, times a factor that the parabola's bend bounds.
        error = abs((u - ahead) * (last - ahead) * (older - ahead)) * (abs(bend * run) + 0.1) ** 2
        close = inside & curved & (known > 1) & (error < _CLOSE) & (abs(u - ahead) < 2e-5)
        found = close | (imbalance == 0) | (low == ceiling) | (bracketed & (high - low < 1e-12))
        trusted = inside & (~bracketed | (count < _TRUSTED_STEPS) | (np.floor(count / 2) == count / 2))
        halfway = where(high < inf, 0.5 * (low + high), ceiling)
        ahead = where(close | trusted, ahead, where(found, u, halfway))
        search = _Search(ahead, low, high, u, last, at_u, chord, where(found, at_u.entropy, inf))
        return search, ~found & (bracketed | inside)

    guess = floor + _distance_to_root(at_bottom)
    first = where(falls & (guess > floor) & (guess < ceiling), guess, ceiling)
    end = iterate(step, _Search(first, floor, inf, floor, floor, at_bottom, 0.0, inf), _MOST_STEPS)
    return where(end.u < ceiling, np.exp(end.u), top), end.entropy


def _distance_to_root(start: _Sample) -> Real:
    """In ln Re, if NTU falls by a share of z/(1 + 0.7·z) over a distance z/ntu_exponent.

    That share is 1 − e^−z to within 0.05 up to z = 2, and makes the imbalance's root that of a quadratic.
    """
    a = 0.7 * start.ntu_exponent * _LINE_SLOPE
    b = _LINE_SLOPE + (0.7 * start.imbalance - 2 * start.ntu) * start.ntu_exponent
    return (np.sqrt(b**2 - 4 * a * start.imbalance) - b) / (2 * a)


def _is_irregular(tube: Tube, top: Real) -> Real:
    """Convexity fails where friction feels the fluid's temperature strongly, and in a transition through
    which a liquid metal's Nu or a short tube's f falls. Short pieces make up for it."""
    hot, prandtl = tube.temperature_number > 4, tube.inside.prandtl
    if not tube.correlation.kinks:
        return hot
    start, end = tube.correlation.kinks
    first, last = (tube.correlation.friction(tube.flow(number(each), prandtl)) for each in (start, end))
    return hot | (top > start) & (top <= end) & ((prandtl < 0.3) | (first > last))


def best_reynolds(tube: Tube, reynolds_min: Real, reynolds_max: Real) -> Real:
    """The global minimum, or a reason if that is an end of the range."""
    kinks = tube.correlation.kinks

    def piece(state: tuple[Real, ...], count: Real) -> tuple[tuple[Real, ...], Real]:
        top, rises_above, best, least = state
        kink = reduce(lambda lower, kink: where(top > kink, kink, lower), kinks, 0.0)
        reach = where(_is_irregular(tube, top), _SHORT_PIECE * top, 0.0)
        bottom = np.maximum(np.maximum(reach, kink), reynolds_min)
        sample = partial(_sample, tube, bottom)
        at_bottom = sample(bottom)
        found, entropy = _least_above(sample, bottom, at_bottom, top)

        # An end competes only if its slopes make it a minimum. Values alone would lose half the digits.
        better = (entropy < least) & (rises_above | (found != top))
        best = where(better, where(found < reynolds_max, found, LEAST_AT_MAXIMUM), best)
        least = where(better, entropy, least)
        rises, more = at_bottom.imbalance >= 0, (bottom > reynolds_min) & (bottom < top)
        best = where(~more & rises & (at_bottom.entropy <= least), LEAST_AT_MINIMUM, best)
        return (bottom, rises, best, least), more

    live = reynolds_min < reynolds_max
    start = (reynolds_max, True, where(live, LEAST_AT_MINIMUM, EMPTY_RANGE), inf)
    best = iterate(piece, start, _MOST_PIECES, live)[2]
    at_kink = reduce(np.logical_or, [best == kink for kink in kinks], False)
    smooth = zero_of(lambda reynolds: tube.ratio(_sample(tube, reynolds, reynolds).imbalance), best)
    return differentiated_as(best, where(at_kink, 0.0, smooth))
