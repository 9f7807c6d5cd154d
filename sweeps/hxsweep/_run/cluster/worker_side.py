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
    return run_units(_assignment(token), units, _Abandoned(get_worker()))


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
        return self.task is None or self.task.state == "cancelled"
