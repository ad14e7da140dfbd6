"""Explain the change from one stored run to another, by a real run for each step between them."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import Any

from catdfa._version import __version__
from catdfa.analysis.comparison import changed_inputs
from catdfa.analysis.explanation import steps
from catdfa.analysis.explanation.mixed import AFTER_GROSS, RETROCESSION, TwoModels
from catdfa.analysis.rerun import Rerun
from catdfa.errors import Code, Findings
from catdfa.flows.compare import compared_run, in_one_currency, run_labels
from catdfa.flows.finishing import run_to_finish
from catdfa.flows.reruns import remembered, stored_model
from catdfa.flows.run import Location
from catdfa.flows.runtime.executor import DaskCluster, Execution, Executor
from catdfa.storage.occurrence_tables import StoredYears
from catdfa.storage.run import Run, folder_of
from catdfa.storage.run_folder import RunFolder, new_run_url


def explain(
    before: Run | Location,
    after: Run | Location,
    out: Location | None = None,
    *,
    order: Sequence[str] = (),
    cluster: DaskCluster | None = None,
    direct: bool = False,
    workers: int | None = None,
) -> Run:
    """Say what each difference between two stored runs cost, and return that as a ``Run``.

    Its ``steps`` table turns the first run's inputs into the second's, one group at a time.

    Parameters
    ----------
    before, after
        Each a ``Run`` or its folder, in one currency. The models' own files are not needed.
    out
        The folder or URL to store it in; by default a new folder under ``runs/``.
    order
        The steps to take first, such as ``["retrocession", "losses"]``. The rest follow in their
        usual order. The order affects how the change is split, but not its total.
    cluster
        A Dask scheduler's address, a ``dask.distributed.Client`` or a cluster object, whose workers
        can read both runs. By default a local cluster is started.
    direct
        Run in this process, without Prefect or Dask.
    workers
        How many steps run at once; by default one for each core up to 8, or the whole cluster.

    Examples
    --------
    >>> dearer = catdfa.run("demo", years=3000, set={"company.expenses": 2e7}, direct=True)
    >>> steps = catdfa.explain("runs/base", dearer, direct=True).steps
    >>> steps.query("measure == 'surplus_employed'")["step"].tolist()
    ['opening', 'company']
    """
    execution = Execution(direct=direct, cluster=cluster, workers=workers)
    return run_explanation(before, after, out, order, execution)


def run_explanation(
    before: Run | Location,
    after: Run | Location,
    out: Location | None,
    order: Sequence[str],
    execution: Execution,
) -> Run:
    """Do the work of ``explain``."""
    groups = steps.checked_order(order.split(",") if isinstance(order, str) else order)
    runs = in_one_currency([before, after])
    paths = runs[0].path, runs[1].path
    held = [stored_model(path) for path in paths]  # while held, this process's tasks share them
    models = TwoModels(held[0].inputs, held[1].inputs)
    plan = steps.plan_steps(models, groups)
    fingerprints = [run.manifest["fingerprint"] for run in runs]
    fingerprint = hashlib.sha256(repr([fingerprints, plan]).encode()).hexdigest()
    name = f"{runs[1].name} explanation"
    folder = RunFolder(new_run_url(name, fingerprint) if out is None else out)

    def store(figures: list[dict[str, Any]]) -> dict[str, Any]:
        names, labels = [step.name for step in plan], run_labels(runs)
        compared = dict(zip(labels, map(compared_run, runs), strict=True))
        tables = {
            "steps": steps.steps_table(names, figures, list(map(_stored_figures, runs))),
            "step_contracts": steps.step_contracts_table(names, figures),
            "changes": changed_inputs(compared),
        }
        with folder.step("results") as writer:
            for name, table in tables.items():
                writer.write_table(f"{name}.parquet", table)
        return {
            "kind": "explanation",
            "model": runs[1].manifest["model"],
            "stress": None,
            "years": runs[1].manifest["years"],
            "inputs": dict(zip(labels, fingerprints, strict=True)),
            "runs": [list(pair) for pair in zip(labels, paths, strict=True)],
            "amounts": [run.headlines()["surplus_employed"] for run in runs],
            **_findings(plan, set(tables["steps"]["step"]), runs).record(),
        }

    def pipeline(executor: Executor) -> dict[str, Any]:
        states = [(), *(step.taken for step in plan)]
        calls = [(paths, models.differing, taken, folder.url) for taken in states]
        figures = executor.map(_run_step, calls, name="steps", label="Running each step")
        return executor.call(store, figures, name="tables", after=["steps"], label="Adding them up")

    return run_to_finish("explanation", pipeline, folder, fingerprint, execution)


def _run_step(paths: Sequence[str], differing: list[str], taken: Sequence[str], out: str) -> Any:
    """Return the figures of the first run with the groups ``taken`` from the second."""

    def work() -> Any:
        before, after = (stored_model(path).inputs for path in paths)
        inputs, years = TwoModels(before, after, differing).mixed(taken), None
        # A line's claims are drawn singly down to its lowest cover, so they follow the programme.
        free = AFTER_GROSS - {RETROCESSION} if inputs.model.lines else AFTER_GROSS
        for path, others in zip(paths, (set(taken), set(differing) - set(taken)), strict=True):
            run = Run(path, verify=False)
            if others <= free and run.manifest.get("reuse", {}).get("catdfa") == __version__:
                years = StoredYears(folder_of(run), inputs, run.years, run.manifest["part_years"])
        return steps.figures_of(Rerun(inputs, years))

    return remembered(out, f"step-{len(taken)}", work)


def _stored_figures(run: Run) -> dict[str, float]:
    """Return the figures that a run reported, named as the measures of ``steps``."""
    figures = run.headlines()
    for table, kind, column in (
        ("capital", "constraint", "required_surplus"),
        ("risk_capital", "risk", "contribution"),
    ):
        if table in run.tables:
            rows = run.table(table)[[kind, column]].itertuples(index=False)
            figures |= {f"{kind}: {name}": value for name, value in rows}
    if "entity_capital" in run.tables:
        required = run.table("entity_capital").groupby("entity")["required_surplus"].max()
        figures |= {f"entity: {name}": value for name, value in required.items()}
    return figures


def _findings(plan: Sequence[steps.Step], names: set[str], runs: Sequence[Run]) -> Findings:
    findings = Findings()
    for run in runs:
        if gain := run.headlines().get("opening_revaluation"):
            findings.add(
                Code.left_out,
                f"the stress {run.manifest['stress']} moves the surplus held by {gain:+,.0f} on "
                "its first day. The steps economy and exchange rates leave that revaluation out: "
                "it is in reserves, assets and company",
            )
    for step in plan:
        if len(step.groups) > 1:
            findings.add(Code.method, f"{step.name} are one step, as they cannot be taken apart")
    if steps.SECOND_RELEASE in names:
        findings.add(
            Code.earlier_release,
            "the steps are run by today's release, which gives other figures than the second run "
            "stored. The last step goes back to those; run that model again to be rid of it",
        )
    return findings
