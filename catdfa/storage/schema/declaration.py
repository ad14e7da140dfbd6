"""The types that declare a stored table, and a shorthand for each kind of column."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

DataType: TypeAlias = Literal["number", "integer", "text", "boolean", "integer or text"]
Quantity: TypeAlias = Literal[
    "money",  # in the company's currency
    "contract money",  # in the currency of the row's own contract
    "fraction",  # stored as 0.05, and shown as 5%
    "years",
    "whole",  # a count, or a number that identifies something
    "number",  # has no unit
    "by row",  # depends on the row: see StoredTable.quantity_of_row
    "study return",  # in the unit of the study's measure of return
    "study risk",  # in the unit of the study's measure of risk
    "none",  # text, and true or false
]


@dataclass(frozen=True)
class StoredColumn:
    """One column. ``se`` adds a second, ``<name>_se``, for its standard error.

    An ``optional`` column may be absent from a new run. ``header`` is the column's label in the
    terminal, reports, workbooks and the desk, and is by default its name in words.
    """

    name: str
    meaning: str
    data_type: DataType
    quantity: Quantity
    header: str
    se: bool = False
    optional: bool = False

    def standard_error(self) -> StoredColumn:
        name, header = f"{self.name}_se", f"{self.header}, standard error"
        return replace(self, name=name, header=header, meaning="Its standard error", se=False)


@dataclass(frozen=True)
class ColumnKind:
    """A shorthand for columns of one kind: ``money("premium", "Earned in the year")``."""

    data_type: DataType
    quantity: Quantity

    def __call__(
        self, name: str, meaning: str, *, se: bool = False, optional: bool = False, header: str = ""
    ) -> StoredColumn:
        header = header or name.replace("_", " ").capitalize()
        return StoredColumn(name, meaning, self.data_type, self.quantity, header, se, optional)


money = ColumnKind("number", "money")
contract_money = ColumnKind("number", "contract money")
fraction = ColumnKind("number", "fraction")
period = ColumnKind("number", "years")
number = ColumnKind("number", "number")
by_row = ColumnKind("number", "by row")
whole = ColumnKind("integer", "whole")
identifier = ColumnKind("integer or text", "whole")
text = ColumnKind("text", "none")
flag = ColumnKind("boolean", "none")


@dataclass(frozen=True, eq=False)
class StoredTable:
    """One table of a run, study or comparison.

    ``row`` says what it has a row for. A ``simulated`` table has a row for each simulated year,
    loss or trial, or for each point of a fine grid, and is too long for the workbook and the CSV
    files. A table ``with_labels`` also holds the user's own text columns.

    A column declared ``by_row`` holds amounts in some rows and fractions in others. Either the
    table lists its ``measures``, the values that its ``measure`` column can take, or it gives
    ``row_quantity``, a function of the row.
    """

    name: str
    title: str
    row: str
    declared: list[StoredColumn]
    simulated: bool = False
    with_labels: bool = False
    measures: tuple[StoredColumn, ...] = ()
    row_quantity: Callable[[Mapping[str, Any]], Quantity] | None = None

    @cached_property
    def columns(self) -> dict[str, StoredColumn]:
        """The table's columns by name, standard errors included."""
        columns = {}
        for column in self.declared:
            columns[column.name] = column
            if column.se:
                columns[f"{column.name}_se"] = column.standard_error()
        return columns

    def column(self, name: str) -> StoredColumn | None:
        """Return a column's declaration. ``bond_return_<duration>`` matches ``bond_return_5``."""
        if name in self.columns:
            return self.columns[name]
        families = (column for column in self.declared if "<" in column.name)
        return next((c for c in families if name.startswith(c.name.partition("<")[0])), None)

    def quantity_of_row(self, row: Mapping[str, Any]) -> Quantity:
        """Return what the ``by_row`` columns measure in this row."""
        if self.row_quantity is not None:
            return self.row_quantity(row)
        return next((m.quantity for m in self.measures if m.name == row["measure"]), "number")
