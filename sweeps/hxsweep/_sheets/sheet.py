"""Rows as a file gives them become columns of text under a header."""

from __future__ import annotations

import functools
import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hxsweep._messages.errors import InputError, InputWarning, shown
from hxsweep._sheets.headers import InputNames
from hxsweep._sheets.shape import is_number

MOST_BYTES = 500_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 1000
MOST_CELLS = 50_000_000
HEADER_WITHIN = 100

_RULING = "-=`"  # what ruled lines and code fences are made of
_BATCH = 500  # rows; so few are freed before Python's garbage collector starts on them


@dataclass(frozen=True)
class Sheet:
    """`rows` and `places` number the rows and columns as in the file. `delimiter` is empty for a workbook.

    `mark` is the decimal mark if the file declares one, and `notes` tell of what was left unread.
    `number_rows` has, by a column's number, the rows in which a workbook holds a number and not text.
    The columns of a standard format, such as EPW, are there whether the user wants them or not.
    """

    source: str
    headers: list[str]
    columns: list[pa.Array]
    rows: NDArray[np.intp]
    places: list[int]
    delimiter: str
    mark: str = ""
    notes: tuple[str, ...] = ()
    number_rows: Mapping[int, NDArray[np.intp]] = field(default_factory=dict)
    is_standard: bool = False

    def refusal(self, column: int, index: int, cause: str) -> InputError:
        where = f"row {self.rows[index]}, column {self.places[column]} ({shown(self.headers[column])})"
        return InputError(f"{self.source}, {where}: {cause}")


