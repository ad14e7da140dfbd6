"""A model's validated inputs, and their copy in a run's folder, from which workers start."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from catdfa._arrays import Ints
from catdfa.components.contracts.resolved import TermContext
from catdfa.components.contracts.term_tables import with_all_terms
from catdfa.components.contracts.terms import TERMS
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.model_settings import Model
from catdfa.inputs.reader import snake_case
from catdfa.scenarios.economy.paths import Economy
from catdfa.storage.run_folder import RunFolder, Writer

_RECORD = "inputs/inputs.json"
_TABLES = ("events", "occurrences", "contracts", "retrocession", "other_business", "named_events")
_LOSSES = "inputs/losses.parquet"
_LOSS_PART_ROWS = 500_000


@dataclass(frozen=True, eq=False)
class Inputs:
    """Everything that a run depends on. The model has its years, samples and date filled in.

    ``events``: event_id, peril, region, day (NaN for any), currency, rate (adjusted), severity,
    size (the sampler's order) and, if known, industry_loss (before severity). A year table gives a
    row to each of its occurrences.

    ``losses``: event_row, cedant, mean_loss and, if given, currency, sd_independent,
    sd_correlated and exposure; in order of cedant, event and currency.

    ``occurrences``: the year, event_row and day (from 0) of given years, in order; else None.

    ``line_thresholds``: for each line, the most that a claim in its yearly sum can be.
    """

    source: ModelFile
    events: pd.DataFrame
    losses: pd.DataFrame
    occurrences: pd.DataFrame | None
    contracts: pd.DataFrame
    retrocession: pd.DataFrame
    other_business: pd.DataFrame | None
    named_events: pd.DataFrame | None
    economy: Economy
    hashes: dict[str, str]
    warnings: list[str]
    notes: list[str]
    line_thresholds: tuple[float, ...] = ()

    @property
    def model(self) -> Model:
        return self.source.model

    @property
    def periods(self) -> int:
        """The years of the model, each of which a sampled year table repeats for every sample."""
        return self.model.years or 0

    @property
    def years(self) -> int:
        return self.periods * (self.model.catastrophe.samples or 1)

    @property
    def cedants(self) -> list[str]:
        return list(self.losses["cedant"].cat.categories)

    @property
    def has_industry(self) -> bool:
        return "industry_loss" in self.events

    @cached_property
    def event_zone(self) -> Ints:
        return event_zones(self.events)[0]

    @cached_property
    def context(self) -> TermContext:
        return term_context(self.model, self.events)

    @cached_property
    def fingerprint(self) -> str:
        """The same for the same model and file contents, wherever the files are.

        Cedants count too, since one may be named by its file alone.
        """
        identity = [self.model.model_dump(mode="json"), list(self.hashes.values()), self.cedants]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def event_zones(events: pd.DataFrame) -> tuple[Ints, list[tuple[str, str]]]:
    """Each event's zone by number, and the zones' (peril, region) in alphabetical order."""
    peril, region = events["peril"].cat, events["region"].cat
    width = max(len(region.categories), 1)
    pair = peril.codes.to_numpy(np.int64) * width + region.codes.to_numpy()
    number, pairs = pd.factorize(pair, sort=True)
    zones = [(str(peril.categories[p // width]), str(region.categories[p % width])) for p in pairs]
    return number.astype(np.int32), zones


def term_context(model: Model, events: pd.DataFrame) -> TermContext:
    return TermContext(
        zones=(*event_zones(events)[1], *((snake_case(line.name), "all") for line in model.lines)),
        currencies=tuple(model.spot),
        as_of=model.as_of,
        renew=model.book.renew,
        line_premiums=tuple(line.premium for line in model.lines),
    )


def write_inputs(inputs: Inputs, writer: Writer) -> None:
    """Losses go in parts of whole cedants, so that one cedant's can be read alone."""
    tables = {name: table for name in _TABLES if (table := getattr(inputs, name)) is not None}
    for name, table in tables.items():
        writer.write_table(f"inputs/{name}.parquet", table)
    writer.write_table("economy.parquet", inputs.economy.to_frame())

    cedant = inputs.losses["cedant"].cat.codes.to_numpy()
    edges = np.unique([0, *np.searchsorted(cedant, cedant[::_LOSS_PART_ROWS])])
    losses = pa.Table.from_pandas(inputs.losses, preserve_index=False)
    for part, (first, end) in enumerate(zip(edges, [*edges[1:], len(cedant)], strict=True)):
        writer.write_table(
            f"{_LOSSES}/part-{part:05}.parquet",
            losses.slice(first, end - first),
            compression="none",
            use_dictionary=["cedant", "currency"],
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
        "warnings": inputs.warnings,
        "notes": inputs.notes,
        "line_thresholds": inputs.line_thresholds,
    }
    writer.write_text(_RECORD, json.dumps(record, indent=1))


def stored_inputs(folder: RunFolder, cedants: Collection[str] | None = None) -> Inputs:
    """The inputs of a run. Given ``cedants``, the losses of others may be left out."""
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
        warnings=record["warnings"],
        notes=record["notes"],
        line_thresholds=tuple(record["line_thresholds"]),
        **tables,
    )


def stored_contracts(folder: RunFolder) -> pd.DataFrame:
    """A run's inward contracts, with every term of today."""
    return _stored_table(folder, "contracts", json.loads(folder.read_text(_RECORD)))


def _stored_table(folder: RunFolder, name: str, record: dict[str, Any]) -> pd.DataFrame:
    table: pd.DataFrame = folder.read_table(f"inputs/{name}.parquet").to_pandas()
    if name in ("contracts", "retrocession"):
        return with_all_terms(table, record.get("terms"), outward=name == "retrocession")
    return table


def stored_losses(folder: RunFolder, cedants: Collection[str] | None) -> pd.DataFrame:
    """The parts of a run's losses that hold these cedants, or all of them."""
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


def no_losses(cedants: list[str]) -> pd.DataFrame:
    names = pd.Categorical([], pd.Index(cedants, dtype=str))
    return pd.DataFrame(
        {"event_row": np.empty(0, np.int32), "cedant": names, "mean_loss": np.empty(0)}
    )
