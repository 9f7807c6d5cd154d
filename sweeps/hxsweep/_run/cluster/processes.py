"""Worker processes on this machine, on loopback.

Dask's `LocalCluster` would import the user's script again in each worker, and pass Ctrl-C on to them.
"""

from __future__ import annotations

import contextlib
import importlib.util
import os
import subprocess
import sys
from collections.abc import Iterator

from hxsweep._messages.errors import InputError, RunError
from hxsweep._python.processes import usable_cores
from hxsweep._run.cluster.client_pool import KEPT, ClientPool, client_pool
from hxsweep._run.cluster.own_scheduler import LOOPBACK, OwnScheduler, last_words, own_scheduler


class _Processes:
    """Replaces a worker that dies, if it had finished a task: so the replacing comes to an end."""

    def __init__(self, scheduler: OwnScheduler, count: int) -> None:
        self.scheduler, self.due, self.started = scheduler, count, 0
        self.log = scheduler.folder / "workers.log"
        self.alive: dict[str, subprocess.Popen[bytes]] = {}
        self.useful: set[str] = set()

    def credit(self, worker: str) -> None:
        self.useful.add(worker)

    def waiting(self) -> str:
        return ""

    def tend(self, threads: int) -> None:
        status = None
        for name, process in list(self.alive.items()):
            if process.poll() is not None:
                status = _end(self.alive.pop(name))
                self.due += name in self.useful
        while self.due:
            self._start()
            self.due -= 1
        if not self.alive:
            cause = f"signal {-status}" if status and status < 0 else last_words([self.log]) or "no message"
            raise RunError(f"every worker process has died ({cause}). {KEPT}")

    def _start(self) -> None:
        self.started += 1
        name, scheduler = f"process{self.started}", self.scheduler
        command = [sys.executable, "-P", "-m", "hxsweep._run.cluster.tethered_worker", scheduler.address]
        command += ["--name", name, "--host", LOOPBACK, "--nthreads", "1", "--no-nanny"]
        command += ["--local-directory", str(scheduler.folder), *scheduler.worker_options]
        settings = {
            "PYTHONPATH": os.pathsep.join(sys.path),
            "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
        }
        try:
            with self.log.open("ab") as log:
                self.alive[name] = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    env=os.environ | settings,
                    start_new_session=True,
                )
        except OSError as error:
            raise RunError(f"cannot start a worker process: {error}. {KEPT}") from error

    def close(self) -> None:
        for process in self.alive.values():
            _end(process)


def _end(process: subprocess.Popen[bytes]) -> int:
    """A worker holds nothing that is worth waiting for."""
    with process:
        process.kill()
    return process.returncode


@contextlib.contextmanager
def process_pool(count: int) -> Iterator[ClientPool]:
    if count > max(8 * usable_cores(), 32):
        raise InputError(f"workers: {count:,} processes are too many for {usable_cores()} cores")
    tls = importlib.util.find_spec("cryptography") is not None  # keeps out the machine's other users
    with (
        own_scheduler(LOOPBACK, tls, None) as scheduler,
        contextlib.closing(_Processes(scheduler, count)) as processes,
        client_pool(scheduler.client, processes) as pool,
    ):
        yield pool
