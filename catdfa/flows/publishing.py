"""What the quarterly flow publishes: artifacts, breach events and the history page."""

from __future__ import annotations

from contextlib import suppress

from prefect.client.orchestration import get_client
from prefect.events import Event
from prefect.runtime import flow_run

from catdfa.errors import InputError
from catdfa.flows.runtime.artifacts import (
    as_code,
    breaches,
    headline_rows,
    publish_breaches,
    publish_table,
)
from catdfa.reports.history_page import history_page
from catdfa.reports.page import render
from catdfa.storage.file_store import Store
from catdfa.storage.quarters import Quarter, current_runs
from catdfa.storage.run import Run
from catdfa.storage.run_folder import slug

BREACH_EVENT = "catdfa.constraint.breached"


def publish_quarter(run: Run, quarter: Quarter, comparison: Run | None) -> None:
    """Publish the quarter's headlines, their changes since the last quarter, and its breaches."""
    about = f"{quarter}, in {as_code(run.currency)}, from {as_code(run.path)}."
    if comparison is None:
        compared = f"There is no run of {quarter.previous} to compare it with."
    else:
        compared = f"What changed since {quarter.previous} is in {as_code(comparison.path)}."
    name = slug(run.name)
    publish_table(f"{name}-headlines", headline_rows(run, comparison), f"{about} {compared}")
    publish_breaches(f"{name}-breaches", run, about)


def write_history(out: str) -> None:
    """Draw the page of risk and return by quarter, leaving out any run that no longer opens."""
    runs = {}
    for quarter, url in current_runs(out).items():
        with suppress(InputError):
            runs[quarter] = Run(url, verify=False)
    Store(out).write("history.html", render(history_page(runs)))


def announce_breaches(run: Run, quarter: Quarter) -> None:
    """Send Prefect an event for each breached constraint, on which an automation can act.

    Prefect's ``emit_event`` only queues an event, and drops it if delivery fails. These are
    posted, so that the server has them or the flow run fails.
    """
    resource = {
        "prefect.resource.id": f"catdfa.model.{slug(run.name)}",
        "prefect.resource.name": run.name,
        "catdfa.quarter": str(quarter),
    }
    source = {
        "prefect.resource.id": f"prefect.flow-run.{flow_run.id}",
        "prefect.resource.role": "flow-run",
    }
    about = {"event": BREACH_EVENT, "resource": resource, "related": [source]}
    place = {"quarter": str(quarter), "run": run.path}
    events = [Event.model_validate(about | {"payload": row | place}) for row in breaches(run)]
    if events:
        with get_client(sync_client=True) as client:
            client.request("POST", "/events", json=[e.model_dump(mode="json") for e in events])
