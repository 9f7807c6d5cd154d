"""LabVIEW's measurement files (.lvm): a table cut into segments, each under a block of settings."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hxsweep._messages.errors import InputError
from hxsweep._sheets.headers import split_header
from hxsweep._sheets.sheet import Sheet, build_sheet

SIGNATURE = re.compile(r"\s*LabVIEW Measurement(?:[\t,]|\n)[^*]*\*\*\*End_of_Header")


def read_labview(source: str, text: str) -> Sheet:
    settings = text[: text.index("***End_of_Header")]
    delimiter = "," if re.search(r"^Separator.Comma", settings, re.M) else "\t"
    declared = re.search(r"^Decimal_Separator.([.,])", settings, re.M)
    rows = _rows(source, text.split("\n"), delimiter)
    first, headers = next(((number, row) for number, row in enumerate(rows, 2) if row), (0, []))
    if not headers:
        raise InputError(f"{source} has LabVIEW's header but no X_Value row that names its channels")
    return build_sheet(source, headers, rows, first, delimiter, mark=declared[1] if declared else "")


def _rows(source: str, lines: list[str], delimiter: str) -> Iterator[list[str]]:
    """One for each line: the first header with its units, the readings, and nothing for the rest."""
    headers: list[str] = []
    units: list[str] = []
    in_settings, in_special = True, False
    for number, line in enumerate(lines, 1):
        cells, row = line.split(delimiter), []
        key = cells[0].strip()
        if key in ("***Start_Special***", "***End_Special***") or in_special:
            in_special = key != "***End_Special***"
        elif key in ("LabVIEW Measurement", "Channels", "Test_Name", "Test_Number", "Test_Series", "Notes"):
            in_settings = True
        elif key == "***End_of_Header***":
            in_settings = False
        elif key == "Y_Unit_Label":
            units = ["", *cells[1:]]
        elif key == "X_Value":
            own = [_with_unit(name, "".join(units[at : at + 1]).strip()) for at, name in enumerate(cells)]
            if headers and own != headers:
                raise InputError(
                    f"{source}, row {number}: the channels or their units change; split the file"
                )
            row, headers = [] if headers else own, own
        elif headers and not in_settings:
            row = cells + [""] * (len(cells) == len(headers) - 1)  # the comment is left off
        yield row


def _with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit and split_header(name)[1] != unit else name
