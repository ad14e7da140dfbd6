"""A contract sheet while it is being translated into catdfa's columns."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.errors import Findings
from catdfa.inputs.contracts.labels import keep_as_label, reads_like_term
from catdfa.inputs.reader import Sheet, SheetColumn


@dataclass
class Draft:
    """A contract sheet that each step of the translation brings nearer to catdfa's columns.

    ``is_own`` marks a table that is complete in catdfa's own columns. Its other columns are
    probably labels, so a loose header is not taken for a term, and a doubt is no refusal.

    ``figures`` gives the column that holds each thing that is not itself a term, such as
    'rate_on_line' or 'layer'.
    """

    sheet: Sheet
    outward: bool
    is_own: bool
    figures: dict[str, str] = field(default_factory=dict)

    def put(self, name: str, column: SheetColumn) -> None:
        self.sheet = self.sheet.with_columns(**{name: column})

    def drop(self, column: str) -> None:
        self.sheet = self.sheet.without(column)

    def keep(self, column: str) -> str:
        """Keep a column that has been understood as a label too, and return its new name."""
        if not reads_like_term(self.sheet, column, self.outward):
            return column
        cells = self.sheet.column(column)
        self.drop(column)
        while (column := LABEL_PREFIX + column) in self.sheet:
            pass
        self.put(column, cells)
        return column

    def quiet_sheet(self) -> Sheet:
        """Return a copy of the sheet that reports no mistakes when its cells are read."""
        return replace(self.sheet, findings=Findings())

    def peek(self, column: str) -> Floats:
        """Return a column's numbers, NaN where blank or bad, without reporting mistakes."""
        return self.quiet_sheet().numbers(column, default=np.nan, unlimited=True)

    def explain(self, column: str, meaning: str) -> None:
        """Tell `check` what a column is used for."""
        self.sheet.findings.read_as(self.sheet.name, self.sheet.header(column), meaning)

    def ask(self, column: str, question: str) -> None:
        """Refuse a column whose meaning is in doubt, unless it may well be a label."""
        sheet, name = self.sheet, column.removeprefix(LABEL_PREFIX)
        if self.is_own and name == column and not reads_like_term(sheet, column, self.outward):
            return
        sheet.refuse(question + keep_as_label(sheet, name), column=column)
        self.drop(column)
