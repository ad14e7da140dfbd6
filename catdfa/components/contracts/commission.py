"""The commission that a cedant gets back, on contracts written and on retrocession alike.

All of it follows from one formula, ``_commission``, of a contract's premium and losses.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, inlined, kernel
from catdfa.components.contracts.records import Records, contract_records, period_records
from catdfa.components.contracts.resolved import TermContext
from catdfa.components.contracts.terms import TERMS
from catdfa.scenarios.occurrences import DAYS

_NUMBERS = ("commission", "profit_commission", "profit_commission_cap", "reinsurer_margin")
_RECORD = np.dtype([*((name, "f8") for name in _NUMBERS), ("first_band", "i8"), ("end_band", "i8")])


def sliding_scale(text: str) -> Floats:
    """Return a stored scale, such as ``50%:35%|70%:20%``, as rows of loss ratio and commission."""
    pairs = [pair.split(":") for pair in text.replace("%", "").split("|")]
    return np.asarray(np.array(pairs, dtype=float) / 100)


class TermsUnderWay(NamedTuple):
    """By contract, the current term of one whose losses to date count in its commission.

    Such a term's commission is worked out on its whole premium and all its losses, apart from its
    renewal's. Any other contract has an ``end_day`` of 0, and one account for the modelled year.
    """

    end_day: Ints
    paid: Floats
    """What the contract has paid to date, for 100% and in its own currency."""
    premium: Floats
    """The premium of the term, or of one year of it, as a multiple of the modelled year's."""
    unearned: Floats
    """The share of the modelled year's premium that belongs to the term."""

    @classmethod
    def of(cls, contracts: pd.DataFrame, counts: Bools, context: TermContext) -> TermsUnderWay:
        """Describe the current terms of the contracts that ``counts`` marks."""
        terms = cls(np.zeros(len(counts), np.int64), *np.zeros((3, len(counts))))
        if counts.any():
            when = context.periods(contracts)
            current = when.is_current & counts[when.contract]
            own, row = (
                period_records(contract_records(contracts), when)[current],
                when.contract[current],
            )
            covered = np.bincount(when.contract, when.end_day - when.first_day)[row]
            terms.end_day[row], terms.paid[row] = own["end_day"], own["paid_to_date"]
            terms.premium[row] = np.minimum(own["limits_end"] - own["limits_begin"], DAYS) / covered
            terms.unearned[row] = own["end_day"] / covered
        return terms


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
    under_way: TermsUnderWay

    @classmethod
    def of(cls, contracts: pd.DataFrame, context: TermContext) -> Commissions:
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
        varies = slides | (records["profit_commission"] > 0)
        counts = varies & TERMS["losses_to_date"].in_use(contracts)
        return cls(records, bands, varies, TermsUnderWay.of(contracts, counts, context))

    def due(self, contract: Ints | int, premium: Floats, losses: Floats) -> Floats:
        """Return the commission on each premium, given the losses set against that premium.

        ``contract`` is the position of each premium's contract, or of the one that has them all.
        """
        if not self.varies[contract].any():
            return np.asarray(self.records["commission"][contract] * premium)
        contract = frozen(np.broadcast_to(contract, len(premium)), np.int32)
        premium, losses = frozen(premium, np.float64), frozen(losses, np.float64)
        return _due(self.records, self.bands, contract, premium, losses)

    def for_year(
        self, contract: Ints | int, premium: Floats, losses: Floats, in_term: Floats, scale: Floats
    ) -> Floats:
        """Return the commission that the modelled year bears, on its premium and losses.

        ``in_term`` is the part of the losses that falls in a term under way. Such a term's earlier
        days have borne their share of the commission that is due on its losses to date. ``scale``
        turns amounts for 100% in the contract's currency into those of the premium.
        """
        end_day, paid, multiple, unearned = (own[contract] for own in self.under_way)
        if not end_day.any():
            return self.due(contract, premium, losses)
        whole, to_date = premium * multiple, paid * scale
        earlier = 1 - unearned / np.where(end_day > 0, multiple, 1)
        return np.asarray(
            self.due(contract, whole, to_date + in_term)
            - earlier * self.due(contract, whole, to_date)
            + self.due(contract, premium * (1 - unearned), losses - in_term)
        )

    def saved(
        self, contract: Ints, slot: Ints, day: Ints, premium: Floats, loss: Floats, scale: Floats
    ) -> Floats:
        """Return how much each payment lowers the commission that its contract owes for the year.

        Each array goes by payment, in order of ``slot``, which is the position of the payment's
        year. ``premium`` is the contract's for that year, and ``scale`` is as for ``for_year``.
        """
        terms, contract = self.under_way, frozen(contract, np.int32)
        in_term, to_date = np.zeros(len(loss), np.bool_), np.zeros(len(loss))
        if terms.end_day.any():
            in_term = day < terms.end_day[contract]
            to_date = terms.paid[contract] * scale * in_term
            premium = premium * np.where(
                in_term, terms.premium[contract], 1 - terms.unearned[contract]
            )
        return _saved(self.records, self.bands, contract, slot, in_term, premium, to_date, loss)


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
    records: Records,
    bands: Floats,
    contract: Ints,
    slot: Ints,
    in_term: Bools,
    premium: Floats,
    to_date: Floats,
    loss: Floats,
) -> Floats:
    saved, accounts = np.empty(len(loss)), 2 * len(records)
    so_far, year = np.zeros(accounts), np.full(accounts, -1)
    for row in range(len(loss)):
        c = contract[row]
        account = 2 * c + in_term[row]
        before = so_far[account] if year[account] == slot[row] else to_date[row]
        so_far[account], year[account] = before + loss[row], slot[row]
        saved[row] = _commission(records[c], bands, premium[row], before)
        saved[row] -= _commission(records[c], bands, premium[row], so_far[account])
    return saved
