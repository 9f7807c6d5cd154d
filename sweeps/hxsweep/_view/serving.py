"""Serves the explorer to this machine alone."""

from __future__ import annotations

import contextlib
import errno
import importlib.util
import socket
from collections.abc import Callable
from functools import partial
from typing import Any

from hxsweep._messages.errors import InputError, shown

USUAL_PORT = 5006
_LOOPBACK = "127.0.0.1"


def serve(source: str, port: int | None) -> None:
    """Until it is interrupted."""
    listen = prepare(source, port)
    from bokeh.settings import settings

    settings.resources = "server"  # whatever BOKEH_RESOURCES says
    server = listen()
    with contextlib.suppress(KeyboardInterrupt):
        print(f"Exploring {source} at {address_of(server)} (Ctrl-C stops it)", flush=True)
        server.io_loop.start()


def prepare(source: Any, port: int | None) -> Callable[[], Any]:
    """Check the input, and give the function that starts a server on its caller's event loop."""
    if importlib.util.find_spec("bokeh") is None:
        raise InputError(
            "the explorer needs Bokeh, which is not installed: install the `view` extra "
            '(`pip install ".[view]"` in a clone of hxsweep), or run `pip install bokeh`'
        )
    _free_port(port)  # before the slow imports
    from hxsweep._view.explorer import Explorer
    from hxsweep._view.source import Source

    return partial(_listen, partial(Explorer, Source(source)), port)


def address_of(server: Any) -> str:
    return f"http://{_LOOPBACK}:{server.port}/"


def _listen(page: Callable[[Any], Any], asked: int | None) -> Any:
    from bokeh.server.server import Server

    port = _free_port(asked)
    origins = [f"{host}:{port}" for host in (_LOOPBACK, "localhost")]
    server = Server(
        {"/": lambda document: page(document)}, address=_LOOPBACK, port=port, allow_websocket_origin=origins
    )
    server.start()
    return server


def _free_port(port: int | None) -> int:
    """Without one, the usual port, or failing that any."""
    if port is None:
        with contextlib.suppress(InputError):
            return _free_port(USUAL_PORT)
        port = 0
    if type(port) is not int or not 0 <= port <= 65535:
        raise InputError(f"port must be a whole number from 0 to 65535, not {shown(port)}")
    try:
        with socket.create_server((_LOOPBACK, port)) as trial:
            return int(trial.getsockname()[1])
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(f"cannot listen on port {port}: {cause}; choose another, or leave it out") from None
