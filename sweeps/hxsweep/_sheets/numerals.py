"""Reads columns of numbers in any common notation, and refuses to guess what 1,234 means."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hxkernels._graph import Array
from hxsweep._messages.errors import InputError, shown
from hxsweep._sheets.shape import NO_VALUE
from hxsweep._sheets.sheet import Sheet, mask

_NO_VALUE = pa.array(NO_VALUE)
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_BARE = rf"^[-+]?[\d.,]*\d[.,]?{_EXPONENT}$"
_WITH_UNIT = (
    rf"^(?P<number>[-+]?(?:(?:[\d.,' ]*\d[.,]?){_EXPONENT}|(?i:inf(?:inity)?\b))) *"
    r"(?P<unit>(?:1/|[\pL%‰°℃℉/]).*)?$"
)
_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_SPACED = r"^[-+]?\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?$"
_SPELLINGS = ((r"\p{Zs}", " "), ("[−–]", "-"), ("’", "'"), ("^'", ""), ("∞", "inf"), ("^([-+]) +", r"\1"))


def _plain(mark: str) -> str:
    return rf"^[-+]?(?:\d+[{mark}]?\d*|[{mark}]\d+){_EXPONENT}$"


def _grouped(mark: str) -> str:
    """With the other mark between thousands, or between lakhs as in India."""
    other = "," if mark == "." else "."
    return rf"^[-+]?[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}}(?:[{mark}]\d*)?$"


class Numerals(NamedTuple):
    """A column's numbers, NaN where there is none, and the unit written in each cell, if any is."""

    values: Array
    units: pa.Array | None


class _Scan(NamedTuple):
    text: pa.Array  # null where there is no value
    units: pa.Array | None
    either_way: NDArray[np.bool_]
    marks: set[str]  # the decimal marks that its other cells prove
    thousands: bool  # whether any of them has a thousands mark
    unread: NDArray[np.bool_] | None = None


def read_numerals(sheet: Sheet, places: Sequence[int], how: Callable[..., str]) -> dict[int, Numerals]:
    """All columns are read together, since one may show which decimal mark another uses.

    `how` words the setting that would declare an unreadable cell a gap.
    """
    numeric = [place for place in places if pa.types.is_floating(sheet.columns[place].type)]
    results = {place: Numerals(sheet.columns[place].to_numpy(), None) for place in numeric}
    scans = {place: _scan(sheet, place) for place in places if place not in numeric}
    if unread := {place: scan.unread for place, scan in scans.items() if scan.unread is not None}:
        raise _not_a_number(sheet, unread, how)
    marks = set().union(*(scan.marks for scan in scans.values()), sheet.mark)
    for place, scan in scans.items():
        text = _settled(sheet, place, scan, scan.marks or marks) if scan.either_way.any() else scan.text
        values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
        results[place] = Numerals(values + 0.0, scan.units)  # −0 is 0
    return results


def _not_a_number(sheet: Sheet, unread: dict[int, NDArray[np.bool_]], how: Callable[..., str]) -> InputError:
    place = min(unread, key=lambda each: unread[each].argmax())
    index = int(unread[place].argmax())
    found = (pc.unique(sheet.columns[at].filter(cells))[:9].to_pylist() for at, cells in unread.items())
    words = list(dict.fromkeys(word for each in found for word in each))
    are_few = len(words) < 9 and all(len(word) <= 40 and word.isprintable() for word in words)
    hint = f"; for text that marks a gap, write {how('missing', words)}" if are_few else ""
    return sheet.refusal(place, index, f"{shown(sheet.columns[place][index].as_py())} is not a number{hint}")


