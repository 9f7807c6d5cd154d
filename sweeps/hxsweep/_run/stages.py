"""Computes what a cube lacks, stage by stage. A stage reads the finished results of earlier ones."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import partial

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._engine.plan import Job, Plan
from hxsweep._engine.timing import is_costly, seconds_of
from hxsweep._run.backlog import Backlog, Shard, backlogs
from hxsweep._run.dispatch import dispatch
from hxsweep._run.pools import Pool, interrupting
from hxsweep._run.progress import Progress
from hxsweep._run.task import Assignment, join_parts
from hxsweep._store.finished import StoredArrays
from hxsweep._store.growth import Growth
from hxsweep._store.inventory import absent, indices
from hxsweep._store.writing import CubeWriter


def compute_stages(
    plan: Plan,
    writer: CubeWriter,
    pool: Pool | None,
    share: Shard,
    growth: Growth | None,
    show_progress: bool,
) -> float:
    """Returns the number of points computed.

    The shard that finds a stage newly finished computes all later ones, since the others may have ended.
    """
    files, sweep, points = writer.files, plan.sweep, 0.0
    reused = {name: plan.arrays[name] for name in sweep.uses(*plan.arrays)}

    def is_ready(stage: int) -> bool:
        earlier = (name for name in reused if sweep.stages[name] < stage)
        return not any(absent(files, name, reused[name]).any() for name in earlier)

    stages = sorted({job.stage for job in plan.jobs})
    waiting = [stage for stage in stages if not is_ready(stage)]
    work = list(backlogs(plan, files, share)) if pool else []
    progress = Progress(sum(each.points for each in work), show_progress and bool(work))
    if pool:
        progress.waiting = pool.waiting
        progress.estimate = (
            partial(_seconds_for, sweep, work, pool) if is_costly(sweep) and not growth else None
        )
    with contextlib.closing(progress):
        for stage in stages:
            if stage in waiting and not is_ready(stage):
                break
            if stage in waiting and share.total > 1:
                work = list(backlogs(plan, files, Shard()))
                progress.total = points + sum(each.points for each in work)
            if pool and (due := [each for each in work if each.job.stage == stage]):
                assign = partial(Assignment, sweep, files.url, writer.identity, reused, growth)
                with interrupting(pool):
                    dispatch(pool, [(assign(each.job), each) for each in due], progress)
                points += sum(each.points for each in due)
            for job in plan.jobs:
                if job.stage == stage and job.parts > 1:
                    _join_reductions(sweep.reading(StoredArrays(files, reused)), job, writer)
    return points


def _seconds_for(sweep: Sweep, work: Sequence[Backlog], pool: Pool) -> float:
    seconds = sum(seconds_of(sweep, each.job) * len(each.units) / each.job.units for each in work)
    return seconds / max(min(pool.slots(), sum(len(each.units) for each in work)), 1)


def _join_reductions(sweep: Sweep, job: Job, writer: CubeWriter) -> None:
    lacking = {name: absent(writer.files, name, layout) for name, layout in job.arrays.items()}
    for index in indices(job.largest, np.any(list(lacking.values()), axis=0)):
        names = [name for name in lacking if lacking[name][tuple(index.values())]]
        join_parts(sweep, job, writer, names, index)
