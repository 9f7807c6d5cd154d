"""Reads a table from text: finds its delimiter and its header."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.csv

from hxsweep._messages.errors import InputError, shown
from hxsweep._sheets.headers import InputNames
from hxsweep._sheets.sheet import HEADER_WITHIN, Sheet, build_sheet, check_size, find_header, no_header

# Of delimiters that fit alike the first is taken, so a single column may hold decimal commas.
_DELIMITERS = ";\t,|"
_DECLARED = re.compile(r'[ \n]*"?sep *=(?: *([^\n" ])| )"?[,;\t ]*(?=\n)', re.I)
_HEAD = 1_000_000


def read_delimited(source: str, text: str, names: InputNames) -> Sheet:
    if not text or text.isspace():
        raise InputError(f"{source} is empty")
    check_size(source, rows=text.count("\n") - 1)
    delimiters = _DELIMITERS
    if declared := _DECLARED.match(text):
        delimiters = (declared[1] or " ") + _DELIMITERS
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    lines = text[:_HEAD].split("\n", HEADER_WITHIN)[:HEADER_WITHIN]
    fits = {each: _fit(lines, each, names) for each in delimiters}
    delimiter = max(fits, key=lambda each: fits[each][:2])
    count, width, header_at = fits[delimiter]
    if not count:
        first = shown(next((line for line in lines if line.strip()), ""))
        detail = f"the file begins {first}, and its cells must be separated by commas, semicolons or tabs"
        raise no_header(source, names, detail)
    check_size(source, text.count("\n") - 1 - header_at, width, text.count(delimiter))
    if f'" {delimiter}' in text or '" \n' in text or '"  ' in text or text.endswith('" '):
        # Spaces after a quoted cell would be a syntax error.
        edge = re.escape(delimiter)
        text = re.sub(rf'((?:^|{edge}) *"(?:[^"]|"")*+") *(?={edge}|$)', r"\1", text, flags=re.M)
    data = text.encode()
    rows, body = _rows(source, data, delimiter, header_at), _regular_body(data, delimiter, header_at, width)
    return build_sheet(source, rows, header_at, names, delimiter, body)


def _regular_body(data: bytes, delimiter: str, header_at: int, width: int) -> list[pa.ChunkedArray] | None:
    """Arrow is ten times quicker, but cannot pad a short row and lets an unclosed quote swallow rows."""
    start = 0
    for _ in range(header_at + 1):
        start = data.find(b"\n", start) + 1 or len(data)
    if data.find(b'"', start) >= 0 or not delimiter.isascii():
        return None
    places = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pyarrow.csv.ReadOptions(column_names=places, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(places, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns)


def _fit(lines: list[str], delimiter: str, names: InputNames) -> tuple[int, int, int]:
    """The best header with this delimiter: the inputs that it names, its cells and its line."""
    rows = [_loose_row(lines[place : place + 20], delimiter) for place in range(len(lines))]
    count, place = find_header(rows, names)
    return count, len(rows[place]), place


def _loose_row(lines: list[str], delimiter: str) -> list[str]:
    """The row that starts on the first line. Each is read alone, since a title may have a stray quote."""
    ended = [f"{line[: csv.field_size_limit() // 2]}\n" for line in lines]
    try:
        return next(csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return next(csv.reader(ended[:1], delimiter=delimiter, skipinitialspace=True))


def _rows(source: str, data: bytes, delimiter: str, header_at: int) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8")  # StringIO takes four bytes a character
    for title in itertools.islice(lines, header_at):
        yield _loose_row([title], delimiter)
    number = header_at
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            number += 1
            yield row
    except csv.Error as error:
        cause = 'a quote is not closed at the end of its cell; inside a quoted cell write " as ""'
        if "field limit" in str(error):
            cause = f"a quote is not closed, or a cell has over {csv.field_size_limit():,} characters"
        raise InputError(f"{source}, row {number + 1}: {cause}") from None
