"""Work out the chance of each of an event's rows in a year table, given that the event occurs.

A year table has a row of the catalogue for each occurrence, and leaves out the samples that have
no loss. So an event's rows are as likely as their years, and their chances may add up to under 1.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa._arrays import Floats

ROW_CHANCE = "row_chance"
"""The events' column that holds a view's row chances, since a run does not keep its years."""


def row_chances(
    events: pd.DataFrame,
    occurrences: pd.DataFrame,
    plan: pd.DataFrame | None,
    periods: int,
    samples: int | None,
) -> Floats:
    """Return each occurrence's chance given its event, all of whose occurrences must be listed."""
    year = occurrences["year"].to_numpy(np.int64) - 1
    event = pd.factorize(events["event_id"].iloc[occurrences["event_row"].to_numpy()])[0]
    weight = np.ones(len(year))
    if plan is not None and "weight" in plan:
        weight = plan["weight"].to_numpy(float)[year]
        weight[np.bincount(event, weight)[event] == 0] = 1  # the event is only in years of weight 0
    if (samples or 1) == 1:
        return np.asarray(weight / np.bincount(event, weight)[event])
    in_year = pd.Series(weight).groupby([event, year]).transform("sum")
    in_one_sample = in_year.groupby([event, year % periods]).max().groupby(level=0).sum()
    return np.asarray(weight / (in_one_sample.to_numpy()[event] * samples))
