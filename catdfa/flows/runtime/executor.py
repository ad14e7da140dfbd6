"""Where a pipeline's stages run: in this process's threads, or as a Prefect flow over Dask.

A stage is a module-level function of a run folder's URL and small values. It reads and writes
through the folder, so the same stage serves one thread or a cluster.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar

from catdfa.errors import InputError, RunError
from catdfa.storage.file_store import RESUME, TransientError

if TYPE_CHECKING:
    from catdfa.storage.run_folder import RunFolder

T = TypeVar("T")
Progress = Callable[[str, int, int], None]
"""Told a stage's name, its finished calls and its number of calls (0 when it has no count)."""

RETRY_DELAYS = (1.0, 4.0)
MAX_WORKERS = 1024
_DEFAULT_WORKERS_CAP = 8
_CHUNKS_PER_WORKER = 2


@dataclass(frozen=True)
class Execution:
    """How to run. No field changes a result."""

    direct: bool = False
    cluster: str | None = None
    workers: int | None = None
    chunks: int | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.direct and self.cluster is not None:
            raise InputError("--direct runs in this process, so it cannot be used with --cluster")
        for option, count in (("--workers", self.workers), ("--chunks", self.chunks)):
            if count is not None and (not isinstance(count, Integral) or count < 1):
                raise InputError(f"{option} must be a whole number from 1, not {count!r}")
        if self.workers is not None and self.workers > MAX_WORKERS:
            raise InputError(f"--workers can be at most {MAX_WORKERS}, not {self.workers}")

    @property
    def local_workers(self) -> int:
        has_affinity = hasattr(os, "sched_getaffinity")
        cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
        return int(self.workers or min(cores, _DEFAULT_WORKERS_CAP))

    def report(self, name: str, done: int = 0, total: int = 0) -> None:
        if self.progress is not None:
            self.progress(name, done, total)


class Executor:
    """Maps stages over threads of this process. The kernels release the GIL."""

    def __init__(self, execution: Execution, folder: RunFolder, workers: int) -> None:
        self.workers = workers
        self._execution = execution
        self._folder = folder

    def chunks(self, items: Sequence[T]) -> list[list[T]]:
        """Split the items, in order, into a few runs of nearly equal length."""
        count = min(self._execution.chunks or _CHUNKS_PER_WORKER * self.workers, len(items))
        edges = [len(items) * chunk // max(count, 1) for chunk in range(count + 1)]
        return [list(items[start:stop]) for start, stop in pairwise(edges)]

    def announce(self, name: str) -> None:
        """Say what the driver is doing between mapped stages."""
        self._execution.report(name)

    def map(
        self, stage: Callable[..., T], calls: Sequence[tuple[Any, ...]], *, name: str
    ) -> list[T]:
        """Call the stage with each tuple of arguments, and return the results in order."""
        if not calls:
            return []
        self._execution.report(name, 0, len(calls))
        try:
            return self._run([partial(stage, *arguments) for arguments in calls], name)
        except MemoryError as error:
            raise RunError(f"{name}: out of memory. Lower --workers and {RESUME}") from error
        except (ConnectionError, TimeoutError) as error:
            raise RunError(f"{name}: {error}. When the fault has passed, {RESUME}") from error

    def _run(self, jobs: Sequence[Callable[[], T]], name: str) -> list[T]:
        with ThreadPoolExecutor(self.workers, thread_name_prefix="catdfa") as pool:
            try:
                futures = [pool.submit(_with_retries, job) for job in jobs]
                for done, future in enumerate(as_completed(futures), 1):
                    future.result()
                    self._execution.report(name, done, len(jobs))
            except BaseException:
                pool.shutdown(wait=False, cancel_futures=True)
                self._folder.halt()
                raise
        return [future.result() for future in futures]


def is_transient(error: object) -> bool:
    """Only these faults are retried: a user's mistake or a full disk would just fail again."""
    return isinstance(error, TransientError | ConnectionError | TimeoutError)


def _with_retries(job: Callable[[], T]) -> T:
    for delay in RETRY_DELAYS:
        try:
            return job()
        except Exception as error:
            if not is_transient(error):
                raise
        time.sleep(delay)
    return job()


def execute(
    name: str, pipeline: Callable[[Executor], T], execution: Execution, folder: RunFolder
) -> T:
    """Run the pipeline, as the Prefect flow ``name`` unless the execution is direct."""
    if execution.direct:
        return pipeline(Executor(execution, folder, execution.local_workers))
    from catdfa.flows.runtime.prefect_flow import orchestrate

    return orchestrate(name, pipeline, execution, folder)
