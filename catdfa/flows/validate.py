"""Validate a stored run's model, by real runs on other seeds and under moved assumptions."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from catdfa.analysis.rerun import Rerun
from catdfa.analysis.validation import stability
from catdfa.analysis.validation.back_test import back_test_table
from catdfa.analysis.validation.burning_cost import burn, is_by_event
from catdfa.analysis.validation.levers import levers_of
from catdfa.analysis.validation.ruin_years import ruin_years_table
from catdfa.analysis.validation.stresses import REQUIRED, lever_results
from catdfa.analysis.validation.verdicts import tests_table
from catdfa.errors import Code, Findings, InputError
from catdfa.flows.finishing import run_to_finish
from catdfa.flows.reruns import remembered, stored_model
from catdfa.flows.run import Location
from catdfa.flows.runtime.executor import DaskCluster, Execution, Executor
from catdfa.inputs.history import read_history
from catdfa.inputs.model_file import ModelFile, TableSource, table_file
from catdfa.storage.file_store import absolute
from catdfa.storage.run import Run, simulated_run
from catdfa.storage.run_folder import RunFolder, new_run_url
from catdfa.storage.schema import TABLES

_MEANS = {"contracts": "expected_loss", "retrocession": "expected_recovery"}


def validate(
    run: Run | Location,
    history: TableSource | None = None,
    out: Location | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    cluster: DaskCluster | None = None,
    direct: bool = False,
    workers: int | None = None,
) -> Run:
    """Test whether a stored run's model can be trusted, and return the result as a ``Run``.

    Its ``tests`` table has the outcomes. They are drawn from ``stability``, ``sensitivities``,
    ``reverse_stress``, ``ruin_years``, ``back_test`` and ``burning_cost``.

    Parameters
    ----------
    run
        A ``Run``, or its folder. The model's own files are not needed.
    history
        The book's gross ``loss`` by past ``year``, in total or by event, at today's values: a path,
        a DataFrame, or a mapping of ``path`` and read options. By default ``validation.history``.
    out
        The folder or URL to store it in; by default a new folder under ``runs/``.
    set
        Replaces keys of ``[validation]``, as in ``{"validation.max_error": 0.01}``.
    cluster
        A Dask scheduler's address, a ``dask.distributed.Client`` or a cluster object, whose workers
        can read the run. By default a local cluster is started.
    direct
        Run in this process, without Prefect or Dask.
    workers
        How many runs are made at once; by default one for each core up to 8, or the whole cluster.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"event_id": [1, 2], "rate": [0.5, 0.1], "loss": [10, 80]})
    >>> run = catdfa.run(table, years=2000, direct=True)
    >>> past = pd.DataFrame({"year": [2021, 2024], "loss": [10, 90]})
    >>> catdfa.validate(run, past, direct=True).back_test["actual"].tolist()
    [10.0, 0.0, 0.0, 90.0]
    """
    execution = Execution(direct=direct, cluster=cluster, workers=workers)
    return run_validation(run, history, out, set or {}, execution)


@dataclass(frozen=True)
class _Assignment:
    """What a worker is told: the ``run`` to read, its ``[validation]``, and the result's folder."""

    run: str
    settings: dict[str, Any]
    out: str

    def base(self) -> Rerun:
        shared = stored_model(self.run)
        source = shared.inputs.source.overridden({"validation": self.settings})
        return Rerun(replace(shared.inputs, source=source), shared.book.years, shared.amounts)


def run_validation(
    run: Run | Location,
    history: TableSource | None,
    out: Location | None,
    keys: Mapping[str, Any],
    execution: Execution,
) -> Run:
    """Do the work of ``validate``. Every mistake in the history is found before any run starts."""
    stored, findings = simulated_run(run), Findings()
    held = stored_model(stored.path)  # while it is held, this process's tasks share it
    source = _with_settings(held.inputs.source, history, keys)
    actual, burning, digest = None, None, ""
    if (file := source.locate_one(source.model.validation.history, findings)) is not None:
        past = read_history(file, findings)
        (actual, burning), digest = _past_years(stored, held, past, findings), past.attrs["sha256"]
    findings.raise_problems()
    settings = source.model.validation.model_dump(mode="json")
    identity = ["validation", stored.manifest["fingerprint"], settings, digest]
    fingerprint = hashlib.sha256(repr(identity).encode()).hexdigest()
    folder = RunFolder(
        new_run_url(f"{stored.name} validation", fingerprint) if out is None else out
    )
    assignment = _Assignment(stored.path, settings, folder.url)

    def pipeline(executor: Executor) -> dict[str, Any]:
        base = executor.call(assignment.base, name="base", label="Running the model again")
        tables = _reruns(assignment, base, executor, findings)
        tables["burning_cost"] = _table("burning_cost", []) if burning is None else burning
        executor.call(
            partial(_store_tests, stored, base, actual, tables, folder),
            name="tests", after=["seeds", "levers"], label="Working out the tests",
        )  # fmt: skip
        _note_limits(stored, base, actual is not None, findings)
        return {
            "kind": "validation",
            "model": source.model.model_dump(mode="json"),
            "stress": stored.manifest["stress"],
            "years": stored.manifest["years"],
            "inputs": {stored.path: stored.manifest["fingerprint"]},
            "amounts": [base.capital.surplus_employed, base.accounts.mean("gross_loss")],
            **findings.record(),
        }

    return run_to_finish("validation", pipeline, folder, fingerprint, execution)


