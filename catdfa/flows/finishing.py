"""Take a pipeline from an empty or interrupted folder to a finished run with its report."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from catdfa.flows.runtime.execute import execute
from catdfa.flows.runtime.executor import Execution, Executor
from catdfa.storage.run import Run, findings_of
from catdfa.storage.run_folder import RunFolder


def run_to_finish(
    name: str,
    pipeline: Callable[[Executor], dict[str, Any]],
    folder: RunFolder,
    fingerprint: str,
    execution: Execution,
) -> Run:
    """Claim the folder, run the pipeline and the "report" stage as one flow, and open the run.

    The pipeline writes the tables and returns the manifest. It is skipped if an earlier attempt
    sealed the folder and was stopped while drawing the report. The run's warnings go to the flow's
    log, and its headlines become artifacts. ``fingerprint`` identifies the inputs.
    """

    def whole_flow(executor: Executor) -> Run:
        manifest = None if folder.is_sealed() else pipeline(executor)
        run = executor.call(
            _seal_and_report,
            folder,
            manifest,
            name="report",
            after=executor.last_stages(),
            label="Drawing the report",
        )
        for warning in findings_of(run).warnings:
            executor.warn(warning)
        executor.publish(run)
        return run

    with folder.claim(fingerprint):
        return execute(name, whole_flow, execution, folder)


def _seal_and_report(folder: RunFolder, manifest: dict[str, Any] | None) -> Run:
    from catdfa.flows.report import report  # slow to import, and not needed by workers

    if manifest is not None:
        folder.finish(manifest, report_due=True)
    report(folder.url)
    return Run(folder.url, verify=False)
