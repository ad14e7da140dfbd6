"""Split a book's losses and premiums as its covers need them: by subject, and by zone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catdfa.analysis.simulated_years import YearBlock
from catdfa.analysis.simulator import Simulator
from catdfa.components.retrocession.loss_parts import LossParts, PartRows, with_payments
from catdfa.components.retrocession.subjects import SubjectGroups
from catdfa.scenarios.occurrences import total_by


class BookParts:
    """The contracts of a book, grouped by the ``subjects`` that hold them."""

    def __init__(
        self, simulator: Simulator, contracts: pd.DataFrame, subjects: Sequence[str]
    ) -> None:
        self._simulator, self._groups = simulator, SubjectGroups.of(subjects, contracts)
        is_own = contracts is simulator.inputs.contracts
        terms = (simulator.terms if is_own else simulator.terms_of(contracts)).terms
        exchange_rate = simulator.conversion.to_company
        by_currency = np.zeros((len(self._groups), exchange_rate.shape[1]))
        np.add.at(by_currency, (self._groups.of_contract, terms.currency), terms.premium)
        self._premium = (by_currency[:, None, :] * exchange_rate).sum(axis=2)  # [group, scenario]

    def of(self, block: YearBlock) -> LossParts:
        """Split a block's losses and premiums by group and zone, which reads all its payments."""
        groups, inputs = self._groups, self._simulator.inputs
        pools, first, _ = block.ledger.pooled(groups.of_contract)
        group_of, rows, reinstated = groups.of_contract[first], [], []
        if block.ledger.as_entered:
            group_of = groups.of_contract
        else:
            block = YearBlock(block.annual, block.gross, lambda: pools)
        for piece in block.pieces():
            paid, years = piece.payments, len(piece.gross.scenario)
            struck, zones = piece.zones_struck(inputs.event_zones), len(inputs.context.zones)
            rows.append(with_payments(struck, paid, piece.payment_rows, group_of, zones))
            paying = np.flatnonzero(paid.reinstatement_premium)
            group = group_of[paid.contract[paying]].astype(np.int64)
            cell = group * years + piece.catastrophes.slot[paid.occurrence[paying]]
            total = total_by(cell, paid.reinstatement_premium[paying], len(groups) * years)
            reinstated.append(total.reshape(len(groups), years))
        premium = self._premium[:, block.gross.scenario]
        return LossParts(PartRows.join(rows), groups, premium, np.hstack(reinstated))
