"""Start a study from a stored portfolio run, with no new simulation."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from catdfa.errors import InputError, Problem
from catdfa.flows.portfolio import Location, _example, load
from catdfa.storage.folder import RunFolder
from catdfa.storage.inputs import Inputs, stored_inputs, write_inputs
from catdfa.storage.model_file import _assign, _validate
from catdfa.storage.study_tables import TABLES

_FREE = {"market", "study", "stresses", "name"}
"""The keys on which no table of the portfolio run depends."""
_SEALING = ("fingerprint", "finished", "format_version", "versions", "files", "study")


class StoredPortfolio:
    def __init__(self, path: Location) -> None:
        self.folder = RunFolder(path)
        self.manifest = self.folder.open_manifest(verify=False)

    def inputs(self, model: Location | None, overrides: Mapping[str, Any]) -> Inputs:
        """The run's own model, or another that differs only in its market and study."""
        stored = stored_inputs(self.folder, None if model is None else ())
        if model is None:
            inputs = _overridden(stored, overrides)
        else:
            as_run = {"years": stored.model.years, "seed": stored.model.seed}
            inputs = load(model, set={**as_run, **overrides}, stress=stored.source.stress)
        ours, theirs = (one.model.model_dump(exclude=_FREE) for one in (inputs, stored))
        changed = [key for key in ours if ours[key] != theirs[key]]
        if list(inputs.hashes.values()) != list(stored.hashes.values()):
            changed.append("input files")
        if changed:
            message = (
                f"was run with other {', '.join(changed)}; with --run only [market] and [study] "
                "can differ, so undo the change or leave out --run"
            )
            raise InputError(Problem(message, self.folder.url))
        return inputs

    def copy_to(self, folder: RunFolder, inputs: Inputs) -> dict[str, Any]:
        """Copy the run's tables into a claimed folder, and return its manifest."""
        replaced = ("inputs/", "economy.parquet", *(f"{name}.parquet" for name in TABLES))
        if not folder.done("portfolio"):
            with folder.step("portfolio") as writer:
                write_inputs(inputs, writer)
                for name in self.manifest["files"]:
                    if not name.startswith(replaced):
                        writer.write_bytes(name, self.folder.read_bytes(name))
        kept = {key: value for key, value in self.manifest.items() if key not in _SEALING}
        return kept | {"model": inputs.model.model_dump(mode="json")}


def _overridden(stored: Inputs, overrides: Mapping[str, Any]) -> Inputs:
    source, keys = stored.source, stored.model.model_dump(mode="json")
    keys["study"] = {key: value for key, value in keys["study"].items() if value is not None}
    for key, value in overrides.items():
        _assign(keys, key, value)
    source = replace(source, model=_validate(keys, source.name))
    if Path(source.base).name.startswith("catdfa-example-"):
        # The example's files last only as long as the process that wrote them.
        source = replace(source, base=os.fspath(_example().parent))
    return replace(stored, source=source)
