"""Converts quantities from and to the units that users type. pint is imported only when one is met."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import Any, Protocol

import numpy as np

from hxsweep._messages.errors import InputError, shown

# pint's parser would do arithmetic; the only numbers let through are small powers and the 1 of 1/s.
_POWER = re.compile(r"\^\s*[-+]?\d(\.\d+)?(?![\d.]|[\s)]*\^)|(?<![^(])1(?=\s*(/|$))")
_NAMES = re.compile(r"([A-Za-z_µμΩÅ%‰°*/()\s]|(?<=H)2(?=O))*")
_LONGEST = 80
_TENS = np.array([float(10**power) for power in range(23)])  # all that a double holds exactly

_GLYPHS = str.maketrans(
    {"º": "°", "˚": "°", "℃": "°C", "℉": "°F", "\u212a": "K", "−": "-", "·": " ", "⋅": " ", "×": " "}
    | dict(zip("⁻¹²³⁴", "-1234", strict=True))
)
_FLOWS = {"lph": "L/h", "lps": "L/s", "gph": "gallon/h", "cfh": "ft^3/h", "cfs": "ft^3/s", "cmh": "m^3/h"}
# From the way engineers write a unit to the way pint reads it, in this order.
_REWRITES = (
    (r"^-$", "1"),
    (r"^/", "1/"),
    (r"\*\*", "^"),
    (r"(?i)\bdeg(?:rees?)?[ _](celsius|fahrenheit|kelvin)\b", lambda m: m[1].lower()),
    (
        r"(?i)(?:°\s*|(?<![a-z_])(?:(?:deg(?:rees?)?|grad)[ ._]?|o))([CFKR])\b",
        lambda m: f" deg{m[1].upper()}",
    ),
    (r"(?<=[A-Za-z])(-[1-4]|[234])(?![\d]|\.\d|O)", r"^\1 "),  # m2, ft3, K-1
    (r"(?<=[A-Za-z )])[.-](?=[A-Za-z ])", " "),  # Pa.s, Btu/h-ft2
    (r"(?i)([/(]\s*)(m|kg)(K)\b", r"\1\2 \3"),  # W/mK is per metre, not per millikelvin
    (r"(?i)\b(bar|psi)\s*(a|\(a\))(?!\w)", r"\1"),
    (r"(?i)\b(lpm|gpm|cfm)\b", lambda m: {"l": "L/min", "g": "gallon/min", "c": "ft^3/min"}[m[1][0].lower()]),
    # Trade units, which pint's prefixes and aliases would misread or do not know.
    (r"(?i)\bMMBtu\b", "megaBtu"),
    (r"(?i)\bMMBtuh\b", "megaBtu/h"),
    (r"(?i)\bMBH\b", "kBtu/h"),
    (r"(?i)\b(k?Btu)h\b", r"\1/h"),
    (r"(?i)\b(k?lb)(m|s|_m)\b", r"\1"),
    (r"(?i)\b(k?)pph\b", lambda m: f"{m[1].lower()}lb/h"),
    (r"(?i)\b(bbls?|barrels?)\b", "oil_barrel"),
    (r"(?i)\bbpd\b", "oil_barrel/day"),
    (r"(?i)\b(lph|lps|gph|cfh|cfs|cmh)\b", lambda m: _FLOWS[m[1].lower()]),
    (r"(?i)\b(kph|kmh|kmph)\b", "km/h"),
    (r"\b(TR|RT)\b", "refrigeration_ton"),
    (r"(?i)\b(kg)(?= ?/ ?cm\^2)", "kgf"),
    (r"(?i)\b(in|mm) ?(wc|wg|w c|w g)\b\.?", lambda m: f"{m[1].lower()}H2O"),
    (r"\bC(P|ST|St)\b", lambda m: f"c{m[1].title()}"),
    (r"\bML(?= ?/ ?(?i:min|s|sec)\b)", "mL"),
)
# Tried only if the unit as typed does not fit. MW and mW, or MPa and mPa, are never guessed.
_ANY_CASE = {
    name.lower(): name
    for name in re.findall(
        r"\w+",
        "K W kW GW J kJ Wh kWh Btu kcal Pa hPa kPa bar mbar psi atm kg g t lb m cm mm ft s min h hr year "
        "Hz kHz rpm rad deg cP kelvin celsius fahrenheit percent",
    )
} | {"c": "degC", "f": "degF"}
_REFUSED = (
    (r"(?i)(bar|psi|pa)\s*(g|\(g\))(?!\w)", "is a gauge pressure; give the absolute pressure"),
    (r"\bpi\b", "is a factor, and nothing is evaluated; write the product"),
    (r"\btons?\b", "is ambiguous; write t for the tonne, short_ton or refrigeration_ton"),
    (r"(?i)\bMBtu\b", "is ambiguous; write kBtu for a thousand or MMBtu for a million"),
    (
        r"(?i)\bM{1,2}(lb[ms]?|gal|bbl|cf[dhm]?)\b",
        "is ambiguous, since M is a thousand in trade; write k for that, as in klb",
    ),
    (r"(?i)\b(mt|[mk]?tp[hda])\b", "is ambiguous; write t for the tonne, as in t/h, or short_ton"),
    (
        r"(?i)\b([ns] ?m(\^|\*\*)?[3³] ?(/|h|$)|m{0,2}scf[dhm]?\b|slpm\b|sccm\b|nl ?/|ncmh\b)",
        "is a volume at standard conditions; give the mass, or the volume at the stream's own state",
    ),
    (r"\bML ?/ ?(?i:h|hr|hour)\b", "is ambiguous; write mL for millilitres or megaliter for megalitres"),
    (r"(?i)\b(atg|atü|ksc[g]?)\b", "may be a gauge pressure; give the absolute pressure in bar"),
    (r"[$€£¥]|\b(USD|EUR|GBP|CNY)\b", "names a currency; use one currency and leave it out, as in 1/kWh"),
)
# Numbers that are declared bare but count something, by the end of their name.
_COUNTED = {"_years": ("year",), "hours_per_year": ("hour", "hour/year"), "_rate": ("1", "1/year")}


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
    except Exception as error:
        raise InputError(f"units need pint, which cannot be imported: {error}; upgrade it with pip") from None

    return pint.UnitRegistry()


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
    refused = any(re.search(pattern, text[:_LONGEST]) for pattern, _ in _REFUSED)
    return refused or any(_parse(each) is not None for each in _readings(text))


def one_of(unit: Any) -> Any:
    """The pint quantity 1 of a unit as it is typed, by its first reading. None if it has none."""
    unit = unit if isinstance(unit, str) else format(unit, "D")
    return next((one for one in map(_parse, _readings(unit)) if one is not None), None)


def _tidied(values: Any, offset: float = 0.0) -> Any:
    """Drop the conversion's rounding error from short decimals, so `cube.sel` finds 340.15 for 67 degC."""
    scale = np.abs(values) + abs(offset)
    digits = (11 - np.floor(np.log10(scale))).astype(np.intp)
    up, down = _TENS.take(digits, mode="clip"), _TENS.take(-digits, mode="clip")
    short = np.rint(values * up / down) * down / up + 0.0  # −0 is 0
    return np.where(np.abs(short - values) <= 1e-15 * scale, short, values)


