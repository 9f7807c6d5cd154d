"""A case axis: inputs that vary together, listed in the config or read from a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.axes import Listed, plain
from hxsweep._declaring.describing import check_name
from hxsweep._declaring.values import named, read_label, read_numbers
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, shown

MOST_CASES = 1_000_000
_MOST_SPELLED_OUT = 100_000  # of more cases, a cube's config holds a digest of each column


@dataclass(frozen=True, eq=False)
class Cases:
    """The cases are numbered from 0, unless they have `names`. `stamps` are their dates and times, as text.

    A gap in a column is NaN, or an empty label.
    """

    dim: str
    columns: Mapping[str, Listed]
    names: Listed | None = None
    stamps: Mapping[str, Listed] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def take(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return self.names.take(indices) if self.names else np.asarray(indices)

    @property
    def gappy(self) -> list[str]:
        """The inputs that some case lacks."""
        return [name for name, column in self.columns.items() if is_gap(column.values).any()]

    def describe(self) -> Any:
        return self._description

    @cached_property
    def _description(self) -> dict[str, Any]:
        columns = {**({self.dim: self.names} if self.names else {}), **self.columns, **self.stamps}
        stamps = {"stamps": list(self.stamps)} if self.stamps else {}
        if len(self) > _MOST_SPELLED_OUT:
            return {"cases": {name: each.describe() for name, each in columns.items()}, **stamps}
        rows = zip(*(map(plain, each.values.tolist()) for each in columns.values()), strict=True)
        return {"cases": [dict(zip(columns, row, strict=True)) for row in rows], **stamps}


class Columns(dict[str, Any]):
    """Cases by column, as a table gave them. A column is an array, which may have a unit."""


def is_gap(values: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(np.isnan(values) if values.dtype.kind == "f" else values == "")


def read_cases(dim: str, raw: Mapping[Any, Any], inputs: Mapping[str, Variable], what: str) -> Cases:
    entries = named(raw, ["cases", "stamps"], "key")
    stamps = entries.get("stamps", [])
    if not isinstance(stamps, list | tuple) or inputs.keys() & set(map(check_name, stamps)):
        raise InputError(f"stamps must be a list of keys that are no inputs, not {shown(stamps)}")
    variables = {**inputs, **{name: as_text(name) for name in (dim, *stamps)}}
    cells = entries["cases"]
    cells = (
        named(cells, variables, what) if isinstance(cells, Columns) else _by_column(cells, variables, what)
    )
    columns = {name: _column(variables[name], each) for name, each in cells.items()}
    times = {name: columns.pop(name) for name in stamps if name in columns}
    names = times.get(dim) or columns.pop(dim, None)
    if not columns:
        raise InputError("the cases give no input")
    if names and dim not in times and len(set(names.values) - {""}) < len(names):
        raise InputError(f"each case needs a {dim} of its own, and two are the same or one is empty")
    return Cases(dim, columns, names, times)


def as_text(name: str) -> Variable:
    return Variable(name, name, canonical=str)


def check_count(count: int) -> None:
    if not 1 <= count <= MOST_CASES:
        raise InputError(f"there are {count:,} cases; an axis takes 1 to {MOST_CASES:,}")


def _by_column(rows: object, variables: Mapping[str, Variable], what: str) -> dict[str, list[Any]]:
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"cases must be a file's name, or a list such as [{{ u = 800 }}], not {shown(rows)}")
    check_count(len(rows))
    rows = [row if row.keys() <= variables.keys() else named(row, variables, what) for row in rows]
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        if lacking := [number for number, row in enumerate(rows, 1) if name not in row]:
            raise InputError(f"case {lacking[0]} has no '{name}', which another case has")
        columns[name] = [row[name] for row in rows]
    return columns


def _column(variable: Variable, cells: Any) -> Listed:
    try:
        return Listed(_labels(variable, cells) if variable.is_text else _numbers(variable, cells))
    except InputError:
        for number, cell in enumerate(cells if isinstance(cells, list) else (), 1):
            try:
                (_labels if variable.is_text else _numbers)(variable, [cell])
            except InputError as error:
                raise InputError(f"case {number}: {error}") from None
        raise


def _labels(variable: Variable, cells: Sequence[Any]) -> NDArray[Any]:
    texts = [str(cell) if type(cell) is int else cell for cell in cells]
    known = {
        text: text and read_label(variable, text) for text in {each for each in texts if type(each) is str}
    }
    return np.array(
        [known[text] if type(text) is str else read_label(variable, text) for text in texts], object
    )


def _numbers(variable: Variable, cells: Any) -> NDArray[np.float64]:
    bare, unit = (cells.magnitude, cells.units) if hasattr(cells, "magnitude") else (cells, None)
    if isinstance(bare, list):
        gaps = np.array([isinstance(cell, str | float) and str(cell) == "nan" for cell in bare])
        present: Any = [cell for cell, gap in zip(bare, gaps, strict=True) if not gap]
    else:
        gaps = np.isnan(bare)
        present = bare[~gaps]
    if gaps.any() and (variable.selects or variable.dtype == "bool"):
        raise InputError(
            f"{variable.name} selects code, so no case may lack it; fill the gap or remove the case"
        )
    if (read := read_numbers(variable, present, unit)).ndim != 1:
        raise InputError(f"{variable.name} must be one value")
    values = np.full(len(gaps), np.nan)
    values[~gaps] = read
    return values
