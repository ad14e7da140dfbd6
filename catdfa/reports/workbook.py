"""The result tables as an Excel workbook, in which text is never a formula."""

from __future__ import annotations

import io
import math
from typing import Any

import pandas as pd
import xlsxwriter
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from catdfa.reports.charts import NAVY
from catdfa.reports.labels import label
from catdfa.reports.page import Page
from catdfa.reports.run_view import RunView, records
from catdfa.reports.sections.assumptions import assumptions, input_hashes
from catdfa.storage.schema import TABLES
from catdfa.storage.schema.declaration import Quantity

SHEET_ROWS = 1_048_575
"""The most rows that Excel allows under a header. A longer table goes on over further sheets."""
_LARGEST_EXACT = 10**15


def workbook(view: RunView, page: Page) -> bytes:
    """Return a run's workbook. Its first sheet repeats the verdicts of the report's ``page``."""
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as book:
        writer = _SheetWriter(book, view)
        front, sheets = book.add_worksheet("Report"), {}
        for table in view.result_tables:
            frame = view.frame(table)
            for part, first in enumerate(range(0, len(frame), SHEET_ROWS), 1):
                name, title = table[:26], TABLES[table].title if table in TABLES else ""
                if part > 1:
                    name, title = f"{name} {part}", f"{title} (continued)"
                sheets[name] = title
                writer.table(book.add_worksheet(name), table, frame[first : first + SHEET_ROWS])
        writer.front(front, page, sheets)
        writer.facts(book.add_worksheet("Assumptions"))
    return sink.getvalue()


class _SheetWriter:
    def __init__(self, book: Any, view: RunView) -> None:
        self.view, self.style = view, book.add_format
        self.bold = self.style({"bold": True})
        heading = {"bold": True, "font_color": "white", "bg_color": NAVY, "text_wrap": True}
        self.headings = {side: self.style(heading | {"align": side}) for side in ("left", "right")}
        money = "#,##0" if view.money.scale > 1 else "#,##0.00"
        codes = {
            "money": money,
            "contract money": "#,##0",
            "fraction": "0.00#%",
            "whole": "0",
            "years": "General",
            "number": "General",
            "none": "General",
        }
        self.formats = {
            quantity: self.style({"num_format": code, "align": "right"})
            for quantity, code in codes.items()
        }

    def front(self, sheet: Any, page: Page, sheets: dict[str, str]) -> None:
        sheet.hide_gridlines(2)
        sheet.set_column(0, 1, 30)
        write_cell(sheet, 0, 0, page.title, self.style({"font_size": 18, "font_color": NAVY}))
        rows: list[tuple[Any, ...]] = [(None, f"{page.kind}. {page.subtitle}"), (None,)]
        for verdict in page.verdicts:
            rows += [(self.bold, verdict.headline), (None, verdict.detail)]
            rows += [*((None, *tile) for tile in verdict.tiles), (None,)]
        rows += [(None, f"Warning: {warning}") for warning in self.view.warnings]
        rows += [(None, page.footer), (None,), (self.bold, "Sheet", "Holds")]
        for row, (style, *cells) in enumerate(rows, 1):
            for position, text in enumerate(cells):
                write_cell(sheet, row, position, text, style)
        for row, (name, title) in enumerate(sheets.items(), len(rows) + 1):
            sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            write_cell(sheet, row, 1, title, None)

    def facts(self, sheet: Any) -> None:
        sections = assumptions(self.view) | {"SHA-256 of inputs": input_hashes(self.view)}
        rows = [("Section", "Name", "Value")]
        rows += [(section, *fact) for section, facts in sections.items() for fact in facts]
        for row, cells in enumerate(rows):
            for position, text in enumerate(cells):
                write_cell(sheet, row, position, text, None if row else self.headings["left"])
        for position, width in enumerate((22, 44, 90)):
            sheet.set_column(position, position, width)
        sheet.freeze_panes(1, 0)

    def table(self, sheet: Any, table: str, frame: pd.DataFrame) -> None:
        units = {"money": self.view.currency, "contract money": "contract currency"}
        units |= {"fraction": "%", "years": "years"}
        quantities = {
            name: self.view.quantity(table, str(name))
            for name, column in frame.items()
            if is_numeric_dtype(column) and not is_bool_dtype(column)
        }
        of_rows: list[Quantity] = []
        if "by row" in quantities.values():
            of_rows = [TABLES[table].quantity_of_row(row) for row in records(frame)]
            frame = frame.assign(unit=[units.get(quantity, "") for quantity in of_rows])
        for position, (name, column) in enumerate(frame.items()):
            quantity, values = quantities.get(name), column.tolist()
            header = label(str(name), table)
            if quantity and (unit := units.get(quantity)):
                header += f" ({unit})"
            write_cell(sheet, 0, position, header, self.headings["right" if quantity else "left"])
            longest = 15 if quantity else max(len(str(value)) for value in values)
            sheet.set_column(position, position, min(max(longest, 10), 50) + 3)
            for row, value in enumerate(values):
                of_cell = of_rows[row] if quantity == "by row" else quantity
                write_cell(
                    sheet, row + 1, position, value, self.formats[of_cell] if of_cell else None
                )
        sheet.set_row(0, 46)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)


def write_cell(sheet: Any, row: int, position: int, value: Any, style: Any) -> None:
    """Write one value to a cell. A missing value is left blank, infinity is written as "unlimited",
    and an integer that Excel would round is written as text.
    """
    if isinstance(value, bool):
        sheet.write_boolean(row, position, value)
    elif isinstance(value, float):
        if math.isfinite(value):
            sheet.write_number(row, position, value, style)
        elif not math.isnan(value):
            sheet.write_string(row, position, "-unlimited" if value < 0 else "unlimited", style)
    elif isinstance(value, int) and abs(value) < _LARGEST_EXACT:
        sheet.write_number(row, position, value, style)
    elif not pd.isna(value) and value != "":
        _write_text(sheet, row, position, str(value), style)


def _write_text(sheet: Any, row: int, position: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own XML
        sheet.write_rich_string(row, position, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, position, text, style)
