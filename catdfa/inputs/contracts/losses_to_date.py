"""Read the losses to date that ``catdfa event`` writes, and apply them to contracts and covers."""

from __future__ import annotations

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from catdfa.errors import Code
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.reader import Sheet, settle_amounts

_DATES = ("as_at", "inception", "expiry", "limits_end")
LOSSES_TO_DATE = ("contract_id", "side", "losses_to_date", *_DATES)
SIDES = ("inward", "outward")


def read_losses_to_date(sheet: Sheet, as_of: date | None) -> pd.DataFrame:
    """Return the rows whose terms are in force at ``as_of``, indexed by position in the sheet.

    ``limits_ended`` marks those whose limits have been reset since.
    """
    sheet = settle_amounts(sheet, ["losses_to_date"], convertible=False)
    side = np.asarray(sheet.keywords("side", SIDES), dtype=object)
    rows = pd.DataFrame(
        {
            "contract_id": pd.Series(np.asarray(sheet.text("contract_id"), object), dtype=str),
            "side": np.where(side == "", SIDES[0], side),
            "losses_to_date": sheet.numbers("losses_to_date", minimum=0),
            **{name: sheet.dates(name) for name in _DATES},
            "limits_ended": False,
        }
    )
    sheet.reject(~rows["side"].isin(SIDES), "side", "write inward, or outward for retrocession")
    sheet.reject(rows["contract_id"] == "", "contract_id", "is blank; name the contract")
    twice = rows.duplicated(["contract_id", "side"])
    sheet.reject(twice, "contract_id", "is listed twice; give each contract one row")
    half_dated = rows["inception"].isna() != rows["expiry"].isna()
    sheet.reject(half_dated, "expiry", "give both inception and expiry, or neither")
    sheet.reject(rows["expiry"] < rows["inception"], "expiry", "is before inception; correct one")
    rows = rows[~twice]
    if as_of is None:
        if rows[list(_DATES)].notna().any(axis=None):
            sheet.refuse("has dates; set as_of to the day the year starts")
        return rows

    start = pd.Timestamp(as_of)
    if (rows["inception"] > start).any():
        latest = rows["as_at"].fillna(rows["inception"]).max().date()
        message = f"has losses of terms that start after as_of, {as_of}; move as_of past {latest}"
        sheet.refuse(message)
        return rows[:0]
    if (rows["as_at"] > start).any():
        sheet.record(
            Code.double_count,
            f"{sheet.name} has the losses up to {rows['as_at'].max().date()}, but the year starts "
            f"on {as_of}, so the days between count twice; move as_of",
            column="as_at",
        )
    ended = rows["limits_end"].fillna(rows["expiry"]) < start
    if ended.any():
        sheet.report(Code.skipped, f"{ended.sum():,} rows are for limits that have ended")
    return rows.assign(limits_ended=ended)[~ended | (rows["expiry"] >= start)]


def with_losses_to_date(table: ContractTable, rows: pd.DataFrame, source: Sheet) -> ContractTable:
    """Return a table of contracts with these losses to date in place of its own.

    A contract without dates, or listed with those of an earlier term, takes the dates of the term
    in which the losses fell.
    """
    frame = table.frame
    rows = rows.set_index("contract_id")
    # A spreadsheet's copy of an id that looks like a formula starts with an apostrophe.
    listed = rows.index.isin(frame["contract_id"])
    rows.index = rows.index.where(listed, rows.index.str.removeprefix("'"))
    if len(unknown := rows.index.difference(frame["contract_id"].tolist())):
        source.report(
            Code.unmatched_names,
            f"{table.sheet.name} lacks {len(unknown):,} of its contracts "
            f"({unknown[0]} first), so their losses are ignored",
        )
    own = rows[~rows.index.duplicated()].reindex(frame["contract_id"]).set_index(frame.index)
    reset = own["limits_ended"].eq(True)
    table.report(
        Code.approximate_term,
        reset
        & (frame["trigger_basis"] == "aggregate")
        & (own["losses_to_date"] > frame["attachment"]),
        "limit",
        f"{source.name} has the bond losing principal in an earlier year of its term, yet it is "
        "modelled with all of it; lower its limit to what is left, and delete that row",
    )
    own = own.mask(reset, axis=0)
    later_term = frame["inception"] > own["as_at"].fillna(own["expiry"])
    table.report(
        Code.unused_input,
        later_term,
        "inception",
        f"the term starts after the losses in {source.name}, which are ignored",
    )
    given = own["losses_to_date"].notna() & ~later_term
    table.report(
        Code.conflicting_inputs,
        given
        & (frame["losses_to_date"] > own["losses_to_date"])
        & ~(frame["expiry"] < own["inception"]),
        "losses_to_date",
        f"losses_to_date are replaced by smaller ones from {source.name}; keep them in one place",
    )
    frame.loc[given, "losses_to_date"] = own["losses_to_date"][given]
    redated = given & own["inception"].notna() & ~(frame["expiry"] >= own["inception"])
    for name in ("inception", "expiry"):
        frame.loc[redated, name] = own[name][redated]

    # Later checks ask the sheet whether a contract states its losses, even if they are 0.
    stated = given | table.given("losses_to_date")
    cells = frame["losses_to_date"].astype(object).where(stated, None).tolist()
    column = table.sheet.column("losses_to_date").with_values(cells)
    return replace(table, sheet=table.sheet.with_columns(losses_to_date=column))
