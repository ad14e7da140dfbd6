"""Make one catalogue of a model's loss tables, which stresses that leave them alone can reuse."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from catdfa.errors import Findings
from catdfa.inputs.losses.catalogue import build_catalogue
from catdfa.inputs.losses.sources import LossSource, cedants_of, read_loss_sources
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.model_settings import Model
from catdfa.inputs.readings import record_columns
from catdfa.scenarios.catastrophe.adjustments import with_settings
from catdfa.scenarios.catastrophe.blend import blend
from catdfa.scenarios.catastrophe.catalogue import Catalogue
from catdfa.scenarios.catastrophe.checks import check_frequencies, check_tail_sampling
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW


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
        catalogue=_model_catalogue(sources, model, findings),
        cedants=cedants_of(sources),
        complete=all(own.complete for own in sources),
        hashes={sheet.name: sheet.sha256 for own in sources for sheet in own.sheets},
        findings=findings,
    )


def _model_catalogue(
    sources: Sequence[LossSource], model: Model, findings: Findings
) -> Catalogue | None:
    """Return the model's one catalogue, or None if the tables' recorded mistakes prevent that."""
    built = [build_catalogue(source, model.as_of, findings) for source in sources]
    parts = [part for part in built if part is not None]
    catalogue = None
    if len(sources) == len(parts) == 1 and parts[0].view == NO_VIEW:
        catalogue = parts[0]
    elif len(sources) == len(parts) and not findings.problems:
        with findings.collecting():
            catalogue = blend(parts, model, findings)
    if catalogue is not None and not findings.problems:
        with findings.collecting():
            catalogue = with_settings(catalogue, model)
            check_frequencies(catalogue, model)
            check_tail_sampling(catalogue, model)
    return catalogue
