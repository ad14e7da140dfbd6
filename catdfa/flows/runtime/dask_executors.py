"""Where a flow's mapped tasks run: on a Dask cluster in this process, or on the user's."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Self, TypeVar

from distributed import LocalCluster
from prefect.task_runners import ThreadPoolTaskRunner
from prefect_dask.client import PrefectDaskClient
from prefect_dask.task_runners import DaskTaskRunner

from catdfa.flows.runtime.dask_cluster import Workers, connect
from catdfa.flows.runtime.executor import Execution, Stage
from catdfa.flows.runtime.internals import label_local_cluster_as_loopback
from catdfa.flows.runtime.prefect_tasks import TaskExecutor
from catdfa.storage.run_folder import RunFolder

T = TypeVar("T")
# A stage is cut into spare tasks, so that a worker that joins late has some to take.
_FEWEST_CHUNKS = 8
_FEWEST_CHUNKS_IF_GROWING = 32
_FEWEST_SUBMITTED = 256


@contextmanager
def open_executor(execution: Execution, folder: RunFolder) -> Iterator[TaskExecutor]:
    """Yield an executor on the user's cluster, or else on a local one that closes with it."""
    if execution.cluster is not None:
        with connect(execution.cluster, folder.store, execution.report) as workers:
            yield ClusterExecutor(execution, folder, workers)
    else:
        with _local_client(execution.local_workers) as client:
            yield TaskExecutor(execution, folder, execution.local_workers, _OwnClientRunner(client))


class ClusterExecutor(TaskExecutor):
    """An executor that keeps a task's Prefect side here, and sends only its job to the cluster.

    prefect-dask's runner would send both. Workers would then need a route to the Prefect API, which
    is often on this machine's loopback, and would be sent its credentials.
    """

    def __init__(self, execution: Execution, folder: RunFolder, cluster: Workers) -> None:
        threads = cluster.threads()
        # The scheduler must see the waiting tasks, to share them out and to ask for more workers.
        submitted = execution.workers or max(4 * threads, _FEWEST_SUBMITTED)
        super().__init__(execution, folder, threads, ThreadPoolTaskRunner(max_workers=submitted))
        self._cluster = cluster

    @property
    def workers(self) -> int:
        """The number of calls that can run at once, counted afresh as workers come and go."""
        return self._execution.workers or self._cluster.threads() or 1

    def _default_chunks(self) -> int:
        fewest = _FEWEST_CHUNKS_IF_GROWING if self._cluster.may_grow() else _FEWEST_CHUNKS
        return max(2 * self.workers, fewest)

    def _on_workers(self, stage: Stage, jobs: Sequence[Callable[[], T]]) -> list[T]:
        abandoned = threading.Event()
        remote_jobs = [partial(self._cluster.call, job, abandoned, stage.name) for job in jobs]
        try:
            return super()._on_workers(stage, remote_jobs)
        finally:
            abandoned.set()

    def _watch(self) -> None:
        self._cluster.watch()


class _OwnClientRunner(DaskTaskRunner):
    """prefect-dask's runner, which would otherwise prefer any client that the caller has open."""

    def __init__(self, client: PrefectDaskClient) -> None:
        super().__init__()
        self._own_client = client

    @property
    def client(self) -> PrefectDaskClient:
        return self._own_client

    def duplicate(self) -> Self:
        return type(self)(self.client)

    def __reduce__(self) -> tuple[type[DaskTaskRunner], tuple[()]]:
        """Pickle the runner without its client, which the tasks that receive it do not need."""
        return DaskTaskRunner, ()


@contextmanager
def _local_client(threads: int) -> Iterator[PrefectDaskClient]:
    """Yield a client of one threaded worker in this process, which takes work from no socket."""
    label_local_cluster_as_loopback()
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
