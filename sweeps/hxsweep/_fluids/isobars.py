"""A fluid's states at one pressure, as stretches that are each smooth. Hold COOLPROP_LOCK to use them."""

from __future__ import annotations

import math
from bisect import bisect_right, insort
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from itertools import takewhile
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from hxsweep._fluids.coolprop import load_coolprop
from hxsweep._fluids.equilibrium import FAILURES, Mixture, Split
from hxsweep._fluids.stream_names import INCOMPRESSIBLE, state_of

Sample = tuple[float, ...]
"""Temperature, specific enthalpy, entropy and volume, and the vapour's share by mass (0 outside the dome)."""

_UNSOLVED = (nan,) * 5
_NO_GLIDE = 1e-6  # kelvin
_PAST_CRITICAL = 0.002  # of ln p, and of ln T: how far a mixture's dome may reach beyond where it was traced
_NEARLY_CRITICAL = 0.3  # in ln(ρ_liquid/ρ_vapour)


class Stretch(NamedTuple):
    """`sample` takes a temperature, or in the dome the vapour's share by mole."""

    sample: Callable[[float], Sample]
    low: float
    high: float


class Isobar(NamedTuple):
    """The fluid is known from `lowest` to `highest` kelvin; below `freezes`, a component may freeze out.

    If it `boils` and has no `dome`, the way from the liquid to the gas is straight. A fluid that has only
    one phase counts as a liquid.
    """

    lowest: float
    highest: float
    liquid: Stretch | None = None
    gas: Stretch | None = None
    boils: bool = False
    dome: Stretch | None = None
    freezes: float = 0.0


def isobar(fluid: str, pressure: float) -> Isobar:
    """Raises one of FAILURES if there is none."""
    state = state_of(fluid)
    if fluid.startswith(INCOMPRESSIBLE):
        return _incompressible(state, pressure)
    if pressure > state.pmax():
        raise ValueError("beyond the equation of state")
    return _mixed(fluid, state, pressure) if len(state.fluid_names()) > 1 else _pure(state, pressure)


def _incompressible(state: Any, pressure: float) -> Isobar:
    coolprop, lowest = load_coolprop(), state.Tmin()
    with suppress(*FAILURES):  # not every liquid has a freezing point
        lowest = max(lowest, state.keyed_output(coolprop.iT_freeze))

    def sample(temperature: float) -> Sample:
        try:
            state.update(coolprop.PT_INPUTS, pressure, temperature)
            return temperature, state.hmass(), state.smass(), 1 / state.rhomass(), 0.0
        except FAILURES:  # it boils
            return _UNSOLVED

    return Isobar(lowest, state.Tmax(), Stretch(sample, lowest, state.Tmax()))


def _pure(state: Any, pressure: float) -> Isobar:
    coolprop, lowest, highest = load_coolprop(), state.Tmin(), state.Tmax()
    with suppress(*FAILURES):  # the line does not reach every pressure, and most fluids have none
        melts = state.melting_line(coolprop.iT, coolprop.iP, pressure)
        lowest = melts if state.name() in ("Water", "HeavyWater") else max(lowest, melts)
    phase = partial(_single_phase, state, pressure)
    if pressure >= state.p_critical():
        return Isobar(lowest, highest, phase(lowest, highest, inf))
    if pressure < state.p_triple():
        return Isobar(lowest, highest, gas=phase(lowest, highest, 0.0))
    state.update(coolprop.PQ_INPUTS, pressure, 0.0)
    bubble = state.T()
    state.update(coolprop.PQ_INPUTS, pressure, 1.0)
    dew, density = max(state.T(), bubble), state.rhomolar()
    return Isobar(lowest, highest, *_either_side(phase, lowest, bubble, dew, highest, density), boils=True)


def _either_side(
    phase: Callable[..., Stretch], lowest: float, bubble: float, dew: float, highest: float, density: float
) -> tuple[Stretch, Stretch]:
    """Neither is empty, so that the dome has both its ends even if one lies outside the fluid's range."""
    return phase(min(lowest, bubble - 1e-3), bubble, inf), phase(dew, max(highest, dew + 1e-3), density)


@lru_cache(maxsize=64)
def _envelope(fluid: str) -> tuple[Mixture, list[Split], list[Split]]:
    mixture = Mixture(partial(state_of, fluid))
    return mixture, mixture.boundary(0.0), mixture.boundary(1.0)


