"""Separate a table's data from the empty rows, totals and notes around it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catdfa._arrays import Bools
from catdfa._names import first_few
from catdfa.errors import Code, Findings, Problem
from catdfa.inputs.reader.column import SheetColumn, to_array
from catdfa.inputs.reader.header import Grid
from catdfa.inputs.reader.names import is_id, squash
from catdfa.inputs.reader.number_text import is_number
from catdfa.inputs.reader.numbers import column_mark, parse_numbers
from catdfa.inputs.reader.units import ColumnUnit, split_header, unit_in_remark

_TOTAL_WORDS = r"(?:(?:grand|sub)[ -]?)?totals?|sum|summe|gesamt|totale|totaal|合計"
TOTAL = re.compile(rf"(?i)(?:{_TOTAL_WORDS})(?:[ :].*)?|.* (?:sub)?total:?")
_BARE_TOTAL = re.compile(rf"(?i)(?:{_TOTAL_WORDS}):?")
_NOTE = re.compile(r"(?i)[#*(]|//|```|(?:notes?|sources?|generated|exported|prepared|end of)\b")
_KEY = re.compile(r"year|period(?:no)?|trial|event|date|scenario")
_TAIL_ROWS = 50
_SEARCHED_ROWS = 200_000  # in a longer table, totals are looked for only at the end


def data_rows(grid: Grid, name: str, findings: Findings) -> Grid | None:
    """Return the grid's data rows alone, or None if one has too few or too many cells."""
    skip = _empty_rows(grid)
    if with_units := _with_row_of_units(grid):
        grid, skip[0] = with_units, True
        findings.add(
            Code.read_as,
            f"{name}: read row {grid.rows[0]} as the columns' units",
            name,
            row=grid.rows[0],
        )
    totals = [position for position in _labelled_rows(grid) if _is_total(grid, position)]
    if not totals and (last := _last_row(skip)) > 1 and _may_be_sums(grid, last):
        is_marked = not all(map(is_number, _cells(grid, last)))
        if is_marked and _adds_up(grid, last):
            totals = [last]
        elif last > 4 and _adds_up(grid, last):
            findings.add(
                Code.double_count,
                f"{name}: row {grid.rows[last]} is the sum of the rows above, and is read as data; "
                "delete it if it is a total",
                name,
                row=grid.rows[last],
            )
    skip[totals] = True
    notes = list(_trailing_notes(grid, skip))
    skip[notes] = True
    if len(skip) and all(re.fullmatch("[-= ]{2,}", cell) for cell in _cells(grid, 0)):
        skip[0] = True  # the rule that database tools print under the header
    if totals:
        rows = [grid.rows[position] for position in sorted(totals)]
        message = f"{name}: skipped totals in row {first_few(rows, 5)}"
        findings.add(Code.skipped, message, name, row=rows[0])
    if not _is_rectangular(grid, skip, name, findings):
        return None
    outside = dict(grid.outside)
    for position in sorted(totals + notes):
        text = " ".join(filter(None, cells := _cells(grid, position)))
        words = " ".join(cell for cell in cells if not is_number(cell)).strip()
        if position in notes or text == words or unit_in_remark(words) != ColumnUnit():
            outside[int(grid.rows[position])] = text  # a bare total needs no confirming
    grid = replace(grid, outside=outside)
    if not skip.any():
        return grid
    count = len(skip) - int(skip.sum())
    kept = np.flatnonzero(~skip) if skip[:count].any() else slice(count)
    rows_kept = grid.rows[kept] if isinstance(kept, slice) else np.asarray(grid.rows)[kept]
    return replace(grid, columns=[column.take(kept) for column in grid.columns], rows=rows_kept)


def _with_row_of_units(grid: Grid) -> Grid | None:
    """Return the grid with units from its first row (',USD 000,%'), or None if that is data."""
    if len(grid.rows) < 2 or int(grid.rows[0]) in grid.ragged:
        return None
    cells, columns = _cells(grid, 0), list(grid.columns)
    if not any(cells) or all(cells):
        return None
    for position, cell in enumerate(cells):
        column = columns[position]
        rest, unit = split_header(f"amount {cell}")
        if cell and (rest != "amount" or not _holds_numbers(column.take(slice(1, 21)))):
            return None
        if cell:
            in_header = split_header(column.header)[1]
            unit = ColumnUnit(unit.scale or in_header.scale, unit.currency or in_header.currency)
            columns[position] = replace(column, unit=unit)
    header_rows = (*(grid.header_rows or [len(grid.top)]), int(grid.rows[0]))
    return replace(grid, columns=columns, header_rows=header_rows)


def _is_key(column: SheetColumn) -> bool:
    return is_id(column.header) or bool(_KEY.fullmatch(squash(column.header)))


def _last_row(skip: Bools) -> int:
    """Return the position of the last row that is not skipped."""
    return len(skip) - 1 - int(np.argmin(skip[::-1])) if len(skip) else -1


def _may_be_sums(grid: Grid, last: int) -> bool:
    """Return whether the last row says only 'Total', or has neither words nor an id."""
    cells = _cells(grid, last)
    if words := [cell for cell in cells if cell and not is_number(cell)]:
        return len(words) == 1 and bool(_BARE_TOTAL.fullmatch(words[0]))
    pairs = zip(grid.columns, cells, _cells(grid, last - 1), strict=False)
    keys = [(cell, above) for column, cell, above in pairs if _is_key(column)]
    if keys:
        return all(above and not cell for cell, above in keys)
    return all(cells) or bool(_cells(grid, last - 1)[0] and not cells[0])


