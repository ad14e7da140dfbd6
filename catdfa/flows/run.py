"""The portfolio run: loss tables and a book go in, and a stored run comes out."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from catdfa.analysis.tables.run_tables import draw_up
from catdfa.flows.run_stages import part_step, shared_portfolio, simulate_parts
from catdfa.flows.runtime.execute import execute
from catdfa.flows.runtime.executor import Execution, Executor
from catdfa.inputs.model_file import ModelFile, load_model
from catdfa.inputs.read import read_inputs
from catdfa.inputs.validated import Inputs, write_inputs
from catdfa.storage.occurrence_tables import part_count
from catdfa.storage.run import Run
from catdfa.storage.run_folder import RunFolder, new_run_url

Location = str | os.PathLike[str]
_EXAMPLE_PREFIX = "catdfa-example-"


def run(
    model: Location | None = None,
    *,
    out: Location | None = None,
    years: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    stress: str | None = None,
    cluster: str | None = None,
    direct: bool = False,
    workers: int | None = None,
    chunks: int | None = None,
) -> Run:
    """Simulate a model and store the run, by default in a new folder under ``runs/``.

    ``model`` is a model file, its folder or a bare loss table; by default the example. ``set``
    overrides the model's keys, as in ``{"company.surplus": 4e8}``, and ``stress`` names one of its
    stresses. ``direct`` runs in this process, without Prefect or Dask; ``cluster`` is a Dask
    scheduler's address. Neither they, ``workers`` nor ``chunks`` change the result.
    """
    execution = Execution(direct=direct, cluster=cluster, workers=workers, chunks=chunks)
    return run_inputs(load(model, years=years, seed=seed, set=set, stress=stress), out, execution)


def load(
    model: Location | None = None,
    *,
    years: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    stress: str | None = None,
) -> Inputs:
    """Read and validate all of a model's inputs."""
    given = {key: value for key, value in (("years", years), ("seed", seed)) if value is not None}
    overrides = {**(set or {}), **given}
    return read_inputs(load_model(_example() if model is None else model, overrides, stress))


def run_inputs(inputs: Inputs, out: Location | None, execution: Execution) -> Run:
    folder = RunFolder(new_run_url(inputs.model.name, inputs.fingerprint) if out is None else out)
    with folder.claim(inputs.fingerprint):
        manifest = execute("portfolio", lambda on: stages(inputs, folder, on), execution, folder)
        return finish(folder, manifest)


def stages(inputs: Inputs, folder: RunFolder, executor: Executor) -> dict[str, Any]:
    """Write all the tables of a run into a claimed folder, and return its manifest."""
    portfolio = shared_portfolio(inputs.fingerprint, inputs)
    if not folder.done("inputs"):
        executor.announce("Storing the inputs")
        with ThreadPoolExecutor(1) as meanwhile:
            prepared = meanwhile.submit(portfolio.prepare)
            with folder.step("inputs") as writer:
                write_inputs(inputs, writer)
            prepared.result()
    parts = [part for part in range(part_count(inputs.years)) if not folder.done(part_step(part))]
    calls = [(folder.url, inputs.fingerprint, chunk) for chunk in executor.chunks(parts)]
    executor.map(simulate_parts, calls, name=f"Simulating {inputs.years:,} years")

    executor.announce("Drawing up the results")
    results = draw_up(folder, portfolio)
    with folder.step("results") as writer:
        for name, table in results.tables.items():
            writer.write_table(f"{name}.parquet", table)
    return {
        "model": inputs.model.model_dump(mode="json"),
        "stress": inputs.source.stress,
        "seed": inputs.model.seed,
        "years": inputs.years,
        "inputs": inputs.hashes,
        "warnings": [*inputs.warnings, *results.warnings],
        "notes": [*inputs.notes, *results.notes],
    }


def finish(folder: RunFolder, manifest: dict[str, Any]) -> Run:
    """Seal a claimed folder, draw its report, and open it."""
    from catdfa.flows.report import report

    folder.finish(manifest)
    report(folder.url)
    return Run(folder.url, verify=False)


def with_files(source: ModelFile) -> ModelFile:
    """A stored run's model, with the example's files written anew if that is what it ran.

    They last only as long as the process that wrote them.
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
