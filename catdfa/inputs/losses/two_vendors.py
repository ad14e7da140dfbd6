"""Warn when two vendors' views of one risk seem to be added up, and not blended."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Ints
from catdfa.errors import Code
from catdfa.inputs.layouts import ParsedTable
from catdfa.inputs.losses.joined_tables import JoinedTables


def warn_of_two_vendors(losses: JoinedTables, event: Ints, events: pd.DataFrame) -> None:
    """Warn of two loss tables that seem to be two vendors' views of one cedant's risk.

    They are suspect if they share a peril and region, and either their layouts are two vendors', or
    they name the peril and seem to be of two catalogues. Tables in one layout that name no peril
    are taken to differ in it. ``event`` is each loss row's position in ``events``.
    """
    holders: dict[str, list[int]] = {}
    for number, table in enumerate(losses.tables):
        for cedant in table.frame["cedant"].cat.categories:
            holders.setdefault(cedant, []).append(number)
    peril, region = events["peril"].cat, events["region"].cat
    zone = peril.codes.to_numpy(np.int64) * len(region.categories) + region.codes.to_numpy()
    by_table = np.split(event, np.cumsum([len(table.frame) for table in losses.tables])[:-1])
    for cedant, numbers in holders.items():
        if len(numbers) < 2:
            continue
        theirs = {n: (losses.tables[n].frame["cedant"] == cedant).to_numpy() for n in numbers}
        own = {n: by_table[n][theirs[n]] for n in numbers}
        zones = {n: set(np.unique(zone[rows]).tolist()) for n, rows in own.items()}
        for first, second in combinations(numbers, 2):
            if not (shared := zones[first] & zones[second]):
                continue
            one, other = losses.tables[first], losses.tables[second]
            name = peril.categories[min(shared) // len(region.categories)]
            vendors = {_vendor(one), _vendor(other)}
            if (len(vendors) > 1 and "catdfa" not in vendors) or (
                name != "all"
                and _of_two_catalogues(
                    *(_keys(losses.tables[n], theirs[n], own[n]) for n in (first, second))
                )
            ):
                what = "losses" if name == "all" else f"{name} losses"
                other.sheet.record(
                    Code.double_count,
                    f"{one.sheet.name} and {other.sheet.name} both give {what} of {cedant}, which "
                    "are added up; if they are two vendors' views of one risk, that doubles it, "
                    "so blend them with [[catastrophe.views]]",
                )
                return


def _keys(table: ParsedTable, rows: Bools, event: Ints) -> pd.DataFrame:
    """Return the event of each of these rows, with any year and sample."""
    columns = [name for name in ("year", "sample") if name in table.frame]
    return table.frame.loc[rows, columns].assign(event=event)


def _of_two_catalogues(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Return whether two tables share no event or, if by year, share years but few occurrences.

    Two vendors' ids often coincide, and one table may come in several files of some years each.
    """
    if "year" not in one or "year" not in other:
        return not one["event"].isin(other["event"]).any()
    keys = list(one.columns.intersection(other.columns))
    for name in keys[:-1]:
        first, last = np.array([(own[name].min(), own[name].max()) for own in (one, other)]).T
        if last.min() - first.max() < (last - first).min() / 2:
            return False
    one, other = (own[keys].drop_duplicates() for own in (one, other))
    return len(one.merge(other)) < min(len(one), len(other)) / 2


def _vendor(table: ParsedTable) -> str:
    family = table.layout.partition("_")[0]
    return "ord" if family == "ktools" else family