def _with_settings(source: ModelFile, history: Any, keys: Mapping[str, Any]) -> ModelFile:
    """Return the run's model with this command's history and keys of ``[validation]``."""
    if others := [key for key in keys if not key.startswith("validation.")]:
        raise InputError(
            f"cannot set {others[0]}: only keys of [validation] can differ from the run's; make "
            "a run with that key, and validate it"
        )
    if history is None:
        return source.overridden(keys)
    table = dict(history) if isinstance(history, Mapping) else {"path": history}
    if not isinstance(table.get("path"), pd.DataFrame | None):
        table = table_file(table).model_dump(exclude_unset=True)  # the path may be a whole recipe
        table["path"] = absolute(table["path"])
    return source.overridden({"validation.history": table, **keys})


def _past_years(
    run: Run, model: Rerun, past: pd.DataFrame, findings: Findings
) -> tuple[pd.Series[float], pd.DataFrame | None]:
    """Return the book's loss in every past year and, if events are given, the burning costs."""
    years = pd.RangeIndex(past.attrs["first_year"], past["year"].max() + 1)
    if not is_by_event(past):
        return past.groupby("year")["loss"].sum().reindex(years, fill_value=0.0), None
    losses, layers = burn(model.inputs, past, findings)
    if layers.empty:
        return pd.Series(losses, years), None
    modelled = [
        run.table(name)
        .rename(columns={mean: "expected_loss"})
        .assign(side=side)[["side", "contract_id", "expected_loss", "attachment_probability"]]
        for side, (name, mean) in zip(("inward", "outward"), _MEANS.items(), strict=True)
        if name in run.tables
    ]
    layers = layers.merge(pd.concat(modelled), on=["side", "contract_id"])
    layers["expected_years_hit"] = len(years) * layers["attachment_probability"]
    return pd.Series(losses, years), layers[list(TABLES["burning_cost"].columns)]


def _on_another_seed(assignment: _Assignment, step: int) -> Any:
    def work() -> Any:
        return stability.on_another_seed(assignment.base(), step)

    return remembered(assignment.out, f"seed-{step}", work)


def _pull_lever(assignment: _Assignment, number: int) -> Any:
    def work() -> Any:
        base = assignment.base()
        return lever_results(base, levers_of(base.inputs)[number])

    return remembered(assignment.out, f"lever-{number}", work)


def _reruns(
    assignment: _Assignment, base: Rerun, executor: Executor, findings: Findings
) -> dict[str, pd.DataFrame]:
    """Share out the runs on other seeds and under each lever, and return their three tables."""
    steps = range(1, base.inputs.model.validation.seeds + 1)
    seeds = executor.map(
        _on_another_seed, [(assignment, step) for step in steps],
        name="seeds", after=["base"], label="Running other seeds",
    )  # fmt: skip
    levers = executor.map(
        _pull_lever, [(assignment, number) for number in range(len(levers_of(base.inputs)))],
        name="levers", after=["base"], label="Moving each assumption",
    )  # fmt: skip
    for row in (row for lever in levers for row in lever["refused"][:1]):
        message = f"{row['lever']} ({row['scope']}) cannot be multiplied by {row['factor']:g}"
        findings.add(Code.left_out, f"{message}: {row['why']}")
    moves = [lever["sensitivities"] for lever in levers if lever["sensitivities"]]
    moves.sort(key=lambda rows: -max(abs(row["change"]) for row in rows))
    ranked = [row | {"rank": rank} for rank, rows in enumerate(moves, 1) for row in rows]
    reverse = _table("reverse_stress", [row for own in levers for row in own["reverse_stress"]])
    reverse = reverse.astype({"factor": float, REQUIRED: float})
    figures = [*stability.on_own_years(base), *(row for rows in seeds for row in rows)]
    return {
        "stability": _table("stability", figures),
        "sensitivities": _table("sensitivities", ranked),
        "reverse_stress": reverse.sort_values("factor", kind="stable", ignore_index=True),
    }


def _store_tests(
    run: Run,
    base: Rerun,
    actual: pd.Series[float] | None,
    tables: dict[str, pd.DataFrame],
    folder: RunFolder,
) -> None:
    tables = tables | {"ruin_years": ruin_years_table(base), "back_test": _table("back_test", [])}
    if actual is not None:
        modelled = np.asarray(base.amounts["gross_loss"])
        tables["back_test"] = back_test_table(actual, modelled, base.accounts.sample)
    tables["tests"] = tests_table(base, run.headlines()[REQUIRED], tables)
    with folder.step("results") as writer:
        for name, table in tables.items():
            writer.write_table(f"{name}.parquet", table)


def _table(name: str, rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(TABLES[name].columns))


def _note_limits(run: Run, base: Rerun, has_history: bool, findings: Findings) -> None:
    """Say which tests this model or command could not have, or must be read with care."""
    if not has_history:
        findings.add(Code.left_out, "there is no back-test; give past losses with --history")
    if base.inputs.model.company.surplus is None:
        findings.add(Code.left_out, "there is no reverse stress, as company.surplus is not given")
    if base.inputs.model.entities:
        message = "the tests are of the consolidated group, and not of each entity. Fixed expenses "
        findings.add(Code.left_out, f"{message}are not moved, nor reserves outside classes")
    if base.inputs.occurrences is not None:
        message = "another seed keeps the vendor's years, so only the stated errors allow for them"
        findings.add(Code.method, message)
    if stress := run.manifest["stress"]:
        message = f"the --set texts start from the values under the stress {stress}, so with "
        message += "--stress they may apply it twice, or be overruled by it"
        findings.add(Code.left_out, message)
