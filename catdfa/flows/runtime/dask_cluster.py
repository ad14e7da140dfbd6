"""A user's Dask cluster: checked before work starts, and watched while it runs."""

from __future__ import annotations

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import cloudpickle  # type: ignore[import-untyped]
from distributed import Client, KilledWorker, SpecCluster

from catdfa._version import __version__
from catdfa.errors import RunError
from catdfa.flows.runtime.dask_client import open_client, timeout_seconds, within
from catdfa.flows.runtime.dask_worker import PROBE, WorkerCheck, forget_run, inspect_worker
from catdfa.flows.runtime.internals import is_adaptive
from catdfa.storage.file_store import RESUME, Store

T = TypeVar("T")
_STARTING_TIMEOUTS = 60
"""How many times longer to wait for workers that are on their way, as from a job queue."""


@contextmanager
def connect(
    cluster: object, store: Store, announce: Callable[[str], None] = lambda _: None
) -> Iterator[Workers]:
    """Yield the workers of a Dask cluster, once they are known to be able to write in ``store``.

    ``announce`` is called with a message if the cluster has no workers yet.
    """
    with open_client(cluster) as client, ExitStack() as stack:
        workers = Workers(client, store)
        if not workers.threads():
            announce("Waiting for the cluster's first worker")
            # An adaptive cluster grows only when it has a task, so it is given an empty one.
            request = client.submit(_versioned_runner(), key=f"catdfa-start-{uuid.uuid4().hex}")
            stack.callback(request.release)
            workers.await_first()
        workers.check_software()
        workers.check_store()
        stack.callback(workers.free_memory)
        yield workers


