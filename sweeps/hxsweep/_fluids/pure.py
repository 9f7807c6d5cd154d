"""A pure fluid's states along an isobar. Hold COOLPROP_LOCK to use them.

Where CoolProp cannot give a state, a method raises one of FAILURES.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import NamedTuple

from hxkernels._physics.real_fluids.isobar import GAS, LIQUID, PURE, Constants, Edge, Edges
from hxsweep._fluids.coolprop import FAILURES, load_coolprop
from hxsweep._fluids.equilibrium import Split
from hxsweep._fluids.march import Phase, State
from hxsweep._fluids.names import Recipe

LOG_LOWEST = -36.0  # of any pressure in a table
NEVER = 1e4  # kelvin
SLACK = 1e-8  # kelvin, so that a fluid's very limit is inside its range
_FARTHEST = 1.5  # times the highest temperature of its data
PAST_CRITICAL = 0.002  # of ln p, and of ln T: how far a dome may reach beyond where it was traced

Sample = Sequence[float]


class Dome(NamedTuple):
    """The warmest liquid and the coldest gas on an isobar, and a mixture's known states between them."""

    liquid: State | None
    gas: State
    ends: tuple[Split, Split] | None = None
    is_straight: bool = False


class Pure:
    """A pure or a pseudo-pure fluid."""

    kind = PURE

    def __init__(self, recipe: Recipe) -> None:
        self.coolprop, self.state, self.phase = load_coolprop(), recipe.new_state(), Phase(recipe.new_state())
        self.t_scale, self.r = self.state.T_reducing(), self.state.gas_constant() / self.state.molar_mass()
        self.dome = lru_cache(maxsize=256)(self._dome)

    @cached_property
    def constants(self) -> Constants:
        state = self.state
        h_critical = self.phase.at(state.T_critical(), state.rhomass_critical()).h
        state.update(self.coolprop.QT_INPUTS, 1.0, state.Tmin())
        triple, critical = math.log(state.p()) - 1e-12, math.log(state.p_critical())
        highest = math.log(state.pmax()) + 1e-12
        return Constants(
            PURE, LOG_LOWEST, triple, critical, highest, h_critical, self.t_scale, self.r * self.t_scale, 0.0
        )

    @property
    def enthalpies(self) -> tuple[float, float]:
        """Between which all its states lie."""
        lowest, highest = (
            self.phase.at(t, 1e-9).h for t in (self.state.Tmin(), _FARTHEST * self.state.Tmax())
        )
        margin = 5 * self.r * self.t_scale + self.state.pmax() / self.state.rhomass_reducing()
        return lowest - 30 * self.r * self.t_scale, highest + margin

    def lowest(self, p: float) -> float:
        """The lowest temperature. CoolProp allows a millikelvin below the melting line."""
        with suppress(*FAILURES):  # the line does not reach every pressure, and most fluids have none
            melts = self.state.melting_line(self.coolprop.iT, self.coolprop.iP, p) - 1e-3
            return (
                melts
                if self.state.name() in ("Water", "HeavyWater")
                else max(self.state.Tmin() - SLACK, melts)
            )
        return self.state.Tmin() - SLACK

    def hot_gas(self, p: float) -> State:
        t = max(self.state.Tmax(), 1.2 * self.t_scale)
        start = self.phase.at(t, min(p / (self.r * t), self.state.rhomass_reducing()))
        return self.phase.with_temperature(start, p, t)

    def undivided(self, p: float) -> Dome:
        """Above the dome, the liquid's and the gas's tables meet at the critical enthalpy if they can."""
        middle = self.hot_gas(p)
        if math.log(p) > self.constants.log_critical + 1:
            middle = self.phase.with_temperature(middle, p, self.lowest(p))
            if middle.h > self.constants.h_critical:
                return Dome(middle, middle)
        middle = self.phase.with_enthalpy(middle, p, self.constants.h_critical)
        return Dome(middle, middle)

    def _dome(self, x: float, piece: int | None = None) -> Dome:
        """At this ln p. On the seam of two of the edges' tables, the `piece` says which side is meant."""
        p, constants, state = math.exp(x), self.constants, self.state
        piece = (x >= constants.log_triple) + (x >= constants.log_critical) if piece is None else piece
        if piece == 0:
            return Dome(None, self.phase.with_temperature(self.hot_gas(p), p, self.lowest(p)))
        if piece == 2:
            return self.undivided(p)
        if state.name() == "SES36" and x > constants.log_critical - 0.004:  # there its flash is erratic
            return self.beside_critical(p, state.T_critical(), state.T_critical())
        with suppress(*FAILURES):
            ends = []
            for quality in (0.0, 1.0):
                if x < constants.log_triple + 2e-12 and state.fluid_param_string("pure") == "true":
                    state.update(self.coolprop.QT_INPUTS, quality, state.Tmin())
                else:
                    state.update(self.coolprop.PQ_INPUTS, p, quality)
                ends.append(self.phase.at(state.T(), state.rhomass()))
            if ends[0].h < ends[1].h and ends[0].t <= ends[1].t:
                return Dome(ends[0], ends[1], is_straight=True)
        if x < constants.log_critical - 1:  # a pseudo-pure fluid whose bubble point is colder than its data
            return Dome(None, self.phase.with_temperature(self.hot_gas(p), p, self._dew_point(p)))
        if x > constants.log_critical - 1e-11:
            return self.undivided(p)
        return self.beside_critical(p, state.T_critical(), state.T_critical())

    def _dew_point(self, p: float) -> float:
        from scipy.optimize import brentq

        def excess(t: float) -> float:
            self.state.update(self.coolprop.QT_INPUTS, 1.0, t)
            return self.state.p() / p - 1

        lowest = self.state.Tmin()
        return float(brentq(excess, lowest, 0.9 * self.t_scale) if excess(lowest) < 0 else lowest)

    def beside_critical(self, p: float, low: float, high: float) -> Dome:
        """For a dome that cannot be traced, but lies between these temperatures."""
        above = self.undivided(1.2 * math.exp(self.constants.log_critical)).gas
        liquid = self.phase.with_temperature(above, above.p, 0.9 * low)
        for t in (liquid.t, low * (1 - PAST_CRITICAL)):
            liquid = self.phase.with_temperature(liquid, p, t)
        return Dome(liquid, self.phase.with_temperature(self.hot_gas(p), p, high * (1 + PAST_CRITICAL)))

    def edges(self, x: float, piece: int) -> Edges:
        dome, p, top = self.dome(x, piece), math.exp(x), self.state.Tmax() + SLACK
        # A few fluids' data end below their critical point.
        near_top = dome.liquid if dome.liquid and top < dome.liquid.t else self.hot_gas(p)
        hottest = self.phase.with_temperature(near_top, p, top)
        farthest = self.phase.with_temperature(self.hot_gas(p), p, _FARTHEST * top)
        wet = dome.liquid if dome.is_straight else dome.ends[0] if dome.ends else dome.gas
        if dome.is_straight and dome.liquid and dome.liquid.t < self.lowest(p):
            coldest: State | Split = dome.liquid
        elif dome.gas.t < self.lowest(p) and dome.liquid is not dome.gas:
            coldest = self.phase.with_temperature(dome.gas, p, self.lowest(p))
        elif dome.liquid and (self.kind == PURE or dome.liquid.t > self.lowest(p)):
            coldest = self._cooled(dome.liquid, p, self.lowest(p))
        else:
            coldest = dome.liquid or wet or dome.gas
        bubble = wet if isinstance(wet, Split) and wet.vapour < 1e-9 else dome.liquid or coldest
        states = coldest, bubble, wet or dome.gas, dome.gas, hottest, farthest
        return Edges._make([*map(_edge, states), NEVER])

    def _cooled(self, liquid: State, p: float, t: float) -> State:
        """Beside the critical point T hardly changes, or even turns back, so the first step is one in h."""
        if abs(liquid.h - self.constants.h_critical) < 0.1 * self.constants.h_scale and t < 0.9 * liquid.t:
            liquid = self.phase.with_enthalpy(liquid, p, liquid.h - 0.3 * self.constants.h_scale)
        return self.phase.with_temperature(liquid, p, t)

    def states(self, phase: int, x: float, enthalpies: Sequence[float]) -> dict[int, State]:
        """Those that can be reached from the dome's edge, by their places among the rising enthalpies."""
        x_known = max(x, self.constants.log_triple) if phase == LIQUID else x
        dome, p, found = self.dome(x_known), math.exp(x), {}
        anchor = dome.gas if phase == GAS else dome.liquid
        if anchor is None:
            return {}
        first = bisect(enthalpies, anchor.h)
        for way in range(first, len(enthalpies)), range(first - 1, -1, -1):
            here = anchor
            with suppress(*FAILURES):
                for k in way:
                    found[k] = here = self.phase.with_enthalpy(here, p, enthalpies[k])
        return found

    def samples(self, table: str, phase: int, x: float, ys: Sequence[float]) -> Iterator[tuple[int, Sample]]:
        """A table's outputs at this ln p, each with the place of its y."""
        key = table != "state" and self.coolprop.get_parameter_index(table)
        for place, state in self.states(phase, x, ys).items():
            with suppress(*FAILURES):
                yield place, [math.log(self.phase.output(state, key))] if key else _edge(state)[:3]

    def surface_tension(self, t: float) -> float:
        """CoolProp's is a function of T alone, but only a state of two phases gives it."""
        self.state.update(self.coolprop.QT_INPUTS, 0.0, 0.5 * (self.state.Tmin() + self.t_scale))
        self.state.set_T(t)
        return float(self.state.surface_tension())


def _edge(state: State | Split) -> Edge:
    return Edge(
        state.t, state.s, math.log(state.v if isinstance(state, Split) else 1 / state.density), state.h
    )
