"""A mixture's liquid and vapour in equilibrium, solved from CoolProp's fugacities.

CoolProp's own flash fails at ordinary states, scatters by microkelvins, and near the critical point
returns two copies of one phase. Here it gives only a first state, at a low pressure. Every other is
reached from that one in small steps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hxkernels._graph import Array
from hxsweep._fluids.coolprop import FAILURES, load_coolprop
from hxsweep._fluids.names import Recipe

_FIRST_PRESSURES = (1e5, 5e5, 2e4, 1.5e6)
_ALIKE = 0.02  # in ln(ρ_liquid/ρ_vapour). Closer to the critical point, the equations are too near singular
_LONGEST, _SHORTEST = 0.2, 1e-5  # a first step, and the last that is tried, in ln p or across the dome


class Split(NamedTuple):
    """Two phases in equilibrium, and their specific enthalpy, entropy and volume together.

    `unknowns` holds the vapour's share by mole, and the logarithms of T, of both molar densities, and of
    each component's y/x.
    """

    log_pressure: float
    unknowns: Array
    h: float
    s: float
    v: float
    vapour_by_mass: float

    @property
    def vapour(self) -> float:
        return float(self.unknowns[0])

    @property
    def t(self) -> float:
        return math.exp(self.unknowns[1])

    @property
    def contrast(self) -> float:
        return float(self.unknowns[2] - self.unknowns[3])


class Mixture:
    """A `measure` names what is given beside the pressure: "vapour", "t" or "h"."""

    def __init__(self, recipe: Recipe) -> None:
        self._coolprop, self._recipe = load_coolprop(), recipe
        self._phases = recipe.new_state(), recipe.new_state()
        self._overall = self._phases[0].get_mole_fractions()
        for state in self._phases:
            state.specify_phase(self._coolprop.iphase_gas)  # any single phase skips the search for another

    def boundary(self, vapour: float) -> list[Split]:
        """The bubble line (0) or the dew line (1), up to the highest pressure at which it is found."""
        for pressure in _FIRST_PRESSURES:
            with suppress(*FAILURES):
                state = self._recipe.new_state()
                state.update(self._coolprop.PQ_INPUTS, pressure, vapour)
                outputs = state.saturated_liquid_keyed_output, state.saturated_vapor_keyed_output
                ratios = np.divide(state.mole_fractions_vapor(), state.mole_fractions_liquid())
                logs = map(
                    math.log, [state.T(), *(each(self._coolprop.iDmolar) for each in outputs), *ratios]
                )
                first = self._solved(np.array([vapour, *logs]), math.log(pressure), "vapour", vapour, [])
                return self.follow(first, math.log(state.pmax()), "vapour", vapour)
        return []

    def follow(self, start: Split, log_pressure: float, measure: str, target: float) -> list[Split]:
        """The states on the way from `start` to this pressure and target, as far as they go."""
        return [start, *self._steps(start, log_pressure, measure, [target], every=True)]

    def reach(self, start: Split, log_pressure: float, measure: str, target: float) -> Split:
        for split in self._steps(start, log_pressure, measure, [target]):
            return split
        raise ValueError("the phases merge on the way")

    def across(self, start: Split, measure: str, targets: Sequence[float]) -> Iterator[Split]:
        """The states at the pressure of `start` that have each target in turn, as far as they go."""
        return self._steps(start, start.log_pressure, measure, targets)

    def _steps(
        self, here: Split, log_pressure: float, measure: str, targets: Sequence[float], every: bool = False
    ) -> Iterator[Split]:
        """Each guess goes on in a straight line from the two states before it."""
        slope, jacobian, step = np.zeros_like(here.unknowns), list[Array](), _LONGEST
        unit = {"vapour": 1.0, "t": 50.0, "h": 3e5}[measure]
        for target in targets:
            way = log_pressure - here.log_pressure, target - getattr(here, measure)
            left = length = max(abs(way[0]), abs(way[1]) / unit)
            for _ in range(1000):
                if left < 1e-13 or step < _SHORTEST:
                    break
                taken = min(step, left)
                rest = (left - taken) / length
                goal = log_pressure - rest * way[0], measure, target - rest * way[1]
                try:
                    found = self._solved(here.unknowns + taken * slope, *goal, jacobian)
                except FAILURES:
                    step = taken / 3
                    jacobian.clear()
                    continue
                slope = (found.unknowns - here.unknowns) / taken if taken > 1e-7 else slope
                here, left, step = found, left - taken, max(step, 1.5 * taken)
                if every:
                    yield here
            if left >= 1e-13:
                return
            if not every:
                yield here

    def _state(self, unknowns: Array, log_pressure: float) -> tuple[list[float], Split]:
        """The residuals of equilibrium, and what the state would be if they were 0."""
        vapour, *logs = unknowns.tolist()
        temperature, *densities = map(math.exp, logs[:3])
        ratios, pressure = list(map(math.exp, logs[3:])), math.exp(log_pressure)
        liquid = [
            each / (1 - vapour + vapour * ratio) for each, ratio in zip(self._overall, ratios, strict=True)
        ]
        shares = liquid, [each * ratio for each, ratio in zip(liquid, ratios, strict=True)]
        fugacities, residuals = [], [math.log(sum(shares[1]) / sum(liquid))]
        for state, density, own in zip(self._phases, densities, shares, strict=True):
            total = sum(own)
            state.set_mole_fractions([each / total for each in own])
            state.update(self._coolprop.DmolarT_INPUTS, density, temperature)
            fugacities.append(state.fugacities())
            residuals.append((state.p() - pressure) / (8.314 * density * temperature))
        residuals += [math.log(a / b) for a, b in zip(*fugacities, strict=True)]
        a, b = self._phases
        x = vapour * b.molar_mass() / (vapour * b.molar_mass() + (1 - vapour) * a.molar_mass())
        pairs = (a.hmass(), b.hmass()), (a.smass(), b.smass()), (1 / a.rhomass(), 1 / b.rhomass())
        h, s, v = (first + x * (second - first) for first, second in pairs)
        return residuals, Split(log_pressure, unknowns.copy(), h, s, v, x)

    def _solved(
        self, guess: Array, log_pressure: float, measure: str, target: float, jacobian: list[Array]
    ) -> Split:
        """It must not stray from the guess, nor let the phases merge. `jacobian` is kept between calls."""
        from scipy.optimize import root

        unit, reach = max(abs(target), 1e5 if measure == "h" else 1.0), min(0.5, 0.3 * (guess[2] - guess[3]))
        tried: dict[bytes, tuple[Array, Split]] = {}
        is_reused = bool(jacobian)

        def residuals(unknowns: Array) -> Array:
            if (key := unknowns.tobytes()) not in tried:
                if not abs(unknowns[1:4] - guess[1:4]).max() <= reach or unknowns[2] - unknowns[3] < _ALIKE:
                    raise ValueError("no equilibrium near the guess")
                values, split = self._state(unknowns, log_pressure)
                tried[key] = np.array([*values, (getattr(split, measure) - target) / unit]), split
            misses, split = tried[key]
            if abs(misses).max() < 2e-13:
                raise StopIteration(split)  # SciPy would go on until its step is small too
            return misses

        def slopes(unknowns: Array) -> Array:
            if not (jacobian and np.array_equal(unknowns, guess)):
                here, nudges = residuals(unknowns), 1e-7 * np.eye(len(guess))
                jacobian[:] = [np.array([(residuals(unknowns + each) - here) / 1e-7 for each in nudges]).T]
            return jacobian[0]

        try:
            found = root(residuals, guess, jac=slopes, options={"xtol": 1e-14, "maxfev": 25})
            if not abs(found.fun).max() < 1e-11:
                raise ValueError("no equilibrium near the guess")
            split = self._state(found.x, log_pressure)[1]
        except StopIteration as stop:
            split = stop.value
        if is_reused and len(tried) > len(guess) + 3:  # a new one would have been quicker
            jacobian.clear()
        if not min(each.isothermal_compressibility() for each in self._phases) > 0:
            raise ValueError("a false root")
        return split

    def phases_of(self, split: Split) -> tuple[Any, Any]:
        """CoolProp's states of the liquid and the vapour, until the next call."""
        self._state(split.unknowns, split.log_pressure)
        return self._phases
