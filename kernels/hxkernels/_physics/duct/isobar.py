"""Reads a fluid's properties at one pressure from a table of polynomials in temperature.

A table is a flat array. It starts with one `Phase` for the liquid and one for the gas, and goes on with
cells. A cell holds the place of the first of its `BRANCHES` equal parts, or 0 if it is not divided. Then
come `TERMS` coefficients for each of the `Properties`, in a variable that runs from −½ to ½ across the cell.
The cells are even in √T, which for a gas is so near to what it needs that few are divided.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, Table, iterate, polynomial, reason, where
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
    cells_per_root: Real
    first_cell: Real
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


TOP_CELLS, BRANCHES, TERMS = 64, 4, 5
HEADER, CELL = len(Phase._fields), 1 + len(Properties._fields) * TERMS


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

        def part(first: Real, place: Real) -> tuple[Real, Real, Real]:
            cell = first + np.floor(place) * CELL
            return cell, place - np.floor(place), self.table[cell]

        def descend(state: tuple[Real, ...], count: Real) -> tuple[tuple[Real, ...], Real]:
            _, fraction, parts = state
            return (state := part(parts, fraction * BRANCHES)), state[2] > 0

        place = (np.sqrt(temperature) - np.sqrt(self.phase.lowest)) * self.phase.cells_per_root
        top = part(self.phase.first_cell, where(place > 0, np.minimum(place, TOP_CELLS - 1e-14), 0.0))
        cell, fraction, _ = iterate(descend, top, 40, top[2] > 0)
        # The balances read only the first four, in their innermost loop.
        row = self.table.row(cell + 1, 4 * TERMS) + self.table.row(cell + (1 + 4 * TERMS), 2 * TERMS)
        return Properties(
            *(polynomial(fraction - 0.5, row[k : k + TERMS]) for k in range(0, len(row), TERMS))
        )

    def entering(self, temperature: Real) -> Fluid:
        """NaN with a reason where the table has no single phase at this temperature."""
        above = where(temperature >= self.table[HEADER], self.phase.above, TWO_PHASE)
        fault = where(np.isnan(temperature), temperature, self.phase._replace(above=above).fault(temperature))
        return Fluid(*(where(fault == 0, each, fault) for each in self.at(temperature).fluid()))
