"""Candidates that were read before, found again although their shares or premiums have changed.

Reading a table costs far more than pricing another line on it. So a table in memory that differs
from an earlier one only by plain figures in those two columns takes the earlier one's other terms.
Whatever is in any doubt goes through the reader again.
"""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from catdfa.components.contracts.change import Candidates
from catdfa.errors import Finding
from catdfa.inputs.reader.number_text import is_ambiguous, parse_number
from catdfa.inputs.table_options import TableFile

_EDITED = ("share", "premium")
_PLAIN = re.compile(r"\d+(?:\.\d+)?(%|k|m|bn|)")
_LAYER_IN_WORDS = re.compile(r"xs|excess", re.IGNORECASE)  # which may give a share too
_USUAL_RATES_ON_LINE = (0.001, 2)


@dataclass(frozen=True)
class TypedTable:
    """A DataFrame's cells by header, and its options for reading."""

    cells: dict[Any, list[Any]]
    options: str

    @classmethod
    def of(cls, file: TableFile) -> TypedTable | None:
        """Return None for a file, or a DataFrame whose index or repeated headers hold more."""
        frame = file.origin.content
        if not isinstance(frame, pd.DataFrame) or any(frame.index.names):
            return None
        cells = {name: column.tolist() for name, column in frame.items()}
        return (
            cls(cells, file.model_dump_json(exclude_unset=True))
            if frame.columns.is_unique
            else None
        )

    @property
    def key(self) -> Hashable:
        """A key that is the same for tables that differ only in their shares and premiums."""
        return self.options, repr([(n, n in _EDITED or own) for n, own in self.cells.items()])


@dataclass(frozen=True)
class Reading:
    """A table, and the candidates and findings that the reader made of it."""

    table: TypedTable
    candidates: Candidates
    findings: list[Finding]

    @property
    def nbytes(self) -> int:
        return self.candidates.nbytes

    def again(self, table: TypedTable, decimal: str | None) -> Candidates | None:
        """Return the candidates of a table with the same key, or None if it must be read."""
        old, terms = self.table.cells, self.candidates.contracts
        changed = [name for name in _EDITED if repr(table.cells.get(name)) != repr(old.get(name))]
        if not changed:
            return self.candidates
        if decimal == "," or not self._depends_on_nothing_else():
            return None
        columns = {}
        for name in changed:
            cells = zip(old[name], terms[name].tolist(), table.cells[name], strict=True)
            columns[name] = np.array([_value(*cell, decimal) for cell in cells])
        share, premium = (columns.get(name, terms[name].to_numpy()) for name in _EDITED)
        rate = premium / terms["limit"].to_numpy()
        low, high = _USUAL_RATES_ON_LINE
        if not ((share > 0) & (share <= 1) & (premium >= 100) & (low < rate) & (rate < high)).all():
            return None
        return replace(self.candidates, contracts=terms.assign(**columns))

    def _depends_on_nothing_else(self) -> bool:
        """Return whether shares and premiums can change with no other check or cell affected."""
        cells, terms = self.table.cells, self.candidates.contracts
        return (
            not self.candidates.outward
            and all(name in terms and len(own) == len(terms) for name, own in cells.items())
            and "spread" not in cells
            and not _LAYER_IN_WORDS.search(repr(cells))
            and not any(finding.column in _EDITED for finding in self.findings)
        )


def _value(old: Any, old_value: float, new: Any, decimal: str | None) -> float:
    """Return a new cell's number, if written like an old one read at face value; else NaN."""
    forms = [_PLAIN.fullmatch(str(cell)) for cell in (old, new)]
    was, now = (parse_number(str(cell), ".") for cell in (old, new))
    if not (forms[0] and forms[1] and was and now) or forms[0][1] != forms[1][1]:
        return np.nan
    is_doubtful = isinstance(new, str) and decimal is None and is_ambiguous(new)
    return np.nan if is_doubtful or was.value != old_value else now.value
