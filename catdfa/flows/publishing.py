"""A stored run's news, as Prefect artifacts and events. Users' text stays text."""

from __future__ import annotations

import math
import re
from typing import Any

from prefect.artifacts import create_table_artifact
from prefect.client.orchestration import get_client
from prefect.events import Event
from prefect.runtime import flow_run

from catdfa.storage.quarters import Quarter
from catdfa.storage.run import Run
from catdfa.storage.run_folder import slug

BREACH_EVENT = "catdfa.constraint.breached"
Rows = list[dict[str, Any]]
_MARKUP = re.compile(r"[][<>*`~|&#\\\n\r]")


def headline_rows(run: Run, comparison: Run | None) -> Rows:
    """Each headline figure, with its change since the comparison's base."""
    rows = {name: {"figure": name, "value": _shown(v)} for name, v in run.headlines().items()}
    if comparison is not None:
        for row in rows.values():
            row |= dict.fromkeys(("previous_quarter", "change", "change_se"))
        base = comparison.table("runs")["run"].iloc[0]
        for found in comparison.table("comparison").to_dict("records"):
            row = rows.get(found["measure"], {})
            if found["run"] == base:
                row["previous_quarter"] = _shown(found["value"])
            else:
                row |= {name: _shown(found[name]) for name in ("change", "change_se")}
    return list(rows.values())


def breaches(run: Run) -> Rows:
    """The capital constraints that the company fails. Without a surplus none is tested."""
    capital = run.table("capital")
    if "met" not in capital:
        return []
    figures = ("actual", "allowed", "required_surplus")
    return [
        {"constraint": row["constraint"]} | {name: _shown(row[name]) for name in figures}
        for row in capital[~capital["met"]].to_dict("records")
    ]


def publish_quarter(run: Run, quarter: Quarter, comparison: Run | None) -> None:
    about = f"{quarter}, in {_code(run.currency)}, from {_code(run.path)}."
    if comparison is None:
        compared = f"There is no run of {quarter.previous} to compare it with."
    else:
        compared = f"What changed since {quarter.previous} is in {_code(comparison.path)}."
    _publish(run, "headlines", headline_rows(run, comparison), f"{about} {compared}")
    breached = breaches(run)
    verdict = f"Constraints breached: {len(breached)}."
    if "met" not in run.table("capital"):
        verdict = "No constraint was tested: the model gives no `company.surplus`."
    _publish(run, "breaches", breached, f"{verdict} {about}")


def announce_breaches(run: Run, quarter: Quarter) -> None:
    """One event for each breached constraint, on which an automation can act.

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


def publish_study(run: Run) -> None:
    """The current strategy, which is the first, and the efficient ones."""
    strategies = run.table("strategies").to_dict("records")
    rows = [
        {
            "strategy": row["strategy"],
            "expected_return": _shown(row["expected_return"]),
            "risk": _shown(row["risk"]),
            "feasible": bool(row["feasible"]),
            "efficient": bool(row["efficient"]),
        }
        for position, row in enumerate(strategies)
        if position == 0 or row["efficient"]
    ]
    _publish(run, "strategies", rows, f"Current and efficient strategies, from {_code(run.path)}.")


def _publish(run: Run, subject: str, rows: Rows, description: str) -> None:
    table = [{column: _cell(value) for column, value in row.items()} for row in rows]
    create_table_artifact(table, key=f"{slug(run.name)}-{subject}", description=description)


def _cell(value: object) -> object:
    """Prefect's pages draw a table's cells as Markdown, images and links included."""
    return _code(value) if isinstance(value, str) and _MARKUP.search(value) else value


def _shown(value: float) -> float | None:
    """Whole units for large amounts and six figures otherwise; the stored run has every digit."""
    if not math.isfinite(value):
        return None
    return round(value) if abs(value) >= 1e6 else float(f"{value:.6g}")


def _code(text: str) -> str:
    """Markdown that shows the text as it is."""
    fence = "`" * (text.count("`") + 1)
    return f"{fence} {' '.join(text.split())} {fence}"
