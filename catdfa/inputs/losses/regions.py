"""Find the main region, and the others, of each event that strikes several."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Ints
from catdfa.errors import Code
from catdfa.inputs.losses.joined_tables import JoinedTables
from catdfa.inputs.model_settings import Model
from catdfa.scenarios.catastrophe.catalogue import OTHER_REGIONS, REGIONAL_INDUSTRY

NO_REGION = (
    "names no region, so its loss from an event that strikes several counts in the main one; add "
    "the column"
)


def with_regions(
    events: pd.DataFrame,
    listing: JoinedTables,
    listed: Ints,
    losses: JoinedTables,
    event: Ints,
    model: Model,
) -> pd.DataFrame:
    """Return the events with their main and other regions.

    ``listed`` and ``event`` give the event of each row of ``listing`` and of ``losses``. The main
    region is the first in the events table, or else that of the largest mean loss.
    """
    currency = losses.labels("currency", model.currency)
    rate = np.array([model.spot.get(name, 1.0) for name in currency.categories])[currency.codes]
    of_losses = _row_regions(losses, event).assign(loss=losses.numbers("mean_loss") * rate)
    of_listing = _row_regions(listing, listed).assign(
        place=np.arange(len(listed)), industry=listing.numbers("industry_loss")
    )
    rows = pd.concat([of_listing, of_losses])
    rows = rows[(rows["event"] >= 0) & (rows["region"] != "")]
    struck = rows.groupby(["event", "region"], as_index=False).agg(
        place=("place", "min"), loss=("loss", "sum"), industry=("industry", "sum")
    )
    struck = struck.sort_values(["event", "place", "loss"], ascending=[True, True, False])
    several = struck[struck["event"].duplicated(keep=False)]
    is_other = several["event"].duplicated()

    region = events["region"].astype(str).to_numpy(object)
    region[several["event"][~is_other]] = several["region"][~is_other]
    events = events.assign(region=pd.Categorical(pd.Series(region, dtype=str)))
    events[OTHER_REGIONS] = _lists(several[is_other], "region", len(events))
    if "industry_loss" in events and len(listed) > len(events):
        by_region = several[several["event"].isin(listed[pd.Index(listed).duplicated()])]
        amounts = by_region.assign(text=by_region["industry"].map(str))
        events[REGIONAL_INDUSTRY] = _lists(amounts, "text", len(events))
    _report_regions(events, several, [(listing, of_listing), (losses, of_losses)])
    return events


def _row_regions(tables: JoinedTables, event: Ints) -> pd.DataFrame:
    return pd.DataFrame({"event": event, "region": np.asarray(tables.labels("region"), object)})


def _lists(rows: pd.DataFrame, column: str, events: int) -> pd.Series[str]:
    """Return, for each event, its rows' texts joined by '|', or '' if it has no rows."""
    lists = [""] * events
    for event, text in zip(rows["event"].tolist(), rows[column].tolist(), strict=True):
        lists[event] = f"{lists[event]}|{text}" if lists[event] else text
    return pd.Series(lists, dtype=str)


def _report_regions(
    events: pd.DataFrame, several: pd.DataFrame, sources: list[tuple[JoinedTables, pd.DataFrame]]
) -> None:
    """Report events that strike several regions; warn if tables may share their ids by chance."""
    struck, findings, is_shown = several["event"].unique(), sources[0][0].findings, False
    for tables, rows in sources:
        edges = np.cumsum([0, *(len(table.frame) for table in tables.tables)])
        for table, first, end in zip(tables.tables, edges, edges[1:], strict=False):
            own = rows.iloc[first:end]
            is_shown |= not own.drop_duplicates(["event", "region"])["event"].is_unique
            is_unplaced = "region" not in table.frame and "mean_loss" in table.frame
            if is_unplaced and own["event"].isin(struck).any():
                table.sheet.record(Code.doubtful_regions, f"{table.sheet.name} {NO_REGION}")
    regions = " and ".join(several["region"][several["event"] == struck[0]])
    found = (
        f"{len(struck):,} of the events strike several regions, as {events['event_id'][struck[0]]} "
        f"does {regions}, and each is one occurrence"
    )
    if is_shown:
        findings.add(Code.read_as, found)
    else:
        findings.add(
            Code.doubtful_regions,
            f"{found}, but no one table says so; if the tables number their events separately, "
            "give them ids of their own, or else list each event's regions in an events table",
        )
    if REGIONAL_INDUSTRY in events:
        amounts = several[several["place"].notna()].groupby("event")["industry"]
        if (amounts.nunique() == 1).all():
            findings.add(
                Code.double_count,
                "every event's industry_loss is the same in each of its regions, and they are "
                "added up; if it is the whole event's, share it out among its rows",
            )


def other_region(losses: JoinedTables, event: Ints, events: pd.DataFrame) -> pd.Categorical[Any]:
    """Return each loss row's region, or '' if it is its event's main one or events have none."""
    own = losses.labels("region")
    own = own.set_categories(sorted({"", *own.categories}))
    main = events["region"].cat
    codes = own.categories.get_indexer(main.categories).astype(own.codes.dtype)
    same = codes[main.codes.to_numpy()][event] == own.codes
    same |= (events["region"] == "all").to_numpy()[event] & (OTHER_REGIONS not in events)
    return pd.Categorical.from_codes(np.where(same, 0, own.codes), own.categories)
