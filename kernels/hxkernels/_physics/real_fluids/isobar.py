"""A fluid's tables, and what they hold at one pressure.

A fluid is a place in the tables' memory. There lie its `Constants`, and then the roots of its tables: three
for the `Edges`, and three for each of the `TABLES`, one for each phase. The liquid's and the gas's are
tables of ln p and h, which go on a little way into the dome, so that no patch holds two phases. Inside the
dome of a mixture the variables are ln p and the share of the way from the bubble to the dew point in h.
An incompressible has only that middle table, across its whole range. A pure fluid needs none.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, fma, iterate, polynomial, reason, where, zero_of
from hxkernels._graph.tables import TERMS
from hxkernels._maths.fitting import ROOT
from hxkernels._maths.patches import NUMBERS, Patch, slope_of

PURE, MIXTURE, INCOMPRESSIBLE = range(3)
LIQUID, MIDDLE, GAS = range(3)
TEMPERATURE, ENTROPY, VOLUME, QUALITY, QUALITY_BY_MASS = range(5)
"""The outputs of the table "state". The liquid and the gas have the first three, and ln v for v."""

TABLES = ("state", "Cpmass", "Cvmass", "speed_of_sound", "viscosity", "conductivity", "surface_tension")
"""All but the first hold the logarithm of the property that CoolProp knows by that name. Surface
tension has only a middle table, in T."""

NO_STATE = reason("CoolProp finds no state of the fluid: it may be a mixture near its critical point")
BAD_PRESSURE = reason("the pressure is outside the fluid's range")


class Constants(NamedTuple):
    """The fluid has a dome from `log_triple` to `log_critical`, which are in ln p."""

    kind: Real
    log_lowest: Real
    log_triple: Real
    log_critical: Real
    log_highest: Real
    h_critical: Real
    t_scale: Real  # about the critical temperature
    h_scale: Real  # R times that, for a kilogram
    freezes: Real  # the highest triple point of a mixture's components


class Edge(NamedTuple):
    """A state at which something ends."""

    t: Real
    s: Real
    log_v: Real
    h: Real


class Edges(NamedTuple):
    """In the order of their enthalpy.

    The dome is known from `wet` to `dew`. `wet` is the bubble point, unless there are unknown states
    between the two, as in a flue gas. Where there is no dome, all three are one state. CoolProp's data
    end at `hottest`, though it goes on to `farthest`. Above `boiling` kelvin, a brine may boil.

    Their table has a block of outputs for each field of `Edge`, with `boiling` after the other temperatures.
    """

    coldest: Edge
    bubble: Edge
    wet: Edge
    dew: Edge
    hottest: Edge
    farthest: Edge
    boiling: Real


def root_of(fluid: Real, table: str, phase: Real) -> Real:
    return fma(phase, ROOT, fluid + (len(Constants._fields) + 3 * ROOT * (1 + TABLES.index(table))))


class Isobar:
    """A state on it has a `share`: 0 to 1 across the dome, below 0 in the liquid and above 1 in the gas."""

    def __init__(self, fluid: Real, pressure: Real, log_pressure: Real = None) -> None:
        self.fluid, self.pressure = fluid, pressure
        self.log_pressure = np.log(pressure) if log_pressure is None else log_pressure
        self.constants = Constants(*NUMBERS.row(fluid, len(Constants._fields)))
        self.is_known = (self.log_pressure >= self.constants.log_lowest) & (
            self.log_pressure <= self.constants.log_highest
        )

    @cached_property
    def edges(self) -> Edges:
        """Below the critical pressure the variable is √ln(p_c/p), in which the dome's top is smooth."""
        x, constants = self.log_pressure, self.constants
        piece = where(x < constants.log_triple, 0.0, where(x < constants.log_critical, 1.0, 2.0))
        root = fma(piece, ROOT, self.fluid + len(Constants._fields))
        along = where(piece == 1, np.sqrt(constants.log_critical - x), x)
        patch = Patch.find(root, along, live=self.is_known)
        states = [Edge(*(patch.value(TERMS * field + k) for field in range(4))) for k in range(7)]
        return Edges._make([*states[:6], states[6].t])

    @property
    def has_dome(self) -> Real:
        return (self.edges.dew.h > self.edges.wet.h) & (self.constants.kind != INCOMPRESSIBLE)

    def share(self, h: Real, slack: float = 0.0) -> Real:
        """Within the `slack` of the dome's edges, it is on them."""
        wet, dew = self.edges.wet.h, self.edges.dew.h
        share = (h - wet) / (dew - wet)
        inside = (share >= -slack) & (share <= 1 + slack) | (self.constants.kind == INCOMPRESSIBLE)
        return where(inside, np.clip(share, 0.0, 1.0), where(h < dew, -1.0, 2.0))

    def enthalpy_at(self, share: Real) -> Real:
        return fma(share, self.edges.dew.h - self.edges.wet.h, self.edges.wet.h)

    def patch(self, table: str, phase: Real, y: Real, live: Real = True) -> Patch:
        return Patch.find(root_of(self.fluid, table, phase), self.log_pressure, y, live & self.is_known)

    def value(self, output: int, h: Real, share: Real) -> Real:
        """One of the outputs of "state". VOLUME gives v itself."""
        phase = phase_of(share)
        is_straight = (phase == MIDDLE) & (self.constants.kind == PURE)
        found = self.patch("state", phase, where(phase == MIDDLE, share, h), ~is_straight).value(output)
        ends = [share * 0, 1.0] if output >= QUALITY else [self.edges.wet[output], self.edges.dew[output]]
        if output == VOLUME:
            found, ends = where(phase == MIDDLE, found, np.exp(found)), [np.exp(each) for each in ends]
        return where(is_straight, fma(share, ends[1] - ends[0], ends[0]), found)

    def reach(
        self, output: int, target: Real, phase: Real, bracket: tuple[Real, ...], live: Real
    ) -> tuple[Real, Real]:
        """Where along the phase's table an output rises through the target, and by how much it misses there.

        The `bracket` is the lowest place, a guess and the highest. Newton's method runs on one patch's
        polynomial at a time, which is cheap, and leads either to the answer or to the next patch.
        """

        def step(state: tuple[Real, ...], _: Real) -> tuple[tuple[Real, ...], Real]:
            y, _, below, above = state
            patch = self.patch("state", phase, y)
            terms, (_, middle, scale) = patch.terms(output), patch.last
            least, most = (
                np.maximum((below - middle) * scale, -1.0),
                np.minimum((above - middle) * scale, 1.0),
            )
            ahead = (y - middle) * scale
            for _ in range(4):
                at = np.clip(ahead, least, most)
                miss = polynomial(at, terms) - target
                ahead = at - miss / abs(polynomial(at, slope_of(terms)))
            here, there = middle + at / scale, middle + ahead / scale
            below, above = where(miss < 0, here, below), where(miss < 0, above, here)
            done = ~(abs(ahead - at) > 1e-7)
            onward = where((there > below) & (there < above), there, 0.5 * (below + above))
            again = ~done & ((above - below) * scale > 1e-9)
            return (where(done, there, onward), where(done, 0.0, miss), below, above), again

        low, guess, high = bracket
        found, miss, *_ = iterate(step, (np.clip(guess, low, high), 0.0, low, high), 100, live)
        return zero_of(lambda y: self.patch("state", phase, y, live).value(output) - target, found), miss


def phase_of(share: Real) -> Real:
    return where(share < 0, LIQUID, where(share > 1, GAS, MIDDLE))
