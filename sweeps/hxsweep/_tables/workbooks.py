"""Writes a workbook for a colleague: the results on one sheet, and what they came from on a second."""

from __future__ import annotations

import json
import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from hxsweep._cubes.loading import replacing
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, RunError, shown
from hxsweep._messages.version import __version__
from hxsweep._units.showing import Shown

MOST_ROWS = 1_048_575  # under the header
_MOST_COLUMNS, _LONGEST_TEXT = 16_384, 32_767
_BATCH = 10_000
# What a spreadsheet would show as it is written: not 007, 1e5 or a serial number of many digits.
_PLAIN_NUMBER = r"^(-?(0|[1-9]\d{0,10})(\.\d{1,17})?)?$"


def check_rows(rows: int, advice: str) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"there are {rows:,} rows, and a sheet holds {MOST_ROWS:,}; {advice}")


def as_numbers(column: pa.Array) -> pa.Array:
    """A column that passed through as text, as numbers if every cell is plainly one."""
    if (
        not pa.types.is_string(column.type)
        or not pc.all(pc.match_substring_regex(column, _PLAIN_NUMBER)).as_py()
    ):
        return column
    numbers = pc.if_else(pc.equal(column, ""), None, column).cast(pa.float64())
    is_one_to_one = len(pc.unique(numbers)) == len(pc.unique(column))  # runs 1.1 and 1.10 are two
    return numbers if is_one_to_one else column


def about(
    model: str, fixed: Iterable[tuple[Variable, Any]], units: Mapping[str, Shown], config: Mapping[str, Any]
) -> Iterator[Sequence[Any]]:
    """The rows of the second sheet. `config` may have the sections that hold formulas."""
    yield "model", model
    yield "hxsweep", __version__
    yield ()
    yield _Heading(["fixed input", "value", "unit", "meaning"])
    for variable, value in fixed:
        own = units.get(variable.name)
        unit = "" if own is None else own.label
        meaning = "" if variable.long_name == variable.name else variable.long_name
        yield variable.name, value if own is None else float(own.from_si(value)), unit, meaning
    for section in ("derived", "solve", "optimise", "reduce"):
        if config.get(section):
            yield ()
            yield _Heading([section])
            for name, entry in config[section].items():
                parts = entry.items() if isinstance(entry, Mapping) else ()
                words = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in parts]
                yield name, ", ".join(words) or str(entry)


class _Heading(list[str]):
    """A row in bold."""


def write_workbook(
    path: str, headers: Sequence[str], parts: Iterable[Sequence[pa.Array]], notes: Iterable[Sequence[Any]]
) -> None:
    """A point with no answer is an empty cell. Only a few rows are in memory at a time."""
    if len(headers) > _MOST_COLUMNS:
        raise InputError(f"there are {len(headers):,} columns, and a sheet holds {_MOST_COLUMNS:,}")
    with replacing(path) as draft, tempfile.TemporaryDirectory() as scratch:
        book = xlsxwriter.Workbook(draft, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        bold = book.add_format({"bold": True})
        results, second = book.add_worksheet("results"), book.add_worksheet("model")
        for place, header in enumerate(headers):
            results.set_column(place, place, min(max(len(header) + 4, 12), 50))
        results.freeze_panes(1, 0)
        second.set_column(0, 3, 22)
        try:
            last = _write_rows(results, _rows(headers, parts), bold)
            results.autofilter(0, 0, last, len(headers) - 1)
            _write_rows(second, notes, bold)
            book.close()
        except FileCreateError as error:
            raise RunError(f"cannot write {path}: {error}") from None
        finally:
            for sheet in (results, second):
                sheet.row_data_fh.close()


def _rows(headers: Sequence[str], parts: Iterable[Sequence[pa.Array]]) -> Iterator[Sequence[Any]]:
    yield _Heading(headers)
    for part in parts:
        for start in range(0, len(part[0]), _BATCH):
            yield from zip(*(column[start : start + _BATCH].to_pylist() for column in part), strict=True)


def _write_rows(sheet: Any, rows: Iterable[Sequence[Any]], bold: Any) -> int:
    """Returns the number of the last. Each cell is written by its type, so text never becomes a formula."""
    number = 0
    for number, row in enumerate(rows):
        style = [bold] * isinstance(row, _Heading)
        for place, cell in enumerate(row):
            if isinstance(cell, bool):
                sheet.write_boolean(number, place, cell)
            elif isinstance(cell, int | float) and math.isfinite(cell):
                sheet.write_number(number, place, cell)
            elif cell and cell == cell:
                _write_text(sheet, number, place, str(cell), style)
    return number


def _write_text(sheet: Any, row: int, column: int, text: str, style: list[Any]) -> None:
    if len(text) > _LONGEST_TEXT:
        raise InputError(
            f"the text {shown(text)} is longer than the {_LONGEST_TEXT:,} characters that a cell holds"
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy this in as XML
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
