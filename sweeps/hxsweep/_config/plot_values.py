"""The values of a plot's keys, as TOML, Python and the command line give them."""

from __future__ import annotations

import contextlib
import itertools
import math
import numbers
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from hxsweep._messages.errors import InputError, match_name, shown

FORMATS = ("png", "svg", "pdf", "eps", "tif", "tiff")
MOST_LEVELS = 100

_MILLIMETRES = {"mm": 1, "cm": 10, "in": 25.4, "inch": 25.4, "inches": 25.4, "pt": 25.4 / 72}
_SHORTEST, _LONGEST = 20, 2000  # mm
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMPARISON = re.compile(r"([^<>=]+)(<=|>=|<|>)([^<>=]+)")
_MIRRORED = str.maketrans("<>", "><")


class Constraint(NamedTuple):
    name: str
    relation: str
    bound: str


def picture_format(path: object) -> str:
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    suffix = PurePath(text).suffix[1:].lower() if isinstance(text, str) else ""
    if suffix not in FORMATS:
        raise InputError(
            f"a picture's name must end in .png, .svg or .pdf, or in .eps or .tiff, not {shown(text)}"
        )
    return "tiff" if suffix == "tif" else suffix


def read_names(raw: object, known: Collection[str], what: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(match_name(item, known, what) for item in items_of(raw) if item != ""))


def read_table(raw: object, known: Collection[str], what: str) -> dict[str, Any]:
    if not isinstance(raw, Mapping):
        raise InputError(f"expected a table of name = value, not {shown(raw)}")
    table = {}
    for key, value in raw.items():
        if (name := match_name(key, known, what)) in table:
            raise InputError(f"the {what} '{name}' is given twice")
        table[name] = value
    return table


def items_of(raw: Any) -> list[Any]:
    if isinstance(raw, str):
        return raw.split(",")
    dimensions = getattr(raw, "ndim", 0)
    return list(raw) if isinstance(raw, Sequence) or dimensions else [raw]


def as_switch(raw: object) -> bool | None:
    """None for anything but true and false."""
    return raw if isinstance(raw, bool) else {"true": True, "false": False}.get(str(raw).strip().lower())


def is_bare(raw: object) -> bool:
    """Whether it is a number with no unit."""
    if isinstance(raw, str):
        return bool(re.fullmatch(_NUMBER, raw.strip()))
    return isinstance(raw, numbers.Real) and not isinstance(raw, bool)


def read_within(raw: Any, low: float, high: float, unit: str) -> float:
    number = raw.strip().removesuffix(unit) if isinstance(raw, str) else raw
    with contextlib.suppress(OverflowError):
        if is_bare(number) and low <= float(number) <= high:
            return float(number)
    raise InputError(f"must be a number from {low} to {high} {unit}, not {shown(raw)}")


def read_size(raw: object) -> tuple[float, ...]:
    """The width, and the height if there is one, in inches."""
    sides = re.split(r"[,x×]", raw) if isinstance(raw, str) else items_of(raw)
    if len(sides) not in (1, 2):
        raise InputError(f"takes a width, or a width and a height, not {shown(raw)}")
    return tuple(_millimetres(side) / 25.4 for side in sides)


def _millimetres(raw: Any) -> float:
    text = f"{raw:~}" if hasattr(raw, "units") else str(raw).strip()
    if is_bare(text):
        raise InputError(f'{text} has no unit; write it as in "90 mm", with mm, cm, in or pt')
    parts = re.fullmatch(rf"({_NUMBER})\s*([a-z]+)", text[:80].lower())
    if not parts or parts[2] not in _MILLIMETRES:
        raise InputError(f"{shown(text)} is not a length in mm, cm, in or pt")
    if not _SHORTEST <= (length := float(parts[1]) * _MILLIMETRES[parts[2]]) <= _LONGEST:
        raise InputError(f"a side must be from {_SHORTEST} to {_LONGEST} mm, not {text}")
    return length


def read_levels(raw: Any) -> int | tuple[Any, ...]:
    """A count, or values that may still have units."""
    if is_bare(raw) and str(raw).strip().isdecimal():
        if not 2 <= float(str(raw)) <= MOST_LEVELS:
            raise InputError(
                f"a lone whole number is a count, from 2 to {MOST_LEVELS}, not {shown(raw)}; "
                "write one level with a decimal point"
            )
        return int(raw)
    levels = tuple(items_of(raw))
    if not 1 <= len(levels) <= MOST_LEVELS:
        raise InputError(f"takes from 1 to {MOST_LEVELS} values, not {len(levels):,}")
    if all(map(is_bare, levels)):
        check_rising([float(str(level)) for level in levels])
    return levels


def check_rising(levels: Sequence[float]) -> None:
    if not all(map(math.isfinite, levels)):
        raise InputError("each must be finite")
    for one, following in itertools.pairwise(levels):
        if following <= one:
            raise InputError(f"must be in rising order, but {following:g} follows {one:g}")


def read_line(raw: object, known: Collection[str]) -> bool | str | Constraint:
    """True for the picture's own variable, another's name, or a constraint."""
    if (switch := as_switch(raw)) is not None:
        return switch
    text = str(raw).replace("≥", ">=").replace("≤", "<=")
    if not re.search("[<>=]", text):
        return match_name(raw, known, "variable")
    if not (parts := _COMPARISON.fullmatch(text)):
        raise InputError(
            f'a constraint is one comparison by <, <=, > or >=, as in "duty >= 200 kW", not {shown(raw)}'
        )
    name, relation, bound = (part.strip().strip("'\"") for part in parts.groups())
    if re.match(_NUMBER, name):
        name, relation, bound = bound, relation.translate(_MIRRORED), name
    if not re.match(_NUMBER, bound.replace("−", "-")):
        raise InputError(f"{name} must be compared with a number or a quantity, not {shown(bound)}")
    return Constraint(match_name(name, known, "variable"), relation, bound)
