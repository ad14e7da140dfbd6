"""The portfolio run: loss tables and a book go in, and a stored run comes out."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from catdfa.analysis.stressed_opening import revalued, revalues
from catdfa.components.company.checks import check_companies
from catdfa.flows.finishing import run_to_finish
from catdfa.flows.forecast import fitted
from catdfa.flows.reuse import reusable_run
from catdfa.flows.run_pipeline import stages
from catdfa.flows.runtime.executor import DaskCluster, Execution
from catdfa.inputs.model_file import ModelFile, load_model
from catdfa.inputs.read import read_inputs
from catdfa.inputs.validated import Inputs
from catdfa.storage.run import Run
from catdfa.storage.run_folder import RunFolder, new_run_url

Location = str | os.PathLike[str]
_EXAMPLE_PREFIX = "catdfa-example-"


def run(
    model: Location | pd.DataFrame | None = None,
    *,
    out: Location | None = None,
    years: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    stress: str | None = None,
    cluster: DaskCluster | None = None,
    direct: bool = False,
    workers: int | None = None,
    chunks: int | None = None,
    reuse: Run | Location | None = None,
) -> Run:
    """Simulate a model, store the results, and return them as a ``Run``.

    The results are the same whatever ``cluster``, ``direct``, ``workers``, ``chunks`` and ``reuse``
    are.

    Parameters
    ----------
    model
        A model file, its folder, or a loss table as a path or a DataFrame; by default the example.
    out
        The folder or URL to store it in; by default a new folder under ``runs/``.
    years
        Replaces the model's number of simulated years.
    seed
        Replaces the model's seed.
    set
        Replaces keys of the model, as in ``{"company.surplus": 4e8}``. A DataFrame may stand for
        any table's path.
    stress
        The name of one of the model's stresses, to apply to it.
    cluster
        A Dask scheduler's address, a ``dask.distributed.Client`` or a cluster object, which is
        left open. By default a local cluster is started.
    direct
        Run in this process, without Prefect or Dask.
    workers
        How many tasks run at once; by default one for each core up to 8, or the whole cluster.
    chunks
        How many tasks share the work; by default two for each worker.
    reuse
        A stored run that differs only in its retrocession or company. Its catastrophe years and
        contracts are then not worked out again.

    Examples
    --------
    >>> model = catdfa.init("first", example="insurer")
    >>> run = catdfa.run(model, out="runs/first", years=1000, direct=True)
    >>> len(run.years)
    1000
    """
    execution = Execution(direct=direct, cluster=cluster, workers=workers, chunks=chunks)
    inputs = load(model, years=years, seed=seed, set=set, stress=stress)
    return run_inputs(inputs, out, execution, reuse)


def load(
    model: Location | pd.DataFrame | None = None,
    *,
    years: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    stress: str | None = None,
    like: Inputs | None = None,
) -> Inputs:
    """Read and validate a model's inputs, sharing unchanged tables with the inputs ``like``.

    Under a stress, ``like`` must be the base: the same model and options, without the stress.
    """
    given = {key: value for key, value in (("years", years), ("seed", seed)) if value is not None}
    overrides = {**(set or {}), **given}
    path = _example() if model is None else model
    source = load_model(path, overrides, stress)
    inputs = read_inputs(source, like)
    companies = inputs.model.entity_companies or [inputs.model.company]
    check_companies(companies, inputs.model.economy is not None, inputs.findings)
    inputs.findings.raise_problems()
    if stress is not None:
        base = load_model(path, overrides)
        if revalues(base.model, source.model, stress):
            return revalued(like or read_inputs(base, inputs), inputs)
    return inputs


def run_inputs(
    inputs: Inputs, out: Location | None, execution: Execution, reuse: Run | Location | None = None
) -> Run:
    """Run validated inputs. ``reuse`` is a stored run that must share their gross results."""
    earlier = None if reuse is None else reusable_run(reuse, inputs)
    folder = RunFolder(new_run_url(inputs.model.name, inputs.fingerprint) if out is None else out)
    pipeline = partial(stages, inputs, folder, reuse=earlier)
    execution = fitted(execution, inputs, folder.store)
    return run_to_finish("portfolio", pipeline, folder, inputs.fingerprint, execution)


def with_files(source: ModelFile) -> ModelFile:
    """Return a stored run's model, writing the example's files again if that is what it ran.

    The example's files last only as long as the process that wrote them.
    """
    if Path(source.base).name.startswith(_EXAMPLE_PREFIX):
        return replace(source, base=os.fspath(_example().parent))
    return source


@cache
def _example() -> Path:
    from catdfa.examples import write_example

    folder = tempfile.mkdtemp(prefix=_EXAMPLE_PREFIX)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return write_example(Path(folder))
