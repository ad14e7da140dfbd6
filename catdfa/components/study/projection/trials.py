"""Roll the company forward under a strategy, on trials that every strategy shares."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa.components.company import reserves
from catdfa.components.company.investment import portfolio_return
from catdfa.components.company.settings import CompanySettings
from catdfa.components.study.projection.blocks import BLOCK, Blocks, in_blocks, named_blocks
from catdfa.components.study.projection.calibration import Calibration
from catdfa.components.study.projection.company_year import ACCOUNTS
from catdfa.components.study.projection.inputs import ProjectionInputs, asset_mix
from catdfa.components.study.projection.kernel import Covers, Paths, PaymentShares, project_trials
from catdfa.components.study.projection.rules import resolve_rules
from catdfa.components.study.strategy_settings import Strategy
from catdfa.estimates import Estimate, Sample
from catdfa.scenarios.market import cycle
from catdfa.scenarios.market.settings import MarketSettings

SHARED = ("price_index", "industry_loss")
"""The arrays that a projection offers beside the ACCOUNTS; they are the same for every strategy."""
_BOOK = ("premium", "reinstatement_premium", "acquisition_cost", "gross_loss", "other_result")


class IndustryAccounts(NamedTuple):
    """The reinsurance market's results [trial, year], scaled to the premium of today's book."""

    losses_and_expenses: Floats
    premium: Floats
    """The premium, with reinstatement premiums."""


class Trials:
    """Numbered trials in one market: their portfolio years, economic paths and prices.

    Arrays are [trial, year]. The trials are equally likely, whatever the years' weights.
    """

    def __init__(
        self,
        inputs: ProjectionInputs,
        market: MarketSettings,
        numbers: Ints,
        *,
        years: Ints | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        """By default the trials draw their own ``years``, and are calibrated on the whole run."""
        book = inputs.book
        self.inputs, self.market, self.numbers = inputs, market, numbers
        self.calibration = calibration or Calibration(inputs, market)
        self.years = inputs.trial_years(numbers) if years is None else years
        self.count, self.horizon = self.years.shape
        first = self.years[:, 0]
        self.scenario, self.sample = book.scenario[first], Sample(book.replicate[first])
        self.industry_loss = book.industry_loss[self.years]
        prices = cycle.price_index(
            market,
            self.calibration.relative_industry_loss[self.years],
            cycle.price_shocks(inputs.seed, numbers, self.horizon),
            self.calibration.neutral_loss[first],
        )
        self.price_index, self.next_price = prices[:, :-1], prices[:, 1:]
        self.next_cost_level = self._along_paths(inputs.cost_level())
        self.cost_level = np.insert(self.next_cost_level[:, :-1], 0, 1.0, axis=1)
        self.claims_trend = np.broadcast_to(market.trend_index(self.horizon), self.years.shape)
        self.claims_level = np.asfortranarray(self.cost_level * self.claims_trend)
        """What claims cost at today's volume; laid out in memory as the accounts are."""
        self._latest: dict[str, tuple[Hashable, Floats]] = {}

    @cached_property
    def by_replicate(self) -> Trials:
        """The same trials, with each replicate calibrated on its own years alone."""
        own = Calibration(self.inputs, self.market, by_replicate=True)
        return Trials(self.inputs, self.market, self.numbers, years=self.years, calibration=own)

    @cached_property
    def first_year(self) -> Trials:
        """A one-year trial for each portfolio year. Weigh these by the portfolio's ``sample``."""
        every = np.arange(len(self.inputs.book.replicate))
        return Trials(
            self.inputs, self.market, every, years=every[:, None], calibration=self.calibration
        )

    def project(self, strategy: Strategy, accounts: Collection[str] = ACCOUNTS) -> Projection:
        """Project a strategy. Fewer ``accounts`` are faster, but reading another projects again."""
        return Projection(self, strategy, accounts)

    def mean(self, values: Floats | Bools) -> Estimate:
        """Estimate the mean of a value, or the chance of a condition, that is given by trial."""
        return self.sample.mean_of_sums(np.bincount(self.sample.replicate, values).astype(float))

    @cached_property
    def todays_probable_loss(self) -> Estimate:
        """The current strategy's ``probable_loss``, at its first year's volume."""
        current = self.inputs.settings.current
        volume = resolve_rules(current, self.inputs, self.market).opening_volume
        return self.calibration.protection(current).probable_loss * volume

    @cached_property
    def industry(self) -> IndustryAccounts:
        """The industry's results: the market's losses, with the company's rates of cost."""
        book, company, market = self.inputs.book, self.inputs.company, self.market

        def mean(values: Floats) -> Floats:
            return self.calibration.mean(values)[self.years]

        premium, expected = mean(book.premium), mean(book.gross_loss)
        loss_ratio = self.inputs.industry.loss_ratio
        loss = self.calibration.relative(book.industry_ceded_loss)[self.years]
        loss *= expected if loss_ratio is None else loss_ratio * premium
        loss *= self.cost_level * self.price_index**-market.retention_share
        reinstated = mean(book.reinstatement_premium) / np.where(expected > 0, expected, np.inf)
        rate = cycle.rate_index(market, self.price_index)
        costs = rate * (mean(book.acquisition_cost) + company.expense_ratio * premium)
        return IndustryAccounts(
            premium=rate * (self.cost_level * premium + reinstated * loss),
            losses_and_expenses=loss * self.claims_trend
            + self.cost_level * (costs + company.expenses),
        )

    def paths(self, strategy: Strategy) -> Paths:
        mix = asset_mix(strategy, self.inputs.company, self.inputs.settings)

        def asset_return() -> Floats:
            return in_blocks(self._along_paths(portfolio_return(self.inputs.economy, mix)))

        def response() -> Floats:
            return in_blocks(strategy.response_at(self.next_price))

        return Paths(
            years=self._conditions,
            portfolio_year=self._portfolio_year,
            asset_return=self._reused("asset return", mix, asset_return),
            response=self._reused("response", strategy.response_table, response),
        )

    @cached_property
    def _portfolio_year(self) -> Ints:
        return in_blocks(self.years)

    @cached_property
    def _conditions(self) -> Blocks:
        inputs, market, price = self.inputs, self.market, self.price_index
        drawn = {name: getattr(inputs.book, name)[self.years] for name in _BOOK}
        limit = self.calibration.working_limit[self.years]
        retention = cycle.retention_factor(market, price, drawn["gross_loss"], limit)
        inflation = self._along_paths(reserves.reserve_inflation(inputs.company, inputs.economy))
        return named_blocks(
            cost_level=self.cost_level,
            next_cost_level=self.next_cost_level,
            rate=cycle.rate_index(market, price),
            retention=retention,
            loss_scale=retention * self.claims_trend,
            retrocession_rate=price**market.retrocession_sensitivity * self.claims_trend,
            short_yield=self._along_paths(inputs.short_yield()),
            **drawn,
            reserve_factor=inflation * inputs.book.reserve_shock[self.years],
            retention_change=cycle.retention_change(market, price),
            claims_trend=self.claims_trend,
        )

    def _reused(self, kind: str, key: Hashable, make: Callable[[], Floats]) -> Floats:
        """Make an array, unless the last of its kind had the same key, as is often so."""
        if kind not in self._latest or self._latest[kind][0] != key:
            self._latest[kind] = key, make()
        return self._latest[kind][1]

    def _along_paths(self, by_scenario: Floats) -> Floats:
        return by_scenario[self.scenario, : self.horizon]


