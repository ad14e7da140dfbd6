"""A file's decimal mark and date order: from the setting, else the column, else the whole file."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from catdfa.inputs.reader.column import SheetColumn
from catdfa.inputs.reader.dates import proven_orders
from catdfa.inputs.reader.names import is_id, squash
from catdfa.inputs.reader.numbers import column_mark
from catdfa.inputs.table_options import TableFile

_LABELS = ("name", "cedant", "reinsurer", "region", "peril", "code", "rates", "charge")
_DATES = ("date", "inception", "expiry")


class FileConventions:
    """The evidence of how one file writes its numbers and dates.

    Evidence comes from the columns that will be used, and never from ids, labels or lists.
    """

    def __init__(
        self,
        file: TableFile,
        separator: str | None,
        columns: Mapping[str, SheetColumn],
        expected: Collection[str],
    ) -> None:
        self.file = file
        self.separator = separator
        self._evidence = {
            squash(name): column
            for name, column in columns.items()
            if (name in expected or not expected)
            and not (is_id(name) or squash(name).endswith(_LABELS))
        }
        self._marks: dict[str, str | None] = {}  # by header

    def mark_of(self, column: SheetColumn) -> str | None:
        """Return the decimal mark that one column proves."""
        is_evidence = any(column.cells is other.cells for other in self._evidence.values())
        return self._cached_mark(column) if is_evidence else column_mark(column)

    def marks(self) -> set[str]:
        """Return the decimal marks that the file's columns prove."""
        for column in self._evidence.values():
            self._cached_mark(column)
        return {mark for mark in self._marks.values() if mark}

    def writes_commas(self) -> bool:
        """Return whether the setting, the numbers or else the separator imply a decimal comma."""
        if self.file.decimal or self.marks():
            return (self.file.decimal or self.marks()) in (",", {","})
        return self.separator == ";"

    def release(self, column: SheetColumn) -> None:
        """Free a column's cells, remembering the decimal mark that they prove."""
        for name, other in list(self._evidence.items()):
            if other.header == column.header:
                self._cached_mark(self._evidence.pop(name).take(slice(10_000)))

    def _cached_mark(self, column: SheetColumn) -> str | None:
        """Return the decimal mark that a column proves, worked out once."""
        if column.header not in self._marks:
            # A text file's column arrives as numbers only if it has proved a decimal point.
            is_proved = self.separator and column.is_numeric
            self._marks[column.header] = "." if is_proved else column_mark(column)
        return self._marks[column.header]

    def orders(self) -> set[str]:
        """Return the orders of day and month that the file's columns of dates prove."""
        dated = [column for name, column in self._evidence.items() if name.endswith(_DATES)]
        return {order for column in dated for order in proven_orders(column.distinct()[1])}
