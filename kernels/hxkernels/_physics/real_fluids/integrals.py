"""Integrals along the exchanger, and the duty that a given UA passes."""

from __future__ import annotations

from math import inf

import numpy as np

from hxkernels._graph import Real, fma, iterate, polynomial, subroutine, where, zero_of
from hxkernels._maths.patches import slope_of
from hxkernels._maths.piecewise import GAUSS, Polynomial, difference, lowered, safe_step, walk
from hxkernels._physics.real_fluids.profiles import PROFILES, paths
from hxkernels._physics.real_fluids.streams import Streams

_TOUCHING = 1e-12  # kelvin: the rounding of a temperature difference
_FULL = 18.0  # ln(ε/(1 − ε)), from which on ε counts as 1
_SETTLED = 1e-3  # Newton's last step leaves a fraction of its square


@subroutine(arguments=PROFILES, results=2)
def mean_inverse_difference(arrangement: str, *profiles: Real) -> tuple[Real, Real]:
    """The mean of 1/ΔT, which is infinite if the temperatures meet, and dUA/dQ at constant pressures."""

    def visit(
        sums: tuple[Real, Real], hot: Polynomial, cold: Polynomial, s: Real, room: Real
    ) -> tuple[tuple[Real, Real], Real]:
        gap = difference(hot, cold)
        step = np.minimum(safe_step(gap, room), room)
        mean, growth = 0.0, 0.0
        for node, weight in GAUSS:
            inverse = 1 / polynomial(node * step, gap)
            mean = fma(weight, inverse, mean)
            if arrangement == "counterflow":  # more duty also warms the cold stream everywhere
                growth = fma((weight * inverse) * inverse, polynomial(node * step, slope_of(cold)), growth)
        apart, slope = gap[0] > _TOUCHING, fma(growth, step, where(s == 0, 1 / gap[0], sums[1]))
        return (where(apart, fma(mean, step, sums[0]), inf), slope), where(apart, step, inf)

    return walk(visit, (0.0, 0.0), *paths(arrangement, profiles))


def conductance(streams: Streams, duty: Real, lift: Real = 0.0) -> tuple[Real, Real]:
    """UA = ∫dq/ΔT, and dUA/dQ at constant pressures, with ΔT raised by `lift`."""
    hot, cold = streams.profiles(duty)
    mean, slope = mean_inverse_difference(streams.arrangement, *hot._replace(offset=hot.offset + lift), *cold)
    return duty * mean, slope


@subroutine(arguments=PROFILES, results=5)
def mean_losses(arrangement: str, *profiles: Real) -> tuple[Real, ...]:
    """The means over the duty of ΔT and of 1/T_cold − 1/T_hot, which are the entransy and the entropy per
    watt; that of 1/T_hot; and the results of `least_gap`.

    As dh = T·ds on an isobar, the second gives Σ flow·(s_out − s_in) there, and nothing in it cancels.
    """

    def visit(
        sums: tuple[Real, ...], hot: Polynomial, cold: Polynomial, s: Real, room: Real
    ) -> tuple[tuple[Real, ...], Real]:
        entransy, entropy, mean_inverse_t, least, place = sums
        for node, weight in GAUSS:
            t_hot, t_cold = polynomial(node * room, hot), polynomial(node * room, cold)
            gap, share = np.maximum(t_hot - t_cold, 0.0), (weight * room) / (t_hot * t_cold)
            entransy = fma(weight * room, gap, entransy)
            entropy, mean_inverse_t = fma(share, gap, entropy), fma(share, t_cold, mean_inverse_t)
        return (
            entransy,
            entropy,
            mean_inverse_t,
            *lowered((least, place), difference(hot, cold), s, room),
        ), room

    return walk(visit, (0.0, 0.0, 0.0, inf, 0.0), *paths(arrangement, profiles))


def rated_duty(streams: Streams, ua: Real) -> Real:
    """Newton's method on ln UA against z = ln(ε/(1 − ε)), a straight line if the exchanger is balanced."""
    most = streams.duty_at(0.0)

    def newton(state: tuple[Real, Real, Real], count: Real) -> tuple[tuple[Real, Real, Real], Real]:
        z, below, above = state
        shortfall = 1 / (1 + np.exp(z))
        duty = most * (np.exp(z) * shortfall)
        found, slope = conductance(streams, duty)
        less = duty * (1 - 1e-4 * shortfall)
        slope = where(streams.has_drop, (found - conductance(streams, less)[0]) / (duty - less), slope)
        miss, rate = np.log(ua / found), slope * duty * shortfall / found
        # Near a pinch at an end or a kink, it is UA itself that is straight.
        move = where((rate < 0.45) & (miss > 0), ua / found - 1, miss) / rate
        below, above = where(miss > 0, z, below), where(miss > 0, above, z)
        close = (abs(move) < _SETTLED) & (abs(miss) < _SETTLED)
        # Where both streams are nearly level UA leaps, and Newton's steps may go to and fro.
        patient = (count < 6) | (np.floor(count / 2) == count / 2)
        trusted = (z + move >= below) & (z + move <= above) & (move > -inf) & (close | patient)
        ahead = where(trusted, z + move, np.maximum(0.5 * (below + np.minimum(above, z + 8)), z - 4))
        settled = trusted & close | (below == _FULL) | ((above - below) * shortfall < 1e-9)
        return (np.minimum(ahead, _FULL), below, above), ~settled

    ntu = ua * streams.driving / most
    live = (ntu > 1e-200) & (ntu < inf)
    z = iterate(newton, (np.minimum(np.log(ntu), _FULL), -inf, inf), 100, live)[0]
    duty = zero_of(lambda duty: conductance(streams, duty)[0] - ua, most / (1 + np.exp(-z)))
    return where(most == 0, 0.0, where(z < _FULL, where(live, duty, ua * streams.driving), most))
