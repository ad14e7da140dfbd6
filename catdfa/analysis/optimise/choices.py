"""The book with everything on offer, at any shares, on searched and held-out years."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Bools, Floats, Ints
from catdfa.analysis.book import Book
from catdfa.analysis.optimise.probes import Probes
from catdfa.analysis.pricing.expiring import expiring_on_whole_terms
from catdfa.analysis.simulated_years import HeldYears, join_amounts
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import constraints_for, required_surplus
from catdfa.components.contracts.change import BookChange
from catdfa.components.contracts.resolved import split
from catdfa.estimates import Sample
from catdfa.inputs.candidates import LossesOf

_MOST_IMBALANCE = 0.05  # between the held-out part of the years and their part of the weight


class Choices:
    """Contracts and covers whose shares can be chosen. Each is an *item*, contracts first.

    ``items`` has their ``contract_id``, ``cedant``, ``type``, ``retro``, ``offered``,
    ``share_before`` and ``share`` (as held or offered), and a contract's ``premium`` and ``limit``
    for 100% in the company's currency. ``replaced`` has the same of what candidates replace.
    A renewal's ``renewed`` is the share at which it brings the premium of what it replaces.
    """

    def __init__(self, run: Book, offered: BookChange, holdout: float, losses_of: LossesOf) -> None:
        """``offered`` is the change that would accept every candidate at its full share."""
        today = run = run.held()
        for new in (*offered.contracts.added, *offered.covers.added):
            if old := expiring_on_whole_terms(today, new, losses_of):
                today = today.apply(BookChange.accepting(old))
        self.is_restated = today is not run
        self.simulator, self.today = today.simulator, today.accounts
        self.constraints = constraints_for(self.simulator.model.company, len(self.today.sample))
        book, held = today.apply(offered), _items(today)
        ids, removed = held["contract_id"], (offered.covers.removed, offered.contracts.removed)
        self.replaced = held[np.where(held["retro"], *map(ids.isin, removed))]
        self.contracts, self.covers = book.contracts, book.covers
        self.items = _items(book)
        for added in (*offered.contracts.added, *offered.covers.added):
            own = self.items.index[self.items["retro"] == added.outward][-len(added.contracts) :]
            self.items.loc[own, ["offered", "share_before"]] = [True, 0.0]
        self.renewed = np.zeros(len(self.items))
        for added in offered.contracts.added:
            taken = self.items[self.items["offered"] & ~self.items["retro"]]
            premium, share = taken[["premium", "share"]].to_numpy(float).T
            expiring = self.replaced[~self.replaced["retro"]]
            taken_over = _renewed_premium(added.contracts, premium * share, expiring)
            self.renewed[taken.index] = taken_over / np.where(premium > 0, premium, 1)

        longest = max((c.return_period or 1 for c in self.constraints), default=1)
        self.held_out = _years_held_out(self.today.sample, holdout, longest)
        """By year of the run, whether the search is kept from it."""
        parts = [np.flatnonzero(~self.held_out), np.flatnonzero(self.held_out)]
        self._run_order = np.argsort(np.concatenate(parts))
        self.books = [_in_years(book, years) for years in parts if len(years)]
        """The book with every offer, on the searched years and then on any that are held out."""

    @cached_property
    def probes(self) -> Probes:
        """The probes that measure slopes on the searched years."""
        return Probes(self.books[0])

    @property
    def as_today(self) -> Floats:
        """By item, today's share, or that at which a renewal keeps today's premium."""
        return np.array(self.items["share_before"] + self.renewed, dtype=float).clip(max=1)

    def at(self, shares: Floats) -> Trial:
        return Trial(self, shares)

    def requirements(self, accounts: Accounts) -> Floats:
        """Return the surplus that each constraint requires."""
        results, sample = accounts.results, accounts.sample
        return np.asarray(required_surplus(results, self.constraints, sample, errors=False).value)

    def resized(self, book: Book, shares: Floats) -> Book:
        """Return one of ``books`` at these shares, which go by item."""
        ids, retro = (self.items[name].to_numpy() for name in ("contract_id", "retro"))
        moved, change = shares != self.items["share"].to_numpy(), BookChange()
        for outward in (False, True):
            own = moved & (retro == outward)
            new = dict(zip(ids[own], shares[own], strict=True))
            change += BookChange.resizing(new, outward=outward)
        return book.apply(change)

    def close_together(self, books: list[Book]) -> Accounts:
        """Close the accounts of all the run's years, from resized ``books``."""
        joined = join_amounts([book.amounts for book in books])
        amounts: Amounts = {name: own[self._run_order] for name, own in joined.items()}
        return books[0].close(amounts)


