"""How well a sweep uses more cores, what resuming costs, and what the scheduler takes for each task."""

from __future__ import annotations

import contextlib
import multiprocessing
import shutil
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import hxsweep
from hxsweep._config.config import read_config
from hxsweep._run.cluster.processes import process_pool
from hxsweep._run.pools import usable_cores
from hxsweep._run.running import execute
from hxsweep._run.task import Assignment
from timing import OURS, Entrant, Job

ROWS_PER_CORE, COLUMNS = 1450, 40_000
TASKS = 300
APART = "independent one-core runs"


def _config(rows: int) -> dict[str, Any]:
    """Exact crossflow reduced to a mean: all arithmetic, and next to nothing to store."""
    return {
        "model": "exchanger",
        "outputs": [],
        "grid": {
            "c_ratio": {"start": 0.1, "stop": 1, "num": rows},
            "ntu": {"start": 0.1, "stop": 10, "num": COLUMNS},
        },
        "fixed": {"arrangement": "crossflow"},
        "reduce": {"average": {"op": "mean", "of": "effectiveness", "over": "ntu"}},
    }


def _run(rows: int, store: Path, **options: Any) -> Path:
    execute(read_config(_config(rows)), store, **options)
    return store


def _share(rows: int, store: Path, number: int, total: int) -> Path:
    """One core's share of the sweep, in a cube of its own: the runs have nothing in common."""
    return _run(rows, store / str(number), workers=1, shard=(number, total))


def _entrant(run: Callable[[], Path], rows: int, store: Path) -> Entrant:
    return Entrant(
        run,
        rows * COLUMNS,
        reset=lambda: shutil.rmtree(store, ignore_errors=True),
        answer=lambda path: hxsweep.open(path).average.values,
    )


@contextlib.contextmanager
def _independent(cores: int, store: Path) -> Iterator[Entrant]:
    """Processes that stay up between rounds, as the pools do, so that start-up is left out."""
    rows = cores * ROWS_PER_CORE
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as processes:

        def run() -> Path:
            for share in [processes.submit(_share, rows, store, number, cores) for number in range(cores)]:
                share.result()
            return store

        yield replace(_entrant(run, rows, store), floor=True, answer=lambda _: 0)  # no one cube holds it all


def _task_cost(pool: Any, store: Path) -> Entrant:
    """Tasks with no units in them, enough at a time to keep the client, scheduler and workers busy."""
    outcome = execute(read_config(_config(2)), store, workers=1)
    assignment = Assignment(
        outcome.plan.sweep, outcome.url, outcome.root.identity, {}, None, outcome.plan.jobs[0]
    )

    def run() -> list[float]:
        running: deque[Any] = deque()
        for _ in range(TASKS):
            running.append(pool.submit(assignment, []))
            if len(running) >= 32:
                running.popleft().result()
        return [each.result() for each in running]

    return Entrant(run, TASKS, floor=True)


def jobs() -> Iterator[Job]:
    cores = usable_cores()
    with tempfile.TemporaryDirectory() as folder:
        store, apart, done = (Path(folder, name) for name in ("ours", "apart", "done"))

        rows = cores * ROWS_PER_CORE
        with _independent(cores, apart) as independent:
            threads = _entrant(lambda: _run(rows, store), rows, store)
            entrants = {OURS: threads, APART: independent}
            yield Job(
                f"compute-bound sweep on {cores} threads", entrants, {APART: 0.95}, rounds=5, limit=APART
            )

        _run(rows, done)
        resumed = _entrant(lambda: _run(rows, done), rows, store)
        yield Job(
            "resuming a finished cube",
            {OURS: resumed, "computing it": replace(threads, floor=True)},
            {"computing it": 20},
            rounds=3,
        )

        pair = 2 * ROWS_PER_CORE
        with process_pool(2) as pool, _independent(2, apart) as independent:
            while pool.slots() < 2 and not pool.failure:
                time.sleep(0.1)
            entrants = {
                OURS: _entrant(lambda: _run(pair, store, scheduler=pool.client), pair, store),
                APART: independent,
            }
            yield Job(
                "compute-bound sweep on 2 worker processes", entrants, {APART: 0.9}, rounds=5, limit=APART
            )
            yield Job(
                "one task through the Dask scheduler",
                {OURS: _task_cost(pool, Path(folder, "tiny"))},
                rounds=3,
            )
