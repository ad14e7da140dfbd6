"""Read the events that have happened, each given as one or more of the catalogue's."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.errors import Findings, suggest
from catdfa.inputs.reader import Sheet
from catdfa.inputs.readings import read_small_table
from catdfa.inputs.table_options import TableFile
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.adjustments import views_of
from catdfa.scenarios.catastrophe.row_chances import ROW_CHANCE, row_chances
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW

COLUMNS = ("event_id", "weight", "date", "name")
NO_LOSS = -1
"""The catalogue row that stands for a year table's samples in which an event cost nothing."""
MAX_ROWS = 10_000
_WEIGHT_ROUNDING = 0.0101  # thirds may be written 33%


class LandedEvent(NamedTuple):
    """One occurrence, which is like each of the catalogue's ``rows`` with its ``chance``.

    ``similar`` counts the ids that were given for it.
    """

    name: str
    date: date | None
    rows: Ints
    chance: Floats
    similar: int


def read_landed_events(
    file: TableFile, inputs: Inputs, default_date: date | None, findings: Findings
) -> list[LandedEvent]:
    """Read landed events in date order. Rows that share a name and date are one's alternatives."""
    sheet = read_small_table(file, findings, COLUMNS)
    if sheet is not None and not 0 < len(sheet) <= MAX_ROWS:
        sheet.refuse(f"lists {len(sheet):,} events; give from 1 to {MAX_ROWS:,}")
    findings.raise_problems()
    assert sheet is not None
    table = _read_rows(sheet, inputs, default_date)
    findings.raise_problems()

    events = []
    for _, own in table.groupby([table["name"].str.casefold(), "date"], sort=False, dropna=False):
        weight = _weights(sheet, own)
        found = [event_rows(inputs, event_id) for event_id in own["event_id"]]
        name, day = own["name"].iloc[0], own["date"].iloc[0]
        events.append(
            LandedEvent(
                name=str(name) or ", ".join(map(str, own["event_id"][:3])) + _more(len(own) - 3),
                date=None if pd.isna(day) else day.date(),
                rows=np.concatenate([rows for rows, _ in found]),
                chance=np.concatenate([w * p for w, (_, p) in zip(weight, found, strict=True)]),
                similar=len(own),
            )
        )
    findings.raise_problems()
    return sorted(events, key=lambda event: event.date or date.min)


def event_rows(inputs: Inputs, event_id: int | str) -> tuple[Ints, Floats]:
    """Return an event's rows of the catalogue, perhaps with ``NO_LOSS``, and the chance of each."""
    rows = np.flatnonzero(inputs.events["event_id"] == event_id)
    chance = chances_of_rows(inputs, rows)
    if (unlisted := 1 - chance.sum()) < 1e-9:
        return rows, chance
    return np.append(rows, NO_LOSS), np.append(chance, unlisted)


def chances_of_rows(inputs: Inputs, rows: Ints) -> Floats:
    """Return each row's chance given its event. ``rows`` are all of those events', in order."""
    events, settings = inputs.events.iloc[rows], inputs.model.catastrophe
    event = pd.factorize(events["event_id"])[0]
    chance = 1 / np.bincount(event)[event]
    if ROW_CHANCE in events:
        chance = np.where(events[ROW_CHANCE].isna(), chance, events[ROW_CHANCE])
    if (given := inputs.occurrences) is not None and settings.occurrences is None:
        own = given[given["event_row"].isin(rows[views_of(events) == NO_VIEW])]
        if len(own):
            chance[np.searchsorted(rows, own["event_row"])] = row_chances(
                inputs.events, own, inputs.year_plan, inputs.periods, settings.samples
            )
    return chance


def _read_rows(sheet: Sheet, inputs: Inputs, default_date: date | None) -> pd.DataFrame:
    dates = pd.Series(sheet.dates("date"))
    table = pd.DataFrame(
        {
            "event_id": _catalogue_ids(sheet, inputs),
            "weight": sheet.numbers("weight", default=np.nan, minimum=0, maximum=1),
            "date": dates if default_date is None else dates.fillna(pd.Timestamp(default_date)),
            "name": pd.Series(np.asarray(sheet.text("name"), dtype=object), dtype=str),
        }
    )
    if table["date"].notna().any():
        undated = table["date"].isna() & sheet.blanks("date")
        sheet.reject(undated, "date", "is blank, but other rows have dates; give each its own")
    dates_of_name = table.groupby(table["name"].str.casefold())["date"].transform("nunique")
    sheet.reject(
        (table["name"] != "") & (dates_of_name > 1),
        "date",
        "differs between rows of one name; give them one date, or give each event its own name",
    )
    return table


def _catalogue_ids(sheet: Sheet, inputs: Inputs) -> pd.Series[int | str]:
    """Return the listed ids as the catalogue has them: ``view:id`` where views share ids."""
    known = {str(own): own for own in inputs.events["event_id"].unique().tolist()}
    given = [str(own) for own in sheet.ids("event_id")]

    def unknown(row: int) -> str:
        if in_views := [own for own in known if own.endswith(f":{given[row]}")]:
            return f"say which view's event {given[row]} is: {' or '.join(in_views)}"
        cure = suggest(given[row], list(known)[:MAX_ROWS])
        return f"the run has no event {given[row]}; {cure}"

    sheet.reject(
        [own not in known for own in given] & ~sheet.blanks("event_id"), "event_id", unknown
    )
    return pd.Series([known.get(own) for own in given], dtype=object)


def _weights(sheet: Sheet, alternatives: pd.DataFrame) -> Floats:
    """Return the weights of one event's alternatives, refusing any that do not add up to 1."""
    weight = alternatives["weight"].to_numpy(float)
    if np.isnan(weight).all():
        return np.full(len(weight), 1 / len(weight))
    rows = np.zeros(len(sheet), dtype=bool)
    if np.isnan(weight).any():
        rows[alternatives.index[np.isnan(weight)]] = True
        sheet.reject(rows, "weight", "is blank; give all of an event's rows a weight, or none")
    elif abs(weight.sum() - 1) > _WEIGHT_ROUNDING:
        rows[alternatives.index[0]] = True
        sheet.reject(
            rows,
            "weight",
            f"this event's weights add up to {weight.sum():g}; make them add to 1, and give the "
            "rows that stand for one event the same name and date",
        )
    return np.asarray(weight / (weight.sum() or 1))


def _more(count: int) -> str:
    return f" and {count:,} more" if count > 0 else ""
