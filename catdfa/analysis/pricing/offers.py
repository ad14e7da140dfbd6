"""Candidates on a book's years: the book with them, and their own results alone."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats
from catdfa.analysis.book import Book, scale_payments
from catdfa.analysis.simulated_years import YearBlock
from catdfa.components.contracts.engine import Payments
from catdfa.components.retrocession.aps_terms import ApsTerms


class OwnYears(NamedTuple):
    """A candidate alone, by year, at its share and in the company's currency."""

    loss: Floats
    exhausted: Bools
    result: Floats
    """To the reinsurer that writes it: premiums less costs and losses."""


class Offer(Protocol):
    """Inward contracts or covers, whose shares and premiums may still change."""

    def add_to(self, book: Book, candidates: pd.DataFrame) -> Book: ...

    def own_years(self, before: Book, after: Book) -> OwnYears:
        """Of a single candidate, given the book without it and with it."""


class InwardOffer:
    """The terms are applied once, for 100% and a premium of 1; other payments are in proportion."""

    def __init__(self, book: Book, candidates: pd.DataFrame, losses: pd.DataFrame) -> None:
        portfolio = book.portfolio
        theirs = losses[losses["cedant"].isin(candidates["cedant"])]
        inward = portfolio.inward_of(candidates.assign(share=1.0, premium=1.0), theirs)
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
        share, premium = (candidates[name].to_numpy(float) for name in ("share", "premium"))
        return book.add_paying(candidates, partial(self._payments, share, share * premium))

    def own_years(self, before: Book, after: Book) -> OwnYears:
        def change(line: str) -> Floats:
            return np.asarray(after.amounts[line] - before.amounts[line])

        loss = self._loss * after.contracts["share"].iloc[-1]
        income = change("premium") + change("reinstatement_premium") - change("acquisition_cost")
        return OwnYears(loss, self._exhausted, income - loss)

    def _payments(self, share: Floats, signed_premium: Floats, block: YearBlock) -> Payments:
        return scale_payments(self._paid[int(block.annual["year"][0])], share, signed_premium)


class OutwardOffer:
    """Covers, which take their places in the programme by priority."""

    def add_to(self, book: Book, candidates: pd.DataFrame) -> Book:
        return book.add_covers(candidates)

    def own_years(self, before: Book, after: Book) -> OwnYears:
        name, aps = after.covers["contract_id"].iloc[-1], after.accounts.aps
        if name == after.programme.aps_id and aps and (treaty := after.accounts.aps_result):
            at_limit = treaty.benefit >= aps.limit * aps.share
            return OwnYears(treaty.recovery, at_limit, treaty.premium - treaty.recovery)
        row = after.programme.names.index(name)
        parts = [(c.recovery[row], c.exhausted[row], c.cost[row]) for _, c in after.cessions()]
        return OwnYears._make(map(np.concatenate, zip(*parts, strict=True)))


def at_premium(candidate: pd.DataFrame, premium: float) -> pd.DataFrame:
    """A single candidate with a quoted premium, in place of any rule for one."""
    if candidate["type"].iloc[0] == "aps":
        quoted = {"premium": max(premium, 0.0), "loading": None, "financing_fee": 0.0}
        terms = ApsTerms.model_validate_json(candidate["aps"].iloc[0]).model_copy(update=quoted)
        candidate = candidate.assign(aps=terms.model_dump_json())
    return candidate.assign(premium=premium)
