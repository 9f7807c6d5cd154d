"""A table of cases: which columns are a model's inputs, and their values in SI units."""

from __future__ import annotations

import os
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hxkernels._graph import Array
from hxsweep._declaring.functions import input_for
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import Coded, is_label, read_label, split_unit, warn_if_celsius
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, InputWarning, shown, spelt
from hxsweep._sheets.choosing import how_to_choose, input_columns
from hxsweep._sheets.code_pages import code_page
from hxsweep._sheets.column_units import column_unit, with_unit_row
from hxsweep._sheets.decoding import decode, read_bytes
from hxsweep._sheets.delimited import read_delimited
from hxsweep._sheets.frames import read_frame
from hxsweep._sheets.gaps import suspected_codes, without_codes, without_words
from hxsweep._sheets.headers import InputNames, split_header
from hxsweep._sheets.legend import Legend
from hxsweep._sheets.numerals import Numerals, read_numerals
from hxsweep._sheets.shape import NO_VALUE, is_number, is_text
from hxsweep._sheets.sheet import MOST_BYTES, Sheet, mask
from hxsweep._units.converting import Quantity, convert
from hxsweep._units.meaning import meaning_of_unit, si_name

_TOTAL = re.compile(
    r"((grand )?tota(l|ls|le|al)|sum(me|ma|a)?|somme|gesamt|итого|всего|合[计計]|总计|합계):?", re.I
)
_TIME_STAMP = re.compile(
    r"(?i)\d{4}[-/.]\d\d?[-/.]\d\d?\b|\d{4}-\d\d-\d\dT|\d\d?[-/. ](\d\d?|[a-z]{3})[-/. ]\d{2,4}\b"
    r"|\d{8}[:T ]\d{4}|(\d\d?/\d\d? +)?\d\d?:\d\d"
)
_NO_LABEL = ("nan", "#n/a")
_FLAGS = {"true": "1", "false": "0"}


@dataclass(frozen=True)
class Cases:
    """`headers` and `columns` are the table to give back, its inputs in their standard spelling.

    `given` has each input's column as a user could have given it in Python: labels, or numbers with their
    unit. An empty cell is NaN there, or the code −1. `unused` are the headers of the other columns of
    numbers, `doubts` names those that are nearly an input's, and `advice` says how to have one read.
    """

    source: str
    headers: list[str]
    columns: list[pa.Array]
    rows: NDArray[np.intp]
    given: dict[str, Array | Quantity | Coded]
    places: dict[str, int]  # of the inputs, among the columns
    stamps: dict[str, pa.Array]  # the columns of dates and times, by header
    unused: list[str]
    doubts: dict[str, str]
    advice: str

    def raw_values(self) -> dict[str, Any]:
        """What tells a model whether its undeclared inputs are text, and in which units they come."""
        return {
            name: list(each.labels) if isinstance(each, Coded) else each for name, each in self.given.items()
        }

    def unit_of(self, name: str) -> str:
        """The unit in which an input's numbers were written: the header's, or else the first cell's."""
        header, column = self.headers[self.places[name]], self.columns[self.places[name]]
        return split_header(header)[1] or next((cell.partition(" ")[2] for cell in _first_cells(column)), "")

    def inputs(self, variables: Mapping[str, Variable], names: Iterable[str]) -> dict[str, Array | Coded]:
        """These columns, each in the unit of its variable."""
        columns = {name: split_unit(self.given[name]) for name in names}
        return {
            name: values if unit is None else np.asarray(convert(variables[name], values, unit))
            for name, (values, unit) in columns.items()
        }


