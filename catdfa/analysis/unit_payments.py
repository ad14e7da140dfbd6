"""What new contracts pay at a share of 100% and a premium of 1.

Losses are in proportion to the share, and reinstatement premiums to share times premium. So the
engine runs once for a candidate, however many shares and premiums are tried.
"""

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.analysis.ledger import scale_payments
from catdfa.analysis.simulated_years import SimulatedYears, YearBlock
from catdfa.analysis.simulator import Simulator
from catdfa.components.contracts.change import Candidates
from catdfa.components.contracts.engine import Payments
from catdfa.components.contracts.inward import InwardContracts


class UnitPayments:
    """Candidates' payments on some years. ``loss`` and ``exhausted`` sum them up by year."""

    def __init__(self, simulator: Simulator, years: SimulatedYears, new: Candidates) -> None:
        cedant = new.losses["cedant"].cat.set_categories(sorted(set(new.contracts["cedant"])))
        theirs = new.losses.assign(cedant=cedant)[cedant.notna()]
        self._terms = simulator.inward_of(new.contracts.assign(share=1.0, premium=1.0), theirs)
        self._seed, self._paid = simulator.model.seed, dict[bytes, Payments]()
        loss, exhausted = [], []
        for block in years.blocks():
            paid, count = self._paid_in(block), len(block.gross.scenario)
            slot = block.catastrophes.slot[paid.occurrence]
            loss.append(np.bincount(slot, paid.loss, count))
            exhausted.append(np.bincount(slot[paid.exhausted], minlength=count) > 0)
        self.loss, self.exhausted = np.concatenate(loss), np.concatenate(exhausted)
        payments = sum(column.nbytes for paid in self._paid.values() for column in paid)
        self.nbytes = payments + 3 * self.loss.nbytes + new.nbytes

    def terms(self, contracts: pd.DataFrame) -> InwardContracts:
        """Return the terms that add up the payments, at the shares and premiums of a table."""
        return self._terms.at_premiums(_signed_premium(contracts))

    def payments(self, contracts: pd.DataFrame, block: YearBlock) -> Payments:
        """Return the payments in a block of years, at the shares and premiums of a table."""
        share = contracts["share"].to_numpy(float)
        return scale_payments(self._paid_in(block), share, _signed_premium(contracts))

    def _paid_in(self, block: YearBlock) -> Payments:
        if (key := block.annual["year"].tobytes()) not in self._paid:
            years = block.catastrophes, block.gross.scenario
            self._paid[key] = self._terms.apply(*years, self._seed).payments
        return self._paid[key]


def _signed_premium(contracts: pd.DataFrame) -> Floats:
    return np.asarray(contracts["share"].to_numpy(float) * contracts["premium"].to_numpy(float))
