"""OpenDocument workbooks.

The XML has to be read for its errors, formats and repeated rows, and holds the values beside them.
"""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from datetime import datetime
from itertools import product
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from catdfa.inputs.reader import limits
from catdfa.inputs.reader.cell_formats import says_unit
from catdfa.inputs.reader.workbooks.worksheet import MOST_COLUMNS, Worksheet

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_WAYS = ("rows", "columns")


class OdsWorkbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.is_visible: dict[str, bool] = {}
        self._sheets: dict[str, Worksheet] = {}
        self._formats: dict[str | None, str] = {}  # by number style, and by cell style
        self._hidden_styles: set[str | None] = set()
        self._struck_styles: set[str | None] = set()
        self._cell_count = self._text_size = 0
        if "styles.xml" in archive.namelist():
            for element in ElementTree.fromstring(archive.read("styles.xml")).iter():
                self._note_style(element)
        with archive.open("content.xml") as stream:
            self._read_content(ElementTree.iterparse(stream))

    def head(self, title: str) -> list[list[Any]]:
        return self._sheets[title].rows

    def read(self, title: str) -> Worksheet:
        return self._sheets[title]

    def _read_content(self, elements: Iterator[tuple[str, Element]]) -> None:
        sheet, row, column_styles = Worksheet([]), 0, list[str | None]()
        for _, element in elements:
            if element.tag == f"{_TABLE}table-column":
                count = min(_repeats(element, "columns"), MOST_COLUMNS - len(column_styles))
                if element.get(f"{_TABLE}visibility", "visible") != "visible":
                    sheet.hide_columns(len(column_styles), len(column_styles) + count - 1)
                column_styles += [element.get(f"{_TABLE}default-cell-style-name")] * count
            elif element.tag == f"{_TABLE}table-row":
                self._add_row(sheet, row, element, column_styles)
                row += _repeats(element, "rows")
                element.clear()
            elif element.tag == f"{_TABLE}table":
                title = element.get(f"{_TABLE}name", "")
                self._sheets[title] = sheet
                self.is_visible[title] = (
                    element.get(f"{_TABLE}style-name") not in self._hidden_styles
                )
                self._cell_count += len(sheet.rows) * max(map(len, sheet.rows), default=0)
                limits.check_shape(self._cell_count, 1, limits.MAX_WORKBOOK_CELLS)
                sheet, row, column_styles = Worksheet([]), 0, []
            elif element.tag.endswith("style"):
                self._note_style(element)

    def _note_style(self, style: Element) -> None:
        """Keep a number style as the Excel format that shows the same unit."""
        name = style.get(f"{_STYLE}name")
        if style.tag.startswith(_NUMBER):
            # A format of several sections maps to its first, which is for positive numbers.
            first = style.find(f"{_STYLE}map")
            mapped = None if first is None else first.get(f"{_STYLE}apply-style-name", "")
            self._formats[name] = self._formats.get(mapped or "", "".join(map(_format_part, style)))
        elif style.tag == f"{_STYLE}style":
            based_on = style.get(
                f"{_STYLE}data-style-name", style.get(f"{_STYLE}parent-style-name")
            )
            self._formats[name] = self._formats.get(based_on, "")
            if any(part.get(f"{_TABLE}display") == "false" for part in style):
                self._hidden_styles.add(name)
            lines = {part.get(f"{_STYLE}text-line-through-style") for part in style} - {None}
            inherited = style.get(f"{_STYLE}parent-style-name") in self._struck_styles
            if lines != {"none"} and (lines or inherited):
                self._struck_styles.add(name)

    def _add_row(
        self, sheet: Worksheet, row: int, element: Element, column_styles: list[str | None]
    ) -> None:
        """Add a row and its repeats. Blanks, which fill each sheet to its edge, take no room."""
        values: list[Any] = []
        height, column = _repeats(element, "rows"), 0
        for cell in element:
            start, column = column, column + _repeats(cell, "columns")
            if cell.tag != f"{_TABLE}table-cell" or (value := _value(cell)) == "":
                continue
            limits.check_shape(row + height, column, limits.MAX_WORKBOOK_CELLS - self._cell_count)
            self._text_size += len(str(value)) * height * (column - start)
            limits.check_size(self._text_size, limits.MAX_WORKBOOK_BYTES)
            values += [""] * (start - len(values)) + [value] * (column - start)
            for place in range(start, column):
                usual = column_styles[place] if place < len(column_styles) else None
                style = cell.get(f"{_TABLE}style-name", usual)
                places = ((repeat, place) for repeat in range(row, row + height))
                if style in self._struck_styles:
                    sheet.struck.update(product(range(row, row + height), [place]))
                if _is_faulty(cell):
                    sheet.faults |= dict.fromkeys(places, _shown(cell) or "=")
                elif says_unit(code := _format(cell, self._formats.get(style, ""))):
                    sheet.formats |= dict.fromkeys(places, code)
            down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in _WAYS)
            if down * across > 1:
                sheet.merged.append(((row, start), (row + down - 1, start + across - 1)))
        if values:
            sheet.rows += [[] for _ in range(row - len(sheet.rows))]
            sheet.rows += [list(values) for _ in range(height)]
            sheet.has_hidden_rows |= element.get(f"{_TABLE}visibility", "visible") != "visible"


def _repeats(element: Element, direction: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{direction}-repeated", 1)), 1)


def _shown(cell: Element) -> str:
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    return "\n".join("".join(line.itertext()) for line in cell.iterfind(f"{_TEXT}p"))


def _value(cell: Element) -> Any:
    match cell.get(f"{_OFFICE}value-type"):
        case "float" | "percentage" | "currency":
            return float(cell.get(f"{_OFFICE}value", "nan"))
        case "date":
            return datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
    return _shown(cell) or ("=" if _is_faulty(cell) else "")


def _is_faulty(cell: Element) -> bool:
    """Return whether a cell holds an error, or a formula that was never calculated."""
    if cell.get(f"{_TABLE}formula") is None:
        return cell.get(_CALC_TYPE) == "error"
    is_uncalculated = cell.get(f"{_OFFICE}value-type") is None and not len(cell)
    is_error = _shown(cell).startswith(("#", "Err:")) and _shown(cell).strip("#") != ""
    return is_uncalculated or is_error or cell.get(_CALC_TYPE) == "error"


def _format(cell: Element, styled: str) -> str:
    if cell.get(f"{_OFFICE}value-type") == "percentage":
        return "0%"
    currency = cell.get(f"{_OFFICE}currency")
    return f'"{currency}" {styled}' if currency else styled


def _format_part(part: Element) -> str:
    if part.tag == f"{_NUMBER}number":
        factor = float(part.get(f"{_NUMBER}display-factor", 1))
        digits = "0"
        for text in part.iterfind(f"{_NUMBER}embedded-text"):
            digits += f'"{text.text}"' + "0" * min(int(text.get(f"{_NUMBER}position", 0)), 20)
        return digits + {1e3: ",", 1e6: ",,", 1e9: ",,,"}.get(factor, "")
    return f'"{part.text}"' if part.text else ""
