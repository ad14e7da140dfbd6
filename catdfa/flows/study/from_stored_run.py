"""Start a study from a stored portfolio run, with no new simulation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from catdfa.errors import Code, Findings, InputError, Problem
from catdfa.flows.run import Location, load, with_files
from catdfa.inputs.validated import Inputs
from catdfa.storage.run import Run, copy_file, folder_of, simulated_run
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.schema import STUDY_TABLES
from catdfa.storage.stored_inputs import stored_inputs, write_inputs
from catdfa.storage.year_details import has_todays_capital

_FREE = {"market", "study", "validation", "stresses", "name"}
"""The keys on which no table of the portfolio run depends."""
_SEALING = ("fingerprint", "finished", "format_version", "versions", "files", "study")
_OLDER_CAPITAL = (
    "the one-year capital tables are copied from an earlier release's run, whose required surplus "
    "earns the investment income of the surplus held; run the model again for today's figures"
)


class StoredPortfolio:
    """A stored portfolio run, whose years a study reuses."""

    def __init__(self, path: Location | Run) -> None:
        self.run = simulated_run(path)
        self.folder, self.manifest = folder_of(self.run), self.run.manifest

    def inputs(self, model: Location | pd.DataFrame | None, overrides: Mapping[str, Any]) -> Inputs:
        """Load the run's own model, or another that differs only in its market and study."""
        stored = stored_inputs(self.folder, None if model is None else ())
        if model is None:
            inputs = replace(stored, source=with_files(stored.source.overridden(overrides)))
        else:
            as_run = {"years": stored.model.years, "seed": stored.model.seed}
            inputs = load(model, set={**as_run, **overrides}, stress=stored.source.stress)
        ours, theirs = (one.model.model_dump(exclude=_FREE) for one in (inputs, stored))
        changed = [key for key in ours if ours[key] != theirs[key]]
        same_contents = list(inputs.hashes.values()) == list(stored.hashes.values())
        if not same_contents or inputs.cedants != stored.cedants:
            changed.append("input files")
        if changed:
            message = (
                f"was run with other {', '.join(changed)}; with --run only [market] and [study] "
                "can differ, so undo the change or leave out --run"
            )
            raise InputError(Problem(message, self.folder.url))
        return replace(inputs, year_ranks=stored.year_ranks)

    def copy_to(self, folder: RunFolder, inputs: Inputs) -> dict[str, Any]:
        """Copy the run's tables into a claimed folder, and return its manifest."""
        replaced = ("inputs/", *(f"{name}.parquet" for name in STUDY_TABLES))
        if not folder.done("portfolio"):
            with folder.step("portfolio") as writer:
                write_inputs(inputs, writer)
                for name in self.manifest["files"]:
                    if not name.startswith(replaced):
                        copy_file(self.run, name, writer)
        kept = {key: value for key, value in self.manifest.items() if key not in _SEALING}
        findings = Findings.from_record(kept)
        if not has_todays_capital(self.run):
            findings.add(Code.earlier_release, _OLDER_CAPITAL)
        return kept | findings.record() | {"model": inputs.model.model_dump(mode="json")}
