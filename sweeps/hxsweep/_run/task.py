"""What a worker does: compute units of a job, and put their files in the store itself."""

from __future__ import annotations

import threading
import time
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._declaring.model import IN_RANGE
from hxsweep._engine.blocks import Blocks
from hxsweep._engine.counts import forget_reasons, has_nans
from hxsweep._engine.folding import Folding
from hxsweep._engine.layout import Layout, Lengths, corners
from hxsweep._engine.plan import Job
from hxsweep._engine.reduction import Partial, Reducer
from hxsweep._store.chunks import DamagedFileError, FileWriter, file_key
from hxsweep._store.files import open_files
from hxsweep._store.finished import StoredArrays
from hxsweep._store.staging import discard_damaged, part_key, part_record, read_part
from hxsweep._store.writing import CubeWriter

_MOST_UNPUBLISHED = 16


@dataclass(frozen=True)
class Assignment:
    """All that a worker needs to know of a job. It holds no results, and pickles small."""

    sweep: Sweep
    job: Job
    url: str
    identity: str | None
    reused: Mapping[str, Layout]  # of the finished reductions that the job reads


def run_units(
    assignment: Assignment,
    units: Sequence[int],
    stop: threading.Event | None = None,
    core: AbstractContextManager[object] = nullcontext(),  # noqa: B008
) -> float:
    """Store what is missing of these units, and return the seconds that it took. Safe to repeat.

    `core` is held while computing, and not while the last files wait for the disk.
    """
    # Files wait for the disk on other threads, while this one computes the next.
    with ThreadPoolExecutor(2, "hxsweep-publish") as publishers:
        with core:
            began = time.perf_counter()
            task = _Task(assignment, publishers, stop or threading.Event())
            for unit in units:
                if not task.stop.is_set():
                    task.run(unit)
            del task.engine  # the next task needs the memory
        task.wait(0)
    return time.perf_counter() - began


def owned(layout: Layout, place: Lengths) -> bool:
    """An array that lacks some of its host's dimensions is stored from the start of those."""
    return not any(at for dim, at in place.items() if dim not in layout.shape)


class _Task:
    def __init__(self, assignment: Assignment, publishers: ThreadPoolExecutor, stop: threading.Event) -> None:
        self.job, self.writer = assignment.job, CubeWriter(open_files(assignment.url), assignment.identity)
        self.sweep = assignment.sweep.reading(StoredArrays(self.writer.files, assignment.reused))
        reducer = self.job.reducer and Reducer(self.sweep, self.job.reducer.name)
        self.engine = Folding(reducer, self.job.folds) if reducer else Blocks(self.sweep, self.job.block)
        self.publishers, self.stop = publishers, stop
        self.unpublished: deque[Future[None]] = deque()

    def wait(self, most: int) -> None:
        while self.unpublished and (len(self.unpublished) > most or self.unpublished[0].done()):
            self.unpublished.popleft().result()

    def run(self, unit: int) -> None:
        index, part = self.job.locate(unit)
        keys = {
            name: file_key(name, each, index) for name, each in self.job.arrays.items() if owned(each, index)
        }
        keys = {name: key for name, key in keys.items() if not self.writer.files.exists(key)}
        start = {dim: at * self.job.host.file[dim] for dim, at in index.items()}
        if keys and isinstance(self.engine, Folding):
            self._reduce(self.engine, keys, index, start, part)
        elif keys and isinstance(self.engine, Blocks):
            self._compute(self.engine, keys, start)
        self.wait(_MOST_UNPUBLISHED)

    def _compute(self, blocks: Blocks, keys: dict[str, str], origin: Lengths) -> None:
        host, names = self.job.host, tuple(keys)
        counts: dict[str, Counter[str]] = {name: Counter() for name in names}
        writers: dict[str, FileWriter] = {}
        try:
            for name, key in keys.items():
                writers[name] = FileWriter(self.job.arrays[name], self.writer.files.draft(key))
            for start in corners(origin, {dim: host.file[dim] for dim in host.order}, host.chunk, host.shape):
                if self.stop.is_set():
                    return
                due = [name for name in names if owned(self.job.arrays[name], start)]
                results = blocks.compute(start, names) if due else {}
                for name in due:
                    layout, values = self.job.arrays[name], results[name]
                    # An earlier release may have given the array an axis that it does not depend on.
                    shape = [length if dim in layout.shape else 1 for dim, length in self.job.block.items()]
                    full = np.broadcast_to(values, shape or 1)
                    gaps = name != IN_RANGE and has_nans(values)
                    counts[name].update(blocks.counts(name, layout.shape, values if gaps else None))
                    if gaps:
                        forget_reasons(values)
                    writers[name].add(start, full == 1 if layout.dtype == "bool" else full)
            for name in names:
                self.unpublished.append(
                    self.publishers.submit(self.writer.publish, keys[name], writers[name], counts[name])
                )
                del writers[name]
        finally:
            for writer in writers.values():
                writer.draft.discard()

    def _reduce(
        self, folding: Folding, keys: dict[str, str], index: Lengths, start: Lengths, part: int
    ) -> None:
        box = folding.reducer.box(start, self.job.host.chunk)
        if (partial := folding.compute(box, part, self.stop.is_set)) is None:
            return
        for name, key in keys.items():
            if self.job.parts > 1:
                record = part_record(partial.states[self.sweep.reductions[name].fold], partial.counts)
                future = self.publishers.submit(self.writer.put_record, part_key(key, part), record)
            else:
                finished = folding.reducer.finish(name, partial, box)
                future = self.publishers.submit(
                    self.writer.put_chunk, name, self.job.arrays[name], index, *finished
                )
            self.unpublished.append(future)


def join_parts(sweep: Sweep, job: Job, writer: CubeWriter, names: Sequence[str], index: Lengths) -> None:
    """Make one chunk of each of these reductions from its parts, if they are all there."""
    assert job.reducer is not None
    reducer = Reducer(sweep, job.reducer.name)
    box = reducer.box({dim: at * job.host.chunk[dim] for dim, at in index.items()}, job.host.chunk)
    joined: dict[str, Partial] = {}
    for name in names:
        fold, layout = sweep.reductions[name].fold, job.arrays[name]
        if fold not in joined:
            try:
                keys = (part_key(file_key(name, layout, index), part) for part in range(job.parts))
                parts = list(takewhile(bool, (read_part(writer.files, key) for key in keys)))
            except DamagedFileError:
                raise discard_damaged(writer.files, name) from None
            if len(parts) < job.parts:
                continue
            joined[fold] = Partial.merged([Partial({fold: each[0]}, each[1]) for each in parts if each])
        writer.put_chunk(name, layout, index, *reducer.finish(name, joined[fold], box))
