"""A fluid's states at one pressure, as stretches that are each smooth. Hold COOLPROP_LOCK to use them."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import takewhile
from typing import Any, NamedTuple

from hxsweep._fluids.coolprop import load_coolprop
from hxsweep._fluids.equilibrium import FAILURES, Mixture, Split
from hxsweep._fluids.phases import UNSOLVED, Sample, Stretch, single_phase
from hxsweep._fluids.stream_names import INCOMPRESSIBLE, state_of

_End = tuple[float, float]  # a phase's temperature and molar density at the dome

_NO_GLIDE = 1e-6  # kelvin
_PAST_CRITICAL = 0.002  # of ln p, and of ln T: how far a mixture's dome may reach beyond where it was traced
_NEARLY_CRITICAL = 0.3  # in ln(ρ_liquid/ρ_vapour)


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
            return UNSOLVED

    return Isobar(lowest, state.Tmax(), Stretch(sample, lowest, state.Tmax()))


def _pure(state: Any, pressure: float) -> Isobar:
    coolprop, lowest, highest = load_coolprop(), state.Tmin(), state.Tmax()
    with suppress(*FAILURES):  # the line does not reach every pressure, and most fluids have none
        melts = state.melting_line(coolprop.iT, coolprop.iP, pressure)
        lowest = melts if state.name() in ("Water", "HeavyWater") else max(lowest, melts)
    phase = partial(single_phase, state, pressure)
    if pressure >= state.p_critical():
        return Isobar(lowest, highest, phase(lowest, highest, highest))
    if pressure < state.p_triple():
        return Isobar(lowest, highest, gas=phase(lowest, highest, lowest))
    state.update(coolprop.PQ_INPUTS, pressure, 0.0)
    bubble = state.T(), state.rhomolar()
    state.update(coolprop.PQ_INPUTS, pressure, 1.0)
    dew = max(state.T(), bubble[0]), state.rhomolar()
    return Isobar(lowest, highest, *_either_side(phase, lowest, bubble, dew, highest), boils=True)


def _either_side(
    phase: Callable[..., Stretch], lowest: float, bubble: _End, dew: _End, highest: float
) -> tuple[Stretch, Stretch]:
    """Neither is empty, so that the dome has both its ends even if one lies outside the fluid's range."""
    liquid = phase(min(lowest, bubble[0] - 1e-3), bubble[0], *bubble)
    return liquid, phase(dew[0], max(highest, dew[0] + 1e-3), *dew)


@lru_cache(maxsize=64)
def _envelope(fluid: str) -> tuple[Mixture, list[Split], list[Split]]:
    mixture = Mixture(partial(state_of, fluid))
    return mixture, mixture.boundary(0.0), mixture.boundary(1.0)


def _mixed(fluid: str, state: Any, pressure: float) -> Isobar:
    mixture, *lines = _envelope(fluid)
    freezes = max(load_coolprop().PropsSI("Ttriple", name) for name in state.fluid_names())
    lowest, highest, level = state.Tmin(), state.Tmax(), math.log(pressure)
    phase, having = partial(single_phase, state, pressure), partial(Isobar, lowest, highest, freezes=freezes)

    def crossing(line: list[Split]) -> Split | None:
        if not line or line[-1].log_pressure < level:
            return None
        start = next((each for each in reversed(line) if each.log_pressure <= level), line[0])
        end = mixture.follow(start, start.vapour, level)[-1]
        return end if end.log_pressure == level else None

    bubble, dew = map(crossing, lines)
    low = bubble and (bubble.temperature, math.exp(bubble.logs[1]))
    high = dew and (dew.temperature, math.exp(dew.logs[2]))
    if bubble and dew and low and high:
        if high[0] - low[0] < _NO_GLIDE:
            return having(*_either_side(phase, lowest, low, (low[0], high[1]), highest), True)
        dome = Stretch(_Dome(mixture, [bubble, dew]), 0.0, 1.0)
        return having(*_either_side(phase, lowest, low, high, highest), True, dome)
    wet = None  # the part of the dome that can be reached from the dew point
    if dew and dew.contrast > _NEARLY_CRITICAL:
        path = list(
            takewhile(lambda each: each.temperature > 0.97 * freezes, mixture.follow(dew, 0.0, level))
        )
        wet = Stretch(_Dome(mixture, path), path[-1].vapour, 1.0) if len(path) > 1 else None
    tops = [line[-1] for line in lines if line]
    closed = len(tops) == 2 and min(top.contrast for top in tops) < _NEARLY_CRITICAL
    if closed and level > max(top.log_pressure for top in tops) + _PAST_CRITICAL:
        return having(phase(lowest, highest, highest))
    if closed and level > min(top.log_pressure for top in tops) - _PAST_CRITICAL:
        low = low or (min(top.temperature for top in tops) * (1 - _PAST_CRITICAL), math.exp(tops[0].logs[1]))
        high = high or (max(top.temperature for top in tops) * (1 + _PAST_CRITICAL), 0.0)
        return having(*_either_side(phase, lowest, low, high, highest), dome=wet)
    if high:  # as with a vapour in a gas that does not condense
        return having(gas=phase(high[0], highest, *high), dome=wet)
    if lines[1] and level < lines[1][0].log_pressure:  # its dew point is colder than any that was found
        return having(gas=phase(lines[1][0].temperature, highest, highest))
    raise ValueError("neither a bubble nor a dew point")


@dataclass
class _Dome:
    mixture: Mixture
    solved: list[Split]

    def __call__(self, vapour: float) -> Sample:
        split = min(self.solved, key=lambda each: abs(each.vapour - vapour))
        if split.vapour != vapour:
            self.solved.append(split := self.mixture.follow(split, vapour, split.log_pressure)[-1])
        return self.mixture.sample(split) if split.vapour == vapour else UNSOLVED
