"""The study: a portfolio run, then the market cycle and the company's strategies over years."""

from __future__ import annotations

import hashlib
import uuid
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from catdfa.analysis.study.checks import check_study
from catdfa.components.study.measures import UserMeasure
from catdfa.errors import InputError
from catdfa.flows.finishing import run_to_finish
from catdfa.flows.forecast import fitted
from catdfa.flows.run import Location, load
from catdfa.flows.run_pipeline import stages
from catdfa.flows.runtime.executor import DaskCluster, Execution, Executor
from catdfa.flows.study.from_stored_run import StoredPortfolio
from catdfa.flows.study.pipeline import StudyPipeline
from catdfa.storage.run import Run
from catdfa.storage.run_folder import RunFolder, new_run_url


def study(
    model: Location | pd.DataFrame | None = None,
    *,
    run: Location | Run | None = None,
    out: Location | None = None,
    years: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    cluster: DaskCluster | None = None,
    direct: bool = False,
    workers: int | None = None,
    chunks: int | None = None,
    measures: Mapping[str, UserMeasure] | None = None,
) -> Run:
    """Compare strategies over several years of a market cycle, and find the efficient ones.

    The model's ``[study]`` section lists the strategies and how to judge them. The study is stored
    in one folder with its portfolio run.

    Parameters
    ----------
    model
        A model file, its folder or a loss table, which may be a DataFrame. By default
        the model of ``run``, or else the example.
    run
        A stored run whose years are reused. Only ``[market]`` and ``[study]`` may differ from it.
    out
        The folder to store it in; by default a new one under ``runs/``.
    years, seed
        The portfolio's simulated years and random seed, in place of the model's.
    set
        Changes to the model's keys, such as ``{"market.rise": 0.2}``.
    cluster, direct, workers, chunks
        Where and how it runs, as for ``catdfa.run``. None of them changes a result.
    measures
        Your own measures by name, which the model's ``study`` keys can then use. Each takes a
        mapping of accounts as arrays [trial, year], and returns a value for each trial, to be
        averaged, or one number.

    Returns
    -------
    Run
        The portfolio run's tables, and the study's: ``strategies``, ``strategy_years``,
        ``trials`` and others.

    Raises
    ------
    InputError
        With every mistake in the inputs, before any work starts.

    Examples
    --------
    The example company, at today's leverage and at a lower one:

    >>> only = {"strategies": {"cautious": {"leverage": 0.7}}, "surface": {}, "markets": {}}
    >>> study = catdfa.study("demo", years=500, set={"study": only}, direct=True)
    >>> study.strategies.sort_values("risk")["strategy"].tolist()
    ['cautious', 'current']
    """
    execution = Execution(direct=direct, cluster=cluster, workers=workers, chunks=chunks)
    return run_study(
        model, execution, run=run, out=out, years=years, seed=seed, set=set, measures=measures
    )


def run_study(
    model: Location | pd.DataFrame | None,
    execution: Execution,
    *,
    run: Location | Run | None = None,
    out: Location | None = None,
    years: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    measures: Mapping[str, UserMeasure] | None = None,
) -> Run:
    if not isinstance(measures, Mapping | None):
        raise InputError('measures are functions by name, such as {"worst_year": worst_year}')
    given = {key: value for key, value in (("years", years), ("seed", seed)) if value is not None}
    overrides = {**(set or {}), **given}
    stored = None if run is None else StoredPortfolio(run)
    inputs = load(model, set=overrides) if stored is None else stored.inputs(model, overrides)
    checked = check_study(inputs, measures)
    fingerprint = checked.fingerprint(_identity(checked.measures, execution))
    name = f"{inputs.model.name} study"
    folder = RunFolder(new_run_url(name, fingerprint) if out is None else out)
    execution = fitted(execution, inputs, folder.store)

    def pipeline(executor: Executor) -> dict[str, Any]:
        if stored is None:
            manifest = executor.subflow(partial(stages, inputs, folder), name="portfolio")
        else:
            label = "Copying the portfolio run"
            manifest = executor.call(stored.copy_to, folder, inputs, name="portfolio", label=label)
        entry = StudyPipeline(checked, folder, executor, manifest["part_years"]).run()
        return manifest | {"study": entry}

    return run_to_finish("study", pipeline, folder, fingerprint, execution)


def _identity(measures: dict[str, UserMeasure], execution: Execution) -> str:
    """Hash the user's measures, so that an unfinished study is not resumed with other ones."""
    if not measures:
        return ""
    import cloudpickle  # type: ignore[import-untyped]

    try:
        return hashlib.sha256(cloudpickle.dumps(measures)).hexdigest()
    except Exception as error:
        if execution.direct:
            return uuid.uuid4().hex
        cure = "keep open files and locks out of them, or use direct=True"
        raise InputError(f"the measures cannot be sent to workers ({error}); {cure}") from error
