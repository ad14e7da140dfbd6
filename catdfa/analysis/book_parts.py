"""Split a book's losses and premiums as its covers need them: by subject, and by zone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.analysis.resizing import SavedCommission
from catdfa.analysis.simulated_years import YearBlock
from catdfa.analysis.simulator import Simulator
from catdfa.components.contracts.engine import Payments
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
        self._inward = inward = simulator.terms if is_own else simulator.terms_of(contracts)
        self._premium = self._by_scenario(inward.terms.premium)
        self._cost = None
        if simulator.group is not None:
            self._cost = self._by_scenario(inward.terms.premium * inward.premium_cost_rate)

    def _by_scenario(self, amounts: Floats) -> Floats:
        """Total the contracts' amounts, each in its own currency, by [group, scenario]."""
        exchange_rate = self._simulator.conversion.to_company
        by_currency = np.zeros((len(self._groups), exchange_rate.shape[1]))
        np.add.at(by_currency, (self._groups.of_contract, self._inward.terms.currency), amounts)
        return np.asarray((by_currency[:, None, :] * exchange_rate).sum(axis=2))

    def of(self, block: YearBlock) -> LossParts:
        """Split a block's losses and premiums by group and zone, which reads all its payments."""
        groups, inputs = self._groups, self._simulator.inputs
        pools, first, _ = block.ledger.pooled(groups.of_contract)
        rows, reinstated, costs, pooled = [], [], [], block
        if block.ledger.as_entered:
            first = np.arange(len(groups.of_contract))
        else:
            pooled = YearBlock(block.annual, block.gross, lambda: pools)
        group_of, cost_rate = groups.of_contract[first], self._inward.reinstatement_cost_rate[first]
        for piece in pooled.pieces():
            paid = piece.payments
            struck, zones = piece.zones_struck(inputs.event_zones), len(inputs.context.zones)
            rows.append(with_payments(struck, paid, piece.payment_rows, group_of, zones))
            reinstated.append(self._reinstated(piece, paid, group_of, np.ones(len(first))))
            if self._cost is not None:
                costs.append(self._reinstated(piece, paid, group_of, cost_rate))
        premium = self._premium[:, block.gross.scenario]
        parts = LossParts(PartRows.join(rows), groups, premium, np.hstack(reinstated))
        if self._cost is None:
            return parts
        cost = self._cost[:, block.gross.scenario] + np.hstack(costs)
        saved = SavedCommission(block, self._inward)
        for number, own in enumerate(cost):
            own -= saved.total((groups.of_contract == number) * 1.0)
        return replace(parts, acquisition_cost=cost)

    def after_adding(self, before: LossParts, block: YearBlock, paid: Payments) -> LossParts:
        """Return a block's parts from those ``before`` its last contracts, which make ``paid``."""
        groups, known = self._groups, len(before.groups.of_contract)
        renumbered, group_of = np.zeros(len(before.groups), np.int32), groups.of_contract[known:]
        renumbered[before.groups.of_contract] = groups.of_contract[:known]
        cost = None
        if (old_cost := before.acquisition_cost) is not None:
            if len(set(group_of)) != 1:
                return self.of(block)
            cost = np.zeros((len(groups), old_cost.shape[1]))
            np.add.at(cost, renumbered, old_cost)
            cost[group_of[0]] += block.annual["acquisition_cost"] - old_cost.sum(axis=0)
        old = before.rows._replace(group=renumbered[before.rows.group])
        zones, occurrence = (
            self._simulator.inputs.context.zones,
            block.catastrophe_rows[paid.occurrence],
        )
        rows = with_payments(old, paid, occurrence, group_of, len(zones))
        reinstated = self._reinstated(block, paid, group_of, np.ones(len(group_of)))
        np.add.at(reinstated, renumbered, before.reinstatement_premium)
        return LossParts(rows, groups, self._premium[:, block.gross.scenario], reinstated, cost)

    def _reinstated(self, block: YearBlock, paid: Payments, group_of: Ints, rate: Floats) -> Floats:
        """Return by [group, year] the reinstatement premiums, each times its contract's rate."""
        paying, years = np.flatnonzero(paid.reinstatement_premium), len(block.gross.scenario)
        contract, slot = paid.contract[paying], block.catastrophes.slot[paid.occurrence[paying]]
        cell = group_of[contract].astype(np.int64) * years + slot
        amounts = paid.reinstatement_premium[paying] * rate[contract]
        return total_by(cell, amounts, len(self._groups) * years).reshape(-1, years)
