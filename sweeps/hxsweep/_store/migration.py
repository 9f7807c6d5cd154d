"""Brings a cube of format 1 up to date, before chunks are added to it.

Its `in_range` looked at less than today's does, and so had fewer dimensions and was true at more points.
That array is computed afresh. All else in such a cube stays.
"""

from __future__ import annotations

from hxsweep._config.sweep import Sweep
from hxsweep._declaring.model import IN_RANGE
from hxsweep._engine.plan import make_plan
from hxsweep._store.interface import STAGING, Files
from hxsweep._store.metadata import array_metadata
from hxsweep._store.root import KEY, Root
from hxsweep._store.writing import CubeWriter

_MARK = "hxsweep_migrated"


def outdated(root: Root) -> list[str]:
    old = root.attributes["hxsweep_format"] == 1 and not root.attributes.get(_MARK)
    return [IN_RANGE] if old and IN_RANGE in root.results else []


def migrate(files: Files, sweep: Sweep) -> None:
    """Safe to repeat and to interrupt: the mark is written last, and a missing chunk is one to compute."""
    with files.lock():
        root = Root.read(files)
        if root is None or not outdated(root):
            return
        writer = CubeWriter(files, root.identity)
        root.attributes["complete"] = False
        root.attributes["nan_counts"].pop(IN_RANGE, None)
        writer.put(KEY, root.encode())
        files.remove(IN_RANGE)
        files.remove(f"{STAGING}/{IN_RANGE}")
        files.flush()
        root.arrays[IN_RANGE] = array_metadata(sweep, IN_RANGE, make_plan(sweep).arrays[IN_RANGE])
        root.attributes[_MARK] = True
        writer.put(KEY, root.encode())
