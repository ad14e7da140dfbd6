"""Measure slopes on the real engine, knowing nothing of the retrocession's terms.

Gross amounts are in proportion to the shares, and years do not affect each other. So one small
extra contract, a *probe*, shows for every year at once how the net result follows one kind of
amount: the loss of the year's largest occurrence, say, or the premium.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from catdfa._arrays import Floats, Ints
from catdfa.analysis.book import Book
from catdfa.analysis.optimise.slopes import LinearAmounts, Slopes
from catdfa.analysis.simulated_years import YearBlock, join_amounts, take_payments
from catdfa.components.company.accounts import Accounts
from catdfa.components.contracts.engine import Payments
from catdfa.components.retrocession.subjects import SubjectGroups
from catdfa.inputs.change import BookChange
from catdfa.scenarios.occurrences import total_by
from catdfa.scenarios.sampling.replicates import rank_within

SIZE = 0.01
"""A probe's amounts, as a part of the book's; and the change in a cover's share."""
LARGEST = 3
"""How many of a year's largest losses each get a probe. One more probe has all the rest."""

Figures = Callable[[Accounts], Floats]
"""Gives the figures whose slopes are wanted, by [figure, year]."""


class _Probe(NamedTuple):
    """A contract, its payments, and the ``amount`` that it adds in each year."""

    contract: pd.DataFrame
    paid: Payments
    amount: Floats


class Probes:
    """The probes of a book held in memory. Contracts that lie in the same subjects share theirs."""

    def __init__(self, book: Book) -> None:
        block, simulator = book.years.held().block, book.simulator
        paid, contracts = block.payments, book.contracts
        self._years, self._contracts = len(block.gross.scenario), len(contracts)
        self._weight, items = book.accounts.sample.weight, len(contracts) + len(book.covers)
        terms, share = simulator.terms_of(contracts), contracts["share"].to_numpy(float)
        per_share = np.divide(1, share, out=np.zeros(len(share)), where=share > 0)
        group = SubjectGroups.of(book.programme.subjects, contracts).of_contract - 1
        groups, slot = int(group.max(initial=-1)) + 1, block.catastrophes.slot[paid.occurrence]
        is_linear = not (len(book.covers) or simulator.zone_limit_scopes)
        ranks = 1 + (0 if is_linear and book.accounts.results.investment is None else LARGEST)

        def by_year(amount: Floats, kind: Ints, kinds: int) -> sparse.csr_array:
            rows = np.flatnonzero(amount) if not amount.all() else slice(None)
            contract = paid.contract[rows]
            place = ((kind[rows] * self._years + slot[rows]).astype(np.int32), contract)
            shape = (kinds * self._years, items)
            return sparse.csr_array((amount[rows] * per_share[contract], place), shape=shape)

        paying = group[paid.contract]
        cell, cells = _cells(block, paying, groups)
        cell_slot, cell_group = block.catastrophes.slot[cells.occurrence], group[cells.contract]
        rank = _ranks(cell_slot * groups + cell_group, np.abs(cells.loss))
        kind = (cell_group * ranks + np.minimum(rank, ranks - 1)).astype(np.int32)
        costs = paid.reinstatement_premium * terms.reinstatement_cost_rate[paid.contract]
        costs -= terms.commission_saved(paid, block.catastrophes, block.gross.scenario)
        losses = by_year(paid.loss, kind[cell], groups * ranks)
        others = by_year(paid.reinstatement_premium, paying, groups), by_year(costs, 0 * paying, 1)
        self._by_year = sparse.csr_array(sparse.vstack([losses, *others], format="csr"))
        self._mean_losses = sparse.csr_array(
            sparse.kron(sparse.eye_array(groups * ranks), self._weight[None], "csr") @ losses
        )

        self._nudge = 1e-4 * (np.abs(cells.loss).max(initial=0) or 1.0)
        self._loss_probes: list[_Probe] = []
        self._reinstatement_probes: list[_Probe] = []
        self._premium_probes: list[pd.DataFrame] = []
        earned = simulator.terms_of(contracts.assign(share=1.0, premium=1.0)).terms.premium
        for number in range(groups):
            like = contracts.iloc[[int(np.where(group == number, earned, -1).argmax())]]
            plain = like.assign(
                share=1.0,
                premium=0.0,
                brokerage=0.0,
                tax=0.0,
                commission=0.0,
                profit_commission=0.0,
                sliding_scale="",
            ).reset_index(drop=True)
            self._premium_probes.append(plain.assign(premium=self._nudge))
            for own in range(number * ranks, (number + 1) * ranks):
                some = _alone(cells, np.flatnonzero(kind == own))
                some = some._replace(loss=SIZE * some.loss)
                amount = total_by(cell_slot[kind == own], some.loss, self._years)
                self._loss_probes.append(_Probe(plain, some, amount))
            largest = np.flatnonzero((cell_group == number) & (rank == 0))
            premium = np.full(len(largest), self._nudge)
            some = _alone(cells, largest)._replace(loss=0 * premium, reinstatement_premium=premium)
            amount = total_by(cell_slot[largest], premium, self._years)
            self._reinstatement_probes.append(_Probe(plain, some, amount))
        self._no_payments = _alone(cells, np.arange(0))

        # The totals: each group's premium, and then the cost of all premium, in each currency.
        currencies, currency = np.unique(terms.terms.currency, return_inverse=True)
        self._exchange_rate = simulator.conversion.to_company[block.gross.scenario][:, currencies].T
        signed, each = terms.terms.premium * per_share, np.arange(len(contracts))
        rows = np.concatenate([group, np.full(len(group), groups)]) * len(currencies)
        self._premiums = sparse.csr_array(
            (
                np.concatenate([signed, signed * terms.premium_cost_rate]),
                (rows + np.tile(currency, 2), np.tile(each, 2)),
            ),
            shape=((groups + 1) * len(currencies), items),
        )

    def slopes(self, book: Book, figures: Figures, covers: Ints) -> list[Slopes]:
        """Return each figure's slopes at the book's shares, probing only these ``covers``."""
        base = figures(book.accounts)

        def probed(contract: pd.DataFrame, paid: Payments) -> Book:
            return book.add_paying(contract, lambda _: paid)

        by_kind, by_total, totals = [], [], [self._premiums]
        through_aps = []
        for probe in self._loss_probes:
            changed = probed(probe.contract, probe.paid)
            change = figures(changed.accounts) - base
            if book.programme.aps is not None:
                own = _with_aps_unchanged(book, changed, figures)
                through_aps.append(_per(change - own, self._weight @ probe.amount))
                change = own
            by_kind.append(_per(change, probe.amount))
        for probe in self._reinstatement_probes:
            change = figures(probed(probe.contract, probe.paid).accounts) - base
            by_kind.append(_per(change, probe.amount))
        dearer = book.amounts | {"acquisition_cost": book.amounts["acquisition_cost"] + self._nudge}
        of_cost = (figures(book.simulator.close(dearer, book.programme.aps)) - base) / self._nudge
        by_kind.append(of_cost)

        for contract in self._premium_probes:
            changed = probed(contract, self._no_payments)
            added = changed.amounts["premium"] - book.amounts["premium"]
            of_premium = _per(figures(changed.accounts) - base, added)
            by_total += [of_premium * rate for rate in self._exchange_rate]
        by_total += [of_cost * rate for rate in self._exchange_rate]
        if through_aps:
            by_total += through_aps
            totals.append(self._mean_losses)
        for name, share in book.covers[["contract_id", "share"]].to_numpy()[covers]:
            nudge = SIZE if share + SIZE <= 1 else -SIZE
            changed = book.apply(BookChange.resizing({name: share + nudge}, outward=True))
            by_total.append((figures(changed.accounts) - base) / nudge)
        totals.append(
            sparse.eye_array(self._by_year.shape[1], format="csr")[self._contracts + covers]
        )

        amounts = LinearAmounts(self._by_year, sparse.csr_array(sparse.vstack(totals)))
        pairs = zip(np.stack(by_kind, axis=1), np.stack(by_total, axis=1), strict=True)
        return [Slopes(amounts, *pair) for pair in pairs]


