"""A cube in an object store, through fsspec. Putting an object is atomic and durable by itself."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from hxsweep._messages.errors import InputError, RunError


class RemoteFiles:
    def __init__(self, url: str) -> None:
        import fsspec

        if re.search(r"://[^/]*:.*@|\?", url):
            raise InputError(
                "the store's URL holds credentials or a query; put credentials in the environment"
            )
        scheme = url.partition("://")[0]
        try:
            self.fs, root = fsspec.core.url_to_fs(url, use_listings_cache=False)
        except ImportError:
            package = 's3fs (`pip install ".[s3]"` in a clone)' if scheme == "s3" else "its fsspec driver"
            raise InputError(f"a store at {scheme}:// needs {package}") from None
        except (ValueError, TypeError) as error:
            raise InputError(f"cannot use the store {url}: {error}") from None
        if not root.strip("/"):
            raise InputError(f"the store {url} names no bucket or path")
        self.url, self.root = url.rstrip("/"), root.rstrip("/")
        self.failure: str | None = None
        loop = getattr(self.fs, "loop", None)
        if loop is not None and loop.get_exception_handler() is None:
            loop.set_exception_handler(_unless_disconnected)

    def call(self, method: str, *arguments: Any, **options: Any) -> Any:
        """Drivers raise errors of their own kinds, after their own retries. Here all are OSError."""
        if self.failure is None:  # or else each file that is waiting would sit through the retries too
            try:
                return getattr(self.fs, method)(*arguments, **options)
            except (FileNotFoundError, FileExistsError):
                raise
            except Exception as error:
                self.failure = _without_secrets(getattr(error, "strerror", None) or str(error) or repr(error))
        raise OSError(self.failure)

    def read(self, key: str, start: int | None = None, stop: int | None = None) -> Any:
        try:
            return self.call("cat_file", f"{self.root}/{key}", start=start, end=stop)
        except FileNotFoundError:
            return None

    def exists(self, key: str) -> bool:
        try:
            self.call("info", f"{self.root}/{key}")  # fsspec's own `exists` takes any failure for "no"
        except FileNotFoundError:
            return False
        return True

    def walk(self, prefix: str) -> Iterator[str]:
        with contextlib.suppress(FileNotFoundError):
            yield from (path[len(self.root) + 1 :] for path in self.call("find", f"{self.root}/{prefix}"))

    def entries(self) -> list[str]:
        try:
            paths = [path.rstrip("/") for path in self.call("ls", self.root, detail=False)]
        except FileNotFoundError:
            return []
        return [path.rpartition("/")[2] for path in paths if path != self.root]  # less a folder's marker

    def draft(self, key: str) -> _Draft:
        return _Draft(self, key)

    def create(self, key: str, data: bytes) -> None:
        try:
            self.call("pipe_file", f"{self.root}/{key}", data, mode="create")
        except FileNotFoundError as error:
            raise InputError(f"cannot make the store {self.url}: {error}") from None
        except OSError:
            self.failure = None
            if not self.exists(key):  # servers differ in the error that they give the loser of a race
                raise

    def copy(self, source: str, key: str) -> None:
        self.call("cp_file", f"{self.root}/{source}", f"{self.root}/{key}")

    def remove(self, key: str) -> None:
        """File by file: fsspec's `rm` takes a path for a pattern, and s3fs's hides the keys that it kept."""

        def remove_file(each: str) -> None:
            with contextlib.suppress(FileNotFoundError):
                self.call("rm_file", f"{self.root}/{each}")

        try:
            for _ in range(3):  # another run may put a file back
                if not (keys := list(self.walk(key))):
                    return
                with ThreadPoolExecutor(32, "hxsweep-remove") as threads:
                    list(threads.map(remove_file, keys))
            if kept := next(self.walk(key), None):
                raise OSError(f"the store has kept {kept}")
        except OSError as error:
            self.failure = None  # the right to delete is apart from the rights to read and write
            raise OSError(f"cannot remove {key}: {error}") from error

    def prune(self, key: str) -> None:
        """An object store has no folders."""

    def flush(self, deep: bool = True) -> None:
        """Each put was durable."""

    def lock(self) -> contextlib.nullcontext[None]:
        return contextlib.nullcontext()

    def free_bytes(self) -> None:
        return None


def _unless_disconnected(loop: Any, context: dict[str, Any]) -> None:
    """A lost connection fails its request, which we report. aiohttp's task that was writing to it fails too,
    and asyncio would print that one's traceback.
    """
    if not isinstance(context.get("exception"), ConnectionError):
        loop.default_exception_handler(context)


def _without_secrets(text: str) -> str:
    """A server's error may quote what it was sent."""
    for name, value in os.environ.items():
        if len(value) >= 8 and re.search("SECRET|TOKEN|PASSWORD|KEY", name):
            text = text.replace(value, "***")
    return " ".join(re.sub(r"://[^/\s]*@", "://", text).split())


class _Draft:
    def __init__(self, files: RemoteFiles, key: str) -> None:
        self.files, self.key = files, key
        self.spool = tempfile.SpooledTemporaryFile(max_size=2**24)  # noqa: SIM115  (closed by `discard`)

    def write(self, data: bytes | memoryview) -> None:
        self.spool.write(data)

    def commit(self, check: Callable[[], None]) -> None:
        self.spool.seek(0)
        data = self.spool.read()
        check()
        self.files.call("pipe_file", f"{self.files.root}/{self.key}", data)
        if "/" in self.key:  # not the root, which is what `check` reads
            try:
                check()
            except RunError:
                # Replaced during the upload. A gap in the new cube is noticed; a stray chunk is not.
                self.files.remove(self.key)
                raise

    def discard(self) -> None:
        self.spool.close()
