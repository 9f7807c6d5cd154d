"""Submits, lists and cancels jobs, wherever they went and whatever defaults the user has set."""

from __future__ import annotations

import asyncio
import getpass
import os
import re
import shlex
import subprocess
from collections.abc import Iterable
from typing import Any, NamedTuple

# Each prints a line that starts with the number of each of a user's waiting and running jobs.
_LISTINGS = {
    "slurm": ("squeue", "--all", "--noheader", "--format=%i %r", "--user"),
    "pbs": ("qstat", "-u"),
    "sge": ("qstat", "-u"),
    "lsf": ("bjobs", "-u"),
}
_FILTERS = ("SQUEUE_", "SCANCEL_", "LSB_BJOBS_")  # variables that choose which jobs a command sees, or how
_FINAL = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|(QOS|Assoc)Max\w*Per(Job|Node)\w*|QOSMin\w+|MaxMemPerLimit"
    r"|BadConstraints|DependencyNeverSatisfied|Invalid(Account|QOS)|(Account|QOS)NotAllowed"
)


class Ticket(NamedTuple):
    """A submitted job. `cluster` is empty for the one that the queue's commands ask by default."""

    number: str
    cluster: str = ""


def is_final(reason: str) -> bool:
    """Whether a job waits because of what it asks for, which no waiting changes."""
    return bool(_FINAL.fullmatch(reason))


def submit(kind: str, job: Any) -> Ticket:
    """dask-jobqueue's `start` drops the answer, in which SLURM says which cluster took the job."""
    with job.job_file() as script:
        answer = asyncio.run(job._submit_job(script))
    number = job._job_id_from_submit_output(answer)
    said = re.search(r"\d(?: on cluster |;)(\S+)", answer)
    asked = re.search(r"^#SBATCH.*\s(?:--clusters?[= ]|-M)\s*([\w.,-]+)", job.job_header, re.M)
    cluster = said or asked
    return Ticket(number, cluster[1] if cluster and kind == "slurm" else "")


def _ask(words: list[str], cluster: str) -> subprocess.CompletedProcess[str] | None:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_FILTERS)}
    where = [f"--clusters={cluster}"] if cluster else []
    try:
        return subprocess.run(
            [words[0], *where, *words[1:]],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=60,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None


def list_jobs(kind: str, tickets: Iterable[Ticket]) -> dict[Ticket, str] | None:
    """The user's jobs on the tickets' clusters, each with SLURM's reason if it waits. None if unanswered."""
    listed = {}
    for cluster in {ticket.cluster for ticket in tickets}:
        answer = _ask([*_LISTINGS[kind], getpass.getuser()], cluster)
        if answer is None or (answer.returncode and "No unfinished job" not in answer.stderr):
            return None  # those words are LSF's way to list nothing
        for number, rest in re.findall(r"^[ \t]*(\d+)\S*(.*)", answer.stdout, re.M):
            reason = rest.strip() if kind == "slurm" else ""
            listed[Ticket(number, cluster)] = "" if reason == "None" else reason
    return listed


def cancel(command: str, tickets: Iterable[Ticket]) -> None:
    """Each of these commands goes on past a job that has ended."""
    numbers: dict[str, list[str]] = {}
    for number, cluster in tickets:
        numbers.setdefault(cluster, []).append(number)
    for cluster, each in numbers.items():
        _ask([*shlex.split(command), *each], cluster)
