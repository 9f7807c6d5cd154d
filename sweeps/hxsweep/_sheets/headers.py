"""What a column's header says: which input it is, in which unit, or which input it nearly is."""

from __future__ import annotations

import difflib
import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from hxsweep._declaring.model import Model
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError
from hxsweep._sheets.legend import Legend

_WITH_UNIT = re.compile(r"(.*?)\[([^\[\]]*)\]|([^(]*)\((.*)\)", re.S)
_BRACKETS = str.maketrans("（）［］【】〔〕", "()[][][]")
_NUMBERED = re.compile(r"# *([0-9]{1,9})")
_LONGEST = 200
SIGMA = "sigma_"  # before a variable's name, it heads the column of its uncertainties


def split_header(header: str) -> tuple[str, str]:
    """The name and the unit of `name [unit]` or `name (unit)`."""
    parts = _WITH_UNIT.fullmatch(header.strip().translate(_BRACKETS))
    if not parts:
        return header.strip(), ""
    return (parts[1] or parts[3] or "").strip(), (parts[2] or parts[4] or "").strip()


def _plain(name: str) -> str:
    """One spelling for what looks the same, such as a full-width T1 or the two ways to store an ä."""
    return " ".join(unicodedata.normalize("NFKC", name[:_LONGEST]).split())


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", _plain(name).casefold())


def _letters(name: str) -> str:
    return "".join(_words(name))


def places_of(wanted: str, headers: Sequence[str]) -> list[int]:
    """The headers that `wanted` spells best: whole before without its unit, and in its case before in any."""
    whole, bare = [_plain(each) for each in headers], [_plain(split_header(each)[0]) for each in headers]
    for fold in (str, str.casefold, _letters):
        for spellings in (whole, bare):
            if found := [at for at, each in enumerate(spellings) if fold(each) == fold(_plain(wanted)) != ""]:
                return found
    return []


def known_outputs(model: Model) -> dict[str, Variable]:
    """Some functions cannot be traced until a table has told which of their inputs are text."""
    try:
        with warnings.catch_warnings(action="ignore"):  # they are given when it is traced with its values
            return model.output
    except InputError:
        return {each.name: each for each in model.declared}


class InputNames:
    """Finds a model's inputs in headers: as they are spelled, or else in any case and punctuation.

    The legend says where some inputs are, by header or as `#3`.
    """

    def __init__(self, model: Model, legend: Legend) -> None:
        self.model, self.legend = model, legend
        self.numbered: dict[str, int] = {}
        self.renamed: dict[str, str] = {}
        for name, header in legend.columns.items():
            if not (number := _NUMBERED.fullmatch(header)):
                self.renamed[name] = header
            elif int(number[1]):
                self.numbered[name] = int(number[1])
            else:
                raise InputError(f"{name}: there is no column #0; the first is #1")
        loose = [_letters(name) for name in model.input]
        self._loose = {
            key: each for key, each in zip(loose, model.input.values(), strict=True) if loose.count(key) == 1
        }
        self._outputs = set(map(_letters, known_outputs(model))) - set(loose)
        self._wanted = {_letters(header) or _plain(header) for header in self.renamed.values()}

    @property
    def listed(self) -> list[str]:
        """The inputs that a message names."""
        names = self.model.input
        return [name for name in names if not (name.startswith(SIGMA) and name[len(SIGMA) :] in names)]

    def find(self, header: Any) -> Variable | None:
        """The input that a header names by itself."""
        if not isinstance(header, str) or not (name := _plain(split_header(header[:_LONGEST])[0])):
            return None
        return self.model.input.get(name) or self._loose.get(_letters(name))

    def count(self, row: Sequence[Any]) -> int:
        """How many of the names that are looked for a row has."""
        return len(
            {found.name for found in map(self.find, row) if found} | set(filter(None, map(self._asked, row)))
        )

    def _asked(self, header: Any) -> str | None:
        if not self._wanted or not isinstance(header, str):
            return None
        spellings = (_letters(each) or _plain(each) for each in (header, split_header(header[:_LONGEST])[0]))
        return next((each for each in spellings if each in self._wanted), None)

    def near_miss(self, header: str, among: Iterable[str]) -> str | None:
        """The input that a header which names none may have been meant for."""
        name = split_header(header)[0]
        if _letters(name) in self._outputs:
            return None
        likeness = {each: _likeness(name, self.model.input[each]) for each in among}
        best = max(likeness, key=likeness.__getitem__, default=None)
        return best if best and likeness[best] >= 0.75 else None


def _likeness(name: str, variable: Variable) -> float:
    typed, words, wanted = _letters(name), set(_words(name)), set(_words(variable.name))
    spelling = max(
        difflib.SequenceMatcher(None, typed, _letters(each)).ratio()
        for each in (variable.name, variable.long_name or variable.name)
    )
    extended = wanted <= words  # t_ambient_degC
    shortened = len(typed) >= 4 and typed in _letters(variable.name)  # t_amb
    return max(spelling, 0.75 if extended or shortened else 0)
