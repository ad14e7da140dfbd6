"""Locks that give each run's folder one writer, and that do not outlive their holder."""

from __future__ import annotations

import json
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import locket
import psutil

from catdfa.errors import InputError, RunError
from catdfa.storage.file_store import WORK, Store

LEASE_SECONDS = 30.0
_LEASES = f"{WORK}/leases"


def folder_lock(store: Store) -> FileLock | Lease:
    return FileLock(store) if store.is_local else Lease(store)


class BusyError(InputError):
    """Another live run holds the folder."""


def _busy(store: Store) -> BusyError:
    return BusyError(f"{store.url}: another run is writing here; wait for it or use another --out")


class FileLock:
    """The operating system's lock, which it releases when the holder dies."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = locket.lock_file(store.path(f"{WORK}/lock"), timeout=0)

    def acquire(self) -> None:
        self._store.make_folder(WORK)
        self._store.create(f"{WORK}/lock", b"")
        try:
            self._lock.acquire()
        except locket.LockError:
            raise _busy(self._store) from None
        except OSError as error:  # some network and synchronised disks cannot lock
            raise InputError(
                f"{self._store.url}: this disk cannot lock a file ({error.strerror or error}), so "
                "two runs could write here at once. Give --out a folder on a local disk or an "
                "s3:// address, and copy the finished run here; reading it needs no lock"
            ) from error

    def check(self) -> None:
        """Do nothing, since no rival can take over a file lock as it can a lease."""

    def release(self) -> None:
        self._lock.release()


class Lease:
    """A lock for object stores: numbered files, of which the highest is the holder's.

    The holder rewrites its file every few seconds. A rival may create the next number once the
    holder is known to be dead, or the file has stood still for LEASE_SECONDS by the rival's own
    clock. Creation is exclusive, so one rival wins; a holder that was only asleep finds the
    higher number before its next write, and stops.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._number = 0
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def acquire(self) -> None:
        latest = max((int(n) for n in self._store.children(_LEASES) if n.isdigit()), default=0)
        if latest and self._is_held(f"{_LEASES}/{latest}"):
            raise _busy(self._store)
        self._number = latest + 1
        name, signature = f"{_LEASES}/{self._number}", _signature()
        # A write that timed out and was sent again is refused, though the first had succeeded.
        if not self._store.create(name, signature) and self._store.read(name) != signature:
            raise _busy(self._store)
        self._renewer.start()

    def check(self) -> None:
        """Stop a run whose lease has been taken over."""
        names = self._store.children(_LEASES)
        if str(self._number) not in names or str(self._number + 1) in names:
            raise RunError(f"{self._store.url}: another run took this folder while this one slept")

    def release(self) -> None:
        self._released.set()
        self._renewer.join()
        with suppress(RunError):
            self.check()
            self._store.write(f"{_LEASES}/{self._number}", b"{}")

    def _keep_renewing(self) -> None:
        while not self._released.wait(LEASE_SECONDS / 10):
            with suppress(RunError):
                self.check()
                self._store.write(f"{_LEASES}/{self._number}", _signature())

    def _is_held(self, name: str) -> bool:
        first = self._store.read(name)
        holder = json.loads(first or b"{}")
        if not holder:
            return False
        if holder["machine"] == _machine() and not _is_alive(holder):
            return False
        deadline = time.monotonic() + LEASE_SECONDS
        while time.monotonic() < deadline:
            time.sleep(LEASE_SECONDS / 30)
            if (now := self._store.read(name)) != first:
                return now not in (None, b"{}")
        return False


def _machine() -> str:
    """Return a name for this machine or container, within which process ids are comparable."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {Path('/proc/self/ns/pid').readlink()}"
    return f"{socket.gethostname()} {psutil.boot_time()}"


def _signature() -> bytes:
    """Return a lease's content, which names its holder and differs at every call."""
    holder = {"machine": _machine(), "pid": os.getpid(), "time": time.time()}
    return json.dumps(holder | {"token": uuid.uuid4().hex}).encode()


def _is_alive(holder: dict[str, Any]) -> bool:
    try:
        return psutil.Process(holder["pid"]).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
