"""Start a pipeline: directly, or as a Prefect flow over Dask."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from catdfa.flows.runtime.environment import quiet_logs, turn_analytics_off
from catdfa.flows.runtime.executor import Execution, Executor
from catdfa.flows.runtime.prefect_api import start_api, using_api
from catdfa.storage.run_folder import RunFolder

T = TypeVar("T")


def execute(
    name: str, pipeline: Callable[[Executor], T], execution: Execution, folder: RunFolder
) -> T:
    """Run the pipeline, as the Prefect flow ``name`` unless the execution is direct."""
    if execution.direct:
        return pipeline(Executor(execution, folder, execution.local_workers))
    turn_analytics_off()
    execution.report("Starting Prefect and Dask")
    if execution.cluster is None:  # a user's cluster is checked before a server is started
        start_api()
    # Prefect and Dask take seconds to import, during which the server starts.
    from catdfa.flows.runtime.dask_executors import open_executor

    with quiet_logs(), open_executor(execution, folder) as executor, using_api():
        return executor.run_flow(name, pipeline)
