"""The errors and warnings that users see, and the wording that they share."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """The user's input is wrong. The message names the key and the cause."""


class IncompleteCubeError(InputError):
    """A cube is unfinished, or has lost chunks."""


class RunError(RuntimeError):
    """A run could not finish. What it had stored is kept."""


class InputWarning(UserWarning):
    """An input is allowed, but is probably not what the user meant."""


for _public in (InputError, IncompleteCubeError, RunError, InputWarning):
    _public.__module__ = "hxsweep"


def shown(value: object) -> str:
    """A user's value, short and on one line."""
    text = " ".join(line.strip() for line in repr(value).splitlines())
    return text if len(text) <= 60 else f"{text[:57]}..."


def _folded(name: object) -> str:
    return str(name).strip().lower().replace("-", "_").replace(" ", "_")


def spelt(name: object, known: Collection[str]) -> str | None:
    """The known name that `name` spells exactly, or else the only one that it spells in any case."""
    if not isinstance(name, str):
        return None
    if name in known or name.strip() in known:
        return str(name) if name in known else name.strip()
    alike = {each for each in known if _folded(each) == _folded(name)}
    return alike.pop() if len(alike) == 1 else None


def match_name(name: object, known: Iterable[Any], what: str) -> str:
    """The known name that `name` spells, whatever its case and stray spaces."""
    names = known if isinstance(known, Mapping) else list(known)
    if (found := spelt(name, names)) is not None:
        return found
    folded = {_folded(each): each for each in names}
    nearest = [folded[each] for each in difflib.get_close_matches(_folded(name)[:100], folded, 1, 0.5)]
    hint = (
        f"did you mean '{nearest[0]}'?"
        if nearest
        else f"choose from {', '.join(map(str, names)) or 'nothing'}"
    )
    raise InputError(f"unknown {what} {shown(name)}; {hint}")


@contextmanager
def explaining_damage() -> Iterator[None]:
    """Zarr reports a bad checksum as a plain ValueError, with no word on what to do."""
    try:
        yield
    except ValueError as error:
        if isinstance(error, InputError) or "checksum" not in str(error):
            raise
        raise RunError("a chunk of the cube is damaged; `hxsweep verify --repair` recomputes it") from error


def count_text(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"
