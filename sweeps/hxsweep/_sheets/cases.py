"""A table of cases: which columns are a model's inputs, and their values in SI units."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hxkernels._graph import Array
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import Coded, read_label, warn_if_celsius
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, InputWarning, shown
from hxsweep._sheets.choosing import how_to_choose, input_columns
from hxsweep._sheets.code_pages import code_page
from hxsweep._sheets.column_units import column_unit, with_unit_row
from hxsweep._sheets.decoding import decode, read_bytes
from hxsweep._sheets.delimited import read_delimited
from hxsweep._sheets.headers import InputNames
from hxsweep._sheets.numerals import Numerals, read_numerals
from hxsweep._sheets.sheet import MOST_BYTES, Sheet, mask
from hxsweep._units.converting import convert

_TOTAL = re.compile(
    r"((grand )?tota(l|ls|le|al)|sum(me|ma|a)?|somme|gesamt|итого|всего|合[计計]|总计|합계):?", re.I
)


@dataclass(frozen=True)
class Legend:
    """What a file does not say: for an input, its header or `#3`, and the unit of its bare numbers."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None


@dataclass(frozen=True)
class Cases:
    """`headers` and `columns` are the table to give back, its inputs in their standard spelling.

    An empty cell is NaN in `inputs`, or the code −1. `doubts` names headers that are nearly an input's, and
    `advice` says how to have another column read.
    """

    headers: list[str]
    columns: list[pa.Array]
    rows: NDArray[np.intp]
    inputs: dict[str, Array | Coded]
    doubts: list[str]
    advice: str


def read_cases(path: Path, model: Model, given: Collection[str], legend: Legend | None = None) -> Cases:
    """`given` names the inputs that are set elsewhere. Without a legend, no message suggests one."""
    names = InputNames(model, legend.columns if legend else None)
    legend = legend or Legend()
    sheet = _read_sheet(path, names, legend.encoding)
    places = input_columns(sheet, names, given)
    sheet = with_unit_row(sheet, {place: model.input[name] for name, place in places.items()}, legend.units)
    for note in (*sheet.notes, *_totals(sheet)):
        warnings.warn(f"{sheet.source}: {note}", InputWarning, stacklevel=2)
    numerals = read_numerals(
        sheet, [place for name, place in places.items() if not model.input[name].is_text]
    )
    inputs: dict[str, Array | Coded] = {}
    echoes: dict[int, list[tuple[str, pa.Array]]] = {}  # a column may serve two inputs
    for name, place in places.items():
        variable = model.input[name]
        if variable.is_text:
            inputs[name] = coded = _labels(sheet, place, variable)
            echo = name, pa.array(["", *coded.labels]).take(coded.codes + 1)
        else:
            unit = column_unit(sheet, place, variable, legend.units.get(name, ""), name in legend.columns)
            inputs[name] = _in_si(sheet, place, variable, numerals[place], unit)
            echo = f"{name} [{unit}]" if unit else name, _echo(numerals[place])
        echoes.setdefault(place, []).append(echo)
    unset = [name for name in model.input if name not in places and name not in given]
    table, doubts = [], []
    for place, (header, column) in enumerate(zip(sheet.headers, sheet.columns, strict=True)):
        displaced = (found := names.find(header)) and found.name in legend.columns
        table += echoes.get(place) or [(f"given_{header}" if displaced else header, column)]
        if place not in echoes and (meant := names.near_miss(header, unset)):
            doubts.append(
                f"the column {shown(header)} is not an input{_fallback(model, meant)}; "
                f"did you mean '{meant}'?"
            )
    advice = how_to_choose(sheet, names, unset) if len(echoes) < len(sheet.headers) else ""
    headers, columns = zip(*table, strict=True)
    return Cases(list(headers), list(columns), sheet.rows, inputs, doubts, advice)


def _totals(sheet: Sheet) -> list[str]:
    """Summed temperatures can give a result that looks like any other."""
    label = next((cell for column in sheet.columns if _TOTAL.fullmatch(cell := column[-1].as_py())), None)
    return [f"row {sheet.rows[-1]} says {shown(label)}, but is read as a case"] if label else []


def _fallback(model: Model, name: str) -> str:
    return f", so {name} keeps its default of {model.defaults[name]}" if name in model.defaults else ""


def _read_sheet(path: Path, names: InputNames, encoding: str | None) -> Sheet:
    """The content tells the format: many a file called .xls is text."""
    data = read_bytes(path, "table", MOST_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from hxsweep._sheets.workbook import read_workbook

        return read_workbook(str(path), data, names)
    text = decode(data, path, encoding or code_page(data, path, names.renamed.values()))
    del data
    return read_delimited(str(path), text, names)


def _labels(sheet: Sheet, place: int, variable: Variable) -> Coded:
    spellings = sheet.columns[place].dictionary_encode()
    indices = spellings.indices.to_numpy()
    labels: dict[str, int] = {}
    codes: list[int] = []
    for spelling in spellings.dictionary:
        try:
            text = " ".join(unicodedata.normalize("NFKC", spelling.as_py()).split())
            codes.append(labels.setdefault(read_label(variable, text), len(labels)) if text else -1)
        except InputError as error:
            raise sheet.refusal(place, int((indices == len(codes)).argmax()), str(error)) from None
    return Coded(tuple(labels), np.array(codes, np.intp)[indices])


def _in_si(sheet: Sheet, place: int, variable: Variable, numerals: Numerals, unit: str) -> Array:
    """A unit in a cell goes before the header's."""
    values = np.array(convert(variable, numerals.values, unit) if unit else numerals.values)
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
