"""A run's gross losses by peril, region, zone or any column of the contracts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.analysis.tables.losses import curves, mean_and_se
from catdfa.errors import InputError, suggest
from catdfa.inputs.validated import Inputs
from catdfa.storage.occurrence_tables import part_count, read_part, zones_of
from catdfa.storage.run_folder import RunFolder

EVENT_COLUMNS = ("peril", "region", "zone")
MAX_GROUPS = 5000
_CELLS = 4_000_000  # groups times years held at once
_NOT_LABELS = ("reinstatement_rates",)


@dataclass(frozen=True)
class GroupYears:
    """One group's annual total, largest occurrence, and whether a layer was exhausted."""

    by: str
    group: str
    total: Floats
    largest: Floats
    exhausted: Bools


class _Rows(NamedTuple):
    year: Ints
    occurrence: Ints
    loss: Floats
    exhausted: Bools
    pooled: Bools


def zone_names(inputs: Inputs) -> list[str]:
    return [p if r == "all" else r if p == "all" else f"{p}/{r}" for p, r in inputs.context.zones]


def text_columns(contracts: pd.DataFrame) -> list[str]:
    return [c for c in contracts.columns if contracts[c].dtype == "str" and c not in _NOT_LABELS]


def group_numbers(inputs: Inputs, column: str) -> tuple[Ints, list[str]]:
    """The group of each zone, for an event's column, or else of each contract; and their names."""
    if column == "zone":
        values = zone_names(inputs)
    elif column in EVENT_COLUMNS:
        values = [zone[column == "region"] for zone in inputs.context.zones]
    elif column in (labels := text_columns(inputs.contracts)):
        values = list(inputs.contracts[column])
    else:
        raise InputError(
            f"no column is named '{column}'; {suggest(column, [*EVENT_COLUMNS, *labels])}"
        )
    names, numbers = np.unique(np.array(values, dtype=object), return_inverse=True)
    if len(names) > MAX_GROUPS:
        raise InputError(
            f"'{column}' has {len(names):,} values, over the limit of {MAX_GROUPS:,}; read the "
            "contracts or payments table instead"
        )
    return numbers, list(names)


def group_years(
    folder: RunFolder, inputs: Inputs, columns: Sequence[str], amount: str = "gross_loss"
) -> Iterator[GroupYears]:
    """Stream the parts, once for as many groups as fit. ``amount`` is a column of occurrences."""
    for of_events in (True, False):
        groupings = {
            c: group_numbers(inputs, c) for c in columns if (c in EVENT_COLUMNS) == of_events
        }
        wanted = [(c, g) for c, (_, names) in groupings.items() for g in range(len(names))]
        step = max(_CELLS // inputs.years, 1)
        for first in range(0, len(wanted), step):
            batch = wanted[first : first + step]
            slots = {c: np.full(len(groupings[c][0]), -1) for c, _ in batch}
            for slot, (column, group) in enumerate(batch):
                slots[column][groupings[column][0] == group] = slot
            total, largest = np.zeros((2, len(batch), inputs.years))
            exhausted = np.zeros(total.shape, dtype=bool)
            for part in range(part_count(inputs.years)):
                member, rows = _rows(folder, inputs, part, amount if of_events else None)
                for slot_of in slots.values():
                    _accumulate(slot_of[member], rows, total, largest, exhausted)
            for slot, (column, group) in enumerate(batch):
                name = groupings[column][1][group]
                yield GroupYears(column, name, total[slot], largest[slot], exhausted[slot])


def _rows(folder: RunFolder, inputs: Inputs, part: int, amount: str | None) -> tuple[Ints, _Rows]:
    """A part's occurrences with their zones or, without an ``amount``, payments with contracts."""
    common = ["year", "occurrence", "exhausted"]
    if amount is None:
        table = read_part(folder, "payments", part, [*common, "contract_id", "loss"])
        names = table["contract_id"].combine_chunks()
        rows = pd.Index(inputs.contracts["contract_id"]).get_indexer(names.dictionary.to_pandas())
        member, pooled = rows[names.indices.to_numpy()], np.zeros(len(table), dtype=bool)
    else:
        table = read_part(folder, "occurrences", part, [*common, "event_row", "pooled", amount])
        member, pooled = zones_of(inputs, table["event_row"].to_numpy()), table["pooled"].to_numpy()
    return member, _Rows(
        frozen(table["year"].to_numpy(), np.int32),
        frozen(table["occurrence"].to_numpy(), np.int32),
        frozen(table[amount or "loss"].to_numpy(), np.float64),
        frozen(table["exhausted"].to_numpy(), np.bool_),
        frozen(pooled, np.bool_),
    )


@kernel
def _accumulate(
    slot: Ints,
    rows: _Rows,
    total: Floats,
    largest: Floats,
    exhausted: Bools,
) -> None:
    """Rows come in order of occurrence, and those of one occurrence add up."""
    year, occurrence, loss, exhausts, pooled = rows
    current, running = np.full(len(total), -1), np.zeros(len(total))
    for i in range(len(slot)):
        g, y = slot[i], year[i] - 1
        if g < 0:
            continue
        key = (np.int64(y) << 32) | occurrence[i]
        running[g] = loss[i] + (running[g] if current[g] == key else 0.0)
        current[g] = key
        total[g, y] += loss[i]
        exhausted[g, y] |= exhausts[i]
        if not pooled[i]:
            largest[g, y] = max(largest[g, y], running[g])


def breakdown(
    folder: RunFolder,
    inputs: Inputs,
    columns: Sequence[str],
    replicate: Ints,
    contracts: pd.DataFrame,
    contract_zones: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each group's statistics and its curves, given the run's two tables of contracts."""
    on_line = {
        column: _loss_on_line(inputs, column, contracts, contract_zones) for column in columns
    }
    rows, tables = [], []
    for g in group_years(folder, inputs, columns):
        chances = float(np.mean(g.total > 0)), float(np.mean(g.exhausted))
        rows.append(
            (g.by, g.group, *mean_and_se(g.total, replicate), on_line[g.by][g.group], *chances)
        )
        periods = inputs.model.return_periods
        tables.append(curves(g.total, g.largest, replicate, periods, by=g.by, group=g.group))
    names = ["by", "group", "expected_loss", "expected_loss_se", "loss_on_line"]
    names += ["attachment_probability", "exhaustion_probability"]
    ep = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return pd.DataFrame(rows, columns=names), ep


def _loss_on_line(
    inputs: Inputs, column: str, contracts: pd.DataFrame, contract_zones: pd.DataFrame
) -> dict[str, float]:
    """Over the contracts that have a limit. A peril's or region's is over the whole book's."""
    number, names = group_numbers(inputs, column)
    limit = contracts["signed_limit"].to_numpy(float)
    limited = np.isfinite(limit)
    if column in EVENT_COLUMNS:
        rows = contract_zones[contract_zones["contract_id"].isin(contracts["contract_id"][limited])]
        zone = pd.Index(zone_names(inputs)).get_indexer(pd.Index(rows["zone"]))
        loss = np.bincount(number[zone], rows["expected_loss"], len(names))
        limits = np.full(len(names), limit[limited].sum())
    else:
        loss = np.bincount(number[limited], contracts["expected_loss"][limited], len(names))
        limits = np.bincount(number[limited], limit[limited], len(names))
    return {n: float(a / b) if b else 0.0 for n, a, b in zip(names, loss, limits, strict=True)}
