"""A stream's temperature along the exchanger, where its enthalpy and its pressure both change evenly.

Beyond the fluid's range the temperature goes on in a straight line, and so it does across any states that
CoolProp cannot give. So a search may stray there, though no answer rests on it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from hxkernels._graph import (
    Real,
    choose,
    differentiated_as,
    fma,
    polynomial,
    rarely,
    subroutine,
    where,
    with_slope,
)
from hxkernels._graph.tables import TERMS
from hxkernels._maths.patches import slope_of
from hxkernels._maths.piecewise import Path, Piece, least_difference
from hxkernels._physics.real_fluids.isobar import (
    GAS,
    INCOMPRESSIBLE,
    LIQUID,
    MIDDLE,
    PURE,
    TEMPERATURE,
    Isobar,
)
from hxkernels._physics.real_fluids.states import fluid_state
from hxkernels._solvers.roots import bracketed_root

_BEYOND = 2000.0  # J/(kg·K) outside the fluid's range
_NUDGE = 1e-11  # of R·T_c in h, and of the way along the exchanger: to get past the end of a piece
_SAME = 1e-9  # kelvin
_NODES = -np.cos(np.linspace(0, np.pi, TERMS))
_THROUGH_NODES = np.linalg.inv(np.vander(_NODES, increasing=True))


class Stretch(NamedTuple):
    """On an isobar, T is a polynomial in (h − middle)·scale from `low` to `high`.

    Its `zone` counts from 0: too cold, the liquid, unknown states, the dome, the gas, too hot.
    """

    terms: tuple[Real, ...]
    middle: Real
    scale: Real
    low: Real
    high: Real
    zone: Real


def _ends_of_zone(line: Isobar, zone: Real) -> tuple[Real, Real]:
    knots = [-inf, *_knots(line), inf]
    low, high = knots[-2:]
    for k in reversed(range(5)):
        low, high = where(zone == k, knots[k], low), where(zone == k, knots[k + 1], high)
    return low, high


def _knots(line: Isobar) -> list[Real]:
    first, *inner, last = (edge.h for edge in line.edges[:5])
    return [first, *(np.minimum(np.maximum(each, first), last) for each in inner), last]


def _stretch(line: Isobar, h: Real) -> Stretch:
    coldest, bubble, wet, dew, hottest = line.edges[:5]
    zone = sum(where(h >= knot, 1.0, 0.0) for knot in _knots(line))
    low, high = _ends_of_zone(line, zone)
    in_dome, width = zone == 3, dew.h - wet.h
    is_curved = (zone == 1) | (zone == 4) | in_dome & (line.constants.kind != PURE)
    phase = where(in_dome, MIDDLE, where(zone == 1, LIQUID, GAS))
    patch = line.patch("state", phase, where(in_dome, (h - wet.h) / width, h), is_curved)
    _, middle, scale = patch.last
    middle, scale = where(in_dome, fma(middle, width, wet.h), middle), where(in_dome, scale / width, scale)
    ends = np.maximum(low, middle - 1 / scale), np.minimum(high, middle + 1 / scale)
    curved = Stretch(tuple(patch.terms(TEMPERATURE)), middle, scale, *ends, zone)

    start = choose(zone == 0, coldest, choose(zone == 2, bubble, choose(in_dome, wet, hottest)))
    end = choose(in_dome, dew, wet)
    slope = where((zone == 2) | in_dome, (end.t - start.t) / (end.h - start.h), 1 / _BEYOND)
    return choose(
        is_curved, curved, Stretch((start.t, slope, *[0.0] * (TERMS - 2)), start.h, 1.0, low, high, zone)
    )


@subroutine(arguments=3, results=5)
def stream_temperature(_: str, fluid: Real, pressure: Real, h: Real) -> tuple[Real, ...]:
    """T; the zone, and the enthalpies at its ends; and the range of h over which T is one polynomial."""
    line = Isobar(fluid, pressure)
    here = _stretch(line, h)
    t = where(line.is_known, polynomial((h - here.middle) * here.scale, here.terms), np.nan)
    return t, here.zone, *_ends_of_zone(line, here.zone), here.high - here.low


@subroutine(arguments=4, results=1)
def stream_enthalpy(_: str, fluid: Real, pressure: Real, t: Real, side: Real) -> tuple[Real, ...]:
    """A pure fluid at its boiling point is a vapour if `side` is positive, and otherwise a liquid."""
    line = Isobar(fluid, pressure)
    coldest, bubble, wet, dew, hottest = line.edges[:5]
    inside = np.maximum(np.minimum(t, hottest.t), coldest.t)
    is_unknown = (inside > bubble.t) & (inside < wet.t)
    bridged = bubble.h + (wet.h - bubble.h) * (inside - bubble.t) / (wet.t - bubble.t)
    h = where(is_unknown, bridged, fluid_state("T", fluid, pressure, inside)[0])
    h = where(t < coldest.t, coldest.h, where(t > hottest.t, hottest.h, h)) + _BEYOND * (t - inside)
    boils = (line.constants.kind != INCOMPRESSIBLE) & (t > dew.t - _SAME) & (t < wet.t + _SAME)
    return (where(boils & line.has_dome, where(side > 0, dew.h, wet.h), h),)


class Profile(NamedTuple):
    """From s = 0 to 1. The `offset` is added to every temperature."""

    fluid: Real
    pressure: Real
    pressure_change: Real
    h: Real
    h_change: Real
    offset: Real

    def state(self, s: Real) -> tuple[Real, Real, Real]:
        return self.fluid, fma(s, self.pressure_change, self.pressure), fma(s, self.h_change, self.h)

    def at(self, s: Real) -> Real:
        return self.offset + stream_temperature("", *self.state(s))[0]

    def piece(self, rising: bool, s: Real) -> Piece:
        """`rising` is the sign of the change of h."""

        def on_isobar(pressure: Real) -> tuple[Real, ...]:
            line = Isobar(self.fluid, pressure)
            here = _stretch(line, self.state(s)[2] + (_NUDGE if rising else -_NUDGE) * line.constants.h_scale)
            end = (here.high - self.h if rising else self.h - here.low) / abs(self.h_change)
            return *here.terms, (self.h - here.middle) * here.scale, self.h_change * here.scale, end

        level = _level_piece(
            on_isobar(self.pressure), with_slope(on_isobar, self.pressure)[1], self.pressure_change
        )
        *terms, length = falling_piece("", *self.state(s), self.pressure_change, self.h_change, 1 - s)
        falling = Piece(
            tuple(terms), -1 - 2 * s / length, 2 / length, where(length == 1 - s, 1.0, s + length)
        )
        found = choose(rarely(self.pressure_change != 0), falling, level)
        return found._replace(terms=(found.terms[0] + self.offset, *found.terms[1:]))


def _level_piece(numbers: tuple[Real, ...], slopes: tuple[Real, ...], p_change: Real) -> Piece:
    """The piece with these numbers, for a `p_change` of 0, but with the right first derivative by that.

    At s the pressure is higher by s·p_change, and so is T by s·p_change·∂T/∂p. `slopes` are by the pressure.
    """
    (*terms, origin, rate, end), (*term_slopes, origin_slope, rate_slope, end_slope) = numbers, slopes
    per_x = where(rate == 0, 0.0, 1 / rate)

    def times_s(each: Sequence[Real]) -> list[Real]:
        """Polynomials are in x = origin + rate·s. The term past the last is negligible."""
        return [(lower - origin * term) * per_x for lower, term in zip([0.0, *each], each, strict=False)]

    by_x = [*slope_of(terms), 0.0]
    by_p = [
        a + origin_slope * b + rate_slope * c
        for a, b, c in zip(term_slopes, by_x, times_s(by_x), strict=True)
    ]
    terms = [differentiated_as(a, a + p_change * b) for a, b in zip(terms, times_s(by_p), strict=True)]
    end = differentiated_as(end, where(end < 1, end + p_change * end * end_slope, end))
    return Piece(tuple(terms), origin, rate, end)


@subroutine(arguments=6, results=TERMS + 1)
def falling_piece(
    _: str, fluid: Real, p: Real, h: Real, p_change: Real, h_change: Real, left: Real
) -> tuple[Real, ...]:
    """Where the pressure changes, T along the way is no polynomial of the tables. This one is put through it.

    It ends where the phase changes, and is short beside the tables' own patches. Its length comes last.
    """
    profile = Profile(fluid, p, p_change, h, h_change, 0.0)
    first = 1e3 * _NUDGE
    _, zone, low, high, width = stream_temperature("", *profile.state(first))
    length = np.minimum(0.75 * width / abs(h_change), 0.1 * p / abs(p_change))
    length = np.minimum(np.maximum(differentiated_as(length, 0.0), 1e-4), left)

    def margin(s: Real) -> Real:
        """How far inside its first zone the stream is."""
        _, pressure, there = profile.state(s)
        low, high = _ends_of_zone(Isobar(fluid, pressure), zone)
        return np.minimum(there - low, high - there)

    at_first, at_last = (
        np.minimum(profile.state(first)[2] - low, high - profile.state(first)[2]),
        margin(length),
    )
    leaves = (at_last < 0) & (length > first)
    length = where(leaves, bracketed_root(margin, first, at_first, length, at_last, 1e-12, leaves), length)
    values = [profile.at(length * share) for share in (0.5 + 0.5 * _NODES).tolist()]
    terms = [
        sum(w * (each - values[0]) for w, each in zip(row, values, strict=True))
        for row in _THROUGH_NODES.tolist()
    ]
    return terms[0] + values[0], *terms[1:], length


PROFILES = 2 * len(Profile._fields)


def paths(arrangement: str, numbers: tuple[Real, ...]) -> tuple[Path, Path, Real]:
    """From the numbers of the hot and the cold profile: both paths, and whether they can be walked."""
    hot, cold = Profile(*numbers[: PROFILES // 2]), Profile(*numbers[PROFILES // 2 :])
    live = np.isfinite(sum(numbers))
    return partial(hot.piece, True), partial(cold.piece, arrangement == "counterflow"), live


@subroutine(arguments=PROFILES, results=2)
def least_gap(arrangement: str, *profiles: Real) -> tuple[Real, Real]:
    """The least temperature difference, and the first s at which it is."""
    return least_difference(*paths(arrangement, profiles))
