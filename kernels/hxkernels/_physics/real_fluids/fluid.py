"""A stream's fluid at one pressure."""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, reason, subroutine, where
from hxkernels._maths.trust import in_range
from hxkernels._physics.real_fluids.isobar import Isobar
from hxkernels._physics.real_fluids.profiles import stream_enthalpy
from hxkernels._physics.real_fluids.states import fluid_property, fluid_state

_ROUNDING = 1e-4  # J/kg


@subroutine(arguments=2, results=5)
def fluid_limits(_: str, fluid: Real, pressure: Real) -> tuple[Real, ...]:
    """The lowest enthalpy, those between which states are unknown, the highest, and `Edges.boiling`."""
    line = Isobar(fluid, pressure)
    coldest, bubble, wet = line.edges[:3]
    return where(line.is_known, coldest.h, np.nan), bubble.h, wet.h, line.edges.hottest.h, line.edges.boiling


class Fluid:
    """`subject` names the stream in reasons, and `place` is that of the fluid's tables."""

    def __init__(self, subject: str, place: Real, pressure: Real) -> None:
        self.subject, self.place, self.pressure = subject, place, pressure
        self.constants = Isobar(place, pressure).constants
        self._lowest, self._gap_low, self._gap_high, self._highest, self.boiling = fluid_limits(
            "", place, pressure
        )

    def known(self, h: Real, other: Real) -> Real:
        """1 if the states are known from the `other` enthalpy to h, and otherwise the reason."""
        low, high = np.minimum(h, other), np.maximum(h, other)
        is_unknown = (high > self._gap_low + _ROUNDING) & (low < self._gap_high - _ROUNDING)
        verdict = in_range(
            (
                np.isnan(self._lowest) | is_unknown & (self._gap_high > self._gap_low),
                f"CoolProp finds no state of {self.subject}: its pressure is out of range, "
                "or it is a mixture near its critical point",
            ),
            (h < self._lowest - _ROUNDING, f"{self.subject} is frozen, or colder than CoolProp's data go"),
            (
                h > self._highest + _ROUNDING,
                f"{self.subject} is hotter than CoolProp's data go: it decomposes, or a liquid boils",
            ),
        )
        return where(np.isnan(self.pressure), self.pressure, verdict)

    def reaching(self, t: Real, side: float) -> Real:
        """The enthalpy at which it first has this temperature, coming from above (+1) or from below (−1)."""
        return stream_enthalpy("", self.place, self.pressure, t, side)[0]

    def enthalpy(self, t: Real) -> Real:
        h = self.reaching(t, -1.0)
        return where(self.known(h, h) == 1, h, self.known(h, h))

    def read(self, name: str, h: Real) -> Real:
        """A property, by CoolProp's name for it."""
        share = fluid_state("Hmass", self.place, self.pressure, h)[1]
        return fluid_property(name, self.place, self.pressure, h, share)[0]

    def density(self, t: Real) -> Real:
        return self.read("Dmass", self.enthalpy(t))

    def saturated(self, quality: Real) -> Real:
        """The enthalpy with this share of vapour by mass."""
        h = fluid_state("Qmass", self.place, self.pressure, quality)[0]
        no_dome = reason(f"{self.subject} has no bubble and dew point at its pressure, so it has no quality")
        return where(np.isnan(h) & (quality == quality), no_dome, h)

    def quality(self, h: Real) -> Real:
        quality = self.read("Qmass", h)
        return where(
            quality >= 0, quality, reason(f"{self.subject} leaves as one phase, which has no quality")
        )
