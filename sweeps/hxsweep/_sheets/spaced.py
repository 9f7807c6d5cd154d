"""Splits lines whose cells are separated, or aligned, by spaces."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from hxsweep._messages.errors import InputError
from hxsweep._sheets.shape import is_number

Spans: TypeAlias = list[tuple[int, int]]

_QUOTED = r'"[^"]{0,1000}"(?!\S)'
_BRACKETED = r"\[[^\]]{0,40}\]|\([^)]{0,40}\)"
# What a cell may be: a word; a date with its time, or a name with its unit; words up to a wider gap or a tab.
WORD = re.compile(rf"{_QUOTED}|\S+")
PAIR = re.compile(
    rf"{_QUOTED}|\d+[-./]\d+[-./]\d+ \d+:\S+(?: [AP]M\b)?|(?:{_BRACKETED})(?!\S)"
    rf"|(?:{_BRACKETED}|\S)+(?: (?:{_BRACKETED}))?"
)
PHRASE = re.compile(rf"{_QUOTED}|\S+(?: \S+)*")
TABBED = re.compile(r"\S[^\t\n]*")

_RULE = re.compile(r"[-=_+*\s]*")


def split(line: str, pattern: re.Pattern[str]) -> list[str]:
    if '"' in line:
        return [
            cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
            for cell in pattern.findall(line)
        ]
    return line.split() if pattern is WORD else pattern.findall(line)


def column_spans(lines: Sequence[str], pattern: re.Pattern[str]) -> Spans:
    """Where each column stands in lines that have all their cells. Empty unless the lines are aligned."""
    cells = [[each.span() for each in pattern.finditer(line.expandtabs())] for line in lines]
    spans = [(min(a for a, _ in each), max(b for _, b in each)) for each in zip(*cells, strict=True)]
    padded = any("  " in line.expandtabs() for line in lines)
    return spans if padded and all(left[1] < right[0] for left, right in itertools.pairwise(spans)) else []


def place(line: str, spans: Spans) -> list[str] | None:
    """The line's words by the column that each stands in, or None if one stands in none or in two."""
    cells = [""] * len(spans)
    for word in WORD.finditer(line.expandtabs()):
        under = [at for at, (start, end) in enumerate(spans) if start < word.end() and word.start() < end]
        if len(under) != 1 or (is_number(word[0]) and is_number(cells[under[0]])):
            return None
        cells[under[0]] = f"{cells[under[0]]} {word[0]}".lstrip()
    return cells or None


def spaced_rows(
    source: str, lines: Iterable[str], first: int, pattern: re.Pattern[str], width: int, spans: Spans
) -> Iterator[list[str]]:
    """A row that lacks a cell is read by where its others stand, since counting them would shift them."""
    for number, line in enumerate(lines, first):
        cells = split(line, pattern)
        if _RULE.fullmatch(line):
            yield []
        elif len(cells) == width:
            yield cells
        elif placed := place(line, spans):
            yield placed
        elif not any(map(is_number, cells)):
            yield [line]
        else:
            raise InputError(
                f"{source}, row {number}: {len(cells)} cells in a table of {width} columns, and its spaces "
                "do not show which is where; write - in an empty cell, and quote text that has a space"
            )
