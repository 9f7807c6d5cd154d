"""`hxsweep.run`: from a config to a complete, stored cube."""

from __future__ import annotations

import contextlib
import os
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hxsweep._config.config import Config, Source, read_config
from hxsweep._config.sweep import Sweep
from hxsweep._declaring.values import read_count
from hxsweep._engine.plan import Job, Plan, make_plan
from hxsweep._messages.errors import InputError, InputWarning, RunError, size_text
from hxsweep._messages.version import __version__
from hxsweep._run.backlog import Shard, backlogs, read_shard
from hxsweep._run.dispatch import dispatch
from hxsweep._run.pools import Pool, interrupting, open_pool
from hxsweep._run.progress import Progress
from hxsweep._run.task import Assignment, join_parts
from hxsweep._run.trial import try_python
from hxsweep._store import lifecycle, reading
from hxsweep._store.checking.survey import require_same_formulas
from hxsweep._store.coordinates import is_mislabelled
from hxsweep._store.copies import reconciled
from hxsweep._store.files import open_files
from hxsweep._store.finished import StoredArrays
from hxsweep._store.interface import STAGING, Files
from hxsweep._store.inventory import absent, indices
from hxsweep._store.migration import migrate, outdated
from hxsweep._store.root import Root
from hxsweep._store.tallies import doubts_of
from hxsweep._store.writing import CubeWriter

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    url: str
    root: Root
    points: float  # computed by this run
    seconds: float


