"""Find where a table lies in its file: its range, which way it runs, and its header's rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from catdfa.errors import Code
from catdfa.inputs.reader import limits
from catdfa.inputs.reader.column import SheetColumn, cell_text
from catdfa.inputs.reader.header import HEAD_ROWS, Grid, find_header, is_text_row
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.names import column_letters, quoted, squash
from catdfa.inputs.reader.numbers import is_bare_numbers
from catdfa.inputs.table_options import RANGE, TableFile

Meaning = Callable[[str], str | None]
"""A function that gives catdfa's name for a header, or None if the header is unknown."""
Offer = Callable[[Code, str, dict[str, Any], int | None], None]
"""A function that records a finding with its recipe and row."""

_SEARCHED_ROWS = 10_000  # a longer table is not searched for a second header


def file_rows(grid: Grid, count: int | None = None) -> list[list[Any]]:
    """Return the first ``count`` rows below the header, after those down to it, from cell A1."""
    columns = [column.take(slice(count)).values() for column in grid.columns]
    margin: list[Any] = [None] * (grid.columns[0].place or 0)
    body = zip(grid.rows, zip(*columns, strict=True), strict=False)
    top = grid.top or [[column.header for column in grid.columns]]
    return [*top, *(grid.ragged.get(row) or [*margin, *cells] for row, cells in body)]


def cut_out(grid: Grid, file: TableFile, known: Collection[str]) -> Grid:
    """Apply ``range``, ``transpose`` and ``header_row`` to a grid as it was first read."""
    if not (file.range or file.transpose or (file.header_rows and not grid.top)):
        return _with_header(grid, grid.top, file.header_rows) if file.header_rows[1:] else grid
    limits.check_shape(len(grid.rows), len(grid.columns), limits.MAX_WORKBOOK_CELLS)
    if len(grid.ragged) > limits.MAX_RAGGED_ROWS:
        raise Unreadable("has rows of many lengths; save the table alone, or as a workbook")
    whole = file_rows(grid)
    down, across = _slices(file.range)
    rows = [cells[across] for cells in whole[down]]
    if not any(cell_text(cell) for cells in rows for cell in cells):
        raise Unreadable(f"has nothing in the range {file.range}; correct range")
    faults = set(grid.faults.values())
    if file.transpose:
        rows, down, across = list(map(list, zip_longest(*rows))), across, down
    limits.check_shape(len(rows), width := max(map(len, rows)))
    rows = [cells + [None] * (width - len(cells)) for cells in rows]
    head = [list(map(cell_text, cells)) for cells in rows[:HEAD_ROWS]]
    if file.header_rows and file.header_rows[0] <= down.start:
        raise Unreadable(f"header_row lies outside the range {file.range}; correct one of them")
    header = find_header(
        head, known, file.header_rows[-1] - down.start if file.header_row else None
    )
    numbers = range(down.start + header + 2, down.start + len(rows) + 1)
    columns = [
        replace(
            SheetColumn.of(text, [row[p] for row in rows[header + 1 :]]), place=across.start + p
        )
        for p, text in enumerate(head[header])
    ]
    above: list[list[Any]] = [[]] * down.start
    top = above + [[""] * across.start + cells for cells in head[: header + 1]]
    usual = len(whole[numbers.start - 2]) if grid.separator and not file.transpose else 0
    cut = replace(
        grid,
        columns=columns,
        rows=numbers,
        top=top,
        header_rows=(len(top),),
        transposed=bool(file.transpose),
        merged=[] if file.transpose else grid.merged,
        hidden=() if file.transpose else grid.hidden,
        ragged={row: whole[row - 1] for row in numbers if usual and any(whole[row - 1][usual:])},
    )
    cut = _with_header(cut, top, file.header_rows) if file.header_rows[1:] else cut
    cells = (
        (r, c.header, t) for c in cut.columns for r, t in zip(numbers, c.values(), strict=True)
    )
    return replace(cut, faults={(r, h): t for r, h, t in cells if t in faults} if faults else {})


def _slices(cells: str | None) -> tuple[slice, slice]:
    """Return the rows and the columns of a range such as 'B4:H20'."""
    if (corners := re.fullmatch(RANGE, cells or "")) is None:
        return slice(0, None), slice(0, None)
    left, right = (
        sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1].upper()))
        for letters in (corners[1], corners[3])
    )
    return slice(int(corners[2]) - 1, int(corners[4] or 0) or None), slice(left - 1, right)


def _with_header(grid: Grid, top: list[list[Any]], numbers: Sequence[int]) -> Grid:
    """Return the grid with a header that joins these rows, of which the last is its header now."""
    rows = [_headings(grid, top, number) for number in numbers]
    for number, cells in zip(numbers, rows, strict=True):
        if not any(cells):
            raise Unreadable("is empty, so it is no part of the header; check header_row", number)
    names = [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*rows, strict=True)]
    renamed = {column.header: name for column, name in zip(grid.columns, names, strict=True)}
    return replace(
        grid,
        columns=[replace(c, header=name) for c, name in zip(grid.columns, names, strict=True)],
        header_rows=tuple(numbers),
        faults={(row, renamed.get(h, h)): text for (row, h), text in grid.faults.items()},
    )


