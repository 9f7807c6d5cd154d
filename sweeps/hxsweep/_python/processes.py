"""Shares the calls of a slow Python function among processes, since threads cannot run Python at once."""

from __future__ import annotations

import sys
import threading
from contextvars import ContextVar
from typing import Any

import numpy as np

from hxkernels._graph import Array, reason
from hxkernels._graph.reasons import reason_codes, reason_text
from hxsweep._python.shipping import pack, unpack

CORES: ContextVar[int | None] = ContextVar("cores", default=None)
"""How many a run may use. By default it is all."""

_START_SECONDS = 1.5  # about what processes take to start and to import a library or two
_LEAST_SECONDS = 2e-3  # of work that is worth sending
_TASK_SECONDS = 1.0
_IDLE_SECONDS = 30


def usable_cores() -> int:
    """Honours CPU affinity and cgroup quotas."""
    from dask.system import cpu_count

    return int(cpu_count())


class Processes:
    """`caller.at(points)` in other processes. They are trusted once they have given this process's answers:
    they lack whatever a script has set inside a library, such as CoolProp's reference state."""

    def __init__(self, caller: Any) -> None:
        self._caller, self._lock = caller, threading.Lock()
        self._packed: bytes | None = None
        self._tried = False

    @property
    def are_working(self) -> bool:
        return self._packed is not None

    def answers(self, points: Array, seconds: float, spent: float) -> Array | None:
        """None if it is better to compute here. That would take `seconds` more, after `spent` so far."""
        if seconds < _LEAST_SECONDS or seconds + spent < 2 * _START_SECONDS or spent < 0.05:
            return None
        cores = 1 if _is_dask_worker() else CORES.get() or usable_cores()
        if cores < 2:
            return None
        with self._lock:
            if not self._tried:
                self._tried = True
                self._try(points[:, :: -(-points.shape[1] // 3)], cores)
        if not self.are_working:
            return None
        pieces = min(max(cores, round(seconds / _TASK_SECONDS / cores) * cores), points.shape[1])
        return self._shared(self._packed, np.array_split(points, pieces, axis=1), cores)

    def _try(self, points: Array, cores: int) -> None:
        try:
            packed = pack(_itself, self._caller)
            theirs = self._shared(packed, [points], cores)
        except Exception:  # it cannot be pickled, or its libraries cannot be imported there
            return
        if np.array_equal(theirs, self._caller.at(points), equal_nan=True):
            self._packed = packed

    def _shared(self, packed: Any, pieces: list[Array], cores: int) -> Array:
        import loky

        pool = loky.get_reusable_executor(cores, timeout=_IDLE_SECONDS)
        tasks = [pool.submit(_answers, packed, piece) for piece in pieces]
        try:
            done = [task.result() for task in tasks]
        finally:
            for task in tasks:
                task.cancel()
        for _, reasons, failure in done:
            self._caller.failure = self._caller.failure or failure
            for text in reasons:
                reason(text)  # so that this process can read the NaN
        return np.hstack([answers for answers, _, _ in done])


def _itself(caller: Any) -> Any:
    return caller


def _answers(packed: bytes, points: Array) -> tuple[Array, list[str], str | None]:
    caller = unpack(packed)
    answers = caller.at(points)
    codes = np.unique(reason_codes(answers[np.isnan(answers)]))
    return answers, [reason_text(code) for code in codes if code], caller.failure


def _is_dask_worker() -> bool:
    """A cluster has its own process for each core."""
    try:
        return bool(sys.modules["distributed"].get_worker())
    except (KeyError, ValueError):
        return False
