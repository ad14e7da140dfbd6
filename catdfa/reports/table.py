"""One description of a table of figures, which both the report and the terminal can draw."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, TypeAlias

from catdfa.reports.units import Unit

Row: TypeAlias = dict[Any, Any]
FULL, HALF, QUARTER = 12, 6, 3
"""The widths of a table or chart in the report, in twelfths of the page."""


class Column(NamedTuple):
    """A column that shows ``row[key]`` in ``unit``. It holds text if it has no unit."""

    header: str
    key: Any
    unit: Unit | None = None

    @property
    def unit_name(self) -> str:
        """Return the unit to put in the header, which is blank if each figure carries it."""
        return self.unit.name if self.unit and not self.unit.suffix else ""


@dataclass
class Table:
    """A titled table. A row's ``style`` may hold the words "total", "marked" and "bad"."""

    kind: ClassVar[str] = "table"
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    note: str = ""
    width: int = FULL

    def cells(self, row: Row) -> Iterable[tuple[str, bool]]:
        """Yield the text of each of a row's cells, and whether it is a figure."""
        for _, key, unit in self.columns:
            value = row.get(key, "")
            text = str(value) if unit is None or isinstance(value, str) else unit(value)
            yield text, unit is not None

    def largest(self, most: int) -> Table:
        """Keep the first rows of a table that is sorted largest first, and note any cut."""
        note = f"{self.note} {largest_of(most, len(self.rows))}".strip()
        return replace(self, rows=self.rows[:most], note=note)

    def without(self, *keys: Any) -> Table:
        """Leave out the columns with these keys, so that the table fits a terminal."""
        return replace(self, columns=[column for column in self.columns if column.key not in keys])

    @property
    def figure_width(self) -> int:
        """Return the percentage of the table's width that each column of figures gets."""
        texts = sum(column.unit is None for column in self.columns)
        share = 100 if not texts else max(72 - 12 * texts, 36)
        return min(max(share // max(len(self.columns) - texts, 1), 8), 24)


def largest_of(most: int, count: int) -> str:
    """Return the note for a table or chart that has room for ``most`` of ``count`` items."""
    return f"Shown: the largest {most} of {count:,}." if count > most else ""
