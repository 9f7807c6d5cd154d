"""Keeps a fluid's patches in the cache folder, for later runs and for other processes.

They are lines of one file, each with a checksum. A process only appends whole lines, and a line that is
damaged is made again. So no lock is needed, and the cache is optional.
"""

from __future__ import annotations

import hashlib
import sys
import time
import zlib
from base64 import b64decode, b64encode
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hxkernels._compiler.native import cache_directory
from hxkernels._graph import Array

QUIET_SECONDS = 3.0  # of work before a first line of progress
_PAUSE = 5.0  # seconds without a patch, after which the count starts again


class _Progress:
    """Of all the tables that this process makes. Nobody knows how many patches the points will need."""

    patches, seconds, shown, last = 0, 0.0, 0.0, 0.0

    def advance(self, fluid: str, began: float) -> None:
        if began - self.last > _PAUSE:
            self.patches, self.seconds, self.shown = 0, 0.0, 0.0
        self.last = time.monotonic()
        self.patches, self.seconds = self.patches + 1, self.seconds + self.last - began
        if self.seconds > self.shown + min(self.shown, 30.0) + QUIET_SECONDS:
            self.shown = self.seconds
            line = (
                f"Tabulating {fluid} for the cache: patch {self.patches:,} is done after {self.seconds:.0f} s"
            )
            print(line, file=sys.stderr, flush=True)


_PROGRESS = _Progress()


class Saved:
    def __init__(self, fluid: str, identity: str) -> None:
        self.fluid = fluid
        self.path = cache_directory() / f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.fluid"
        self._lines: dict[bytes, bytes] = {}
        self._read = 0  # bytes

    def kept(self, key: str, make: Callable[[], Array]) -> Array:
        """The array of this name, which is made only if no process has made it yet."""
        name = key.encode()
        if name not in self._lines:
            self._catch_up()
        if name in self._lines:
            return np.frombuffer(b64decode(self._lines.pop(name)))
        began = time.monotonic()
        values = np.asarray(make(), float)
        _PROGRESS.advance(self.fluid, began)
        line = b"%s:%s" % (name, b64encode(values.tobytes()))
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab", buffering=0) as file:
                written = file.write(b"\n%08x%s\n" % (zlib.crc32(line), line))
                self._read += written * (file.tell() == self._read + written)
        return values

    def _catch_up(self) -> None:
        with suppress(OSError), self.path.open("rb") as file:
            file.seek(self._read)
            *lines, unfinished = file.read().split(b"\n")
            self._read = file.tell() - len(unfinished)
            for line in lines:
                if line[:8] == b"%08x" % zlib.crc32(line[8:]):
                    name, _, content = line[8:].partition(b":")
                    self._lines[name] = content
