"""The book after the basket, as files."""

from __future__ import annotations

import pandas as pd

from catdfa.desk.desk import Desk
from catdfa.desk.workbook import basket_workbook
from catdfa.errors import InputError
from catdfa.inputs.contracts.write import input_table
from catdfa.reports.csv_export import csv_bytes


def book_csv(desk: Desk, *, outward: bool) -> bytes:
    """The whole table of contracts, or of covers, for the next run."""
    return csv_bytes(_table(desk, outward=outward))


def workbook(desk: Desk) -> bytes:
    """The book before and after, the basket's changes, and the tables for the next run."""
    view, after = desk.view(), desk.after
    layers = [
        {"deal": number, "side": _side(deal.deal.retro), **layer}
        for number, deal in enumerate(view.deals, 1)
        for layer in deal.layers
    ]
    shares = [
        {"side": _side(change.retro), **change.model_dump(exclude={"retro", "problem"})}
        for change in view.shares
    ]
    tables = {
        "Deals": pd.DataFrame(layers),
        "Share changes": pd.DataFrame(shares),
        "Contracts": _table(desk, outward=False),
        "Retrocession": _table(desk, outward=True),
    }
    title = f"{desk.run.name}: the basket"
    return basket_workbook(title, desk.run.currency, desk.before.position, after.position, tables)


def _table(desk: Desk, *, outward: bool) -> pd.DataFrame:
    after = desk.after
    if after.deal_problems or after.share_problems:
        raise InputError("some of the basket no longer fits the run; mend it or remove it first")
    book = after.working.book
    return input_table(book.covers if outward else book.contracts, outward=outward)


def _side(retro: bool) -> str:
    return "bought" if retro else "written"
