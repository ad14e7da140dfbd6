"""A table as read, whose columns are asked for by name and type."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from catdfa._arrays import Bools, Floats, Ints
from catdfa._names import first_few, snake_case
from catdfa.errors import Code, Findings, Problem, closest, suggest
from catdfa.inputs.reader.column import SheetColumn, cell_text
from catdfa.inputs.reader.conventions import FileConventions
from catdfa.inputs.reader.conversion import ColumnConverter
from catdfa.inputs.reader.fates import Fates
from catdfa.inputs.reader.ids import parse_ids
from catdfa.inputs.reader.names import squash
from catdfa.inputs.table_options import TableFile

_LARGE = 1_000_000  # rows above which freed cells are handed back to the system at once
_NOTHING = r"(?i)^ *([-0.,]*|nan) *$"


@dataclass(eq=False, repr=False)
class Sheet:
    """One table of a user's file. Its mistakes go to ``findings``, by the file's rows and headers.

    A column is found whatever its case and spacing: 'EVENTID' answers to 'event_id'.
    """

    name: str
    sha256: str
    _columns: dict[str, SheetColumn]
    _rows: Ints | range
    _conventions: FileConventions
    findings: Findings
    fates: Fates

    def __post_init__(self) -> None:
        self._names = {squash(name): name for name in self._columns}

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return squash(column) in self._names

    @property
    def file(self) -> TableFile:
        return self._conventions.file

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._columns)

    @cached_property
    def rows(self) -> Ints:
        """Return the row numbers as the user sees them in the file."""
        rows = self._rows
        return np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows

    def column(self, column: str) -> SheetColumn:
        """Return a column's raw cells, which are all blank if the file lacks the column."""
        if column in self:
            return self._columns[self._names[squash(column)]]
        return SheetColumn.blank(column, len(self))

    def name_of(self, column: str) -> str:
        """Return the name under which ``columns`` lists a column that the sheet has."""
        return self._names[squash(column)]

    def header(self, column: str) -> str:
        """Return a column's name as the file writes it."""
        return self.column(column).header if column in self else column

    def require(self, *columns: str) -> bool:
        missing = [column for column in columns if column not in self]
        for column in missing:
            others = [self.header(name) for name in self._columns if name not in columns]
            headers = first_few([found.header[:40] for found in self._columns.values()], 12)
            is_typo = closest(column, others)
            nearest = suggest(column, others) if is_typo else f"its columns are {headers}."
            cure = self.file.cure(
                f'Add it, rename one, or map one with columns = {{ {column} = "its header" }}',
                "Add it, or rename one",
            )
            # Only the desk's tables have no options, and its page places problems by their column.
            place = None if self.file.origin.has_options else column
            message = f"has no column '{column}'; {nearest} {cure}"
            self.findings.error(message, self.name, column=place)
        return not missing

    def reject(self, mask: ArrayLike, column: str, message: str | Callable[[int], str]) -> None:
        """Record a mistake in the marked rows; a callable is given each row's position."""

        def describe(position: int) -> Problem:
            text = message if isinstance(message, str) else message(position)
            return Problem(text, self.name, int(self._rows[position]), self.header(column))

        self.findings.errors_at(np.flatnonzero(mask), describe)

    def refuse(self, message: str, column: str | None = None) -> None:
        """Record a mistake in the whole sheet, or in the whole of one column."""
        self.findings.error(message, self.name, column=column and self.header(column))

    def report(
        self, code: Code, text: str, row: int | None = None, column: str | None = None
    ) -> None:
        """Record a warning or note about this sheet. Its message starts with the sheet's name."""
        self.record(code, f"{self.name}: {text}", row, column)

    def record(
        self, code: Code, message: str, row: int | None = None, column: str | None = None
    ) -> None:
        """Record a warning or note about this sheet, whose message says which sheet it means."""
        self.findings.add(code, message, self.name, row, column and self.header(column))

    def offer(
        self,
        code: Code,
        text: str,
        recipe: Mapping[str, Any],
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        """Record a finding that carries a recipe, worded as ``TableFile.offer`` says."""
        header = column and self.header(column)
        self.findings.extend([self.file.offer(self.name, code, text, recipe, row, header)])

    def report_unread(self, *read: str, reasons: Mapping[str, str] | None = None) -> None:
        """Name each part of the file that is not confirmed. Every reader of a table ends with this.

        The columns that were ``read`` add to those with a use on record. ``reasons`` says, by
        header, why a column of a known name has no effect here.
        """
        self.fates.read.update(self.header(name) for name in read if name in self)
        self.findings.extend(self.fates.judge((), reasons or {}))

    def blanks(self, column: str) -> Bools:
        return self.column(column).blanks()

    def is_empty(self, column: str) -> bool:
        """Return whether a column is absent or wholly blank."""
        if column not in self:
            return True
        cells = self.column(column)
        return bool(cells.take(slice(1)).blanks().all() and cells.blanks().all())

    def is_zero(self, column: str) -> bool:
        """Return whether a column holds nothing but blanks, zeros, dashes and 'nan'."""
        cells = self.column(column)
        if cells.cells.null_count == len(cells):
            return True
        if cells.is_numeric:
            extremes = pc.min_max(cells.cells).as_py().values()
            return all(value == 0 or math.isnan(value) for value in extremes)
        return all(
            pc.all(pc.match_substring_regex(part.strings(), _NOTHING), min_count=0).as_py()
            for part in (cells.take(slice(100)), cells)
        )

    def numbers(
        self,
        column: str,
        *,
        default: float | None = None,
        minimum: float | None = None,
        maximum: float | None = None,
        whole: bool = False,
        unlimited: bool = False,
    ) -> Floats:
        """Return a column as numbers, NaN where bad. A blank takes ``default``, or is an error."""
        if column not in self:
            if default is None:
                self.require(column)
            return np.full(len(self), math.nan if default is None else default, np.float64)
        converter = self._converter(column)
        parsed = converter.numbers(default)
        values = parsed.values
        converter.check_range(values, minimum, maximum, whole=whole, unlimited=unlimited)
        if parsed.blank is not None and default is None:
            self.reject(parsed.blank, column, "is blank; give a number")
        elif parsed.blank is not None:
            values[parsed.blank] = default
        return values

    def number_lists(self, column: str) -> list[tuple[float, ...]]:
        """Return each cell's list, such as '1|0.5' or '100%; 50%'; empty where blank or bad."""
        pieces = list(map(_split_list, self.column(column).values()))
        if not self._conventions.writes_commas():
            joined = [len(row) == 1 and "," in str(row[0]) for row in pieces]
            cure = self.file.cure('set files.decimal = ","', "one number with a decimal point")
            message = f"may be a list or one number; write a list as 1|0.5, or {cure}"
            self.reject(joined, column, message)
            pieces = [
                [] if is_joined else row for row, is_joined in zip(pieces, joined, strict=True)
            ]
        owner = np.repeat(np.arange(len(self)), [len(row) for row in pieces])
        flat = self.column(column).with_values([piece for row in pieces for piece in row])
        values = self.derive({column: flat}, rows=self.rows[owner]).numbers(column)
        lists = np.split(values, np.cumsum([len(row) for row in pieces]))[:-1]
        return [() if np.isnan(row).any() else tuple(row.tolist()) for row in lists]

    def text(self, column: str) -> pd.Categorical:
        """Return a column as trimmed text, with '' where a cell is blank."""
        return self.column(column).categories()

    def keywords(self, column: str, known: Collection[str] = ()) -> pd.Categorical:
        """Return a column in snake case; 'QuotaShare' gives 'quota_share' if that is ``known``."""
        spelling = {squash(word): word for word in known}
        return self.column(column).categories(
            lambda text: spelling.get(squash(text)) or snake_case(text)
        )

    def ids(self, column: str) -> NDArray[Any]:
        """Return a column of ids, as int64 if all are integers, else as text. Refuse blanks."""
        if not self.require(column):
            return np.zeros(len(self), np.int64)
        return parse_ids(self.column(column), partial(self._reject_in, column))

    def dates(self, column: str) -> NDArray[np.datetime64]:
        """Return a column as dates, with NaT where a cell is blank or bad."""
        return self.times(column).astype("datetime64[D]")

    def times(self, column: str) -> NDArray[np.datetime64]:
        """Return a column as dates with their time of day, to the second."""
        return self._converter(column).times()

    def derive(self, columns: Mapping[str, SheetColumn], *, rows: Ints | None = None) -> Sheet:
        """Return a sheet of the same file with other columns, which keep their own headers."""
        return replace(self, _columns=dict(columns), _rows=self._rows if rows is None else rows)

    def with_columns(self, **columns: SheetColumn) -> Sheet:
        return self.derive({**self.without(*columns)._columns, **columns})

    def replacing(self, columns: Mapping[str, SheetColumn]) -> Sheet:
        """Return the sheet with some columns replaced, keeping their names and order."""
        changed = {self._names[squash(name)]: column for name, column in columns.items()}
        return self.derive(self._columns | changed)

    def without(self, *columns: str) -> Sheet:
        dropped = set(map(squash, columns))
        return self.derive({n: c for n, c in self._columns.items() if squash(n) not in dropped})

    def select(self, which: Bools | Ints) -> Sheet:
        """Return the sheet with only the rows that a mask or a list of positions picks."""
        if which.dtype == bool and which.all():
            return self
        positions: Any = np.flatnonzero(which) if which.dtype == bool else which
        rows = self._rows
        numbers = positions + rows.start if isinstance(rows, range) else rows[positions]
        columns = {name: column.take(positions) for name, column in self._columns.items()}
        return self.derive(columns, rows=numbers)

    def release(self, *columns: str) -> None:
        """Free the cells of columns that have been read; headers and units stay for messages."""
        for name in [self._names[squash(column)] for column in columns if column in self]:
            self._conventions.release(self._columns[name])
            blank = SheetColumn.blank(self.header(name), len(self))
            self._columns[name] = replace(blank, unit=self._columns[name].unit)
            if len(self) > _LARGE:
                pa.default_memory_pool().release_unused()

    def _reject_in(self, column: str, mask: Bools, message: str | Callable[[int], str]) -> None:
        self.reject(mask, column, message)

    def _converter(self, column: str) -> ColumnConverter:
        reject = partial(self._reject_in, column)
        return ColumnConverter(
            self.column(column), self._conventions, reject, self.name, self.findings
        )


def _split_list(value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return [value]
    text = cell_text(value)
    return re.split(r"[|;]|, +|(?<=%),", text) if text else []
