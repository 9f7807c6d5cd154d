"""How to read a rig's files: `eval`'s columns, units and fixed inputs, from its flags or a small file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hxkernels._graph import Array
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import Coded, check_range, named, read_label, read_number
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, shown
from hxsweep._sheets.code_pages import read_encoding
from hxsweep._tables.converting import read_units, with_unit
from hxsweep._units.showing import Shown

_KEYS = ("columns", "units", "fixed", "encoding")


@dataclass(frozen=True)
class Rig:
    columns: Mapping[str, str]
    units: Mapping[str, Shown]
    fixed: Mapping[str, Any]  # as typed, since a unit may come from elsewhere
    encoding: str | None

    def over(self, other: Rig) -> Rig:
        """Where both say what an input or a unit is, this one counts."""
        own = {*self.columns, *self.fixed}
        return Rig(
            {name: each for name, each in other.columns.items() if name not in own} | dict(self.columns),
            {**other.units, **self.units},
            {name: each for name, each in other.fixed.items() if name not in own} | dict(self.fixed),
            self.encoding or other.encoding,
        )

    def values(self, model: Model) -> dict[str, Array | Coded]:
        return {
            name: read_value(
                model.input[name], with_unit(raw, self.units[name].unit) if name in self.units else raw
            )
            for name, raw in self.fixed.items()
        }


def read_value(variable: Variable, raw: object) -> Array | Coded:
    if variable.is_text:
        return Coded((read_label(variable, raw),), np.zeros((), np.intp))
    return check_range(variable, np.asarray(read_number(variable, raw)))


def read_rig(model: Model, document: Mapping[str, Any]) -> Rig:
    sections, what = named(document, _KEYS, "key"), f"{model.name} input"
    columns = named(sections.get("columns", {}), model.input, what, "columns")
    fixed = named(sections.get("fixed", {}), model.input, what, "fixed")
    for name, header in columns.items():
        if not isinstance(header, str) or not header.strip():
            raise InputError(
                f'the column of {name} must be a header in quotes, or as in "#3", not {shown(header)}'
            )
        if name in fixed:
            raise InputError(f"'{name}' has both a column and a value; keep one")
    encoding = sections.get("encoding")
    return Rig(
        {name: header.strip() for name, header in columns.items()},
        read_units(model, sections.get("units", {})),
        fixed,
        None if encoding is None else read_encoding(encoding),
    )


def read_rig_file(model: Model, path: Path) -> Rig:
    from hxsweep._config.toml_file import read_toml

    document = read_toml(path)
    try:
        return read_rig(model, document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
