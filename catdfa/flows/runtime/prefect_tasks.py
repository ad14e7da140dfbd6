"""Executors that make each call of a stage a Prefect task, and run it on Dask."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Self, TypeVar

from distributed import LocalCluster
from distributed.comm import inproc
from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect_dask.client import PrefectDaskClient
from prefect_dask.task_runners import DaskTaskRunner

from catdfa.flows.runtime.dask_cluster import Cluster, connect
from catdfa.flows.runtime.executor import RETRY_DELAYS, Execution, Executor, is_transient
from catdfa.storage.run_folder import RunFolder

T = TypeVar("T")


def _call(job: Callable[[], T]) -> T:
    return job()


def _is_worth_retrying(task: object, task_run: object, state: State[Any]) -> bool:
    return is_transient(state.data)


class TaskExecutor(Executor):
    """Submits tasks to ``runner``, which the flow must use as its task runner."""

    def __init__(
        self, execution: Execution, folder: RunFolder, workers: int, runner: TaskRunner[Any]
    ) -> None:
        super().__init__(execution, folder, workers)
        self.runner = runner

    def _run(self, jobs: Sequence[Callable[[], T]], name: str) -> list[T]:
        task: Task[..., Any] = Task(
            _call,
            name=name,
            retries=len(RETRY_DELAYS),
            retry_delay_seconds=list(RETRY_DELAYS),
            retry_condition_fn=_is_worth_retrying,
            cache_policy=NO_CACHE,
            persist_result=False,
        )
        futures: list[Any] = []
        try:
            futures.extend(task.submit(job) for job in jobs)
            return self._gather(futures, name)
        except BaseException:
            self._folder.halt()
            for future in futures:
                future.wrapped_future.cancel()
            raise

    def _gather(self, futures: Sequence[Any], name: str) -> list[Any]:
        """Take results as they come, so that the first failure ends the wait."""
        results: dict[int, Any] = {}
        while len(results) < len(futures):
            time.sleep(0.02)
            for position, future in enumerate(futures):
                if position not in results and future.wrapped_future.done():
                    results[position] = future.result()
                    self._execution.report(name, len(results), len(futures))
            self._watch()
        return [results[position] for position in range(len(futures))]

    def _watch(self) -> None:
        """A cluster inside this process needs no watching."""


class ClusterExecutor(TaskExecutor):
    """Keeps each task's Prefect side here and sends only its job to the cluster.

    Workers then need no route to the Prefect API, which is often on this machine's loopback, and
    are never sent its credentials.
    """

    def __init__(self, execution: Execution, folder: RunFolder, cluster: Cluster) -> None:
        workers = execution.workers or cluster.threads
        at_once = execution.workers or 4 * cluster.threads
        super().__init__(execution, folder, workers, ThreadPoolTaskRunner(max_workers=at_once))
        self._cluster = cluster

    def _run(self, jobs: Sequence[Callable[[], T]], name: str) -> list[T]:
        abandoned = threading.Event()
        try:
            return super()._run([partial(self._cluster.call, job, abandoned) for job in jobs], name)
        finally:
            abandoned.set()

    def _watch(self) -> None:
        self._cluster.watch()


class _OwnClientRunner(DaskTaskRunner):
    """DaskTaskRunner would prefer any Dask client that the caller's program has open."""

    def __init__(self, client: PrefectDaskClient) -> None:
        super().__init__()
        self._client = client

    def duplicate(self) -> Self:
        return type(self)(self.client)

    def __reduce__(self) -> tuple[type[DaskTaskRunner], tuple[()]]:
        """A task is sent its flow's runner, but has no use for the client."""
        return DaskTaskRunner, ()


@contextmanager
def _local_client(threads: int) -> Iterator[PrefectDaskClient]:
    """One threaded worker in this process. Its scheduler takes work from no socket."""
    # Left alone, Dask labels the cluster with this machine's route to the internet.
    inproc.global_manager._ip = inproc.global_manager._ip or "127.0.0.1"
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=threads,
        processes=False,
        memory_limit=0,
        silence_logs=logging.CRITICAL,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, PrefectDaskClient(cluster, set_as_default=False) as client:
        yield client


@contextmanager
def open_executor(execution: Execution, folder: RunFolder) -> Iterator[TaskExecutor]:
    if execution.cluster is not None:
        with connect(execution.cluster, folder.store) as cluster:
            yield ClusterExecutor(execution, folder, cluster)
    else:
        with _local_client(execution.local_workers) as client:
            yield TaskExecutor(execution, folder, execution.local_workers, _OwnClientRunner(client))