def read_cases(table: Any, model: Model, given: Collection[str], legend: Legend) -> Cases:
    """`table` is a file, a DataFrame or a dict of arrays. `given` names the inputs that are set elsewhere."""
    names = InputNames(model, legend)
    sheet = _read_sheet(table, names)
    places = input_columns(sheet, names, given)
    sheet = without_words(sheet, places.values(), legend.missing)
    is_file = isinstance(table, str | os.PathLike)
    variables = {
        name: _as_found(model.input[name], sheet.columns[at], is_file) for name, at in places.items()
    }
    if is_file:
        sheet = with_unit_row(sheet, {place: variables[name] for name, place in places.items()}, legend.units)
    for note in (*sheet.notes, *_totals(sheet)):
        warnings.warn(f"{sheet.source}: {note}", InputWarning, stacklevel=2)
    for name, place in places.items():
        if variables[name].dtype == "bool" and pa.types.is_string(sheet.columns[place].type):
            sheet.columns[place] = _as_digits(sheet.columns[place])
    numerals = read_numerals(
        sheet, [at for name, at in places.items() if not variables[name].is_text], legend.how
    )
    values: dict[str, Array | Quantity | Coded] = {}
    echoes: dict[int, list[tuple[str, str, pa.Array]]] = {}  # a column may serve two inputs
    for name, place in places.items():
        if variables[name].is_text:
            values[name] = coded = _labels(sheet, place, variables[name])
            echo = name, name, pa.array(["", *coded.labels]).take(coded.codes + 1)
        else:
            unit = column_unit(sheet, place, variables[name], legend)
            own = numerals[place]._replace(values=without_codes(numerals[place].values, legend.missing))
            _warn_of_codes(sheet, place, own.values, legend)
            values[name] = _quantity(sheet, place, variables[name], own, unit)
            echo = name, f"{name} [{unit}]" if unit else name, _echo(own)
        echoes.setdefault(place, []).append(echo)
    others = [
        (h, c) for at, (h, c) in enumerate(zip(sheet.headers, sheet.columns, strict=True)) if at not in echoes
    ]
    unset = [name for name in names.listed if name not in places and name not in given]
    meant = {header: names.near_miss(header, unset) for header, _ in others if not sheet.is_standard}
    entries = []
    for place, (header, column) in enumerate(zip(sheet.headers, sheet.columns, strict=True)):
        displaced = (found := names.find(header)) and found.name in legend.columns
        entries += echoes.get(place) or [("", f"given_{header}" if displaced else header, column)]
    return Cases(
        sheet.source,
        [header for _, header, _ in entries],
        [column for *_, column in entries],
        sheet.rows,
        values,
        {name: at for at, (name, *_) in enumerate(entries) if name},
        {
            split_header(header)[0]: column
            for _, header, column in entries
            if _mostly(_TIME_STAMP.match, column)
        },
        [header for header, column in others if not sheet.is_standard and _holds_numbers(column)],
        {header: _doubt(header, name, model) for header, name in meant.items() if name},
        how_to_choose(sheet, names, unset) if others else "",
    )


def _first_cells(column: pa.Array) -> list[str]:
    if not pa.types.is_string(column.type):
        return []
    for part in (column[:100], column):  # a logger's channel may start late
        filled = part.filter(pc.invert(pc.is_in(pc.ascii_lower(part), pa.array(NO_VALUE)))).drop_null()
        if len(filled):
            break
    return list(filled[:100].to_pylist())


def _mostly(holds: Any, column: pa.Array) -> bool:
    cells = _first_cells(column)
    return 2 * sum(bool(holds(cell)) for cell in cells) > len(cells)


def _holds_numbers(column: pa.Array) -> bool:
    return pa.types.is_floating(column.type) or _mostly(is_number, column)


def _as_found(variable: Variable, column: pa.Array, is_file: bool) -> Variable:
    """A parameter of which nothing is known is text if its column holds only labels.

    A DataFrame's own True and False make it a flag. A file's stay the words that they are.
    """
    cells = _first_cells(column)
    if not cells or variable.unit or not all(is_text(cell) and is_label(cell) for cell in cells):
        return variable
    is_flag = not is_file and set(pc.unique(pc.ascii_lower(column)).to_pylist()) <= {*_FLAGS, *NO_VALUE}
    return input_for(variable.name, is_flag or cells[0], variable)


def _as_digits(column: pa.Array) -> pa.Array:
    for word, digit in _FLAGS.items():
        column = pc.if_else(pc.equal(pc.ascii_lower(column), word), digit, column)
    return column


def _warn_of_codes(sheet: Sheet, place: int, values: Array, legend: Legend) -> None:
    if codes := suspected_codes(values):
        words = [f"{code:.10g}" for code in codes]
        cause = (
            f"{' and '.join(words)} {'stands' if len(codes) == 1 else 'stand'} far from the other values; "
            f"for a code that marks a gap, write {legend.how('missing', words)}"
        )
        first = int(np.isin(values, codes).argmax())
        warnings.warn(str(sheet.refusal(place, first, cause)), InputWarning, stacklevel=2)


