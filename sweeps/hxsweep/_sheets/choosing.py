"""Decides which column each input is read from."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence

from hxsweep._messages.errors import InputError, InputWarning, count_text, shown
from hxsweep._sheets.headers import InputNames, places_of, split_header
from hxsweep._sheets.sheet import Sheet

_MOST_LISTED = 60


def input_columns(sheet: Sheet, names: InputNames, given: Collection[str]) -> dict[str, int]:
    """The columns that the user points to, then those whose header is an input's name."""
    chosen = {name: _by_number(sheet, name, number) for name, number in names.numbered.items()}
    chosen |= {name: _by_header(sheet, name, header) for name, header in names.renamed.items()}
    found: dict[str, list[int]] = {}
    for place, header in enumerate(sheet.headers):
        variable = names.find(header)
        if (
            variable
            and variable.name not in chosen
            and not (variable.name in given and place in chosen.values())
        ):
            found.setdefault(variable.name, []).append(place)
    for name, places in found.items():
        if name in given:
            other = "the command line" if names.legend.is_typed else "the other settings"
            raise InputError(f"'{name}' is in both {sheet.source} and {other}; keep one")
        # A name with a capital was spelled so on purpose: T is not t. But ua and UA are one name.
        exact = [at for at in places if split_header(sheet.headers[at])[0] == name != name.lower()]
        if len(places := exact or places) > 1:
            both = " and ".join(shown(sheet.headers[at]) for at in places[:2])
            how = names.legend.how("columns", f"#{sheet.places[places[0]]}", name)
            raise InputError(
                f"{sheet.source}: '{name}' is given twice, as {both}; rename one, or choose with {how}"
            )
        chosen[name] = places[0]
    if not chosen:
        model = names.model
        raise InputError(
            f"{sheet.source} names no input of {model.name} ({', '.join(names.listed)}). "
            f"{how_to_choose(sheet, names, [name for name in names.listed if name not in given])}"
        )
    return dict(sorted(chosen.items(), key=lambda item: item[1]))


def how_to_choose(sheet: Sheet, names: InputNames, unset: Sequence[str]) -> str:
    """The table's columns, and what to type so that one of them is read."""
    how = names.legend.how
    variables = [names.model.input[name] for name in unset] or list(names.model.input.values())
    example = min(variables, key=lambda each: (each.is_text, each.default is not None, each.unit == "1"))
    unit = {"K": "degC", "W": "kW", "W/K": "kW/K", "1": "%"}.get(example.unit, example.unit)
    return (
        f"Its columns are {_listing(sheet)}. Say which is which with {how('columns', 'HEADER', 'INPUT')}, "
        f"and what their numbers are in with {how('units', 'UNIT', 'INPUT')}, as in "
        f"{how('columns', f'#{sheet.places[:2][-1]}', example.name)} "
        f"{how('units', unit or 'kW', example.name)}"
    )


def _listing(sheet: Sheet) -> str:
    entries = [
        f"#{number} {shown(header)}"
        if header not in ("", f"#{number}")
        else f"#{number} (from {shown(column[0].as_py())})"
        for number, header, column in zip(
            sheet.places[:_MOST_LISTED], sheet.headers, sheet.columns, strict=False
        )
    ]
    more = len(sheet.places) - len(entries)
    return (
        ", ".join(entries)
        + f" and {more:,} more" * (more > 0)
        + "".join(f" ({note})" for note in sheet.notes)
    )


def _by_number(sheet: Sheet, name: str, number: int) -> int:
    if number not in sheet.places:
        cause = (
            "is empty"
            if number < sheet.places[-1]
            else f"is past its {count_text(sheet.places[-1], 'column')}"
        )
        raise InputError(f"{sheet.source}: {name}=#{number} {cause}. Its columns are {_listing(sheet)}")
    place = sheet.places.index(number)
    if f"#{number}" in sheet.headers and sheet.headers[place] != f"#{number}":
        message = (
            f"{sheet.source}: {name}=#{number} counts the columns, so it reads {shown(sheet.headers[place])} "
            f"and not the column that is named '#{number}'"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return place


def _by_header(sheet: Sheet, name: str, header: str) -> int:
    if not (places := places_of(header, sheet.headers)):
        raise InputError(
            f"{sheet.source} has no column {shown(header)} for {name}. Its columns are {_listing(sheet)}"
        )
    if len(places) > 1:
        numbers = [f"#{sheet.places[at]}" for at in places[:_MOST_LISTED]]
        raise InputError(
            f"{sheet.source}: {shown(header)} is ambiguous: it names the columns {' and '.join(numbers)}; "
            f"choose by number, as in {name}={numbers[0]}"
        )
    return places[0]
