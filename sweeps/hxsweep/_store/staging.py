"""The small records of an unfinished cube: each file's counts and digest, and the parts of reductions."""

from __future__ import annotations

import json
import re
import zlib
from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._messages.errors import RunError
from hxsweep._store.chunks import DamagedFileError
from hxsweep._store.interface import STAGING, Files


def staged_key(kind: str, key: str) -> str:
    """Where something that belongs to the chunk file `key` is kept while the cube is unfinished."""
    array, _, index = key.partition("/")
    return f"{STAGING}/{array}/{kind}-{index.replace('/', '.')}"


def part_key(key: str, part: int) -> str:
    """The first release's parts, `part3-c`, are of other blocks. They are passed over."""
    return staged_key(f"part-{part}", key)


def parts_of(files: Files, name: str) -> Iterator[tuple[tuple[int, ...], int, str]]:
    """The file index, the number and the key of each part of a reduction that is there."""
    for key in files.walk(f"{STAGING}/{name}"):
        if found := re.search(r"/part-(\d+)-c((?:\.\d+)*)$", key):
            yield tuple(map(int, found[2].split(".")[1:])), int(found[1]), key


def counts_of(files: Files, name: str) -> Iterator[str]:
    """The key of each record of an array's NaN counts."""
    return (key for key in files.walk(f"{STAGING}/{name}") if key.rpartition("/")[2].startswith("nans-"))


def encode_record(key: str, record: Any) -> bytes:
    """JSON, and a line with a checksum that covers the record's name too."""
    text = json.dumps(record).encode()
    return b"%s\n%08x" % (text, zlib.crc32(key.encode() + text))


def read_record(files: Files, key: str, has_checksum: bool = False) -> Any:
    if (content := files.read(key)) is None:
        return None
    text, line_break, _ = content.partition(b"\n")
    try:
        record = json.loads(text)
    except ValueError:
        raise DamagedFileError(key) from None
    if not isinstance(record, dict) or (
        (line_break or has_checksum) and content != encode_record(key, record)
    ):
        raise DamagedFileError(key)  # the first release wrote no checksums
    return record


def _as_counts(record: Any, key: str) -> Counter[str]:
    if not (isinstance(record, dict) and all(isinstance(count, int) for count in record.values())):
        raise DamagedFileError(key)
    return Counter(record)


def read_counts(files: Files, key: str) -> Counter[str]:
    return _as_counts(read_record(files, key) or {}, key)


def part_record(state: NDArray[np.float64], counts: Counter[str]) -> dict[str, Any]:
    return {
        "shape": state.shape,
        "state": b64encode(state.astype("<f8").tobytes()).decode(),
        "counts": counts,
    }


def read_part(files: Files, key: str) -> tuple[NDArray[np.float64], Counter[str]] | None:
    if (record := read_record(files, key, has_checksum=True)) is None:
        return None
    try:
        state = np.frombuffer(b64decode(record["state"]), "<f8").reshape(record["shape"])
        return state, _as_counts(record["counts"], key)
    except (ValueError, LookupError, TypeError):
        raise DamagedFileError(key) from None


def damaged_records(files: Files, name: str) -> Iterator[str]:
    for key in (*counts_of(files, name), *(key for *_, key in parts_of(files, name))):
        try:
            read_counts(files, key) if "/nans-" in key else read_part(files, key)
        except DamagedFileError:
            yield key


def discard(files: Files, key: str) -> None:
    """Remove a record, and before it any chunk file that would otherwise pass for having no NaNs."""
    _, name, record = key.split("/")
    if record.startswith("nans-"):
        files.remove(f"{name}/{record.removeprefix('nans-').replace('.', '/')}")
    files.remove(key)


def discard_damaged(files: Files, name: str) -> RunError:
    keys = list(damaged_records(files, name))
    for key in keys:
        discard(files, key)
    return RunError(
        f"{', '.join(keys[:3])} in {files.url} was damaged and is removed; the same command recomputes it"
    )
