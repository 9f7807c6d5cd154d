"""Writes columns as plain comma CSV, or aligned for a terminal."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hxsweep._cubes.loading import replacing
from hxsweep._messages.columns import columns as aligned

MOST_SHOWN = 1000
_BATCH_CELLS = 500_000

_FORMULA = r"^[\s\p{Z}]*[-+=@＝＋－＠]"
_HARMLESS = r"^[-+]?([\d.,]*\d[.,]?([eE][-+]?\d+)?%?|-*)$"


def csv_blocks(names: Sequence[str], parts: Iterable[Sequence[pa.Array]]) -> Iterator[Any]:
    """UTF-8 bytes: the header, then the rows of each part. Every number reads back to the same bits."""
    yield _lines([pa.array([name]) for name in names])
    step = max(_BATCH_CELLS // len(names), 1)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:  # printing floats is most of the work
        for part in parts:
            starts = range(0, len(part[0]), step)
            for first in range(0, len(starts), 8):  # a slow reader must not make the text pile up
                batches = [[each[at : at + step] for each in part] for at in starts[first : first + 8]]
                yield from pool.map(_lines, batches)


def write_csv(path: str | None, names: Sequence[str], parts: Iterable[Sequence[pa.Array]]) -> None:
    """To a file, which appears whole or not at all, or else to standard output."""
    if path is not None:
        with replacing(path) as draft, draft.open("wb") as file:
            file.writelines(csv_blocks(names, parts))
        return
    sys.stdout.flush()
    binary = getattr(sys.stdout, "buffer", None)  # a notebook's stream has none
    for block in csv_blocks(names, parts):
        if binary:
            binary.write(block)
        else:
            sys.stdout.write(bytes(block).decode())


def _lines(columns: Sequence[pa.Array]) -> Any:
    # Arrow's own CSV writer quotes either every text or none.
    cells = list(map(_cells, columns))
    cells[-1] = pc.binary_join_element_wise(cells[-1], "", "\n")
    lines = pc.binary_join_element_wise(*cells, ",")
    return lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()]


def _cells(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        return _cells(column.dictionary).take(column.indices)
    if pa.types.is_float32(column.type):
        column = column.cast(pa.float64())  # its short form would read back as another double
    text = column.cast(pa.string()).fill_null("")
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return text
    # A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
    if pc.any(formula := pc.match_substring_regex(text, _FORMULA)).as_py():
        formula = pc.and_not(formula, pc.match_substring_regex(text, _HARMLESS))
        text = pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
    if pc.any(special := pc.match_substring_regex(text, '[",;\t\r\n]')).as_py():
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
        text = pc.if_else(special, quoted, text)
    return text


def print_readable(names: Sequence[str], units: Sequence[str], columns: Sequence[pa.Array]) -> None:
    headers = [f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=True)]
    rows = zip(*(column[:MOST_SHOWN].to_pylist() for column in columns), strict=True)
    print(aligned(([_readable(cell) for cell in row] for row in [headers, *rows]), indent=""))
    if (more := len(columns[0]) - MOST_SHOWN) > 0:
        print(f"... and {more:,} more rows; add `> FILE.csv` to get them all")


def _readable(cell: object) -> str:
    if isinstance(cell, str):  # control characters would drive the terminal
        return "".join(each if each.isprintable() else " " for each in cell)
    return "" if cell is None else str(cell).lower() if isinstance(cell, bool) else f"{cell:.6g}"