def _headings(grid: Grid, top: list[list[Any]], number: int) -> list[str]:
    """Return the text that one of the header's rows has over each column.

    A heading covers the cells merged with it. It also covers the names to its right that the header
    repeats, since CSV keeps no merged cells.
    """
    cells, names = dict(enumerate(map(cell_text, top[number - 1]))), list(map(cell_text, top[-1]))
    for (first, left), (last, right) in grid.merged:
        if first < number <= last + 1 and left < len(top[first]):
            cells |= dict.fromkeys(range(left, right + 1), cell_text(top[first][left]))
    counts = Counter(map(squash, filter(None, names)))
    for place, name in enumerate(names):
        if not cells.get(place) and counts[squash(name)] > 1:
            cells[place] = cells.get(place - 1, "")
    return [cells.get(column.place or 0, "") for column in grid.columns]


def detect_extent(grid: Grid, file: TableFile, meaning: Meaning, offer: Offer) -> dict[str, Any]:
    """Return the options that a table plainly needs: ``transpose``, or a header of two rows."""
    if file.header_row or file.range or file.transpose is not None:
        return {}
    known = [meaning(column.header) for column in grid.columns]
    if (across := len(set(known) - {None})) < 3:
        rows = [list(map(cell_text, cells[:4])) for cells in file_rows(grid, 60)]
        columns = list(zip_longest(*rows, fillvalue=""))
        most = max(sum(map(bool, cells)) for cells in columns)
        terms = next(cells for cells in columns if 2 * sum(map(bool, cells)) >= most)
        if len(set(map(meaning, terms)) - {None}) > max(across, 1):
            text = "the records run across the columns, which messages count as rows (B is 2)"
            offer(Code.read_as, text, {"transpose": True}, None)
            return {"transpose": True}
    if (last := len(grid.top)) < 2 or not is_text_row(above := _headings(grid, grid.top, last - 1)):
        return {}
    names = _headings(grid, grid.top, last)
    joined = [meaning(f"{a} {b}".strip()) for a, b in zip(above, names, strict=True)]
    first = next((p for p, text in enumerate(above) if text), 0)
    is_named = known[first] not in (None, joined[first]) and joined[first] == meaning(above[first])
    if is_named or above[first].endswith(":"):
        return {}  # the row states a term and its value, as in 'Currency, EUR'
    headers = [column.header for column in grid.columns if column.header]
    is_needed = len(set(headers)) < len(headers) <= len(set(zip(above, names, strict=True)))
    if not is_needed and all(new in (None, old) for new, old in zip(joined, known, strict=True)):
        return {}
    # A heading may also be meant for the names to its right, if it would change their meaning.
    heading = ""
    beside: dict[str, str] = {}
    for upper, lower in zip(above, names, strict=True):
        heading = upper or heading
        if lower and not upper and (term := meaning(f"{heading} {lower}")) != meaning(lower):
            beside |= {term: lower} if term else {}
    recipe: dict[str, Any] = {"header_row": [last - 1, last]}
    if not beside and all(new or not old for new, old in zip(joined, known, strict=True)):
        offer(Code.read_as, "the header is on two rows", recipe, last - 1)
        return recipe
    for upper, lower, new, old in zip(above, names, joined, known, strict=True):
        beside |= {old: f"{upper} {lower}"} if old and old not in joined and not new else {}
    text = f"row {last - 1} is not read. If it is part of the header, and heads the names beside it"
    offer(Code.doubtful_reading, text, recipe | {"columns": beside}, last - 1)
    return {}


def has_second_header(grid: Grid, meaning: Meaning, offer: Offer) -> bool:
    """Refuse a table among whose rows another header stands, and return whether it was refused."""
    if len(grid.rows) > _SEARCHED_ROWS or grid.transposed:
        return False
    if any(column.cells.null_count == 0 and is_bare_numbers(column) for column in grid.columns):
        return False  # a header has no number in it
    headers = {column.header for column in grid.columns}
    hits = np.zeros(len(grid.rows), int)
    for column in grid.columns[:6]:
        if is_bare_numbers(column):
            continue
        codes, texts = column.distinct()
        few = len(texts) < 200
        hits += np.array([bool(t and (t in headers or (few and meaning(t)))) for t in texts])[codes]
    for position in np.flatnonzero(hits > 1).tolist():
        cells = list(filter(None, (column.written(position) for column in grid.columns)))
        if not is_text_row(cells) or 2 * sum(
            t in headers or bool(meaning(t)) for t in cells
        ) <= len(cells):
            continue
        end = position
        while end and sum(bool(column.written(end - 1)) for column in grid.columns) < 2:
            end -= 1
        if not end:
            continue
        title = next(filter(None, (c.written(position - 1) for c in grid.columns)), "")
        under = f" under {quoted(title)}" if title and end < position else ""
        left, right = (column_letters(grid.columns[p].place or 0) for p in (0, -1))
        above, shift = max(len(grid.top), 1), int(not grid.top)
        first = next((n for n, row in enumerate(grid.top, 1) if any(row)), above)
        recipe = {"range": f"{left}{first}:{right}{grid.rows[end - 1] + shift}"}
        text = f"starts a second table{under}, which needs a range of its own. To read the first"
        offer(Code.mistake, text, recipe, grid.rows[position])
        return True
    return False
