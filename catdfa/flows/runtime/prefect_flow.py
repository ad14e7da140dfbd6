"""A pipeline as a Prefect flow over Dask."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from catdfa.flows.runtime.executor import Execution, Executor
from catdfa.flows.runtime.prefect_api import keep_private, quiet_logs, start_api, using_api
from catdfa.storage.run_folder import RunFolder

T = TypeVar("T")

# Prefect pickles the flow and its parameters into every task, so the work goes round them.
_work: ContextVar[Callable[[], None]] = ContextVar("work")


def _run_pipeline(out: str) -> None:
    """Run catdfa's stages and store the results in the folder `out`."""
    _work.get()()


def orchestrate(
    name: str, pipeline: Callable[[Executor], T], execution: Execution, folder: RunFolder
) -> T:
    keep_private()
    execution.report("Starting Prefect and Dask")
    if execution.cluster is None:
        start_api()  # now, so that it starts while Prefect and Dask are imported
    from prefect import Flow

    from catdfa.flows.runtime.prefect_tasks import open_executor

    results: list[T] = []
    with quiet_logs(), open_executor(execution, folder) as executor, using_api():
        flow = Flow(
            _run_pipeline, name=name, task_runner=executor.runner, persist_result=False, retries=0
        )
        token = _work.set(lambda: results.append(pipeline(executor)))
        try:
            flow(folder.url)
        finally:
            _work.reset(token)
    return results[0]