@dataclass(frozen=True, eq=False)
class Trial:
    """A share for each item, and the results that the full engine gives at those shares."""

    choices: Choices
    shares: Floats

    @cached_property
    def book(self) -> Book:
        """The book at these shares, on the searched years."""
        return self.choices.resized(self.choices.books[0], self.shares)

    @cached_property
    def profit(self) -> float:
        """The expected operating result, on the searched years."""
        return self.book.accounts.mean("operating_result")

    @cached_property
    def all_years(self) -> Accounts:
        others = [self.choices.resized(book, self.shares) for book in self.choices.books[1:]]
        return self.choices.close_together([self.book, *others])

    @cached_property
    def required_surplus(self) -> float:
        """The surplus that the tightest constraint requires, on all the years."""
        return float(self.choices.requirements(self.all_years).max())


def _renewed_premium(candidates: pd.DataFrame, offered: Floats, replaced: pd.DataFrame) -> Floats:
    """Return the signed premium that each candidate takes over from the ``replaced`` items.

    Several that replace one contract share its premium, in proportion to the premium ``offered``.
    """
    renewing: dict[str, list[int]] = {}
    for row, names in enumerate(candidates["replaces"]):
        for name in set(split(names)):
            renewing.setdefault(name, []).append(row)
    taken_over, signed = np.zeros(len(candidates)), replaced["premium"] * replaced["share"]
    for name, premium in zip(replaced["contract_id"], signed, strict=True):
        if total := offered[rows := renewing[name]].sum():
            taken_over[rows] += premium * offered[rows] / total
    return taken_over


def _items(book: Book) -> pd.DataFrame:
    contracts, spot = book.contracts, book.simulator.model.spot
    rate = contracts["currency"].map(spot).to_numpy(float)
    inward = contracts[["contract_id", "cedant", "type", "share"]].assign(
        retro=False,
        premium=book.simulator.terms_of(contracts.assign(share=1.0)).terms.premium * rate,
        limit=np.fmin(contracts["limit"], contracts["aggregate_limit"]) * rate,
    )
    outward = book.covers[["contract_id", "type", "share"]].assign(
        cedant="", retro=True, premium=0.0, limit=0.0
    )
    items = pd.concat([inward, outward], ignore_index=True).astype({"share": float, "retro": bool})
    return items.assign(share_before=items["share"], offered=False)


def _years_held_out(sample: Sample, holdout: float, longest_period: float) -> Bools:
    """Return which years the search is kept from: those of the last replicates.

    None is, if either part would be too short for the constraints, or unalike in weight.
    """
    groups = sample.left_out
    count = min(max(round(holdout * len(groups)), 1), len(groups) - 1) if holdout else 0
    held_out = np.isin(sample.replicate, groups[len(groups) - count :])
    is_long_enough = min(held_out.sum(), (~held_out).sum()) >= longest_period
    is_even = abs(sample.average(held_out) - held_out.mean()) <= _MOST_IMBALANCE
    return held_out if is_long_enough and is_even else np.zeros(len(sample), dtype=bool)


def _in_years(book: Book, years: Ints) -> Book:
    """Return the book on some of its years, so that the other years' payments can be freed."""
    whole = book.years.held().block
    block = whole if len(years) == len(whole.gross.scenario) else whole.take(years)
    ledger, annual = block.ledger, whole.annual
    own = HeldYears(replace(block, fetch_ledger=lambda: ledger))
    return Book(book.simulator, own, book.contracts, book.programme, all_years=lambda: annual)
