"""A table of contracts beside the sheet that it came from, so that checks can name its rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Bools
from catdfa.inputs.reader import Sheet

DEFAULTS = {
    "attachment": 0.0, "limit": np.inf, "share": 1.0, "reinstatements": np.inf,
    "aggregate_deductible": 0.0, "aggregate_limit": np.inf, "franchise": 0.0, "brokerage": 0.0,
    "tax": 0.0, "commission": 0.0,
}  # fmt: skip


@dataclass(frozen=True)
class ContractTable:
    """``frame`` and ``sheet`` have the same rows. ``outward`` marks retrocession."""

    frame: pd.DataFrame
    sheet: Sheet
    outward: bool

    def of_type(self, *types: str) -> Bools:
        return self.frame["type"].isin(types).to_numpy()

    def given(self, column: str) -> Bools:
        return ~self.sheet.blanks(column)

    def text(self, column: str) -> pd.Series[str]:
        return pd.Series(np.asarray(self.sheet.text(column), dtype=object), dtype=str)

    def reject(self, rows: Any, column: str, message: str | Callable[[int], str]) -> None:
        self.sheet.reject(np.asarray(rows, dtype=bool), column, message)

    def warn(self, rows: Any, what: str) -> None:
        if count := int(np.sum(rows)):
            first = self.frame["contract_id"][np.argmax(rows)]
            some = f"1 contract ({first})" if count == 1 else f"{count:,} contracts ({first}, ...)"
            self.sheet.findings.warn(f"{self.sheet.name}, {some}: {what}")


def whole_losses(cedants: list[str], currency: str) -> pd.DataFrame:
    """The book of a model without contracts: all of each cedant's losses, for no premium."""
    names = pd.Series(cedants, dtype=str)
    undated = np.full(len(names), "NaT", "datetime64[s]")
    blank = dict.fromkeys(("reinstatement_rates", "perils", "regions"), "")
    frame = pd.DataFrame({"contract_id": names, "cedant": names}).assign(
        type="quota_share", premium=0.0, currency=currency, settlement_currency=currency,
        inception=undated, expiry=undated, **DEFAULTS, **blank,
    )  # fmt: skip
    return frame.astype(dict.fromkeys([*blank, "type", "currency", "settlement_currency"], str))


def no_retrocession(currency: str) -> pd.DataFrame:
    covers = whole_losses([], currency).drop(columns="cedant")
    return covers.assign(
        priority=1, reinsurer="", default_probability=0.0, recovery_rate=0.0, aps=""
    )