def _matches(text: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return mask(pc.match_substring_regex(text, pattern).fill_null(False))


def _has(text: pa.Array, part: str) -> NDArray[np.bool_]:
    return mask(pc.match_substring(text, part).fill_null(False))


def _scan(sheet: Sheet, place: int) -> _Scan:
    """Rewrite every cell that can be read only one way with a decimal point and no other mark."""
    cells = sheet.columns[place]
    text = cells
    typed = ~np.isin(sheet.rows, sheet.number_rows.get(sheet.places[place], []))  # only text has a notation
    if not (is_plain := _is_plain(text)):
        text = pc.if_else(pc.is_in(pc.ascii_lower(cells), _NO_VALUE), None, cells)
    if is_plain or _is_plain(text):
        either_way = _matches(text, _EITHER_WAY) & typed
        has_point = (_has(text, ".") & typed & ~either_way).any()
        return _Scan(text, None, either_way, {"."} if has_point else set(), False)

    present, units = mask(text.is_valid()), None
    if (present & ~_matches(text, _BARE)).any():
        if (
            wide := _matches(text, "^[！-～]*[０-９][！-～ -~]*$")
        ).any():  # typed in an East Asian input mode
            text = pc.if_else(wide, pc.utf8_normalize(text, "NFKC"), text)
        for pattern, plain in _SPELLINGS:
            text = pc.replace_substring_regex(text, pattern, plain)
        text, units = pc.extract_regex(text, _WITH_UNIT).flatten()
        units = units.fill_null("")
        text = pc.if_else(_matches(text, _SPACED), pc.replace_substring_regex(text, "[ ']", ""), text)
    either_way = _matches(text, _EITHER_WAY) & typed
    unread = present & typed & ~either_way & ~_matches(text, r"(?i)^[-+]?inf")
    marks, thousands = set(), False
    for mark, grouped in [(",", False), (".", False), (".", True), (",", True)]:
        if unread.any() and (found := unread & _matches(text, (_grouped if grouped else _plain)(mark))).any():
            if grouped or (found & _has(text, mark)).any():
                marks.add(mark)
            thousands |= grouped
            text = pc.if_else(found, _with_point(text, mark), text)
            unread &= ~found
    return _Scan(text, units, either_way, marks, thousands, unread if unread.any() else None)


def _is_plain(text: pa.Array) -> bool:
    try:
        text[:100].cast(pa.float64())  # Arrow is slow to fail on every cell
        text.cast(pa.float64())
    except pa.ArrowInvalid:
        return False
    return True


def _with_point(text: pa.Array, mark: str) -> pa.Array:
    if mark == ".":
        return pc.replace_substring(text, ",", "")
    return pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")


def _shown_elsewhere(sheet: Sheet, mark: str) -> bool:
    """Whether other columns, such as a logger's time, show this decimal mark and no other."""
    marks = set()
    for column in (each for each in sheet.columns if sheet.delimiter and pa.types.is_string(each.type)):
        for each in ".,":
            plain = _matches(column, _plain(each))
            if plain.all() and (_has(column, each) & ~_matches(column, _EITHER_WAY)).any():
                marks.add(each)
    return marks == {mark}


def _settled(sheet: Sheet, place: int, scan: _Scan, marks: set[str]) -> pa.Array:
    """Read 1,234 and 1.234 by the decimal mark that other cells prove, or refuse."""
    text = scan.text
    for written in ".,":
        if not (cells := scan.either_way & _has(scan.text, written)).any():
            continue
        other = "," if written == "." else "."
        # A point is the decimal mark unless something speaks for commas, as semicolons do. In a
        # workbook, so does a 700 beside 1.800: what kept that cell from being a number may be its point.
        is_odd = not sheet.delimiter and (mask(scan.text.is_valid()) & ~cells).any()
        by_default = written == "." and not marks and sheet.delimiter != ";" and not is_odd
        if marks == {written} or by_default:
            mark = written
        elif marks == {other} and (scan.thousands or sheet.delimiter + other in (",.", ";,")):
            mark = other
        elif not marks and _shown_elsewhere(sheet, written):
            mark = written
        else:
            index = int(cells.argmax())
            cell = scan.text[index].as_py()
            small, large = cell.replace(",", "."), cell.replace(written, "")
            raise sheet.refusal(
                place,
                index,
                f"{shown(cell)} is ambiguous: its {'point' if written == '.' else 'comma'} may mark decimals "
                f"({small}) or thousands ({large}); write {cell}0 for the one or {large} for the other",
            )
        text = pc.if_else(cells, _with_point(text, mark), text)
    return text
