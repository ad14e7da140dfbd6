"""The commission that a cedant gets back, on contracts written and on retrocession alike.

All of it follows from one formula, ``_commission``, of a contract's premium and losses.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, inlined, kernel
from catdfa.components.contracts.records import Records
from catdfa.components.contracts.terms import TERMS

_NUMBERS = ("commission", "profit_commission", "reinsurer_margin")
_RECORD = np.dtype([(name, "f8") for name in _NUMBERS])


@dataclass(frozen=True)
class Commissions:
    """The commission terms of a table of contracts, with a record for each contract."""

    records: Records
    varies: Bools
    """By contract, whether its losses change its commission."""

    @classmethod
    def of(cls, contracts: pd.DataFrame) -> Commissions:
        records = np.zeros(len(contracts), _RECORD)
        for name in _NUMBERS:
            records[name] = np.nan_to_num(TERMS[name].numbers(contracts))
        return cls(records, records["profit_commission"] > 0)

    def due(self, contract: Ints | int, premium: Floats, losses: Floats) -> Floats:
        """Return the commission on each premium, given the losses set against that premium.

        ``contract`` is the position of each premium's contract, or of the one that has them all.
        """
        if not self.varies[contract].any():
            return np.asarray(self.records["commission"][contract] * premium)
        contract = frozen(np.broadcast_to(contract, len(premium)), np.int32)
        return _due(self.records, contract, frozen(premium, np.float64), frozen(losses, np.float64))

    def saved(self, contract: Ints, slot: Ints, premium: Floats, loss: Floats) -> Floats:
        """Return how much each payment lowers the commission that its contract owes for the year.

        Each array goes by payment, in order of ``slot``, which is the position of the payment's
        year. ``premium`` is the contract's for that year.
        """
        return _saved(self.records, frozen(contract, np.int32), slot, premium, loss)


@inlined
def _commission(terms: Any, premium: float, losses: float) -> float:
    """Return one contract's ceding commission plus its profit commission, as an amount."""
    ceding = terms.commission * premium
    profit = premium - ceding - terms.reinsurer_margin * premium - losses
    return float(ceding + terms.profit_commission * max(profit, 0.0))


@kernel
def _due(records: Records, contract: Ints, premium: Floats, losses: Floats) -> Floats:
    due = np.empty(len(premium))
    for row in range(len(due)):
        due[row] = _commission(records[contract[row]], premium[row], losses[row])
    return due


@kernel
def _saved(records: Records, contract: Ints, slot: Ints, premium: Floats, loss: Floats) -> Floats:
    saved, so_far, year = np.empty(len(loss)), np.zeros(len(records)), np.full(len(records), -1)
    for row in range(len(loss)):
        c = contract[row]
        before = so_far[c] if year[c] == slot[row] else 0.0
        so_far[c], year[c] = before + loss[row], slot[row]
        saved[row] = _commission(records[c], premium[row], before)
        saved[row] -= _commission(records[c], premium[row], so_far[c])
    return saved
