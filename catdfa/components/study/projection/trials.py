"""Roll the company forward under a strategy, on trials that every strategy shares."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, islice
from operator import attrgetter, itemgetter

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._exceedance import ranked_tail
from catdfa.components.company.investment import portfolio_return
from catdfa.components.company.settings import Holding
from catdfa.components.retrocession.aps import Aps
from catdfa.components.study.projection.company_year import Rules
from catdfa.components.study.projection.inputs import Basis, Cover, asset_mix
from catdfa.components.study.projection.kernel import project_blocks
from catdfa.components.study.projection.memory_layout import (
    ACCOUNTS,
    CESSIONS,
    CONDITIONS,
    LANES,
    LEDGER,
    RETURNS,
    STATE,
    USUAL,
    Blocks,
    aligned,
    to_blocks,
)
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.market import cycle
from catdfa.scenarios.market.settings import MarketSettings

SHARED = ("price_index", "industry_loss")
_AS_ACCOUNTS = np.array([LEDGER.index(name) for name in ACCOUNTS])
_BATCH_TRIAL_YEARS = 800_000
_BOOK = ("premium", "reinstatement_premium", "acquisition_cost", "gross_loss", "other_result")
_COVER = ("retrocession", "layer_attachment", "layer_limit", "layer_share", "layer_reinstatements")


@dataclass(frozen=True)
class Cessions:
    """A programme in each trial's years."""

    cover: Cover
    blocks: Blocks
    treaty: Aps