class Workers:
    """A cluster's workers, which need only catdfa and the run's folder, not Prefect's API."""

    def __init__(self, client: Client, store: Store) -> None:
        self._client = client
        self._name = f"the Dask scheduler at {getattr(client.scheduler, 'address', '?')}"
        self._store = store
        self._check = WorkerCheck(__version__, store.url, uuid.uuid4().hex)
        self._last_watched = self._last_had_workers = time.monotonic()

    def threads(self) -> int:
        """Return how many tasks the workers now present can run at once."""
        return int(sum(self._ask(self._client.nthreads).values()))

    def may_grow(self) -> bool:
        """Return whether the cluster may be starting more workers; False for a bare address."""
        cluster = self._client.cluster
        if isinstance(cluster, SpecCluster):  # local, SSH and job-queue clusters
            return is_adaptive(cluster) or len(cluster.plan) > len(self._ask(self._client.nthreads))
        return cluster is not None  # Gateway and Kubernetes scale on their own servers

    def await_first(self) -> None:
        """Wait for a worker: briefly, unless the cluster may be starting one."""
        began = time.monotonic()
        while not self.threads():
            limit = timeout_seconds() * (_STARTING_TIMEOUTS if self.may_grow() else 1)
            if time.monotonic() - began > limit:
                raise RunError(
                    f"{self._name} has no workers after {limit:g} s. Start some, with `dask worker "
                    "ADDRESS` or the cluster's scale() or adapt(), or raise CATDFA_CLUSTER_TIMEOUT "
                    "if they are on the way"
                )
            time.sleep(0.2)

    def call(self, job: Callable[[], T], abandoned: threading.Event, stage: str = "job") -> T:
        """Run a job on any worker. Dask moves it to another if its worker dies.

        Setting ``abandoned`` ends the wait. Dask learns how long each ``stage``'s jobs take, and
        sizes an adaptive cluster by that.
        """
        key = f"catdfa_{stage.replace(' ', '_')}-{uuid.uuid4().hex}"
        pickled_job = cloudpickle.dumps(partial(self._check.run_job, job))
        future = self._client.submit(_versioned_runner(), __version__, pickled_job, key=key)
        finished = threading.Event()
        future.add_done_callback(lambda _: finished.set())
        try:
            while not finished.wait(0.1):
                if abandoned.is_set():
                    raise RunError("the run was stopped")
            outcome: tuple[str | None, T] = future.result(timeout=6 * timeout_seconds())
        except KilledWorker as error:
            cure = f"give them more memory or fewer threads, and {RESUME}"
            raise RunError(f"several workers died on one task; {cure}") from error
        except CancelledError as error:
            raise self._lost() from error
        finally:
            future.release()
        self._check.check_version(outcome[0], "a worker that joined the cluster")
        return outcome[1]

    def watch(self) -> None:
        """Raise if the scheduler is gone, or has had no workers for long. Cheap to call often."""
        now = time.monotonic()
        if now - self._last_watched < 1:
            return
        workers = self._ask(self._workers)
        between_stages = now - self._last_watched > 5
        timeouts = _STARTING_TIMEOUTS if not workers and self.may_grow() else 3
        if between_stages or any(map(_can_work, workers)):
            self._last_had_workers = now
        elif now - self._last_had_workers > timeouts * timeout_seconds():
            if workers:
                cure = f"Restart them with more memory and {RESUME}"
                raise RunError(f"every worker of {self._name} has paused. {cure}")
            raise RunError(f"{self._name} lost all its workers. Start some and {RESUME}")
        self._last_watched = time.monotonic()

    def free_memory(self) -> None:
        """Tell the workers that the run has ended, if they can still be reached."""
        with suppress(Exception):
            within(5, lambda: self._client.run(forget_run, self._check.token, on_error="ignore"))

    def _workers(self) -> list[dict[str, Any]]:
        if not self._client.nthreads():  # unlike scheduler_info, this fails without a scheduler
            return []
        return list(self._client.scheduler_info(n_workers=-1)["workers"].values())

    def check_software(self) -> None:
        """Refuse a worker whose Python, Dask or catdfa differs from the driver's."""
        versions = self._ask(self._client.get_versions)
        for worker, theirs in versions["workers"].items():
            for package in ("python", "distributed"):
                found, own = (_release(v, package) for v in (theirs, versions["client"]))
                if found != own:
                    raise RunError(
                        f"worker {worker} has {package} {found}, but this machine has {own}; "
                        "give them the same environment"
                    )
        for worker, (version, _) in self._on_each_worker(_versioned_runner()).items():
            self._check.check_version(version, f"worker {worker}")

    def check_store(self) -> None:
        """Refuse a worker that cannot read and write the run's folder."""
        self._store.write(PROBE, self._check.token.encode())
        reports = self._on_each_worker(inspect_worker, self._check, 2 * timeout_seconds())
        for worker, fault in reports.items():
            if fault is not None:
                raise RunError(f"worker {worker} {fault}")

    def _on_each_worker(self, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """Call a function on every worker, and return the answers of those still alive."""
        answers = self._ask(lambda: self._client.run(function, *arguments, on_error="return"))
        alive = {worker: a for worker, a in answers.items() if not isinstance(a, OSError)}
        for worker, answer in alive.items():
            if isinstance(answer, Exception):
                raise RunError(f"worker {worker} cannot run catdfa ({answer!r}); reinstall it")
        return alive

    def _ask(self, question: Callable[[], Any]) -> Any:
        """Put a question to the scheduler, with a time limit and a plain error."""
        try:
            return within(3 * timeout_seconds(), question)
        except TimeoutError as error:
            message = f"{self._name}, or one of its workers, stopped answering"
            raise RunError(f"{message}. Restart it and {RESUME}") from error
        except Exception as error:  # a closed client raises plain Exception
            raise self._lost() from error

    def _lost(self) -> RunError:
        return RunError(f"lost {self._name}. When it is back, {RESUME}")


def _versioned_runner() -> Callable[..., tuple[str | None, Any]]:
    """Return a function that reports a worker's catdfa version and, if it matches, runs a job.

    It is nested so that it travels as code. The scheduler, which unpickles every task, then needs
    no catdfa, and a worker without it can say so.
    """

    def run_if_same_version(version: str = "", pickled_job: bytes = b"") -> tuple[str | None, Any]:
        import pickle

        try:
            from catdfa._version import __version__ as found
        except ImportError:
            return None, None
        return found, pickle.loads(pickled_job)() if found == version else None

    return run_if_same_version


def _can_work(worker: dict[str, Any]) -> bool:
    """Return whether a worker is busy or can start a task; Dask pauses one short of memory."""
    busy = worker["metrics"].get("task_counts", {}).get("executing")
    return bool(busy or worker["status"] != "paused")


def _release(versions: dict[str, Any], package: str) -> str:
    return ".".join(str(versions["packages"][package]).split(".")[:2])