def run(
    config: Source,
    store: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    shard: str | tuple[int, int] | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Compute a config's cube, or what is missing of it, store it, and open it.

    `config` is a path or a dict. `scheduler` is a Dask scheduler's address or file, or a `Client`;
    `workers` computes on this machine. With neither, the config's `[cluster]` decides, or else an
    active `Client` is used if there is one. With `shard="I/N"` only that share is computed, and the
    cube that comes back may be unfinished. Progress is shown on a terminal, unless `progress` says
    otherwise.
    """
    shown = sys.stderr.isatty() if progress is None else progress
    outcome = execute(read_config(config), store, overwrite, workers, scheduler, shard, shown)
    if lines := list(doubts_of(outcome.root.attributes, outcome.plan.arrays)):
        warnings.warn("\n".join(lines), InputWarning, stacklevel=2)
    return reading.open(outcome.url, partial=True)  # `execute` has just taken stock


def execute(
    config: Config,
    store: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    shard: object = None,
    show_progress: bool = False,
    checked: bool = False,
) -> Outcome:
    """`checked` says that the caller has just compared the stored values with today's."""
    share = Shard() if shard is None else read_shard(shard)
    if overwrite and share.total > 1:
        raise InputError("overwrite cannot go with shard: each shard would erase the work of the others")
    workers = None if workers is None else read_count("workers", workers)
    if workers and scheduler is not None:
        raise InputError("workers cannot go with scheduler, which has its own workers")
    files = open_files(config.store if store is None else store)
    try_python(config.sweep)
    with _store_errors(files), contextlib.ExitStack() as stack:
        plan, found = lifecycle.inspect(files, config.sweep, overwrite)
        if found:
            found = reconciled(files, found, make_plan(config.sweep))
            plan = found.plan(config.sweep)
        work = list(backlogs(plan, files if found else None, share))
        _check_room(files, sum(backlog.bytes for backlog in work), overwrite)
        if found:
            if not checked:
                _check_stored_values(files, found, config.sweep, is_adding=bool(work) or found.is_recovered)
            if work:
                _warn_of_other_version(files, found)
            lifecycle.mend_root(files, found, config.sweep)
            if work and outdated(found):
                migrate(files, config.sweep)
        # A run that fails must leave no folders in a cube that has replaced its own and is finished.
        stack.callback(files.prune, STAGING)
        is_needed = work or (
            share.total > 1 and config.sweep.reused
        )  # the last stages may fall to this shard
        pool = stack.enter_context(open_pool(config.cluster, workers, scheduler)) if is_needed else None
        began = time.perf_counter()
        plan, writer = lifecycle.prepare(files, config.sweep, overwrite)
        points = _compute(plan, writer, pool, share, show_progress)
        root = lifecycle.complete(writer, plan)
        seconds = time.perf_counter() - began
    if share.total == 1 and not root.attributes["complete"] and set(root.results) <= set(plan.arrays):
        raise RunError(f"chunks went missing from {files.url} during the run; run it again to compute them")
    return Outcome(plan, files.url, root, points, seconds)


def _check_stored_values(files: Files, root: Root, sweep: Sweep, is_adding: bool) -> None:
    """Recompute a few stored points: code can change in ways that no record of it shows.

    A finished cube of a built-in model is still what its config asked for, so that only draws a warning.
    """
    try:
        findings = require_same_formulas(
            files, root, sweep, [n for n in root.results if n not in outdated(root)]
        )
    except InputError as error:
        if is_adding or not sweep.model.built_in or is_mislabelled(files, root):
            raise
        warnings.warn(str(error), InputWarning, stacklevel=2)
    else:
        if findings.unconfirmed and sweep.model.calls_python:
            message = (
                f"{', '.join(findings.unconfirmed)} in {files.url} would take too long to check against "
                f"today's {sweep.model.name}; if you have edited any code that it calls, use --overwrite"
            )
            warnings.warn(message, InputWarning, stacklevel=2)


def _warn_of_other_version(files: Files, root: Root) -> None:
    if (version := root.attributes["hxsweep_version"]) != __version__:
        message = (
            f"{files.url} was begun by hxsweep {version}, and this is {__version__}: "
            "their values agree within the documented accuracy, but may differ in the last bits"
        )
        warnings.warn(message, InputWarning, stacklevel=2)


def _check_room(files: Files, needed: float, overwrite: bool) -> None:
    free = files.free_bytes()
    if free is not None and needed > free and overwrite:
        free += sum(Path(files.url, key).stat().st_size for key in files.walk("."))
    if free is not None and needed > free:
        raise InputError(
            f"the cube needs up to {size_text(needed)}, "
            f"but the disk of {files.url} has {size_text(free)} free. "
            'Choose another store, fewer outputs, dtype = "float32", or keep only reductions'
        )


def _compute(plan: Plan, writer: CubeWriter, pool: Pool | None, share: Shard, show_progress: bool) -> float:
    """Store what is missing, stage by stage, and return the number of points.

    A stage reads the reductions of earlier ones. The shard that finds those newly finished computes all the
    rest, since the other shards may have ended already.
    """
    files, sweep = writer.files, plan.sweep
    reused = {name: plan.arrays[name] for name in sweep.reused}

    def is_ready(stage: int) -> bool:
        earlier = (name for name in reused if sweep.stages[name] < stage)
        return not any(absent(files, name, reused[name]).any() for name in earlier)

    stages, work = (
        sorted({job.stage for job in plan.jobs}),
        list(backlogs(plan, files, share) if pool else ()),
    )
    waiting, points = [stage for stage in stages if not is_ready(stage)], 0.0
    progress = Progress(
        sum(each.points for each in work), show_progress and bool(work), pool.waiting if pool else str
    )
    with contextlib.closing(progress):
        for stage in stages:
            if stage in waiting and not is_ready(stage):
                break
            if stage in waiting and share.total > 1:
                work = list(backlogs(plan, files, Shard()))
                progress.total = points + sum(each.points for each in work)
            due = [each for each in work if each.job.stage == stage]
            if pool and due:
                tasks = [
                    (Assignment(sweep, each.job, files.url, writer.identity, reused), each) for each in due
                ]
                with interrupting(pool):
                    dispatch(pool, tasks, progress)
                points += sum(each.points for each in due)
            for job in plan.jobs:
                if job.stage == stage and job.parts > 1:
                    _join_reductions(sweep.reading(StoredArrays(files, reused)), job, writer)
    return points


def _join_reductions(sweep: Sweep, job: Job, writer: CubeWriter) -> None:
    lacking = {name: absent(writer.files, name, layout) for name, layout in job.arrays.items()}
    for index in indices(job.host, np.any(list(lacking.values()), axis=0)):
        join_parts(
            sweep, job, writer, [name for name in lacking if lacking[name][tuple(index.values())]], index
        )


@contextlib.contextmanager
def _store_errors(files: Files) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot use the store {files.url}: {error.strerror or error}. "
            "What was stored is kept, and the same command continues from there"
        ) from error
