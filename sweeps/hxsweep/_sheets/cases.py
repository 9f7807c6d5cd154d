"""A table of cases: which columns are a model's inputs, and their values in SI units."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hxkernels._compiler.tiles import Array
from hxsweep._declaring.model import Model, Variable
from hxsweep._declaring.units import convert
from hxsweep._declaring.values import Coded, read_label, warn_if_celsius
from hxsweep._messages.errors import InputError, InputWarning, shown
from hxsweep._sheets.decoding import decode, read_bytes
from hxsweep._sheets.delimited import read_delimited
from hxsweep._sheets.headers import InputNames, split_header
from hxsweep._sheets.numerals import Numerals, read_numerals
from hxsweep._sheets.sheet import MOST_BYTES, Sheet, mask


@dataclass(frozen=True)
class Cases:
    """`headers` and `columns` are the table to give back, its inputs in their standard spelling.

    An empty cell is NaN in `inputs`, or the code −1. `doubts` names headers that are nearly an input's.
    """

    headers: list[str]
    columns: list[pa.Array]
    rows: NDArray[np.intp]
    inputs: dict[str, Array | Coded]
    doubts: list[str]


def read_cases(path: Path, model: Model, given: Collection[str]) -> Cases:
    """`given` names the inputs that the command line has set."""
    names = InputNames(model)
    sheet = _read_sheet(path, names)
    places = _input_columns(sheet, names, given)
    sheet = _with_unit_row(sheet, {place: model.input[name] for name, place in places.items()})
    numerals = read_numerals(
        sheet, [place for name, place in places.items() if not model.input[name].is_text]
    )
    headers, columns = list(sheet.headers), list(sheet.columns)
    inputs: dict[str, Array | Coded] = {}
    for name, place in places.items():
        variable, unit = model.input[name], split_header(headers[place])[1]
        if variable.is_text:
            inputs[name] = coded = _labels(sheet, place, variable)
            headers[place], columns[place] = name, pa.array(["", *coded.labels]).take(coded.codes + 1)
        else:
            inputs[name] = _in_si(sheet, place, variable, numerals[place], unit)
            headers[place], columns[place] = f"{name} [{unit}]" if unit else name, _echo(numerals[place])
    unset = [name for name in model.input if name not in places and name not in given]
    doubts = [
        f"the column {shown(header)} is not an input{_fallback(model, meant)}; did you mean '{meant}'?"
        for place, header in enumerate(headers)
        if place not in places.values() and (meant := names.near_miss(header, unset))
    ]
    return Cases(headers, columns, sheet.rows, inputs, doubts)


def _fallback(model: Model, name: str) -> str:
    return f", so {name} keeps its default of {model.defaults[name]}" if name in model.defaults else ""


def _read_sheet(path: Path, names: InputNames) -> Sheet:
    """The content tells the format: many a file called .xls is text."""
    data = read_bytes(path, "table", MOST_BYTES)
    if data.startswith(b"PK\x03\x04"):
        from hxsweep._sheets.workbook import read_workbook

        return read_workbook(str(path), data, names)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old xls workbook, or has a password; save it as plain xlsx or CSV")
    text = decode(data, path)
    del data
    return read_delimited(str(path), text, names)


def _input_columns(sheet: Sheet, names: InputNames, given: Collection[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, header in enumerate(sheet.headers):
        if (variable := names.find(header)) is None:
            continue
        if variable.name in given:
            raise InputError(f"'{variable.name}' is in both {sheet.source} and the command line; keep one")
        if variable.name in places:
            both = f"{shown(sheet.headers[places[variable.name]])} and {shown(header)}"
            raise InputError(f"{sheet.source}: '{variable.name}' is given twice, as {both}; rename one")
        places[variable.name] = place
    return places


def _with_unit_row(sheet: Sheet, variables: Mapping[int, Variable]) -> Sheet:
    """Data loggers put the units in a row of their own. If the first row is one, it joins the header."""
    cells = [column[0].as_py() for column in sheet.columns]
    units = [split_header(cell)[1] or cell for cell in cells]
    typed = [place for place in variables if units[place] not in ("", "-")]
    is_data = any(variables[at].is_text or re.match(r"(?!1/)[-+.,\d]", units[at]) for at in typed)
    if is_data or not typed or len(sheet.rows) < 2:
        return sheet
    try:
        for place in typed:
            convert(variables[place], 1.0, units[place])
    except InputError:
        return sheet
    headers = list(sheet.headers)
    for place, (header, unit) in enumerate(zip(sheet.headers, units, strict=True)):
        if (own := split_header(header)[1]) and place in typed and own != unit:
            raise sheet.refusal(place, 0, f"the unit {shown(unit)} differs from the header's; keep one")
        if not own and unit not in ("", "-"):
            headers[place] = f"{header} [{unit}]"
    return replace(sheet, headers=headers, columns=[each[1:] for each in sheet.columns], rows=sheet.rows[1:])


def _labels(sheet: Sheet, place: int, variable: Variable) -> Coded:
    spellings = sheet.columns[place].dictionary_encode()
    indices = spellings.indices.to_numpy()
    labels: dict[str, int] = {}
    codes: list[int] = []
    for spelling in spellings.dictionary:
        try:
            text = " ".join(spelling.as_py().split())
            codes.append(labels.setdefault(read_label(variable, text), len(labels)) if text else -1)
        except InputError as error:
            raise sheet.refusal(place, int((indices == len(codes)).argmax()), str(error)) from None
    return Coded(tuple(labels), np.array(codes, np.intp)[indices])


def _in_si(sheet: Sheet, place: int, variable: Variable, numerals: Numerals, unit: str) -> Array:
    """A unit in a cell goes before the header's."""
    try:
        values = np.array(convert(variable, numerals.values, unit) if unit else numerals.values)
    except InputError as error:
        raise InputError(f"{sheet.source}, column {shown(sheet.headers[place])}: {error}") from None
    bare = ~np.isnan(values)
    for own in () if numerals.units is None else pc.unique(numerals.units):
        if own.as_py():
            cells = mask(pc.equal(numerals.units, own))
            bare &= ~cells
            try:
                values[cells] = convert(variable, numerals.values[cells], own.as_py())
            except InputError as error:
                index = int(cells.argmax())
                cell = shown(sheet.columns[place][index].as_py())
                raise sheet.refusal(place, index, f"cannot read {cell}: {error}") from None
    if not unit:
        warn_if_celsius(variable, values[bare & (values > 0)])
    elif unit == "%" and not sheet.delimiter and 0 < values[bare].max(initial=0) <= 0.01:
        message = (
            f"{sheet.source}: no value of {variable.name} is above 1 %. A cell formatted as a percentage "
            "holds a fraction; if these are such cells, take [%] out of the header"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return values


def _echo(numerals: Numerals) -> pa.Array:
    numbers = pa.array(numerals.values, mask=np.isnan(numerals.values))
    if numerals.units is None:
        return numbers
    return pc.utf8_rtrim(pc.binary_join_element_wise(numbers.cast(pa.string()), numerals.units, " "), " ")
