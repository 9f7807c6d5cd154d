"""The bytes of a chunk file, as Zarr v3 defines them.

Encoding in the task that computed the chunk, while it is still in the cache, takes about half the
time of handing it to zarr-python.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, blosc
from numpy.typing import NDArray

from hxsweep._engine.layout import Layout, Lengths, corners, pieces
from hxsweep._store.interface import Draft, Files

BLOSC = {"lz4": {"clevel": 1, "blocksize": 0}, "zstd": {"clevel": 3, "blocksize": 0}}
_ABSENT = 2**64 - 1


def file_key(name: str, layout: Layout, index: Mapping[str, int]) -> str:
    return "/".join([name, "c", *(str(index[dim]) for dim in layout.shape)])


def _checksum(data: Any) -> bytes:
    return int(google_crc32c.value(data)).to_bytes(4, "little")


def _encode(layout: Layout, values: NDArray[Any]) -> Any:
    if layout.dtype == "str":
        raw = np.frombuffer(VLenUTF8().encode(values.ravel()), np.uint8)
    else:
        with np.errstate(over="ignore"):  # past float32's range is infinity
            raw = np.ascontiguousarray(values, np.dtype(layout.dtype).newbyteorder("<")).reshape(-1)
    if layout.compression == "none":
        return raw.view(np.uint8)
    settings = BLOSC[layout.compression]
    return blosc.compress(
        raw, layout.compression.encode(), settings["clevel"], blosc.SHUFFLE, settings["blocksize"]
    )


class FileWriter:
    """Streams the chunks of one file into a draft. A file of several chunks is a shard, with an index."""

    def __init__(self, layout: Layout, draft: Draft) -> None:
        self.layout, self.draft = layout, draft
        self.index = np.full((*pieces(layout.file, layout.chunk).values(), 2), _ABSENT, "<u8")
        self.size, self._checksums = 0, dict[tuple[int, ...], bytes]()

    def add(self, start: Lengths, values: NDArray[Any]) -> None:
        """Append the chunk at `start`. `values` has its full shape, in memory order."""
        data = _encode(self.layout, values)
        self.draft.write(data)
        self.draft.write(self._checksums.setdefault(_place(self.layout, start), _checksum(data)))
        self.index[_place(self.layout, start)] = self.size, len(data) + 4
        self.size += len(data) + 4

    @property
    def digest(self) -> str:
        return _digest(self._checksums[place] for place in sorted(self._checksums))

    def close(self) -> Draft:
        if self.layout.file != self.layout.chunk:
            self.draft.write(self.index.tobytes() + _checksum(self.index.tobytes()))
        return self.draft


def _digest(checksums: Iterable[bytes]) -> str:
    """Of a file, from its chunks' own checksums. Hashing its bytes as well would slow a run."""
    return hashlib.sha256(b"".join(checksums)).hexdigest()[:16]


def digest_of(layout: Layout, content: bytes) -> str:
    """It speaks for the file's values only if each chunk passes its checksum."""
    ends = [len(content)]
    if layout.file != layout.chunk:
        length = 16 * math.prod(pieces(layout.file, layout.chunk).values())
        index = np.frombuffer(content[-length - 4 : -4].ljust(length, b"\0"), "<u8").reshape(-1, 2)
        ends = [offset + size for offset, size in index.tolist() if offset != _ABSENT]
    return _digest(content[end - 4 : end] for end in ends)


def _place(layout: Layout, start: Lengths) -> tuple[int, ...]:
    return tuple(start[dim] % layout.file[dim] // layout.chunk[dim] for dim in layout.shape)


class DamagedFileError(Exception):
    """A file fails its checksum, or is not of the form that its place calls for."""


class FileSlices:
    """A file, of which only what is sliced is read."""

    def __init__(self, files: Files, key: str) -> None:
        self.files, self.key = files, key

    def __getitem__(self, span: slice) -> bytes:
        return self.files.read(self.key, span.start, span.stop) or b""


def chunk_starts(layout: Layout, index: Lengths) -> Iterator[dict[str, int]]:
    origin = {dim: index[dim] * layout.file[dim] for dim in layout.shape}
    return corners(origin, layout.file, layout.chunk, layout.shape)


def read_chunks(
    layout: Layout, index: Lengths, content: Any, starts: Iterable[dict[str, int]] | None = None
) -> Iterator[tuple[dict[str, int], NDArray[Any]]]:
    """The start and the values, in memory order, of a file's chunks. `content` is only ever sliced."""
    if layout.file == layout.chunk:
        yield {dim: index[dim] * layout.file[dim] for dim in layout.shape}, _decode(layout, content[:])
        return
    counts = tuple(pieces(layout.file, layout.chunk).values())
    length = 16 * math.prod(counts)
    if len(table := _checked(content[-length - 4 :])) != length:
        raise DamagedFileError
    for start in starts or chunk_starts(layout, index):
        offset, size = table.view("<u8").reshape(*counts, 2)[_place(layout, start)].tolist()
        yield start, _decode(layout, b"" if offset == _ABSENT else content[offset : offset + size])


def _checked(part: Any) -> NDArray[np.uint8]:
    data = np.frombuffer(part, np.uint8)
    if len(data) <= 4 or _checksum(data[:-4]) != data[-4:].tobytes():
        raise DamagedFileError
    return data[:-4]


def _decode(layout: Layout, part: Any) -> NDArray[Any]:
    data: Any = _checked(part)
    shape = [layout.chunk[dim] for dim in layout.order]
    try:
        if layout.compression != "none":
            if int.from_bytes(data[12:16], "little") != len(data):  # Blosc believes its header
                raise DamagedFileError
            data = blosc.decompress(data)
        if layout.dtype != "str":
            return np.frombuffer(data, np.dtype(layout.dtype).newbyteorder("<")).reshape(shape)
        if int.from_bytes(data[:4], "little") != math.prod(shape):
            raise DamagedFileError
        return np.asarray(VLenUTF8().decode(data)).reshape(shape)
    except (ValueError, TypeError, RuntimeError):
        raise DamagedFileError from None


# With its own threads Blosc takes a global lock and orders blocks by which thread ends first.
blosc.use_threads = False
