"""What a worker does: compute units of a job, and put their files in the store itself."""

from __future__ import annotations

import threading
import time
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import takewhile

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._engine.blocks import Blocks, Places, lengths
from hxsweep._engine.folding import Folding
from hxsweep._engine.kernels import Array
from hxsweep._engine.layout import Layout, Lengths, corners
from hxsweep._engine.plan import Job
from hxsweep._engine.reduction import Partial, Reducer
from hxsweep._run.keeping import Computed, Keeper
from hxsweep._store.chunks import DamagedFileError, FileWriter, file_key
from hxsweep._store.files import open_files
from hxsweep._store.finished import StoredArrays
from hxsweep._store.growth import Growth
from hxsweep._store.staging import discard_damaged, part_key, part_record, read_part
from hxsweep._store.writing import CubeWriter

_MOST_UNPUBLISHED = 16


@dataclass(frozen=True)
class Assignment:
    """All that a worker needs to know of a job. It holds no results, and pickles small."""

    sweep: Sweep
    url: str
    identity: str | None
    reused: Mapping[str, Layout]  # of the finished arrays that the job may read
    growth: Growth | None  # if it extends a cube
    job: Job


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
    """An array that lacks some dimensions of its job's largest is stored from the start of those."""
    return not any(at for dim, at in place.items() if dim not in layout.shape)


class _Task:
    def __init__(self, assignment: Assignment, publishers: ThreadPoolExecutor, stop: threading.Event) -> None:
        self.job, self.writer = assignment.job, CubeWriter(open_files(assignment.url), assignment.identity)
        self.sweep = assignment.sweep.reading(StoredArrays(self.writer.files, assignment.reused))
        reducer = self.job.reducer and Reducer(self.sweep, self.job.reducer.name)
        self.engine = Folding(reducer, self.job.folds) if reducer else Blocks(self.sweep, self.job.block)
        self.keeper = Keeper(assignment.growth) if assignment.growth else None
        self.kept = assignment.growth.layouts.keys() if assignment.growth else set()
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
        start = {dim: at * self.job.largest.file[dim] for dim, at in index.items()}
        if keys and isinstance(self.engine, Folding):
            self._reduce(self.engine, keys, index, start, part)
        elif keys and isinstance(self.engine, Blocks):
            self._compute(self.engine, keys, start)
        self.wait(_MOST_UNPUBLISHED)

    def _compute(self, blocks: Blocks, keys: dict[str, str], origin: Lengths) -> None:
        largest, names = self.job.largest, tuple(keys)
        counts: dict[str, Counter[str]] = {name: Counter() for name in names}
        writers: dict[str, FileWriter] = {}
        try:
            for name, key in keys.items():
                writers[name] = FileWriter(self.job.arrays[name], self.writer.files.draft(key))
            for start in corners(
                origin, {dim: largest.file[dim] for dim in largest.order}, largest.chunk, largest.shape
            ):
                if self.stop.is_set():
                    return
                due = [name for name in names if owned(self.job.arrays[name], start)]
                for name, (values, counted) in self._chunks(blocks, start, names, due):
                    layout = self.job.arrays[name]
                    # An earlier release may have given the array an axis that it does not depend on.
                    shape = [length if dim in layout.shape else 1 for dim, length in self.job.block.items()]
                    full = np.broadcast_to(values, shape or 1)
                    counts[name].update(counted)
                    writers[name].add(start, full == 1 if layout.dtype == "bool" else full)
            for name in names:
                self.unpublished.append(
                    self.publishers.submit(self.writer.publish, keys[name], writers[name], counts[name])
                )
                del writers[name]
        finally:
            for writer in writers.values():
                writer.draft.discard()

    def _chunks(
        self, blocks: Blocks, start: Lengths, names: Sequence[str], due: Sequence[str]
    ) -> Iterator[tuple[str, tuple[Array, Counter[str]]]]:
        """The values and the counts of the `due` arrays, in the block at `start`."""
        if fresh := [name for name in due if name not in self.kept]:
            blocks.compute(start, tuple(name for name in names if name not in self.kept))
            yield from ((name, blocks.finish(name, self.job.arrays[name].shape)) for name in fresh)
        groups: dict[tuple[str, ...], list[str]] = {}
        for name in filter(self.kept.__contains__, due):
            groups.setdefault(self.job.arrays[name].order, []).append(name)
        for dims, group in groups.items():
            assert self.keeper is not None
            shape, block = self.job.largest.shape, self.job.block
            box = {dim: range(shape[dim])[start[dim] : start[dim] + block[dim]] for dim in dims}
            padding = [(0, block[dim] - len(box[dim]) if dim in box else 0) for dim in block] or [(0, 0)]
            inside = [len(box[dim]) if dim in box else 1 for dim in block] or [1]
            for name, (values, counts) in self.keeper.fill(
                group, box, partial(self._outputs_in, group)
            ).items():
                yield name, (np.pad(values.reshape(inside), padding, "edge"), counts)

    def _outputs_in(self, names: Sequence[str], box: Places) -> Computed:
        blocks = Blocks(self.sweep, lengths(box), box, counting=True)
        blocks.compute(dict.fromkeys(box, 0), tuple(names))
        return {name: blocks.finish(name, box) for name in names}

    def _reduce(
        self, folding: Folding, keys: dict[str, str], index: Lengths, start: Lengths, part: int
    ) -> None:
        reducer, finished = folding.reducer, Computed()
        box = reducer.box(start, self.job.largest.chunk)
        kept = [name for name in keys if name in self.kept]
        if self.keeper and kept and (self.job.parts == 1 or self.keeper.has_all_of(box)):
            cells = {dim: box[dim] for dim in reducer.order} | {
                dim: range(n) for dim, n in reducer.own.items()
            }
            finished = self.keeper.fill(kept, cells, partial(self._reductions_in, folding, kept))
        names = [name for name in keys if name not in finished]
        if names and self.job.parts == 1:
            finished |= self._reductions_in(folding, names, box)
        elif names and (computed := folding.compute(box, part, self.stop.is_set)):
            for name in names:
                record = part_record(computed.states[self.sweep.reductions[name].fold], computed.counts)
                key = part_key(keys[name], part)
                self.unpublished.append(self.publishers.submit(self.writer.put_record, key, record))
        for name, (values, counts) in finished.items() if not self.stop.is_set() else ():
            arguments = name, self.job.arrays[name], index, values, counts
            self.unpublished.append(self.publishers.submit(self.writer.put_chunk, *arguments))

    def _reductions_in(self, folding: Folding, names: Sequence[str], box: Places) -> Computed:
        """Nothing, if the run is stopped."""
        box = {dim: box[dim] for dim in folding.reducer.kept}
        whole = folding.compute(box, 0, self.stop.is_set)
        return {name: folding.reducer.finish(name, whole, box) for name in names} if whole else {}


def join_parts(sweep: Sweep, job: Job, writer: CubeWriter, names: Sequence[str], index: Lengths) -> None:
    """Make one chunk of each of these reductions from its parts, if they are all there."""
    assert job.reducer is not None
    reducer = Reducer(sweep, job.reducer.name)
    box = reducer.box({dim: at * job.largest.chunk[dim] for dim, at in index.items()}, job.largest.chunk)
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
