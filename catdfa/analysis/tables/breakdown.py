"""Gross losses by peril, region, zone or any text column of the contracts."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.analysis.simulated_years import SimulatedYears, YearBlock
from catdfa.analysis.tables.contracts import labels, zone_losses
from catdfa.analysis.tables.losses import curves, ratio
from catdfa.errors import InputError, suggest
from catdfa.estimates import Sample
from catdfa.inputs.validated import Inputs, text_columns

EVENT_COLUMNS = ("peril", "region", "zone")
MAX_GROUPS = 5000
MAX_STORED_GROUPS = 30
"""A column of the contracts with more values than this is broken down only on request."""
CELLS = 1_500_000
"""The most cells (groups times years) that are held in memory at once."""
GROUP_ROWS = 3
"""A group's figures by year: its total, its largest occurrence, and 1 if a layer was exhausted."""


class Group(NamedTuple):
    """One value of the column ``by``. Its ``members`` are the numbers of its zones or contracts."""

    by: str
    name: str
    members: Ints


def groups_of(inputs: Inputs, column: str) -> list[Group]:
    """Return a group for each value of the column, in alphabetical order."""
    if column == "zone":
        values = inputs.zone_names
    elif column in EVENT_COLUMNS:
        values = [region if column == "region" else peril for peril, region in inputs.context.zones]
    elif column in (known := text_columns(inputs.contracts)):
        values = inputs.contracts[column].tolist()
    else:
        raise InputError(
            f"no column is named '{column}'; {suggest(column, [*EVENT_COLUMNS, *known])}"
        )
    names, numbers = np.unique(np.array(values, dtype=object), return_inverse=True)
    if len(names) > MAX_GROUPS:
        raise InputError(
            f"'{column}' has {len(names):,} values, over the limit of {MAX_GROUPS:,}; read the "
            "contracts or payments table instead"
        )
    return [Group(column, name, np.flatnonzero(numbers == k)) for k, name in enumerate(names)]


def stored_groups(inputs: Inputs) -> list[Group]:
    """Return the groups that every run stores: perils, regions, zones and labels of few values."""
    contracts = inputs.contracts
    few = [c for c in labels(contracts) if contracts[c].nunique() <= MAX_STORED_GROUPS]
    return [group for column in (*EVENT_COLUMNS, *few) for group in groups_of(inputs, column)]


class LossesByMember(NamedTuple):
    """Losses in order of occurrence, each to a ``member``: a zone or a contract."""

    member: Ints
    occurrence: Ints
    loss: Floats
    exhausted: Bools


def group_years(
    block: YearBlock, groups: Sequence[Group], in_zones: LossesByMember | None = None
) -> Floats:
    """Return each group's figures in a block of years, as [group, GROUP_ROWS, year].

    ``in_zones`` replaces the gross losses in the groups by peril, region or zone.
    """
    gross, paid = block.gross, block.payments
    out = np.zeros((len(groups), GROUP_ROWS, len(gross.scenario)))
    slot, pooled = frozen(gross.occurrences.slot, np.int64), frozen(gross.pooled, np.bool_)
    for column in dict.fromkeys(group.by for group in groups):
        if column in EVENT_COLUMNS:
            sources = [in_zones] if in_zones else _gross_in_zones(block)
        else:
            sources = [LossesByMember(paid.contract, block.payment_rows, paid.loss, paid.exhausted)]
        for member, occurrence, amount, exhausted in sources:
            group_of = np.full(member.max(initial=0) + 1, -1)
            for number, group in enumerate(groups):
                if group.by == column:
                    group_of[group.members[group.members < len(group_of)]] = number
            _accumulate(
                group_of, frozen(member, np.int32), frozen(occurrence, np.int64),
                frozen(amount, np.float64), frozen(exhausted, np.bool_), slot, pooled, out,
            )  # fmt: skip
    return out


