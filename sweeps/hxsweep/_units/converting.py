"""Converts quantities from and to the units that users type. pint is imported only when one is met."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Protocol

import numpy as np

from hxsweep._messages.errors import InputError, RunError, shown
from hxsweep._units.spelling import complaint_about, spellings

# pint's parser would do arithmetic; the only numbers let through are small powers and the 1 of 1/s.
_POWER = re.compile(r"\^\s*[-+]?\d(\.\d+)?(?![\d.]|[\s)]*\^)|(?<![^(])1(?=\s*(/|$))")
_NAMES = re.compile(r"([A-Za-z_µμΩÅ%‰°*/()\s]|(?<=H)2(?=O))*")
_TENS = np.array([float(10**power) for power in range(23)])  # all that a double holds exactly
# What pint makes of letters such as H, M, k and cp. A reading that has one of these is tried last.
_UNLIKELY = re.compile(
    r"^(quecto|ronto|yocto|zepto|atto|femto|pico|peta|exa|zetta|yotta|ronna|quetta)|constant|speed_of_light"
    r"|(henry|siemens|tesla|gauss|farad|coulomb|debye|molar|cup|barn|number_meter|counts_per_second)$"
)
# Numbers that are declared bare but count something, by the end of their name.
_COUNTED = {"_years": ("year",), "hours_per_year": ("hour", "hour/year"), "_rate": ("1", "1/year")}


@dataclass(frozen=True, slots=True)
class Quantity:
    """Numbers with a unit as it was typed. Whatever takes a pint quantity takes this too."""

    magnitude: Any
    units: str


class Declared(Protocol):
    """What this layer needs to know of a model's variable."""

    @property
    def name(self) -> str: ...
    @property
    def unit(self) -> str: ...
    @property
    def difference(self) -> bool: ...
    @property
    def dtype(self) -> str: ...
    @property
    def is_text(self) -> bool: ...
    def __hash__(self) -> int: ...


@cache
def _registry() -> Any:
    try:
        import pint

        return pint.UnitRegistry()
    except Exception as error:  # no InputError, which those who only try a unit would take for a no
        raise RunError(f"units need pint, which cannot be imported: {error}; upgrade it with pip") from error


def convert(variable: Declared, magnitude: Any, unit: Any, difference: bool = False) -> Any:
    """`magnitude`, a number or an array, in the variable's own unit.

    `unit` is text, or a unit of any pint registry, which then does the conversion.
    """
    if isinstance(unit, str) and unit.strip() == variable.unit:
        return magnitude
    one, target, turns = (
        _resolve(variable, unit) if isinstance(unit, str) else _fit(variable, [1 * unit], unit)
    )
    quantity = type(one)(np.asarray(magnitude, float), one.units)
    if difference or variable.difference:
        quantity = quantity - type(one)(0.0, one.units)
        target = format((type(one)(1.0, target) - type(one)(0.0, target)).units, "D")  # delta_degC for degC
    elif variable.unit == "K" and "delta_" in format(one.units, "D"):
        raise InputError(f"{variable.name} is a temperature, but {shown(str(unit))} is a unit of difference")
    with np.errstate(all="ignore"):
        values = np.asarray(quantity.to(target).magnitude) / math.tau**turns
        offset = (
            float(type(one)(0.0, "K").to(target).magnitude)
            if one.check("[temperature]") and "delta" not in target
            else 0.0
        )
        return values if np.array_equal(values, magnitude) else _tidied(values, offset)


def is_unit(text: str) -> bool:
    """Whether the text is a unit of any dimension, be it one that is refused."""
    return bool(complaint_about(text) or _readings(text))


def is_usual_unit(text: str) -> bool:
    """The same, without the units that pint finds in any few letters."""
    return bool(complaint_about(text)) or any(not _is_unlikely(one) for one in _readings(text))


def one_of(unit: Any) -> Any:
    """The pint quantity 1 of a typed unit, by its first reading. None if it is unknown or refused."""
    unit = unit if isinstance(unit, str) else format(unit, "D")
    return None if complaint_about(unit) else next(iter(_readings(unit)), None)


def _tidied(values: Any, offset: float = 0.0) -> Any:
    """Drop the conversion's rounding error from short decimals, so `cube.sel` finds 340.15 for 67 degC."""
    scale = np.abs(values) + abs(offset)
    digits = (11 - np.floor(np.log10(scale))).astype(np.intp)
    up, down = _TENS.take(digits, mode="clip"), _TENS.take(-digits, mode="clip")
    short = np.rint(values * up / down) * down / up + 0.0  # −0 is 0
    return np.where(np.abs(short - values) <= 1e-15 * scale, short, values)


@lru_cache(maxsize=256)
def _resolve(variable: Declared, unit: str) -> tuple[Any, str, int]:
    if complaint := complaint_about(unit):
        raise InputError(f"{variable.name}: the unit {shown(unit)} {complaint}")
    return _fit(variable, _readings(unit), unit)


@lru_cache(maxsize=1024)
def _readings(unit: str) -> list[Any]:
    """The quantities that the text may mean, the likeliest first. The variable's dimension picks one."""
    parsed = map(_parse, dict.fromkeys(spellings(unit)))
    return sorted((one for one in parsed if one is not None), key=_is_unlikely)


def _is_unlikely(one: Any) -> bool:
    return any(_UNLIKELY.search(name) for name, _ in one.unit_items())


def _parse(text: str) -> Any:
    if not _NAMES.fullmatch(_POWER.sub("", text)) or not text:
        return None
    registry = _registry()
    try:
        return registry.Quantity(1.0, registry.parse_units(text))
    except Exception:  # pint lets its tokenizer's errors through
        return None


def _fit(variable: Declared, candidates: Iterable[Any], unit: Any) -> tuple[Any, str, int]:
    """The first candidate of the right dimension, the unit to convert it to, and the power of 2π left.

    A variable whose unit is not known takes any, and gets it in SI.
    """
    targets = next(
        (units for end, units in _COUNTED.items() if variable.name.endswith(end) and variable.unit == "1"),
        (variable.unit,),
    )
    known = False
    for one in candidates:
        known = True
        for target in targets:
            if (own := one_of(target) if variable.unit else one.to_base_units()) is None:
                raise InputError(f"{variable.name} is in {shown(target)}, which converts to no other unit")
            wanted = type(one)(1.0, format(own.units, "D"))
            if one.dimensionality != wanted.dimensionality:
                continue
            # pint takes a radian for 1, and so 60 rpm for 6.28 Hz and 30 deg for a pure number.
            turns = _angle_power(one) - _angle_power(wanted)
            if not turns or (abs(turns) == 1 and target in ("Hz", "rad/s")):
                return one, format(wanted.units, "D"), turns
    if not known:
        hint = "; letter case matters, as in MW and mW" if re.match(r"(?i)m(w|pa|j)", str(unit)) else ""
        raise InputError(f"{variable.name}: unknown unit {shown(unit)}{hint}")
    kind = "a pure number" if targets[0] == "1" else f"a quantity in {targets[0]}"
    raise InputError(f"{variable.name}: the unit {shown(str(unit))} has the wrong dimension for {kind}")


def _angle_power(one: Any) -> int:
    return int(dict(one.to_root_units().unit_items()).get("radian", 0))
