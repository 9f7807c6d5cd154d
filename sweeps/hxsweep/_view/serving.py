"""Serves the explorer to this machine alone."""

from __future__ import annotations

import contextlib
import errno
import socket

from hxsweep._messages.errors import InputError
from hxsweep._view.viewing import require_panel

USUAL_PORT = 5006
_LOOPBACK = "127.0.0.1"


def serve(source: str, port: int | None) -> None:
    """Until it is interrupted. Without a port it takes the usual one, or failing that any."""
    require_panel()
    if port is not None:
        _free_port(port)  # before the slow imports
    from bokeh.settings import settings
    from panel.io.server import get_server

    from hxsweep._cubes.subject import read_subject
    from hxsweep._view.explorer import Explorer
    from hxsweep._view.scene import Scene

    subject = read_subject(source)
    scene = Scene(subject)
    scene.picture([2] * len(scene.dims))  # a cube that cannot be drawn is refused here, and not in the page
    settings.resources = "server"  # whatever BOKEH_RESOURCES says
    try:
        port = _free_port(USUAL_PORT if port is None else port)
    except InputError:
        port = _free_port(port or 0)
    origins = [f"{host}:{port}" for host in (_LOOPBACK, "localhost")]
    server = get_server(
        lambda: Explorer(source, subject).page, port, _LOOPBACK, origins, title="hxsweep", location=False
    )
    server.start()
    try:
        with contextlib.suppress(KeyboardInterrupt):
            print(f"Exploring {source} at http://{_LOOPBACK}:{port}/ (Ctrl-C stops it)", flush=True)
            server.io_loop.start()
    finally:
        server.unlisten()


def _free_port(port: int) -> int:
    if not 0 <= port <= 65535:
        raise InputError(f"--port must be from 0 to 65535, not {port}")
    try:
        with socket.create_server((_LOOPBACK, port)) as trial:
            return int(trial.getsockname()[1])
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else str(error.strerror)
        raise InputError(
            f"--port: cannot listen on {port}: {cause}; choose another, or leave it out"
        ) from None
