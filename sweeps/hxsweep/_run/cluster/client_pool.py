"""Runs tasks through a Dask client, and watches that they can still finish."""

from __future__ import annotations

import asyncio
import contextlib
import importlib
import logging
import pickle
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any, Protocol

from distributed import KilledWorker

from hxsweep._messages.errors import RunError
from hxsweep._messages.version import __version__
from hxsweep._run.task import Assignment

_WATCH_SECONDS = 0.5
_ANSWER_SECONDS = 120.0
KEPT = "What was stored is kept, and the same command continues from there"


class Supply(Protocol):
    """Where the workers come from."""

    def tend(self, threads: int) -> None:
        """Called now and then with the threads that have joined. Raises RunError if none ever will."""

    def credit(self, worker: str) -> None:
        """The worker of this name has finished a task."""

    def waiting(self) -> str:
        """Why workers have not come, if that is known."""


def _gate() -> Callable[..., Any]:
    """A function that does work only on a worker with this hxsweep, and says which version it found.

    Being nested, it is pickled by value: a scheduler or worker with no hxsweep can still load it.
    """
    wanted = __version__

    def gate(*work: Any) -> tuple[str, str, float]:
        try:
            # Asked of whichever release the worker has, where only the public name is sure to exist.
            found = importlib.import_module("hxsweep").__version__
        except (ImportError, AttributeError):
            found = ""
        if not work:
            return found, "", 0.0
        from distributed import get_worker

        if found != wanted:
            return found, get_worker().address, 0.0
        from hxsweep._run.cluster.worker_side import run_task

        return found, str(get_worker().name), run_task(*work)

    return gate


def _require_version(worker: str, found: str) -> None:
    if found != __version__:
        has = f"hxsweep {found}" if found else "no hxsweep"
        raise RunError(
            f"the worker at {worker} has {has}, and this is hxsweep {__version__}; "
            "install the same version on every worker"
        )


class ClientPool:
    def __init__(self, client: Any, supply: Supply) -> None:
        self.client, self.supply = client, supply
        self.address = client.scheduler.address
        self.loop = client.loop.asyncio_loop
        self.gate = _gate()
        self.threads = 0
        self.failure: BaseException | None = None
        self.shared: dict[int, tuple[Assignment, str]] = {}  # by id; holding it keeps the id its own
        self.pending: dict[Future[float], Any] = {}
        self.lock = threading.Lock()
        self.closing, self.watched = threading.Event(), threading.Event()
        self.watcher = threading.Thread(target=self._watch, name="hxsweep-watch", daemon=True)

    def start(self) -> None:
        """Refuse what is plainly wrong before anything is written."""
        self.watcher.start()
        self.watched.wait()
        if self.failure:
            raise self.failure
        with self._connected():
            answers = self.client.run(self.gate, on_error="ignore", callback_timeout=_ANSWER_SECONDS)
        for worker, (found, *_) in answers.items():
            _require_version(worker, found)

    def slots(self) -> int:
        return self.threads

    def waiting(self) -> str:
        return self.supply.waiting()

    def interrupt(self) -> None:
        self.failure = KeyboardInterrupt()

    def submit(self, assignment: Assignment, units: Sequence[int]) -> Future[float]:
        if self.failure:
            raise self.failure
        with self._connected():
            work = self._share(assignment), tuple(units)
            task = self.client.submit(self.gate, *work, key=f"hxsweep-{uuid.uuid4().hex}")
            future: Future[float] = Future()
            with self.lock:
                self.pending[future] = task
            asyncio.run_coroutine_threadsafe(self._relay(task, future), self.loop)
        return future

    def _share(self, assignment: Assignment) -> str:
        """Leave the assignment with the scheduler, where each worker, early or late, fetches it once."""
        if id(assignment) not in self.shared:
            token = f"hxsweep-{uuid.uuid4().hex}"
            self._set_shared(token, pickle.dumps(assignment), _ANSWER_SECONDS)
            self.shared[id(assignment)] = assignment, token
        return self.shared[id(assignment)][1]

    def _set_shared(self, token: str, value: bytes | None, seconds: float) -> None:
        self.client.sync(
            self.client.scheduler.set_metadata, keys=[token], value=value, callback_timeout=seconds
        )

    async def _relay(self, task: Any, future: Future[float]) -> None:
        try:
            found, worker, seconds = await task
            _require_version(worker, found)
        except KilledWorker:
            error = RunError(
                f"one worker after another died on the same task; they may need more memory or time. {KEPT}"
            )
            self._settle(future, error)
        except BaseException as error:
            self._settle(future, error if task.status in ("error", "finished") else self._lost())
        else:
            self.supply.credit(worker)
            self._settle(future, seconds)

    def _settle(self, future: Future[float], outcome: float | BaseException) -> None:
        with self.lock:
            task = self.pending.pop(future, None)
        if task is None:
            return
        task.release()  # Dask then forgets the task, or cancels it if it has not ended
        if isinstance(outcome, BaseException):
            future.set_exception(outcome)
        else:
            future.set_result(outcome)

    def _watch(self) -> None:
        while not self.closing.is_set():
            try:
                if not self.failure:
                    with self._connected():
                        self.threads = sum(self.client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
                    self.supply.tend(self.threads)
            except Exception as error:
                self.failure = self.failure or error
            self.watched.set()
            if self.failure:
                self._fail_pending(self.failure)
            self.closing.wait(_WATCH_SECONDS)

    def _fail_pending(self, error: BaseException) -> None:
        with self.lock:
            waiting = list(self.pending)
        for future in waiting:
            self._settle(future, error)

    def _lost(self) -> RunError:
        return RunError(f"the scheduler at {self.address} went away or cancelled the run's tasks. {KEPT}")

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a client without its scheduler raises errors of many kinds
            raise self._lost() from error

    def close(self) -> None:
        self.closing.set()
        if self.watcher.is_alive():
            self.watcher.join()
        with contextlib.suppress(Exception):
            self._fail_pending(self._lost())
            if self.client.status == "running":
                for _, token in self.shared.values():
                    self._set_shared(token, None, 5.0)


@contextlib.contextmanager
def client_pool(client: Any, supply: Supply) -> Iterator[ClientPool]:
    with contextlib.closing(ClientPool(client, supply)) as pool:
        pool.start()
        yield pool


@contextlib.contextmanager
def quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each lost connection. What matters of that reaches the user as a RunError."""
    names = (
        "distributed",
        "distributed.client",
        "dask_jobqueue",
        "tornado",
        "tornado.application",
        "asyncio",
    )
    loggers = list(map(logging.getLogger, names))
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
