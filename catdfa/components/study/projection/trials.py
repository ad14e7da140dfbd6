"""Roll the company forward under a strategy, on trials that every strategy shares."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa.components.company.company import OwnRisks
from catdfa.components.company.settings import Holding
from catdfa.components.study.projection.blocks import BLOCK, Blocks, in_blocks, named_blocks
from catdfa.components.study.projection.calibration import Calibration
from catdfa.components.study.projection.company_year import ACCOUNTS, POSITION
from catdfa.components.study.projection.inputs import BOOK, ProjectionInputs, asset_mix, price_terms
from catdfa.components.study.projection.kernel import Covers, Paths, project_trials
from catdfa.components.study.projection.reserve_years import NewClaims, RunOff, new_claims, run_off
from catdfa.components.study.projection.rules import resolve_rules
from catdfa.components.study.strategy_settings import Strategy
from catdfa.estimates import Estimate, Sample
from catdfa.scenarios.market import cycle
from catdfa.scenarios.market.settings import MarketSettings

SHARED = ("price_index", "industry_loss")
"""The arrays that a projection offers beside the ACCOUNTS; they are the same for every strategy."""
T = TypeVar("T")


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
        self._latest: dict[str, tuple[Hashable, Any]] = {}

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
            return in_blocks(np.column_stack([own.asset_return for own in self._own_risks(mix)]))

        def response() -> Floats:
            return in_blocks(strategy.response_at(self.next_price))

        return Paths(
            years=self._conditions,
            portfolio_year=self._portfolio_year,
            scenario=in_blocks(self.scenario[:, None]),
            asset_return=self.reused("asset return", mix, asset_return),
            response=self.reused("response", strategy.response_table, response),
        )

    @cached_property
    def run_off(self) -> RunOff:
        return run_off(self._own_risks(self.inputs.company.assets))

    @cached_property
    def new_claims(self) -> NewClaims:
        return new_claims(self.inputs.holding(self.inputs.company.assets), self.horizon)

    def _own_risks(self, mix: tuple[Holding, ...]) -> list[OwnRisks]:
        own_risks = self.inputs.own_risks
        return [own_risks(mix, years, self.scenario, t) for t, years in enumerate(self.years.T)]

    @cached_property
    def _portfolio_year(self) -> Ints:
        return in_blocks(self.years)

    @cached_property
    def _conditions(self) -> Blocks:
        inputs, market, price = self.inputs, self.market, self.price_index
        drawn = {name: getattr(inputs.book, name)[self.years] for name in BOOK}
        limit = self.calibration.working_limit[self.years]
        operational = np.zeros(self.years.shape)
        for t, own in enumerate(self._own_risks(inputs.company.assets)):
            operational[:, t] = 0.0 if own.operational_loss is None else own.operational_loss
        return named_blocks(
            cost_level=self.cost_level,
            next_cost_level=self.next_cost_level,
            rate=cycle.rate_index(market, price),
            **price_terms(market, price, self.claims_trend, drawn["gross_loss"], limit),
            short_yield=self._along_paths(inputs.short_yield()),
            **drawn,
            **self.run_off.amounts,
            operational_loss=operational,
            retention_change=cycle.retention_change(market, price),
            claims_trend=self.claims_trend,
        )

    def reused(self, kind: str, key: Hashable, make: Callable[[], T]) -> T:
        """Make something, unless the last of its kind had the same key, as is often so."""
        if kind not in self._latest or self._latest[kind][0] != key:
            self._latest[kind] = key, make()
        made: T = self._latest[kind][1]
        return made

    def _along_paths(self, by_scenario: Floats) -> Floats:
        return by_scenario[self.scenario, : self.horizon]


class Projection(Mapping[str, Floats]):
    """One strategy's accounts by name, each [trial, year]."""

    def __init__(self, trials: Trials, strategy: Strategy, accounts: Collection[str]) -> None:
        self.trials, self.strategy = trials, strategy
        self.rules = resolve_rules(strategy, trials.inputs, trials.market)
        self.protection = trials.calibration.protection(strategy)
        self._accounts: dict[str, Floats] = {name: getattr(trials, name) for name in SHARED}
        self._keep([name for name in ACCOUNTS if name in accounts])
        self.required: Floats | None = None
        """The required surplus by trial and year, once ``coverage`` has worked it out."""

    def __getitem__(self, name: str) -> Floats:
        if name in ACCOUNTS and name not in self._accounts:
            self._keep([other for other in ACCOUNTS if other not in self._accounts])
        return self._accounts[name]

    def __iter__(self) -> Iterator[str]:
        return iter((*ACCOUNTS, *SHARED))

    def __len__(self) -> int:
        return len(ACCOUNTS) + len(SHARED)

    def yearly_means(self) -> dict[str, Floats]:
        return {name: self[name].mean(axis=0) for name in ACCOUNTS}

    def carried(self) -> Floats:
        """Return, [amount, trial, year], what each year leaves to the next.

        That is the next volume, the surplus, assets and reserves, and then what the trial's own
        claims have due in each coming year.
        """
        names = ["next_volume", "surplus", "assets", "reserves"]
        return self._project(names, len(self.trials.new_claims.later_shares))

    def _keep(self, names: list[str]) -> None:
        self._accounts |= dict(zip(names, self._project(names), strict=True))

    def _project(self, names: list[str], coming_years: int = 0) -> Floats:
        trials, protection = self.trials, self.protection
        paths = trials.paths(self.strategy)
        covers = Covers(protection.amounts, protection.treaty, protection.aps_subject)
        kept = np.array([POSITION.index(name) for name in names], dtype=np.int64)
        out = np.empty((len(names) + coming_years, trials.horizon, len(paths.years), BLOCK))
        project_trials(self.rules, covers, trials.new_claims, paths, kept, out)
        by_trial = out.reshape(*out.shape[:2], len(paths.years) * BLOCK)[..., : trials.count]
        return by_trial.transpose(0, 2, 1)
