"""`hxsweep.view`: the explorer, served from a thread and framed in a notebook."""

from __future__ import annotations

import asyncio
import os
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from hxsweep._view.serving import address_of, prepare

if TYPE_CHECKING:
    import xarray as xr


def view(source: str | os.PathLike[str] | Mapping[str, Any] | xr.Dataset, *, port: int | None = None) -> View:
    """Explore a config, a store or a Dataset. A notebook shows the result; elsewhere, open its `url`.

    It is served on 127.0.0.1 until ``close()`` is called or Python ends. The page follows its files
    as they change.

    Parameters
    ----------
    source : path, dict or xarray.Dataset
        A config, a stored cube, or a cube in memory.
    port : int, optional
        The default is 5006, or any free port if that is in use. 0 is any free port.

    Returns
    -------
    View
        It has the page's ``url``, and ``close()``.

    Examples
    --------
    >>> import hxsweep
    >>> grid = {"c_ratio": [0, 0.5, 1], "ntu": {"start": 0, "stop": 5, "num": 51}}
    >>> config = {"model": "exchanger", "grid": grid, "fixed": {"arrangement": "parallel"}}
    >>> page = hxsweep.view(config, port=0)
    >>> page.url.startswith("http://127.0.0.1:")
    True
    >>> page.close()
    """
    return View(prepare(source, port))


class View:
    """A running explorer."""

    def __init__(self, listen: Any) -> None:
        started: Future[Any] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(listen, started)), daemon=True)
        self._thread.start()
        self.url: str = started.result()

    def close(self) -> None:
        """Stop the server."""
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._closed.set)
            self._thread.join()

    def __repr__(self) -> str:
        return f"<hxsweep explorer at {self.url}>"

    def _repr_html_(self) -> str:
        return f'<iframe src="{self.url}" style="width: 100%; height: 620px; border: 0"></iframe>'

    async def _serve(self, listen: Any, started: Future[Any]) -> None:
        self._loop, self._closed = asyncio.get_running_loop(), asyncio.Event()
        try:
            server = listen()
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(address_of(server))
        await self._closed.wait()
        server.stop()
