"""Take the catastrophe years and contracts of a run from a stored one that shares them."""

from __future__ import annotations

import os
from collections.abc import Sequence

from catdfa._version import __version__
from catdfa.analysis.tables.run_tables import GROSS_TABLES, Results, Summary
from catdfa.components.company.accounts import GROSS_COLUMNS
from catdfa.errors import Findings, InputError, Problem
from catdfa.flows.run_stages import GROSS, RunAddress, unfinished_steps, write_gross_occurrences
from catdfa.inputs.validated import Inputs
from catdfa.storage import work_files as work
from catdfa.storage.occurrence_tables import Parts, part_name
from catdfa.storage.run import Run, folder_of, simulated_run
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.year_details import years_with_details


def reuse_record(inputs: Inputs, gross: Results) -> dict[str, object]:
    """Return what a run's manifest must keep for a later run to reuse it.

    The record names the release, because a later release's ``study --run`` copies it as it is.
    """
    return {"catdfa": __version__, "inputs": inputs.gross_identity, **gross.findings.record()}


def obstacle_to_reuse(stored: Run, inputs: Inputs) -> str | None:
    """Return why a run of these inputs cannot reuse the stored run, or None if it can."""
    record = stored.manifest.get("reuse")
    if record is None or record.get("catdfa") != __version__:
        return "was made by another release of catdfa"
    ours, theirs = inputs.gross_identity, record["inputs"]
    if changed := [name for name in ours | theirs if ours.get(name) != theirs.get(name)]:
        return f"was run with other {', '.join(changed)}"
    return None


def reusable_run(run: Run | str | os.PathLike[str], inputs: Inputs) -> Run:
    """Open a run that the user asked to reuse, or say why it cannot be."""
    stored = simulated_run(run)
    if obstacle := obstacle_to_reuse(stored, inputs):
        cure = "only retrocession and [company] can differ, so undo the change or leave out --reuse"
        raise InputError(Problem(f"{obstacle}; {cure}", stored.path))
    return stored


def copy_contract_results(run: RunAddress, parts: Sequence[int], source_url: str) -> None:
    """Copy these parts' gross results from a stored run, in place of ``apply_contracts``."""
    folder, stored = RunFolder.joined(run.url), Run(source_url, verify=False)
    years, source = years_with_details(stored), folder_of(stored)
    annual = {name: years[name].to_numpy() for name in GROSS_COLUMNS}
    division = Parts.of(len(years))
    for part, writer in unfinished_steps(folder, GROSS, parts):
        writer.copy_from(source, part_name("payments", part))
        write_gross_occurrences(writer, part, source.read_table(part_name("occurrences", part)))
        own = {name: values[division.rows(part)] for name, values in annual.items()}
        work.write_summary(writer, GROSS, part, Summary(own, {}))


def reused_results(stored: Run) -> Results:
    """Return the gross tables of a stored run, with the findings that they gave."""
    tables = {name: stored.table(name) for name in GROSS_TABLES if name in stored.tables}
    return Results(tables, Findings.from_record(stored.manifest["reuse"]))
