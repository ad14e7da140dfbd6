"""Keep the loss tables as read, so that stresses which leave them alone can reuse them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from catdfa.errors import Findings
from catdfa.inputs.losses.read import model_catalogue
from catdfa.inputs.losses.sources import cedants_of, read_loss_sources
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.model_settings import Model
from catdfa.inputs.readings import record_columns
from catdfa.scenarios.catastrophe.catalogue import Catalogue


@dataclass(frozen=True, eq=False)
class LossReading:
    """The loss tables as read under the settings ``keys``; ``complete`` if every file was read."""

    keys: dict[str, Any]
    catalogue: Catalogue | None
    cedants: list[str]
    complete: bool
    hashes: dict[str, str]
    findings: Findings


def read_loss_tables(source: ModelFile, model: Model, known: LossReading | None) -> LossReading:
    """Read a model's loss tables, or return ``known`` if it was read under the same settings."""
    keys = model.gross_keys()
    if known is not None and known.keys == keys:
        return known
    findings = Findings()
    sources = read_loss_sources(source, findings)
    for loss_table in (table for own in sources for table in own.tables):
        record_columns(loss_table.sheet, loss_table.columns_read)
    return LossReading(
        keys=keys,
        catalogue=model_catalogue(sources, model, findings),
        cedants=cedants_of(sources),
        complete=all(own.complete for own in sources),
        hashes={sheet.name: sheet.sha256 for own in sources for sheet in own.sheets},
        findings=findings,
    )
