"""Reads a table from text."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.csv

from hxsweep._messages.errors import InputError, shown
from hxsweep._sheets import labview, spaced, weather
from hxsweep._sheets.headers import InputNames
from hxsweep._sheets.layout import DELIMITERS, Layout, cells_of, find_layout
from hxsweep._sheets.shape import is_number, legend_length, legend_note
from hxsweep._sheets.sheet import (
    HEADER_WITHIN,
    Sheet,
    build_sheet,
    check_size,
    no_table,
    numbered,
    unread_above,
)

_DECLARED = re.compile(r'[ \n]*"?sep *=(?: *([^\n" ])| )"?[,;\t ]*(?=\n)', re.I)
_HEAD = 1_000_000


def read_delimited(source: str, text: str, names: InputNames) -> Sheet:
    if not text or text.isspace():
        raise InputError(f"{source} is empty")
    check_size(source, rows=text.count("\n") - 1)
    if labview.SIGNATURE.match(text, 0, _HEAD):
        return labview.read_labview(source, text)
    if start := weather.SIGNATURE.match(text, 0, _HEAD):
        return weather.read_weather(source, text, start, names)
    delimiters = DELIMITERS
    if declared := _DECLARED.match(text):
        delimiters = (declared[1] or " ") + DELIMITERS
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    lines = text[:_HEAD].split("\n", 2 * HEADER_WITHIN)[: 2 * HEADER_WITHIN]
    if (layout := find_layout(lines, delimiters, names)) is None:
        first = shown(next((line for line in lines if line.strip()), ""))
        raise no_table(source, names, f"the file begins {first}")
    separator, at = layout.separator, layout.header_at
    notes: tuple[str, ...] = ()
    last = text[-_HEAD:].rsplit("\n", min(HEADER_WITHIN, text.count("\n") - at))[1:]
    if below := legend_length([cells_of(line, separator) for line in last]):
        text = text[: -len("\n".join(last[-below:]))]
        notes = (legend_note(text.count("\n") + 1),)
    cells = text.count(separator) if isinstance(separator, str) else 0
    check_size(source, text.count("\n") - 1 - at, layout.width, cells)
    if isinstance(separator, str):
        sheet = _between_delimiters(source, text, lines, layout, separator)
    else:
        sheet = _between_spaces(source, text, lines, layout, separator)
    titles = [cells_of(line, separator) for line in lines[: at + (layout.headers is None)]]
    return replace(sheet, notes=unread_above(titles, layout.headers, layout.width, names) + notes)


def _lines(data: bytes, start: int) -> Iterator[str]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8")  # StringIO takes four bytes a character
    return itertools.islice(lines, start, None)


def _between_spaces(
    source: str, text: str, head: list[str], layout: Layout, pattern: re.Pattern[str]
) -> Sheet:
    at, width = layout.header_at, layout.width
    whole = [
        line
        for line in head[at + 1 :]
        if len(cells := spaced.split(line, pattern)) == width and any(map(is_number, cells))
    ]
    spans = spaced.column_spans(whole, pattern)
    if layout.headers and not isinstance(layout.in_header, str):
        own = spaced.column_spans([head[at]], layout.in_header)
        if len(own) == width and all(
            spaced.place(line, own) == spaced.split(line, pattern) for line in whole
        ):
            spans = [(min(a[0], b[0]), max(a[1], b[1])) for a, b in zip(own, spans or own, strict=True)]
    repeat = f"{head[at]}\n" if layout.headers else None
    lines = ("" if line == repeat else line for line in _lines(text.encode(), at + 1))
    rows = spaced.spaced_rows(source, lines, at + 2, pattern, width, spans)
    return build_sheet(source, layout.headers or numbered(width), rows, at + 2, " ")


def _between_delimiters(source: str, text: str, head: list[str], layout: Layout, delimiter: str) -> Sheet:
    at = layout.header_at
    if f'" {delimiter}' in text or '" \n' in text or '"  ' in text or text.endswith('" '):
        # Spaces after a quoted cell would be a syntax error.
        edge = re.escape(delimiter)
        text = re.sub(rf'((?:^|{edge}) *"(?:[^"]|"")*+") *(?={edge}|$)', r"\1", text, flags=re.M)
    if layout.in_header != delimiter:
        text = _with_one_delimiter(text, head, layout, delimiter)
    data = text.encode()
    start = at + (layout.headers is None)
    rows = _rows(source, _lines(data, start), delimiter, start)
    headers = numbered(layout.width) if layout.headers is None else next(rows)
    body = _regular_body(data, delimiter, at, len(headers))
    return build_sheet(source, headers, rows, at + 2, delimiter, body)


def _with_one_delimiter(text: str, head: list[str], layout: Layout, delimiter: str) -> str:
    """The header, and a row of units under it, rewritten with the delimiter of the rows."""
    at, headers = layout.header_at, layout.headers or []
    rows = {head[at]: headers}
    if delimiter not in (below := "".join(head[at + 1 : at + 2])):
        units = cells_of(below, layout.in_header)
        if below and len(units) == len(headers) and not any(map(is_number, units)):
            rows[below] = units
    for line, cells in rows.items():
        rewritten = io.StringIO()
        padded = cells + [""] * (layout.width - len(cells))
        csv.writer(rewritten, delimiter=delimiter, lineterminator="\n").writerow(padded)
        text = f"\n{text}".replace(f"\n{line}\n", f"\n{rewritten.getvalue()}")[1:]
    return text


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


def _rows(source: str, lines: Iterator[str], delimiter: str, number: int) -> Iterator[list[str]]:
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            number += 1
            yield row
    except csv.Error as error:
        cause = 'a quote is not closed at the end of its cell; inside a quoted cell write " as ""'
        if "field limit" in str(error):
            cause = f"a quote is not closed, or a cell has over {csv.field_size_limit():,} characters"
        raise InputError(f"{source}, row {number + 1}: {cause}") from None
