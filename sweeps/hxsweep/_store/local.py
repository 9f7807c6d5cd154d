"""A cube in a directory. Zarr's own local store never calls fsync, so it cannot promise a whole cube."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import shutil
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from hxsweep._messages.errors import InputError, InputWarning
from hxsweep._store.interface import STAGING, replaced_error

T = TypeVar("T")
_LOCK = f"{STAGING}/.lock"
_NO_LOCKS = (
    "is on a file system without locks; let other runs on it end before you overwrite it or add outputs"
)


class LocalFiles:
    def __init__(self, root: Path) -> None:
        self.root, self.url = root, str(root)

    def read(self, key: str, start: int | None = None, stop: int | None = None) -> bytes | None:
        try:
            with open(f"{self.url}/{key}", "rb", buffering=0) as file:  # noqa: PTH123  (pathlib is slow)
                if start is None:
                    return file.readall()[:stop]
                start, stop, _ = slice(start, stop).indices(os.fstat(file.fileno()).st_size)
                return os.pread(file.fileno(), max(stop - start, 0), start)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def exists(self, key: str) -> bool:
        return (self.root / key).exists()

    def walk(self, prefix: str) -> Iterator[str]:
        for folder, _, names in os.walk(f"{self.url}/{prefix}"):
            yield from (f"{folder[len(self.url) + 1 :]}/{name}" for name in names)

    def entries(self) -> list[str]:
        try:
            return [path.name for path in self.root.iterdir()]
        except FileNotFoundError:
            return []
        except NotADirectoryError:
            raise InputError(f"{self.url} is a file or lies under one, so it cannot be a cube") from None

    def draft(self, key: str) -> _Draft:
        return _Draft(self, key)

    def create(self, key: str, data: bytes) -> None:
        try:
            self.root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):
                raise
            raise InputError(f"cannot make the store {self.url}: {error.strerror}") from None
        with self.lock():
            if self.exists(key):
                return  # a run that lost the race leaves no trace in the winner's cube
            draft = self.draft(key)
            try:
                draft.write(data)
                draft.commit(lambda: None, replace=False)
            finally:
                draft.discard()
        with contextlib.suppress(PermissionError):  # a folder may be writable and not readable
            _sync(self.root.parent)

    def copy(self, source: str, key: str) -> None:
        target = self.root / key
        self.make_parents(key)
        target.unlink(missing_ok=True)
        try:
            target.hardlink_to(self.root / source)
        except OSError:  # a file system without hard links
            shutil.copyfile(self.root / source, target)
            _sync(target)

    def remove(self, key: str) -> None:
        path = self.root / key
        if key == STAGING:  # all but the lock, which the caller holds
            for name in os.listdir(path) if path.is_dir() else ():  # noqa: PTH208
                if f"{key}/{name}" != _LOCK and not name.startswith(".nfs"):
                    self.remove(f"{key}/{name}")
        elif path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, onerror=_unless_racing)
        else:
            path.unlink(missing_ok=True)

    def prune(self, key: str) -> None:
        for folder, _, _ in os.walk(self.root / key, topdown=False):
            with contextlib.suppress(OSError):
                Path(folder).rmdir()

    def flush(self, deep: bool = True) -> None:
        def sync(folder: str) -> None:
            with contextlib.suppress(FileNotFoundError):  # the next write finds out what became of the cube
                _sync(folder)

        folders = []
        for folder, children, _ in os.walk(self.root):
            children[:] = [child for child in children if deep and child != STAGING]
            folders.append(folder)
        with ThreadPoolExecutor(8, "hxsweep-flush") as threads:  # each mostly waits for the disk
            list(threads.map(sync, folders))

    @contextlib.contextmanager
    def lock(self) -> Iterator[None]:
        """On a file that is open for writing: NFS and Lustre hold any other lock on one node alone."""
        while (handle := self._try_lock()) is None:
            if not self.root.is_dir():
                raise replaced_error(self)
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                if os.path.samestat(os.fstat(handle), (self.root / _LOCK).stat()):
                    (self.root / _LOCK).unlink()
            os.close(handle)
            with contextlib.suppress(OSError):
                (self.root / STAGING).rmdir()

    def _try_lock(self) -> int | None:
        """None if the file went with its last holder, so that a lock on it would exclude nobody."""
        with contextlib.ExitStack() as unless_held:
            try:
                self.make_parents(_LOCK)
                handle = os.open(self.root / _LOCK, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
                unless_held.callback(os.close, handle)
                try:
                    fcntl.flock(handle, fcntl.LOCK_EX)
                except OSError as error:
                    if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                        raise
                    warnings.warn(f"{self.url} {_NO_LOCKS}", InputWarning, stacklevel=1)
                if os.path.samestat(os.fstat(handle), (self.root / _LOCK).stat()):
                    unless_held.pop_all()
                    return handle
            except OSError as error:
                if error.errno not in (errno.ENOENT, errno.ESTALE) or (self.root / STAGING).is_symlink():
                    raise
        return None

    def free_bytes(self) -> int:
        return shutil.disk_usage(next(path for path in (self.root, *self.root.parents) if path.exists())).free

    def make_parents(self, key: str) -> None:
        """Never the root itself: a cube that has gone away must not come back in part."""
        for parent in reversed(Path(key).parents[:-1]):
            with contextlib.suppress(FileExistsError):
                (self.root / parent).mkdir()
                if key.startswith(STAGING):  # NaN counts are durable only if their folder is
                    _sync((self.root / parent).parent)


class _Draft:
    def __init__(self, files: LocalFiles, key: str) -> None:
        self.files, self.key = files, key
        array = key.removeprefix(f"{STAGING}/").partition("/")[0]
        name = f"{STAGING}/{array}/draft-{uuid.uuid4().hex}"
        self.path = files.root / name
        try:
            self.file = self._with_parents(name, lambda: self.path.open("xb", buffering=0))
        except FileNotFoundError:
            raise replaced_error(files) from None

    def _with_parents(self, key: str, action: Callable[[], T]) -> T:
        for _ in range(5):  # a run that has finished may be clearing the folders away
            try:
                return action()
            except FileNotFoundError:
                with contextlib.suppress(FileNotFoundError):
                    self.files.make_parents(key)
        return action()

    def write(self, data: bytes | memoryview) -> None:
        rest = memoryview(data).cast("B")
        while rest:
            rest = rest[self.file.write(rest) :]

    def commit(self, check: Callable[[], None], replace: bool = True) -> None:
        if has_data := self.file.tell() > 0:  # a digest is only a name, and its loss does no harm
            os.fsync(self.file.fileno())
        self.file.close()
        check()
        target = self.files.root / self.key
        if not self._move(target, replace):
            # Another run finished this array, or replaced the cube, and swept the draft away.
            check()
            if not (target.exists() or self.key.startswith(STAGING)):
                raise replaced_error(self.files)
        # In a power cut a chunk must not outlive its NaN counts, nor the root that it belongs to.
        if has_data and (self.key.startswith(STAGING) or "/" not in self.key):
            with contextlib.suppress(FileNotFoundError):
                _sync(target.parent)

    def _move(self, target: Path, replace: bool) -> bool:
        """False if the draft has gone; no folders are made for it then."""

        def attempt() -> bool:
            try:
                (self.path.replace if replace else self._link)(target)
            except FileNotFoundError:
                if self.path.exists():
                    raise
                return False
            return True

        return self._with_parents(self.key, attempt)

    def _link(self, target: Path) -> Path:
        try:
            target.hardlink_to(self.path)
        except FileExistsError:
            pass
        except OSError:  # a file system without hard links
            if not target.exists():
                self.path.replace(target)
        return target

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        with contextlib.suppress(OSError):
            self.path.unlink()


def _unless_racing(function: object, path: str, info: tuple[object, BaseException, object]) -> None:
    """A folder may stay, and so may what NFS keeps of a file that is open elsewhere."""
    harmless = function is os.rmdir or Path(path).name.startswith(".nfs")
    code = getattr(info[1], "errno", None)
    if code != errno.ENOENT and not (harmless and code in (errno.ENOTEMPTY, errno.EBUSY)):
        raise info[1]


def _sync(folder: str | Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some file systems cannot sync a directory
            raise
    finally:
        os.close(handle)
