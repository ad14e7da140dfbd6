"""Price candidate contracts or covers by their marginal effect on a book."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from catdfa.analysis.book import Book
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import OperatingResults, constraints_for
from catdfa.components.company.marginal import Margin
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.errors import InputError
from catdfa.inputs.candidates import Candidates

TOGETHER = "(all together)"


def check_cost_of_capital(rate: float) -> None:
    if not 0 <= rate <= 1:
        raise InputError("the cost of capital is a rate from 0 to 1; write 10% as 0.1")


def price_candidates(book: Book, candidates: Candidates, cost_of_capital: float) -> pd.DataFrame:
    """A row for each candidate alone, and one for all of them together."""
    pricer, table = _Pricer(book, candidates.losses, cost_of_capital), candidates.contracts
    rows = [pricer.quote(table.loc[[row]]) for row in table.index]
    if len(table) > 1 and candidates.can_combine:
        together = pricer.effect(pricer.accounts(table))
        rows.append({"contract_id": TOGETHER, "currency": "", **together})
    return pd.DataFrame(rows)


class _Pricer:
    """Closes the book's accounts again with candidates added. Covers have no ``losses``."""

    def __init__(self, book: Book, losses: pd.DataFrame | None, cost_of_capital: float) -> None:
        self._book, self._losses, base = book, losses, book.accounts
        constraints = constraints_for(book.portfolio.model.company, len(base.sample))
        self._margin = Margin(base.results, base.sample, constraints, cost_of_capital)

    def quote(self, candidate: pd.DataFrame) -> dict[str, Any]:
        terms, accounts = candidate.iloc[0], self.accounts(candidate)
        effect = self.effect(accounts)
        quoted, fixed = float(terms["premium"]), accounts.results
        if math.isnan(quoted):  # the premium follows the book's, or a principle
            quoted = effect["premium"] / (terms["share"] * (1 - terms["commission"]) or 1)
            fixed = self.accounts(_at_premium(candidate, quoted)).results
        step = 0.1 * (abs(quoted) or abs(effect["expected_loss"]) or 1)
        dearer = self.accounts(_at_premium(candidate, quoted + step)).results
        slopes = OperatingResults(
            (dearer.result - fixed.result) / step, (dearer.claims - fixed.claims) / step
        )
        return {
            "contract_id": terms["contract_id"],
            **effect,
            "currency": terms["currency"],
            "quoted_premium": quoted,
            **self._margin.premiums(quoted, accounts.results, slopes),
        }

    def effect(self, accounts: Accounts) -> dict[str, float]:
        lines = {"premium": "premium", "expected_loss": "gross_loss"}
        if self._losses is None:
            lines = {"premium": "ceded_premium", "expected_loss": "ceded_loss"}
        base = self._book.accounts
        own = {
            name: base.sample.average(accounts.lines[line] - base.lines[line])
            for name, line in lines.items()
        }
        return own | self._margin.effect(accounts.results)

    def accounts(self, candidates: pd.DataFrame) -> Accounts:
        if self._losses is None:
            return self._book.add_covers(candidates).accounts
        return self._book.add_contracts(candidates, self._losses).accounts


def _at_premium(candidate: pd.DataFrame, premium: float) -> pd.DataFrame:
    if candidate["type"].iloc[0] == "aps":
        quoted = {"premium": premium, "loading": None, "financing_fee": 0.0}
        terms = ApsTerms.model_validate_json(candidate["aps"].iloc[0]).model_copy(update=quoted)
        candidate = candidate.assign(aps=terms.model_dump_json())
    return candidate.assign(premium=premium)
