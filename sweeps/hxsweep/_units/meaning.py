"""What a number means: its dimension, its scale, and whether it is a temperature or a difference of two."""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hxsweep._units.converting import _angle_power, _tidied, one_of

Dimension = tuple[float, ...]
"""The powers of kg, m, s, K and mol."""

_BASE = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[temperature]": "K", "[substance]": "mol"}
_SI = dict(zip(_BASE.values(), map(tuple, np.eye(5).tolist()), strict=True))
_SI |= {"N": (1, 1, -2, 0, 0), "Pa": (1, -1, -2, 0, 0), "J": (1, 2, -2, 0, 0), "W": (1, 2, -3, 0, 0)}
_SI |= {"Hz": (0, 0, -1, 0, 0), "rad": (0,) * 5, "1": (0,) * 5}
_USUAL = (
    "1 K W J Pa N W/K K/W W*K J/K J/kg J/(kg*K) W/m W/m^2 W/m^3 W/(m*K) W/(m^2*K) m^2*K/W Pa*s Pa/m "
    "m^2/W m^3/s K/Pa J/mol J/(mol*K) 1/W 1/J"
)
_PREFIXES = {1e-3: "m", 1e3: "k", 1e6: "M"}
PURE: Dimension = _SI["1"]


@dataclass(frozen=True)
class Meaning:
    """In SI the number is `size`·x + `zero`·`level`. What is not known is None.

    `level` counts the absolute temperatures in it: 1 for a temperature, and 0 for a difference or anything
    else. `factors` are the bare numbers that it was multiplied by, which may have units of their own.
    """

    dimension: Dimension | None = None
    size: float = 1.0
    zero: float = 0.0
    level: float | None = None
    unit: str = ""  # as it was declared
    factors: tuple[float, ...] = ()
    value: float | None = None  # of a bare number
    is_quoted: bool = False  # it came with its own unit, and is as good in any other
    is_sum: bool = False
    is_weighted: bool = False  # by a variable, so that `level` is only roughly known

    @property
    def is_temperature(self) -> bool:
        return self.dimension == _SI["K"]

    @property
    def is_odd(self) -> bool:
        """A sum of temperatures that is neither a temperature nor a difference."""
        known = self.is_sum and not self.is_weighted and self.level is not None
        return known and round(self.level or 0, 2) not in (0, 1)

    @property
    def label(self) -> str:
        """The unit to show, or nothing where a large or small factor has probably changed it."""
        if self.dimension is None or any(not 0.01 < abs(each) <= 10 for each in self.factors):
            return ""
        if self.unit or self.zero:
            return self.unit
        name = si_name(self.dimension)
        takes_prefix = self.size in _PREFIXES and re.match(r"(W|J|Pa|N|m)(/|\*|$)", name)
        return name if self.size == 1 else _PREFIXES[self.size] + name if takes_prefix else ""


