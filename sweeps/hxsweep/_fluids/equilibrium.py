"""A mixture's liquid and vapour in equilibrium, by Newton's method on CoolProp's fugacities.

CoolProp's own flash fails at ordinary states, scatters by microkelvins, and near the critical point
returns two copies of one phase. Here it gives only a first state, at a low pressure. Every other is
reached from that one in small steps.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hxkernels._graph import Array
from hxsweep._fluids.coolprop import load_coolprop

FAILURES = (ValueError, RuntimeError, ArithmeticError)
_FIRST_PRESSURES = (1e5, 5e5, 2e4, 1.5e6)
_ALIKE = 0.02  # in ln(ρ_liquid/ρ_vapour). Closer to the critical point, the equations are too near singular


class Split(NamedTuple):
    """`logs` holds those of T, of both molar densities, and of each component's y/x."""

    vapour: float  # by mole
    log_pressure: float
    logs: Array

    @property
    def temperature(self) -> float:
        return math.exp(self.logs[0])

    @property
    def contrast(self) -> float:
        return float(self.logs[1] - self.logs[2])


class Mixture:
    def __init__(self, new_state: Callable[[], Any]) -> None:
        self._coolprop, self._new_state = load_coolprop(), new_state
        self._phases = new_state(), new_state()
        self._overall = np.array(self._phases[0].get_mole_fractions())
        for state in self._phases:
            state.specify_phase(self._coolprop.iphase_gas)  # any single phase skips the search for another

    def boundary(self, vapour: float) -> list[Split]:
        """The bubble line (0) or the dew line (1), up to the highest pressure at which it is found."""
        for pressure in _FIRST_PRESSURES:
            with suppress(*FAILURES):
                state = self._new_state()
                state.update(self._coolprop.PQ_INPUTS, pressure, vapour)
                outputs = state.saturated_liquid_keyed_output, state.saturated_vapor_keyed_output
                ratios = np.divide(state.mole_fractions_vapor(), state.mole_fractions_liquid())
                logs = np.log([state.T(), *(each(self._coolprop.iDmolar) for each in outputs), *ratios])
                first = self._solved(Split(vapour, math.log(pressure), logs))
                return self.follow(first, vapour, math.log(state.pmax()))
        return []

    def follow(self, start: Split, vapour: float, log_pressure: float) -> list[Split]:
        """The states on the way from `start` to this vapour fraction and pressure, as far as they go."""
        path, left, slope = [start], 1.0, np.zeros_like(start.logs)
        way = vapour - start.vapour, log_pressure - start.log_pressure
        length = max(abs(way[0]), abs(way[1]), 1e-9)
        step = 0.2 / length
        while left > 0 and step * length > 1e-5 and len(path) < 500:
            step = min(step, left)
            rest, logs = left - step, path[-1].logs + step * slope
            try:
                found = self._solved(Split(vapour - rest * way[0], log_pressure - rest * way[1], logs))
            except FAILURES:
                step /= 3
                continue
            slope, left, step = (found.logs - path[-1].logs) / step, rest, 1.5 * step
            path.append(found)
        return path

    def sample(self, split: Split) -> tuple[float, ...]:
        """Temperature, specific enthalpy, entropy and volume, and the vapour's share by mass."""
        self._residuals(split, split.logs)
        masses = np.multiply([1 - split.vapour, split.vapour], [each.molar_mass() for each in self._phases])
        shares = masses / masses.sum()
        means = shares @ [(each.hmass(), each.smass(), 1 / each.rhomass()) for each in self._phases]
        return split.temperature, *means.tolist(), float(shares[1])

    def _residuals(self, split: Split, logs: Array) -> Array:
        values = np.exp(logs)
        (temperature, *densities), ratios = values[:3].tolist(), values[3:]
        liquid = self._overall / (1 - split.vapour + split.vapour * ratios)
        fugacities, excesses, totals = [], [], []
        for state, density, shares in zip(self._phases, densities, (liquid, ratios * liquid), strict=True):
            totals.append(sum(shares.tolist()))
            state.set_mole_fractions((shares / totals[-1]).tolist())
            state.update(self._coolprop.DmolarT_INPUTS, density, temperature)
            fugacities.append([state.fugacity(k) for k in range(len(ratios))])
            excesses.append((state.p() - math.exp(split.log_pressure)) / (8.314 * density * temperature))
        unequal = [math.log(a / b) for a, b in zip(*fugacities, strict=True)]
        return np.array([*unequal, *excesses, math.log(totals[1] / totals[0])])

    @np.errstate(all="raise", under="ignore")
    def _solved(self, guess: Split) -> Split:
        """Broyden's method, from the slopes at the guess. It must not stray, nor let the phases merge."""
        logs, residuals = guess.logs, self._residuals(guess, guess.logs)
        nudged = [self._residuals(guess, logs + nudge) for nudge in 1e-7 * np.eye(len(logs))]
        inverse = np.linalg.inv((nudged - residuals).T / 1e-7)
        for _ in range(16):
            move = -inverse @ residuals
            found = guess._replace(logs=(logs := logs + move))
            strayed = abs(logs - guess.logs)[:3].max() > min(0.5, 0.3 * guess.contrast)
            if strayed or found.contrast < _ALIKE:
                break
            if abs(move).max() < 1e-12 or abs(residuals).max() < 1e-13:
                if min(each.isothermal_compressibility() for each in self._phases) > 0:  # else a false root
                    return found
                break
            before, residuals = residuals, self._residuals(guess, logs)
            expected = inverse @ (residuals - before)
            inverse = inverse + np.outer(move - expected, move @ inverse) / (move @ expected)
        raise ValueError("no equilibrium near the guess")
