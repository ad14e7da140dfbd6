"""xls workbooks, read by xlrd. Calamine would give errors as blanks, and hides number formats."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xlrd

from catdfa.inputs.reader import limits
from catdfa.inputs.reader.cell_formats import BUILT_IN_FORMATS, says_unit
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.workbooks.worksheet import ERROR_NAMES, Worksheet


class XlsWorkbook:
    def __init__(self, path: Path) -> None:
        limits.check_size(path.stat().st_size, limits.MAX_WORKBOOK_BYTES)
        with _as_unreadable():
            self._book = book = xlrd.open_workbook(
                file_contents=path.read_bytes(),
                logfile=io.StringIO(),
                formatting_info=True,
                ragged_rows=True,
            )
        self.is_visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}
        codes = {key: style.format_str or "" for key, style in book.format_map.items()}
        codes |= BUILT_IN_FORMATS
        used = (codes.get(style.format_key, "") for style in book.xf_list)
        self._formats = {style: code for style, code in enumerate(used) if says_unit(code)}
        fonts = {font.font_index for font in book.font_list if font.struck_out}
        self._struck = {n for n, style in enumerate(book.xf_list) if style.font_index in fonts}

    def head(self, title: str) -> list[list[Any]]:
        return self.read(title).rows

    def read(self, title: str) -> Worksheet:
        cells = self._book.sheet_by_name(title)
        sheet, text_size = Worksheet([]), 0
        for row in range(cells.nrows):
            values = list(cells.row_values(row))
            for column, kind in enumerate(cells.row_types(row)):
                if self._struck and cells.cell_xf_index(row, column) in self._struck:
                    sheet.struck.add((row, column))
                if kind == xlrd.XL_CELL_TEXT:
                    text_size += len(values[column])
                elif kind == xlrd.XL_CELL_ERROR:
                    sheet.faults[row, column] = ERROR_NAMES.get(values[column], "#N/A")
                elif kind == xlrd.XL_CELL_BOOLEAN:
                    values[column] = bool(values[column])
                elif kind == xlrd.XL_CELL_DATE:
                    with _as_unreadable():
                        values[column] = xlrd.xldate_as_datetime(
                            values[column], self._book.datemode
                        )
                elif code := self._formats.get(cells.cell_xf_index(row, column)):
                    sheet.formats[row, column] = code
            sheet.rows.append(values)
        limits.check_size(text_size, limits.MAX_WORKBOOK_BYTES)
        for top, end, left, right_end in cells.merged_cells:
            sheet.merged.append(((top, left), (end - 1, right_end - 1)))
        sheet.has_hidden_rows = any(row.hidden for row in cells.rowinfo_map.values())
        sheet.hidden_columns = {place for place, info in cells.colinfo_map.items() if info.hidden}
        return sheet


@contextmanager
def _as_unreadable() -> Iterator[None]:
    try:
        yield
    except (MemoryError, OSError):
        raise
    except Exception as error:  # xlrd raises errors of many kinds for a damaged file
        raise Unreadable(
            f"has a password, or is a damaged xls workbook ({error}); save it again from Excel, "
            "with no password"
        ) from None
