"""The places where tasks can run, behind one small interface."""

from __future__ import annotations

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import Any, Protocol

from hxsweep._config.cluster import QUEUES, Cluster
from hxsweep._python.processes import CORES, usable_cores
from hxsweep._run.task import Assignment, run_units


class Pool(Protocol):
    def slots(self) -> int:
        """How many tasks can run at once, as of now."""

    def submit(self, assignment: Assignment, units: Sequence[int]) -> Future[float]: ...

    def waiting(self) -> str:
        """Why workers have not come, if that is known."""

    def interrupt(self) -> None:
        """Make every task end soon with KeyboardInterrupt. A signal handler may call this."""


class _Threads:
    """Dask's thread pool. The kernels, Blosc and the writes all release the GIL."""

    def __init__(self, workers: int) -> None:
        from dask.threaded import ContextAwareThreadPoolExecutor

        self.workers = workers
        self.cores = threading.Semaphore(workers)
        self.executor = ContextAwareThreadPoolExecutor(2 * workers)  # the others wait for the disk
        self.stop = threading.Event()

    def slots(self) -> int:
        return self.workers

    def submit(self, assignment: Assignment, units: Sequence[int]) -> Future[float]:
        future: Future[float] = self.executor.submit(self._run, assignment, units)
        return future

    def _run(self, assignment: Assignment, units: Sequence[int]) -> float:
        CORES.set(self.workers)  # in this task's own context
        seconds = run_units(assignment, units, self.stop, self.cores)
        if self.stop.is_set():
            raise KeyboardInterrupt
        return seconds

    def waiting(self) -> str:
        return ""

    def interrupt(self) -> None:
        self.stop.set()

    def close(self) -> None:
        self.stop.set()
        self.executor.shutdown(cancel_futures=True)


def open_pool(
    cluster: Cluster, workers: int | None, scheduler: object
) -> contextlib.AbstractContextManager[Pool]:
    """The pool that the caller's options choose, or else the config. Leaving it stops its tasks and jobs.

    `workers` always means this machine, so that a config written for a queue runs on a laptop too.
    """
    if scheduler is None and workers is None:
        scheduler = cluster.scheduler or (None if cluster.kind or cluster.workers else _active_client())
    if scheduler is not None:
        from hxsweep._run.cluster.existing import existing_pool

        return existing_pool(cluster, scheduler)
    if cluster.kind in QUEUES and workers is None:
        from hxsweep._run.cluster.queues import queue_pool

        return queue_pool(cluster)
    count = workers or cluster.workers or usable_cores()
    if cluster.kind == "local":
        from hxsweep._run.cluster.processes import process_pool

        return process_pool(count)
    return contextlib.closing(_Threads(count))


def _active_client() -> object:
    """There is none unless the user has imported `distributed`, which is slow to import."""
    with contextlib.suppress(KeyError, ValueError):
        return sys.modules["distributed"].default_client()
    return None


@contextlib.contextmanager
def interrupting(pool: Pool) -> Iterator[None]:
    """Deliver Ctrl-C through the pool's tasks; a second one is raised on the spot.

    Raised at a random line, KeyboardInterrupt can leave a future's lock held and its worker stuck.
    """
    caught: list[int] = []

    def handle(number: int, frame: Any) -> None:
        caught.append(number)
        if len(caught) > 1:
            raise KeyboardInterrupt
        pool.interrupt()

    numbers = [signal.SIGINT, signal.SIGTERM] if threading.current_thread() is threading.main_thread() else []
    numbers = [number for number in numbers if signal.getsignal(number) is signal.default_int_handler]
    try:
        for number in numbers:
            signal.signal(number, handle)
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.default_int_handler)
    if caught:
        raise KeyboardInterrupt
