"""Measure slopes on the real engine, knowing nothing of the retrocession's terms.

Gross amounts are in proportion to the shares, and years do not affect each other. So a small extra
amount, a *probe*, shows for every year at once how the net result follows one kind of amount: the
loss of the year's largest occurrence, say, or the premium.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from catdfa._arrays import Amounts, Floats, Ints
from catdfa.analysis.book import Book
from catdfa.analysis.ledger import NO_PAYMENTS, Ledger
from catdfa.analysis.optimise.cells import COST, LOSS, REINSTATEMENT, cells_of
from catdfa.analysis.optimise.slopes import LinearAmounts, Slopes
from catdfa.analysis.simulated_years import YearBlock, join_amounts
from catdfa.components.company.accounts import Accounts
from catdfa.components.contracts.change import BookChange
from catdfa.components.retrocession.entity_books import entity_key
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.scenarios.occurrences import total_by
from catdfa.scenarios.sampling.replicates import rank_within

SIZE = 0.01
"""A probe's amounts, as a part of the book's; and the change in a cover's share."""
LARGEST = 3
"""How many of a year's largest losses each get a probe. One more probe has all the rest."""

Figures = Callable[[Accounts], Floats]
"""Gives the figures whose slopes are wanted, by [figure, year]."""


class _Plan(NamedTuple):
    """The copies of years in which losses are probed: a copy has one ``probe`` in one ``year``.

    ``copy`` gives the copy that probes each loss. Copies are in order of probe.
    """

    probe: Ints
    year: Ints
    copy: Ints


