"""Candidates on a book's years: the book with them, and their own results alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats
from catdfa.analysis.book import Book, joined_contracts, scale_payments
from catdfa.analysis.pricing.recent import Recent
from catdfa.analysis.simulated_years import YearBlock, join_payments, take_payments
from catdfa.components.contracts.engine import Payments
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.inputs.candidates import Candidates


class OwnYears(NamedTuple):
    """A candidate alone, by year, at its share and in the company's currency."""

    loss: Floats
    exhausted: Bools
    result: Floats
    """To the reinsurer that writes it: premiums less costs and losses."""
    premium: Floats
    """Before costs, and without reinstatement premium."""


class Offer(Protocol):
    """Inward contracts or covers, whose shares and premiums may still change."""

    def add_to(self, book: Book, candidates: pd.DataFrame) -> Book: ...

    def own_years(self, before: Book, after: Book, share: float) -> OwnYears:
        """Of a single candidate at this share, given the book without it and with it."""


class InwardOffer:
    """The terms are applied once, for 100% and a premium of 1; other payments are in proportion."""

    def __init__(self, book: Book, candidates: pd.DataFrame, losses: pd.DataFrame) -> None:
        portfolio = book.portfolio
        cedant = losses["cedant"].cat.set_categories(sorted(set(candidates["cedant"])))
        theirs = losses.assign(cedant=cedant)[cedant.notna()]
        inward = portfolio.inward_of(candidates.assign(share=1.0, premium=1.0), theirs)
        self._unit = inward
        self._paid: dict[int, Payments] = {}
        loss, exhausted = [], []
        for block in book.years.blocks():
            events, years = block.catastrophes, len(block.gross.scenario)
            paid = inward.apply(events, block.gross.scenario, portfolio.model.seed).payments
            self._paid[int(events.years[0])] = paid
            slot = events.slot[paid.occurrence]
            loss.append(np.bincount(slot, paid.loss, years))
            exhausted.append(np.bincount(slot[paid.exhausted], minlength=years) > 0)
        self._loss, self._exhausted = np.concatenate(loss), np.concatenate(exhausted)

    def add_to(self, book: Book, candidates: pd.DataFrame) -> Book:
        unit = self._unit
        signed = candidates["share"].to_numpy(float) * candidates["premium"].to_numpy(float)
        resolved = replace(
            unit,
            terms=replace(unit.terms, premium=unit.terms.premium * signed),
            profit_before_losses=unit.profit_before_losses * signed,
        )
        return book.add_paying(candidates, partial(self.payments, candidates), resolved)

    def own_years(self, before: Book, after: Book, share: float) -> OwnYears:
        def change(line: str) -> Floats:
            return np.asarray(after.amounts[line] - before.amounts[line])

        loss = np.asarray(self._loss * share)
        income = change("premium") + change("reinstatement_premium") - change("acquisition_cost")
        return OwnYears(loss, self._exhausted, income - loss, change("premium"))

    def payments(self, candidates: pd.DataFrame, block: YearBlock) -> Payments:
        """At the candidates' shares and premiums."""
        share, premium = (candidates[name].to_numpy(float) for name in ("share", "premium"))
        return scale_payments(self._paid[int(block.annual["year"][0])], share, share * premium)


def add_offers(book: Book, offers: Sequence[tuple[InwardOffer, pd.DataFrame]]) -> Book:
    """The book with several offers' candidates, added in one step."""

    def payments(block: YearBlock) -> Payments:
        parts, first = [], 0
        for offer, candidates in offers:
            paid = offer.payments(candidates, block)
            parts.append(paid._replace(contract=paid.contract + np.int32(first)))
            first += len(candidates)
        joined = join_payments(parts)
        return take_payments(joined, np.argsort(joined.occurrence, kind="stable"))

    return book.add_paying(reduce(joined_contracts, (table for _, table in offers)), payments)


class OutwardOffer:
    """Covers, which take their places in the programme by priority."""

    def add_to(self, book: Book, candidates: pd.DataFrame) -> Book:
        return book.add_covers(candidates)

    def own_years(self, before: Book, after: Book, share: float) -> OwnYears:
        name, aps = after.covers["contract_id"].iloc[-1], after.accounts.aps
        if name == after.programme.aps_id and aps and (treaty := after.accounts.aps_result):
            at_limit = treaty.benefit >= aps.limit * aps.share
            result = treaty.premium - treaty.recovery
            return OwnYears(treaty.recovery, at_limit, result, treaty.premium)
        row = after.programme.names.index(name)
        parts = [
            (c.recovery[row], c.exhausted[row], c.cost[row], c.premium[row])
            for _, c in after.cessions()
        ]
        return OwnYears._make(map(np.concatenate, zip(*parts, strict=True)))


class Offers:
    """Candidates as offers on a book's years. The latest are ``kept``, by their other terms."""

    def __init__(self, book: Book, kept: int) -> None:
        self._book = book
        self._inward: Recent[InwardOffer] = Recent(kept)

    def of(self, candidates: Candidates) -> Offer:
        return OutwardOffer() if candidates.outward else self.inward(candidates)

    def inward(self, candidates: Candidates) -> InwardOffer:
        table, losses = candidates.contracts, candidates.losses
        assert losses is not None
        key = candidates.key(but=("share", "premium"))
        return self._inward.get(key, lambda: InwardOffer(self._book, table, losses))


def at_premium(candidate: pd.DataFrame, premium: float) -> pd.DataFrame:
    """A single candidate with a quoted premium, in place of any rule for one."""
    if candidate["type"].iloc[0] == "aps":
        quoted = {"premium": max(premium, 0.0), "loading": None, "financing_fee": 0.0}
        terms = ApsTerms.model_validate_json(candidate["aps"].iloc[0]).model_copy(update=quoted)
        candidate = candidate.assign(aps=terms.model_dump_json())
    return candidate.assign(premium=premium)
