"""What a place that holds a cube must do. Whatever the place, a file appears whole or not at all."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Protocol

from hxsweep._messages.errors import RunError

STAGING = ".unfinished"
"""Holds each array's drafts, NaN counts and parts of reductions until the cube is complete."""


class Draft(Protocol):
    """A file that nobody can see yet."""

    def write(self, data: bytes | memoryview) -> None: ...

    def commit(self, check: Callable[[], None]) -> None:
        """Make the data durable, call `check`, which may raise, and then publish."""

    def discard(self) -> None: ...


class Files(Protocol):
    """Keys are relative to the cube's root, use forward slashes, and are never patterns."""

    url: str

    def read(self, key: str, start: int | None = None, stop: int | None = None) -> bytes | None:
        """A file or a slice of it, or None if there is no such file."""

    def exists(self, key: str) -> bool: ...

    def walk(self, prefix: str) -> Iterator[str]:
        """The keys of all files below `prefix`."""

    def entries(self) -> list[str]:
        """The names directly in the root."""

    def draft(self, key: str) -> Draft: ...

    def create(self, key: str, data: bytes) -> None:
        """Make the root if need be, and write `key` unless it exists. Of racing writers, one wins."""

    def copy(self, source: str, key: str) -> None:
        """Put a file's content at a key that nobody reads yet. It need not appear in one step."""

    def remove(self, key: str) -> None:
        """Remove a file or a tree, if it is there. Raises OSError if any of its files stays."""

    def prune(self, key: str) -> None:
        """Remove the empty folders of a tree."""

    def flush(self, deep: bool = True) -> None:
        """Make the names of all published files durable, or only those directly in the root."""

    def lock(self) -> AbstractContextManager[None]:
        """Exclude other processes, where the place allows it."""

    def free_bytes(self) -> int | None: ...


def replaced_error(files: Files) -> RunError:
    return RunError(
        f"the cube at {files.url} was removed or replaced during the run, or a worker cannot see it"
    )
