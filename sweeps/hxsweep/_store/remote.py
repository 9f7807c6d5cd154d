"""A cube in an object store, through fsspec. Putting an object is atomic and durable by itself."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urlsplit

from hxsweep._errors import InputError


class RemoteFiles:
    def __init__(self, url: str) -> None:
        import fsspec

        parts = urlsplit(url)
        if parts.password or parts.query:
            raise InputError(
                "the store's URL holds credentials or a query; put credentials in the environment"
            )
        try:
            self.fs, root = fsspec.core.url_to_fs(url, use_listings_cache=False)
        except ImportError:
            package = (
                's3fs (`pip install ".[s3]"` in a clone)' if parts.scheme == "s3" else "its fsspec driver"
            )
            raise InputError(f"a store at {parts.scheme}:// needs {package}") from None
        except ValueError as error:
            raise InputError(f"cannot use the store {url}: {error}") from None
        self.url, self.root = url.rstrip("/"), root.rstrip("/")

    def read(self, key: str) -> Any:
        try:
            return self.fs.cat_file(f"{self.root}/{key}")
        except FileNotFoundError:
            return None

    def exists(self, key: str) -> bool:
        return bool(self.fs.exists(f"{self.root}/{key}"))

    def walk(self, prefix: str) -> Iterator[str]:
        return (path[len(self.root) + 1 :] for path in self.fs.find(f"{self.root}/{prefix}"))

    def entries(self) -> list[str]:
        try:
            return [path.rstrip("/").rpartition("/")[2] for path in self.fs.ls(self.root, detail=False)]
        except FileNotFoundError:
            return []

    def draft(self, key: str) -> _Draft:
        return _Draft(self.fs, f"{self.root}/{key}")

    def create(self, key: str, data: bytes) -> None:
        with contextlib.suppress(FileExistsError):
            self.fs.pipe_file(f"{self.root}/{key}", data, mode="create")

    def remove(self, key: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            if paths := self.fs.find(f"{self.root}/{key}"):
                self.fs.rm(paths)

    def prune(self, key: str) -> None:
        """An object store has no folders."""

    def flush(self) -> None:
        """Each put was durable."""

    def lock(self) -> contextlib.nullcontext[None]:
        return contextlib.nullcontext()

    def free_bytes(self) -> None:
        return None


class _Draft:
    def __init__(self, fs: Any, path: str) -> None:
        self.fs, self.path = fs, path
        self.spool = tempfile.SpooledTemporaryFile(max_size=2**24)  # noqa: SIM115  (closed by `discard`)

    def write(self, data: bytes | memoryview) -> None:
        self.spool.write(data)

    def commit(self, check: Callable[[], None]) -> None:
        self.spool.seek(0)
        data = self.spool.read()
        check()
        self.fs.pipe_file(self.path, data)

    def discard(self) -> None:
        self.spool.close()
