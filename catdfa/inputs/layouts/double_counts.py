"""Warn of losses that seem to be given twice: as parts and as their total, or in two views."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from catdfa._names import snake_case
from catdfa.errors import Code, Findings
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.names import quoted, squash

_TOTAL = re.compile(
    r"(?:grand|sub)?totals?|all(?:cedants|regions|zones|states|countries)?|portfolio|combined"
    r"|summary|overall|gesamt|summe|合計"
)
_VIEW = re.compile(r"(?:^|_)(?:gu|gr|gul|il|rl|ground_?up|gross|net|net_?pre_?cat)(?=_|$)")
_EVENTS_COMPARED = 20


def warn_of_total_cedant(tables: Mapping[str, str], findings: Findings) -> None:
    """Warn of a cedant such as 'Total' beside others. ``tables`` names each cedant's table."""
    totals = [cedant for cedant in tables if _TOTAL.fullmatch(squash(cedant))]
    if totals and len(tables) > 1:
        findings.add(
            Code.double_count,
            f"{tables[totals[0]]}: {quoted(totals[0])} is read as a cedant; if its rows are the "
            "sum of the others', delete them",
            tables[totals[0]],
        )


def warn_of_views_as_cedants(tables: Mapping[str, str], findings: Findings) -> None:
    """Warn of cedants such as 'Acme_GU' and 'Acme_GR', whose names differ only in a view."""
    first: dict[str, str] = {}
    for cedant in tables:
        name = snake_case(cedant)
        twin = first.setdefault(_VIEW.sub("", name).strip("_"), cedant)
        if snake_case(twin) != name:
            findings.add(
                Code.double_count,
                f"{tables[twin]} and {tables[cedant]} are read as two cedants, whose losses are "
                "added; if they are views of one loss, such as ground-up and gross, name only one",
                tables[cedant],
            )
            return


def warn_of_total_region(sheet: Sheet, frame: pd.DataFrame) -> None:
    """Warn of a region that is named as a total, or whose losses are the sum of the others'."""
    if "event_id" not in frame or "region" not in frame or frame["region"].nunique() < 2:
        return
    keys = [key for key in ("event_id", "cedant", "year", "sample") if key in frame]
    named = [name for name in frame["region"].cat.categories if _TOTAL.fullmatch(squash(name))]
    ids = frame["event_id"][frame["region"].isin(named)] if named else frame["event_id"]
    spaced = ids.iloc[:: max(len(ids) // _EVENTS_COMPARED, 1)]
    rows = frame[frame["event_id"].isin(spaced) & (frame["mean_loss"] > 0)]
    losses = rows.groupby(keys, observed=True)["mean_loss"]
    parts, whole = losses.transform("size"), losses.transform("sum")
    is_sum = pd.Series(np.isclose(2 * rows["mean_loss"], whole, rtol=1e-4), rows.index)
    sums = is_sum[parts > 2].groupby(rows["region"], observed=True).agg(["all", "size"])
    totals = [
        *rows["region"][(parts > 1) & rows["region"].isin(named)],
        *sums.index[sums["all"] & (sums["size"] > 1)],
    ]
    if totals:
        sheet.report(
            Code.double_count,
            f"{quoted(totals[0])} is read as one more region, and added to each "
            "event's others; if its rows are their sum, delete them",
            column="region",
        )
