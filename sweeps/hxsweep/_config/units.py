"""Converts quantities typed with units. pint is imported only when one is met."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

from hxsweep._errors import InputError, shown
from hxsweep._models.declaration import Variable

# pint's parser would do arithmetic; the only numbers let through are small powers and the 1 of 1/s.
_POWER = re.compile(r"(\*\*|\^)\s*[-+]?\d(\.\d+)?(?![\d.]|[\s)]*(\*\*|\^))|^1(?=\s*(/|$))")
_NAMES = re.compile(r"([^\W\d]|[°%·⁻*/()\s]|(?<=H)2(?=O))*")
_BARE_POWER = re.compile(r"(?<=[a-z])([23])(?![\d.O])")  # m2, ft3
_SPELLINGS = {"degc": "degC", "°c": "degC", "ºc": "degC", "℃": "degC", "degf": "degF", "°f": "degF", "-": "1"}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _parse(variable: Variable, unit: str) -> Any:
    text = _BARE_POWER.sub(r"^\1 ", _SPELLINGS.get(unit.strip().lower(), unit)).strip()
    plain = _POWER.sub("", text)
    if len(text) <= 80 and "**" not in plain and _NAMES.fullmatch(plain):
        try:
            return _registry().parse_units(text)
        except Exception:  # pint lets its tokenizer's errors through
            pass
    raise InputError(f"{variable.name}: unknown unit {shown(unit)}")


def convert(variable: Variable, magnitude: Any, unit: str, difference: bool = False) -> Any:
    """`magnitude`, a number or array in `unit`, in the variable's own unit."""
    registry, parsed = _registry(), _parse(variable, unit)
    quantity = registry.Quantity(magnitude, parsed)
    if difference or variable.difference:
        quantity = quantity - registry.Quantity(0.0, parsed)
    target = registry.parse_units(variable.unit)
    if not quantity.is_compatible_with(target):
        wanted = "a pure number" if variable.unit == "1" else f"a quantity in {variable.unit}"
        hint = "; write degC or degF for a temperature" if unit.strip() in ("C", "F") else ""
        raise InputError(
            f"{variable.name}: the unit {shown(unit)} has the wrong dimension for {wanted}{hint}"
        )
    return quantity.to(target).magnitude
