"""Works out from a text's first lines what separates its cells, and which line is its header."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from hxsweep._sheets import spaced
from hxsweep._sheets.headers import InputNames
from hxsweep._sheets.shape import Body, find_body, header_above, is_setting
from hxsweep._sheets.sheet import HEADER_WITHIN, MOST_COLUMNS, find_header

Separator: TypeAlias = str | re.Pattern[str]  # a delimiter, or what a cell between spaces looks like

# Of delimiters that fit alike the first is taken, so a single column may hold decimal commas.
DELIMITERS = ";\t,|"
_COMMENT = re.compile(r"^\s*(#+|%|//)")


class Layout(NamedTuple):
    """`headers` is None if the table has none; its rows then begin after the line `header_at`."""

    separator: Separator
    header_at: int
    headers: list[str] | None
    width: int
    in_header: Separator  # which need not be that of the rows


def find_layout(lines: list[str], delimiters: str, names: InputNames) -> Layout | None:
    layout = _likeliest(lines, delimiters, names)
    if layout and layout.separator == layout.in_header == "\t" and layout.headers:
        # Someone who lines columns up with tabs types as many as it takes.
        table = [line for line in lines[layout.header_at :] if line.strip()]
        ragged = len({line.count("\t") for line in table}) > 1
        if ragged and len({len(spaced.split(line, spaced.TABBED)) for line in table}) == 1:
            headers = spaced.split(table[0], spaced.TABBED)
            return Layout(spaced.TABBED, layout.header_at, headers, len(headers), spaced.TABBED)
    return layout


def _likeliest(lines: list[str], delimiters: str, names: InputNames) -> Layout | None:
    """The header that names the most inputs; where names do not settle it, the one that the numbers show."""
    rows = {each: _loose_rows(lines, each) for each in delimiters}
    fits = {each: find_header(rows[each], names) for each in delimiters}
    delimiter = max(fits, key=lambda each: (fits[each][0], len(rows[each][fits[each][1]])))
    count, at = fits[delimiter]
    named = Layout(delimiter, at, rows[delimiter][at], len(rows[delimiter][at]), delimiter)
    shaped = _by_shape(lines, rows, names)
    if shaped is None or not count:
        return named if count else shaped
    if shaped.header_at == at and shaped.headers == named.headers and named.width > 1:
        # The header's delimiter is that of the rows too, unless only another fits them.
        below = [line for line in lines[at + 1 :] if line.strip()]
        own, other = ({len(cells_of(line, each.separator)) for line in below} for each in (named, shaped))
        unused = own == {1} or shaped.separator in (";", "\t")
        return shaped if other == {named.width} != own and unused and shaped.separator != "," else named
    found = names.count(shaped.headers or []) + len(names.numbered) * (shaped.header_at != at)
    passed_over = found == count and shaped.header_at > at and is_setting(rows[delimiter], at)
    return shaped if found > count or passed_over else named


def loose_row(lines: list[str], delimiter: str) -> list[str]:
    """The row that starts on the first line. Each is read alone, since a title may have a stray quote."""
    ended = (f"{line[: csv.field_size_limit() // 2]}\n" for line in lines)
    try:
        return next(csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        alone = [lines[0][: csv.field_size_limit() // 2]]
        return next(csv.reader(alone, delimiter=delimiter, skipinitialspace=True))


def cells_of(line: str, separator: Separator) -> list[str]:
    return loose_row([line], separator) if isinstance(separator, str) else spaced.split(line, separator)


def _loose_rows(lines: list[str], delimiter: str) -> list[list[str]]:
    return [loose_row(lines[at : at + 20], delimiter)[: MOST_COLUMNS + 1] for at in range(len(lines))]


def _by_shape(lines: list[str], delimited: dict[str, list[list[str]]], names: InputNames) -> Layout | None:
    rows: dict[Separator, list[list[str]]] = {**delimited}  # type: ignore[dict-item]
    for pattern in (spaced.WORD, spaced.PAIR, spaced.PHRASE):
        rows[pattern] = [spaced.split(line, pattern)[: MOST_COLUMNS + 1] for line in lines]
    bodies = {separator: body for separator, each in rows.items() if (body := find_body(each))}
    heaviest = max((body.weight for body in bodies.values()), default=0)
    ranked = []
    for separator, body in bodies.items():
        if 4 * body.weight < heaviest:  # it finds under half of the numbers
            continue
        fitting = {
            at: max(ways, key=lambda way: names.count(way[1]))
            for at in range(min(len(lines), HEADER_WITHIN))
            if (ways := list(_as_header(lines, at, rows, separator, body)))
        }
        at = header_above(body, {at: cells for at, (_, cells) in fitting.items()}, names)
        if at is None:
            layout, fit = Layout(separator, body.rows[0] - 1, None, body.width, separator), 0
        else:
            in_header, cells = fitting[at]
            layout = Layout(separator, at, cells, max(len(cells), body.width), in_header)
            fit = 1 if separator == "," != in_header else 2  # "T hot" over 61,2 is one column
        # Commas and spaces also stand inside cells; the other delimiters hardly ever do.
        sure = isinstance(separator, str) and separator != "," and body.width > 1
        regular = sum(row > layout.header_at for row in body.rows)
        ranked.append(
            ((names.count(layout.headers or []), fit == 2, sure, fit, regular, body.weight), layout)
        )
    return max(ranked, key=lambda each: each[0])[1] if ranked else None


def _as_header(
    lines: list[str], at: int, rows: dict[Separator, list[list[str]]], separator: Separator, body: Body
) -> Iterator[tuple[Separator, list[str]]]:
    """The ways to split a line that give each of the body's columns a name."""
    if isinstance(separator, str) and len(rows[separator][at]) >= body.filled:
        yield separator, rows[separator][at]
        return
    if len(rows[separator][at]) == body.width and at in body.rows:
        yield separator, rows[separator][at]
        return
    others: list[Separator] = [spaced.PAIR, spaced.PHRASE, *("" if separator == "," else DELIMITERS)]
    for line in dict.fromkeys([lines[at], _COMMENT.sub("", lines[at])]):
        for other in others:
            if body.filled <= len(cells := cells_of(line, other)) <= body.width:
                yield other, cells
    if not isinstance(separator, str) and len(cells := rows[spaced.PHRASE][at]) > body.width:
        spans = spaced.column_spans([lines[at]], spaced.PHRASE)  # a column may be empty all the way down
        if all(spaced.place(lines[each], spans) for each in body.rows if each > at):
            yield spaced.PHRASE, cells