@lru_cache(maxsize=256)
def _resolve(variable: Declared, unit: str) -> tuple[Any, str, int]:
    for pattern, complaint in _REFUSED:
        if re.search(pattern, unit[:_LONGEST]):
            raise InputError(f"{variable.name}: the unit {shown(unit)} {complaint}")
    return _fit(variable, (one for one in map(_parse, _readings(unit)) if one is not None), unit)


def _readings(unit: str) -> Iterator[str]:
    """What the text may mean, the literal reading first. The variable's dimension picks one."""
    if len(unit) > _LONGEST:
        return
    text = " ".join(unit.translate(_GLYPHS).split())
    text = {"C": "degC", "F": "degF", "R": "degR"}.get(text, text)  # nobody here means coulombs or farads
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text).strip()
    for spelling in (text, re.sub(r"[A-Za-z_]+", lambda m: _ANY_CASE.get(m[0].lower(), m[0]), text)):
        yield spelling
        above, slash, below = spelling.partition("/")
        if slash:
            yield f"{above}/({below.replace('/', ' ')})"  # W/m2 K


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
        for target in targets if variable.unit else [format(one.to_base_units().units, "D")]:
            try:
                wanted = type(one)(1.0, target)
            except Exception:  # a user's model may declare a unit that pint lacks, such as a currency
                raise InputError(
                    f"{variable.name} is in {shown(target)}, which converts to no other unit"
                ) from None
            if one.dimensionality != wanted.dimensionality:
                continue
            # pint takes a radian for 1, and so 60 rpm for 6.28 Hz and 30 deg for a pure number.
            turns = _angle_power(one) - _angle_power(wanted)
            if not turns or (abs(turns) == 1 and target in ("Hz", "rad/s")):
                return one, target, turns
    if not known:
        hint = "; letter case matters, as in MW and mW" if str(unit).lower().startswith("m") else ""
        raise InputError(f"{variable.name}: unknown unit {shown(unit)}{hint}")
    kind = "a pure number" if targets[0] == "1" else f"a quantity in {targets[0]}"
    raise InputError(f"{variable.name}: the unit {shown(str(unit))} has the wrong dimension for {kind}")


def _angle_power(one: Any) -> int:
    return int(dict(one.to_root_units().unit_items()).get("radian", 0))
