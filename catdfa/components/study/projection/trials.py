"""Roll the company forward under a strategy, on trials that every strategy shares."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa.components.company.investment import portfolio_return
from catdfa.components.retrocession.aps import Aps
from catdfa.components.study.projection.blocks import BLOCK, in_blocks, named_blocks
from catdfa.components.study.projection.ceded_years import BY_YEAR, CededYears
from catdfa.components.study.projection.company_year import ACCOUNTS
from catdfa.components.study.projection.inputs import ProjectionInputs, asset_mix
from catdfa.components.study.projection.kernel import Paths, project_trials
from catdfa.components.study.projection.rules import Rules, resolve_rules
from catdfa.components.study.strategy_settings import Strategy
from catdfa.estimates import Estimate, Sample
from catdfa.scenarios.market import cycle
from catdfa.scenarios.market.settings import MarketSettings

T = TypeVar("T")

SHARED = ("price_index", "industry_loss")
"""What a projection offers beside the ACCOUNTS; it is the same for every strategy."""
_BOOK = ("premium", "reinstatement_premium", "acquisition_cost", "gross_loss", "other_result")
retrocession_of = attrgetter(
    "retrocession", "layer_attachment", "layer_limit", "layer_share", "layer_reinstatements"
)
"""The settings of a strategy that decide what it cedes."""


@dataclass(frozen=True)
class Protection:
    """A strategy's whole programme, its own layer included, for today's book."""

    ceded: CededYears
    by_year: Floats
    """The same amounts as one array [portfolio year, amount], for the kernel."""
    treaty: Aps


class Trials:
    """Numbered trials in one market: their portfolio years, economic paths and prices.

    Arrays are [trial, year].
    """

    def __init__(self, inputs: ProjectionInputs, market: MarketSettings, numbers: Ints) -> None:
        book = inputs.book
        self.inputs, self.market = inputs, market
        self.count, self.horizon = len(numbers), inputs.settings.horizon
        self.years = inputs.trial_years(numbers)
        self.scenario = book.scenario[self.years[:, 0]]
        self.sample = Sample(book.replicate[self.years[:, 0]])
        self.industry_loss = book.industry_loss[self.years]
        prices = inputs.prices(market, numbers, self.years)
        levels = np.insert(self._along_paths(inputs.cost_level()), 0, 1.0, axis=1)
        self.price_index, self.next_price = prices[:, :-1], prices[:, 1:]
        self.cost_level = levels[:, :-1]
        drawn = {name: getattr(book, name)[self.years] for name in _BOOK}
        limit = cycle.working_limit(market, book.gross_loss)
        self._conditions = named_blocks(
            cost_level=self.cost_level,
            next_cost_level=levels[:, 1:],
            rate=cycle.rate_index(market, self.price_index),
            retention=cycle.retention_factor(market, self.price_index, drawn["gross_loss"], limit),
            retrocession_rate=self.price_index**market.retrocession_sensitivity,
            short_yield=self._along_paths(inputs.short_yield()),
            **drawn,
        )
        self._portfolio_year = in_blocks(self.years)
        self._latest: dict[str, tuple[Hashable, Any]] = {}

    def project(self, strategy: Strategy, accounts: Collection[str] = ACCOUNTS) -> Projection:
        """Keeping fewer ``accounts`` is faster; asking for another later costs a second pass."""
        return Projection(self, strategy, accounts)

    def mean(self, values: Floats | Bools) -> Estimate:
        """The mean of a value by trial; or the chance, of a condition by trial."""
        return self.sample.mean_of_sums(np.bincount(self.sample.replicate, values).astype(float))

    def protection(self, strategy: Strategy) -> Protection:
        def make() -> Protection:
            ceded = self.inputs.programmes[strategy.retrocession].with_layer(strategy, self.market)
            by_year = np.column_stack([getattr(ceded, name) for name in BY_YEAR])
            return Protection(ceded, by_year, ceded.treaty())

        return self._reused("protection", retrocession_of(strategy), make)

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

    def _reused(self, kind: str, key: Hashable, make: Callable[[], T]) -> T:
        """The latest thing of this kind if its key is the same, as it often is for neighbours."""
        if kind not in self._latest or self._latest[kind][0] != key:
            self._latest[kind] = key, make()
        return cast(T, self._latest[kind][1])

    def _along_paths(self, by_scenario: Floats) -> Floats:
        return by_scenario[self.scenario, : self.horizon]


class Projection(Mapping[str, Floats]):
    """One strategy's accounts by name, each [trial, year]."""

    def __init__(self, trials: Trials, strategy: Strategy, accounts: Collection[str]) -> None:
        self.trials, self.strategy = trials, strategy
        self.rules = resolve_rules(strategy, trials.inputs, trials.market)
        self.protection = trials.protection(strategy)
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

    @cached_property
    def probable_loss(self) -> float:
        """The net annual loss of today's volume at the capital test's return period."""
        inputs = self.trials.inputs
        net = inputs.book.gross_loss - self.protection.ceded.loss
        period = inputs.settings.capital_test_return_period
        [ranked] = Sample(inputs.book.replicate).ranked(net, period, errors=False)
        return float(ranked.loss_and_tvar([period])[0][0])

    def _project(self, names: list[str]) -> None:
        trials, rules = self.trials, self.rules
        opening_volume = min(rules.first_plan, rules.volume / rules.minimum_capital)
        treaty = _signed(self.protection.treaty, rules, opening_volume)
        paths = trials.paths(self.strategy)
        kept = np.array([ACCOUNTS.index(name) for name in names], dtype=np.int64)
        out = np.empty((len(names), trials.horizon, len(paths.years), BLOCK))
        project_trials(rules, treaty, paths, self.protection.by_year, kept, out)
        for name, values in zip(names, out, strict=True):
            self._accounts[name] = values.reshape(trials.horizon, -1)[:, : trials.count].T


def _signed(treaty: Aps, rules: Rules, volume: float) -> Aps:
    """APS terms for the first year's volume, and for the claims ratio at the price it achieves."""
    if volume <= 0:
        return Aps()
    worsening = 1 + rules.growth_penalty * (volume - 1)
    return treaty._replace(
        pivot=treaty.pivot * worsening,
        claims_ratio_sd=treaty.claims_ratio_sd * worsening,
        premium_rate=treaty.premium_rate * worsening,
        limit=treaty.limit * volume,
        payback_limit=treaty.payback_limit * volume,
        stop_loss_limit=treaty.stop_loss_limit * volume,
        deposit=treaty.deposit * volume,
        premium=treaty.premium * volume,
    )
