"""The model's small tables: other business and named events."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from catdfa.inputs.reader import Sheet, settle_amounts

OTHER_BUSINESS = ("result", "probability")
NAMED_EVENTS = ("event_id", "name")


def other_business(sheet: Sheet) -> pd.DataFrame:
    """Read other business's results and their chances, which add up to 1, worst first."""
    sheet = settle_amounts(sheet, ["result"], convertible=False)
    default = None if "probability" in sheet else 1 / max(len(sheet), 1)
    chance = sheet.numbers("probability", default=default, minimum=0, maximum=1)
    if abs(chance.sum() - 1) > 1e-4:
        message = f"the probabilities add up to {chance.sum():g}; make them add to 1"
        sheet.refuse(message, column="probability")
    else:
        chance = chance / chance.sum()
    table = pd.DataFrame({"result": sheet.numbers("result"), "probability": chance})
    return table.sort_values(list(OTHER_BUSINESS), ignore_index=True)


def named_events(sheet: Sheet, events: pd.DataFrame) -> pd.DataFrame:
    """Read the ids and names of the named events. An event without a name goes by its id."""
    known, ids = events["event_id"], pd.Series(sheet.ids("event_id"))
    if known.dtype != ids.dtype:
        known, ids = known.astype(str), ids.astype(str)
    in_views = _ids_by_view(known) if "view" in events else {}
    sheet.reject(
        ~ids.isin([*known.unique(), *in_views]),
        "event_id",
        lambda i: f"unknown event {ids[i]}; add it to the events",
    )
    sheet.reject(ids.duplicated(), "event_id", lambda i: f"duplicate id: {ids[i]}; list it once")
    names = pd.Series(np.asarray(sheet.text("name"), dtype=object), dtype=str)
    named = pd.DataFrame({"event_id": ids, "name": names.where(names != "", ids.astype(str))})
    if not in_views:
        return named
    rows = [
        (own, name if own == given else f"{name} ({own.removesuffix(f':{given}')})")
        for given, name in named.itertuples(index=False)
        for own in in_views.get(given, [given])
    ]
    return pd.DataFrame(rows, columns=named.columns, dtype=str)


def _ids_by_view(known: pd.Series[Any]) -> dict[str, list[str]]:
    """Return, for each plain event id, the catalogue's ``view:id`` ids that it stands for."""
    found: dict[str, list[str]] = {}
    for own in known.unique() if known.dtype != np.int64 else ():
        found.setdefault(own.rpartition(":")[2], []).append(own)
    return found
