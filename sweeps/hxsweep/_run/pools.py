"""The places where tasks can run, behind one small interface."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import Protocol

from hxsweep._config.cluster import Cluster
from hxsweep._run.task import Assignment, run_units


class Pool(Protocol):
    def slots(self) -> int:
        """How many tasks can run at once, as of now."""

    def submit(self, assignment: Assignment, units: Sequence[int]) -> Future[float]: ...


class _Threads:
    """Dask's thread pool. The kernels, Blosc and the writes all release the GIL."""

    def __init__(self, workers: int | None) -> None:
        from dask.system import cpu_count  # honours CPU affinity and cgroup quotas
        from dask.threaded import ContextAwareThreadPoolExecutor

        self.workers = workers or int(cpu_count())
        self.executor = ContextAwareThreadPoolExecutor(self.workers)
        self.stop = threading.Event()

    def slots(self) -> int:
        return self.workers

    def submit(self, assignment: Assignment, units: Sequence[int]) -> Future[float]:
        future: Future[float] = self.executor.submit(run_units, assignment, units, self.stop)
        return future


@contextlib.contextmanager
def open_pool(cluster: Cluster, workers: int | None, scheduler: object) -> Iterator[Pool]:
    """The pool that the config and the caller's options choose. Leaving it stops its tasks."""
    pool = _Threads(workers or cluster.workers)
    try:
        yield pool
    finally:
        pool.stop.set()
        pool.executor.shutdown(cancel_futures=True)
