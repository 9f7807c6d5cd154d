"""Puts files into one particular cube, on the client and on the workers alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._engine.layout import Layout
from hxsweep._store import root
from hxsweep._store.chunks import FileWriter, file_key
from hxsweep._store.interface import Files, replaced_error
from hxsweep._store.staging import encode_record, staged_key


class CubeWriter:
    """Refuses to publish once the cube has gone or has been replaced by another.

    A cube that has lost its root has no identity.
    """

    def __init__(self, files: Files, identity: str | None) -> None:
        self.files, self.identity = files, identity

    def check(self) -> None:
        if self.identity is None:
            return
        if f'"hxsweep_id": "{self.identity}"'.encode() not in (self.files.read(root.KEY) or b""):
            raise replaced_error(self.files)

    def publish(self, key: str, file: FileWriter, counts: Counter[str] | None = None) -> None:
        """The counts and the digest go first, so that no chunk is ever there without them.

        A coordinate has neither, since the config holds its values.
        """
        try:
            if counts:
                self.put_record(staged_key("nans", key), counts)
            if counts is not None:
                self.put(staged_key(f"digest-{file.digest}", key), b"")
            file.close().commit(self.check)
        finally:
            file.draft.discard()

    def put(self, key: str, data: bytes) -> None:
        draft = self.files.draft(key)
        try:
            draft.write(data)
            draft.commit(self.check)
        finally:
            draft.discard()

    def put_record(self, key: str, record: Any) -> None:
        self.put(key, encode_record(key, record))

    def put_chunk(
        self,
        name: str,
        layout: Layout,
        index: Mapping[str, int],
        values: NDArray[Any],
        counts: Counter[str] | None,
    ) -> None:
        """Store a file that holds one chunk, of which `values` are the first, in memory order."""
        if values.shape != (shape := tuple(layout.chunk[dim] for dim in layout.order)):
            given, values = values, np.full(shape, "" if values.dtype == object else np.nan, values.dtype)
            values[tuple(map(slice, given.shape))] = given
        key = file_key(name, layout, index)
        writer = FileWriter(layout, self.files.draft(key))
        try:
            writer.add(dict.fromkeys(layout.shape, 0), values)
            self.publish(key, writer, counts)
        finally:
            writer.draft.discard()
