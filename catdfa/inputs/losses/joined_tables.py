"""Several tables read as one, whose mistakes are still named by file and row."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catdfa._arrays import Bools, Ints
from catdfa.errors import Findings, Problem
from catdfa.inputs.layouts import ParsedTable


class JoinedTables:
    """Several loss or event tables read as one, with rows numbered through the tables in turn."""

    def __init__(self, tables: Sequence[ParsedTable], findings: Findings) -> None:
        self.tables = list(tables)
        self.findings = findings
        self._start = np.cumsum([0, *(len(table.frame) for table in tables)])

    def __len__(self) -> int:
        return int(self._start[-1])

    def having(self, column: str) -> list[ParsedTable]:
        return [table for table in self.tables if column in table.frame]

    def lacking(self, column: str) -> list[ParsedTable]:
        """Return the tables that have rows but not this column."""
        return [table for table in self.tables if column not in table.frame and len(table.frame)]

    def numbers(self, column: str, default: float = np.nan) -> NDArray[Any]:
        """Return a column of all the tables, with ``default`` for those that lack it."""
        return _joined(
            [
                t.frame[column].to_numpy() if column in t.frame else np.full(len(t.frame), default)
                for t in self.tables
            ]
        )

    def labels(self, column: str, default: str = "") -> pd.Categorical:
        """Return a text column of all the tables, with its categories in alphabetical order."""
        used = [
            t.frame[column].cat.categories if column in t.frame else [default] for t in self.tables
        ]
        names = pd.Index(sorted({name for names in used for name in names}), dtype=str)
        codes = [
            names.get_indexer(pd.Index(own, dtype=str)).astype(np.min_scalar_type(-len(names) - 1))[
                t.frame[column].cat.codes.to_numpy()
                if column in t.frame
                else np.zeros(len(t.frame), np.int8)
            ]
            for t, own in zip(self.tables, used, strict=True)
        ]
        return pd.Categorical.from_codes(_joined(codes), names, validate=False)

    def ids(self, text: bool) -> NDArray[Any]:
        return _joined([event_ids(table, text) for table in self.tables])

    def release(self, *columns: str) -> None:
        """Free columns that are no longer needed, since a year table's are large."""
        for column in columns:
            for table in self.having(column):
                del table.frame[column]

    def place(self, row: int) -> tuple[str, int]:
        """Return a row's file and its number there."""
        table, own = self._locate(row)
        return table.sheet.name, int(table.sheet.rows[own])

    def where(self, row: int) -> str:
        return "{}, row {}".format(*self.place(row))

    def reject(self, rows: Bools | Ints, column: str, message: Callable[[int], str]) -> None:
        """Record a mistake for each of these rows; ``message`` takes the row's position."""

        def describe(row: int) -> Problem:
            table, own = self._locate(row)
            sheet = table.sheet
            return Problem(message(row), sheet.name, int(sheet.rows[own]), sheet.header(column))

        self.findings.errors_at(np.flatnonzero(rows) if rows.dtype == bool else rows, describe)

    def _locate(self, row: int) -> tuple[ParsedTable, int]:
        number = int(np.searchsorted(self._start, row, side="right")) - 1
        return self.tables[number], row - int(self._start[number])


def has_text_ids(tables: Sequence[ParsedTable]) -> bool:
    return any("event_id" in t.frame and t.frame["event_id"].dtype != np.int64 for t in tables)


def event_ids(table: ParsedTable, text: bool) -> NDArray[Any]:
    """Return a table's event ids, as integers or as ``text``. Without ids, rows are numbered."""
    frame = table.frame
    ids = frame["event_id"] if "event_id" in frame else pd.Series(np.arange(len(frame)) + 1)
    return ids.astype(str).to_numpy(object) if text else ids.to_numpy(np.int64)


def find(ids: NDArray[Any], wanted: NDArray[Any]) -> Ints:
    """Return the position of each wanted id among sorted, distinct ids, or -1."""
    if len(wanted) and len(ids) and ids.dtype == np.int64:
        consecutive = int(ids[-1]) - int(ids[0]) == len(ids) - 1
        if consecutive and ids[0] <= wanted.min() and wanted.max() <= ids[-1]:
            position = np.empty(len(wanted), np.int32)
            np.subtract(wanted, ids[0], out=position, casting="unsafe")
            return position
    return np.asarray(pd.Index(ids).get_indexer(pd.Index(wanted)), np.int32)


def _joined(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return arrays[0] if len(arrays) == 1 else np.concatenate([np.empty(0, np.int8), *arrays])
