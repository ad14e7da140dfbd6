"""Build the catalogue's row for each event, from the events table and the loss tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catdfa._arrays import Floats, Ints
from catdfa.errors import Code
from catdfa.inputs.losses.joined_tables import JoinedTables, find
from catdfa.inputs.losses.regions import with_regions
from catdfa.inputs.model_settings import Model

RATE_TOLERANCE = 1e-4  # files round the same rate differently
_COARSE_RATE = 1e-5  # below this, six decimals leave one digit


def known_ids(listing: JoinedTables, others: list[NDArray[Any]], text: bool) -> NDArray[Any]:
    """Return the sorted ids of the events table, or without one, of the other tables."""
    if not listing.tables:
        return np.sort(pd.unique(np.concatenate([pd.unique(ids) for ids in others])))
    ids = listing.ids(text)
    listing.reject(
        pd.DataFrame({"id": ids, "region": listing.labels("region")}).duplicated().to_numpy(),
        "event_id",
        lambda i: (
            f"duplicate id: event {ids[i]} is also at "
            f"{listing.where(int(np.argmax(ids == ids[i])))}; "
            "give each event an id of its own, and one row for each region that it strikes"
        ),
    )
    return np.sort(pd.unique(ids))


def locate_events(
    tables: JoinedTables, text: bool, ids: NDArray[Any], listing: JoinedTables
) -> Ints:
    """Return each row's position among the event ids; refuse an event that the listing lacks."""
    wanted = tables.ids(text)
    position = find(ids, wanted)
    cure = "add it to {}, or remove this row"
    tables.reject(
        position < 0,
        "event_id",
        lambda i: f"unknown event {wanted[i]}; {cure.format(listing.tables[0].sheet.name)}",
    )
    return position


def describe_events(
    ids: NDArray[Any],
    listing: JoinedTables,
    losses: JoinedTables,
    event: Ints,
    columns: list[str],
    model: Model,
) -> pd.DataFrame:
    """Return a row for each event id, with its peril, region, currency and the ``columns``.

    ``event`` is each loss row's position among the ids. A column that no table gives is left out,
    but peril and region are then "all".
    """
    listed = find(ids, listing.ids(ids.dtype != np.int64)) if listing.tables else event[:0]
    events = pd.DataFrame({"event_id": ids})
    both, currency = (
        JoinedTables([*listing.tables, *losses.tables], losses.findings),
        model.currency,
    )
    events["peril"], _ = _label("peril", ids, both, listed, event)
    events["region"], several_regions = _label("region", ids, both, listed, event)
    for column in columns:
        stated = _agreed(column, ids, losses, event) if losses.having(column) else None
        if listing.having(column):
            if column == "industry_loss" and len(listed) > len(ids):  # add up the regions
                events[column] = np.bincount(listed, listing.numbers(column), len(ids))
            else:
                events[column] = _agreed(column, ids, listing, listed)
            _warn_if_overruled(column, events[column].to_numpy(float), stated, listing)
        elif stated is not None:
            events[column] = stated
    if listing.having("industry_loss"):
        names = listing.labels("currency", currency)
        codes = np.zeros(len(ids), np.int32)
        codes[listed] = names.codes
        cure = "give all of an event's industry losses in one currency"
        listing.reject(codes[listed] != names.codes, "currency", lambda _: cure)
        events["currency"] = pd.Categorical.from_codes(codes, names.categories)
    else:
        events["currency"] = pd.Categorical.from_codes(
            np.zeros(len(ids), int), pd.Index([currency])
        )
        _refuse_foreign_industry_losses(losses, currency)
    if several_regions:
        return with_regions(events, listing, listed, losses, event, model)
    return events


