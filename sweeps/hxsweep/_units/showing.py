"""Shows a variable in a unit that the user chose."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hxsweep._messages.errors import InputError, shown
from hxsweep._units.converting import Declared, _parse, _resolve, _tidied, convert


@dataclass(frozen=True)
class Shown:
    """A variable in a unit that the user chose: its own value is `zero + size * shown`."""

    variable: Declared
    unit: str
    size: float = 1.0
    zero: float = 0.0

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
            meant, literal = _resolve(self.variable, units)[0], _parse(units.replace("**", "^"))
            if literal is None or literal.units != meant.units:
                units = (
                    format(meant.units, "~C")
                    .replace("**", "^")
                    .replace("Δ°", "delta_deg")
                    .replace("°", "deg")
                )
        kind = "difference" if self.variable.difference else "on_scale"
        return {"units": units} | (
            {"units_metadata": f"temperature: {kind}"} if self.variable.unit == "K" else {}
        )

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
    size = float(convert(variable, 1.0, unit, difference=True)) if zero else one
    return Shown(variable, unit, size, zero)
