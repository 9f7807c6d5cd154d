"""Reads a table from an xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hxsweep._messages.errors import InputError, InputWarning, shown, size_text
from hxsweep._sheets.headers import InputNames
from hxsweep._sheets.sheet import Sheet, build_sheet, check_size, find_header, no_header

MOST_UNPACKED = 1_000_000_000

_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')  # a cell with content, beyond column Z
_LAST_ROW = re.compile(rb'.* r="[A-Z]{1,3}(\d{1,12})"[^>/]*>', re.S)


def read_workbook(source: str, data: bytes, names: InputNames) -> Sheet:
    """The visible sheet whose header names the most inputs; of equals, the first."""
    try:
        _check_extent(source, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tables = []
        for each in book.sheets_metadata:
            if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(each.name)
                count, header_at = find_header(_rows(sheet), names)
                if count:
                    tables.append((count, header_at, sheet))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{source} is damaged, or is not an xlsx workbook: {error}") from None
    if not tables:
        raise no_header(source, names, "every visible sheet was searched")
    _, header_at, sheet = max(tables, key=lambda table: table[0])
    if others := [shown(other.name) for *_, other in tables if other is not sheet]:
        message = f"{source}: only the sheet {shown(sheet.name)} is read, not {', '.join(others)}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return build_sheet(f"{source}, sheet {shown(sheet.name)}", _rows(sheet), header_at, names, "")


def _rows(sheet: Any) -> Iterator[list[Any]]:
    if sheet.start:  # calamine panics on an empty sheet
        margin = [""] * sheet.start[1]  # it leaves out blank columns on the left, but not rows at the top
        yield from (margin + row for row in sheet.iter_rows())


def _check_extent(source: str, data: bytes) -> None:
    """calamine holds a sheet's whole rectangle, so one stray cell far away could take all the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
            raise InputError(f"{source} unpacks to more than the limit of {size_text(MOST_UNPACKED)}")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{source} is not an xlsx workbook; save it as xlsx or CSV")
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
