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

_NUMBERS = ("commission", "profit_commission", "profit_commission_cap", "reinsurer_margin")
_RECORD = np.dtype([*((name, "f8") for name in _NUMBERS), ("first_band", "i8"), ("end_band", "i8")])


def sliding_scale(text: str) -> Floats:
    """Return a stored scale, such as ``50%:35%|70%:20%``, as rows of loss ratio and commission."""
    pairs = [pair.split(":") for pair in text.replace("%", "").split("|")]
    return np.asarray(np.array(pairs, dtype=float) / 100)


@dataclass(frozen=True)
class Commissions:
    """The commission terms of a table of contracts, with a record for each contract.

    A sliding scale is held as its highest ``commission``, and the bands of loss ratio in which
    that falls. A contract's bands are ``bands[first_band:end_band]``.
    """

    records: Records
    bands: Floats
    """Rows of a band's lowest loss ratio, its width, and the commission lost per unit of loss."""
    varies: Bools
    """By contract, whether its losses change its commission."""

    @classmethod
    def of(cls, contracts: pd.DataFrame) -> Commissions:
        records, bands = np.zeros(len(contracts), _RECORD), np.empty((0, 3))
        for name in _NUMBERS:
            records[name] = np.nan_to_num(TERMS[name].numbers(contracts))
        if (slides := TERMS["sliding_scale"].in_use(contracts)).any():
            which, texts = pd.factorize(contracts["sliding_scale"][slides])
            scales = [sliding_scale(text) for text in texts]
            edges = np.cumsum([0, *(len(scale) - 1 for scale in scales)])
            records["first_band"][slides], records["end_band"][slides] = edges[[which, which + 1]]
            records["commission"][slides] = np.array([scale[0, 1] for scale in scales])[which]
            bands = np.vstack([_bands(*scale.T) for scale in scales])
        return cls(records, bands, slides | (records["profit_commission"] > 0))

    def due(self, contract: Ints | int, premium: Floats, losses: Floats) -> Floats:
        """Return the commission on each premium, given the losses set against that premium.

        ``contract`` is the position of each premium's contract, or of the one that has them all.
        """
        if not self.varies[contract].any():
            return np.asarray(self.records["commission"][contract] * premium)
        contract = frozen(np.broadcast_to(contract, len(premium)), np.int32)
        premium, losses = frozen(premium, np.float64), frozen(losses, np.float64)
        return _due(self.records, self.bands, contract, premium, losses)

    def saved(self, contract: Ints, slot: Ints, premium: Floats, loss: Floats) -> Floats:
        """Return how much each payment lowers the commission that its contract owes for the year.

        Each array goes by payment, in order of ``slot``, which is the position of the payment's
        year. ``premium`` is the contract's for that year.
        """
        return _saved(self.records, self.bands, frozen(contract, np.int32), slot, premium, loss)


def _bands(loss_ratio: Floats, commission: Floats) -> Floats:
    width = np.diff(loss_ratio)
    return np.column_stack([loss_ratio[:-1], width, -np.diff(commission) / width])


@inlined
def _commission(terms: Any, bands: Floats, premium: float, losses: float) -> float:
    """Return one contract's ceding commission plus its profit commission, as an amount."""
    ceding = terms.commission * premium
    for band in range(terms.first_band, terms.end_band):
        start, width = bands[band, 0] * premium, bands[band, 1] * premium
        ceding -= bands[band, 2] * min(max(losses - start, 0.0), width)
    profit = premium - ceding - terms.reinsurer_margin * premium - losses
    shared = terms.profit_commission * max(profit, 0.0)
    if terms.profit_commission_cap > 0:
        shared = min(shared, terms.profit_commission_cap * premium)
    return float(ceding + shared)


@kernel
def _due(
    records: Records, bands: Floats, contract: Ints, premium: Floats, losses: Floats
) -> Floats:
    due = np.empty(len(premium))
    for row in range(len(due)):
        due[row] = _commission(records[contract[row]], bands, premium[row], losses[row])
    return due


@kernel
def _saved(
    records: Records, bands: Floats, contract: Ints, slot: Ints, premium: Floats, loss: Floats
) -> Floats:
    saved, so_far, year = np.empty(len(loss)), np.zeros(len(records)), np.full(len(records), -1)
    for row in range(len(loss)):
        c = contract[row]
        before = so_far[c] if year[c] == slot[row] else 0.0
        so_far[c], year[c] = before + loss[row], slot[row]
        saved[row] = _commission(records[c], bands, premium[row], before)
        saved[row] -= _commission(records[c], bands, premium[row], so_far[c])
    return saved
