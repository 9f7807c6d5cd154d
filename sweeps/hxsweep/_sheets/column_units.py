"""Finds the unit of a column: in its header, in a row of units, or as the user gives it."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace

from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, InputWarning, shown
from hxsweep._sheets.headers import split_header
from hxsweep._sheets.legend import Legend
from hxsweep._sheets.shape import is_number, is_text, looks_like_unit
from hxsweep._sheets.sheet import Sheet
from hxsweep._units.converting import convert, is_unit, is_usual_unit
from hxsweep._units.spelling import complaint_about

_HEADER_ROWS = 3  # under the names: a logger may add descriptions, units and how it sampled
# These announce a unit: T / °C, Flow in l/min, "T, °C", T °C, Flow_kg/h, T_degC. A space or a _ only may.
_BEFORE_UNIT = re.compile(r" / ?| in |, ?|/(?=[°º℃])|[ _](?=[^\s/_]+/|deg)|(?=[°º℃℉%])")
_BEFORE_WORD = re.compile(r"[ _/]")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_SUBSCRIPT = re.compile(r"(?i).|in|min|at")  # T_c is the cold stream's as often as it is in Celsius


def _fits(variable: Variable, unit: str) -> bool:
    try:
        convert(variable, 1.0, unit)
    except InputError:
        return False
    return True


def _same(variable: Variable, one: str, other: str) -> bool:
    return all(convert(variable, value, one) == convert(variable, value, other) for value in (0.0, 1.0))


def _unit_among_words(header: str, variable: Variable) -> tuple[str, bool]:
    """What may be the unit of a header that does not end in brackets, and whether it surely is."""
    announced = [header[cut.end() :] for cut in _BEFORE_UNIT.finditer(header)]
    ends = [header[cut.end() :] for cut in _BEFORE_WORD.finditer(header)]
    ends = [each for end in ends for each in dict.fromkeys([end, end.replace("_", "/")])]
    inside = _BRACKETED.findall(header)
    if refused := next(filter(complaint_about, [*announced, *ends, *inside, *header.split()]), None):
        return refused, True
    for end in [*announced, *inside, *ends]:
        if is_usual_unit(end) and _fits(variable, end):
            is_bare = end not in announced
            # Where the input has no unit, any word that pint knows would fit.
            return end, not (is_bare and (_SUBSCRIPT.fullmatch(end) or not variable.unit))
    for end in announced:
        parts = [part for part in re.split(r"[/ ]", end) if not _SUBSCRIPT.fullmatch(part)]
        if any(map(is_usual_unit, parts)) and (len(parts) == 1 or "/" in end):
            return end, True
    others = [end for end in ends if len(end) > 2 and not _SUBSCRIPT.fullmatch(end) and is_usual_unit(end)]
    return next((end for end in [*announced, *others] if not end.isdigit()), ""), False


def column_unit(sheet: Sheet, place: int, variable: Variable, legend: Legend) -> str:
    """The header of a column that the user has chosen may hold anything, and its unit anywhere."""
    header, given = sheet.headers[place], legend.units.get(variable.name, "")
    own, where = split_header(header)[1], f"{sheet.source}, column {shown(header)}"
    how, chosen = legend.how("units", "UNIT", variable.name), variable.name in legend.columns
    if chosen and not own:
        own, is_sure = _unit_among_words(header[:200], variable)
        if not is_sure:
            is_harmless = variable.unit and _fits(variable, own) and _same(variable, own, variable.unit)
            if own and not given and not is_harmless:
                reading = f"in {variable.unit}" if variable.unit not in ("", "1") else "as it stands"
                message = (
                    f"{where}: {variable.name} is read {reading}; if {shown(own)} is a unit, write {how}"
                )
                warnings.warn(message, InputWarning, stacklevel=2)
            return given
    if not own:
        return given
    try:
        convert(variable, 1.0, own)
    except InputError as error:
        if not given:
            hint = f"; give its unit with {how}" * (chosen and not complaint_about(own))
            raise InputError(f"{where}: {error}{hint}") from None
        if is_unit(own):
            message = f"{where}: {variable.name} is read in {given}, though the header says {shown(own)}"
            warnings.warn(message, InputWarning, stacklevel=2)
        return given
    if given and not _same(variable, own, given):
        raise InputError(
            f"{where}: the header says {shown(own)}, but {variable.name} is given in {shown(given)}; keep one"
        )
    return given or own


def with_unit_row(sheet: Sheet, variables: Mapping[int, Variable], given: Mapping[str, str]) -> Sheet:
    """Data loggers put the units in a row of their own, which joins the header."""
    rows: list[list[str]] = []
    for index in range(min(_HEADER_ROWS, len(sheet.rows) - 1)):
        cells = [split_header(cell := column[index].as_py())[1] or cell for column in sheet.columns]
        is_data = any(re.match(r"(?!1/|-$)[-+.,\d]", cells[at]) for at in variables)
        if is_data or any(each.labels and cells[at].lower() in each.labels for at, each in variables.items()):
            break
        rows.append(cells)
    found = next((index for index, cells in enumerate(rows) if _holds_units(cells, variables, given)), None)
    # Another row of the header has words for every input, and a reading that failed has a time or a number.
    wordy = [
        all(is_text(cells[at]) for at in variables) and not any(re.match(r"\d", each) for each in cells)
        for cells in rows
    ]
    if found is None or not all(wordy[:found]):
        return sheet
    end = found + 1 + [*wordy[found + 1 :], False].index(False)
    headers = list(sheet.headers)
    for place, (header, unit) in enumerate(zip(sheet.headers, rows[found], strict=True)):
        own, variable = split_header(header)[1], variables.get(place)
        if unit in ("", "-", own):
            continue
        if not (own and (variable is None or _fits(variable, own))):
            headers[place] = f"{header} [{unit}]"
        elif variable and not (_fits(variable, unit) and _same(variable, own, unit)):
            raise sheet.refusal(place, found, f"the unit {shown(unit)} differs from the header's; keep one")
    skipped = [
        f"row {sheet.rows[at]} has no number, so it counts as part of the header"
        for at in range(end)
        if at != found
    ]
    columns = [each[end:] for each in sheet.columns]
    return replace(
        sheet, headers=headers, columns=columns, rows=sheet.rows[end:], notes=(*sheet.notes, *skipped)
    )


def _holds_units(cells: list[str], variables: Mapping[int, Variable], given: Mapping[str, str]) -> bool:
    typed = {at: each for at, each in variables.items() if cells[at] not in ("", "-")}
    if any(each.is_text for each in typed.values()):
        return False
    unknown = [each.name for at, each in typed.items() if not _fits(each, cells[at])]
    # A unit in another language, or none that pint knows, is no obstacle where the user has given it.
    plausible = any(map(looks_like_unit, cells)) and not any(map(is_number, cells))
    excused = plausible and set(unknown) <= set(given) and all(is_text(cells[at]) for at in typed)
    return bool(typed) and (not unknown or excused)
