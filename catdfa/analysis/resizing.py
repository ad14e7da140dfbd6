"""Give contracts other shares in simulated years. All their amounts are in proportion to those."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa.analysis.ledger import NO_PAYMENTS
from catdfa.analysis.simulated_years import YearBlock, premium_amounts
from catdfa.components.contracts.inward import InwardContracts

if TYPE_CHECKING:
    from scipy import sparse


class SavedCommission:
    """What losses take off commissions. ``by_year`` is [year, contract], or None if nothing."""

    def __init__(self, block: YearBlock, terms: InwardContracts) -> None:
        self.by_year: sparse.csr_array | None = None
        if (varies := terms.commissions.varies).any():
            from scipy import sparse  # slow to import

            rows = []
            for piece in block.pieces():
                paid, events = piece.ledger.payments(varies), piece.catastrophes
                saved = terms.commission_saved(paid, events, piece.gross.scenario)
                cell = events.slot[paid.occurrence].astype(np.int32), paid.contract
                rows.append(sparse.csr_array((saved, cell), (len(events.years), len(varies))))
                rows[-1].eliminate_zeros()
            self.by_year = sparse.csr_array(sparse.vstack(rows, format="csr"))

    def total(self, weights: Floats) -> Floats | float:
        """Return each year's sum over the contracts, each times its weight."""
        return 0.0 if self.by_year is None else np.asarray(self.by_year @ weights)


@dataclass(frozen=True, eq=False)
class Resizing:
    """A change that multiplies each contract's share by a ``factor``, and drops all but ``kept``.

    ``terms`` are those of the ``moved`` contracts, and so is what they have ``saved``, if known.
    """

    terms: InwardContracts
    moved: Bools
    factor: Floats
    kept: Bools
    saved: SavedCommission | None = None

    def apply(self, block: YearBlock) -> tuple[YearBlock, Ints]:
        """Return a block after the change, and the positions of the catastrophes that it moves."""
        events, scenario, old = block.catastrophes, block.gross.scenario, block.ledger
        growth, theirs = self.factor[self.moved] - 1, old.only(self.moved)
        before, after = (
            premium_amounts(terms.add_up(NO_PAYMENTS, events, scenario))
            for terms in (self.terms, self.terms.scaled(self.factor[self.moved]))
        )
        added = {name: after[name] - before[name] for name in before}
        reinstated, cost = (
            theirs.reinstatement_premiums(events.slot, len(scenario), weights)
            for weights in (growth, growth * self.terms.reinstatement_cost_rate)
        )
        alone = YearBlock(block.annual, block.gross, lambda: theirs)
        saved = (self.saved or SavedCommission(alone, self.terms)).total(growth)
        added["reinstatement_premium"] += reinstated
        added["acquisition_cost"] += cost - saved
        new = old.scaled(self.factor)
        loss, is_moved = new.losses(len(events), self.factor != 1)
        touched, losses = np.flatnonzero(is_moved), np.array(block.gross.loss)
        losses[block.catastrophe_rows[touched]] = loss[touched]
        return block.changed(losses, added, lambda: new.only(self.kept)), touched
