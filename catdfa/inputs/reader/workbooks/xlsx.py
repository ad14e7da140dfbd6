"""xlsx workbooks. Calamine reads the values; the XML tells of errors, formulas and formats."""

from __future__ import annotations

import html
import re
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator
from typing import IO, Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from catdfa.inputs.reader import limits
from catdfa.inputs.reader.cell_formats import BUILT_IN_FORMATS, says_unit
from catdfa.inputs.reader.header import HEAD_ROWS
from catdfa.inputs.reader.names import column_letters, quoted
from catdfa.inputs.reader.workbooks.worksheet import Place, Worksheet, linked_parts

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^>]*|/)?>([^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]*)<")
_SHARED = re.compile(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>([0-9]+)""")
_PLACE = re.compile(rb"""\br=["']([A-Z]+)([0-9]+)""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?:>|\s(?!r=)(?![^>]*\sr=))")
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^>]*)")
_HIDDEN = rb"""<(?:\w+:)?%b\s[^>]*hidden=["'](?:1|true)[^>]*"""


class XlsxWorkbook:
    def __init__(self, archive: zipfile.ZipFile, stream: IO[bytes]) -> None:
        index = archive.read("xl/workbook.xml")
        # Libraries that cannot calculate store 0 for each formula and set this flag.
        self._is_uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', index))
        shared = [name for name in archive.namelist() if name.lower() == "xl/sharedstrings.xml"]
        texts = re.split(rb"<(?:\w+:)?si[\s>/]", archive.read(shared[0]) if shared else b"")
        self._text_lengths = list(map(len, texts[1:]))
        parts = linked_parts(archive, "workbook.xml")
        links = {
            sheet.get("name", ""): parts.get(value, "..")
            for sheet in ElementTree.fromstring(index).iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }
        if odd := [title for title, part in links.items() if ".." in part]:
            raise limits.Unreadable(
                f"links its sheet {quoted(odd[0])} by a roundabout path or by none, which catdfa "
                "cannot follow; save it again from Excel"
            )
        self._archive, self._values = archive, (values := CalamineWorkbook.from_filelike(stream))
        self._members = {title: part for title, part in links.items() if "chartsheets/" not in part}
        shown = {s.name for s in values.sheets_metadata if s.visible == SheetVisibleEnum.Visible}
        self.is_visible = {title: title in shown for title in self._members}

    def head(self, title: str) -> list[list[Any]]:
        rows: list[list[Any]] = self._open(title)[0].to_python(nrows=HEAD_ROWS)
        return rows

    def read(self, title: str) -> Worksheet:
        (sheet, xml), styles = self._open(title), _styles(self._archive)
        units = _styles_with_units(styles)
        found = Worksheet(
            rows=sheet.to_python(skip_empty_area=False) if sheet.start is not None else [],
            faults=dict(_faulty_cells(xml, self._is_uncalculated)),
            formats={place: units[style] for place, style in _styled_cells(xml, units)},
            struck={place for place, _ in _styled_cells(xml, _struck_styles(styles))},
            merged=sheet.merged_cell_ranges or [],
            has_hidden_rows=b"hidden" in xml and bool(re.search(_HIDDEN % b"row", xml)),
        )
        for columns in re.findall(_HIDDEN % b"col", xml[: xml.find(b"sheetData")]):
            ends = [int(end) - 1 for end in re.findall(rb"""\s(?:min|max)=["'](\d+)""", columns)]
            found.hide_columns(min(ends), max(ends))
        return found

    def _open(self, title: str) -> tuple[Any, bytes]:
        """Return a sheet and its XML, checking its extent before Calamine allocates every cell."""
        xml = _with_places(self._archive.read(self._members[title]))
        if re.search(rb"""r=["'](?:[A-Z]{2,}[0-9]|[A-Z][0-9]{7})""", xml):
            rows = columns = 0
            for row, column in (_place(cell[1]) for cell in _CELL.finditer(xml)):
                rows, columns = max(rows, row + 1), max(columns, column + 1)
            limits.check_shape(rows, columns, limits.MAX_WORKBOOK_CELLS)
        self._check_shared_text(xml)
        return self._values.get_sheet_by_name(title), xml

    def _check_shared_text(self, xml: bytes) -> None:
        """Refuse a sheet that is too large once each cell has its own copy of a shared text."""
        if max(self._text_lengths, default=0) * xml.count(b"v>") > limits.MAX_WORKBOOK_BYTES:
            shown = Counter(map(int, _SHARED.findall(xml)))
            size = sum(length * shown[index] for index, length in enumerate(self._text_lengths))
            limits.check_size(size, limits.MAX_WORKBOOK_BYTES)


