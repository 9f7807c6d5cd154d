"""A task as a Dask worker runs it."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from distributed import get_worker
from distributed.utils import sync

from hxsweep._run.task import Assignment, run_units


def run_task(token: str, units: Sequence[int]) -> float:
    while True:
        stop = _Abandoned(get_worker())
        seconds = run_units(_assignment(token), units, stop)
        if not stop.is_set() or _Abandoned(get_worker()).is_set():  # otherwise revived, with work left
            return seconds


@lru_cache(maxsize=8)
def _assignment(token: str) -> Assignment:
    worker = get_worker()
    assignment: Assignment = pickle.loads(sync(worker.loop, worker.scheduler.get_metadata, keys=[token]))
    return assignment


class _Abandoned(threading.Event):
    """Dask cannot stop a running task, but marks it once its client has let go of it or has died."""

    def __init__(self, worker: Any) -> None:
        super().__init__()
        self.task = worker.state.tasks.get(worker.get_current_task())

    def is_set(self) -> bool:
        # It stays set even if Dask revives the task, or else a half-done reduction could be stored.
        if self.task is None or self.task.state == "cancelled":
            self.set()
        return super().is_set()
