"""The book with everything on offer, at any shares, on searched and held-out years."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Bools, Floats, Ints
from catdfa.analysis.book import Book
from catdfa.analysis.optimise.renewals import renewed_premium
from catdfa.analysis.pricing.expiring import expiring, with_whole_terms
from catdfa.analysis.pricing.offers import InwardOffer
from catdfa.analysis.simulated_years import HeldYears, join_amounts
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import constraints_for, required_surplus
from catdfa.estimates import Sample
from catdfa.inputs.candidates import replaced_ids

_MOST_IMBALANCE = 0.05  # between the held-out part of the years and their part of the weight


@dataclass(frozen=True, eq=False)
class Offered:
    """Validated candidates: contracts with their cedants' losses, and covers.

    ``expiring_losses`` are the run's, for the cedants of any contracts that are replaced.
    """

    contracts: pd.DataFrame | None = None
    losses: pd.DataFrame | None = None
    covers: pd.DataFrame | None = None
    expiring_losses: pd.DataFrame | None = None


class Choices:
    """Contracts and covers whose shares can be chosen. Each is an *item*, contracts first.

    ``items`` has their ``contract_id``, ``cedant``, ``type``, ``retro``, ``offered``,
    ``share_before`` and ``share`` (as held or offered), and a contract's ``premium`` and ``limit``
    for 100% in the company's currency. ``replaced`` has the same of what candidates replace.
    A renewal's ``renewed`` is the share at which it brings the premium of what it replaces.
    """

    def __init__(self, run: Book, offered: Offered, holdout: float) -> None:
        run = run.held()
        today = _like_for_like(run, offered)
        self.is_restated = today is not run
        self.portfolio, self.today = today.portfolio, today.accounts
        self.constraints = constraints_for(self.portfolio.model.company, len(self.today.sample))
        book, self.replaced = _with_offers(today, offered)
        self.contracts, self.covers = book.contracts, book.covers
        self.items = _items(book)
        for retro, table in ((False, offered.contracts), (True, offered.covers)):
            if table is not None:
                own = self.items.index[self.items["retro"] == retro][-len(table) :]
                self.items.loc[own, ["offered", "share_before"]] = [True, 0.0]
        self.renewed = np.zeros(len(self.items))
        if offered.contracts is not None:
            new = self.items[self.items["offered"] & ~self.items["retro"]]
            premium, share = new[["premium", "share"]].to_numpy(float).T
            old = self.replaced[~self.replaced["retro"]]
            taken_over = renewed_premium(offered.contracts, premium * share, old)
            self.renewed[new.index] = taken_over / np.where(premium > 0, premium, 1)

        longest = max((c.return_period or 1 for c in self.constraints), default=1)
        self.held_out = _years_held_out(self.today.sample, holdout, longest)
        """By year of the run, whether the search is kept from it."""
        parts = [np.flatnonzero(~self.held_out), np.flatnonzero(self.held_out)]
        self._run_order = np.argsort(np.concatenate(parts))
        self.books = [_in_years(book, years) for years in parts if len(years)]
        """On the searched years, then on any that are held out."""

    @property
    def as_today(self) -> Floats:
        """By item, today's share, or that at which a renewal keeps today's premium."""
        return np.array(self.items["share_before"] + self.renewed, dtype=float).clip(max=1)

    def at(self, shares: Floats) -> Trial:
        return Trial(self, shares)

    def requirements(self, accounts: Accounts) -> Floats:
        """The surplus that each constraint requires."""
        results, sample = accounts.results, accounts.sample
        return np.asarray(required_surplus(results, self.constraints, sample, errors=False).value)

    def resized(self, book: Book, shares: Floats) -> Book:
        """One of ``books`` at these shares [item]."""
        count, names = len(self.contracts), self.items["contract_id"].tolist()
        moved = shares != self.items["share"].to_numpy()
        if moved[:count].any():
            book = book.resize_contracts(dict(zip(names[:count], shares[:count], strict=True)))
        if moved[count:].any():
            book = book.resize_covers(dict(zip(names[count:], shares[count:], strict=True)))
        return book

    def close_together(self, books: list[Book]) -> Accounts:
        """The accounts of all the run's years, from resized ``books``."""
        joined = join_amounts([book.amounts for book in books])
        amounts: Amounts = {name: own[self._run_order] for name, own in joined.items()}
        return self.portfolio.close(amounts, books[0].programme.aps)