class Probes:
    """The probes of a book held in memory.

    Contracts that lie in the same subjects are a group. It has probes of its own losses only in the
    years in which a cover of those subjects pays; otherwise it shares those of its company.
    """

    def __init__(self, book: Book) -> None:
        gross, simulator, covers = book.held_gross, book.simulator, book.covers
        self._years, self._contracts = len(gross.scenario), len(book.contracts)
        self._weight, items = book.accounts.sample.weight, self._contracts + len(covers)
        terms, share = book.terms, book.contracts["share"].to_numpy(float)
        per_share = np.divide(1, share, out=np.zeros(len(share)), where=share > 0)
        self._writer = None  # in a group of entities, the one that writes each group of contracts
        if simulator.group is not None and gross.parts is not None:
            self._writer = simulator.group.writers(gross.parts.groups)
        # Whose premium it is matters only to entities, and to a cover that shares its subject's.
        self._by_group = bool(((covers["subject"] != "") & covers["premium"].isna()).any())
        self._by_group |= self._writer is not None
        group = np.zeros(self._contracts, np.int64)
        if self._by_group and gross.parts is not None:
            group += gross.parts.groups.of_contract - 1
        self._groups = int(group.max(initial=-1)) + 1
        is_linear = not (len(covers) or simulator.zone_limit_scopes or simulator.group)
        self._ranks = 1 + (0 if is_linear and book.accounts.results.investment is None else LARGEST)

        payer = group * 0 if self._writer is None else self._writer[group + 1]
        self._payers = int(payer.max(initial=0)) + 1
        self._cells = cells = cells_of(book, group, payer, per_share)
        self._losses = np.flatnonzero(cells.kind == LOSS)
        self._row, self._year = cells.row[self._losses], cells.year[self._losses]
        rows = None if gross.parts is None else gross.parts.rows
        self._occurrence = self._row if rows is None else rows.occurrence[self._row]
        self._loss = (gross.loss if rows is None else rows.loss)[self._row]
        self._zone = (gross.zone if rows is None else rows.zone)[self._row]
        self._nudge = 1e-4 * (np.abs(self._loss).max(initial=0) or 1.0)

        # The totals: each group's premium, and then each entity's costs, in each currency.
        currencies, currency = np.unique(terms.terms.currency, return_inverse=True)
        self._exchange_rate = simulator.conversion.to_company[gross.scenario][:, currencies].T
        signed, each = terms.terms.premium * per_share, np.arange(self._contracts)
        total = np.concatenate([group, self._groups + payer]) * len(currencies)
        self._premiums = sparse.csr_array(
            (
                np.concatenate([signed, signed * terms.premium_cost_rate]),
                (total + np.tile(currency, 2), np.tile(each, 2)),
            ),
            shape=((self._groups + self._payers) * len(currencies), items),
        )

    def slopes(self, book: Book, figures: Figures, covers: Ints) -> list[Slopes]:
        """Return each figure's slopes at the book's shares, probing only these ``covers``."""
        base, cells, aps = figures(book.accounts), self._cells, book.programme.aps
        by_cell, by_total, totals = np.zeros((len(base), len(cells.year))), [], [self._premiums]

        def slope_to(name: str, group: int, years: Ints) -> Floats:
            added = np.where(np.bincount(years, minlength=self._years) > 0, self._nudge, 0.0)
            changed = _with_premium(book, name, added, group + 1 if self._by_group else None)
            return (figures(changed.accounts) - base) / self._nudge

        for group in range(self._groups):
            of_premium = slope_to("premium", group, np.arange(self._years))
            by_total += [of_premium * rate for rate in self._exchange_rate]
            if (own := np.flatnonzero(cells.kind == REINSTATEMENT + 2 * group)).size:
                years = cells.year[own]
                by_cell[:, own] = slope_to("reinstatement_premium", group, years)[:, years]
        for payer in range(self._payers):
            cost, own = "acquisition_cost", cells.kind == COST + 2 * payer
            cost = cost if self._writer is None else entity_key(payer, cost)
            dearer = book.amounts | {cost: book.amounts[cost] + self._nudge}
            of_cost = (figures(book.close(dearer)) - base) / self._nudge
            by_cell[:, own] = of_cost[:, cells.year[own]]
            by_total += [of_cost * rate for rate in self._exchange_rate]

        if len(self._losses):
            plan = self._plan(book) if book.programme.subjects else self._plain_plan
            copies, added = self._probed(book, plan), total_by(plan.copy, self._loss, 0) * SIZE
            change = _copies_figures(book, copies, figures) - base[:, plan.year]
            by_cell[:, self._losses] = _per(change, added)[:, plan.copy]
            for probe in np.unique(plan.probe) if aps is not None else ():
                own = plan.probe == probe  # what it does to all years, through the treaty's pivot
                years, changed = plan.year[own], {k: v.copy() for k, v in book.amounts.items()}
                for name, values in changed.items():
                    values[years] = copies[name][own]
                through = figures(book.close(changed)) - base
                through[:, years] -= change[:, own]
                by_total.append(_per(through, self._weight[years] @ added[own]))
                weight = np.zeros(len(cells.year))
                weight[self._losses] = own[plan.copy] * self._weight[self._year]
                totals.append(sparse.csr_array((weight @ cells.matrix @ cells.pools)[None]))

        for name, share in book.covers[["contract_id", "share"]].to_numpy()[covers]:
            nudge = SIZE if share + SIZE <= 1 else -SIZE
            resized = book.apply(BookChange.resizing({name: share + nudge}, outward=True))
            by_total.append((figures(resized.accounts) - base) / nudge)
        items = sparse.eye_array(cells.pools.shape[1], format="csr")
        every = sparse.csr_array(sparse.vstack([*totals, items[self._contracts + covers]]))
        amounts = LinearAmounts(cells.matrix, cells.year, cells.pools, every)
        pairs = zip(by_cell, np.stack(by_total, axis=1), strict=True)
        return [Slopes(amounts, *pair) for pair in pairs]

    @cached_property
    def _plain_plan(self) -> _Plan:
        return self._plan_for(np.zeros(len(self._loss), np.int64))

    def _plan(self, book: Book) -> _Plan:
        parts, ((_, cession),) = book.held_gross.parts, book.cessions()
        assert parts is not None
        subjects = book.programme.covers["subject"]
        holds = parts.groups.table(subjects) & (subjects != "").to_numpy()[:, None]
        is_paid = holds.T.astype(np.float32) @ cession.attached.astype(np.float32) > 0
        group = parts.rows.group[self._row].astype(np.int64)
        shared = 0 if self._writer is None else len(parts.groups) + self._writer[group]
        return self._plan_for(np.where(is_paid[group, self._year], group, shared))

    def _plan_for(self, owner: Ints) -> _Plan:
        """Rank each year's losses by occurrence and zone, apart for each ``owner`` of probes."""
        owners, zones = owner.max() + 1, self._zone.max() + 1
        key = (self._occurrence * zones + self._zone) * owners + owner
        _, first, whole = np.unique(key, return_index=True, return_inverse=True)
        size = np.abs(total_by(whole, self._loss, 0))
        rank = rank_within(self._year[first] * owners + owner[first], -size)
        probe = owner * self._ranks + np.minimum(rank, self._ranks - 1)[whole]
        copies, copy = np.unique(probe * self._years + self._year, return_inverse=True)
        return _Plan(copies // self._years, copies % self._years, copy)

    def _probed(self, book: Book, plan: _Plan) -> Amounts:
        """Return the amounts of each copy of a year, with its probe, from a few years at a time."""
        gross, annual, found = book.held_gross, book.years.held().block.annual, []
        for first in range(0, len(plan.year), self._years):
            slots = plan.year[first : first + self._years]
            own = np.flatnonzero((plan.copy >= first) & (plan.copy < first + len(slots)))
            some, added, old = gross.take(slots)[0], SIZE * self._loss[own], self._occurrence[own]
            position = old - gross.occurrences.start[self._year[own]]
            new = some.occurrences.start[plan.copy[own] - first] + position
            np.add.at(some.loss, new, added)
            if some.parts is not None and gross.parts is not None:
                rows = some.parts.rows
                rows.loss[rows.start[new] + self._row[own] - gross.parts.rows.start[old]] += added
            theirs = {name: values[slots] for name, values in annual.items()}
            theirs |= some.annual_amounts()
            found.append(book.on(_block(theirs, some)).amounts)
        return join_amounts(found)


def _block(annual: Amounts, gross: GrossLosses) -> YearBlock:
    """Return a block to be ceded. It needs no payments, since it has any parts already."""
    return YearBlock(annual, gross, lambda: Ledger.of(NO_PAYMENTS, 0))


def _with_premium(book: Book, name: str, added: Floats, group: int | None) -> Book:
    """Return the book with more premium or reinstatement premium, which may be a group's."""
    gross, annual = book.held_gross, book.years.held().block.annual
    changes = {name: getattr(gross, name) + added}
    if group is not None and gross.parts is not None:
        by_group = getattr(gross.parts, name).copy()
        by_group[group] += added
        changes["parts"] = replace(gross.parts, **{name: by_group})
    block = _block(annual | {name: annual[name] + added}, replace(gross, **changes))
    return book.on(block).recovering_as(book)


def _copies_figures(book: Book, copies: Amounts, figures: Figures) -> Floats:
    """Return the figures of copies of years, if any APS treaty kept its pivot and premium rate.

    Those two come from all the years together. So the copies are closed beside the book's own
    years, with too little weight to move them.
    """
    unlikely = copies | {"weight": copies["weight"] * 1e-12}
    both = book.close(join_amounts([book.amounts, unlikely]))
    return figures(both)[:, len(book.accounts.sample) :]


def _per(change: Floats, amount: Floats | float) -> Floats:
    return np.divide(change, amount, out=np.zeros(change.shape), where=np.not_equal(amount, 0))