def _cells(block: YearBlock, group: Ints, groups: int) -> tuple[Ints, Payments]:
    """Add up payments into cells by occurrence, zone and group. Return each one's cell, and all."""
    paid = block.payments
    if groups == 1 and not block.gross.several_regions:
        is_first = np.diff(paid.occurrence, prepend=-1) != 0
        first, cell = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    else:
        zone = block.payment_zones
        key = (paid.occurrence.astype(np.int64) * groups + group) * (zone.max(initial=0) + 1) + zone
        _, first, cell = np.unique(key, return_index=True, return_inverse=True)
    return cell, take_payments(paid, first)._replace(loss=total_by(cell, paid.loss, len(first)))


def _ranks(group: Ints, size: Floats) -> Ints:
    """Return each member's place in its group, from 0 for the largest."""
    return rank_within(group, np.argsort(np.argsort(-size)))


def _alone(cells: Payments, rows: Ints) -> Payments:
    """Return some cells' losses as the payments of a single contract."""
    some = take_payments(cells, rows)
    return some._replace(contract=0 * some.contract, reinstatement_premium=0 * some.loss)


def _per(change: Floats, amount: Floats | float) -> Floats:
    return np.divide(change, amount, out=np.zeros(change.shape), where=np.not_equal(amount, 0))


def _with_aps_unchanged(book: Book, changed: Book, figures: Figures) -> Floats:
    """Return the change in the figures if the APS treaty kept its pivot and premium rate.

    Those two come from all the years together. So the changed years are closed beside the unchanged
    ones, with too little weight to move them.
    """
    unlikely = changed.amounts | {"weight": changed.amounts["weight"] * 1e-12}
    both = book.simulator.close(join_amounts([book.amounts, unlikely]), book.programme.aps)
    before, after = np.split(figures(both), 2, axis=1)
    return after - before
