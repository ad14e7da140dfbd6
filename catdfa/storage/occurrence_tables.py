"""The tables that are stored in parts: occurrences, and contracts' payments."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from catdfa._arrays import Floats, Ints
from catdfa.components.contracts.engine import Payments
from catdfa.components.retrocession.programme import GrossLosses
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.occurrences import DAYS, Occurrences
from catdfa.storage.run_folder import RunFolder, Writer

PART_YEARS = 2500
"""Fixed, so that no sum depends on how the work was shared out."""


def part_years(years: int, part: int) -> Ints:
    return np.arange(part * PART_YEARS, min((part + 1) * PART_YEARS, years)) + 1


def part_count(years: int) -> int:
    return -(-years // PART_YEARS)


def part_name(table: str, part: int) -> str:
    return f"{table}.parquet/part-{part:05}.parquet"


def read_part(folder: RunFolder, table: str, part: int, columns: Sequence[str]) -> pa.Table:
    return folder.read_table(part_name(table, part), columns)


def write_occurrences(
    writer: Writer,
    part: int,
    inputs: Inputs,
    subject: GrossLosses,
    collected: Floats,
    paid: Payments,
) -> None:
    """Write a part of both tables. A line's claims have a negative ``event_row`` and no id."""
    occurrences, context = subject.occurrences, inputs.context
    year = occurrences.years[occurrences.slot].astype(np.int32)
    number = (occurrences.position + 1).astype(np.int32)
    is_event = occurrences.event >= 0
    row = np.flatnonzero(is_event)[paid.occurrence]
    perils, regions = zip(*context.zones, strict=True)
    occurrence_table = {
        "year": year,
        "occurrence": number,
        "event_id": pa.array(inputs.events["event_id"]).take(
            pa.array(occurrences.event, mask=~is_event)
        ),
        "day": ((occurrences.day + context.first_day) % DAYS + 1).astype(np.int16),
        "peril": pa.array(perils).dictionary_encode().take(subject.zone),
        "region": pa.array(regions).dictionary_encode().take(subject.zone),
        "industry_loss": subject.industry_loss,
        "gross_loss": subject.loss,
        "net_loss": subject.loss - collected,
        "exhausted": np.bincount(row[paid.exhausted], minlength=len(year)) > 0,
        "pooled": subject.pooled,
        "event_row": occurrences.event,
    }
    names = pa.array(inputs.contracts["contract_id"].to_numpy(object), pa.string())
    payment_table = {
        "year": year[row],
        "occurrence": number[row],
        "contract_id": pa.DictionaryArray.from_arrays(paid.contract, names),
        "loss": paid.loss,
        "reinstatement_premium": paid.reinstatement_premium,
        "exhausted": paid.exhausted,
    }
    for name, columns in (("occurrences", occurrence_table), ("payments", payment_table)):
        writer.write_table(
            part_name(name, part),
            pa.table(columns),
            compression="lz4",
            use_dictionary=["peril", "region", "contract_id"],
            write_statistics=["year"],
        )


def read_subject(
    folder: RunFolder, part: int, inputs: Inputs, scenario: Ints, premiums: tuple[Floats, Floats]
) -> GrossLosses:
    """A part's stored occurrences. ``scenario`` and ``premiums`` go by the part's years."""
    names = ["year", "event_row", "day", "gross_loss", "industry_loss", "pooled"]
    table = read_part(folder, "occurrences", part, names)
    year, event, day, loss, industry_loss, pooled = (table[name].to_numpy() for name in names)
    day = (day - 1 - inputs.context.first_day) % DAYS
    occurrences = Occurrences.of(part_years(inputs.years, part), year, event, day)
    zone = zones_of(inputs, event)
    return GrossLosses(occurrences, zone, loss, industry_loss, pooled, scenario, *premiums)


def zones_of(inputs: Inputs, event_row: Ints) -> Ints:
    """The zones of stored occurrences. Line k, counted from 1, has the event row -k."""
    zones, lines = len(inputs.context.zones), len(inputs.context.line_premiums)
    line_zone = np.arange(zones - lines, zones, dtype=np.int32)
    return np.asarray(np.concatenate([inputs.event_zone, line_zone[::-1]])[event_row])