def _gross_in_zones(block: YearBlock) -> list[LossesByMember]:
    """Return the gross losses by zone, from the payments if events strike several regions."""
    gross, paid = block.gross, block.payments
    whole = LossesByMember(gross.zone, np.arange(len(gross.zone)), gross.loss, block.exhausting)
    if not gross.several_regions:
        return [whole]
    return [
        LossesByMember(block.payment_zones, block.payment_rows, paid.loss, paid.exhausted),
        LossesByMember._make(column[gross.occurrences.event < 0] for column in whole),
    ]


@kernel
def _accumulate(
    group_of: Ints,
    member: Ints,
    occurrence: Ints,
    loss: Floats,
    exhausted: Bools,
    slot: Ints,
    pooled: Bools,
    out: Floats,
) -> None:
    """Add losses, which come in order of occurrence, to their groups' figures in ``out``."""
    current, running = np.full(len(out), -1), np.zeros(len(out))
    for i in range(len(member)):
        group, own = group_of[np.uint32(member[i])], occurrence[i]
        if group < 0:
            continue
        g, year = np.uint64(group), np.uint64(slot[np.uint64(own)])
        running[g] = loss[i] + (running[g] if current[g] == own else 0.0)
        current[g] = own
        out[g, 0, year] += loss[i]
        if not pooled[np.uint64(own)]:
            out[g, 1, year] = max(out[g, 1, year], running[g])
        if exhausted[i]:
            out[g, 2, year] = 1.0


class GroupEstimates(NamedTuple):
    """A group's row of the breakdown table, less its loss on line, and its exceedance curves."""

    row: dict[str, str | float]
    curves: pd.DataFrame


def estimate_group(
    group: Group, years: Floats, sample: Sample, periods: Sequence[float]
) -> GroupEstimates:
    """Estimate a group's mean, chances and curves from its ``years`` [GROUP_ROWS, year]."""
    total, largest, exhausted = years
    mean = sample.mean(total)
    row = {
        "by": group.by,
        "group": group.name,
        "expected_loss": mean.value,
        "expected_loss_se": mean.se,
        "attachment_probability": sample.average(total > 0),
        "exhaustion_probability": sample.average(exhausted),
    }
    return GroupEstimates(
        row, curves(total, largest, sample, periods, by=group.by, group=group.name)
    )


def estimate_groups(
    years: SimulatedYears, groups: Sequence[Group], sample: Sample, periods: Sequence[float]
) -> Iterator[GroupEstimates]:
    """Yield each group's estimates, reading the years once for as many groups as fit in memory."""
    step = max(CELLS // len(sample), 1)
    for first in range(0, len(groups), step):
        batch = groups[first : first + step]
        figures = np.concatenate([group_years(block, batch) for block in years.blocks()], axis=2)
        for group, own in zip(batch, figures, strict=True):
            yield estimate_group(group, own, sample, periods)


def breakdown_tables(
    inputs: Inputs,
    groups: Sequence[Group],
    estimates: Iterable[GroupEstimates],
    contracts: pd.DataFrame,
    contract_zones: pd.DataFrame,
) -> dict[str, pd.DataFrame]:
    """Return the ``breakdown`` table of the groups' statistics, and ``breakdown_ep`` of curves.

    Loss on line is over the contracts that have a limit; a peril's or region's, over the whole
    book's limit.
    """
    limited = np.isfinite(contracts["signed_limit"].to_numpy(float))
    limit = np.where(limited, contracts["signed_limit"], 0)
    loss = np.where(limited, contracts["expected_loss"], 0)
    by_zone = zone_losses(inputs, contract_zones)[limited].sum(axis=0)
    on_line = [
        (by_zone[group.members].sum(), limit.sum())
        if group.by in EVENT_COLUMNS
        else (loss[group.members].sum(), limit[group.members].sum())
        for group in groups
    ]
    rows, tables = zip(*estimates, strict=True)
    breakdown = pd.DataFrame(rows)
    breakdown.insert(4, "loss_on_line", ratio(*np.array(on_line).T))
    return {"breakdown": breakdown, "breakdown_ep": pd.concat(tables, ignore_index=True)}
