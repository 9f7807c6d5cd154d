"""What a column's header says: which input it is, in which unit, or which input it nearly is."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any

from hxsweep._declaring.model import Model, Variable

_WITH_UNIT = re.compile(r"([^\[(]*)(?:\[(.*)\]|\((.*)\))", re.S)
_LONGEST = 200


def split_header(header: str) -> tuple[str, str]:
    """The name and the unit of `name [unit]` or `name (unit)`."""
    parts = _WITH_UNIT.fullmatch(header.strip())
    return (parts[1].strip(), (parts[2] or parts[3] or "").strip()) if parts else (header.strip(), "")


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name[:_LONGEST].lower())


def _letters(name: str) -> str:
    return "".join(_words(name))


class InputNames:
    """Finds a model's inputs in headers, whatever their letter case, spaces and punctuation."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._inputs = {_letters(each.name): each for each in model.inputs}
        self._outputs = set(map(_letters, model.output))

    def find(self, header: Any) -> Variable | None:
        return self._inputs.get(_letters(split_header(header)[0])) if isinstance(header, str) else None

    def count(self, row: Sequence[Any]) -> int:
        return len({found.name for found in map(self.find, row) if found})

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
        for each in (variable.name, variable.long_name)
    )
    extended = wanted <= words  # t_ambient_degC
    shortened = len(typed) >= 4 and typed in _letters(variable.name)  # t_amb
    return max(spelling, 0.75 if extended or shortened else 0)