def _totals(sheet: Sheet) -> list[str]:
    """Summed temperatures can give a result that looks like any other."""
    label = next(filter(_TOTAL.fullmatch, (str(column[-1].as_py()) for column in sheet.columns)), None)
    return [f"row {sheet.rows[-1]} says {shown(label)}, but is read as a case"] if label else []


def _doubt(header: str, name: str, model: Model) -> str:
    fallback = f", so {name} keeps its default of {model.defaults[name]}" if name in model.defaults else ""
    return f"the column {shown(header)} is not an input{fallback}; did you mean '{name}'?"


def _read_sheet(table: Any, names: InputNames) -> Sheet:
    """The content tells the format: many a file called .xls is text."""
    legend = names.legend
    if not isinstance(table, str | os.PathLike):
        if legend.sheet or legend.encoding:
            raise InputError(f"{'sheet' if legend.sheet else 'encoding'} is given, but the table is no file")
        return read_frame(table)
    path = Path(table)
    data = read_bytes(path, "table", MOST_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from hxsweep._sheets.workbook import read_workbook

        return read_workbook(str(path), data, names)
    if legend.sheet is not None:
        raise InputError(f"{path} is text and not a workbook, so it has no sheet {shown(legend.sheet)}")
    text = decode(data, path, legend.encoding or code_page(data, path, names.renamed.values()))
    del data
    return read_delimited(str(path), text, names)


def _labels(sheet: Sheet, place: int, variable: Variable) -> Coded:
    spellings = sheet.columns[place].cast(pa.string()).dictionary_encode()
    indices = spellings.indices.to_numpy()
    labels: dict[str, int] = {}
    codes: list[int] = []
    for spelling in spellings.dictionary:
        try:
            text = " ".join(unicodedata.normalize("NFKC", spelling.as_py()).split())
            text = "" if text.lower() in _NO_LABEL and not spelt(text, variable.labels) else text
            codes.append(labels.setdefault(read_label(variable, text), len(labels)) if text else -1)
        except InputError as error:
            raise sheet.refusal(place, int((indices == len(codes)).argmax()), str(error)) from None
    return Coded(tuple(labels), np.array(codes, np.intp)[indices])


def _quantity(
    sheet: Sheet, place: int, variable: Variable, numerals: Numerals, unit: str
) -> Array | Quantity:
    """An input that has no unit of its own keeps the column's, since only its use can say what degC means."""
    values = _in_si(sheet, place, variable, numerals, unit)
    units = {unit}
    if numerals.units is not None:
        written = pc.unique(numerals.units.filter(~np.isnan(values))).to_pylist()
        units = {each or unit for each in written}
    if variable.dtype == "bool" and np.isin(values, (0, 1)).all():
        return values.astype(bool)
    if not variable.unit and len(units) == 1 and "" not in units:
        return Quantity(numerals.values, units.pop())
    if not variable.unit and len(units) > 1 and "" not in units:
        dimension, *others = {meaning_of_unit(each).dimension for each in units}
        if others:
            listed = " and ".join(map(shown, sorted(units)))
            raise sheet.refusal(place, 0, f"the column has {listed}, which do not measure the same thing")
        return Quantity(values, si) if dimension and (si := si_name(dimension)) else values
    return Quantity(values, "K") if variable.unit == "K" else values  # a bare 77 would look like Celsius


def _in_si(sheet: Sheet, place: int, variable: Variable, numerals: Numerals, unit: str) -> Array:
    """A unit in a cell goes before the header's."""
    values = convert(variable, numerals.values, unit) if unit else numerals.values
    values = np.array(values, copy=numerals.units is not None or None)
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
    if not unit and variable.unit == "K":
        warn_if_celsius(variable, values[bare & (values > 0)])
    elif unit == "%" and not sheet.delimiter and 0 < values[bare].max(initial=0) <= 0.01:
        message = (
            f"{sheet.source}: no value of {variable.name} is above 1 %. A cell formatted as a percentage "
            "holds a fraction; if these are such cells, take [%] out of the header"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return values


def _echo(numerals: Numerals) -> pa.Array:
    gaps = np.isnan(numerals.values)
    numbers = pa.array(numerals.values, mask=gaps if gaps.any() else None)
    if numerals.units is None:
        return numbers
    return pc.utf8_rtrim(pc.binary_join_element_wise(numbers.cast(pa.string()), numerals.units, " "), " ")
