"""Store occurrences and payments in parts of some years each, and read those years back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from catdfa._arrays import Amounts, Floats, Ints
from catdfa.analysis.ledger import Ledger
from catdfa.analysis.simulated_years import SimulatedYears, YearBlock, sample_of
from catdfa.components.company.accounts import GROSS_COLUMNS
from catdfa.components.contracts.engine import OWN_ZONE, Payments
from catdfa.components.contracts.event_zones import zones_named
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.occurrences import DAYS, Occurrences
from catdfa.storage.run_folder import RunFolder, Writer

GROSS_OCCURRENCES = ("year", "event_row", "day", "gross_loss", "industry_loss", "pooled")
"""The columns from which ``stored_block`` makes a block."""
COVER_AMOUNTS = ("premium", "recovery", "reinstatement_premium", "commission")
_NUMBER = "calendar_position"
_PAYMENTS = ("year", "occurrence", "contract_id", "loss", "reinstatement_premium", "exhausted")


@dataclass(frozen=True)
class Parts:
    """How a run's ``years`` are divided into parts of ``size`` years."""

    years: int
    size: int

    @classmethod
    def of(cls, years: int) -> Parts:
        """Divide a run's years into parts.

        The size depends on the years alone, so no sum depends on how work was shared out.
        Small parts let more workers share a short run, and large ones cost less for each year.
        """
        return cls(years, 1250 if 20_000 < years <= 80_000 else 2500)

    def __len__(self) -> int:
        return -(-self.years // self.size)

    def rows(self, part: int) -> slice:
        """Return the rows that a part's years have in the table of years."""
        return slice(part * self.size, min((part + 1) * self.size, self.years))

    def numbers(self, part: int) -> Ints:
        """Return the numbers of a part's years, counted from 1."""
        rows = self.rows(part)
        return np.arange(rows.start, rows.stop) + 1


def part_name(table: str, part: int) -> str:
    return f"{table}.parquet/part-{part:05}.parquet"


def occurrence_table(inputs: Inputs, block: YearBlock) -> pa.Table:
    """Return a block's occurrences as they are stored, but without their net losses.

    The claims of a line of business have a negative ``event_row`` and no event id.
    """
    gross, occurrences = block.gross, block.gross.occurrences
    perils, regions = zip(*inputs.context.zones, strict=True)
    event = pa.array(occurrences.event, mask=occurrences.event < 0)
    columns = {
        "year": occurrences.years[occurrences.slot].astype(np.int32),
        "occurrence": (occurrences.position + 1).astype(np.int32),
        "event_id": pa.array(inputs.events["event_id"]).take(event),
        "day": ((occurrences.day + inputs.context.first_day) % DAYS + 1).astype(np.int16),
        "peril": pa.array(perils).dictionary_encode().take(gross.zone),
        "region": pa.array(regions).dictionary_encode().take(gross.zone),
        "industry_loss": gross.industry_loss,
        "gross_loss": gross.loss,
        "exhausted": block.exhausting,
        "pooled": gross.pooled,
        "event_row": occurrences.event,
    }
    if occurrences.number is not None:
        columns[_NUMBER] = occurrences.number
    return pa.table(columns)


def with_net_loss(occurrences: pa.Table, net_loss: Floats) -> pa.Table:
    """Return a table of occurrences with these net losses, in place of any that it has."""
    kept = occurrences.select([name for name in occurrences.column_names if name != "net_loss"])
    return kept.add_column(kept.column_names.index("gross_loss") + 1, "net_loss", [net_loss])


def payment_table(inputs: Inputs, block: YearBlock, occurrences: pa.Table) -> pa.Table:
    paid, names = block.payments, inputs.contracts["contract_id"].to_numpy(object)
    columns = {
        "year": occurrences["year"].to_numpy()[block.payment_rows],
        "occurrence": occurrences["occurrence"].to_numpy()[block.payment_rows],
        "contract_id": pa.DictionaryArray.from_arrays(paid.contract, pa.array(names, pa.string())),
        "loss": paid.loss,
        "reinstatement_premium": paid.reinstatement_premium,
        "exhausted": paid.exhausted,
    }
    if block.gross.several_regions:
        regions = pa.array([region for _, region in inputs.context.zones])
        columns["region"] = regions.dictionary_encode().take(block.payment_zones)
    return pa.table(columns)


def cover_table(years: Ints, covers: Sequence[str], **amounts: Floats) -> pa.Table:
    """Return a part of ``cover_years``, from its amounts by [cover, year]."""
    number = np.repeat(np.arange(len(covers), dtype=np.int32), len(years))
    columns = {
        "year": np.tile(years.astype(np.int32), len(covers)),
        "contract_id": pa.DictionaryArray.from_arrays(number, pa.array(covers, pa.string())),
    }
    none = np.zeros(len(number))
    return pa.table(columns | {name: amounts.get(name, none).ravel() for name in COVER_AMOUNTS})


def write_part(writer: Writer, name: str, part: int, table: pa.Table) -> None:
    options: dict[str, Any] = {"compression": "lz4", "write_statistics": ["year"]}
    repeated = ["peril", "region", "contract_id"]
    writer.write_table(part_name(name, part), table, use_dictionary=repeated, **options)


def stored_block(
    folder: RunFolder, inputs: Inputs, part: int, annual: Amounts, table: pa.Table
) -> YearBlock:
    """Rebuild one part's years from their annual amounts and their table of occurrences."""
    year, event, day, loss, industry_loss, pooled = (table[c].to_numpy() for c in GROSS_OCCURRENCES)
    day = (day - 1 - inputs.context.first_day) % DAYS
    number = table[_NUMBER].to_numpy() if _NUMBER in table.column_names else None
    gross = GrossLosses(
        occurrences=replace(Occurrences.of(annual["year"], year, event, day), number=number),
        zone=_zones(inputs, event),
        loss=loss,
        industry_loss=industry_loss,
        pooled=pooled,
        scenario=annual["scenario"] - 1,
        premium=annual["premium"] - sum(inputs.context.line_premiums),
        reinstatement_premium=annual["reinstatement_premium"],
        several_regions=inputs.event_zones is not None,
    )
    return YearBlock(annual, gross, partial(_ledger, folder, inputs, part, gross.occurrences))


class StoredYears(SimulatedYears):
    """A stored run's simulated years, read a part at a time. ``years`` is its table of years."""

    def __init__(
        self, folder: RunFolder, inputs: Inputs, years: pd.DataFrame | Amounts, size: int
    ) -> None:
        self._folder, self._inputs, self._parts = folder, inputs, Parts(inputs.years, size)
        self._annual = {name: np.asarray(years[name]) for name in GROSS_COLUMNS}
        self.sample = sample_of(self._annual)

    def blocks(self) -> Iterator[YearBlock]:
        for part in range(len(self._parts)):
            annual = {name: own[self._parts.rows(part)] for name, own in self._annual.items()}
            columns = (*GROSS_OCCURRENCES, _NUMBER)  # one that a run lacks is passed over
            table = self._folder.read_table(part_name("occurrences", part), columns)
            yield stored_block(self._folder, self._inputs, part, annual, table)


def _ledger(folder: RunFolder, inputs: Inputs, part: int, occurrences: Occurrences) -> Ledger:
    """Read one part's payments. None is marked as using up its cover, since that is not stored."""
    columns = _PAYMENTS if inputs.event_zones is None else (*_PAYMENTS, "region")
    table = folder.read_table(part_name("payments", part), columns)
    names = table["contract_id"].combine_chunks()
    contract = pd.Index(inputs.contracts["contract_id"]).get_indexer(names.dictionary.to_pandas())
    first = occurrences.start[table["year"].to_numpy() - occurrences.years[0]]
    among_events = np.cumsum(occurrences.event >= 0, dtype=np.int32) - 1
    row, zone = first + table["occurrence"].to_numpy() - 1, np.full(len(table), OWN_ZONE, np.int16)
    if inputs.event_zones is not None:
        main = inputs.event_zone[occurrences.event[row]]
        zone = zones_named(inputs.context.zones, main, table["region"].to_pandas()).astype(np.int16)
    paid = Payments(
        occurrence=among_events[row],
        contract=contract.astype(np.int32)[names.indices.to_numpy()],
        loss=np.array(table["loss"]),
        reinstatement_premium=np.array(table["reinstatement_premium"]),
        exhausted=np.array(table["exhausted"]),
        used_up=np.zeros(len(table), dtype=bool),
        zone=zone,
    )
    return Ledger.of(paid, len(inputs.contracts))


def _zones(inputs: Inputs, event_row: Ints) -> Ints:
    """Return each occurrence's zone. Line of business k, counted from 1, has the event row -k."""
    zones, lines = len(inputs.context.zones), len(inputs.context.line_premiums)
    line_zone = np.arange(zones - lines, zones, dtype=np.int32)
    return np.asarray(np.concatenate([inputs.event_zone, line_zone[::-1]])[event_row])