def _mixed(fluid: str, state: Any, pressure: float) -> Isobar:
    mixture, *lines = _envelope(fluid)
    freezes = max(load_coolprop().PropsSI("Ttriple", name) for name in state.fluid_names())
    lowest, highest, level = state.Tmin(), state.Tmax(), math.log(pressure)
    phase, having = partial(_single_phase, state, pressure), partial(Isobar, lowest, highest, freezes=freezes)

    def crossing(line: list[Split]) -> Split | None:
        if not line or line[-1].log_pressure < level:
            return None
        start = next((each for each in reversed(line) if each.log_pressure <= level), line[0])
        end = mixture.follow(start, start.vapour, level)[-1]
        return end if end.log_pressure == level else None

    bubble, dew = map(crossing, lines)
    density = math.exp(dew.logs[2]) if dew else 0.0
    if bubble and dew:
        glides = dew.temperature - bubble.temperature > _NO_GLIDE
        ends = bubble.temperature, (dew if glides else bubble).temperature
        dome = Stretch(_Dome(mixture, [bubble, dew]), 0.0, 1.0) if glides else None
        return having(*_either_side(phase, lowest, *ends, highest, density), True, dome)
    tops = [line[-1] for line in lines if line]
    closed = len(tops) == 2 and min(top.contrast for top in tops) < _NEARLY_CRITICAL
    if closed and level > max(top.log_pressure for top in tops) + _PAST_CRITICAL:
        return having(phase(lowest, highest, inf))
    if closed and level > min(top.log_pressure for top in tops) - _PAST_CRITICAL:
        low = bubble.temperature if bubble else min(top.temperature for top in tops) * (1 - _PAST_CRITICAL)
        high = dew.temperature if dew else max(top.temperature for top in tops) * (1 + _PAST_CRITICAL)
        return having(*_either_side(phase, lowest, low, high, highest, density))
    if dew:  # as with a vapour in a gas that does not condense
        path = list(
            takewhile(lambda each: each.temperature > 0.97 * freezes, mixture.follow(dew, 0.0, level))
        )
        dome = Stretch(_Dome(mixture, path), path[-1].vapour, 1.0) if len(path) > 1 else None
        return having(gas=phase(dew.temperature, highest, density), dome=dome)
    if lines[1] and level < lines[1][0].log_pressure:  # its dew point is colder than any that was found
        return having(gas=phase(lines[1][0].temperature, highest, 0.0))
    raise ValueError("neither a bubble nor a dew point")


class _Dome(NamedTuple):
    mixture: Mixture
    solved: list[Split]

    def __call__(self, vapour: float) -> Sample:
        split = min(self.solved, key=lambda each: abs(each.vapour - vapour))
        if split.vapour != vapour:
            self.solved.append(split := self.mixture.follow(split, vapour, split.log_pressure)[-1])
        return self.mixture.sample(split) if split.vapour == vapour else _UNSOLVED


def _single_phase(state: Any, pressure: float, low: float, high: float, density: float) -> Stretch:
    """`density` is a guess of the molar one at `low`: 0 for a gas and inf for a liquid, if no more is known.

    Newton's method stays on its branch of an isotherm if it comes to a liquid from above and to a gas
    from below. The tangent to the isobar at a colder state starts it on that side.
    """
    coolprop = load_coolprop()
    update, slope, inputs = state.update, state.first_partial_deriv, coolprop.DmolarT_INPUTS
    p, h, rho, t = coolprop.iP, coolprop.iHmass, coolprop.iDmolar, coolprop.iT
    mass = state.molar_mass()
    solved = [(low, _first_density(state, pressure, low, density), 0.0)]  # T, ρ and d ln ρ/dT

    def sample(temperature: float) -> Sample:
        colder, density, fall = solved[bisect_right(solved, (temperature, inf)) - 1]
        density *= math.exp(max(fall * (temperature - colder), -0.7))
        below, above = 0.0, inf
        try:
            for _ in range(80):
                update(inputs, density, temperature)
                excess, stiffness = state.p() - pressure, slope(p, rho, t)
                move = -excess / stiffness if stiffness > 0 else nan
                if above - below < 1e-13 * density and abs(excess) < 1e-12 * pressure:  # the critical point
                    return temperature, state.hmass(), state.smass(), 1 / (mass * density), 0.0
                # The last step is taken on the tangent. What it leaves out grows as the isotherm flattens.
                if move * move < 1e-14 * density * density * min(1.0, stiffness / temperature):
                    insort(solved, (temperature, density + move, -slope(p, t, rho) / (stiffness * density)))
                    volume, gain = 1 / (mass * (density + move)), slope(h, rho, t) * move
                    entropy = state.smass() + (gain + volume * excess) / temperature
                    return temperature, state.hmass() + gain, entropy, volume, 0.0
                below, above = (density, above) if excess < 0 else (below, density)
                least, most = max(below, 0.5 * density), min(above, 1.5 * density)
                density = density + move if least < density + move < most else 0.5 * (least + most)
        except FAILURES:
            pass
        return _UNSOLVED

    return Stretch(sample, low, high)


def _first_density(state: Any, pressure: float, temperature: float, guess: float) -> float:
    coolprop = load_coolprop()
    state.specify_phase(coolprop.iphase_liquid)  # any single phase skips the search for another
    if guess < inf:
        return guess or pressure / (state.gas_constant() * temperature)
    with suppress(*FAILURES):
        state.update(coolprop.PT_INPUTS, pressure, temperature)
        if np.isfinite(state.rhomolar()):
            return float(state.rhomolar())
    return 3.5 * float(state.rhomolar_reducing())
