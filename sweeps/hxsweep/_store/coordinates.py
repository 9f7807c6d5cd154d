"""A cube's coordinates, which its config spells out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.axes import digest_of
from hxsweep._config.draws import Draws
from hxsweep._engine.layout import Layout, unravel
from hxsweep._store.chunks import DamagedFileError, file_key, read_chunks
from hxsweep._store.described import coordinates_in
from hxsweep._store.interface import Files
from hxsweep._store.root import Root


def _stored(files: Files, name: str, layout: Layout) -> Iterator[tuple[dict[str, int], NDArray[Any] | None]]:
    """Each file's index and values, less the padding. None if it is missing or unreadable."""
    for number in range(layout.file_count):
        index = unravel(number, layout.files)
        try:
            content = memoryview(files.read(file_key(name, layout, index)) or b"")
            values = np.concatenate([chunk.ravel() for _, chunk in read_chunks(layout, index, content)])
        except DamagedFileError:
            yield index, None
        else:
            yield index, values[: layout.points - number * len(values)]


def long_list(files: Files, name: str, layout: Layout, digest: str) -> NDArray[Any] | None:
    """A list that the config holds only as its digest, if the coordinate still is that list."""
    pieces = [values for _, values in _stored(files, name, layout) if values is not None]
    values = np.concatenate(pieces or [np.empty(0)]).astype(object if layout.dtype == "str" else float)
    return values if digest_of(values) == digest else None


def wrong_files(
    files: Files, config: Mapping[str, Any], name: str, layout: Layout
) -> Iterator[tuple[dict[str, int], bool]]:
    """The index of each file that does not hold the config's values, and whether it holds others."""
    dim, described = coordinates_in(config)[name]
    if isinstance(described, dict):
        if long_list(files, name, layout, described["sha256"]) is None:
            readable = [(index, values is not None) for index, values in _stored(files, name, layout)]
            yield from [each for each in readable if not each[1]] or readable
        return
    for index, values in _stored(files, name, layout):
        if values is None:
            yield index, False
            continue
        places = np.arange(len(values)) + (index[dim] * layout.file[dim] if dim else 0)
        if isinstance(described, list | range):
            wanted = np.array(described, object if layout.dtype == "str" else float)[places]
        else:
            wanted = described.take(places)
        if isinstance(described, Draws):  # a quantile's last bits are the C library's
            if not np.allclose(values, wanted, rtol=0, atol=1e-13 * np.abs(wanted).max()):
                yield index, True
        elif not np.array_equal(values, wanted, equal_nan=values.dtype.kind == "f"):
            yield index, True


def is_mislabelled(files: Files, root: Root) -> bool:
    """Whether a coordinate can be read, and is not what the config says."""
    config, layouts = root.attributes["config"], root.layouts
    return any(
        holds_others
        for name in coordinates_in(config)
        for _, holds_others in wrong_files(files, config, name, layouts[name])
    )
