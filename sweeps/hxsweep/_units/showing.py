"""Shows a variable in a unit that the user chose."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hxsweep._messages.errors import InputError, InputWarning, match_name, shown
from hxsweep._units.converting import Declared, _resolve, _tidied, convert, one_of
from hxsweep._units.levels import named_level
from hxsweep._units.meaning import PURE, _plain_dimension, meaning_of_unit, si_name
from hxsweep._units.udunits import in_udunits

SYSTEMS = ("SI", "US")
# The US customary unit that the trade uses for each SI unit. Any other is made of lb, ft, s and degF.
_US = {
    "K": "degF",
    "W": "Btu/h",
    "J": "Btu",
    "Pa": "psi",
    "N": "lbf",
    "kg/s": "lb/h",
    "mol/s": "lbmol/h",
    "m^3/s": "gal/min",
    "W/K": "Btu/(h*degF)",
    "K/W": "h*degF/Btu",
    "W*K": "Btu*degF/h",
    "J/K": "Btu/degF",
    "J/kg": "Btu/lb",
    "J/(kg*K)": "Btu/(lb*degF)",
    "J/mol": "Btu/lbmol",
    "J/(mol*K)": "Btu/(lbmol*degF)",
    "W/m": "Btu/(h*ft)",
    "W/m^2": "Btu/(h*ft^2)",
    "W/m^3": "Btu/(h*ft^3)",
    "W/(m*K)": "Btu/(h*ft*degF)",
    "W/(m^2*K)": "Btu/(h*ft^2*degF)",
    "W/(m^3*K)": "Btu/(h*ft^3*degF)",
    "m^2*K/W": "h*ft^2*degF/Btu",
    "m*K/W": "h*ft*degF/Btu",
    "Pa*s": "lb/(ft*h)",
    "Pa/m": "psi/ft",
    "N/m": "lbf/ft",
    "1/W": "h/Btu",
    "1/J": "1/Btu",
}
_US_BASE = {"kg": "lb", "m": "ft", "K": "degF", "mol": "lbmol"}


@dataclass(frozen=True)
class Shown:
    """A variable in a unit that the user chose: its own value is `zero + size * shown`."""

    variable: Declared
    unit: str
    size: float = 1.0
    zero: float = 0.0

    @property
    def label(self) -> str:
        """As a header shows it."""
        return "-" if self.unit == "1" else self.unit

    def from_si(self, values: Any) -> Any:
        """A number or an array in this unit, as float64. A NaN keeps its reason."""
        values = np.asarray(values, float)
        if (self.size, self.zero) == (1, 0):
            return values
        with np.errstate(all="ignore"):
            return _tidied((values - self.zero) / self.size, self.zero / self.size)

    def attributes(self) -> dict[str, str]:
        """For a file that other programs read, which would take C for coulomb and W/m2K for W·K/m²."""
        units = self.unit
        if units != self.variable.unit:
            units = in_udunits(_resolve(self.variable, units)[0])
        elif _plain_dimension(units) is None and (one := one_of(units)) is not None:
            units = in_udunits(one)
        kind = "difference" if self.variable.difference else "on_scale"
        is_temperature = meaning_of_unit(self.variable.unit).is_temperature
        return {"units": units} | ({"units_metadata": f"temperature: {kind}"} if is_temperature else {})

    def to_si(self, values: Any) -> Any:
        return np.asarray(convert(self.variable, values, self.unit), float)


def shown_in(variable: Declared, unit: str) -> Shown:
    """How to show the variable in `unit`. In degC, a temperature of 300 K is 26.85 and a difference 300."""
    if not isinstance(unit, str):
        raise InputError(f"{variable.name}: a unit must be text, not {shown(unit)}")
    if variable.is_text or variable.dtype == "bool":
        kind = "text" if variable.is_text else "true or false"
        raise InputError(f"{variable.name} is {kind}, so it takes no unit")
    unit = " ".join(unit.split())
    zero, one, two = (float(convert(variable, value, unit)) for value in (0.0, 1.0, 2.0))
    if not math.isclose(one - zero, two - one, rel_tol=1e-6):
        raise InputError(f"{variable.name}: the unit {shown(unit)} is logarithmic; choose a linear one")
    if zero and not variable.unit and not variable.difference:  # only its name says what it is
        if (is_temperature := named_level(variable.name)) is None:
            message = f"{variable.name} is taken for a temperature; for a difference, write K or delta_degF"
            warnings.warn(message, InputWarning, stacklevel=2)
        elif not is_temperature:
            return shown_in(replace(variable, difference=True), unit)  # type: ignore[type-var]
    size = float(convert(variable, 1.0, unit, difference=True)) if zero else one
    return Shown(variable, unit, size, zero)


def units_in_system(system: str, units: Mapping[str, str]) -> dict[str, str]:
    """For variables that are in these units, those of "US" or "SI". Pure numbers are left out."""
    system = match_name(system, SYSTEMS, "system of units")
    if unknown := [name for name, unit in units.items() if not unit]:
        message = (
            f"no unit is declared for {', '.join(unknown)}, so the numbers stay as they are and are not "
            f"converted to {system} units"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return {name: _unit_in(system, unit) for name, unit in units.items() if unit not in ("", "1")}


def _unit_in(system: str, unit: str) -> str:
    """The unit of "SI" or "US" for a quantity that is in `unit`. One that neither has stays as it is."""
    dimension = meaning_of_unit(unit).dimension
    if dimension is None or dimension == PURE or not any(dimension[:2] + dimension[3:]):  # or only of time
        return unit
    si = unit if _plain_dimension(unit) else si_name(dimension)
    if system == "SI" or not si:
        return si or unit
    usual = _US.get(si) or next((us for each, us in _US.items() if _plain_dimension(each) == dimension), None)
    return usual or re.sub(r"[A-Za-z]+", lambda word: _US_BASE.get(word[0], word[0]), si_name(dimension))