class Conversion(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0

    def of(self, x: Any) -> Any:
        if self == Conversion():
            return x
        if isinstance(x, float):
            return float(_tidied(np.float64(x * self.scale + self.offset), self.offset)) if x else self.offset
        return x * self.scale + self.offset if self.offset else x * self.scale


@lru_cache(maxsize=1024)
def meaning_of_unit(unit: Any, difference: bool = False) -> Meaning:
    """Plain SI is read without pint, which is slow to import."""
    size, zero = 1.0, 0.0
    if (dimension := _plain_dimension(str(unit))) is None:
        one = one_of(unit) if unit else None
        if one is None or not one.dimensionality.keys() <= _BASE.keys():
            return Meaning(level=0.0 if difference or unit else None)
        dimension = tuple(float(one.dimensionality.get(name, 0)) for name in _BASE)
        zero, high = (float(type(one)(each, one.units).to_base_units().magnitude) for each in (0.0, 2.0**40))
        size, zero = float(f"{(high - zero) / 2.0**40:.15g}"), round(zero, 12)
        difference = difference or "delta_" in format(one.units, "D")
    return Meaning(dimension, size, zero, float(dimension == _SI["K"] and not difference), str(unit))


def meaning_in_si(unit: Any) -> Meaning:
    """Of a quantity that was given in this unit, once it has been converted."""
    own = meaning_of_unit(unit)
    return Meaning(own.dimension, level=own.level, is_quoted=True)


def is_angle(unit: Any) -> bool:
    """Whether it is a unit such as degrees or rpm, whose number changes on the way to radians."""
    return meaning_of_unit(unit).size != 1 and _angle_power(one_of(unit)) != 0


def _plain_dimension(unit: str) -> Dimension | None:
    above, slash, below = unit.partition("/")
    if "*" in below and not below.startswith("("):
        return None
    total = np.zeros(5)
    for sign, part in [(1, above), (-1, below.removeprefix("(").removesuffix(")"))][: 1 + bool(slash)]:
        for term in part.split("*"):
            if not (found := re.fullmatch(r"(\w+)(?:\^(\d))?", term)) or found[1] not in _SI:
                return None
            total += sign * int(found[2] or 1) * np.array(_SI[found[1]])
    return tuple(total.tolist())


def si_name(dimension: Dimension) -> str:
    """Nothing for a fractional power, which only an empirical formula has."""
    if any(power % 1 or abs(power) > 9 for power in dimension):
        return ""
    if usual := [name for name in _USUAL.split() if _plain_dimension(name) == dimension]:
        return usual[0]
    above, below = (
        "*".join(
            f"{name}^{sign * n:g}".removesuffix("^1")
            for name, n in zip(_BASE.values(), dimension, strict=True)
            if sign * n > 0
        )
        for sign in (1, -1)
    )
    return (above or "1") + (f"/({below})" if "*" in below else f"/{below}" if below else "")


def product(a: Meaning, b: Meaning, power: int = 1) -> Meaning:
    """a·b, or a/b if the power is −1."""
    if a.value is not None and b.value is not None:
        return Meaning(value=a.value * b.value**power if b.value else 0.0)
    if b.value is not None:
        factor = b.value**power if b.value else 0.0
        return replace(a, level=a.level and a.level * factor, factors=(*a.factors, factor)[-8:])
    if a.value is not None:
        return product(raised(b, power), a)
    b, levels = raised(b, power), [abs(each.level) for each in (a, b) if each.level]
    dimension = None
    if a.dimension is not None and b.dimension is not None:
        dimension = tuple(x + y for x, y in zip(a.dimension, b.dimension, strict=True))
    level = None if None in (a.level, b.level) else float(bool(levels) and dimension != PURE)
    if power < 0 and b.is_weighted and a.dimension and b.dimension and a.dimension[3] <= -b.dimension[3]:
        level = 0.0  # a temperature over a temperature
    kept = a if (b.dimension, b.size) == (PURE, 1) else b if (a.dimension, a.size) == (PURE, 1) else Meaning()
    return Meaning(
        dimension,
        a.size * b.size,
        kept.zero,
        level,
        kept.unit if dimension != PURE or kept.size != 1 else "",
        (*a.factors, *b.factors)[-8:],
        is_quoted=a.is_quoted and b.is_quoted,
        is_weighted=True,
    )


def raised(a: Meaning, power: float) -> Meaning:
    if power == 1:
        return a
    if abs(power) > 16 or (a.value is not None and not 0 < a.value < 1e15):
        return Meaning()
    if a.value is not None:
        return Meaning(value=a.value**power)
    dimension = a.dimension and tuple(round(each * power, 9) + 0.0 for each in a.dimension)
    level = a.level and float(power > 0)
    factors = tuple(abs(each) ** power for each in a.factors if 1e-15 < abs(each) < 1e15)
    return Meaning(dimension, a.size**power, 0.0, level, "", factors, None, a.is_quoted, False, bool(a.level))


def is_converted(source: Meaning, target: Meaning) -> bool:
    """Whether their bare numbers already make up the ratio of their units, as in `duty / 1000` for kW."""
    factors = [abs(each) for each in source.factors if each] + [1 / abs(f) for f in target.factors if f]
    subsets = (each for count in (1, 2, 3) for each in itertools.combinations(factors, count))
    return any(math.isclose(math.prod(each), source.size / target.size, rel_tol=2e-3) for each in subsets)


def conversion(source: Meaning, target: Meaning) -> Conversion:
    """From one unit to another of the same dimension. Between any others, nothing changes."""
    if source.dimension is None or source.dimension != target.dimension:
        return Conversion()
    if source.size != target.size and is_converted(source, target):
        return Conversion()
    offset = (source.zero - target.zero) * bool(source.level) / target.size
    return Conversion(source.size / target.size, offset)


def common(meanings: list[Meaning]) -> Meaning:
    """The meaning of values that stand side by side: the first whose unit is known and was not quoted.

    A scale that nobody declared, such as that of kW over W/K, gives way to any other.
    """

    def rank(each: Meaning) -> tuple[bool, ...]:
        is_unnamed = each.size != 1 and not each.unit
        return each.value is not None, each.dimension is None, each.is_quoted, is_unnamed

    return min(meanings, key=rank)


def total(a: Meaning, b: Meaning, sign: int) -> Meaning:
    """a + b or a − b, in the unit that they have in `common`."""
    if a.value is not None and b.value is not None:
        return Meaning(value=a.value + sign * b.value)
    if b.value is not None and b.value in (273, 273.15) and a.level:
        return replace(a, zero=a.zero - sign * 273.15 * a.size, unit="")
    if a.value is not None or b.value is not None:
        # A large bare number beside a temperature may well be one itself.
        own, is_step = common([a, b]), abs(a.value or b.value or 0) < 150 and (sign > 0 or a.value is None)
        return own if is_step or not own.is_temperature else replace(own, level=None)
    level = None if a.level is None or b.level is None else round(a.level + sign * b.level, 9)
    own = common([a, b])
    is_priced = own.factors and not own.is_temperature  # as in a cost, the factor may have a unit of its own
    if a.dimension != b.dimension and (is_priced or None not in (a.dimension, b.dimension)):
        own = Meaning()
    factors = own.factors if a.factors and b.factors else ()
    weighted = all(each.is_weighted for each in (a, b) if each.level)
    return replace(own, level=level, factors=factors, is_sum=True, is_weighted=weighted)
