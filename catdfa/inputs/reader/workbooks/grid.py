"""Open a workbook of any format, choose its sheets, and read one as a table."""

from __future__ import annotations

import fnmatch
import re
import struct
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from catdfa._names import first_few
from catdfa.errors import Code, Findings, suggest
from catdfa.inputs.reader.cell_formats import formatted, number_format
from catdfa.inputs.reader.column import SheetColumn, cell_text
from catdfa.inputs.reader.header import HEAD_ROWS, Grid, count_known, find_header
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.names import quoted, squash
from catdfa.inputs.reader.number_text import is_number
from catdfa.inputs.reader.units import ColumnUnit, unit_in_remark
from catdfa.inputs.reader.workbooks.header_rows import join_header_rows
from catdfa.inputs.reader.workbooks.ods import OdsWorkbook
from catdfa.inputs.reader.workbooks.worksheet import Place, Workbook, check_archive
from catdfa.inputs.reader.workbooks.xlsb import XlsbWorkbook
from catdfa.inputs.reader.workbooks.xlsx import XlsxWorkbook
from catdfa.inputs.table_options import TableFile

_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, LookupError, RuntimeError, ValueError, struct.error,
    CalamineError, ElementTree.ParseError,
)  # fmt: skip
_ONE_SHEET = "put all its rows on one sheet, with a cedant column if they need one"
_NOTES_SHEET = re.compile(r"(?i)note|read ?me|cover|info|about|legend|key|basis|assumption|unit")


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    """Open a workbook. Damage met on opening it, or inside the block, raises ``Unreadable``."""
    try:
        with path.open("rb") as stream:
            if stream.read(2) != b"PK":
                from catdfa.inputs.reader.workbooks.xls import XlsWorkbook

                yield XlsWorkbook(path)
                return
            stream.seek(0)
            with zipfile.ZipFile(path) as archive:
                check_archive(archive, path.stat().st_size)
                if "xl/workbook.xml" in archive.namelist():
                    yield XlsxWorkbook(archive, stream)
                elif "xl/workbook.bin" in archive.namelist():
                    yield XlsbWorkbook(archive, CalamineWorkbook.from_filelike(stream))
                elif "content.xml" in archive.namelist():
                    yield OdsWorkbook(archive)
                else:
                    raise Unreadable(
                        "is an Office file with no workbook at xl/workbook.xml; if it opens in "
                        "Excel, save it again from there"
                    )
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise Unreadable(
            f"is a damaged or incomplete workbook ({error}); save it again from Excel"
        ) from None


def read_workbook(
    path: Path, file: TableFile, known: Collection[str], name: str, findings: Findings
) -> Grid:
    """Read the sheet that the options name, or else the only one that looks like the table."""
    with open_workbook(path) as book:
        title = _choose_sheet(book, file, known, name, findings)
        grid = _read_grid(book, title, file, known, name, findings)
        grid.outside |= _other_sheets(book, title, file, known)
        if unit_in_remark(title) != ColumnUnit():
            grid.outside["the sheet's title"] = title
        return grid


def matching_sheets(
    path: Path, pattern: str, known: Collection[str], name: str, findings: Findings
) -> list[str]:
    """Return the titles of the visible sheets that match a pattern and have known headers."""
    chosen = []
    with open_workbook(path) as book:
        for title, is_visible in book.is_visible.items():
            if not fnmatch.fnmatchcase(title.casefold(), pattern.casefold()):
                continue
            head = _texts(book.head(title))
            if is_visible and _most_known(head, known) > 1:
                chosen.append(title)
            elif any(map(any, head)):
                has_figures = any(is_number(cell) for row in head for cell in row)
                why = "has no header that is known" if is_visible else "is hidden"
                code = Code.unread_sheet if has_figures else Code.skipped
                findings.add(
                    code, f"{name}: the sheet {quoted(title)} {why}, and is not read", name
                )
        if not chosen:
            titles = first_few(list(map(quoted, book.is_visible)), 12)
            raise Unreadable(
                f"has no sheet that matches {quoted(pattern)} and holds a table of losses: "
                f"{titles}. For any other table, name one sheet, or {_ONE_SHEET}"
            )
    return chosen


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in rows[:HEAD_ROWS]]


def _most_known(head: list[list[str]], known: Collection[str]) -> int:
    return max((count_known(row, known) for row in head), default=0)


