"""The Reynolds number at which a duct generates the least entropy.

N_s can have several local minima, and kinks. The range is therefore walked downwards in smooth pieces.
In each, dN_s/d ln Re = cost − saving: what faster flow adds in friction and drag, less what it saves by
transferring less heat per unit of flow. Their *imbalance* ln(cost/saving) is nearly convex in ln Re, so a
piece holds at most one minimum, at the imbalance's largest root, and steps from the right reach that
root or show that there is none.
"""

from __future__ import annotations

from functools import cache
from math import inf
from typing import Any

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.primitives import Mask, at_least, at_most, fma, some, sqrt, where
from hxkernels._graph.reasons import reason
from hxkernels._old_maths.elementary import decay, exp, log_positive
from hxkernels._old_maths.inverse_roots import fifth_power, inverse_24th_root, twenty_fourth_power
from hxkernels._old_physics.duct_correlations import LAMINAR_END, TURBULENT_START, Correlation
from hxkernels._old_physics.duct_entropy import SHORTEST, inlet_inverse, integrals, outside_with_slopes

LEAST_AT_MINIMUM = reason("entropy generation is least at reynolds_min, so there is no optimum in the range")
LEAST_AT_MAXIMUM = reason("entropy generation is least at reynolds_max, so there is no optimum in the range")
EMPTY_RANGE = reason("reynolds_min is not below reynolds_max")

_LOPSIDED = 1e200  # cost/saving where one of them vanishes or has the other sign
_STEEPEST = 2.6  # the first step assumes this slope of the imbalance, so as not to leap over its dip
_SHORT_PIECE = 0.9  # bottom over top
_STRETCH = 0.05  # how far in ln Re a step may outrun the chord's
_CLOSE = 1e-9
_TRUSTED_STEPS = 12  # from here on, every other step bisects
_MOST_STEPS = 120


def _sampler(correlation: Correlation) -> Formula[..., Any]:
    film = correlation.film

    @formula
    def sample(u: float, regime: float, duct: tuple[float, ...]) -> tuple[float, float, float]:
        """At u = ln Re: the imbalance, whose sign is that of dN_s/du; N_s/N_L; and the imbalance's bend.

        The bend is a rough value of half the second derivative.
        """
        ratio, length, per_length, number, inverse, prandtl, prandtl_23, weight = duct[:8]
        factor, outside_scale, friction_scale, drag_scale, ratio_root = duct[8:]
        seed = decay(u * (1.0 / 120.0))[0]  # one exponential gives Re and both of its roots
        root = twenty_fourth_power(seed)
        reynolds = 1.0 / fifth_power(root)
        inner, inner_slope, friction, friction_slope = film(reynolds, root, prandtl, prandtl_23, regime)
        outer, outer_slope, drag, drag_slope = outside_with_slopes(
            reynolds, ratio, ratio_root * fifth_power(seed), factor, outside_scale, drag_scale
        )
        lag = fma(inner, weight, outer)
        stanton = 1.0 / lag
        fading = fma(inner_slope, weight, outer_slope) * stanton  # −d ln x/d ln Re
        x = 4.0 * stanton * length
        heat, coldness, theta, outlet = integrals(x, number, inverse)
        mean_coldness = 0.25 * coldness * lag * per_length
        scale = friction_scale * reynolds * reynolds

        # Cost and saving are both multiplied by T_out/T_∞, which spares a division.
        direct = fma(scale * mean_coldness, fma(2.0, friction, friction_slope), drag_slope)
        cost = fma(direct, outlet, fading * scale * friction * fma(mean_coldness, outlet, -1.0))
        saving = 4.0 * fading * stanton * theta * theta
        odds = where(saving > 0.0, cost / saving, where(cost >= saving, _LOPSIDED, 0.0))
        imbalance = log_positive(at_most(at_least(odds, 1.0 / _LOPSIDED), _LOPSIDED))
        return (
            imbalance,
            fma(heat, per_length, fma(scale * friction, mean_coldness, drag)),
            fading * fading * x,
        )

    return sample


