"""Excel workbooks. Calamine reads the values; the XML tells of errors and uncalculated formulas."""

from __future__ import annotations

import html
import posixpath
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from catdfa.errors import Findings, suggest
from catdfa.inputs.reader import limits
from catdfa.inputs.reader.column import Percentage, SheetColumn, cell_text
from catdfa.inputs.reader.header import HEAD_ROWS, Grid, count_known, find_header
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.names import quoted, squash
from catdfa.inputs.table_options import TableFile

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^>]*|/)?>([^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]*)<")
_SHARED = re.compile(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>([0-9]+)""")
_PLACE = re.compile(rb"""\br=["']([A-Z]+)([0-9]+)""")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # the parts of a number format that only show or pad
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError)


def read_workbook(
    path: Path, file: TableFile, known: Collection[str], name: str, findings: Findings
) -> Grid:
    try:
        with zipfile.ZipFile(path) as archive, path.open("rb") as stream:
            _check_archive(archive, path.stat().st_size)
            book = _Book(archive, CalamineWorkbook.from_filelike(stream))
            title = _choose_sheet(book, file, known, name, findings)
            return _read_grid(book, title, file, known, name, findings)
    except (*_DAMAGE, CalamineError, ElementTree.ParseError) as error:
        raise Unreadable(
            f"is a damaged or incomplete workbook ({error}); save it again from Excel"
        ) from None


def _check_archive(archive: zipfile.ZipFile, packed: int) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise Unreadable("is a zip archive but not an xlsx workbook; unzip it, or save it as xlsx")
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_expansion(packed, unpacked, limits.MAX_WORKBOOK_BYTES)
    if damaged := archive.testzip():  # also catches a member larger than it claims to be
        raise zipfile.BadZipFile(f"bad checksum in {damaged}")


class _Book:
    def __init__(self, archive: zipfile.ZipFile, values: CalamineWorkbook) -> None:
        self.archive, self.values = archive, values
        index = archive.read("xl/workbook.xml")
        # Libraries that cannot calculate store 0 for each formula and set this flag.
        self.uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', index))
        shared = [name for name in archive.namelist() if name.lower() == "xl/sharedstrings.xml"]
        texts = re.split(rb"<(?:\w+:)?si[\s>/]", archive.read(shared[0]) if shared else b"")
        self.text_lengths = list(map(len, texts[1:]))
        self.percent_styles = _percent_styles(archive)
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self.members = {
            sheet.get("name", ""): posixpath.join("/xl", targets[value]).lstrip("/")
            for sheet in ElementTree.fromstring(index).iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and "chartsheets/" not in targets[value]
        }

    def visible(self) -> list[str]:
        sheets = self.values.sheets_metadata
        shown = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        return [title for title in shown if title in self.members]

    def open(self, title: str) -> tuple[Any, bytes]:
        """A sheet and its XML. Calamine lays sheets out densely, so the extent is checked first."""
        xml = self.archive.read(self.members[title])
        letters = set(re.findall(rb"""r=["']([A-Z]{2,})[0-9]""", xml))
        if letters or re.search(rb"""r=["'][A-Z]+[0-9]{7}""", xml):
            filled = (_place(cell[1]) for cell in _CELL.finditer(xml))
            rows = columns = 0
            for row, column in filled:
                rows, columns = max(rows, row + 1), max(columns, column + 1)
            limits.check_shape(rows, columns, limits.MAX_WORKBOOK_CELLS)
        self._check_shared_text(xml)
        return self.values.get_sheet_by_name(title), xml

    def _check_shared_text(self, xml: bytes) -> None:
        """A text is stored once, but unpacked for every cell that shows it."""
        if max(self.text_lengths, default=0) * xml.count(b"v>") > limits.MAX_WORKBOOK_BYTES:
            shown = Counter(map(int, _SHARED.findall(xml)))
            size = sum(length * shown[index] for index, length in enumerate(self.text_lengths))
            limits.check_size(size, limits.MAX_WORKBOOK_BYTES)