class Trials:
    """Numbered trials in one market: their portfolio years, economic paths and prices."""

    def __init__(self, basis: Basis, market: MarketSettings, numbers: Ints) -> None:
        book, horizon = basis.book, basis.settings.horizon
        self.basis, self.market, self.count, self.horizon = basis, market, len(numbers), horizon
        self.years = basis.trial_years(numbers)
        self.scenario = book.scenario[self.years[:, 0]]
        self.replicate = np.unique(book.replicate[self.years[:, 0]], return_inverse=True)[1]
        self.sizes = np.bincount(self.replicate)
        self.industry_loss = book.industry_loss[self.years]
        prices = basis.prices(market, numbers, self.years)
        levels = np.insert(self._along_paths(basis.cost_level()), 0, 1.0, axis=1)
        self.price_index, self.level = prices[:, :-1], levels[:, :-1]
        limit = cycle.working_limit(market, book.gross_loss)
        drawn = {name: getattr(book, name)[self.years] for name in _BOOK}
        self.conditions = to_blocks(
            CONDITIONS,
            next_price=prices[:, 1:],
            next_level=levels[:, 1:],
            rate=cycle.rate_index(market, self.price_index),
            retention=cycle.retention_factor(market, self.price_index, drawn["gross_loss"], limit),
            retrocession_rate=self.price_index**market.retrocession_sensitivity,
            short_yield=self._along_paths(basis.short_yield()),
            **drawn,
        )
        self._last_cessions: dict[object, Cessions] = {}
        self._last_returns: dict[tuple[Holding, ...], Blocks] = {}

    def project(self, strategy: Strategy, accounts: Sequence[str] = USUAL) -> Projection:
        """``accounts`` are those to keep at once; any other costs a second pass."""
        return next(self.project_each([strategy], accounts))

    def project_each(
        self, strategies: Iterable[Strategy], accounts: Sequence[str] = USUAL
    ) -> Iterator[Projection]:
        """As ``project``, and faster where neighbours share their retrocession and assets."""
        at_once = max(_BATCH_TRIAL_YEARS // (self.count * self.horizon), 1)
        for _, alike in groupby(strategies, attrgetter(*_COVER, "assets", "equity_share")):
            while batch := [Projection(self, one) for one in islice(alike, at_once)]:
                _fill(batch, accounts)
                yield from batch

    def cessions(self, strategy: Strategy) -> Cessions:
        key = attrgetter(*_COVER)(strategy)
        if key not in self._last_cessions:
            cover = self.basis.programmes[strategy.retrocession].with_layer(strategy, self.market)
            drawn = {name: getattr(cover, name)[self.years] for name in CESSIONS.names or ()}
            blocks = to_blocks(CESSIONS, **drawn)
            self._last_cessions = {key: Cessions(cover, blocks, cover.treaty())}
        return self._last_cessions[key]

    def returns(self, strategy: Strategy) -> Blocks:
        mix = asset_mix(strategy, self.basis.company, self.basis.settings)
        if mix not in self._last_returns:
            rate = self._along_paths(portfolio_return(self.basis.economy, mix))
            self._last_returns = {mix: to_blocks(RETURNS, rate=rate)}
        return self._last_returns[mix]

    def means(self, values: Floats) -> Floats:
        """The mean over trials, then the means that leave out each replicate in turn."""
        sums = np.bincount(self.replicate, values)
        left_out = (sums.sum() - sums) / (self.count - self.sizes) if len(sums) > 1 else []
        return np.concatenate([[sums.sum() / self.count], left_out])

    def _along_paths(self, by_scenario: Floats) -> Floats:
        return by_scenario[self.scenario, : self.horizon]


class Projection(Mapping[str, Floats]):
    """One strategy's accounts by name, each [trial, year]. ``expected`` has their yearly means."""

    def __init__(self, trials: Trials, strategy: Strategy) -> None:
        self.trials, self.strategy = trials, strategy
        self.rules = resolve_rules(strategy, trials.basis, trials.market)
        self.cessions = trials.cessions(strategy)
        self.treaty = self.cessions.treaty
        if self.treaty.smoothing_factor:
            self.treaty = _signed(self.treaty, self.rules, self.opening_volume)
        self._accounts: dict[str, Floats] = {name: getattr(trials, name) for name in SHARED}
        self.expected: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name in ACCOUNTS and name not in self._accounts:
            _fill([self], LEDGER)
        return self._accounts[name]

    def __iter__(self) -> Iterator[str]:
        return iter((*ACCOUNTS, *SHARED))

    def __len__(self) -> int:
        return len(ACCOUNTS) + len(SHARED)

    @cached_property
    def opening_volume(self) -> float:
        rules = self.rules
        planned = rules.volume * float(np.interp(1, *np.array(self.strategy.response_table).T))
        return min(planned, rules.volume / rules.minimum_capital)

    def probable_loss(self) -> float:
        """The net annual loss of today's volume at the capital test's return period."""
        basis = self.trials.basis
        net = -np.sort(self.cessions.cover.loss - basis.book.gross_loss)
        period = np.array([basis.settings.capital_test_return_period])
        return float(ranked_tail(net, len(net), period)[0][0])


def _fill(batch: Sequence[Projection], accounts: Sequence[str]) -> None:
    """Run the kernel for projections that share their trials, retrocession and assets."""
    first, trials = batch[0], batch[0].trials
    responses = [one.strategy.response_table for one in batch]
    strategies = (
        np.array([one.rules for one in batch]),
        np.array([one.treaty for one in batch]),
        np.concatenate(responses, dtype=float),
        np.cumsum([0, *map(len, responses)]),
    )
    names = LEDGER[: max((LEDGER.index(name) + 1 for name in accounts), default=0)]
    out = aligned((len(batch), trials.horizon, len(names), len(trials.conditions), LANES))
    totals = project_blocks(
        (trials.conditions, first.cessions.blocks, trials.returns(first.strategy)),
        strategies,
        trials.count,
        out,
        (aligned((1,), STATE), aligned((len(LEDGER) * LANES,))),
    )
    by_trial = out.reshape(*out.shape[:3], len(trials.conditions) * LANES)[..., : trials.count]
    means = totals[..., _AS_ACCOUNTS].transpose(0, 2, 1) / trials.count
    for one, kept, mean in zip(batch, by_trial.transpose(0, 2, 3, 1), means, strict=True):
        one.expected = dict(zip(ACCOUNTS, mean, strict=True))
        one._accounts.update(zip(names, kept, strict=True))


def resolve_rules(strategy: Strategy, basis: Basis, market: MarketSettings) -> Rules:
    """Every strategy opens with the company's surplus, and borrows to its own debt ratio."""
    company, settings = basis.company, basis.settings
    surplus = company.surplus or 0.0
    capital = surplus / (1 - strategy.debt_ratio)
    capital_per_volume = surplus / (1 - settings.current.debt_ratio) / strategy.leverage
    derived = {
        "surplus": surplus,
        "debt": capital - surplus,
        "other_funds": company.opening_assets - surplus,
        "volume": capital / capital_per_volume,
        "capital_per_volume": capital_per_volume,
        "growth_penalty": market.growth_penalty,
        "minimum_surplus": strategy.minimum_surplus * surplus,
        "fixed_expenses": company.expenses * settings.fixed_expense_share,
        "variable_expenses": company.expenses * (1 - settings.fixed_expense_share),
        "expense_ratio": company.expense_ratio,
        "premium_timing": company.premium_timing,
        "claim_lag": company.claim_lag,
        "repay_after_loss": strategy.debt_after_loss == "repay",
        "borrow_after_loss": strategy.debt_after_loss == "borrow",
        "raise_limit": strategy.raise_limit * surplus,
    }
    return Rules._make(map(float, itemgetter(*Rules._fields)(vars(strategy) | derived)))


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