def _choose_sheet(
    book: Workbook, file: TableFile, known: Collection[str], name: str, findings: Findings
) -> str:
    if file.sheet is not None:
        matches = [title for title in book.is_visible if squash(title) == squash(file.sheet)]
        if file.sheet in book.is_visible or len(matches) == 1:
            return file.sheet if file.sheet in book.is_visible else matches[0]
        raise Unreadable(
            f"has no sheet {quoted(file.sheet)}; {suggest(file.sheet, book.is_visible)}"
        )
    titles = [title for title, is_visible in book.is_visible.items() if is_visible]
    if len(titles) == 1:
        return titles[0]
    heads = {title: head for title in titles if any(map(any, head := _texts(book.head(title))))}
    likely = [title for title in heads if _most_known(heads[title], known) > 1] or list(heads)
    if not likely:
        raise Unreadable("is empty; it needs a header row and rows of data")
    if len(likely) > 1:
        each = ', or write sheet = "*" for a cedant from each'
        if "meanloss" not in known:
            each = f", or {_ONE_SHEET}"
        raise Unreadable(
            f"has several sheets ({first_few(list(map(quoted, likely)), 12)}); name one, as in "
            f'{{ path = "{Path(file.path).name}", sheet = "{likely[0]}" }}{each}'
        )
    findings.add(Code.read_as, f"{name}: read the sheet {quoted(likely[0])}", name)
    return likely[0]


def _other_sheets(
    book: Workbook, title: str, file: TableFile, known: Collection[str]
) -> Iterator[tuple[str, str]]:
    """Yield the text of the other visible sheets, or of the notes alone if this one was named."""
    for other, is_visible in book.is_visible.items():
        if is_visible and other != title and (not file.sheet or _NOTES_SHEET.search(other)):
            with suppress(Unreadable):  # it is too large to be notes
                head = _texts(book.head(other))
                text = " ".join(cell for row in head for cell in row if cell)
                if text and _most_known(head, known) <= 1:
                    yield f"the sheet {quoted(other)}", text[:2000]


def _read_grid(
    book: Workbook,
    title: str,
    file: TableFile,
    known: Collection[str],
    name: str,
    findings: Findings,
) -> Grid:
    sheet = book.read(title)
    rows = sheet.rows
    for (row, column), text in sheet.faults.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text
    width = max(map(len, rows), default=0)
    for cells in rows:
        cells.extend([""] * (width - len(cells)))
    head = _texts(rows)
    header = find_header(head, known, file.last_header_row)
    _fill_merged(rows, sheet.merged, header)
    if len(file.header_rows) < 2:
        join_header_rows(head, header, sheet.merged)
    for (row, column), code in sheet.formats.items():
        if row < len(rows) and column < width and type(rows[row][column]) in (int, float):
            rows[row][column] = formatted(rows[row][column], code)
    for code in sorted(set(sheet.formats.values())):
        if number_format(code).is_doubtful and file.scale is None:
            message = (
                f"{name}: the number format {quoted(code)} is not understood, so its numbers are "
                "read as stored; set this table's scale, to 1 if they are in full"
            )
            findings.add(Code.doubtful_units, message, name)
    if sheet.has_hidden_rows:
        findings.add(
            Code.hidden_rows,
            f"{name}: the sheet {quoted(title)} has hidden rows, which are read too",
            name,
        )
    if struck := _struck_rows(rows, sheet.struck, header):
        findings.add(
            Code.hidden_rows,
            f"{name}: the sheet {quoted(title)} has cells that are struck through, which are read "
            f"too (row {first_few(struck, 8)}); delete those that no longer apply",
            name,
            row=struck[0],
        )
    below = rows[header + 1 :]
    columns = [
        replace(SheetColumn.of(text, [row[p] for row in below]), place=p)
        for p, text in enumerate(head[header])
    ]
    while not columns[0].header and columns[0].cells.null_count == len(below):
        del columns[0]
    faults = {(row + 1, head[header][column]): text for (row, column), text in sheet.faults.items()}
    numbers, top = range(header + 2, len(rows) + 1), rows[: header + 1]
    return Grid(
        columns,
        numbers,
        hidden=sheet.hidden_columns,
        sheet=title,
        faults=faults,
        top=top,
        merged=sheet.merged,
    )


def _struck_rows(rows: list[list[Any]], struck: set[Place], header: int) -> list[int]:
    """Return the numbers of the data rows that have a filled cell which is struck through."""
    within = ((r, c) for r, c in struck if header < r < len(rows) and c < len(rows[r]))
    return sorted({row + 1 for row, column in within if rows[row][column] != ""})


def _fill_merged(rows: list[list[Any]], ranges: list[tuple[Place, Place]], header: int) -> None:
    """Copy text merged down several rows to each. Refuse a merged number: it may be their sum."""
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