def _adds_up(grid: Grid, last: int) -> bool:
    """Return whether some number in row ``last`` is the sum of those above it."""
    for column, cell in zip(grid.columns, _cells(grid, last), strict=False):
        if is_number(cell) and not _is_key(column):
            values = parse_numbers(column, column_mark(column) or ".").values
            above = np.nan_to_num(values[:last], posinf=0, neginf=0)
            if np.count_nonzero(above) > 1 and math.isclose(
                above.sum(), values[last], rel_tol=1e-9
            ):
                return True
    return False


def _cells(grid: Grid, position: int) -> list[str]:
    """Return one row's cells as text."""
    cells = grid.ragged.get(int(grid.rows[position]))
    return cells or [column.written(position) for column in grid.columns]


def _empty_rows(grid: Grid) -> Bools:
    if any(column.is_numeric and not column.cells.null_count for column in grid.columns):
        return np.zeros(len(grid.rows), bool)
    empty = np.ones(len(grid.rows), bool)
    for column in sorted(grid.columns, key=lambda column: not column.is_numeric):
        if empty.any():
            empty &= column.blanks()
    return empty


def _labelled_rows(grid: Grid) -> list[int]:
    """Return the rows in which one of the first four columns says something like 'Total'."""
    start = 0 if len(grid.rows) <= _SEARCHED_ROWS else len(grid.rows) - _TAIL_ROWS
    found = np.zeros(len(grid.rows) - start, bool)
    for column in grid.columns[:4]:
        if not column.is_numeric and not pa.types.is_temporal(column.cells.type):
            strings = column.take(slice(start, None)).strings()
            matches = pc.match_substring_regex(strings, f"(?i){_TOTAL_WORDS}")
            found |= to_array(matches.fill_null(False), bool)
    positions = np.flatnonzero(found) + start
    return [int(position) for position in positions[-2000:]]


def _is_total(grid: Grid, position: int) -> bool:
    """Return whether a row is labelled as a total and has no id: a cedant may be called Total."""
    cells = _cells(grid, position)
    words = [place for place, cell in enumerate(cells) if cell and not is_number(cell)]
    if len(words) != 1 or words[0] >= len(grid.columns) or not TOTAL.fullmatch(cells[words[0]]):
        return False
    label, home = cells[words[0]], grid.columns[words[0]]
    keys = [
        cell
        for cell, column in zip(cells, grid.columns, strict=False)
        if _is_key(column) and column is not home
    ]
    if keys and not all(keys):
        return not any(keys) or bool(_BARE_TOTAL.fullmatch(label))
    if _holds_numbers(home):
        return True
    return bool(_BARE_TOTAL.fullmatch(label)) and not keys and _occurs_once(home, label)


def _holds_numbers(column: SheetColumn) -> bool:
    """Return whether most of a column's first cells are numbers."""
    texts = [column.written(position) for position in range(min(len(column), 20))]
    others = [text for text in texts if text and not TOTAL.fullmatch(text)]
    return bool(others) and 2 * sum(map(is_number, others)) > len(others)


def _occurs_once(column: SheetColumn, label: str) -> bool:
    """Return whether at most one cell of the column holds this text."""
    return bool((pc.sum(pc.equal(column.strings(), label)).as_py() or 0) <= 1)


def _trailing_notes(grid: Grid, skip: Bools) -> Iterator[int]:
    """Yield the positions of the rows of notes at the foot of a table, from the bottom up."""
    end = _last_row(skip) + 1
    apart: list[int] = []  # these are notes only if an empty row lies above them
    for position in range(end - 1, max(end - _TAIL_ROWS, 0), -1):
        if skip[position]:
            yield from apart
            apart = []
            continue
        cells = [cell for cell in _cells(grid, position) if cell]
        is_short = len(cells) == 1 or int(grid.rows[position]) in grid.ragged
        if not cells or (any(map(is_number, cells)) and not (is_short and _NOTE.match(cells[0]))):
            return
        is_prose = " " in cells[0] and len(cells) == 1 and len(grid.columns) > 1
        is_remark = " " in cells[0] or not any(map(str.isalnum, cells[0]))
        is_marked = _NOTE.match(cells[0]) and is_remark and (is_short or len(cells) <= 2)
        if is_marked or (is_prose and (cells[0].count(" ") > 2 or _holds_numbers(grid.columns[0]))):
            yield from [*apart, position]
            apart = []
        elif is_short or len(cells) < min(3, len(grid.columns)):
            apart.append(position)
        else:
            return


def _is_rectangular(grid: Grid, skip: Bools, name: str, findings: Findings) -> bool:
    """Record each data row that has too few or too many cells, and return True if none has."""
    if not grid.ragged:
        return True
    rows = np.array(list(grid.ragged))
    rows = rows[~skip[np.searchsorted(grid.rows, rows)]]
    width = len(grid.columns)

    def describe(row: int) -> Problem:
        count = len(grid.ragged[row])
        if count > width:
            cure = f"put quotes round any cell that holds {grid.separator!r}"
        elif row == grid.rows[-1]:
            cure = "the file looks cut short, so export it again or complete the row"
        else:
            cure = f"give it one {grid.separator!r} between every two cells, empty ones included"
        cells = "1 cell" if count == 1 else f"{count} cells"
        return Problem(f"has {cells} where the header has {width}; {cure}", name, row)

    findings.errors_at(rows, describe)
    return not len(rows)