def _styles(archive: zipfile.ZipFile) -> ElementTree.Element:
    has_styles = "xl/styles.xml" in archive.namelist()
    return ElementTree.fromstring(archive.read("xl/styles.xml") if has_styles else "<styleSheet/>")


def _styles_with_units(styles: ElementTree.Element) -> dict[int, str]:
    saved = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {custom.get("numFmtId"): custom.get("formatCode", "") for custom in saved}
    codes |= {str(number): code for number, code in BUILT_IN_FORMATS.items()}
    used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {position: code for position, code in enumerate(used) if says_unit(code)}


def _struck_styles(styles: ElementTree.Element) -> list[int]:
    struck = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val") not in ("0", "false") for strike in font.iterfind("{*}strike"))
    }
    used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return [position for position, style in used if style.get("fontId") in struck]


def _styled_cells(xml: bytes, styles: Collection[int]) -> Iterator[tuple[Place, int]]:
    """Yield the filled cells that have any of these styles, each with its style."""
    if not styles:
        return
    styled = rf"""<(?:\w+:)?c(\s[^>]*?\bs=["']({"|".join(map(str, styles))})["'][^>]*)(?<!/)>"""
    for cell in re.finditer(styled.encode(), xml):
        yield _place(cell[1]), int(cell[2])


def _with_places(xml: bytes) -> bytes:
    """Return a sheet's XML with an address for each cell. One that has none follows the last."""
    row = column = -1

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        if tag[1] == b"row":
            number = re.search(rb"""\sr=["']([0-9]+)""", tag[2])
            row, column = int(number[1]) - 1 if number else row + 1, -1
        elif _PLACE.search(tag[2]):
            row, column = _place(tag[2])
        else:
            column += 1
            return f'<c r="{column_letters(column)}{row + 1}"'.encode() + tag[2]
        return tag[0]

    return _ROW_OR_CELL.sub(placed, xml) if _UNPLACED_CELL.search(xml) else xml


def _place(attributes: bytes) -> Place:
    """Return a cell's row and column, from 0."""
    if not (place := _PLACE.search(attributes)):
        raise ValueError("a cell's address is not valid")
    column = 0
    for letter in place[1]:
        column = column * 26 + letter - ord("A") + 1
    return int(place[2]) - 1, column - 1


def _faulty_cells(xml: bytes, uncalculated: bool) -> Iterator[tuple[Place, str]]:
    """Yield the errors and uncalculated formulas, which Calamine would give as blanks or zeros."""
    if not re.search(rb"""[<:]f[\s>/]|t=["']e["']""", xml):
        return
    for attributes, content in (cell.groups() for cell in _CELL.finditer(xml)):
        value = _VALUE.search(content)
        stored = value[1] if value else b""
        if re.search(rb"""\bt=["']e["']""", attributes):
            text = stored or b"#N/A"
        elif not (formula := _FORMULA.search(content)):
            continue
        elif (uncalculated and stored == b"0") or not (stored or b'"str"' in attributes):
            text = b"=" + formula[1]
        else:
            continue
        yield _place(attributes), html.unescape(text.decode(errors="replace"))
