"""Writes a unit so that UDUNITS, on which the readers of netCDF rely, takes it for the same quantity."""

from __future__ import annotations

import re
from typing import Any

# pint's name and that of UDUNITS, for the units that the two define alike. Each takes pint's prefixes.
_SYMBOLS = dict(
    re.findall(
        r"(\w+)=(\w+)",
        "meter=m gram=g second=s kelvin=K mole=mol watt=W joule=J pascal=Pa newton=N hertz=Hz radian=rad "
        "liter=L bar=bar metric_ton=t volt=V ampere=A minute=min hour=h",
    )
)
_PREFIXES = {
    "": "",
    "micro": "u",
    "milli": "m",
    "centi": "c",
    "hecto": "h",
    "kilo": "k",
    "mega": "M",
    "giga": "G",
}
_NAMES = {
    f"{prefix}{name}": f"{letter}{symbol}"
    for name, symbol in _SYMBOLS.items()
    for prefix, letter in _PREFIXES.items()
    if not prefix or name not in ("metric_ton", "minute", "hour")
} | {
    "degree_Celsius": "degC",
    "degree_Fahrenheit": "degF",
    "degree_Rankine": "degR",
    "delta_degree_Celsius": "K",
    "delta_degree_Fahrenheit": "degR",
    "british_thermal_unit": "Btu",
    "pound_force_per_square_inch": "psi",
    "force_pound": "lbf",
    "pound": "lb",
    "foot": "ft",
    "inch": "in",
    "gallon": "gallon",
    "day": "day",
    "degree": "degree",
    "percent": "%",
}


def in_udunits(one: Any) -> str:
    """`one` is a pint quantity of 1. A unit that UDUNITS lacks or defines otherwise is a multiple of SI."""
    factor = ""
    if not all(name in _NAMES for name, _ in one.unit_items()):
        one = one.to_base_units()
        factor = f"{one.magnitude:.15g} "
    above, below = (
        [
            f"{_NAMES.get(name, name)}^{sign * power:g}".removesuffix("^1")
            for name, power in one.unit_items()
            if sign * power > 0
        ]
        for sign in (1, -1)
    )
    line = "*".join(below)
    return ((factor + "*".join(above)).strip() or "1") + (
        f"/({line})" if below[1:] else f"/{line}" * len(below)
    )
