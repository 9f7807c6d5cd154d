"""From a path or a URL to the files of a cube."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import unquote

from hxsweep._messages.errors import InputError, shown
from hxsweep._store.interface import Files
from hxsweep._store.local import LocalFiles
from hxsweep._store.remote import RemoteFiles


def open_files(location: str | os.PathLike[str]) -> Files:
    """The files at a path or an fsspec URL. Nothing is created."""
    text = os.fspath(location) if isinstance(location, str | os.PathLike) else ""
    if not text.strip() or "\0" in text:
        raise InputError(f"the store must be a path or a URL, not {shown(location)}")
    if "://" in text and not text.startswith("file://"):
        return RemoteFiles(text)
    path = unquote(text.removeprefix("file://")) if text.startswith("file://") else text
    root = Path(os.path.expanduser(path)).absolute()  # noqa: PTH111  (pathlib raises for ~nobody)
    if "::" in str(root):
        raise InputError(f"the store's path {root} has '::' in it, which xarray would take for a URL")
    return LocalFiles(root)
