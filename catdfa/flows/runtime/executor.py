"""The executor, through which a pipeline runs its named stages.

A pipeline is a function that takes an executor and calls it once for each stage, in order::

    def pipeline(executor):
        executor.call(store_inputs, inputs, name="inputs")
        executor.map(simulate, [(url, 0), (url, 1)], name="years", after=["inputs"])

The class here uses this process's threads (``--direct``). Its subclass in ``prefect_tasks`` makes
each call a Prefect task, runs it on Dask, and draws ``after`` as the edges of Prefect's graph.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

from catdfa.errors import InputError, RunError
from catdfa.storage.file_store import RESUME, TransientError

if TYPE_CHECKING:
    from distributed import Client

    from catdfa.storage.run import Run
    from catdfa.storage.run_folder import RunFolder

T = TypeVar("T")
Progress = Callable[[str, int, int], None]
"""A callback that takes a stage's label, its finished calls and all its calls (0 if unknown)."""

RETRY_DELAYS = (1.0, 4.0)
MAX_WORKERS = 1024
_DEFAULT_WORKERS_CAP = 8
_CHUNKS_PER_WORKER = 2


class ClusterObject(Protocol):
    """What Dask's ``Client`` accepts as a cluster: a local, Gateway, Kubernetes or queued one."""

    @property
    def scheduler_address(self) -> str: ...


DaskCluster: TypeAlias = "str | Client | ClusterObject"
"""A scheduler's address, a connected client, or a cluster object."""


@dataclass(frozen=True)
class Execution:
    """The options for where and how a pipeline runs, none of which changes a result.

    ``workers`` is the number of tasks at once, and ``chunks`` the number in each mapped stage.
    """

    direct: bool = False
    cluster: DaskCluster | None = None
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
        """The threads to use on this machine: as asked, or else one for each core, up to 8."""
        has_affinity = hasattr(os, "sched_getaffinity")
        cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
        return int(self.workers or min(cores, _DEFAULT_WORKERS_CAP))

    def report(self, name: str, done: int = 0, total: int = 0) -> None:
        """Pass progress to whoever asked for it."""
        if self.progress is not None:
            self.progress(name, done, total)


@dataclass(frozen=True)
class Stage:
    """A step of a pipeline: its name, the stages whose results it needs, and its progress text."""

    name: str
    after: tuple[str, ...]
    label: str
    by_part: bool = False


class Executor:
    """A runner of stages in this process's threads, which suffice as kernels release the GIL.

    Each method returns when its stage has ended. ``after`` therefore orders nothing: it records
    which stages' results this one needs. A stage that never ran, because it was reused, is ignored.
    """

    def __init__(self, execution: Execution, folder: RunFolder, workers: int) -> None:
        self._execution = execution
        self._folder = folder
        self._workers = workers
        self.stages: list[Stage] = []
        """The stages begun so far, in order. A subflow counts as one."""

    @property
    def workers(self) -> int:
        """How many calls can run at once."""
        return self._workers

    def chunks(self, items: Sequence[T]) -> list[list[T]]:
        """Split the items, in order, into a few lists of nearly equal length: one for each call."""
        count = min(self._execution.chunks or self._default_chunks(), len(items))
        return [list(items[own.start : own.stop]) for own in even_ranges(len(items), count)]

    def map(
        self,
        function: Callable[..., T],
        calls: Sequence[tuple[Any, ...]],
        *,
        name: str,
        after: Sequence[str] = (),
        label: str | None = None,
        by_part: bool = False,
    ) -> list[T]:
        """Run a task on the workers for each tuple of arguments, and return the results in order.

        The function must be importable, and its arguments and results small: large data go through
        the run's folder. A call that meets a passing fault is tried again.

        Each call needs the whole of the stages in ``after``, unless it and they are ``by_part``:
        such stages share out the years alike, so call k needs only the earlier stage's call k.
        """
        stage = self._begin(name, after, label, by_part)
        if calls:
            self._execution.report(stage.label, 0, len(calls))
        with _plain_errors(stage):
            return self._on_workers(stage, [partial(function, *arguments) for arguments in calls])

    def call(
        self,
        function: Callable[..., T],
        *arguments: Any,
        name: str,
        after: Sequence[str] = (),
        label: str | None = None,
    ) -> T:
        """Run one task in this process, the driver, and return its result.

        Nothing is pickled, so it may use closures and large objects. It may call ``map``.
        """
        stage = self._begin(name, after, label)
        self._execution.report(stage.label)
        with _plain_errors(stage):
            return self._on_driver(stage, partial(function, *arguments))

    def subflow(
        self, pipeline: Callable[[Executor], T], *, name: str, after: Sequence[str] = ()
    ) -> T:
        """Run another pipeline on the same workers, as one stage of this one.

        Its stages' names are its own: later stages here name the whole of it in ``after``.
        """
        return self._as_subflow(self._begin(name, after, None), pipeline)

    def last_stages(self) -> list[str]:
        """Return the names of the stages on which no other stage depends so far."""
        needed = {name for stage in self.stages for name in stage.after}
        return list(dict.fromkeys(s.name for s in self.stages if s.name not in needed))

    def warn(self, text: str) -> None:
        """Put a warning in the flow's log, once. A direct run has no such log.

        This does not store it: a run's own warnings belong in its manifest, and are all logged
        when the run is finished.
        """

    def publish(self, run: Run) -> None:
        """Show a finished run's headlines as the flow run's artifacts. A direct run has none."""

    def _begin(
        self, name: str, after: Sequence[str], label: str | None, by_part: bool = False
    ) -> Stage:
        needs = (after,) if isinstance(after, str) else tuple(after)
        self.stages.append(Stage(name, needs, label or name[:1].upper() + name[1:], by_part))
        return self.stages[-1]

    def _default_chunks(self) -> int:
        return _CHUNKS_PER_WORKER * self.workers

    def _on_workers(self, stage: Stage, jobs: Sequence[Callable[[], T]]) -> list[T]:
        with ThreadPoolExecutor(self.workers, thread_name_prefix="catdfa") as pool:
            try:
                futures = [pool.submit(_with_retries, job) for job in jobs]
                for done, future in enumerate(as_completed(futures), 1):
                    future.result()
                    self._execution.report(stage.label, done, len(jobs))
            except BaseException:
                pool.shutdown(wait=False, cancel_futures=True)
                self._folder.halt()
                raise
        return [future.result() for future in futures]

    def _on_driver(self, stage: Stage, job: Callable[[], T]) -> T:
        return job()

    def _as_subflow(self, stage: Stage, pipeline: Callable[[Executor], T]) -> T:
        return pipeline(Executor(self._execution, self._folder, self.workers))


@contextmanager
def _plain_errors(stage: Stage) -> Iterator[None]:
    """Give the machine's faults a message that names the stage and the cure."""
    try:
        yield
    except MemoryError as error:
        raise RunError(f"{stage.label}: out of memory. Lower --workers and {RESUME}") from error
    except (ConnectionError, TimeoutError) as error:
        raise RunError(f"{stage.label}: {error}. When the fault has passed, {RESUME}") from error


def even_ranges(length: int, count: int) -> list[range]:
    """Cut ``range(length)`` into ``count`` ranges of nearly equal length."""
    return [range(length * k // count, length * (k + 1) // count) for k in range(count)]


def is_transient(error: object) -> bool:
    """Return whether an error may pass, and so is worth a retry, unlike a user's mistake."""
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
