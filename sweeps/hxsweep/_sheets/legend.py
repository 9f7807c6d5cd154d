"""What a user says about a table: where its inputs are, their units, and what marks a gap."""

from __future__ import annotations

import json
import numbers
import shlex
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hxsweep._declaring.values import named
from hxsweep._messages.errors import InputError, shown
from hxsweep._sheets.code_pages import read_encoding

KEYS = ("columns", "units", "missing", "sheet", "encoding")


@dataclass(frozen=True)
class Legend:
    """`columns` has a header or `#3` for some inputs, and `units` the unit of their bare numbers.

    `is_typed` is set on the command line, where a message must suggest a flag and not a config's key.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    missing: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    is_typed: bool = False

    def over(self, other: Legend) -> Legend:
        """Where both say something, this one counts."""
        return Legend(
            {**other.columns, **self.columns},
            {**other.units, **self.units},
            (*self.missing, *other.missing),
            self.sheet or other.sheet,
            self.encoding or other.encoding,
            self.is_typed,
        )

    def how(self, key: str, value: str | list[str], name: str = "") -> str:
        """What the user would write to give a key this value, or to give it for one input."""
        if self.is_typed and name:
            return f"--{key.removesuffix('s')} {name}={value}"
        if self.is_typed:
            return " ".join(f"--{key} {shlex.quote(each)}" for each in _listed(value))
        text = json.dumps(value, ensure_ascii=False)
        return f"{key} = {{ {name} = {text} }}" if name else f"{key} = {text}"


def read_legend(
    entries: Mapping[str, Any], names: Collection[str], what: str, is_typed: bool = False
) -> Legend:
    """From the `KEYS` among the entries. A column or a unit may be given for each of the `names`."""
    given = {key: entries[key] for key in KEYS if entries.get(key) is not None}
    columns, units = (named(given.get(key, {}), names, what, key) for key in ("columns", "units"))
    for name, header in columns.items():
        if not isinstance(header, str) or not header.strip():
            raise InputError(
                f'the column of {name} must be a header in quotes, or as in "#3", not {shown(header)}'
            )
    for name, unit in units.items():
        if not isinstance(unit, str):
            raise InputError(f"{name}: a unit must be text, not {shown(unit)}")
    missing, sheet = _listed(given.get("missing", [])), given.get("sheet")
    if any(isinstance(each, bool) or not isinstance(each, str | numbers.Real) for each in missing):
        raise InputError(f'missing takes numbers and words, as in [99.9, "Bad Input"], not {shown(missing)}')
    if isinstance(sheet, bool) or not isinstance(sheet, str | int | None):
        raise InputError(f'sheet takes a name, or "#2" for the second, not {shown(sheet)}')
    return Legend(
        {name: header.strip() for name, header in columns.items()},
        {name: " ".join(unit.split()) for name, unit in units.items()},
        tuple(str(each).strip() for each in missing),
        None if sheet is None else str(sheet),
        read_encoding(given["encoding"]) if "encoding" in given else None,
        is_typed,
    )


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set) or np.ndim(value) else [value]
