"""A real run of a model that stores nothing, for commands that need the main figures of many."""

from __future__ import annotations

from dataclasses import replace

from catdfa._arrays import Amounts
from catdfa._cached import cached_property
from catdfa.analysis.book import Book
from catdfa.analysis.comparison import headline_estimates
from catdfa.analysis.headlines import HEADLINE_PERIODS
from catdfa.analysis.simulated_years import SimulatedYears, join_amounts
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.analysis.tables.risks import lines_of, losses_by_risk
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.adequacy import CapitalAdequacy
from catdfa.components.company.risk_losses import risk_losses
from catdfa.components.retrocession.zones import line_amounts
from catdfa.estimates import Estimate
from catdfa.inputs.validated import Inputs


class Rerun:
    """A model's accounts and capital. Its years are simulated in blocks, and only sums are kept.

    Two shortcuts change no figure. ``years`` are the gross years of a model that differs only in
    its retrocession or company. ``amounts`` are those of a rerun that differs only in its company,
    and has the same zone limits.
    """

    def __init__(
        self, inputs: Inputs, years: SimulatedYears | None = None, amounts: Amounts | None = None
    ) -> None:
        self.inputs, self._amounts = inputs, amounts
        simulator = Simulator(inputs)
        self.book = Book.of(simulator, years or GeneratedYears(simulator))

    @cached_property
    def amounts(self) -> Amounts:
        """By year, the gross and ceded amounts from which the accounts are closed."""
        return self._amounts or join_amounts(
            [
                block.annual
                | self.book.net_amounts(block, cession)
                | line_amounts(block.gross, cession, self.inputs.context)
                for block, cession in self.book.cessions()
            ]
        )

    @cached_property
    def accounts(self) -> Accounts:
        return self.book.simulator.close(self.amounts, self.book.programme.aps)

    @property
    def book_of_known_years(self) -> Book:
        """The book, for work on a few of its years that must not simulate them all again."""
        return replace(self.book, all_years=lambda: self.amounts)

    @cached_property
    def by_risk(self) -> Amounts:
        """Each risk's loss by year. They add up to minus the operating result."""
        return losses_by_risk(risk_losses(self.accounts, lines_of(self.inputs, self.amounts)))

    @cached_property
    def capital(self) -> CapitalAdequacy:
        accounts = self.accounts
        return CapitalAdequacy(self.inputs.model.company, accounts.results, accounts.sample)

    @cached_property
    def headlines(self) -> dict[str, Estimate]:
        """The main figures with their errors, named as in ``Run.headlines``."""
        periods = [period for period in HEADLINE_PERIODS if period <= len(self.accounts.sample)]
        return headline_estimates(self.accounts.amounts, self.capital, periods)
