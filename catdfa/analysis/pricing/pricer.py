"""Price candidate contracts or covers: alone, and by their marginal effect on a book."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catdfa.analysis.book import Book, with_shares
from catdfa.analysis.pricing.expiring import expiring, with_whole_terms
from catdfa.analysis.pricing.offers import (
    InwardOffer,
    Offer,
    Offers,
    OwnYears,
    at_premium,
)
from catdfa.analysis.pricing.recent import Recent
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.marginal import CONSTRAINT_PREFIX, Margin
from catdfa.components.company.results import OperatingResults
from catdfa.components.company.settings import Constraint
from catdfa.components.retrocession.checks import contradictions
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
_FIGURES_KEPT, _BASES_KEPT = 500, 6


def check_cost_of_capital(rate: float) -> None:
    if not 0 <= rate <= 1:
        raise InputError("the cost of capital is a rate from 0 to 1; write 10% as 0.1")


class _Priced(NamedTuple):
    figures: dict[str, Any]
    required: dict[str, float]
    """By constraint, the surplus that the book requires with the candidates."""


class Pricer:
    """Prices candidates against one book. A unit of required surplus costs ``cost_of_capital``.

    Given ``offers`` to keep, it also keeps its latest figures, so that only what changes between
    calls is worked out again.
    """

    def __init__(self, book: Book, cost_of_capital: float, offers: Offers | None = None) -> None:
        self.book, self._cost_of_capital = book, cost_of_capital
        self._sample, self._company = book.accounts.sample, book.portfolio.model.company
        constraints = constraints_for(self._company, len(self._sample))
        self.margin = Margin(book.accounts.results, self._sample, constraints, cost_of_capital)
        self._offers = offers or Offers(book, kept=0)
        self._figures: Recent[_Priced] = Recent(_FIGURES_KEPT if offers else 0)
        self._bases: Recent[Pricer] = Recent(_BASES_KEPT if offers else 1)
        self._expiring: Recent[Margin] = Recent(_BASES_KEPT)

    def prices(self, candidates: Candidates) -> pd.DataFrame:
        """A row for each candidate alone, and one for all of them together."""
        count = len(candidates.contracts)
        rows = [self._priced(candidates.only(row)).figures for row in range(count)]
        if count > 1 and candidates.can_combine:
            together = self._priced(candidates).figures
            rows.append({"contract_id": TOGETHER, "currency": "", **together})
        names = dict.fromkeys(name for row in rows for name in row)
        later = [name for name in names if name not in RELEASED_COLUMNS]
        later.sort(key=lambda name: name.startswith(CONSTRAINT_PREFIX))
        return pd.DataFrame(rows, columns=[*RELEASED_COLUMNS, *later])

    def constraints(self, candidates: Candidates) -> pd.DataFrame:
        """The surplus that each constraint requires now, and with all the candidates written.

        ``marginal_surplus`` is the smoothed change from the book without what they replace.
        """
        priced, now = self._priced(candidates), self.margin.required
        after = np.array(list(priced.required.values()))
        columns = {
            "constraint": list(now),
            "required_now": list(now.values()),
            "required_after": after,
            "headroom_after": (self._company.surplus or np.nan) - after,
            "marginal_surplus": [priced.figures[CONSTRAINT_PREFIX + label] for label in now],
        }
        return pd.DataFrame(columns)

    def line_sizes(self, candidate: Candidates) -> pd.DataFrame:
        """A single candidate's marginal effect at shares around its own.

        Shares that would place more than the whole of a cover's layer are left out.
        """
        base, offer = self.base_for(candidate), self._offers.of(candidate)
        inputs, rows = self.book.portfolio.inputs, []
        for share in _shares_around(float(candidate.contracts["share"].iloc[0])):
            after = offer.add_to(base.book, with_shares(candidate.contracts, np.array([share])))
            if candidate.outward and any(
                contradictions(after.covers, after.contracts, inputs.context, inputs.model.spot)
            ):
                break
            rows.append({"share": share, **base.margin.effect(after.accounts.results)})
        return pd.DataFrame(rows)

    def base_for(self, candidates: Candidates) -> Pricer:
        """The pricer of the book without the contracts that the candidates replace."""
        if not (replaced := replaced_ids(candidates.contracts)):
            return self
        remove = self.book.remove_covers if candidates.outward else self.book.remove_contracts
        key = candidates.outward, *replaced
        return self._bases.get(key, lambda: Pricer(remove(replaced), self._cost_of_capital))

    def _expiring_margin(self, candidates: Candidates, base: Pricer) -> Margin:
        """Against the book with what the candidates replace on whole terms, as the candidates are.

        ``base`` is the book without those contracts.
        """
        outward, renewals = candidates.outward, candidates.contracts

        def margin() -> Margin:
            old = expiring(self.book.covers if outward else self.book.contracts, renewals)
            losses = None if outward else candidates.losses_of(set(old["cedant"]))
            book = with_whole_terms(self.book, old, losses, base.book)
            return self.margin if book is self.book else Pricer(book, self._cost_of_capital).margin

        return self._expiring.get((outward, *replaced_ids(renewals)), margin)

    def _priced(self, candidates: Candidates) -> _Priced:
        return self._figures.get(candidates.key(), lambda: self._price(candidates))

    def _price(self, candidates: Candidates) -> _Priced:
        base, offer = self.base_for(candidates), self._offers.of(candidates)
        after = offer.add_to(base.book, candidates.contracts)
        figures: dict[str, Any] = base._effect(after, candidates.outward)
        if len(candidates.contracts) == 1:
            figures |= base._quote(candidates.contracts, offer, after)
        if base is not self:
            change = self._expiring_margin(candidates, base).effect(after.accounts.results)
            figures |= {f"renewal_{name}": change[name] for name in _AGAINST_EXPIRING}
        return _Priced(figures, self.margin.required_by(after.accounts.results))

    def _effect(self, after: Book, outward: bool) -> dict[str, Any]:
        lines = ("ceded_premium", "ceded_loss") if outward else ("premium", "gross_loss")
        new, old = after.accounts.lines, self.book.accounts.lines
        premium, loss = (self._sample.average(new[line] - old[line]) for line in lines)
        effect = self.margin.effect(after.accounts.results)
        verdict = "yes" if effect["value_added"] > 0 else "no"
        if abs(effect["value_added"]) < 2 * effect["value_added_se"]:
            verdict = "unclear"
        return {"premium": premium, "expected_loss": loss, **effect, "verdict": verdict}

    def _quote(self, candidate: pd.DataFrame, offer: Offer, after: Book) -> dict[str, Any]:
        """A single candidate's own figures, and the premiums at which it would pay its way."""
        terms = candidate.iloc[0]
        own_years = partial(offer.own_years, self.book, share=float(terms["share"]))
        own = own_years(after)
        quoted, expected = float(terms["premium"]), self._sample.mean(own.loss)
        fixed = after
        if math.isnan(quoted):  # the premium follows the book's, or a principle
            unit = own_years(offer.add_to(self.book, at_premium(candidate, 1.0)))
            quoted = self._sample.average(own.premium) / (self._sample.average(unit.premium) or 1)
            fixed = offer.add_to(self.book, at_premium(candidate, quoted))
        usual = abs(quoted) or abs(expected.value) or 1.0

        @cache
        def book_at(premium: float) -> Book:
            book = offer.add_to(self.book, at_premium(candidate, premium))
            return book.recovering_as(after) if isinstance(offer, InwardOffer) else book

        def following_premium(
            results_of: Callable[[Book], OperatingResults],
        ) -> Callable[[float], OperatingResults]:
            """Results are linear in the premium, unless a profit commission shares them."""
            results, start = results_of(after), results_of(fixed)
            if terms["profit_commission"] > 0:
                return lambda at: results.moved(start, results_of(book_at.__wrapped__(at)), 1)
            dearer = results_of(book_at(quoted + 0.1 * usual))
            return lambda at: results.moved(start, dearer, (at - quoted) / (0.1 * usual))

        marginal = self.margin.premiums(following_premium(_company_results), usual)
        standalone = self._standalone_margin().premiums(
            following_premium(lambda book: _own_results(own_years(book))), usual, errors=False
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


def _shares_around(share: float) -> list[float]:
    """Ascending: up to four times a small share, or else up to the whole."""
    if 0 < share <= 0.25:
        return [share * multiple for multiple in (0.5, 1, 1.5, 2, 3, 4)]
    return sorted({0.2, 0.4, 0.6, 0.8, 1.0, share} - {0.0})


def _company_results(book: Book) -> OperatingResults:
    return book.accounts.results


def _own_results(own: OwnYears) -> OperatingResults:
    return OperatingResults(own.result, own.loss)
