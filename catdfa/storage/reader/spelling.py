"""A file's decimal mark and date order: from the setting, else the column, else the whole file."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from catdfa.storage.reader.column import Column
from catdfa.storage.reader.dates import proven_orders
from catdfa.storage.reader.names import squash
from catdfa.storage.reader.numbers import column_mark
from catdfa.storage.table_settings import TableFile

_LABELS = ("id", "name", "cedant", "reinsurer", "region", "peril", "code", "rates", "charge")
_DATES = ("date", "inception", "expiry")


class Spelling:
    """The evidence is gathered only when a cell is ambiguous, and never from ids or labels."""

    def __init__(
        self,
        file: TableFile,
        separator: str | None,
        columns: Mapping[str, Column],
        expected: Collection[str],
    ) -> None:
        self.file = file
        self.separator = separator
        self._witnesses = {
            squash(name): column
            for name, column in columns.items()
            if (name in expected or not expected) and not squash(name).endswith(_LABELS)
        }
        self._marks: set[str] = set()

    def forget(self, column: Column) -> None:
        """Let go of a column's cells, keeping what they prove."""
        for name in [
            name for name, held in self._witnesses.items() if held.header == column.header
        ]:
            self._hear(self._witnesses.pop(name).take(slice(10_000)))

    def marks(self) -> set[str]:
        """The decimal marks that the file's columns prove."""
        for column in self._witnesses.values():
            self._hear(column)
        return self._marks

    def _hear(self, column: Column) -> None:
        # A text file's column arrives as numbers only if it has proved a decimal point.
        if mark := "." if self.separator and column.is_numeric else column_mark(column):
            self._marks.add(mark)

    def orders(self) -> set[str]:
        """The orders of day and month that the file's columns of dates prove."""
        dated = [column for name, column in self._witnesses.items() if name.endswith(_DATES)]
        return {order for column in dated for order in proven_orders(column.distinct()[1])}
