"""Workers in the jobs of a batch queue. dask-jobqueue writes and submits the jobs.

Its cluster classes only log a refused submission, and never notice a job that ends before its
workers join, so a run would wait for ever. Hence the jobs are kept here, one by one.
"""

from __future__ import annotations

import contextlib
import importlib
import importlib.util
import shlex
import shutil
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
import psutil

from hxsweep._config.cluster import Cluster
from hxsweep._messages.errors import InputError, RunError, count_text
from hxsweep._run.cluster.client_pool import KEPT, ClientPool, client_pool
from hxsweep._run.cluster.own_scheduler import OwnScheduler, last_words, own_scheduler
from hxsweep._run.cluster.queue_commands import Ticket, cancel, is_final, list_jobs, submit

_FIRST_GAP, _LONGEST_GAP = 1.0, 60.0  # seconds between questions to the queue, which is a shared service
_BLIND_SECONDS = 1800.0  # how long to wait with no worker while the queue does not answer
_BYTES_PER_CORE = 10**9


def job_options(cluster: Cluster, worker_options: list[str]) -> dict[str, Any]:
    """Arguments for a dask-jobqueue job, which joins words without quoting them.

    What is None comes from the user's `jobqueue.yaml`.
    """

    def configured(key: str) -> Any:
        return dask.config.get(f"jobqueue.{cluster.kind}.{key}", None)

    walltime = None
    if cluster.walltime and cluster.kind == "lsf":
        walltime = "{:02}:{:02}".format(*divmod(-(-cluster.walltime // 60), 60))
    elif cluster.walltime:
        walltime = (
            f"{cluster.walltime // 3600:02}:{cluster.walltime // 60 % 60:02}:{cluster.walltime % 60:02}"
        )
    return {
        "job_name": "hxsweep",
        "cores": cluster.cores,
        "processes": cluster.processes,
        "memory": cluster.memory or configured("memory") or cluster.cores * _BYTES_PER_CORE,
        "walltime": walltime,
        "queue": cluster.queue,
        "account" if cluster.kind in ("slurm", "pbs") else "project": cluster.account,
        "interface": cluster.interface,
        "log_directory": cluster.log_directory,
        "job_extra_directives": [*(configured("job-extra-directives") or ()), *cluster.directives],
        "python": configured("python") or shlex.quote(sys.executable),
        "worker_extra_args": [*(configured("worker-extra-args") or ()), *map(shlex.quote, worker_options)],
    }


class _Jobs:
    """Replaces a job that ends, if it had finished a task: so a broken job is not submitted for ever."""

    def __init__(self, cluster: Cluster, job_class: Any, scheduler: OwnScheduler) -> None:
        self.cluster, self.job_class, self.scheduler = cluster, job_class, scheduler
        self.due, self.submitted, self.last_ended = cluster.jobs, 0, ""
        self.queued: dict[str, Ticket] = {}
        self.tickets: list[Ticket] = []
        self.reasons: list[str] = []
        self.useful: set[str] = set()
        self.unlisted: set[str] = set()
        self.threads, self.gap = 0, _FIRST_GAP
        self.asked = self.heard = time.monotonic()

    def credit(self, worker: str) -> None:
        self.useful.add(worker.partition("-")[0])  # a job's processes are named job1-0, job1-1, ...

    def tend(self, threads: int) -> None:
        now = time.monotonic()
        if threads < self.threads:
            self.gap = _FIRST_GAP
        self.threads = threads
        if threads:
            self.heard = now
        short = threads < len(self.queued) * self.cluster.cores
        if not short:
            self.reasons = []
        elif now - self.asked >= self.gap:
            self.asked, self.gap = now, min(1.5 * self.gap, _LONGEST_GAP)
            self._forget_ended()
        # A few at a time, so that a run that ends or is interrupted does not wait for a thousand of them.
        for _ in range(min(self.due, 8)):
            self._submit()
        if not self.queued and not threads:
            folder = Path(self.cluster.log_directory)
            said = last_words(sorted(folder.glob(f"*{self.last_ended}*"), reverse=True))
            raise RunError(
                f"no {self.cluster.kind} job is left, and the last ended without finishing a task"
                f"{f' ({said})' if said else ''}. See the logs in {folder}; check cluster.walltime and "
                f"cluster.memory, and that the nodes reach {self.scheduler.address} (cluster.interface). "
                + KEPT
            )
        if (
            not threads
            and self.queued
            and len(self.reasons) == len(self.queued)
            and all(map(is_final, self.reasons))
        ):
            raise RunError(
                f"{self.cluster.kind} will never start the job: its reason is {self.reasons[0]}. Check "
                "cluster.walltime, cores, memory, queue, account and directives against the site's limits. "
                + KEPT
            )
        if now - self.heard > _BLIND_SECONDS:
            raise RunError(
                f"there is no worker, and {self.cluster.kind} keeps failing to list the jobs. {KEPT}"
            )

    def waiting(self) -> str:
        reasons = ", ".join(sorted(set(self.reasons)))
        return f"{count_text(len(self.reasons), 'job')} waiting in the queue: {reasons}" if reasons else ""

    def _forget_ended(self) -> None:
        if (listed := list_jobs(str(self.cluster.kind), self.queued.values())) is None:
            return
        self.heard = time.monotonic()
        self.reasons = [reason for ticket in self.queued.values() if (reason := listed.get(ticket))]
        unlisted = {name for name, ticket in self.queued.items() if ticket not in listed}
        for name in sorted(unlisted & self.unlisted):  # twice running: a new job may be listed late
            self.last_ended = self.queued.pop(name).number
            self.due += name in self.useful
        self.unlisted = unlisted

    def _submit(self) -> None:
        self.submitted += 1
        name = f"job{self.submitted}"
        try:
            options = job_options(self.cluster, self.scheduler.worker_options)
            job = self.job_class(self.scheduler.address, name=name, **options)
            ticket = submit(str(self.cluster.kind), job)
        except (OSError, RuntimeError, ValueError) as error:
            if not self.queued:
                said = " ".join(str(error).rpartition("stderr:")[2].split()) or "no reason given"
                raise RunError(f"{self.cluster.kind} refused the job: {said}") from error
        else:
            self.queued[name] = ticket
            self.tickets.append(ticket)
        self.due -= 1  # past a limit on the number of jobs, the run makes do with those that it has

    def close(self) -> None:
        """Also the jobs that seemed to have ended: a listing may have left them out."""
        cancel(self.job_class.cancel_command, self.tickets)


def _import_queue(kind: str) -> Any:
    """Importing dask-jobqueue 0.9 makes Ctrl-C exit with status 0, which is undone here."""
    if "dask_jobqueue" not in sys.modules and threading.current_thread() is not threading.main_thread():
        raise RunError("dask-jobqueue loads only on the main thread: import dask_jobqueue there first")
    handler = signal.getsignal(signal.SIGINT)
    module = importlib.import_module(f"dask_jobqueue.{kind}")
    if signal.getsignal(signal.SIGINT) is not handler:
        signal.signal(signal.SIGINT, handler)
    return module


def _job_class(cluster: Cluster) -> Any:
    kind = str(cluster.kind)
    for package in ("dask_jobqueue", "cryptography") if cluster.tls else ("dask_jobqueue",):
        if importlib.util.find_spec(package) is None:
            raise InputError(
                f'cluster.kind = "{kind}" needs {package}: `pip install ".[cluster]"` in a clone'
            )
    job_class = getattr(_import_queue(kind), f"{kind.upper()}Job")
    if shutil.which(job_class.submit_command) is None:
        raise InputError(
            f'cluster.kind = "{kind}", but there is no `{job_class.submit_command}` here; '
            "--workers N runs the config on this machine"
        )
    return job_class


def _scheduler_host(cluster: Cluster) -> str:
    """Always an explicit address: left alone, Dask listens on every interface."""
    interface = cluster.interface or dask.config.get(f"jobqueue.{cluster.kind}.interface", None)
    if interface is None:
        try:
            return socket.gethostbyname(socket.gethostname())
        except OSError:
            raise InputError("this machine's name has no address; set cluster.interface") from None
    addresses = {
        name: each.address
        for name, entries in psutil.net_if_addrs().items()
        for each in entries
        if each.family == socket.AF_INET
    }
    if interface not in addresses:
        raise InputError(
            f"cluster.interface: no network '{interface}' here; choose from {', '.join(addresses)}"
        )
    return str(addresses[interface])


@contextlib.contextmanager
def queue_pool(cluster: Cluster) -> Iterator[ClientPool]:
    job_class, host = _job_class(cluster), _scheduler_host(cluster)
    with (
        own_scheduler(host, cluster.tls, Path.cwd()) as scheduler,  # the nodes share the working directory
        contextlib.closing(_Jobs(cluster, job_class, scheduler)) as jobs,
        client_pool(scheduler.client, jobs) as pool,
    ):
        yield pool
