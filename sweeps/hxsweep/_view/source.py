"""The config or the store that is explored. It is read again whenever it changes."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from hxkernels._compiler.native import cache_directory
from hxsweep._cubes.loading import is_store
from hxsweep._cubes.subject import Subject, read_subject
from hxsweep._messages.errors import IncompleteCubeError, InputError, InputWarning, RunError
from hxsweep._python.shipping import is_users, place_of
from hxsweep._store.files import open_files
from hxsweep._store.inventory import absent
from hxsweep._store.root import MALFORMED, Root

FAILURES = (InputError, RunError, OSError)

_FILES_READ: ContextVar[dict[str, Any] | None] = ContextVar("files_read", default=None)


class Source:
    """`subject` is the last good reading, and `error` says why there is no newer one.

    `version` counts the readings, good or bad. `notes` holds the warnings that the last good one gave.
    """

    def __init__(self, given: Any) -> None:
        self.given, self.version, self.error = given, 0, ""
        self.is_store = isinstance(given, str | os.PathLike) and is_store(os.fspath(given))
        self.is_whole = False
        self._files: dict[str, Any] = {}
        self._modules: list[str] = []
        self._read()

    def has_changed(self, counting_chunks: bool = True) -> bool:
        """Unless `counting_chunks`, a store that is only filling has not changed."""
        if self.is_store:
            now, before = self._store_state(), self._state
            return now != before and (counting_chunks or not (now and before) or now[0] != before[0])
        return any(_file_state(path) != state for path, state in self._files.items())

    def refresh(self) -> None:
        """Reads the source again if it has changed."""
        if self.has_changed():
            self.version, self.error, before = self.version + 1, "", self._files
            try:
                self._read()
            except FAILURES as error:  # the reading may have stopped short of the file that will be mended
                self.error, self._files = (
                    str(error),
                    {path: _file_state(path) for path in before} | self._files,
                )

    def _read(self) -> None:
        self._files = {}
        self._state = self._store_state() if self.is_store else None
        while self._modules:  # so that they are imported afresh, with their edits
            sys.modules.pop(self._modules.pop(), None)
        with _noting_files(self._files, self._modules), collecting_warnings() as notes:
            try:
                subject, is_whole = read_subject(self.given), True
            except IncompleteCubeError:
                subject, is_whole = read_subject(self.given, partial=True), False
        if not subject.cube.data_vars:
            raise InputError("the cube has no variable to show")
        if not is_whole and self._state:
            _, missing, total = self._state
            notes.append(
                f"The store is unfinished: {total - missing:,} of its {total:,} chunk files are there. "
                "The picture fills as `hxsweep run` writes the rest."
            )
        self.subject: Subject = subject
        self.is_whole, self.notes = is_whole, notes

    def _store_state(self) -> tuple[Any, int, int] | None:
        """The metadata, and the counts of missing files and of all files while the store is not whole."""
        try:
            files = open_files(self.given)
            if (root := Root.read(files)) is None:
                return None
            if root.attributes["complete"] and self.is_whole:
                return root.text, 0, 0
            gaps = [absent(files, name, root.layouts[name]) for name in root.results]
        except (*FAILURES, *MALFORMED):
            return None
        missing = sum(int(each.sum()) for each in gaps)
        is_whole = root.attributes["complete"] and not missing
        return root.text, missing, 0 if is_whole else sum(each.size for each in gaps)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gives a list, which at the end holds the text of each InputWarning."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    texts += dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, InputWarning))


def _file_state(path: str) -> tuple[int, ...] | None:
    try:
        found = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino


@contextmanager
def _noting_files(states: dict[str, Any], modules: list[str]) -> Iterator[None]:
    """Records the state of each file of the user's that this thread reads, and the modules imported.

    A config names its script and its tables of cases, but only Python knows what the script imports or loads.
    """
    _listen_for_opens()
    token, before = _FILES_READ.set(states), dict(sys.modules)
    try:
        yield
    finally:
        _FILES_READ.reset(token)
        for name, module in list(sys.modules.items()):  # one with cached bytecode has not been opened
            path = place_of(module) if module is not before.get(name) else None
            if path and is_users(path) and path.endswith(".py"):
                states.setdefault(path, _file_state(path))
                modules.append(name)


@cache
def _listen_for_opens() -> None:
    def note(event: str, details: tuple[Any, ...]) -> None:
        if event != "open" or (states := _FILES_READ.get()) is None or isinstance(details[0], int):
            return
        path = os.path.abspath(os.fsdecode(details[0]))  # noqa: PTH100
        changes_by_itself = ("/proc/", "/sys/", "/dev/", f"{cache_directory().absolute()}{os.sep}")
        is_read = details[2] & os.O_ACCMODE == os.O_RDONLY and not os.path.isdir(path)  # noqa: PTH112
        if (
            is_read
            and is_users(path)
            and not path.startswith(changes_by_itself)
            and not path.endswith(".pyc")
        ):
            states[path] = _file_state(path)

    sys.addaudithook(note)
