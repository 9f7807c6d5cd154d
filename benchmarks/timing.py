"""What a benchmark job is, and how it is checked and timed."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

OURS = "hxsweep"
FASTEST = "fastest peer"
MEMORY = "moving the bytes"


@dataclass
class Entrant:
    """One way to do a job. `run` does it for the job's first `points` points and returns the answer.

    A floor does less than the job, so its answer is not checked. `error` is the worst relative
    error against mpmath near the limits. `reset` runs untimed before each run.
    """

    run: Callable[[], Any]
    points: int
    floor: bool = False
    error: float | None = None
    megabytes: float | None = None
    reset: Callable[[], Any] = lambda: None
    answer: Callable[[Any], Any] = lambda result: result


@dataclass
class Job:
    """`targets` maps an entrant's name, or FASTEST, to the least ratio of its time to ours.

    `limit` names the floor that the report compares us with. The jobs of a `group` are reported as one.
    """

    name: str
    entrants: Mapping[str, Entrant]
    targets: Mapping[str, float] = field(default_factory=dict)
    rtol: float = 1e-9
    rounds: int = 9
    limit: str | None = None
    group: str | None = None


def _check(job: Job) -> None:
    """Run everything once, which also warms the JITs, and compare the answers."""
    answers = {}
    for name, entrant in job.entrants.items():
        entrant.reset()
        answers[name] = np.array(entrant.answer(entrant.run()), float)
    for name, answer in answers.items():
        if not job.entrants[name].floor:
            ours = answers[OURS][..., : answer.shape[-1]]
            np.testing.assert_allclose(answer, ours, rtol=job.rtol, err_msg=f"{job.name}: {name}")


def measure(job: Job) -> dict[str, Any]:
    """Nanoseconds per point for each entrant: the median and quartiles of interleaved runs."""
    _check(job)
    times: dict[str, list[float]] = {name: [] for name in job.entrants}
    for _ in range(job.rounds):
        for name, entrant in job.entrants.items():
            entrant.reset()
            start = time.perf_counter()
            entrant.run()
            if time.perf_counter() - start < 0.05:  # the others have just evicted its data from the cache
                entrant.reset()
                start = time.perf_counter()
                entrant.run()
            times[name].append((time.perf_counter() - start) / entrant.points * 1e9)
    rows = {}
    for name, entrant in job.entrants.items():
        low, median, high = statistics.quantiles(times[name], n=4, method="inclusive")
        rows[name] = {"ns": median, "spread": (high - low) / 2 / median, "error": entrant.error}
    ratios = {name: row["ns"] / rows[OURS]["ns"] for name, row in rows.items()}
    peers = [name for name, entrant in job.entrants.items() if name != OURS and not entrant.floor]
    fastest = min(peers, key=ratios.__getitem__, default=OURS)
    for name, row in rows.items():
        wanted = [job.targets.get(name), job.targets.get(FASTEST) if name == fastest else None]
        row |= {"ratio": ratios[name], "target": max(filter(None, wanted), default=None)}
        row |= {"peer": name in peers, "megabytes": job.entrants[name].megabytes}
    limit = job.limit or (MEMORY if MEMORY in rows else None)
    return {"job": job.name, "rows": rows, "limit": limit, "group": job.group}
