"""Reads a table from an xlsx, xls or ods workbook."""

from __future__ import annotations

import collections
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any
from xml.parsers import expat

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hxsweep._messages.errors import InputError, InputWarning, shown, size_text, spelt
from hxsweep._sheets.headers import InputNames
from hxsweep._sheets.shape import find_body, header_above, is_setting, legend_length, legend_note
from hxsweep._sheets.sheet import (
    HEADER_WITHIN,
    Sheet,
    build_sheet,
    check_size,
    find_header,
    no_table,
    numbered,
    unread_above,
)

MOST_UNPACKED = 1_000_000_000

_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')  # a cell with content, beyond column Z
_LAST_ROW = re.compile(rb'.* r="[A-Z]{1,3}(\d{1,12})"[^>/]*>', re.S)


def read_workbook(source: str, data: bytes, names: InputNames) -> Sheet:
    """The chosen sheet, or else the first visible one whose header names the most inputs."""
    try:
        if data.startswith(b"PK"):  # an xls sheet cannot be larger than our limits
            _check_extent(source, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = {
            each.name: each.visible == SheetVisibleEnum.Visible
            for each in book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet
        }
        sheets = list(map(book.get_sheet_by_name, _chosen(source, visible, names.legend.sheet)))
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        kind = "an xlsx or ods" if data.startswith(b"PK") else "an old xls"
        raise InputError(f"{source} is damaged, has a password, or is not {kind} workbook: {error}") from None
    tables = [(*found, sheet) for sheet in sheets if (found := _find_table(sheet, names))]
    if not tables:
        searched = (
            "every visible sheet" if names.legend.sheet is None else f"the sheet {shown(sheets[0].name)}"
        )
        raise no_table(source, names, f"{searched} was searched")
    (count, _), at, has_header, sheet = max(tables, key=lambda table: table[0])
    if others := [other.name for rank, *_, other in tables if other is not sheet and rank[0] >= bool(count)]:
        message = (
            f"{source}: only the sheet {shown(sheet.name)} is read, not {', '.join(map(shown, others))}; "
            f"to choose, write {names.legend.how('sheet', others[0])}"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    notes: list[str] = []
    rows = _above_legend(_rows(sheet), notes)
    titles, width = list(itertools.islice(rows, at)), len(next(_rows(sheet)))
    headers = next(rows) if has_header else None
    table = build_sheet(
        f"{source}, sheet {shown(sheet.name)}",
        headers or numbered(width),
        rows,
        at + 1 + has_header,
        "",
    )
    return replace(table, notes=(*unread_above(titles, headers, width, names), *notes))


def _chosen(source: str, visible: dict[str, bool], wanted: str | None) -> list[str]:
    shown_ones = [name for name in visible if visible[name]]
    if wanted is None:
        return shown_ones
    numbered = {f"#{number}": name for number, name in enumerate(shown_ones, 1)}
    if name := spelt(wanted, visible) or numbered.get(wanted.strip()):
        return [name]
    listing = ", ".join(f"{number} {shown(name)}" for number, name in numbered.items())
    raise InputError(f"{source} has no sheet {shown(wanted)}. Its sheets are {listing}")


def _above_legend(rows: Iterator[list[Any]], notes: list[str]) -> Iterator[list[Any]]:
    last, count = collections.deque(itertools.islice(rows, HEADER_WITHIN)), 0
    for row in rows:
        last.append(row)
        count += 1
        yield last.popleft()
    kept = len(last) - legend_length(last)
    notes += [legend_note(count + kept + 1)] * (kept < len(last))
    yield from itertools.islice(last, kept)


def _find_table(sheet: Any, names: InputNames) -> tuple[tuple[int, int], int, bool] | None:
    """The sheet's rank, the row at which its table begins, and whether that row is a header."""
    rows = list(itertools.islice(_rows(sheet), 2 * HEADER_WITHIN))
    count, at = find_header(rows, names)
    if (names.numbered or not count or is_setting(rows, at)) and (body := find_body(rows)):
        header = header_above(body, dict(enumerate(rows[:HEADER_WITHIN])), names)
        found = 0 if header is None else names.count(rows[header])
        if found + len(names.numbered) >= count:
            return (found, body.weight), body.rows[0] if header is None else header, header is not None
    return ((count, 0), at, True) if count else None


def _rows(sheet: Any) -> Iterator[list[Any]]:
    if sheet.start:  # calamine panics on an empty sheet
        margin = [""] * sheet.start[1]  # it leaves out blank columns on the left, but not rows at the top
        yield from (margin + row for row in sheet.iter_rows())


def _check_extent(source: str, data: bytes) -> None:
    """calamine holds a sheet's whole rectangle, so one stray cell far away could take all the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
            raise InputError(f"{source} unpacks to more than the limit of {size_text(MOST_UNPACKED)}")
        if "content.xml" in archive.namelist():
            with archive.open("content.xml") as xml:
                _OpenDocumentExtent(source).check(xml)
        elif "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{source} is not an xlsx or ods workbook; save it as one, or as CSV")
        for name in archive.namelist():
            if "worksheets/" in name:
                with archive.open(name) as xml:
                    check_size(source, *_extent(xml))


def _extent(xml: IO[bytes]) -> tuple[int, int]:
    """A sheet's rows, and its columns rounded up to 26. The size that it declares may be wrong."""
    rows, columns, tail = 0, 26, b""
    while block := xml.read(1 << 22):
        block, tail = tail + block, block[-200:]
        if last := _LAST_ROW.match(block):
            rows = max(rows, int(last[1]))
        for letters in set(_FAR_COLUMN.findall(block)):
            columns = max(columns, sum((c - 64) * 26**power for power, c in enumerate(reversed(letters))))
    return rows, columns


class _OpenDocumentExtent:
    """An ods file counts the repeats of a row or a cell, so a few bytes can stand for a vast sheet."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.row = self.column = self.widest = 0

    def check(self, xml: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.ParseFile(xml)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self.widest = max(self.widest, self.column)
                check_size(self.source, self.row, self.widest)
        elif tag == "table:table-row":
            self.row += abs(int(attributes.get("table:number-rows-repeated", 1)))
            self.column = 0
        elif tag == "table:table":
            self.row = self.widest = 0