def _label(
    column: str, ids: NDArray[Any], both: JoinedTables, listed: Ints, event: Ints
) -> tuple[pd.Categorical[Any], bool]:
    """Return each event's first peril or region, and whether any has several, as regions may.

    ``both`` joins the events table and the loss tables, and ``listed`` and ``event`` give their
    rows' events.
    """
    if not both.having(column):
        return pd.Categorical.from_codes(np.zeros(len(ids), int), pd.Index(["all"])), False
    lengths = [len(table.frame) for table in both.tables]
    rows = np.split(np.concatenate([listed, event]), np.cumsum(lengths)[:-1])
    event = np.concatenate([r for r, t in zip(rows, both.tables, strict=True) if column in t.frame])
    del rows
    tables = JoinedTables(both.having(column), both.findings)
    labels = tables.labels(column)
    codes = np.full(len(ids) + 1, -1, labels.codes.dtype)
    codes[event] = labels.codes
    if (differs := (event >= 0) & (codes[event] != labels.codes)).any():
        first = _first_rows(event, len(ids))
        codes[:-1] = np.where(first >= 0, labels.codes[first], -1)
        differs = (event >= 0) & (codes[event] != labels.codes)
    codes = codes[:-1]
    tables.reject(
        differs & (column != "region"),
        column,
        lambda i: (
            f"event {ids[event[i]]} is '{labels[i]}' here but '{labels[first[event[i]]]}' at "
            f"{tables.where(first[event[i]])}; an id must mean one event in all the tables"
        ),
    )
    if (unlabelled := np.flatnonzero(codes < 0)).size:
        both.findings.error(
            f"{len(unlabelled):,} events, such as {ids[unlabelled[0]]}, have no {column} while "
            f'others do; add the column, or name it: {{ path = "...", {column} = "..." }}',
            both.lacking(column)[0].sheet.name if both.lacking(column) else None,
        )
    named = pd.Categorical.from_codes(np.maximum(codes, 0), labels.categories)
    return named.remove_unused_categories(), bool(differs.any())


def _first_rows(event: Ints, events: int) -> Ints:
    """Return, for each event, the first row that names it, or -1 if none does."""
    first = np.full(events + 1, len(event))
    np.minimum.at(first, event, np.arange(len(event)))
    return np.where(first == len(event), -1, first)[:-1]


def _agreed(column: str, ids: NDArray[Any], tables: JoinedTables, event: Ints) -> Floats:
    """Return each event's value in a column, or NaN, and refuse rows that disagree on it."""
    values = tables.numbers(column).astype(float, copy=False)
    agreed = np.full(len(ids) + 1, np.nan)
    np.fmax.at(agreed, event, values)
    agreed[-1] = np.nan

    def describe(i: int) -> str:
        other = int(np.argmax((event == event[i]) & (values == agreed[event[i]])))
        return (
            f"event {ids[event[i]]} has {column} {values[i]:g} here but {values[other]:g} at "
            f"{tables.where(other)}; an id must mean one event, with one {column}"
        )

    tables.reject(values < agreed[event] * (1 - RATE_TOLERANCE), column, describe)
    return agreed[:-1]


def _warn_if_overruled(
    column: str, used: Floats, stated: Floats | None, listing: JoinedTables
) -> None:
    if stated is not None and (count := np.sum(np.abs(stated - used) > RATE_TOLERANCE * used)):
        sheet = listing.tables[0].sheet
        sheet.record(
            Code.conflicting_inputs,
            f"{count:,} events have another {column} in the loss tables than in {sheet.name}, "
            "whose own is used",
            column=column,
        )


def warn_of_rounded_rates(events: pd.DataFrame, rows: pd.DataFrame, source: JoinedTables) -> None:
    """Warn of rare events' rates that six decimals, as Oasis prints, round to one digit or to 0.

    ``rows`` are the losses, and ``source`` the tables that gave the rates. In an events table a
    rate of 0 is taken as meant, unless the other rates show rounding.
    """
    rate = events["rate"].to_numpy(float)
    if rate.min(initial=1) >= _COARSE_RATE or not (tables := source.having("rate")):
        return
    coarse = (rate > 0) & (rate < _COARSE_RATE)
    is_rounded = coarse.any() and np.allclose(rate, rate.round(6), rtol=0, atol=1e-12)
    cure = (
        "export the rates with more decimals, or name a table of them (catastrophe.events, such "
        "as Oasis's event_rates.csv)"
    )
    if is_rounded and tables[0].layout.startswith("ord_"):
        tables[0].sheet.report(
            Code.rounded_chances,
            f"{coarse.sum():,} events' rates are rounded to one digit, "
            f"which may be out by up to half; {cure}",
            column="rate",
        )
    if (rate == 0).any() and (is_rounded or "mean_loss" in tables[0].frame):
        loss = np.bincount(rows["event_row"], rows["mean_loss"], len(rate))
        if len(lost := np.flatnonzero((rate == 0) & (loss > 0))):
            tables[0].sheet.report(
                Code.rounded_chances,
                f"{len(lost):,} events with losses, such as "
                f"{events['event_id'][lost[loss[lost].argmax()]]}, have a rate of 0 and never "
                f"occur; if that is rounding, {cure}",
                column="rate",
            )


def _refuse_foreign_industry_losses(losses: JoinedTables, currency: str) -> None:
    for table in losses.having("industry_loss"):
        if "currency" in table.frame and (table.frame["currency"] != currency).any():
            table.sheet.refuse(
                "its currency is unclear; give industry losses in an events table, with theirs",
                column="industry_loss",
            )
