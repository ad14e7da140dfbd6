"""Compare stored runs with the first of them, and run a model's stresses."""

from __future__ import annotations

import hashlib
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from catdfa._names import first_few
from catdfa.analysis.comparison import (
    Compared,
    changed_contracts,
    changed_inputs,
    compared_measures,
    stacked,
)
from catdfa.errors import Code, Finding, Findings, InputError
from catdfa.flows.check_and_init import load_stress
from catdfa.flows.finishing import run_to_finish
from catdfa.flows.reuse import obstacle_to_reuse
from catdfa.flows.run import Location, load, run_inputs
from catdfa.flows.runtime.executor import DaskCluster, Execution, Executor
from catdfa.inputs.validated import Inputs
from catdfa.storage.run import Run, findings_of, folder_of, simulated_run
from catdfa.storage.run_folder import REPORT, RunFolder, new_run_url
from catdfa.storage.stored_inputs import stored_contracts
from catdfa.storage.year_details import has_todays_capital, years_with_details

MAX_RUNS = 50
BASE = "base"
_LAST = f"comparison/{REPORT}"


def compare(*runs: Run | Location, out: Location | None = None) -> Run:
    """Store what changed from the first run to each other one, and return it as a ``Run``.

    Its ``comparison`` table has the main figures, and ``changes`` the inputs that differ.

    Parameters
    ----------
    *runs
        From 2 to 50 runs in one currency, each a ``Run`` or its folder. The first is the base.
    out
        The folder or URL to store it in; by default a new folder under ``runs/``.

    Examples
    --------
    >>> reseeded = catdfa.run("demo", years=1000, seed=2, direct=True)
    >>> changes = catdfa.compare("runs/base", reseeded).changes
    >>> sorted(changes["name"])
    ['seed', 'years']
    """
    if not 2 <= len(runs) <= MAX_RUNS:
        raise InputError(f"give from 2 to {MAX_RUNS} runs to compare; the first is the base")
    opened = in_one_currency(runs)
    named = dict(zip(run_labels(opened), opened, strict=True))
    shocks = {
        label: run.headlines().get("opening_revaluation", 0.0) for label, run in named.items()
    }
    shown = shocks if any(shocks.values()) else {}
    base, compared = (
        opened[0],
        {label: compared_run(run, shown.get(label)) for label, run in named.items()},
    )

    tables = {
        "runs": pd.DataFrame(
            {
                "run": label,
                "description": _description(run, base),
                "years": run.manifest["years"],
                "path": run.path,
            }
            for label, run in named.items()
        ),
        "comparison": compared_measures(compared),
        "changes": changed_inputs(compared),
        "contract_changes": changed_contracts(compared),
        "ep": stacked({label: run.table("ep") for label, run in named.items()}),
        "capital": stacked({label: run.capital.constraints for label, run in compared.items()}),
        "breakdown": stacked({label: run.table("breakdown") for label, run in named.items()}),
    }
    for name in ("entities", "entity_capital", "group_measures"):
        if groups := {label: run.table(name) for label, run in named.items() if name in run.tables}:
            tables[name] = stacked(groups)
    older = [
        Code.earlier_release.finding(
            f"{label} was simulated by an earlier release. Its required surplus is worked out here "
            "with the investment income on that surplus, and so differs from its own report's"
        )
        for label, run in named.items()
        if not has_todays_capital(run)
    ]
    manifest = {
        "kind": "comparison",
        "model": base.manifest["model"],
        "stress": None,
        "years": base.manifest["years"],
        "inputs": {label: run.manifest["fingerprint"] for label, run in named.items()},
        **Findings([*older, *_without_effect(named, tables)]).record(),
    }
    fingerprint = hashlib.sha256(repr(manifest["inputs"]).encode()).hexdigest()
    folder = RunFolder(new_run_url("comparison", fingerprint) if out is None else out)

    def store_tables(_: Executor) -> dict[str, Any]:
        for name, table in tables.items():
            folder.write_table(f"{name}.parquet", table)
        return manifest

    return run_to_finish("comparison", store_tables, folder, fingerprint, Execution(direct=True))