@dataclass(frozen=True, eq=False)
class Trial:
    """Some shares [item], and what the real engine makes of them."""

    choices: Choices
    shares: Floats

    @cached_property
    def book(self) -> Book:
        """On the searched years."""
        return self.choices.resized(self.choices.books[0], self.shares)

    @cached_property
    def profit(self) -> float:
        """On the searched years."""
        return self.book.accounts.mean("operating_result")

    @cached_property
    def all_years(self) -> Accounts:
        others = [self.choices.resized(book, self.shares) for book in self.choices.books[1:]]
        return self.choices.close_together([self.book, *others])

    @cached_property
    def required_surplus(self) -> float:
        """On all the years."""
        return float(self.choices.requirements(self.all_years).max())


def _like_for_like(book: Book, offered: Offered) -> Book:
    """The book with which any choice is compared."""
    if offered.contracts is not None and offered.expiring_losses is not None:
        replaced = expiring(book.contracts, offered.contracts)
        book = with_whole_terms(book, replaced, offered.expiring_losses)
    if offered.covers is not None:
        book = with_whole_terms(book, expiring(book.covers, offered.covers), None)
    return book


def _with_offers(today: Book, offered: Offered) -> tuple[Book, pd.DataFrame]:
    """The book with its candidates in it, and the items that they replace."""
    book, held = today, _items(today)
    gone = np.zeros(len(held), dtype=bool)
    if (contracts := offered.contracts) is not None:
        assert offered.losses is not None
        if names := replaced_ids(contracts):
            book = book.remove_contracts(names)
            gone |= ~held["retro"] & held["contract_id"].isin(names)
        book = InwardOffer(book, contracts, offered.losses).add_to(book, contracts)
    if (covers := offered.covers) is not None:
        names = replaced_ids(covers)
        book = book.remove_covers(names).add_covers(covers)
        gone |= held["retro"] & held["contract_id"].isin(names)
    return book, held[gone]


def _items(book: Book) -> pd.DataFrame:
    contracts, spot = book.contracts, book.portfolio.model.spot
    rate = contracts["currency"].map(spot).to_numpy(float)
    inward = contracts[["contract_id", "cedant", "type", "share"]].assign(
        retro=False,
        premium=book.portfolio.terms_of(contracts.assign(share=1.0)).terms.premium * rate,
        limit=np.fmin(contracts["limit"], contracts["aggregate_limit"]) * rate,
    )
    outward = book.covers[["contract_id", "type", "share"]].assign(
        cedant="", retro=True, premium=0.0, limit=0.0
    )
    items = pd.concat([inward, outward], ignore_index=True).astype({"share": float, "retro": bool})
    return items.assign(share_before=items["share"], offered=False)


def _years_held_out(sample: Sample, holdout: float, longest_period: float) -> Bools:
    """The last replicates; or none, if either part would be too short for the constraints, or
    if a few heavy years would make the two parts unalike."""
    groups = sample.left_out
    count = min(max(round(holdout * len(groups)), 1), len(groups) - 1) if holdout else 0
    held_out = np.isin(sample.replicate, groups[len(groups) - count :])
    is_long_enough = min(held_out.sum(), (~held_out).sum()) >= longest_period
    is_even = abs(sample.average(held_out) - held_out.mean()) <= _MOST_IMBALANCE
    return held_out if is_long_enough and is_even else np.zeros(len(sample), dtype=bool)


def _in_years(book: Book, years: Ints) -> Book:
    """The book on some of its years, with no hold on the others' payments."""
    whole = book.years.held().block
    block = whole if len(years) == len(whole.gross.scenario) else whole.take(years)
    paid, annual = block.payments, whole.annual
    own = HeldYears(replace(block, fetch_payments=lambda: paid))
    return Book(book.portfolio, own, book.contracts, book.programme, all_years=lambda: annual)
