"""Reads a fluid's properties from a table of polynomials in temperature.

A table is a flat array. It starts with one header for the liquid and one for the gas, and goes on with
cells. A header holds the phase's lowest and highest temperature, its cells per kelvin, the place of its
first cell, and the reasons that a temperature below or above it has no answer. A cell holds the place of
the first of its `BRANCHES` equal parts, or 0 if it is not divided. Then come `TERMS` coefficients for each
of 1/ρ, 1/c_p, 1/μ and Pr, in a variable that runs from −½ to ½ across the cell.
"""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_most, floor, fma, lookup, lookup_row, polynomial, some, where
from hxkernels._graph.reasons import reason

BOILS = reason("the fluid would boil in the tube")
CONDENSES = reason("the fluid would condense in the tube")
TWO_PHASE = reason("the fluid enters between its bubble and dew points")
TOO_COLD = reason("the fluid would freeze, or get colder than its property data reach")
TOO_HOT = reason("the fluid would get hotter than its property data reach")
UNSOLVED = reason("the fluid's properties cannot be computed at this pressure and a temperature in the tube")

LOWEST, HIGHEST, CELLS_PER_KELVIN, FIRST_CELL, BELOW, ABOVE = map(float, range(6))
HEADER = 6
TOP_CELLS, BRANCHES, TERMS = 64, 4, 5
_ROW = 4 * TERMS
CELL = 1 + _ROW


@formula
def phase_at(table: float, temperature: float) -> tuple[float, float, float, float, float, float]:
    """The header of the phase that a fluid at this temperature is in."""
    header = where(temperature >= lookup(table, HEADER + LOWEST), 1.0 * HEADER, 0.0)
    return (
        lookup(table, header + LOWEST),
        lookup(table, header + HIGHEST),
        lookup(table, header + CELLS_PER_KELVIN),
        lookup(table, header + FIRST_CELL),
        lookup(table, header + BELOW),
        lookup(table, header + ABOVE),
    )


@formula
def properties(
    table: float, lowest: float, cells_per_kelvin: float, first_cell: float, temperature: float
) -> tuple[float, float, float, float]:
    """1/ρ, 1/c_p, 1/μ and Pr. A temperature outside the phase, or a NaN, reads the phase's nearer end."""
    place = (temperature - lowest) * cells_per_kelvin
    place = where(place > 0.0, at_most(place, TOP_CELLS - 1e-14), 0.0)
    cell, fraction = fma(floor(place), CELL, first_cell), place - floor(place)
    parts = lookup(table, cell)
    while some(parts > 0.0):
        place = fraction * BRANCHES
        cell = where(parts > 0.0, fma(floor(place), CELL, parts), cell)
        fraction = where(parts > 0.0, place - floor(place), fraction)
        parts = lookup(table, cell)
    t, row = fraction - 0.5, lookup_row(table, cell + 1.0, _ROW)
    return (
        polynomial(t, row[:5]),
        polynomial(t, row[5:10]),
        polynomial(t, row[10:15]),
        polynomial(t, row[15:]),
    )


@formula
def state(fluid_table: float, temperature: float) -> tuple[float, float, float, float]:
    """ρ, c_p, μ and k; NaN with a reason where the table has no single phase at this temperature."""
    lowest, highest, cells_per_kelvin, first_cell, below, above = phase_at(fluid_table, temperature)
    volume, per_cp, fluidity, prandtl = properties(
        fluid_table, lowest, cells_per_kelvin, first_cell, temperature
    )
    is_gas = temperature >= lookup(fluid_table, HEADER + LOWEST)
    beyond = where(is_gas, above, TWO_PHASE)
    one = where(temperature < lowest, below, where(temperature > highest, beyond, 1.0))
    one = where(temperature == temperature, one, temperature)
    failed = one != one
    return (
        where(failed, one, 1.0 / volume),
        where(failed, one, 1.0 / per_cp),
        where(failed, one, 1.0 / fluidity),
        where(failed, one, 1.0 / (per_cp * fluidity * prandtl)),
    )
