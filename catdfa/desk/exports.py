"""Export the book after the basket, as CSV tables for the next run or as an Excel workbook."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from catdfa.analysis.pricing.position import Position
from catdfa.components.contracts.input_table import input_table
from catdfa.components.contracts.term import Kind
from catdfa.components.contracts.terms import TERMS
from catdfa.desk.desk import Desk, State
from catdfa.desk.views import DISPLAY
from catdfa.errors import InputError
from catdfa.reports.charts import NAVY
from catdfa.reports.csv_export import csv_bytes
from catdfa.reports.labels import label
from catdfa.reports.units import place
from catdfa.reports.workbook import write_cell

_MONEY, _FRACTION = "#,##0", "0.00#%"
_OF_A_SHARE = ("contract_id", "share_before", "share", "status")
_FORMATS = {
    **{name: _MONEY for name, term in TERMS.items() if term.kind.is_money},
    **{name: _FRACTION for name, term in TERMS.items() if term.kind is Kind.FRACTION},
    **{"quoted_premium": _MONEY, "rate_on_line": _FRACTION, "share_before": _FRACTION},
}


def book_csv(state: State, *, outward: bool) -> bytes:
    """Return the whole table of contracts, or of covers, for the next run."""
    return csv_bytes(_table(state, outward=outward))


def workbook(desk: Desk, state: State) -> bytes:
    """Return a workbook of the book before and after, the changes, and the next run's tables."""
    view = state.view
    layers = [
        {"deal": deal.number, "side": _side(deal.deal.retro), **layer, "status": deal.status}
        | ({"lapses": "|".join(deal.deal.lapses)} if deal.deal.lapses else {})
        for deal in view.deals
        for layer in deal.layers
    ]
    shares = [
        {"side": _side(change.retro), **{name: getattr(change, name) for name in _OF_A_SHARE}}
        for change in view.shares
    ]
    tables = {
        "Deals": pd.DataFrame(layers),
        "Share changes": pd.DataFrame(shares),
        "Contracts": _table(state, outward=False),
        "Retrocession": _table(state, outward=True),
    }
    comparisons = _comparisons(desk.run.currency, desk.before.position, state.after.position)
    sink, title = io.BytesIO(), f"{desk.run.name}: the basket"
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "font_color": "white", "bg_color": NAVY})
        formats = {code: book.add_format({"num_format": code}) for code in (_MONEY, _FRACTION)}
        sheet = book.add_worksheet("Before and after")
        sheet.set_column(0, 0, 52)
        sheet.set_column(1, 3, 18)
        write_cell(sheet, 0, 0, title, book.add_format({"font_size": 18, "font_color": NAVY}))
        row = 2
        for header, lines in comparisons.items():
            _write_row(sheet, row, [header, "Before", "After", "Change"], heading)
            for offset, (name, old, new, code) in enumerate(lines, 1):
                _write_row(sheet, row + offset, [name, old, new, new - old], formats[code])
            row += len(lines) + 2
        for name, table in tables.items():
            if len(table):
                _write_table(book.add_worksheet(name), table, heading, formats)
    return sink.getvalue()


def _table(state: State, *, outward: bool) -> pd.DataFrame:
    after = state.after
    if any(state.basket.entries[key].counts for key in after.problems):
        raise InputError("some of the basket no longer fits the run; mend it or remove it first")
    book = after.working.book
    return input_table(book.covers if outward else book.contracts, outward=outward)


def _side(retro: bool) -> str:
    return "bought" if retro else "written"


def _comparisons(
    currency: str, before: Position, after: Position
) -> dict[str, list[tuple[str, float, float, str]]]:
    """Return each heading's rows: a figure's label, its values before and after, and its format."""

    def money(names: Any, old: Any, new: Any) -> list[tuple[str, float, float, str]]:
        return [(*line, _MONEY) for line in zip(names, old.tolist(), new.tolist(), strict=True)]

    zones = zip(before.zones["zone"], before.zones["return_period"], strict=True)
    return {
        f"The book ({currency})": [
            (text, before.measures[name], after.measures[name], code)
            for labels, code in ((DISPLAY.amounts, _MONEY), (DISPLAY.ratios, _FRACTION))
            for name, text in labels.items()
            if name in before.measures
        ],
        f"{label('surplus_employed')} by constraint ({currency})": money(
            before.constraints["constraint"],
            *(book.constraints["required_surplus"] for book in (before, after)),
        ),
        f"Net occurrence loss ({currency})": money(
            [f"{place(zone)}, 1 in {period:,.0f}" for zone, period in zones],
            *(book.zones["loss"] for book in (before, after)),
        ),
    }


def _write_row(sheet: Any, row: int, cells: list[Any], style: Any) -> None:
    for position, cell in enumerate(cells):
        write_cell(sheet, row, position, cell, style)


def _write_table(sheet: Any, table: pd.DataFrame, heading: Any, formats: Mapping[str, Any]) -> None:
    _write_row(sheet, 0, list(table.columns), heading)
    for position, (name, column) in enumerate(table.items()):
        style, cells = formats.get(_FORMATS.get(str(name), "")), column.tolist()
        longest = max(len(str(cell)) for cell in [name, *([] if style else cells)])
        sheet.set_column(position, position, min(max(longest, 13), 40) + 2)
        for row, cell in enumerate(cells, 1):
            write_cell(sheet, row, position, cell, style)
    sheet.freeze_panes(1, 1)
