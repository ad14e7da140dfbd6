"""Price candidate contracts or covers: alone, and by their marginal effect on a book."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from catdfa.analysis.book import Book
from catdfa.analysis.pricing.offers import InwardOffer, Offer, OutwardOffer, OwnYears, at_premium
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.marginal import CONSTRAINT_PREFIX, Margin
from catdfa.components.company.results import OperatingResults
from catdfa.components.company.settings import Constraint
from catdfa.errors import InputError
from catdfa.inputs.candidates import Candidates, replaced_ids

TOGETHER = "(all together)"
RELEASED_COLUMNS = (
    "contract_id", "premium", "expected_loss", "expected_profit", "expected_profit_se",
    "surplus_change", "surplus_change_se", "value_added", "value_added_se", "return_on_surplus",
    "currency", "quoted_premium", "break_even_premium", "target_premium",
)  # fmt: skip
"""These come first, in this order, for programs that read prices by position."""
_AGAINST_EXPIRING = ("expected_profit", "marginal_surplus", "value_added", "value_added_se")


def check_cost_of_capital(rate: float) -> None:
    if not 0 <= rate <= 1:
        raise InputError("the cost of capital is a rate from 0 to 1; write 10% as 0.1")


class Pricer:
    """Prices candidates against one book. A unit of required surplus costs ``cost_of_capital``."""

    def __init__(self, book: Book, cost_of_capital: float) -> None:
        self.book, self._cost_of_capital = book, cost_of_capital
        self._sample, self._company = book.accounts.sample, book.portfolio.model.company
        constraints = constraints_for(self._company, len(self._sample))
        self._margin = Margin(book.accounts.results, self._sample, constraints, cost_of_capital)

    def prices(self, candidates: Candidates) -> pd.DataFrame:
        """A row for each candidate alone, and one for all of them together."""
        table, outward = candidates.contracts, candidates.losses is None

        def offer_of(some: pd.DataFrame) -> Offer:
            if candidates.losses is None:
                return OutwardOffer()
            return InwardOffer(self.book, some, candidates.losses)

        rows = []
        for candidate in (table.loc[[row]].reset_index(drop=True) for row in table.index):
            rows.append(self._price(candidate, offer_of(candidate), outward, alone=True))
        if len(table) > 1 and candidates.can_combine:
            together = self._price(table, offer_of(table), outward, alone=False)
            rows.append({"contract_id": TOGETHER, "currency": "", **together})
        prices = pd.DataFrame(rows)
        later = [name for name in prices.columns if name not in RELEASED_COLUMNS]
        later.sort(key=lambda name: name.startswith(CONSTRAINT_PREFIX))
        return prices[[*RELEASED_COLUMNS, *later]]

    def _price(
        self, candidates: pd.DataFrame, offer: Offer, outward: bool, *, alone: bool
    ) -> dict[str, Any]:
        """Against the book without the contracts that the candidates replace."""
        replaced = replaced_ids(candidates)
        base = self
        if replaced:
            remove = self.book.remove_covers if outward else self.book.remove_contracts
            base = Pricer(remove(replaced), self._cost_of_capital)
        after = offer.add_to(base.book, candidates)
        figures: dict[str, Any] = base._effect(after, outward)
        if alone:
            figures |= base._quote(candidates, offer, after, figures["premium"])
        if replaced:
            change = self._margin.effect(after.accounts.results)
            figures |= {f"renewal_{name}": change[name] for name in _AGAINST_EXPIRING}
        return figures

    def _effect(self, after: Book, outward: bool) -> dict[str, Any]:
        lines = ("ceded_premium", "ceded_loss") if outward else ("premium", "gross_loss")
        new, old = after.accounts.lines, self.book.accounts.lines
        premium, loss = (self._sample.average(new[line] - old[line]) for line in lines)
        effect = self._margin.effect(after.accounts.results)
        verdict = "yes" if effect["value_added"] > 0 else "no"
        if abs(effect["value_added"]) < 2 * effect["value_added_se"]:
            verdict = "unclear"
        return {"premium": premium, "expected_loss": loss, **effect, "verdict": verdict}

    def _quote(
        self, candidate: pd.DataFrame, offer: Offer, after: Book, signed_premium: float
    ) -> dict[str, Any]:
        """A single candidate's own figures, and the premiums at which it would pay its way."""
        terms, own = candidate.iloc[0], offer.own_years(self.book, after)
        quoted, expected = float(terms["premium"]), self._sample.mean(own.loss)
        fixed = after
        if math.isnan(quoted):  # the premium follows the book's, or a principle
            quoted = signed_premium / (terms["share"] * (1 - terms["commission"]) or 1)
            fixed = offer.add_to(self.book, at_premium(candidate, quoted))
        usual = abs(quoted) or abs(expected.value) or 1.0

        @cache
        def book_at(premium: float) -> Book:
            return offer.add_to(self.book, at_premium(candidate, premium))

        def following_premium(
            results_of: Callable[[Book], OperatingResults],
        ) -> Callable[[float], OperatingResults]:
            """Results are linear in the premium, unless a profit commission shares them."""
            results, start = results_of(after), results_of(fixed)
            if terms["profit_commission"] > 0:
                return lambda at: results.moved(start, results_of(book_at.__wrapped__(at)), 1)
            dearer = results_of(book_at(quoted + 0.1 * usual))
            return lambda at: results.moved(start, dearer, (at - quoted) / (0.1 * usual))

        marginal = self._margin.premiums(following_premium(_company_results), usual)
        standalone = self._standalone_margin().premiums(
            following_premium(lambda book: _own_results(offer.own_years(self.book, book))), usual
        )
        return {
            "contract_id": terms["contract_id"],
            "currency": terms["currency"],
            "quoted_premium": quoted,
            "break_even_premium": marginal.break_even,
            "target_premium": marginal.target,
            "target_premium_se": marginal.target_se,
            "standalone_loss": expected.value,
            "standalone_loss_se": expected.se,
            "loss_sd": self._sample.sd(own.loss),
            "attachment_probability": self._sample.average(own.loss > 0),
            "exhaustion_probability": self._sample.average(own.exhausted),
            "pure_premium": standalone.break_even,
            "technical_premium": standalone.target,
        }

    def _standalone_margin(self) -> Margin:
        """For a reinsurer that writes nothing else, and holds the TVaR of what it does write."""
        nothing = np.zeros(len(self._sample))
        period = max(min(self._company.allocation_return_period, len(nothing)), 1.01)
        constraints = [Constraint(tvar_return_period=period)]
        base = OperatingResults(nothing, nothing)
        return Margin(base, self._sample, constraints, self._cost_of_capital)


def _company_results(book: Book) -> OperatingResults:
    return book.accounts.results


def _own_results(own: OwnYears) -> OperatingResults:
    return OperatingResults(own.result, own.loss)
