"""Describe what became of each cell of a user's file, as plain data that any screen can draw."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from catdfa.errors import Finding
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.column import cell_text
from catdfa.inputs.reader.extent import file_rows
from catdfa.inputs.reader.header import Grid
from catdfa.inputs.reader.names import column_letters

FATES = {
    "header": "names a column or gives its unit",
    "read": "is used",
    "label": "is confirmed to change no figure",
    "left out": "is a total, or is left out by the recipe",
    "unconfirmed": "is not confirmed",
    "refused": "holds a mistake",
    "waiting": "is not judged until the mistakes are mended",
}
"""Each fate, with what it says of a cell. An empty cell's fate is ""."""

_FIRST_ROWS, _LAST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 30, 10, 100, 200


@dataclass(frozen=True)
class SheetFates:
    """A file's cells as text, with the fate of each. ``dataclasses.asdict`` makes it JSON data.

    ``cells`` and ``fates`` have a list for each of the ``rows``, with an item for each of the
    ``columns``, which bear a spreadsheet's numbers and letters. Of a long file only the first and
    last rows are given, and those with a finding. ``read_as`` gives the use of each header, and
    ``headers`` the header of each column by its position, or of each row if ``is_transposed``.
    """

    name: str
    rows: list[int]
    columns: list[str]
    cells: list[list[str]]
    fates: list[list[str]]
    read_as: dict[str, str]
    headers: dict[int, str] = field(default_factory=dict)
    is_transposed: bool = False


def describe_fates(
    name: str, whole: Grid, sheet: Sheet | None, findings: Iterable[Finding]
) -> SheetFates:
    """Describe a file from its grid as loaded, and the ``sheet`` of the rows that were read."""
    found = [each for each in findings if each.file == name]
    rows = _shown_rows(whole, [each.row for each in found if each.row])
    width = min(max(map(len, rows.values()), default=0), _MOST_COLUMNS)
    cells = [(row + [""] * width)[:width] for row in rows.values()]
    judge = _Judge(whole, sheet, [each for each in found if each.severity == "error"])
    places = {} if sheet is None else sheet.fates.places
    return SheetFates(
        name,
        rows=list(rows),
        columns=list(map(column_letters, range(width))),
        cells=cells,
        fates=[
            [judge.fate(number, place, text) for place, text in enumerate(row)]
            for number, row in zip(rows, cells, strict=True)
        ],
        read_as={} if sheet is None else _read_as(sheet),
        headers={k: h for k, h in places.items() if k is not None},
        is_transposed=sheet is not None and sheet.fates.is_transposed,
    )


def _shown_rows(whole: Grid, marked: list[int]) -> dict[int, list[str]]:
    """Return the text of the file's first and last rows and the ``marked`` ones, by row number."""
    top, count = file_rows(whole, 0), len(whole.rows)
    rows = dict(enumerate(top, 1))
    margin = [""] * (whole.columns[0].place or 0)
    wanted = {*range(_FIRST_ROWS), *range(count - _LAST_ROWS, count)}
    wanted |= {row - int(whole.rows[0]) for row in marked[:_FIRST_ROWS] if count}
    for position in sorted(p for p in wanted if 0 <= p < count):
        cells = [*margin, *(column.written(position) for column in whole.columns)]
        rows[len(top) + 1 + position] = whole.ragged.get(whole.rows[position], cells)
    return {n: [cell_text(cell)[:_LONGEST_TEXT] for cell in row] for n, row in rows.items()}


def _read_as(sheet: Sheet) -> dict[str, str]:
    uses, verdicts = sheet.fates.uses, sheet.fates.verdicts
    told = {key: verdict for key, verdict in verdicts.items() if verdict != "read"}
    return {key: told.get(key) or ", ".join(own) or "not used" for key, own in uses.items()}


class _Judge:
    """Finds a cell's fate from what reading its sheet recorded."""

    def __init__(self, whole: Grid, sheet: Sheet | None, mistakes: list[Finding]) -> None:
        self._sheet = sheet
        self._refused = {(each.row, each.column) for each in mistakes if each.row or each.column}
        # Parquet and DataFrames count their rows from the first below the header.
        is_cut = sheet is not None and bool(sheet.file.range or sheet.file.header_row)
        self._shift = int(not (whole.top or is_cut))

    def fate(self, row: int, place: int, text: str) -> str:
        if self._sheet is None:
            return text and ("refused" if (row - self._shift, None) in self._refused else "waiting")
        fates = self._sheet.fates
        row, place = (place + 1, row - 1) if fates.is_transposed else (row - self._shift, place)
        header = fates.places.get(place)
        is_header = row in fates.header_rows
        if {(row, header), (row, None), (None if is_header else 0, header)} & self._refused:
            return "refused"
        if not text:
            return ""
        if row in fates.outside and (header is not None or not self._sheet.file.range):
            return fates.verdicts.get(row, "waiting")
        if header is None or not (is_header or np.any(self._sheet.rows == row)):
            return "left out"
        verdict = fates.verdicts.get(header, "waiting")
        return "header" if is_header and verdict in ("read", "waiting") else verdict
