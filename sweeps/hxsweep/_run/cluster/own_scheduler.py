"""A scheduler in this process, for workers that the run starts and stops itself."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import dask
from distributed import Client, Scheduler, Security, SpecCluster

from hxsweep._messages.errors import RunError
from hxsweep._run.cluster.client_pool import quiet_dask

LOOPBACK = "127.0.0.1"

# Every Dask process opens an HTTP port, even with no dashboard, and has no TLS on it.
_HTTP = f"{LOOPBACK}:0"
_SETTINGS = {"distributed.scheduler.http.routes": [], "distributed.worker.profile.enabled": False}


class OwnScheduler(NamedTuple):
    client: Any
    address: str
    folder: Path  # private, and removed when the run ends
    worker_options: list[str]


@contextlib.contextmanager
def own_scheduler(host: str, tls: bool, parent: Path | None) -> Iterator[OwnScheduler]:
    """With `tls`, only a holder of this run's key can connect. It lies in a folder under `parent`."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(quiet_dask())
        security = Security.temporary() if tls else Security(require_encryption=False)
        options = {"host": host, "port": 0, "protocol": "tls" if tls else "tcp", "security": security}
        options |= {"dashboard": False, "dashboard_address": _HTTP}
        try:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".hxsweep-", dir=parent)))
            # A task holds no results, so Dask has nothing to spill, and a worker that it paused would stall.
            worker_options = ["--no-dashboard", "--dashboard-address", _HTTP, "--memory-limit", "0"]
            if tls:
                cert = _write_private(folder / "cert.pem", security.tls_worker_cert)
                key = _write_private(folder / "key.pem", security.tls_worker_key)
                worker_options += ["--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key]
            with dask.config.set(_SETTINGS):
                cluster = SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=security)
            stack.callback(_close, cluster)
            client = Client(cluster, set_as_default=False)
            stack.callback(_close, client)
        except (OSError, RuntimeError) as error:
            raise RunError(f"cannot start a Dask scheduler on {host}: {error}") from error
        yield OwnScheduler(client, cluster.scheduler_address, folder, worker_options)


def _write_private(path: Path, text: str) -> str:
    path.touch(0o600)
    path.write_text(text)
    return str(path)


def _close(server: Any) -> None:
    with contextlib.suppress(Exception):  # a slow farewell must not fail a run that has ended
        server.close(timeout=10)


def last_words(logs: list[Path]) -> str:
    """The last line of some logs that is not routine."""
    lines = []
    for log in logs:
        with contextlib.suppress(OSError):
            lines += log.read_text(errors="replace").splitlines()
    return next((line.strip()[:300] for line in reversed(lines) if line.strip() and " INFO " not in line), "")
