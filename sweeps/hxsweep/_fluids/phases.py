"""The states of one phase of a fluid along an isobar, from CoolProp's equation of state."""

from __future__ import annotations

import math
from bisect import bisect_right, insort
from collections.abc import Callable
from math import inf, nan
from typing import Any, NamedTuple

from hxsweep._fluids.coolprop import load_coolprop
from hxsweep._fluids.equilibrium import FAILURES

Sample = tuple[float, ...]
"""Temperature, specific enthalpy, entropy and volume, and the vapour's share by mass (0 outside the dome)."""

UNSOLVED = (nan,) * 5
_FIRST_STEP = 0.06  # in ln T, or twice that in ln ρ


class Stretch(NamedTuple):
    """`sample` takes a temperature, or in the dome the vapour's share by mole."""

    sample: Callable[[float], Sample]
    low: float
    high: float


def single_phase(
    state: Any, pressure: float, low: float, high: float, anchor: float, density: float = 0.0
) -> Stretch:
    """The phase that has about this molar density at `anchor`, which is `low` or `high`. 0 is a gas.

    Inside the dome an equation of state has false roots, on which CoolProp's own search can end. So each
    state is reached from its neighbours, and the first ones in short steps from the anchor.
    """
    coolprop = load_coolprop()
    update, slope, bend = state.update, state.first_partial_deriv, state.second_partial_deriv
    inputs, p, h, rho, t = (
        coolprop.DmolarT_INPUTS,
        coolprop.iP,
        coolprop.iHmass,
        coolprop.iDmolar,
        coolprop.iT,
    )
    state.specify_phase(coolprop.iphase_liquid)  # any single phase skips the search for another
    mass, first = state.molar_mass(), density or pressure / (state.gas_constant() * anchor)
    if not density:
        first = min(first, 2 * state.rhomolar_reducing())
    solved: list[tuple[float, float, float]] = []

    def sample(temperature: float) -> Sample:
        density = _next_density(solved, temperature) if solved else first
        below, above = 0.0, inf
        try:
            for _ in range(80):
                update(inputs, density, temperature)
                excess, stiffness = state.p() - pressure, slope(p, rho, t)
                move = -excess / stiffness if stiffness > 0 else nan
                # The last step is taken on a parabola, which must be shorter where the isotherm is flat.
                if abs(move) < 3e-5 * density * min(1.0, stiffness / temperature):
                    move -= 0.5 * move * move * bend(p, rho, t, rho, t) / stiffness
                    gain = move * (slope(h, rho, t) + 0.5 * move * bend(h, rho, t, rho, t))
                    entropy = state.smass() + (gain + excess / (mass * (density + 0.5 * move))) / temperature
                    insort(solved, (temperature, density + move, -slope(p, t, rho) / stiffness))
                    return temperature, state.hmass() + gain, entropy, 1 / (mass * (density + move)), 0.0
                if above - below < 1e-13 * density and abs(excess) < 1e-12 * pressure:  # the critical point
                    insort(solved, (temperature, density, -1e6 * density))
                    return temperature, state.hmass(), state.smass(), 1 / (mass * density), 0.0
                below, above = (density, above) if excess < 0 else (below, density)
                least, most = max(below, 0.5 * density), min(above, 1.5 * density)
                density = density + move if least < density + move < most else 0.5 * (least + most)
        except FAILURES:
            pass
        return UNSOLVED

    temperature, end, newest = (anchor, low, 0) if anchor == high else (anchor, high, -1)
    while not math.isnan(sample(temperature)[0]) and temperature != end and len(solved) < 500:
        _, density, steepness = solved[newest]
        step = max(_FIRST_STEP / max(1 / temperature, 0.5 * abs(steepness) / density), 1e-6)
        temperature = min(max(end, temperature - step), temperature + step)
    return Stretch(sample, low, high)


def _next_density(solved: list[tuple[float, float, float]], temperature: float) -> float:
    """A guess from the states (T, ρ, dρ/dT) so far: a cubic between close neighbours, or else a tangent.

    Newton's method stays on its branch of an isotherm if it comes to a liquid from above and to a gas
    from below. A tangent to the isobar starts it on that side.
    """
    place = bisect_right(solved, (temperature, inf))
    colder, density, slope = solved[max(place - 1, 0)]
    step = temperature - colder
    if 0 < place < len(solved):
        warmer, other, other_slope = solved[place]
        width, share = warmer - colder, step / (warmer - colder)
        if abs(other_slope - slope) * width < 0.02 * density:
            chord = (other - density) / width
            bulge = (1 - share) * (slope - chord) - share * (other_slope - chord)
            return density + step * (chord + (1 - share) * bulge)
    return density * math.exp(min(max(slope / density * step, -0.3), 0.2))