class Projection(Mapping[str, Floats]):
    """One strategy's accounts by name, each [trial, year]."""

    def __init__(self, trials: Trials, strategy: Strategy, accounts: Collection[str]) -> None:
        self.trials, self.strategy = trials, strategy
        self.rules = resolve_rules(strategy, trials.inputs, trials.market)
        self.protection = trials.calibration.protection(strategy)
        self._accounts: dict[str, Floats] = {name: getattr(trials, name) for name in SHARED}
        self._project([name for name in ACCOUNTS if name in accounts])

    def __getitem__(self, name: str) -> Floats:
        if name in ACCOUNTS and name not in self._accounts:
            self._project([other for other in ACCOUNTS if other not in self._accounts])
        return self._accounts[name]

    def __iter__(self) -> Iterator[str]:
        return iter((*ACCOUNTS, *SHARED))

    def __len__(self) -> int:
        return len(ACCOUNTS) + len(SHARED)

    def yearly_means(self) -> dict[str, Floats]:
        return {name: self[name].mean(axis=0) for name in ACCOUNTS}

    def _project(self, names: list[str]) -> None:
        trials, protection = self.trials, self.protection
        paths = trials.paths(self.strategy)
        covers = Covers(protection.amounts, protection.treaty, protection.aps_subject)
        kept = np.array([ACCOUNTS.index(name) for name in names], dtype=np.int64)
        out = np.empty((len(names), trials.horizon, len(paths.years), BLOCK))
        project_trials(self.rules, covers, _payment_shares(trials.inputs.company), paths, kept, out)
        for name, values in zip(names, out, strict=True):
            self._accounts[name] = values.reshape(trials.horizon, -1)[:, : trials.count].T


def _payment_shares(company: CompanySettings) -> PaymentShares:
    if not company.has_reserves:
        return PaymentShares(np.zeros(0), np.zeros(0))
    opening, later = reserves.run_off_shares(company), reserves.paid_shares(company)[1:]
    years = max(len(opening), len(later))
    return PaymentShares(*(np.pad(shares, (0, years - len(shares))) for shares in (opening, later)))
