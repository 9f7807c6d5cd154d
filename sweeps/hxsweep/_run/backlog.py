"""Which units of work are still to do, as one flag for each and never as a task for each."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hxsweep._engine.plan import Job, Plan
from hxsweep._messages.errors import InputError, shown
from hxsweep._store.interface import Files
from hxsweep._store.inventory import absent
from hxsweep._store.staging import parts_of


class Shard(NamedTuple):
    """Share `number` of `total`: every `total`-th unit, which evens out costly regions of the grid."""

    number: int = 0
    total: int = 1


def read_shard(raw: object) -> Shard:
    text = "/".join(map(str, raw)) if isinstance(raw, tuple | list) else str(raw)
    parts = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if not parts or int(parts[1]) >= int(parts[2]):
        raise InputError(f"shard must be I/N with I from 0 to N - 1, not {shown(raw)}")
    return Shard(int(parts[1]), int(parts[2]))


class Backlog(NamedTuple):
    job: Job
    units: NDArray[np.intp]
    bytes: float

    @property
    def points(self) -> float:
        return self.job.points * len(self.units) / self.job.units


def backlogs(plan: Plan, files: Files | None, shard: Shard) -> Iterator[Backlog]:
    """For each job, the shard's units that the cube in `files` lacks; all of them if there is no cube."""
    first = 0
    for job in plan.jobs:
        mine = np.zeros(job.units, bool)
        mine[(shard.number - first) % shard.total :: shard.total] = True
        first += job.units
        due, size = np.zeros_like(mine), 0.0
        for name, layout in job.arrays.items():
            lacking = _lacking(job, name, files) & mine
            due |= lacking
            size += layout.bytes * int(lacking.sum()) / (layout.file_count * job.parts)
        if due.any():
            yield Backlog(job, np.flatnonzero(due), size)


def _lacking(job: Job, name: str, files: Files | None) -> NDArray[np.bool_]:
    layout = job.arrays[name]
    lacking = np.zeros((*job.counts.values(), job.parts), bool)
    own = lacking[tuple(slice(None) if dim in layout.shape else 0 for dim in job.counts)]
    own = own.transpose(*map(layout.order.index, layout.shape), len(layout.shape))
    own[...] = True if files is None else absent(files, name, layout)[..., None]
    if files is not None and job.parts > 1:
        for index, part, _ in parts_of(files, name):
            own[(*index, part)] = False
    return lacking.ravel()