def _percent_styles(archive: zipfile.ZipFile) -> list[int]:
    """The cell styles that show a number as a percentage. Formats 9 and 10 are Excel's own."""
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats: dict[str | None, str] = {"9": "%", "10": "%"}
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        formats[custom.get("numFmtId")] = _LITERAL.sub("", custom.get("formatCode", ""))
    used = (formats.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return [position for position, code in enumerate(used) if "%" in code]


def _mark_percentages(rows: list[list[Any]], xml: bytes, styles: list[int]) -> None:
    if not styles:
        return
    styled = rf"""<(?:\w+:)?c(\s[^>]*?\bs=["'](?:{"|".join(map(str, styles))})["'][^>]*)>"""
    for cell in re.finditer(styled.encode(), xml):
        row, column = _place(cell[1])
        is_read = 0 <= row < len(rows) and column < len(rows[row])
        if is_read and type(value := rows[row][column]) in (int, float):
            rows[row][column] = Percentage(value)


def _place(attributes: bytes) -> tuple[int, int]:
    """A cell's row and column, from 0; (-1, -1) if it does not give them."""
    if not (place := _PLACE.search(attributes)):
        return -1, -1
    column = 0
    for letter in place[1]:
        column = column * 26 + letter - ord("A") + 1
    return int(place[2]) - 1, column - 1


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in rows[:HEAD_ROWS]]


def _choose_sheet(
    book: _Book, file: TableFile, known: Collection[str], name: str, findings: Findings
) -> str:
    titles = book.visible()
    if file.sheet is not None:
        matches = [title for title in book.members if squash(title) == squash(file.sheet)]
        if file.sheet in book.members or len(matches) == 1:
            return file.sheet if file.sheet in book.members else matches[0]
        raise Unreadable(f"has no sheet {quoted(file.sheet)}; {suggest(file.sheet, book.members)}")
    if len(titles) == 1:
        return titles[0]
    hits = {}
    for title in titles:
        if head := _texts(book.open(title)[0].to_python(nrows=HEAD_ROWS)):
            hits[title] = max(count_known(row, known) for row in head)
    likely = [title for title, count in hits.items() if count > 1] or list(hits)
    if not likely:
        raise Unreadable("is empty; it needs a header row and rows of data")
    if len(likely) > 1:
        raise Unreadable(
            f"has several sheets ({', '.join(map(quoted, likely[:12]))}); name one, as in "
            f'{{ path = "{Path(file.path).name}", sheet = "{likely[0]}" }}'
        )
    findings.note(f"{name}: read the sheet {quoted(likely[0])}")
    return likely[0]


def _read_grid(
    book: _Book, title: str, file: TableFile, known: Collection[str], name: str, findings: Findings
) -> Grid:
    sheet, xml = book.open(title)
    rows = sheet.to_python(skip_empty_area=False) if sheet.start is not None else []
    faults = dict(_faulty_cells(xml, book.uncalculated))
    for (row, column), text in faults.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text
    width = max(map(len, rows), default=0)
    for cells in rows:
        cells.extend([""] * (width - len(cells)))
    head = _texts(rows)
    header = find_header(head, known, file.header_row)
    _fill_merged(rows, sheet.merged_cell_ranges or [], header)
    _mark_percentages(rows, xml, book.percent_styles)
    if re.search(rb'<row [^>]*hidden="(1|true)"', xml):
        findings.warn(f"{name}: the sheet {quoted(title)} has hidden rows, which are read too")
    below = rows[header + 1 :]
    columns = [
        SheetColumn.of(text, [row[p] for row in below]) for p, text in enumerate(head[header])
    ]
    while not columns[0].header and columns[0].cells.null_count == len(below):
        del columns[0]
    titles = [cell for row in head[:header] for cell in row if cell]
    by_header = {(row + 1, head[header][column]): text for (row, column), text in faults.items()}
    return Grid(columns, range(header + 2, len(rows) + 1), titles, sheet=title, faults=by_header)


def _faulty_cells(xml: bytes, uncalculated: bool) -> Iterator[tuple[tuple[int, int], str]]:
    """Errors and formulas without a value, which calamine would pass off as blanks or zeros."""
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
        if (place := _place(attributes))[0] < 0:
            raise Unreadable("holds a formula with no value; recalculate and save it in Excel")
        yield place, html.unescape(text.decode(errors="replace"))


def _fill_merged(rows: list[list[Any]], ranges: list[Any], header: int) -> None:
    """A name merged down several rows belongs to each; an amount may be each row's or their sum."""
    for (top, left), (bottom, _) in ranges:
        if not header < top < min(bottom, len(rows) - 1) or left >= len(rows[top]):
            continue
        if type(value := rows[top][left]) in (int, float):
            raise Unreadable(
                f"has a number merged across rows under {quoted(cell_text(rows[header][left]))}; "
                "unmerge the cells and give each row its own value",
                top + 1,
            )
        for row in rows[top + 1 : bottom + 1]:
            if any(cell != "" for cell in row):
                row[left] = value