def check_size(source: object, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for what, count, limit in [
        ("rows", rows, MOST_ROWS),
        ("columns", columns, MOST_COLUMNS),
        ("cells", max(cells, rows * columns), MOST_CELLS),
    ]:
        if count > limit:
            raise InputError(f"{source} has too many {what}; the limit is {limit:,}, so split the table")


def find_header(rows: Iterable[Sequence[Any]], names: InputNames) -> tuple[int, int]:
    """How many inputs the row that names the most has, and its place. A title may name one or two."""
    counts = [names.count(row[: MOST_COLUMNS + 1]) for row in itertools.islice(rows, HEADER_WITHIN)]
    best = max(counts, default=0)
    return best, counts.index(best) if best else 0


def no_table(source: object, names: InputNames, detail: str) -> InputError:
    model = names.model
    return InputError(
        f"{source}: the first {HEADER_WITHIN} rows hold no numbers, and name no input of {model.name} "
        f"({', '.join(names.listed)}); {detail}"
    )


def numbered(width: int) -> list[str]:
    """The headers of a table that has none."""
    return [f"#{number}" for number in range(1, width + 1)]


def unread_above(
    titles: Sequence[Sequence[Any]], headers: Sequence[Any] | None, width: int, names: InputNames
) -> tuple[str, ...]:
    """Notes on the rows above a table that may have been meant as part of it."""
    rows = {number: row for number, row in enumerate(titles, 1) if any(str(cell).strip() for cell in row)}
    if headers is None:
        last = max(rows, default=0)
        return (
            f"row {last} does not have a name for each of the {width} columns, so it is not the header",
        ) * bool(last)
    notes = [
        f"in row {number}, {found.name} stands above the header, so it is not read"
        for number, row in rows.items()
        if (found := next(filter(None, map(names.find, row)), None))
    ]
    readings = [
        number for number, row in rows.items() if len(row) == width and 2 * sum(map(is_number, row)) > width
    ]
    return (
        *notes,
        *(f"row {each} has numbers but stands above the header, so it is not read" for each in readings[:1]),
    )


def build_sheet(
    source: str,
    header: Sequence[Any],
    rows: Iterator[Sequence[Any]],
    first: int,
    delimiter: str,
    body: list[pa.ChunkedArray] | None = None,
    mark: str = "",
) -> Sheet:
    """`rows` begin at the number `first`. `body` is the same, if a quicker reader has made columns."""
    headers = [" ".join(_text(cell).split()) for cell in header]
    width = len(headers)
    check_size(source, columns=width)
    number_rows: dict[int, NDArray[np.intp]] = {}
    if body is None:
        body, number_rows = _gather(source, rows, headers, first, delimiter)
    columns = [pc.utf8_trim_whitespace(column.combine_chunks()) for column in body]
    filled = [mask(pc.not_equal(pc.ascii_trim(column, _RULING), "")) for column in columns]
    repeated = [mask(pc.equal(c, h)) for c, h in zip(columns, headers, strict=True)]  # in joined files
    kept = functools.reduce(np.logical_or, filled) & ~functools.reduce(np.logical_and, repeated)
    if not kept.any():
        raise InputError(f"{source} has a header but no rows below it")
    if delimiter == ",":
        _check_overflow(source, headers, columns, first)
    used = [place for place in range(width) if headers[place] or filled[place].any()]
    return Sheet(
        source,
        [headers[place] for place in used],
        [columns[place] if kept.all() else columns[place].filter(kept) for place in used],
        first + np.flatnonzero(kept),
        [place + 1 for place in used],
        delimiter,
        mark,
        number_rows=number_rows,
    )


def mask(flags: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(flags.to_numpy(zero_copy_only=False), bool)


def _gather(
    source: str,
    rows: Iterator[Sequence[Any]],
    headers: list[str],
    first: int,
    delimiter: str,
) -> tuple[list[pa.ChunkedArray], dict[int, NDArray[np.intp]]]:
    width = len(headers)
    parts: list[list[pa.Array]] = [[] for _ in headers]
    numeric: list[list[NDArray[np.intp]]] = [[np.empty(0, np.intp)] for _ in headers]
    count, short = 0, []
    while batch := list(itertools.islice(rows, _BATCH)):
        check_size(source, count + len(batch), width)
        if set(map(len, batch)) != {width}:
            short += _even_out(source, batch, headers, first + count, delimiter)
        for part, own, cells in zip(parts, numeric, zip(*batch, strict=True), strict=True):
            if delimiter:
                part.append(pa.array(cells, pa.string()))
            else:
                text, places = _workbook_text(cells)
                part.append(text)
                own.append(first + count + places)
        count += len(batch)
    if short:
        message = (
            f"{source}, row {short[0]}: fewer cells than the header, so the last ones count as empty "
            f"({len(short):,} such in all)"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    columns = [pa.chunked_array(part, pa.string()) for part in parts]
    return columns, {number: np.concatenate(own) for number, own in enumerate(numeric, 1)}


def _even_out(source: str, batch: list[Any], headers: list[str], first: int, delimiter: str) -> list[int]:
    """Give each row the header's width. Returns the numbers of the rows that were short but not blank."""
    width, short = len(headers), []
    named = max(place for place, header in enumerate(headers, 1) if header)
    for index, row in enumerate(batch):
        if len(row) == width:
            continue
        if "".join(row[width:]).strip():
            hint = "; a decimal comma or a comma in text needs quotes around its cell" * (delimiter == ",")
            raise InputError(
                f"{source}, row {first + index}: {len(row)} cells under a header of {width}{hint}"
            )
        if len(row) < named and "".join(row).strip().strip(_RULING):
            short.append(first + index)
        batch[index] = row[:width] + [""] * (width - len(row))
    return short


def _check_overflow(source: str, headers: list[str], columns: list[pa.Array], first: int) -> None:
    """Where the header ends in a comma, a row has room for an unquoted decimal comma to shift its cells."""
    named = max(place for place, header in enumerate(headers, 1) if header)
    spilled = [mask(pc.not_equal(column, "")) for column in columns[named:]]
    if any(each.any() for each in spilled):
        whole = [mask(pc.match_substring_regex(column, r"^[-+]?\d+$")) for column in columns]
        split = np.logical_or.reduce([left & right for left, right in itertools.pairwise(whole)])
        if (suspect := split & np.logical_or.reduce(spilled)).any():
            raise InputError(
                f"{source}, row {first + suspect.argmax()}: a cell lies beyond the last header; "
                "a decimal comma needs quotes around its cell, and a column needs a name"
            )


def _workbook_text(cells: Sequence[Any]) -> tuple[pa.Array, NDArray[np.intp]]:
    """The cells as text, and the places of those that are numbers."""
    kinds = set(map(type, cells))
    if kinds == {float} and max(map(abs, cells)) < 1e10:  # Arrow gives a larger one an exponent
        return pa.array(cells, pa.float64()).cast(pa.string()), np.arange(len(cells))
    if {date, datetime} <= kinds:  # a cell at midnight is read as a bare date
        cells = [datetime.combine(cell, time()) if type(cell) is date else cell for cell in cells]
    text = pa.array(cells if kinds == {str} else list(map(_text, cells)), pa.string())
    return text, np.array([at for at, cell in enumerate(cells) if type(cell) in (int, float)], np.intp)


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
