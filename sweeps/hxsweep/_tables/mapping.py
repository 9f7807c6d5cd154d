"""How to read a rig's files: its columns, units and fixed inputs, from a command's flags or a small file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hxsweep._declaring.model import Model
from hxsweep._declaring.values import named, with_unit
from hxsweep._messages.errors import InputError
from hxsweep._sheets.headers import known_outputs
from hxsweep._sheets.legend import KEYS, Legend, read_legend


@dataclass(frozen=True)
class Rig:
    legend: Legend
    fixed: Mapping[str, Any]  # as typed, since a unit may come from elsewhere

    def over(self, other: Rig) -> Rig:
        """Where both say what an input or a unit is, this one counts."""
        own = {*self.legend.columns, *self.fixed}
        columns = {name: each for name, each in other.legend.columns.items() if name not in own}
        return Rig(
            self.legend.over(replace(other.legend, columns=columns)),
            {name: each for name, each in other.fixed.items() if name not in own} | dict(self.fixed),
        )

    def raw_values(self) -> dict[str, Any]:
        return {name: with_unit(raw, self.legend.units.get(name)) for name, raw in self.fixed.items()}


def read_rig(model: Model, document: Mapping[str, Any]) -> Rig:
    sections, what = named(document, (*KEYS, "fixed"), "key"), f"{model.name} input"
    fixed = named(sections.get("fixed", {}), model.input, what, "fixed")
    named(sections.get("columns", {}), model.input, what, "columns")
    names = [*model.input, *known_outputs(model)] if sections.get("units") else model.input
    legend = read_legend(sections, names, f"{what} or output", is_typed=True)
    if both := [name for name in legend.columns if name in fixed]:
        raise InputError(f"'{both[0]}' has both a column and a value; keep one")
    return Rig(legend, fixed)


def read_rig_file(model: Model, path: Path) -> Rig:
    from hxsweep._config.toml_file import read_toml

    document = read_toml(path)
    try:
        return read_rig(model, document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