def stress(
    model: Location | pd.DataFrame | None = None,
    *,
    names: Sequence[str] = (),
    out: Location | None = None,
    years: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    cluster: DaskCluster | None = None,
    direct: bool = False,
    workers: int | None = None,
    chunks: int | None = None,
) -> Run:
    """Run a model and its stresses, and return their comparison as a ``Run``.

    Parameters
    ----------
    model
        A model file, its folder or a loss table, which may be a DataFrame; by default the example.
    names
        The stresses to run; by default all that the model has.
    out
        A folder that gets one folder for each run, and one named ``comparison``.
    years
        Replaces the model's number of simulated years.
    seed
        Replaces the model's seed.
    set
        Replaces keys of the model, as in ``{"company.surplus": 4e8}``.
    cluster
        A Dask scheduler's address, a ``dask.distributed.Client`` or a cluster object, which is
        left open. By default a local cluster is started.
    direct
        Run in this process, without Prefect or Dask.
    workers
        How many tasks run at once; by default one for each core up to 8, or the whole cluster.
    chunks
        How many tasks share the work; by default two for each worker.

    Examples
    --------
    >>> model = catdfa.init("first", example="insurer")
    >>> dearer = {"stresses.dearer.company.expenses": 5}
    >>> comparison = catdfa.stress(model, names=["dearer"], set=dearer, years=1000, direct=True)
    >>> comparison.changes["name"].tolist()
    ['company.expenses']
    """
    execution = Execution(direct=direct, cluster=cluster, workers=workers, chunks=chunks)
    return run_stresses(model, names, out, {"years": years, "seed": seed, "set": set}, execution)


def run_stresses(
    model: Location | pd.DataFrame | None,
    names: Sequence[str],
    out: Location | None,
    options: dict[str, Any],
    execution: Execution,
) -> Run:
    base = load(model, **options)
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names or base.model.stresses))
    if not 0 < len(names) < MAX_RUNS:
        raise InputError(
            f"name from 1 to {MAX_RUNS - 1} stresses, each as [stresses.NAME] in the model"
        )
    for name in names:  # every stress is checked before any runs
        load_stress(model, name, like=base, **options)
    fingerprint = f"stresses {base.fingerprint}"
    title = f"{base.model.name} stresses"
    root = RunFolder(new_run_url(title, fingerprint) if out is None else out)
    if root.is_sealed() or RunFolder(f"{root.url}/comparison").is_finished():
        raise InputError(
            f"{root.url} holds finished work, which is never overwritten; use another --out"
        )
    with root.claim(fingerprint, finished_by=_LAST):
        runs = [_run_once(base, f"{root.url}/{BASE}", execution)]
        for name in names:
            execution.report(f"Stress {name}")
            stressed = load_stress(model, name, like=base, **options)
            reuse = None if obstacle_to_reuse(runs[0], stressed) else runs[0]
            runs.append(_run_once(stressed, f"{root.url}/stress-{name}", execution, reuse))
        return compare(*runs, out=f"{root.url}/comparison")


def _run_once(inputs: Inputs, url: str, execution: Execution, reuse: Run | None = None) -> Run:
    """Run these inputs, unless an interrupted attempt already finished that run at ``url``."""
    if (
        RunFolder(url).is_finished()
        and (run := Run(url)).manifest["fingerprint"] == inputs.fingerprint
    ):
        return run
    return run_inputs(inputs, url, execution, reuse)


def _without_effect(runs: dict[str, Run], tables: dict[str, pd.DataFrame]) -> Iterator[Finding]:
    """Warn of each run whose inputs differ from the first run's, but whose results do not."""
    figures, changes = tables["comparison"], tables["changes"]
    known = set(findings_of(next(iter(runs.values()))).warnings)
    for label in figures.loc[figures["no_effect"], "run"].unique():
        if changed := changes.loc[changes["run"] == label, "name"].tolist():
            own = [text for text in findings_of(runs[label]).warnings if text not in known]
            yield Code.unused_input.finding(
                f"{label} has no effect: it changes {first_few(changed, 3)}, but no simulated year "
                "or capital test, so check that the model uses what it changes"
                + "".join(f". Its run warns: {text}" for text in own[:2])
            )


def in_one_currency(runs: Sequence[Run | Location]) -> list[Run]:
    """Open some runs, and refuse them unless they are in one currency."""
    opened = [simulated_run(run) for run in runs]
    if len(currencies := {run.currency for run in opened}) > 1:
        raise InputError(f"the runs are in {' and '.join(sorted(currencies))}; use one currency")
    return opened


def compared_run(run: Run, opening_revaluation: float | None = None) -> Compared:
    return Compared(
        model=run.manifest["model"],
        file_hashes=run.manifest["inputs"],
        years=years_with_details(run),
        terms=stored_contracts(folder_of(run)),
        contracts=run.table("contracts"),
        opening_revaluation=opening_revaluation,
        entities=run.table("entities") if "entities" in run.tables else pd.DataFrame(),
    )


def run_labels(runs: list[Run]) -> list[str]:
    """Label the runs by the first of stress, as-of date, name or folder that tells them apart."""
    folders = [posixpath.basename(run.path) for run in runs]
    choices = [
        [run.manifest["stress"] or BASE for run in runs],
        [run.manifest["model"]["as_of"] for run in runs],
        [run.name for run in runs],
        folders,
        [f"{number}: {folder}" for number, folder in enumerate(folders, 1)],
    ]
    return next(names for names in choices if all(names) and len({*names}) == len(runs))


def _description(run: Run, base: Run) -> str:
    stress = base.manifest["model"]["stresses"].get(run.manifest["stress"], {})
    return str(stress.get("description", run.name))
