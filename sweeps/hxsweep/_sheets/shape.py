"""Finds a table by its shape, whatever its header says: rows of numbers, and the row of text above them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from hxsweep._sheets.headers import InputNames

Row: TypeAlias = Sequence[Any]

# What spreadsheets, R, pandas and people put where there is no value.
NO_VALUE = ("", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none")

_NUMBER = re.compile(
    r"([-+−] *)?(\d+([.,'’\xa0\u202f]\d{3})*([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?(\s?[°%]\w?|\s[^\W\d][\w/]*)?"
)
_UNIT = re.compile(
    r"[\[(].*[\])]|[°º]\s?\w|[%℃℉KCFVAs]|(?i:deg|grad)\.? ?[CFK]|[kM]?(W|Pa)|m?bar|psi|min|sec"
    r"|[^\s/]{1,4}/[^\s/]{1,4}"
)
_NOTE = re.compile(r"\s*([#*†©]\s*[^\d\s]|[^:]{1,60}:\s)")


class Body(NamedTuple):
    """The rows of numbers. `weight` grows with how many numbers stand side by side."""

    rows: list[int]
    width: int
    filled: int  # the width without the empty cells at its end
    numeric: list[int]  # the columns that mostly hold numbers
    weight: int


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return len(cell) < 100 and bool(_NUMBER.fullmatch(cell.strip()))
    return type(cell) in (int, float)


def is_text(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().lower() not in NO_VALUE and not is_number(cell)


def looks_like_unit(cell: str) -> bool:
    return is_text(cell) and bool(_UNIT.fullmatch(cell.strip()))


def legend_note(first: int) -> str:
    return f"from row {first} on there is only text under the table, so it is not read"


def find_body(rows: Sequence[Row]) -> Body | None:
    numbers = [[at for at, cell in enumerate(row) if is_number(cell)] for row in rows]
    weights: Counter[int] = Counter()
    for row, found in zip(rows, numbers, strict=True):
        weights[len(row)] += len(found) ** 2
    if not weights.total():
        return None
    width, weight = weights.most_common(1)[0]
    places = [at for at, row in enumerate(rows) if len(row) == width and numbers[at]]
    filled = max(column for at in places for column, cell in enumerate(rows[at], 1) if str(cell).strip())
    counts = Counter(column for at in places for column in numbers[at])
    numeric = [column for column, count in counts.items() if 2 * count >= max(counts.values())]
    return Body(places, width, filled, numeric, weight)


def legend_length(last: Sequence[Row]) -> int:
    """How many of a table's last rows are text about it: a legend, a source or a footnote."""
    filled = [[cell for cell in row if str(cell).strip()] for row in last]
    start = len(filled)
    while start and (not filled[start - 1] or _is_prose(filled[start - 1])):
        start -= 1
    if not any(map(is_number, filled[start - 1] if start else ())):
        return 0
    # Straight under the numbers, a row of words may be a reading that failed.
    while start < len(filled) and filled[start] and not _NOTE.match(" ".join(map(str, filled[start]))):
        start += 1
    return next((len(filled) - at for at in range(start, len(filled)) if filled[at]), 0)


def _is_prose(cells: Row) -> bool:
    line = " ".join(map(str, cells))
    if not is_text(cells[0]) or line.lstrip()[0].isdigit():
        return False
    if _NOTE.match(str(cells[0]) + " "):
        return not any(map(is_number, cells[1:])) or 2 * sum(map(is_number, cells)) < len(cells) - 1
    return not any(map(is_number, cells)) and (len(cells) == 1 or len(str(cells[0]).split()) > 2)


def is_setting(rows: Sequence[Row], at: int) -> bool:
    """Whether a row that names an input only describes it, as loggers do above their readings."""
    below = next((row for row in rows[at + 1 :] if any(row)), ())
    return any(map(is_number, rows[at])) or not any(map(is_number, below))


def header_above(body: Body, candidates: Mapping[int, Row], names: InputNames) -> int | None:
    """The row that names the most inputs, or has the most different words where numbers follow."""
    ranks = {}
    for at, row in candidates.items():
        words = [row[column] for column in body.numeric if column < len(row) and is_text(row[column])]
        above = sum(place < at for place in body.rows)
        # Among the numbers, a row with a word or two is a reading that failed.
        among = above and not 2 * len(set(words)) > len(body.numeric)
        if (count := names.count(row)) or (words and at < body.rows[-1] and not among):
            units = 2 * sum(map(looks_like_unit, words)) > len(words)
            ranks[at] = (count, not units, len(set(words)), -above, at)
    return max(ranks, key=ranks.__getitem__, default=None)
