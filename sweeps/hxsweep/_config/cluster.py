"""The `[cluster]` section. Text that goes into a job script is refused unless it is plainly inert."""

from __future__ import annotations

import datetime
import numbers
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hxsweep._declaring.values import named, read_count
from hxsweep._messages.errors import InputError, match_name, shown

QUEUES = ("slurm", "pbs", "sge", "lsf")
TLS_FILES = ("tls_ca_file", "tls_cert", "tls_key")


@dataclass(frozen=True)
class Cluster:
    kind: str | None = None
    workers: int | None = None
    # An existing scheduler
    scheduler: str | None = None
    tls_ca_file: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    worker_timeout: float = 300.0
    # A batch queue
    jobs: int = 1
    cores: int = 1
    processes: int | None = None
    memory: int | None = None  # bytes
    walltime: int | None = None  # seconds
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    directives: tuple[str, ...] = ()
    log_directory: str = "hxsweep-logs"
    tls: bool = True


def _text(key: str, raw: object) -> str:
    text = os.fspath(raw) if isinstance(raw, os.PathLike) else raw
    if not (isinstance(text, str) and text.strip() and text.isprintable()):
        raise InputError(f"{key} must be one line of text, not {shown(raw)}")
    return text.strip()


def _word(key: str, raw: object) -> str:
    text = _text(key, str(raw) if type(raw) is int else raw)  # an account is often a number
    if not re.fullmatch(r"[\w./@][\w./@:,+=-]*", text, re.ASCII):
        raise InputError(
            f"{key} goes into a job script, so it may hold only letters, digits and _ . / @ : , + = -, "
            f"not {shown(raw)}"
        )
    return text


def _directives(key: str, raw: object) -> tuple[str, ...]:
    if not isinstance(raw, list | tuple):
        raise InputError(f'{key} must be a list such as ["--qos=long"], not {shown(raw)}')
    lines = tuple(_text(key, line) for line in raw)
    for line in lines:
        if not line.startswith("-") or line.endswith("\\"):
            raise InputError(f'{key}: {shown(line)} is not an option of the queue, such as "--qos=long"')
    return lines


def _memory(key: str, raw: object) -> int:
    parts = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) *([MGT])(i?)B?", str(raw).strip(), re.ASCII | re.I)
    size = float(parts[1]) * (1024 if parts[3] else 1000) ** "..MGT".index(parts[2].upper()) if parts else 0
    if size < 1e6:
        raise InputError(f'{key} must be a size with its unit, such as "16 GB", not {shown(raw)}')
    return round(size)


def _walltime(key: str, raw: object) -> int:
    """All three fields are needed: "10:00" is ten minutes to SLURM and ten hours to LSF."""
    text = str(raw).strip() if isinstance(raw, str | datetime.time) else ""
    parts = re.fullmatch(r"(?:(\d{1,3})-)?(\d{1,4}):([0-5]\d):([0-5]\d)", text, re.ASCII)
    days, hours, minutes, seconds = map(int, parts.groups("0")) if parts else (0, 0, 0, 0)
    if not (total := ((24 * days + hours) * 60 + minutes) * 60 + seconds):
        raise InputError(f'{key} must be a time as "HH:MM:SS" or "D-HH:MM:SS", not {shown(raw)}')
    return total


def _seconds(key: str, raw: Any) -> float:
    if isinstance(raw, bool) or not isinstance(raw, numbers.Real) or not float(raw) > 0:
        raise InputError(f"{key} must be a number of seconds above 0, not {shown(raw)}")
    return float(raw)


def _flag(key: str, raw: object) -> bool:
    if not isinstance(raw, bool):
        raise InputError(f"{key} must be true or false, not {shown(raw)}")
    return raw


_Readers = dict[str, Callable[[str, Any], Any]]
_HERE: _Readers = {"workers": read_count}
_EXISTING: _Readers = {"scheduler": _text, **dict.fromkeys(TLS_FILES, _text), "worker_timeout": _seconds}
_QUEUED: _Readers = {
    **dict.fromkeys(("jobs", "cores", "processes"), read_count),
    **dict.fromkeys(("queue", "account", "interface", "log_directory"), _word),
    "memory": _memory,
    "walltime": _walltime,
    "directives": _directives,
    "tls": _flag,
}
_BY_KIND = {None: _HERE | _EXISTING, "threads": _HERE, "local": _HERE} | dict.fromkeys(QUEUES, _QUEUED)


def read_cluster(raw: object) -> Cluster:
    entries = named(raw, ("kind", *_HERE, *_EXISTING, *_QUEUED), "cluster key", "cluster")
    kind = None
    if "kind" in entries:
        kind = match_name(entries.pop("kind"), filter(None, _BY_KIND), "cluster.kind")
    readers = _BY_KIND[kind]
    for key in entries:
        if key not in readers and kind is None:
            raise InputError(f"cluster.{key} is for a batch queue: set cluster.kind to {', '.join(QUEUES)}")
        if key not in readers:
            raise InputError(
                f'cluster.{key} does not go with kind = "{kind}", which takes {", ".join(readers)}'
            )
    cluster = Cluster(kind, **{key: readers[key](f"cluster.{key}", value) for key, value in entries.items()})
    if cluster.scheduler and cluster.workers:
        raise InputError("cluster.workers does not go with cluster.scheduler, which has its own workers")
    if cluster.cores % (cluster.processes or 1):
        raise InputError(
            f"cluster.processes = {cluster.processes} must divide cluster.cores = {cluster.cores}"
        )
    if entries.keys() & set(TLS_FILES) and not (cluster.tls_ca_file and cluster.tls_cert):
        raise InputError("TLS to a scheduler needs both cluster.tls_ca_file and cluster.tls_cert")
    return cluster
