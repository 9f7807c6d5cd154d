"""Reads a fluid's properties at one pressure from tables in temperature.

The array that describes them has one `Phase` for the liquid and one for the gas.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, Table, reason, where
from hxkernels._maths.patches import Patch
from hxkernels._physics.duct.tube import Fluid

BOILS = reason("the fluid would boil in the tube")
CONDENSES = reason("the fluid would condense in the tube")
TWO_PHASE = reason("the fluid enters between its bubble and dew points")
TOO_COLD = reason("the fluid would freeze, or get colder than its property data reach")
TOO_HOT = reason("the fluid would get hotter than its property data reach")
UNSOLVED = reason("the fluid's properties cannot be computed at this pressure and a temperature in the tube")


class Phase(NamedTuple):
    """`below` and `above` are the reasons why a temperature outside the phase has no answer."""

    lowest: Real
    highest: Real
    root: Real  # of the table of its `Properties`
    below: Real
    above: Real

    def fault(self, temperature: Real) -> Real:
        return where(
            temperature < self.lowest, self.below, where(temperature > self.highest, self.above, 0.0)
        )


class Properties(NamedTuple):
    """In the forms that the balances multiply by."""

    volume: Real
    per_cp: Real
    fluidity: Real
    prandtl: Real
    sound_speed: Real
    bulk_modulus: Real

    def fluid(self) -> Fluid:
        cp, viscosity = 1 / self.per_cp, 1 / self.fluidity
        conductivity = cp * viscosity / self.prandtl
        return Fluid(1 / self.volume, cp, viscosity, conductivity, self.sound_speed, self.bulk_modulus)


HEADER = len(Phase._fields)


class Isobar(NamedTuple):
    """One phase of a table."""

    table: Table
    phase: Phase

    @classmethod
    def around(cls, table: Table, temperature: Real) -> Isobar:
        is_gas = temperature >= table[HEADER]
        return cls(table, Phase(*table.row(where(is_gas, HEADER, 0), HEADER)))

    def at(self, temperature: Real) -> Properties:
        """A temperature outside the phase, or a NaN, reads the phase's nearer end."""
        inside = where(
            temperature > self.phase.lowest, np.minimum(temperature, self.phase.highest), self.phase.lowest
        )
        patch = Patch.find(self.phase.root, inside)
        return Properties(*map(patch.value, range(len(Properties._fields))))

    def entering(self, temperature: Real) -> Fluid:
        """NaN with a reason where the table has no single phase at this temperature."""
        above = where(temperature >= self.table[HEADER], self.phase.above, TWO_PHASE)
        fault = where(np.isnan(temperature), temperature, self.phase._replace(above=above).fault(temperature))
        return Fluid(*(where(fault == 0, each, fault) for each in self.at(temperature).fluid()))
