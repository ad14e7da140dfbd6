"""What runs on the workers of a user's cluster, around each job."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from catdfa.errors import InputError, RunError
from catdfa.storage.file_store import WORK, Store, TransientError

T = TypeVar("T")
PROBE = f"{WORK}/probe"
_CURE = (
    "Give --out a place that every worker can read and write, such as s3://, or a disk mounted "
    "at the same path; workers need their own credentials for it"
)


_job_run: ContextVar[str | None] = ContextVar("job_run", default=None)
_kept: dict[str, dict[int, object]] = {}  # by the run's token, then by identity


def keep_for_run(value: object) -> None:
    """Hold a value that is costly to load until the run ends, if this is a cluster's worker.

    Only the latest run's values are held, so a driver that was killed leaves none for long.
    """
    if (token := _job_run.get()) is not None:
        for other in _kept.copy().keys() - {token}:
            forget_run(other)
        _kept.setdefault(token, {})[id(value)] = value


def forget_run(token: str) -> None:
    """Let go of what ``keep_for_run`` holds for a run."""
    _kept.pop(token, None)


@dataclass(frozen=True)
class WorkerCheck:
    """What a worker must share with the driver: its catdfa version, and the run's folder.

    The driver writes ``token`` in that folder. A worker that reads it back sees the same place.
    """

    version: str
    url: str
    token: str

    def check_version(self, found: object, worker: str) -> None:
        """Raise unless ``found``, the worker's catdfa version, is the driver's."""
        if found != self.version:
            has = f"has catdfa {found}" if found else "does not have catdfa"
            raise RunError(
                f"{worker} {has}, but this machine has {self.version}; "
                f"install catdfa {self.version} on every worker and restart them"
            )

    def store_fault(self) -> str | None:
        """Return why this process cannot share the driver's folder, or None if it can."""
        try:
            store = Store(self.url)
            if store.read(PROBE) != self.token.encode():
                return f"cannot see {self.url}. {_CURE}"
            store.write(f"{PROBE}-answer", b"")
        except (InputError, RunError) as error:
            return f"cannot use {self.url} ({error.__cause__ or error}). {_CURE}"
        return None

    def run_job(self, job: Callable[[], T]) -> T:
        """Run a job, first checking that this worker, which may be new, sees the run's folder."""
        outside = _job_run.set(self.token)
        try:
            if Store(self.url).read(PROBE) != self.token.encode():
                raise TransientError(f"a worker cannot see {self.url}. {_CURE}")
            return job()
        except (InputError, RunError) as error:
            error.__cause__ = error.__context__ = None  # a store's own errors may not pickle
            raise
        finally:
            _job_run.reset(outside)


async def inspect_worker(check: WorkerCheck, seconds: float) -> str | None:
    """Return any ``store_fault``, from the worker's event loop so as not to queue behind tasks."""
    try:
        return await asyncio.wait_for(asyncio.to_thread(check.store_fault), seconds)
    except TimeoutError:
        return f"had no answer from {check.url} in {seconds:g} s. {_CURE}"
