"""Reads every file of a cube and checks it against its checksums."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any, NamedTuple

from hxsweep._engine.layout import Layout, unravel
from hxsweep._store.chunks import file_key, is_intact
from hxsweep._store.interface import Files
from hxsweep._store.inventory import describe_region
from hxsweep._store.root import KEY, Root

_READERS = 4


class Fault(NamedTuple):
    kind: str  # "missing" or "damaged"
    key: str
    region: str = ""


def find_faults(files: Files, root: Root) -> Iterator[Fault]:
    def check(name: str, layout: Layout, number: int) -> Fault | None:
        index = unravel(number, layout.files)
        key = file_key(name, layout, index)
        content = files.read(key)
        if content is not None and is_intact(layout, index, content):
            return None
        return Fault("missing" if content is None else "damaged", key, describe_region(layout, index))

    layouts = root.layouts
    for name in layouts:
        content = files.read(f"{name}/{KEY}")
        if content is None or not _agrees(content, root.arrays[name]):
            yield Fault("missing" if content is None else "damaged", f"{name}/{KEY}")
    every = (
        (name, layout, number) for name, layout in layouts.items() for number in range(layout.file_count)
    )
    with ThreadPoolExecutor(_READERS) as pool:
        while batch := list(islice(every, 256)):
            yield from filter(None, pool.map(lambda each: check(*each), batch))


def _agrees(content: bytes, listed: Mapping[str, Any]) -> bool:
    """Whether an array's own metadata is what the root lists. Zarr may add empty entries to either."""
    try:
        own = json.loads(content)
        return all((own.get(key) or None) == (listed.get(key) or None) for key in {*own, *listed})
    except (ValueError, TypeError, AttributeError):
        return False
