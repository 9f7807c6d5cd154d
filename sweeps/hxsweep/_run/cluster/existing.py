"""A scheduler that the user runs, given by its address, its scheduler file or a `Client`."""

from __future__ import annotations

import contextlib
import json
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from distributed import Client, Security

from hxsweep._config.cluster import TLS_FILES, Cluster
from hxsweep._messages.errors import InputError, RunError, shown
from hxsweep._run.cluster.client_pool import KEPT, ClientPool, client_pool, quiet_dask

_CONNECT_SECONDS = 5
_ADDRESS = re.compile(r"(?:(\w+)://)?(?:[\w.-]+|\[[\w:.%]+\]):(\d{1,5})", re.ASCII)


class _WorkerTimeout:
    """Tasks wait for workers, since an adaptive cluster starts none until it has tasks."""

    def __init__(self, address: str, seconds: float) -> None:
        self.address, self.seconds, self.last_seen = address, seconds, time.monotonic()

    def tend(self, threads: int) -> None:
        if threads:
            self.last_seen = time.monotonic()
        elif time.monotonic() - self.last_seen > self.seconds:
            raise RunError(
                f"the scheduler at {self.address} has had no worker for {self.seconds:g} s "
                f"(cluster.worker_timeout). {KEPT}"
            )

    def credit(self, worker: str) -> None:
        """Replacing workers is up to the scheduler's owner."""

    def waiting(self) -> str:
        return "waiting for a worker" if time.monotonic() - self.last_seen > 5 else ""


@contextlib.contextmanager
def existing_pool(cluster: Cluster, scheduler: Any) -> Iterator[ClientPool]:
    with contextlib.ExitStack() as stack:
        if isinstance(scheduler, Client):
            if scheduler.status != "running" or scheduler.asynchronous:
                raise InputError("scheduler: the Client must be running, and not asynchronous")
            client = scheduler
        elif isinstance(scheduler, str | os.PathLike):
            stack.enter_context(quiet_dask())
            client = _connect(cluster, _address_of(os.fspath(scheduler).strip()))
            stack.callback(_disconnect, client)
        else:
            raise InputError(f"scheduler must be an address, a file or a Client, not {shown(scheduler)}")
        timeout = _WorkerTimeout(client.scheduler.address, cluster.worker_timeout)
        yield stack.enter_context(client_pool(client, timeout))


def _is_address(text: object) -> bool:
    parts = _ADDRESS.fullmatch(text) if isinstance(text, str) else None
    return bool(parts and parts[1] in (None, "tcp", "tls") and 0 < int(parts[2]) < 2**16)


def _address_of(text: str) -> str:
    if _is_address(text):
        return text
    try:
        address = json.loads(Path(text).expanduser().read_bytes())["address"]
    except (OSError, RuntimeError):
        raise InputError(
            f"scheduler: {shown(text)} is neither an address such as tcp://host:8786 nor a readable file"
        ) from None
    except (ValueError, LookupError, TypeError):
        address = None
    if not _is_address(address):
        raise InputError(f"scheduler: {shown(text)} is not a Dask scheduler file: it holds no address")
    return str(address)


def _security(cluster: Cluster) -> Any:
    """From the config's files, or else from Dask's own configuration."""
    paths = {key: os.path.expanduser(path) for key in TLS_FILES if (path := getattr(cluster, key))}  # noqa: PTH111
    for key, path in paths.items():
        if not os.access(path, os.R_OK):
            raise InputError(f"cluster.{key}: cannot read {path}")
    renamed = {"tls_cert": "tls_client_cert", "tls_key": "tls_client_key"}
    return Security(**{renamed.get(key, key): path for key, path in paths.items()})


def _connect(cluster: Cluster, address: str) -> Any:
    security = _security(cluster)
    if "://" not in address:
        address = f"{'tls' if security.require_encryption else 'tcp'}://{address}"
    try:
        context = security.get_connection_args("client")["ssl_context"]
    except OSError as error:
        raise InputError(f"cluster.{', '.join(TLS_FILES)}: not a usable set of PEM files: {error}") from None
    if address.startswith("tls") and context is None:
        raise InputError(f"the scheduler at {address} needs cluster.{', '.join(TLS_FILES)} in the config")
    if address.startswith("tcp") and security.require_encryption:
        raise InputError(f"TLS is configured, so the scheduler's address must be tls://, not {address}")
    try:
        return Client(address, security=security, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # whatever answers on that port decides the kind
        cause = str(error.__cause__ or error).strip().rpartition(": ")[2] or "no answer"
        raise RunError(f"cannot reach a Dask scheduler at {address}: {cause}") from error


def _disconnect(client: Any) -> None:
    with contextlib.suppress(Exception):  # the scheduler may have gone
        client.close(timeout=_CONNECT_SECONDS)
