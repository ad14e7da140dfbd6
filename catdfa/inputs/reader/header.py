"""Find a table's header among its title rows, and name its columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from catdfa._arrays import Ints
from catdfa.errors import suggest
from catdfa.inputs.reader.column import SheetColumn
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.names import column_name, quoted, squash
from catdfa.inputs.reader.number_text import is_number
from catdfa.inputs.reader.units import ColumnUnit, split_header
from catdfa.inputs.table_options import TableFile

HEAD_ROWS = 250
NO_HEADER = re.compile(r"(unnamed\d+|indexlevel\d+)?")  # as pandas fills it in, or blank
MAX_TITLE_ROWS = 200


@dataclass
class Grid:
    """A file's columns from the header down, before notes and totals are taken out.

    ``top`` holds the file's rows from cell A1 down to the header, and is empty for Parquet and
    DataFrames. If the grid is ``transposed``, all its rows are the file's columns.
    """

    columns: list[SheetColumn]
    rows: Ints | range
    separator: str | None = None
    sheet: str | None = None
    ragged: dict[int, list[str]] = field(default_factory=dict)  # by row: too few or many cells
    faults: dict[tuple[int, str], str] = field(default_factory=dict)  # by row and header
    top: list[list[Any]] = field(default_factory=list)
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)
    header_rows: tuple[int, ...] = ()  # where options have chosen them
    transposed: bool = False
    outside: dict[int | str, str] = field(default_factory=dict)  # notes, by row or other place
    hidden: Collection[int | None] = ()  # the places of hidden columns


def known_headers(file: TableFile, expected: Collection[str]) -> frozenset[str]:
    """Return the headers by which the header row is recognised, without case or spacing."""
    return frozenset(map(squash, [*expected, *file.columns.values()]))


def count_known(row: Sequence[str], known: Collection[str]) -> int:
    """Count the cells of a row that are known headers."""
    texts = [cell for cell in row if cell and not cell[0].isdigit()]
    keys = {squash(cell if squash(cell) in known else split_header(cell)[0]) for cell in texts}
    return sum(key in known for key in keys)


def find_header(rows: Sequence[Sequence[str]], known: Collection[str], row: int | None) -> int:
    """Return the header's position: the row of most known names, else the first wide text row."""
    if row is not None:
        if row > MAX_TITLE_ROWS:
            raise Unreadable(f"is over {MAX_TITLE_ROWS} rows down; give a range from there", row)
        if row > len(rows) or not any(rows[row - 1]):
            raise Unreadable("is empty, so it is not the header; check header_row", row)
        return row - 1
    filled = [sum(map(bool, cells)) for cells in rows]
    if not any(filled):
        raise Unreadable("is empty; it needs a header row and rows of data")
    widths = Counter(count for count in filled if count)
    usual = max(widths, key=lambda count: (widths[count] * count, count))
    best, most = None, 0
    for position, cells in enumerate(rows):
        hits = count_known(cells, known)
        if hits > most and (hits > 1 or 2 * filled[position] > usual):
            best, most = position, hits
        if most > 1 and position > (best or 0) + 20:
            break
    if best is not None and most > 1:
        return best
    wide = (p for p, cells in enumerate(rows) if filled[p] >= usual and is_text_row(cells))
    first = next(p for p, count in enumerate(filled) if 2 * count > usual)
    if best is not None and is_text_row(rows[best]):
        return best
    text_row = next(wide, first)
    data_above = any(2 * filled[p] > usual and not is_text_row(rows[p]) for p in range(text_row))
    return first if data_above else text_row


def is_text_row(cells: Sequence[str]) -> bool:
    return not any(is_number(cell) for cell in cells if cell)


def name_columns(grid: Grid, file: TableFile, expected: Collection[str]) -> dict[str, SheetColumn]:
    """Return the columns by catdfa's names, after the user's mapping, each with its unit.

    'Loss (USD m)' is called loss if that is expected and no other column could be it.
    """
    spelling = {squash(column): column for column in expected}
    mapped = _mapping(grid, file)
    ignored = set(map(squash, file.ignore_columns))
    displaced = set(map(squash, mapped.values())) - set(mapped)
    claims = Counter(
        squash(mapped.get(squash(column.header), column.bare_header))
        for column in grid.columns
        if squash(column.header) not in ignored
    )
    columns: dict[str, SheetColumn] = {}
    taken: dict[str, SheetColumn] = {}
    for column in grid.columns:
        key = squash(column.header)
        if NO_HEADER.fullmatch(key) or key in ignored or key in displaced:
            continue
        bare, unit = split_header(column.header)
        if key in spelling and unit.is_doubtful:
            unit = ColumnUnit()  # a known name, such as OED's CededPercent, which holds fractions
        column = replace(column, unit=column.unit or unit)
        is_known_bare = key not in spelling and squash(bare) in spelling
        ours = mapped.get(
            key, bare if is_known_bare and claims[squash(bare)] == 1 else column.header
        )
        if (earlier := taken.setdefault(squash(ours), column)) is not column:
            raise Unreadable(
                f"has two columns of one name, {quoted(earlier.header)} and "
                f"{quoted(column.header)}; give each its full name in one row, such as "
                "Aggregate limit or Our premium, or delete one"
            )
        columns[spelling.get(squash(ours)) or column_name(ours)] = column
    return columns


def _mapping(grid: Grid, file: TableFile) -> dict[str, str]:
    """Return catdfa's name for each header that the ``columns`` option maps."""
    headers = {squash(column.header): column.header for column in grid.columns}
    mapped: dict[str, str] = {}
    for ours, theirs in file.columns.items():
        if squash(theirs) in mapped:
            raise Unreadable(f"columns maps {quoted(theirs)} twice; give it one name")
        if squash(theirs) in headers:
            mapped[squash(theirs)] = ours
        elif "columns" in file.model_fields_set:
            backwards = f'write it the other way round: {theirs} = "{ours}"'
            cure = backwards if squash(ours) in headers else suggest(theirs, headers.values())
            raise Unreadable(f"has no column {quoted(theirs)}, which columns.{ours} names; {cure}")
    return mapped
