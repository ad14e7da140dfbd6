"""A stored run's headlines, as artifacts of the current flow run. Users' text stays text."""

from __future__ import annotations

import json
import math
import re
from typing import Any
from uuid import UUID

from prefect.artifacts import create_table_artifact
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import ArtifactCreate

from catdfa.reports.labels import label
from catdfa.reports.run_view import records
from catdfa.storage.run import Run
from catdfa.storage.run_folder import slug

Rows = list[dict[str, Any]]
_MARKUP = re.compile(r"[][<>*`~|&#\\\n\r]")


def publish_run(run: Run) -> None:
    """Publish the headlines and breaches of a run, a study's strategies, or a frontier.

    The keys begin ``NAME-run``, so that a trial run never hides a served quarter's artifacts.
    """
    key = f"{slug(run.name)}-run"
    about = f"In {as_code(run.currency)}, from {as_code(run.path)}."
    if stress := run.manifest.get("stress"):
        key, about = f"{key}-{slug(stress)}", f"Stress {as_code(stress)}. {about}"
    if "optimisation" in run.manifest:
        publish_frontier(f"{key}-frontier", run, about)
        return
    if "steps" in run.tables:
        publish_explanation(f"{key}-explanation", run)
        return
    if "tests" in run.tables:
        tests = run.table("tests")[["test", "subject", "value", "rule", "threshold", "outcome"]]
        publish_table(f"{key}-validation", records(tests), about)
        return
    publish_table(f"{key}-headlines", headline_rows(run, None), about)
    publish_breaches(f"{key}-breaches", run, about)
    if "study" in run.manifest:
        publish_strategies(f"{key}-strategies", run)


def publish_explanation(key: str, explanation: Run) -> None:
    """Publish the steps by which required surplus moved between two runs."""
    steps = records(explanation.table("steps").query("measure == 'surplus_employed'"))
    figures = ("value", "change", "change_se")
    rows = [
        {"step": row["step"]} | {name: _rounded(row[name]) for name in figures} for row in steps
    ]
    where = f"in {as_code(explanation.currency)}, from {as_code(explanation.path)}"
    publish_table(key, rows, f"Required surplus after each step, {where}.")


def publish_to_subflow(run: Run, flow_run: UUID) -> None:
    """Give the headlines to a subflow, which ended before the run could be opened."""
    artifact = ArtifactCreate(
        type="table",
        data=json.dumps(_as_text(headline_rows(run, None))),
        description=f"Headlines in {as_code(run.currency)}, from {as_code(run.path)}.",
        flow_run_id=flow_run,
    )
    with get_client(sync_client=True) as client:
        client.create_artifact(artifact)


def headline_rows(run: Run, comparison: Run | None) -> Rows:
    """Return a row for each headline figure, with its change since any comparison's base run."""
    rows = {
        name: {"figure": name, "label": label(name), "value": _rounded(value)}
        for name, value in run.headlines().items()
    }
    if comparison is not None:
        for row in rows.values():
            row |= dict.fromkeys(("previous_quarter", "change", "change_se"))
        base = comparison.table("runs")["run"].iloc[0]
        for found in comparison.table("comparison").to_dict("records"):
            row = rows.get(found["measure"], {})
            if found["run"] == base:
                row["previous_quarter"] = _rounded(found["value"])
            else:
                row |= {name: _rounded(found[name]) for name in ("change", "change_se")}
    return list(rows.values())


def breaches(run: Run) -> Rows:
    """Return the capital constraints that the company fails. With no surplus, none is tested."""
    capital = run.table("capital")
    if "met" not in capital:
        return []
    figures = ("actual", "allowed", "required_surplus")
    return [
        {"constraint": row["constraint"]} | {name: _rounded(row[name]) for name in figures}
        for row in capital[~capital["met"]].to_dict("records")
    ]


def publish_breaches(key: str, run: Run, about: str) -> None:
    """Publish the failed constraints. The description says whether any was tested."""
    breached = breaches(run)
    verdict = f"Constraints breached: {len(breached)}."
    if "met" not in run.table("capital"):
        verdict = "No constraint was tested: the model gives no `company.surplus`."
    publish_table(key, breached, f"{verdict} {about}")


def publish_strategies(key: str, run: Run) -> None:
    """Publish a study's current strategy, which is its first, and its efficient ones."""
    strategies = run.table("strategies").to_dict("records")
    rows = [
        {
            "strategy": row["strategy"],
            "expected_return": _rounded(row["expected_return"]),
            "risk": _rounded(row["risk"]),
            "feasible": bool(row["feasible"] and row["meets_company_constraints"]),
            "efficient": bool(row["efficient"] and row["meets_company_constraints"]),
        }
        for position, row in enumerate(strategies)
        if position == 0 or row["efficient"]
    ]
    publish_table(key, rows, f"Current and efficient strategies, from {as_code(run.path)}.")


def publish_frontier(key: str, run: Run, about: str) -> None:
    """Publish the points of an optimisation's frontier, with today's book first."""
    figures = ("required_surplus", "expected_profit", "gain", "gain_se")
    rows = [
        {"point": row["kind"]} | {name: _rounded(row[name]) for name in figures}
        for row in run.table("frontier").to_dict("records")
    ]
    publish_table(key, rows, about)


def publish_table(key: str, rows: Rows, description: str) -> None:
    """Publish a table artifact. Prefect keeps each key's earlier tables as its history."""
    create_table_artifact(_as_text(rows), key=key, description=description)


def _as_text(rows: Rows) -> Rows:
    return [{column: _cell(value) for column, value in row.items()} for row in rows]


def _cell(value: object) -> object:
    """Fence text that holds markup, since Prefect's pages draw each cell as Markdown."""
    return as_code(value) if isinstance(value, str) and _MARKUP.search(value) else value


def _rounded(value: float) -> float | None:
    """Round to whole units from a million up, and otherwise to six significant figures."""
    if not math.isfinite(value):
        return None
    return round(value) if abs(value) >= 1e6 else float(f"{value:.6g}")


def as_code(text: str) -> str:
    """Return Markdown that shows the text as it is."""
    fence = "`" * (text.count("`") + 1)
    return f"{fence} {' '.join(text.split())} {fence}"
