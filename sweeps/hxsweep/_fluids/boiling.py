"""The states of a fluid between its bubble and dew points, at the pressure that one of the two fixes.

CoolProp's flash is quick, but its first guess fails at scattered, ordinary states. There the state is
reached along the mixture's bubble or dew line.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hxkernels._graph import Array
from hxsweep._fluids.coolprop import load_coolprop
from hxsweep._fluids.equilibrium import Mixture, Split
from hxsweep._fluids.names import Recipe


class Inlet(NamedTuple):
    """A bubble point (`vapour` is 0) or a dew point (1)."""

    recipe: Recipe
    data: float  # the signature of CoolProp's data for it
    vapour: float
    temperature: float


class Point(NamedTuple):
    temperature: float
    enthalpy: float
    entropy: float
    liquid: Array  # the moles of each component in a cubic metre of it


class Flashed:
    """Gives the point at each vapour fraction, by mole. Failure raises one of FAILURES."""

    def __init__(self, inlet: Inlet) -> None:
        self._coolprop, self.state = load_coolprop(), inlet.recipe.new_state()
        self._points = {inlet.vapour: self._flash(self._coolprop.QT_INPUTS, inlet.vapour, inlet.temperature)}
        self.pressure = self.state.p()

    def __call__(self, vapour: float) -> Point:
        if vapour not in self._points:
            self._points[vapour] = self._flash(self._coolprop.PQ_INPUTS, self.pressure, vapour)
        return self._points[vapour]

    def _flash(self, inputs: int, first: float, second: float) -> Point:
        state, density = self.state, self._coolprop.iDmolar
        state.update(inputs, first, second)
        liquid = state.saturated_liquid_keyed_output(density)
        values = state.T(), state.hmass(), state.smass()
        shares = np.array(state.mole_fractions_liquid())
        # Near its critical point a mixture's flash can settle on two rough copies of one phase.
        distinct = liquid > (1.5 if len(shares) > 1 else 1.001) * state.saturated_vapor_keyed_output(density)
        if not (math.isfinite(sum(values)) and state.p() > 0 and distinct):
            raise ValueError("not two phases")
        return Point(*values, liquid * shares)


class Followed:
    """The same as `Flashed`, for a mixture. Each point is reached from the nearest one that is known."""

    def __init__(self, inlet: Inlet) -> None:
        self.state, (self._mixture, line) = inlet.recipe.new_state(), _boundary(*inlet[:3])
        start = _at_temperature(self._mixture, line, inlet.temperature)
        self._splits, self.pressure = {inlet.vapour: start}, math.exp(start.log_pressure)

    def __call__(self, vapour: float) -> Point:
        if vapour not in self._splits:
            near = self._splits[min(self._splits, key=lambda known: abs(known - vapour))]
            self._splits[vapour] = self._mixture.reach(near, near.log_pressure, "vapour", vapour)
        split = self._splits[vapour]
        liquid = self._mixture.phases_of(split)[0]
        return Point(split.t, split.h, split.s, liquid.rhomolar() * np.array(liquid.get_mole_fractions()))


@lru_cache(maxsize=256)
def _boundary(recipe: Recipe, data: float, vapour: float) -> tuple[Mixture, list[Split]]:
    mixture = Mixture(recipe)
    return mixture, mixture.boundary(vapour) if recipe.is_mixture else []


def _at_temperature(mixture: Mixture, line: list[Split], temperature: float) -> Split:
    """Of two dew points it finds the one at the lower pressure."""
    from scipy.optimize import brentq

    warmer = next((place for place, each in enumerate(line) if each.t >= temperature), None)
    if warmer is None:
        raise ValueError("the line does not reach this temperature")
    high, vapour = line[warmer], round(line[0].vapour)
    low = line[max(warmer - 1, 0)]
    while low.t > temperature:
        high, low = low, mixture.reach(low, low.log_pressure - 0.5, "vapour", vapour)

    def at(log_pressure: float) -> Split:
        return mixture.reach(low, log_pressure, "vapour", vapour)

    return at(brentq(lambda x: at(x).t - temperature, low.log_pressure, high.log_pressure, xtol=1e-11))


def liquid_splits(state: Any, point: Point) -> bool:
    """Whether the liquid is unstable: ∂ln f_i/∂ln c_j then has a negative eigenvalue. It spoils `state`."""
    coolprop = load_coolprop()
    state.specify_phase(coolprop.iphase_liquid)

    def log_fugacities(liquid: Array) -> Array:
        state.set_mole_fractions((liquid / liquid.sum()).tolist())
        state.update(coolprop.DmolarT_INPUTS, liquid.sum(), point.temperature)
        return np.log([state.fugacity(k) for k in range(len(liquid))])

    nudged = [log_fugacities(point.liquid * (1 + nudge)) for nudge in 1e-7 * np.eye(len(point.liquid))]
    return bool(np.linalg.eigvals((nudged - log_fugacities(point.liquid)) / 1e-7).real.min() < -1e-4)
