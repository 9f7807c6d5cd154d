"""A case axis: inputs that vary together, listed in the config or in a file."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.axes import Listed, plain
from hxsweep._declaring.functions import input_for
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import Coded, is_label, named, read_label, read_numbers
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, InputWarning, shown

MOST_CASES = 100_000


@dataclass(frozen=True, eq=False)
class Cases:
    """The cases are numbered from 0, unless they have `names`."""

    dim: str
    columns: Mapping[str, Listed]
    names: Listed | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def take(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return self.names.take(indices) if self.names else np.asarray(indices)

    def describe(self) -> Any:
        columns = {self.dim: self.names, **self.columns} if self.names else self.columns
        rows = zip(*(map(plain, each.values.tolist()) for each in columns.values()), strict=True)
        return {"cases": [dict(zip(columns, row, strict=True)) for row in rows]}


def read_cases(dim: str, raw: Mapping[Any, Any], inputs: Mapping[str, Variable], what: str) -> Cases:
    rows = named(raw, ["cases"], "key")["cases"]
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"cases must be a file's name, or a list such as [{{ u = 800 }}], not {shown(rows)}")
    _check_count(len(rows))
    rows = [named(row, {**inputs, dim: None}, what) for row in rows]
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        if lacking := [number for number, row in enumerate(rows, 1) if name not in row]:
            raise InputError(f"case {lacking[0]} has no '{name}', which another case has")
        columns[name] = _column(inputs.get(name) or _naming(dim), [row[name] for row in rows])
    names = columns.pop(dim, None)
    if not columns:
        raise InputError("the cases give no input")
    if names and len(set(names.values) - {""}) < len(names):
        raise InputError(f"each case needs a {dim} of its own, and two are the same or one is empty")
    return Cases(dim, columns, names)


def _naming(dim: str) -> Variable:
    return Variable(dim, dim, canonical=str)


def _check_count(count: int) -> None:
    if not 1 <= count <= MOST_CASES:
        raise InputError(f"there are {count:,} cases; an axis takes 1 to {MOST_CASES:,}")


def _column(variable: Variable, cells: Sequence[Any]) -> Listed:
    def read(some: Sequence[Any]) -> NDArray[Any]:
        if variable.is_text:
            return np.array([read_label(variable, str(c) if type(c) is int else c) for c in some], object)
        if (values := read_numbers(variable, some)).ndim != 1:
            raise InputError(f"{variable.name} must be one value")
        return values

    try:
        return Listed(read(cells))
    except InputError:
        for number, cell in enumerate(cells, 1):
            try:
                read([cell])
            except InputError as error:
                raise InputError(f"case {number}: {error}") from None
        raise


def cases_in_file(
    dim: str, path: Path, model: Model, more: Collection[str], given: Collection[str]
) -> list[dict[str, Any]]:
    """As a config would list them. `more` are names that may be inputs too, and `given` are set elsewhere."""
    from hxsweep._sheets import cases  # PyArrow is slow to import

    inputs = {name: Variable(name, name, unit="") for name in more} | {dim: _naming(dim)} | model.input

    def read(as_text: Collection[str]) -> cases.Cases:
        known = tuple(_naming(name) if name in as_text else each for name, each in inputs.items())
        return cases.read_cases(
            path, Model(model.name, "", known, model.outputs, model.formulas, closed=True), given
        )

    # A parameter of which nothing is known is text if its column holds only labels.
    worded = [
        name for name, each in inputs.items() if input_for(name, "a label", each).is_text > each.is_text
    ]
    if worded:
        with warnings.catch_warnings(action="ignore"):
            cells = read(worded).inputs
        worded = [n for n in worded if isinstance(c := cells.get(n), Coded) and all(map(is_label, c.labels))]
    table = read(worded)
    for doubt in table.doubts:
        warnings.warn(f"{os.fspath(path)}: {doubt}", InputWarning, stacklevel=2)
    _check_count(len(table.rows))
    columns: dict[str, list[Any]] = {}
    for name, values in table.inputs.items():
        if (empty := values.codes < 0 if isinstance(values, Coded) else np.isnan(values)).any():
            raise InputError(f"{path}: row {table.rows[empty.argmax()]} has no '{name}'")
        if isinstance(values, Coded):
            columns[name] = [values.labels[code] for code in values.codes]
        elif inputs[name].unit == "K" and values.min() < 200:  # a bare one would look like Celsius again
            columns[name] = [f"{value!r} K" for value in values.tolist()]
        else:
            columns[name] = values.tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
