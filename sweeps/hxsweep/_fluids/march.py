"""The states of one phase, from CoolProp's equation of state. Hold COOLPROP_LOCK to use them.

Inside the dome an equation of state has false roots, on which CoolProp's own search can end. So each state
is reached from a known one, in steps that are too short to leave its branch. In (p, h) the equation is
regular at the critical point, and for some way into the dome.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from hxsweep._fluids.coolprop import load_coolprop

_LONGEST = 0.12  # a step's change of T or ρ, over its value
_SETTLED = 5e-7  # Newton's last step, which leaves an error of about its square
_MOST_STEPS = 400


class State(NamedTuple):
    t: float
    density: float
    p: float
    h: float
    s: float = math.nan
    slopes: tuple[float, ...] = ()  # of p and then of h, by T and by ρ


class Phase:
    """Each method raises one of FAILURES where there is no such state."""

    def __init__(self, state: Any) -> None:
        coolprop = load_coolprop()
        state.specify_phase(coolprop.iphase_gas)  # any single phase skips the search for another
        self.state, self._inputs = state, coolprop.DmassT_INPUTS
        self._keys = coolprop.iP, coolprop.iT, coolprop.iDmass

    def at(self, t: float, density: float) -> State:
        state, (p, by_t, by_density) = self.state, self._keys
        state.update(self._inputs, density, t)
        rise, stiffness = (
            state.first_partial_deriv(p, by_t, by_density),
            state.first_partial_deriv(p, by_density, by_t),
        )
        cv = state.cvmass()
        if not (
            cv > 0 and stiffness + t * (rise / density) ** 2 / cv > 0
        ):  # the second is the speed of sound, squared
            raise ValueError("an unstable state")
        slopes = rise, stiffness, cv + rise / density, (stiffness - t * rise / density) / density
        return State(t, density, state.p(), state.hmass(), state.smass(), slopes)

    def with_enthalpy(self, start: State, p: float, h: float) -> State:
        return self._reached(start, p, h, True)

    def with_temperature(self, start: State, p: float, t: float) -> State:
        return self._reached(start, p, t, False)

    def output(self, at: State, key: Any) -> float:
        self.state.update(self._inputs, at.density, at.t)
        return float(self.state.keyed_output(key))

    def _reached(self, here: State, p: float, target: float, is_enthalpy: bool) -> State:
        """Each of Newton's steps has a part that mends the pressure, and one along the isobar."""
        for count in range(_MOST_STEPS):
            t, density = here.t, here.density
            p_t, p_density, y_t, y_density = here.slopes if is_enthalpy else (*here.slopes[:2], 1.0, 0.0)
            determinant = p_density * y_t - p_t * y_density
            if not determinant > 0:
                break
            across, along = (
                (p - here.p) / determinant,
                (target - (here.h if is_enthalpy else t)) / determinant,
            )
            mend = abs(across) * max(abs(y_density) / t, abs(y_t) / density)
            go = abs(along) * max(abs(p_density) / t, abs(p_t) / density)
            if mend > 4 * _LONGEST:
                across, along = across * 4 * _LONGEST / mend, 0.0
            elif go > _LONGEST:
                along *= _LONGEST / go
            dt, change = along * p_density - across * y_density, across * y_t - along * p_t
            if count and mend + go < _SETTLED:
                gain = here.slopes[2] * dt + here.slopes[3] * change
                s = here.s + (gain - (p - here.p) / (density + 0.5 * change)) / t
                return State(t + dt, density + change, p, here.h + gain, s, here.slopes)
            here = self.at(t + dt, density + change)
        raise ValueError("no such state on this branch")
