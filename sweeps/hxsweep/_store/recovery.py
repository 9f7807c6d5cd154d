"""Makes a lost root again, from the config and the arrays that are there."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator

from hxsweep._config.sweep import Sweep
from hxsweep._declaring.dependence import combinations
from hxsweep._declaring.doubts import doubts_about
from hxsweep._declaring.model import IN_RANGE
from hxsweep._engine.blocks import Blocks
from hxsweep._engine.counts import DOUBTFUL, has_nans
from hxsweep._engine.folding import Folding
from hxsweep._engine.layout import Lengths
from hxsweep._engine.plan import Job, Plan, make_plan
from hxsweep._engine.reduction import Reducer
from hxsweep._messages.errors import InputError
from hxsweep._store import staging
from hxsweep._store.chunks import DamagedFileError, file_key, read_chunks
from hxsweep._store.coordinates import wrong_files
from hxsweep._store.copies import best_layout, is_possible, own_copy
from hxsweep._store.finished import StoredArrays
from hxsweep._store.interface import STAGING, Files
from hxsweep._store.inventory import DamagedChunkError, absent, indices, is_our_array
from hxsweep._store.metadata import stored_layout
from hxsweep._store.root import KEY, Root
from hxsweep._store.writing import CubeWriter

_MOST_RECOUNTED = 2**24  # points
_UNCOUNTED = f"or more, since the count was lost with a damaged {KEY}"


def recovered_root(files: Files, sweep: Sweep) -> Root:
    """Refuses a config that the arrays contradict. Their values are for the caller to check."""

    def refuse(cause: str) -> InputError:
        return InputError(
            f"the {KEY} of {files.url} is damaged, and this is not the config that made the cube: {cause}. "
            "Run that config to recover it, or replace it with --overwrite"
        )

    fresh, present = make_plan(sweep), set(files.entries()) - {KEY, STAGING}
    planned, layouts = {**fresh.coordinates, **fresh.arrays}, {}
    for name in sorted(present):
        if name in planned:
            own = own_copy(files, name)
            if own and not (
                is_our_array(files, name) and is_possible(stored_layout(own), planned[name], fresh)
            ):
                raise refuse(f"{name} has another shape, type or compression")
            layouts[name] = best_layout(files, name, fresh, filter(None, [own]))
            if name in fresh.coordinates and layouts[name].shape != planned[name].shape:
                raise refuse(f"{name} has another shape")
        elif is_our_array(files, name):
            raise refuse(f"it has no '{name}'")
    config = sweep.describe()
    for name in layouts.keys() & fresh.coordinates.keys():
        if any(holds_others for _, holds_others in wrong_files(files, config, name, layouts[name])):
            raise refuse(f"{name} has other values")
    root = Root.new(make_plan(sweep, layouts))
    root.text, root.is_recovered = files.read(KEY), True
    return root


def restore_counts(writer: CubeWriter, plan: Plan) -> None:
    """Stage the counts again. Of a large array only a chunk that has NaNs is recomputed."""
    files, sweep = writer.files, plan.sweep.reading(StoredArrays(writer.files, plan.arrays))
    for job in plan.jobs:
        given = [*sweep.fixed, *sweep.inputs_along(job.block)]
        doubted = any(
            doubts_about(sweep.model, each, given) for each in combinations(sweep.model, sweep.labels)
        )
        is_large = job.points > _MOST_RECOUNTED
        engine = (
            Folding(Reducer(sweep, job.reducer.name), job.folds) if job.reducer else Blocks(sweep, job.block)
        )
        for name, layout in job.arrays.items():
            there = ~absent(files, name, layout)
            unseen = bool(job.reducer) or layout.dtype == "bool"  # their NaNs leave no trace in the values
            lost = [_UNCOUNTED] * (unseen and name != IN_RANGE) + [f"{DOUBTFUL}\t{_UNCOUNTED}"] * doubted
            if not (is_large and there.all()) or any(staging.counts_of(files, name)):
                lost = []
            for index in indices(layout, there):
                key = staging.staged_key("nans", file_key(name, layout, index))
                counts, lost = Counter(dict.fromkeys(lost, 0)), []
                if not (files.exists(key) or (unseen and is_large)):
                    for each in _counts(
                        files, job, engine, name, index, unseen or (doubted and not is_large)
                    ):
                        counts.update(each)
                if counts:
                    writer.put_record(key, counts)


def _counts(
    files: Files, job: Job, engine: Blocks | Folding, name: str, index: Lengths, always: bool
) -> Iterator[Counter[str]]:
    layout = job.arrays[name]
    content = memoryview(files.read(file_key(name, layout, index)) or b"")
    with contextlib.suppress(DamagedFileError, DamagedChunkError):  # which is for `verify` to find
        for start, stored in read_chunks(layout, index, content):
            if isinstance(engine, Folding):
                box = engine.reducer.box(start, layout.chunk)
                yield engine.reducer.finish(name, engine.whole(box), box)[1]
            elif always or has_nans(stored):
                values = engine.compute(dict.fromkeys(job.block, 0) | start, (name,))[name]
                yield engine.counts(name, layout.shape, None if name == IN_RANGE else values)
