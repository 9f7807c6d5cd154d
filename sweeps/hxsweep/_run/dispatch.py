"""Feeds a pool a few tasks at a time, so that the client's memory does not grow with the sweep."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

from hxsweep._run.backlog import Backlog
from hxsweep._run.pools import Pool
from hxsweep._run.progress import Progress
from hxsweep._run.task import Assignment

TASK_SECONDS = 1.0
"""Units are batched into tasks about this long, which hides the scheduler's cost for each."""


def dispatch(pool: Pool, work: Sequence[tuple[Assignment, Backlog]], progress: Progress) -> None:
    running: dict[Future[float], tuple[int, int]] = {}
    batch = [1] * len(work)

    def collect() -> None:
        done, _ = wait(running, timeout=1.0, return_when=FIRST_COMPLETED)
        points = 0.0
        for future in done:
            number, units = running.pop(future)
            # Growth is bounded, since a cheap label may be followed by a costly one.
            batch[number] = max(1, min(int(units * TASK_SECONDS / max(future.result(), 1e-6)), 8 * units, 64))
            job = work[number][1].job
            points += job.points * units / job.units
        progress.advance(points)

    for number, (assignment, backlog) in enumerate(work):
        left = backlog.units
        while len(left):
            slots = max(pool.slots(), 1)
            if len(running) >= 2 * slots:
                collect()
                continue
            # Tasks shrink towards the end, so that all workers finish together.
            size = max(1, min(batch[number], len(left) // (2 * slots)))
            running[pool.submit(assignment, left[:size].tolist())] = number, size
            left = left[size:]
    while running:
        collect()
