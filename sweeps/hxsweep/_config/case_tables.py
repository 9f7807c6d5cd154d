"""The cases of a file or a DataFrame, read as `hxsweep eval` reads them."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hxsweep._config.cases import Columns, as_text, check_count
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import Coded, allowed, named, refusal
from hxsweep._declaring.variable import ANYTHING, Variable
from hxsweep._messages.errors import InputError, InputWarning, count_text, shown, spelt
from hxsweep._sheets.cases import Cases, read_cases
from hxsweep._sheets.headers import places_of
from hxsweep._sheets.legend import KEYS, read_legend
from hxsweep._units.converting import Quantity


def cases_in_table(
    dim: str,
    axis: Mapping[Any, Any],
    folder: Path,
    model: Model,
    more: Collection[str],
    given: Collection[str],
) -> dict[str, Any]:
    """The axis with its table read. `more` may be inputs too, and `given` are set elsewhere."""
    entries = named(axis, ["cases", *KEYS, "ignore"], "key")
    source = entries["cases"]
    if isinstance(source, str | os.PathLike):
        source = folder / os.path.expanduser(source)  # noqa: PTH111
    elif isinstance(source, Mapping) and any(isinstance(each, Mapping) for each in source.values()):
        raise InputError("a cube's config holds only digests of so many cases; give their table in its place")
    inputs = {name: Variable(name, name, unit="", range=ANYTHING) for name in more} | model.input
    inputs |= {} if dim in model.input else {dim: as_text(dim)}
    legend = read_legend(entries, inputs, f"{model.name} input")
    table = read_cases(source, replace(model, inputs=tuple(inputs.values())), given, legend)
    check_count(len(table.rows))
    if idle := [name for name in legend.units if name not in table.given]:
        _warn(dim, f"the unit of {', '.join(idle)} has no effect: {table.source} has no column for it")
    _warn_of_unused(dim, table, entries.get("ignore", []))

    columns = Columns({name: _column(dim, table, inputs[name]) for name in table.given})
    stamps = [name for name in table.given if name in table.stamps and name not in model.input]
    for header, cells in table.stamps.items():
        if header not in table.given:
            stamps.append(_name_for(header, [*inputs, *model.output, *given, *stamps]))
            columns[stamps[-1]] = cells.to_numpy(zero_copy_only=False)
    if dim in columns and dim not in stamps and len(set(columns[dim]) - {""}) < len(table.rows):
        _warn(dim, f"the column {dim} does not give each case a name of its own, so they are numbered from 0")
        del columns[dim]
    return {"cases": columns, "stamps": stamps}


def _warn(dim: str, message: str) -> None:
    warnings.warn(f"grid.{dim}: {message}", InputWarning, stacklevel=2)


def _warn_of_unused(dim: str, table: Cases, ignore: Any) -> None:
    ignore = [ignore] if isinstance(ignore, str) else ignore
    if not isinstance(ignore, list | tuple) or not all(isinstance(each, str) for each in ignore):
        raise InputError(f"ignore must be a list of headers, not {shown(ignore)}")
    ignored = {table.headers[at] for each in ignore for at in places_of(each, table.headers)}
    for header, doubt in table.doubts.items():
        if header not in ignored:
            _warn(dim, f"{table.source}: {doubt}")
    if unused := [header for header in table.unused if header not in ignored and header not in table.doubts]:
        listed = ", ".join(map(shown, unused[:20])) + f" and {len(unused) - 20} more" * (len(unused) > 20)
        _warn(
            dim,
            f"{table.source}: no input is read from the numbers under {listed}. To use a column, write "
            'columns = { INPUT = "HEADER" }; to pass over it, ignore = ["HEADER"]',
        )


def _column(dim: str, table: Cases, variable: Variable) -> Any:
    """A value that the input cannot take becomes a gap, as in `eval` it costs only its own row."""
    column = table.given[variable.name]
    if isinstance(column, Coded):
        values, gaps = np.array([*column.labels, ""], object)[column.codes], column.codes < 0
    else:
        values = column.magnitude if isinstance(column, Quantity) else column
        gaps = np.isnan(values)
        is_converted = variable.unit or not isinstance(column, Quantity)
        if is_converted and (outside := ~allowed(variable, values) & ~gaps).any():
            cause = refusal(variable, float(values[outside][0])).partition(" (bare")[0]
            _warn(dim, f"{_rows(table, outside)}: {cause}. Such a case has no answer")
            values = np.where(outside, np.nan, values)
    if gaps.all():
        raise InputError(f"{table.source}: the column of {variable.name} is empty")
    if gaps.any() and variable.name != dim:
        _warn(dim, f"{_rows(table, gaps)}: {variable.name} is empty. Such a case has no answer")
    return Quantity(values, column.units) if isinstance(column, Quantity) else values


def _rows(table: Cases, chosen: Any) -> str:
    more = int(chosen.sum()) - 1
    return f"{table.source}, row {table.rows[chosen.argmax()]}" + f" and {count_text(more, 'other')}" * (
        more > 0
    )


def _name_for(header: str, taken: Collection[str]) -> str:
    """A coordinate's name is also that of a folder in the cube."""
    name = "_".join(re.findall(r"[a-z0-9]+", header.lower()))[:40]
    name = name if name.isidentifier() else "time"
    while spelt(name, taken):
        name += "_stamp"
    return name