def _piece_search(sample: Formula[..., Any]) -> Formula[..., Any]:
    @formula
    def search(
        low: float,
        at_low: float,
        high: float,
        at_high: float,
        regime: float,
        live: Mask,
        duct: tuple[float, ...],
    ) -> tuple[float, float]:
        """Re and N_s/N_L of the minimum between two values of ln Re; the second is infinite if none."""
        bracketed = at_low < 0.0
        u = high - at_high * (1.0 / _STEEPEST)
        live = live & (at_high > 0.0) & (bracketed | (u > low))
        u = where(u > low, u, 0.5 * (low + high))
        last, at_last, older, at_older, last_chord = high, at_high, high, at_high, at_high
        root, least = u, where(live, inf, inf)
        for count in range(_MOST_STEPS):
            if not some(live):
                break
            at_u, entropy, bend = sample(u, regime, duct)
            below = at_u < 0.0
            bracketed = bracketed | below
            low, high = where(below, u, low), where(below, high, u)

            # Muller's method: the root of the parabola through three points, or of the chord if it has none.
            chord = (at_u - at_last) / (u - last)
            if count > 0:
                bend = (chord - last_chord) / (u - older)
            slope = fma(bend, u - last, chord)
            discriminant = fma(slope, slope, -4.0 * bend * at_u)
            rise = 0.5 * (slope + sqrt(discriminant))
            # A chord cannot leap over a convex dip, so without a bracket the step stays near the chord's.
            cautious = at_u * (chord - rise) < _STRETCH * rise * chord
            curved = (rise > 0.0) & (at_u < rise * (u - low)) & (bracketed | cautious)
            ahead = u - at_u / where(curved, rise, chord)
            inside = (ahead >= low) & (ahead <= high)

            # The error is about the product of the last three, and is judged both in ln Re and in imbalance.
            error = abs((u - ahead) * (last - ahead) * (older - ahead)) + 0.1 * abs(at_u * at_last * at_older)
            close = inside & curved & (error < _CLOSE) & (abs(u - ahead) < 1e-5)
            found = live & (close | (at_u == 0.0) | (bracketed & (high - low < 1e-12)))
            root, least = where(found, where(close, ahead, u), root), where(found, entropy, least)
            live = live & ~found & (bracketed | inside)
            trusted = inside & (~bracketed | (count < _TRUSTED_STEPS or count % 2 == 0))
            older, at_older, last, at_last, last_chord = last, at_last, u, at_u, chord
            u = where(trusted, ahead, 0.5 * (low + high))
        return exp(root), least

    return search


@cache
def optimum(correlation: Correlation) -> Formula[..., Any]:
    """The formula for the global minimum with this correlation."""
    sample, kink_below = _sampler(correlation), correlation.kink_below
    search = _piece_search(sample)

    @formula
    def reynolds_opt(
        reynolds_min: float,
        reynolds_max: float,
        reynolds_ratio: float,
        length_ratio: float,
        temperature_number: float,
        prandtl_in: float,
        prandtl_23: float,
        inside_weight: float,
        crossflow_factor: float,
        outside_scale: float,
        friction_scale: float,
        drag_scale: float,
    ) -> float:
        length = at_least(length_ratio, SHORTEST)
        duct = (
            reynolds_ratio,
            length,
            1.0 / length,
            temperature_number,
            inlet_inverse(temperature_number),
            prandtl_in,
            prandtl_23,
            inside_weight,
            crossflow_factor,
            outside_scale,
            friction_scale,
            drag_scale,
            inverse_24th_root(reynolds_ratio),
        )
        top, live = reynolds_max, reynolds_min < reynolds_max
        best, least = where(live, LEAST_AT_MINIMUM, EMPTY_RANGE), where(live, inf, inf)
        rises_above = live
        while some(live):
            kink = kink_below(top)
            # Convexity fails where friction feels the fluid's temperature strongly, and where a liquid
            # metal's Nu falls through the transition. Short pieces make up for it.
            transition = (kink == LAMINAR_END) & (top <= TURBULENT_START)
            irregular = (temperature_number > 4.0) | (transition & (prandtl_in < 0.3))
            bottom = at_least(at_least(where(irregular, _SHORT_PIECE * top, 0.0), kink), reynolds_min)
            low, high = log_positive(bottom), log_positive(top)
            at_top, entropy_top, _ = sample(high, bottom, duct)
            at_bottom, entropy_bottom, _ = sample(low, bottom, duct)

            # An end competes only if its slopes make it a minimum. Values alone would lose half the digits.
            better = live & rises_above & (at_top <= 0.0) & (entropy_top < least)
            best = where(better, where(top < reynolds_max, top, LEAST_AT_MAXIMUM), best)
            least = where(better, entropy_top, least)

            root, entropy = search(low, at_bottom, high, at_top, bottom, live, duct)
            best, least = where(entropy < least, root, best), at_most(least, entropy)

            rises_above, more = at_bottom >= 0.0, (bottom > reynolds_min) & (bottom < top)
            best = where(live & ~more & rises_above & (entropy_bottom <= least), LEAST_AT_MINIMUM, best)
            top, live = bottom, live & more
        return best

    return reynolds_opt
