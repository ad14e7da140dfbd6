"""A user's Dask cluster: checked before work starts, and watched while it runs."""

from __future__ import annotations

import math
import os
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import cloudpickle  # type: ignore[import-untyped]
from distributed import Client, KilledWorker
from distributed.comm.addressing import parse_address, parse_host_port
from distributed.versions import VersionMismatchWarning

from catdfa._version import __version__
from catdfa.errors import InputError, RunError
from catdfa.flows.runtime.dask_worker import PROBE, Assignment, inspect_worker
from catdfa.storage.file_store import RESUME, Store

T = TypeVar("T")
_TLS_CURE = (
    "for TLS, set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT "
    "and DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to your certificates"
)


def patience() -> float:
    """Seconds to wait for the scheduler, and then for a first worker."""
    text = os.environ.get("CATDFA_CLUSTER_TIMEOUT", "10")
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f"CATDFA_CLUSTER_TIMEOUT must be a number of seconds, not '{text}'")


class Cluster:
    """Runs jobs on workers that need only catdfa and the run's folder, not Prefect's API."""

    def __init__(self, client: Client, address: str, store: Store) -> None:
        self._client = client
        self._name = f"the Dask scheduler at {address}"
        self._store = store
        self._assignment = Assignment(__version__, store.url, uuid.uuid4().hex)
        self._checked = self._staffed = time.monotonic()
        self.threads = 0

    def admit(self) -> None:
        """Refuse a cluster that could not finish the run."""
        deadline = time.monotonic() + patience()
        while not (threads := self._ask(self._client.nthreads)):
            if time.monotonic() > deadline:
                raise RunError(
                    f"{self._name} has no workers after {patience():g} s. Start some with "
                    "`dask worker ADDRESS`, or raise CATDFA_CLUSTER_TIMEOUT if they are on the way"
                )
            time.sleep(0.2)
        self.threads = sum(threads.values())
        self._check_software()
        self._check_store()

    def call(self, job: Callable[[], T], abandoned: threading.Event) -> T:
        """Run a job on any worker. Dask moves it to another if its worker dies."""
        key = f"catdfa-{uuid.uuid4().hex}"
        parcel = cloudpickle.dumps(partial(self._assignment.carry_out, job))
        future = self._client.submit(_courier(), __version__, parcel, key=key)
        finished = threading.Event()
        future.add_done_callback(lambda _: finished.set())
        try:
            while not finished.wait(0.1):
                if abandoned.is_set():
                    raise RunError("the run was stopped")
            outcome: tuple[str | None, T] = future.result(timeout=6 * patience())
        except KilledWorker as error:
            cure = f"give them more memory or fewer threads, and {RESUME}"
            raise RunError(f"several workers died on one task; {cure}") from error
        except CancelledError as error:
            raise self._lost() from error
        finally:
            future.release()
        self._assignment.check_version(outcome[0], "a worker that joined the cluster")
        return outcome[1]

    def watch(self) -> None:
        """Raise if the scheduler is gone, or has had no workers for long. Cheap to call often."""
        now = time.monotonic()
        if now - self._checked < 1:
            return
        workers = self._ask(self._workers)
        if any(map(_can_work, workers)) or now - self._checked > 5:
            self._staffed = now
        elif now - self._staffed > 3 * patience():
            if workers:
                cure = f"Restart them with more memory and {RESUME}"
                raise RunError(f"every worker of {self._name} has paused. {cure}")
            raise RunError(f"{self._name} lost all its workers. Start some and {RESUME}")
        self._checked = time.monotonic()

    def _workers(self) -> list[dict[str, Any]]:
        if not self._client.nthreads():  # unlike scheduler_info, this fails without a scheduler
            return []
        return list(self._client.scheduler_info(n_workers=-1)["workers"].values())

    def _check_software(self) -> None:
        versions = self._ask(self._client.get_versions)
        for worker, theirs in versions["workers"].items():
            for package in ("python", "distributed"):
                found, own = (_release(v, package) for v in (theirs, versions["client"]))
                if found != own:
                    raise RunError(
                        f"worker {worker} has {package} {found}, but this machine has {own}; "
                        "give them the same environment"
                    )
        for worker, (version, _) in self._on_each_worker(_courier()).items():
            self._assignment.check_version(version, f"worker {worker}")

    def _check_store(self) -> None:
        self._store.write(PROBE, self._assignment.token.encode())
        reports = self._on_each_worker(inspect_worker, self._assignment, 2 * patience())
        for worker, fault in reports.items():
            if fault is not None:
                raise RunError(f"worker {worker} {fault}")

    def _on_each_worker(self, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """A worker that has just died is left out: Dask will give it no work."""
        answers = self._ask(lambda: self._client.run(function, *arguments, on_error="return"))
        alive = {worker: a for worker, a in answers.items() if not isinstance(a, OSError)}
        for worker, answer in alive.items():
            if isinstance(answer, Exception):
                raise RunError(f"worker {worker} cannot run catdfa ({answer!r}); reinstall it")
        return alive

    def _ask(self, question: Callable[[], Any]) -> Any:
        try:
            return _within(3 * patience(), question)
        except TimeoutError as error:
            message = f"{self._name}, or one of its workers, stopped answering"
            raise RunError(f"{message}. Restart it and {RESUME}") from error
        except Exception as error:  # a closed client raises plain Exception
            raise self._lost() from error

    def _lost(self) -> RunError:
        return RunError(f"lost {self._name}. When it is back, {RESUME}")


def _courier() -> Callable[..., tuple[str | None, Any]]:
    """A function that gives its machine's catdfa version and, if that is right, does a pickled job.

    It is nested so that it travels as code. The scheduler, which unpickles every task, then needs
    no catdfa, and a worker without it can say so.
    """

    def deliver(version: str = "", parcel: bytes = b"") -> tuple[str | None, Any]:
        import pickle

        try:
            from catdfa._version import __version__ as found
        except ImportError:
            return None, None
        return found, pickle.loads(parcel)() if found == version else None

    return deliver


def _can_work(worker: dict[str, Any]) -> bool:
    """Dask pauses a worker that is short of memory. It then ends its tasks, but starts no more."""
    busy = worker["metrics"].get("task_counts", {}).get("executing")
    return bool(busy or worker["status"] != "paused")


def _release(versions: dict[str, Any], package: str) -> str:
    return ".".join(str(versions["packages"][package]).split(".")[:2])


def _within(seconds: float, function: Callable[[], T]) -> T:
    """Many of the client's calls have no time limit of their own."""
    outcome: Future[T] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result(seconds)


def check_address(address: str) -> None:
    with suppress(ValueError):
        scheme, place = parse_address(address)
        if scheme in ("tcp", "tls", "ws", "wss"):
            host, port = parse_host_port(place)
            if host and 0 < port < 65536:
                return
    raise InputError(f"--cluster {address}: write tcp://HOST:PORT or tls://HOST:PORT")


def _open_client(address: str) -> Client:
    check_address(address)
    seconds = patience()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return _within(
                2 * seconds, lambda: Client(address, timeout=seconds, set_as_default=False)
            )
    except (OSError, TypeError, RuntimeError) as error:
        cause = error.__cause__ or error
        reason = str(cause).rpartition(">: ")[2] or f"no answer in {seconds:g} s"
        if isinstance(error, TypeError):
            reason = "no certificates are configured"
        is_secure = address.startswith(("tls", "wss"))
        cure = _TLS_CURE if is_secure else "if it uses TLS, write tls://"
        raise RunError(
            f"cannot reach the Dask scheduler at {address} ({reason}). "
            f"Check the address and that it is running; {cure}"
        ) from error


@contextmanager
def connect(address: str, store: Store) -> Iterator[Cluster]:
    client = _open_client(address)
    try:
        cluster = Cluster(client, address, store)
        cluster.admit()
        yield cluster
    finally:
        with suppress(Exception):
            _within(5, lambda: client.close(timeout=3))
