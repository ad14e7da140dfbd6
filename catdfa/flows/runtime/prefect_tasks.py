"""A pipeline as a Prefect flow: each call of a stage is a task run, with edges to its needs."""

from __future__ import annotations

import copy
import time
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar
from uuid import UUID

from prefect import Flow, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, StateDetails
from prefect.runtime import flow_run, task_run
from prefect.states import Completed
from prefect.task_runners import TaskRunner

from catdfa.flows.runtime.artifacts import publish_run, publish_to_subflow
from catdfa.flows.runtime.executor import RETRY_DELAYS, Execution, Executor, Stage, is_transient
from catdfa.storage.run import Run
from catdfa.storage.run_folder import RunFolder

T = TypeVar("T")


# Prefect pickles a flow and its parameters into every task, so the pipeline is passed beside them.
_flow_body: ContextVar[Callable[[], None]] = ContextVar("flow_body")


def _flow_function(out: str) -> None:
    """Run catdfa's stages and store the results in the folder `out`."""
    _flow_body.get()()


def _task_function(job: Callable[[], T], title: str) -> T:
    """Run a task's job. Prefect names the task run after ``title``."""
    return job()


def _task(stage: Stage, **options: Any) -> Task[..., Any]:
    """Return a stage's Prefect task, uncached, since the run's folder is what lets it resume."""
    return Task(
        _task_function,
        name=stage.name,
        description=stage.label,
        task_run_name="{title}",
        cache_policy=NO_CACHE,
        persist_result=False,
        **options,
    )


def _is_worth_retrying(task: object, task_run: object, state: State[Any]) -> bool:
    return is_transient(state.data)


class TaskExecutor(Executor):
    """An executor that runs a pipeline as a Prefect flow, with its mapped tasks on ``runner``."""

    def __init__(
        self, execution: Execution, folder: RunFolder, workers: int, runner: TaskRunner[Any]
    ) -> None:
        super().__init__(execution, folder, workers)
        self._runner = runner
        self._task_runs: dict[str, list[UUID]] = {}  # the ids of finished tasks, by stage name
        self._warned: set[str] = set()
        self._subflow_runs: list[UUID] = []

    def run_flow(
        self, name: str, pipeline: Callable[[Executor], T], wait_for: Sequence[State[Any]] = ()
    ) -> T:
        """Run the pipeline as a flow, or as a subflow if a flow is running."""
        flow: Flow[..., None] = Flow(
            _flow_function, name=name, task_runner=self._runner, persist_result=False, retries=0
        )
        results: list[T] = []
        token = _flow_body.set(lambda: results.append(pipeline(self)))
        try:
            flow(self._folder.url, wait_for=list(wait_for))
        finally:
            _flow_body.reset(token)
        return results[0]

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            get_run_logger().warning("%s", text)

    def publish(self, run: Run) -> None:
        publish_run(run)
        for subflow_run in self._subflow_runs:
            publish_to_subflow(run, subflow_run)

    def _default_chunks(self) -> int:
        return self.workers  # each task costs Prefect about a tenth of a second

    def _on_workers(self, stage: Stage, jobs: Sequence[Callable[[], T]]) -> list[T]:
        task = _task(
            stage,
            retries=len(RETRY_DELAYS),
            retry_delay_seconds=list(RETRY_DELAYS),
            retry_condition_fn=_is_worth_retrying,
        )
        futures: list[Any] = []
        try:
            for position, job in enumerate(jobs):
                title = f"{stage.name} {position + 1}/{len(jobs)}" if jobs[1:] else stage.name
                needs = _as_states(self._needs(stage, position, len(jobs)))
                futures.append(task.submit(job, title, wait_for=needs))
            results = self._gather(futures, stage)
        except BaseException:
            self._folder.halt()
            for future in futures:
                future.wrapped_future.cancel()
            raise
        # A stage with nothing left to do hands on its own needs, so that the graph stays joined.
        self._record(stage, [future.task_run_id for future in futures] or self._needs(stage))
        return results

    def _on_driver(self, stage: Stage, job: Callable[[], T]) -> T:
        results: list[T] = []  # Prefect would keep a task's own result until the flow ended

        def run_job() -> None:
            results.append(job())
            self._record(stage, [UUID(task_run.id)])

        _task(stage)(run_job, stage.name, wait_for=_as_states(self._needs(stage)))
        return results.pop()

    def _as_subflow(self, stage: Stage, pipeline: Callable[[Executor], T]) -> T:
        inner = copy.copy(self)  # the same workers, with a graph and a log of its own
        inner.stages, inner._task_runs, inner._warned = [], {}, set()

        def recorded(executor: Executor) -> T:
            result = pipeline(executor)
            subflow_run = UUID(flow_run.id)
            self._record(stage, [subflow_run])  # Prefect's graph knows a subflow by this id
            self._subflow_runs.append(subflow_run)
            return result

        return inner.run_flow(stage.name, recorded, _as_states(self._needs(stage)))

    def _record(self, stage: Stage, task_runs: Sequence[UUID]) -> None:
        self._task_runs.setdefault(stage.name, []).extend(task_runs)

    def _needs(self, stage: Stage, position: int = 0, calls: int = 1) -> list[UUID]:
        """Return the task runs on which call ``position`` of the stage's ``calls`` depends."""
        by_part = {earlier.name for earlier in self.stages if earlier.by_part and stage.by_part}
        needs: list[UUID] = []
        for name in stage.after:
            runs = self._task_runs.get(name, [])
            needs += [runs[position]] if name in by_part and len(runs) == calls else runs
        return needs

    def _gather(self, futures: Sequence[Any], stage: Stage) -> list[Any]:
        """Take results as they come, so that the first failure ends the wait."""
        results: dict[int, Any] = {}
        while len(results) < len(futures):
            time.sleep(0.02)
            for position, future in enumerate(futures):
                if position not in results and future.wrapped_future.done():
                    results[position] = future.result()
                    self._execution.report(stage.label, len(results), len(futures))
            self._watch()
        return [results[position] for position in range(len(futures))]

    def _watch(self) -> None:
        """Raise if the cluster has failed. A cluster inside this process needs no such check."""


def _as_states(task_runs: Sequence[UUID]) -> list[State[Any]]:
    """Return finished task runs as states for ``wait_for``; futures would carry their results."""
    return [Completed(data=True, state_details=StateDetails(task_run_id=run)) for run in task_runs]
