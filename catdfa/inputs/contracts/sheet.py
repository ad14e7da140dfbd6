"""A table of contracts beside the sheet that it came from, so that checks can name its rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Bools
from catdfa.components.contracts.term import Term
from catdfa.components.contracts.terms import terms_of
from catdfa.errors import Code
from catdfa.inputs.reader import Sheet


@dataclass(frozen=True)
class ContractTable:
    """Contracts, or covers if ``outward``, as a ``frame`` with the same rows as their ``sheet``."""

    frame: pd.DataFrame
    sheet: Sheet
    outward: bool

    @property
    def terms(self) -> list[Term]:
        return terms_of(outward=self.outward)

    def of_type(self, *types: str) -> Bools:
        return is_among(self.frame["type"], types)

    def given(self, column: str) -> Bools:
        return ~self.sheet.blanks(column)

    def text(self, column: str) -> pd.Series[str]:
        if column not in self.sheet:
            return pd.Series([""] * len(self.sheet), dtype=str)
        return pd.Series(np.asarray(self.sheet.text(column), dtype=object), dtype=str)

    def reject(self, rows: Any, column: str, message: str | Callable[[int], str]) -> None:
        self.sheet.reject(np.asarray(rows, dtype=bool), column, message)

    def report(self, code: Code, rows: Any, column: str | None, what: str) -> None:
        """Record one warning for all the marked contracts, placed at the first of them."""
        if count := int(np.sum(rows)):
            sheet, position = self.sheet, np.argmax(rows)
            first = self.frame["contract_id"][position]
            some = f"1 contract ({first})" if count == 1 else f"{count:,} contracts ({first}, ...)"
            sheet.record(code, f"{sheet.name}, {some}: {what}", sheet.rows[position], column)


def is_among(texts: pd.Series[str], others: Iterable[str]) -> Bools:
    """Return which texts are among the others, faster than ``Series.isin`` does."""
    known = set(others.tolist() if isinstance(others, pd.Series) else others)
    return np.fromiter(map(known.__contains__, texts.tolist()), bool, len(texts))


def whole_losses(cedants: list[str], currency: str) -> pd.DataFrame:
    """Return the book of a model without contracts: all of each cedant's losses, for no premium."""
    return _defaults(len(cedants), outward=False).assign(
        contract_id=pd.Series(cedants, dtype=str),
        cedant=pd.Series(cedants, dtype=str),
        type=pd.Series(["quota_share"] * len(cedants), dtype=str),
        premium=0.0,
        currency=pd.Series([currency] * len(cedants), dtype=str),
        settlement_currency=lambda frame: frame["currency"],
    )


def no_retrocession() -> pd.DataFrame:
    return _defaults(0, outward=True).assign(aps=pd.Series(dtype=str))


def _defaults(rows: int, *, outward: bool) -> pd.DataFrame:
    index = pd.RangeIndex(rows)
    return pd.DataFrame({term.name: term.defaults(index) for term in terms_of(outward=outward)})
