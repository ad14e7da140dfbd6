"""The copy of a model's validated inputs in a run's folder, from which workers and prices start."""

from __future__ import annotations

import json
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from catdfa.components.contracts.term_tables import with_all_terms
from catdfa.components.contracts.terms import TERMS
from catdfa.errors import Findings
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.model_settings import Model
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.loss_rows import no_losses
from catdfa.scenarios.economy.paths import Economy
from catdfa.storage.run_folder import RunFolder, Writer

_RECORD = "inputs/inputs.json"
_TABLES = (
    "events",
    "occurrences",
    "contracts",
    "retrocession",
    "other_business",
    "named_events",
    "year_plan",
    "year_ranks",
)
_LOSSES = "inputs/losses.parquet"
_LOSS_PART_ROWS = 500_000


def write_inputs(inputs: Inputs, writer: Writer, same_losses: RunFolder | None = None) -> None:
    """Store a run's inputs, except the economy, which ``write_economy`` stores.

    Losses go in parts of whole cedants, so that one cedant's can be read alone. ``same_losses``
    is a finished run whose parts can be copied instead.
    """
    tables = {name: table for name in _TABLES if (table := getattr(inputs, name)) is not None}
    for name, table in tables.items():
        writer.write_table(f"inputs/{name}.parquet", table)

    cedant = inputs.losses["cedant"].cat.codes.to_numpy()
    edges = np.unique([0, *np.searchsorted(cedant, cedant[::_LOSS_PART_ROWS])])
    losses = pa.Table.from_pandas(inputs.losses, preserve_index=False)
    for part, (first, end) in enumerate(zip(edges, [*edges[1:], len(cedant)], strict=True)):
        name = f"{_LOSSES}/part-{part:05}.parquet"
        if same_losses is not None:
            writer.copy_from(same_losses, name)
            continue
        writer.write_table(
            name,
            losses.slice(first, end - first),
            compression="none",
            use_dictionary=["cedant", "currency", "region"],
            write_statistics=False,
        )
    record = {
        "model": inputs.model.model_dump(mode="json"),
        "base": inputs.source.base,
        "name": inputs.source.name,
        "stress": inputs.source.stress,
        "tables": list(tables),
        "terms": list(TERMS),
        "cedants": inputs.cedants,
        "first_cedants": [int(cedant[row]) if len(cedant) else 0 for row in edges],
        "hashes": inputs.hashes,
        **inputs.findings.record(),
        "line_thresholds": inputs.line_thresholds,
    }
    writer.write_text(_RECORD, json.dumps(record, indent=1))


def write_economy(inputs: Inputs, writer: Writer) -> None:
    writer.write_table("economy.parquet", inputs.economy.to_frame())


def stored_inputs(folder: RunFolder, cedants: Collection[str] | None = None) -> Inputs:
    """Read a run's inputs. Given ``cedants``, the losses of other cedants may be left out."""
    record = json.loads(folder.read_text(_RECORD))
    tables: dict[str, Any] = dict.fromkeys(_TABLES)
    for name in record["tables"]:
        tables[name] = _stored_table(folder, name, record)
    for name in ("peril", "region", "currency"):
        labels = tables["events"][name].astype("category").cat
        tables["events"][name] = labels.reorder_categories(sorted(labels.categories))
    model = Model.model_validate(record["model"])
    return Inputs(
        source=ModelFile(model, record["base"], record["name"], record["stress"]),
        losses=stored_losses(folder, cedants),
        economy=Economy.from_frame(folder.read_table("economy.parquet").to_pandas()),
        hashes=record["hashes"],
        findings=Findings.from_record(record),
        line_thresholds=tuple(record["line_thresholds"]),
        **tables,
    )


def stored_contracts(folder: RunFolder) -> pd.DataFrame:
    """Read a run's inward contracts. Terms added since it was stored take their defaults."""
    return _stored_table(folder, "contracts", json.loads(folder.read_text(_RECORD)))


def _stored_table(folder: RunFolder, name: str, record: dict[str, Any]) -> pd.DataFrame:
    table: pd.DataFrame = folder.read_table(f"inputs/{name}.parquet").to_pandas()
    if name in ("contracts", "retrocession"):
        return with_all_terms(table, record.get("terms"), outward=name == "retrocession")
    return table


def stored_losses(folder: RunFolder, cedants: Collection[str] | None) -> pd.DataFrame:
    """Read the parts of a run's loss tables that hold these cedants, or every part for None."""
    record = json.loads(folder.read_text(_RECORD))
    first = np.array(record["first_cedants"])
    parts = np.arange(len(first))
    if cedants is not None:
        wanted = np.flatnonzero(np.isin(record["cedants"], list(cedants)))
        parts = np.unique(np.searchsorted(first, wanted, side="right") - 1)
    if not len(parts):
        return no_losses(record["cedants"])
    read = (folder.read_table(f"{_LOSSES}/part-{part:05}.parquet") for part in parts)
    losses: pd.DataFrame = pa.concat_tables(read).to_pandas(split_blocks=True, self_destruct=True)
    losses["cedant"] = losses["cedant"].astype("category").cat.set_categories(record["cedants"])
    return losses
