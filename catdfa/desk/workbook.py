"""The desk's basket as an Excel workbook, in which text is never a formula."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from catdfa.analysis.pricing.position import Position
from catdfa.components.contracts.term import Kind
from catdfa.components.contracts.terms import TERMS
from catdfa.reports.charts import NAVY
from catdfa.reports.units import place
from catdfa.reports.workbook import write_cell

_MONEY, _FRACTION = "#,##0", "0.00#%"
_MEASURES = {
    "premium": ("Premium", _MONEY),
    "gross_loss": ("Expected gross loss", _MONEY),
    "ceded_premium": ("Ceded premium", _MONEY),
    "net_loss": ("Expected net loss", _MONEY),
    "expected_operating_result": ("Expected operating result", _MONEY),
    "surplus_employed": ("Surplus required", _MONEY),
    "excess_surplus": ("Headroom", _MONEY),
    "return_on_surplus_employed": ("Return on surplus required", _FRACTION),
    "ruin_probability": ("Chance of ruin", _FRACTION),
}
_FORMATS = {
    **{name: _MONEY for name, term in TERMS.items() if term.kind.is_money},
    **{name: _FRACTION for name, term in TERMS.items() if term.kind is Kind.FRACTION},
    **{"quoted_premium": _MONEY, "rate_on_line": _FRACTION, "share_before": _FRACTION},
}


def basket_workbook(
    title: str, currency: str, before: Position, after: Position, tables: Mapping[str, pd.DataFrame]
) -> bytes:
    """A sheet of the book before and after, and one for each of the ``tables`` that has rows."""
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "font_color": "white", "bg_color": NAVY})
        formats = {code: book.add_format({"num_format": code}) for code in (_MONEY, _FRACTION)}
        sheet = book.add_worksheet("Before and after")
        sheet.set_column(0, 0, 52)
        sheet.set_column(1, 3, 18)
        write_cell(sheet, 0, 0, title, book.add_format({"font_size": 18, "font_color": NAVY}))
        row = 2
        for header, lines in _comparisons(currency, before, after).items():
            _write_row(sheet, row, [header, "Before", "After", "Change"], heading)
            for offset, (name, old, new, code) in enumerate(lines, 1):
                _write_row(sheet, row + offset, [name, old, new, new - old], formats[code])
            row += len(lines) + 2
        for name, table in tables.items():
            if len(table):
                _write_table(book.add_worksheet(name), table, heading, formats)
    return sink.getvalue()


def _comparisons(
    currency: str, before: Position, after: Position
) -> dict[str, list[tuple[str, float, float, str]]]:
    """By heading, the name of each figure, its two values and its format."""

    def money(names: Any, old: Any, new: Any) -> list[tuple[str, float, float, str]]:
        return [(*line, _MONEY) for line in zip(names, old.tolist(), new.tolist(), strict=True)]

    zones = zip(before.zones["zone"], before.zones["return_period"], strict=True)
    return {
        f"The book ({currency})": [
            (label, before.measures[name], after.measures[name], code)
            for name, (label, code) in _MEASURES.items()
            if name in before.measures
        ],
        f"Surplus required ({currency})": money(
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
