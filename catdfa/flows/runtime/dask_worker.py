"""What runs on the workers of a user's cluster, around each job."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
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


@dataclass(frozen=True)
class Assignment:
    """The driver's catdfa version and folder, and a token that it left in that folder."""

    version: str
    url: str
    token: str

    def check_version(self, found: object, worker: str) -> None:
        if found != self.version:
            has = f"has catdfa {found}" if found else "does not have catdfa"
            raise RunError(
                f"{worker} {has}, but this machine has {self.version}; "
                f"install catdfa {self.version} on every worker and restart them"
            )

    def store_fault(self) -> str | None:
        """Why this process cannot share the driver's folder, if it cannot."""
        try:
            store = Store(self.url)
            if store.read(PROBE) != self.token.encode():
                return f"cannot see {self.url}. {_CURE}"
            store.write(f"{PROBE}-answer", b"")
        except (InputError, RunError) as error:
            return f"cannot use {self.url} ({error.__cause__ or error}). {_CURE}"
        return None

    def carry_out(self, job: Callable[[], T]) -> T:
        """Check again with each job, since a worker may have joined after the run began."""
        try:
            if Store(self.url).read(PROBE) != self.token.encode():
                raise TransientError(f"a worker cannot see {self.url}. {_CURE}")
            return job()
        except (InputError, RunError) as error:
            error.__cause__ = error.__context__ = None  # a store's own errors may not pickle
            raise


async def inspect_worker(assignment: Assignment, seconds: float) -> str | None:
    """Runs in the worker's event loop, so that it does not queue behind other people's tasks."""
    try:
        return await asyncio.wait_for(asyncio.to_thread(assignment.store_fault), seconds)
    except TimeoutError:
        return f"had no answer from {assignment.url} in {seconds:g} s. {_CURE}"
