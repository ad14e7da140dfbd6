"""Read and write files in a local or remote folder, atomically and with plain errors."""

from __future__ import annotations

import errno
import os
import posixpath
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from catdfa.errors import InputError, RunError

WORK = ".work"
"""The hidden subfolder for locks, step records and files still being written."""

_OBJECT_STORES = {"s3", "s3a", "gs", "gcs", "abfs", "abfss", "az", "memory"}
_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_WRONG_PLACE = (
    PermissionError,
    FileNotFoundError,
    FileExistsError,
    NotADirectoryError,
    IsADirectoryError,
)
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # seconds between tries at a file that is in use
RESUME = "run the same command again; finished parts are kept"


class TransientError(RunError):
    """A fault of the store that may pass by itself, so that the task is worth another try."""


class PlaceError(RunError):
    """A path that does not exist or may not be used."""


class Store:
    """The files under one URL, named by their paths relative to it."""

    def __init__(self, url: str | os.PathLike[str]) -> None:
        text = os.fspath(url).removeprefix("file://")
        self.is_local = "://" not in text
        if self.is_local:
            self.fs: Any = LocalFileSystem()
            self.url = self.root = Path(absolute(text)).resolve().as_posix()
        else:
            self.url = text.rstrip("/")
            self.fs, self.root = _remote_filesystem(self.url)
        self._writes_are_atomic = text.partition("://")[0] in _OBJECT_STORES and not self.is_local

    def path(self, name: str) -> str:
        return f"{self.root}/{name}" if name else self.root

    def exists(self, name: str) -> bool:
        with self._faults("look for", name):
            return bool(self.fs.exists(self.path(name)))

    def children(self, name: str = "") -> list[str]:
        """Return the names directly inside a folder, or none if the folder is absent."""
        with self._faults("list", name), suppress(FileNotFoundError):
            paths = [path.rstrip("/") for path in self.fs.ls(self.path(name), detail=False)]
            return sorted(posixpath.basename(path) for path in paths if path != self.path(name))
        return []

    def sizes(self, name: str = "") -> dict[str, int]:
        """Return the size in bytes of every file at or below ``name``."""
        with self._faults("list", name):
            found = self.fs.find(self.path(name), detail=True)
            if not isinstance(found, dict):  # Azure's answer for one file is a list of its name
                found = {path: self.fs.info(path) for path in found}
        files = {path: info for path, info in sorted(found.items()) if not path.endswith("/")}
        return {path[len(self.root) + 1 :]: info.get("size", 0) for path, info in files.items()}

    def read(self, name: str) -> bytes | None:
        """Return a file's content, or None if the file is absent."""
        with self._faults("read", name), suppress(FileNotFoundError, NotADirectoryError):
            return bytes(self.fs.cat_file(self.path(name)))
        return None

    def read_range(self, name: str, start: int, end: int) -> bytes:
        """Return the bytes of a file from ``start`` up to ``end``."""
        with self._faults("read", name):
            return bytes(self.fs.cat_file(self.path(name), start=start, end=end))

    def write(self, name: str, data: bytes) -> None:
        """Write a file so that readers see all of it or none."""
        with self._faults("write", name):
            if self._writes_are_atomic:
                self.fs.pipe_file(self.path(name), data)
                return
            draft = f"{WORK}/drafts/{uuid.uuid4().hex}"
            if not self.fs.exists(self.path(WORK)):
                draft = f".{uuid.uuid4().hex}.draft"
            try:
                for file in (draft, name):
                    self.fs.makedirs(posixpath.dirname(self.path(file)), exist_ok=True)
                self.fs.pipe_file(self.path(draft), data)
                rename(
                    self.path(draft), self.path(name), os.replace if self.is_local else self.fs.mv
                )
            except BaseException:
                with suppress(OSError):
                    self.fs.rm_file(self.path(draft))
                raise

    def create(self, name: str, data: bytes) -> bool:
        """Write a file unless it exists. Of several callers at once, only one gets True."""
        if not self._writes_are_atomic:
            self.make_folder(posixpath.dirname(name))
        with self._faults("write", name):
            for pause in (*_PAUSES, None):
                try:
                    self.fs.pipe_file(self.path(name), data, mode="create")
                    return True
                except OSError as error:
                    status = _http_status(error)
                    if isinstance(error, FileExistsError) or status == 412:
                        break
                    if (
                        status != 409 or pause is None
                    ):  # S3's 409 means a rival's write is under way
                        raise
                    time.sleep(pause)
        return False

    def make_folder(self, name: str) -> None:
        with self._faults("create", name):
            self.fs.makedirs(self.path(name), exist_ok=True)

    def remove(self, name: str) -> None:
        """Delete a file, or a folder with all that it holds. ``name`` is never a pattern."""
        with self._faults("delete", name), suppress(FileNotFoundError):
            if self.is_local:
                self.fs.rm(self.path(name), recursive=True)
                return
            for file in self.sizes(name):
                self.fs.rm_file(self.path(file))

    def check_writable(self) -> None:
        name = f".{uuid.uuid4().hex}.probe"
        try:
            self.write(name, b"")
        except PlaceError as error:
            reason = getattr(error.__cause__, "strerror", None) or error.__cause__
            raise InputError(f"cannot write in {self.url} ({reason}); use another --out") from error
        self.remove(name)

    @contextmanager
    def _faults(self, verb: str, name: str) -> Iterator[None]:
        try:
            yield
        except (RunError, MemoryError):
            raise
        except Exception as error:  # each remote store has exception classes of its own
            raise _explain(error, f"cannot {verb} {self.url}/{name}".rstrip("/")) from error


def absolute(location: str) -> str:
    """Return a location as an absolute path or URL. Links are kept, as they may be repointed."""
    if "://" in location:
        return location
    try:
        return Path(location).expanduser().absolute().as_posix()
    except RuntimeError:
        raise InputError(f"{location}: no such home folder; write the path in full") from None


def rename(old: str, new: str, move: Callable[[str, str], object]) -> None:
    """Rename with ``move``, trying again while a virus scanner on Windows may hold the file."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            move(old, new)
            return
        time.sleep(pause)
    move(old, new)


def _http_status(error: OSError) -> int | None:
    """Return the status of the S3 reply behind an error, if there was one."""
    reply = getattr(error.__cause__, "response", None)
    return (
        reply.get("ResponseMetadata", {}).get("HTTPStatusCode") if isinstance(reply, dict) else None
    )


def _remote_filesystem(url: str) -> tuple[Any, str]:
    try:
        filesystem, root = fsspec.url_to_fs(url, use_listings_cache=False)
    except ImportError as error:
        cure = "pip install 'catdfa[s3]'" if url.startswith("s3") else str(error)
        raise InputError(f"{url}: this kind of store needs another package: {cure}") from error
    except ValueError as error:
        raise InputError(f"{url}: {error}; use a local folder or an s3:// address") from error
    return filesystem, root.rstrip("/")


def _explain(error: Exception, failure: str) -> RunError:
    code = getattr(error, "errno", None)
    reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
    if code in _FULL:
        return RunError(f"{failure}: not enough space ({reason}). Free some space and {RESUME}")
    refused = code in (errno.EROFS, errno.ENAMETOOLONG) or "Credentials" in type(error).__name__
    if refused or isinstance(error, _WRONG_PLACE):
        return PlaceError(f"{failure}: {reason}. Check the path and your right to use it")
    return TransientError(f"{failure}: {reason}. When the store is back, {RESUME}")
