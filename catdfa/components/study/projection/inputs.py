"""What every strategy is projected from: the portfolio's years, the economy and the company."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.components.company.company import Company, OwnRisks
from catdfa.components.company.industry_settings import IndustrySettings
from catdfa.components.company.settings import CompanySettings, Holding
from catdfa.components.study.projection.ceded_years import CededYears
from catdfa.components.study.projection.zone_losses import LimitedZones
from catdfa.components.study.settings import StudySettings
from catdfa.components.study.strategy_settings import CURRENT, Strategy
from catdfa.estimates import Sample
from catdfa.scenarios.dependence.economy_rank import years_along_paths
from catdfa.scenarios.dependence.settings import ECONOMY, DependenceSettings
from catdfa.scenarios.economy.paths import Economy
from catdfa.scenarios.market import cycle
from catdfa.scenarios.market.settings import MarketSettings
from catdfa.scenarios.market.trial_years import trial_years, weighted_trial_years

BOOK = ("premium", "reinstatement_premium", "acquisition_cost", "gross_loss", "other_result")
"""The amounts of ``GrossYears`` that every year's accounts need."""


@dataclass(frozen=True)
class GrossYears:
    """Today's book before retrocession, with an entry for each simulated year."""

    replicate: Ints
    scenario: Ints
    """The economic scenario, from 0."""
    premium: Floats
    reinstatement_premium: Floats
    acquisition_cost: Floats
    gross_loss: Floats
    other_result: Floats
    industry_loss: Floats
    """The industry's loss, or the book's own if the events state none."""
    industry_ceded_loss: Floats
    """The part of the industry's loss that the reinsurance market bears."""
    weight: Floats
    """Each year's weight, in proportion to its chance."""
    path_group: Ints
    """A trial takes all its years from one group, which lies within one replicate."""

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.replicate, self.weight)


@dataclass(frozen=True)
class ProjectionInputs:
    """All that a projection needs, apart from the strategy and the market's behaviour."""

    book: GrossYears
    programmes: Mapping[str, CededYears]
    economy: Economy
    currency_weights: Floats
    """The book's share in each of the economy's currencies."""
    company: CompanySettings
    settings: StudySettings
    seed: int
    in_order: bool = True
    """Whether any leading run of the years is a fair sample of them."""
    base_market: MarketSettings | None = None
    """The market whose neutral loss the others keep; by default each has its own."""
    industry: IndustrySettings = field(default_factory=IndustrySettings)
    dependence: DependenceSettings = field(default_factory=DependenceSettings)
    drivers: Mapping[str, Floats] = field(default_factory=dict)
    """The company's drivers by simulated year, and the economy's if others depend on it."""

    def trial_years(self, numbers: Ints) -> Ints:
        """Return the positions [trial, year] of the portfolio years that these trials draw."""
        book, horizon = self.book, self.settings.horizon
        if book.sample.is_weighted:
            years = weighted_trial_years(
                self.seed, numbers, horizon, book.path_group, book.weight, book.gross_loss
            )
        else:
            years = trial_years(
                self.seed, numbers, horizon, book.path_group, in_order=self.in_order
            )
        if ECONOMY not in self.drivers:
            return years
        first, rank = years[:, 0], self.dependence.economy_rank
        return years_along_paths(
            years, self.drivers[ECONOMY], self.economy, rank, book.scenario[first],
            book.path_group[first], self.seed,
        )  # fmt: skip

    def holding(self, mix: tuple[Holding, ...]) -> Company:
        """Return the company as it would be with this asset mix."""
        if mix not in self._companies:
            settings = self.company.model_copy(update={"assets": mix})
            self._companies[mix] = Company(settings, self.economy, self.dependence.correlation)
        return self._companies[mix]

    @cached_property
    def _companies(self) -> dict[tuple[Holding, ...], Company]:
        return {}

    def own_risks(self, mix: tuple[Holding, ...], years: Ints, scenario: Ints, t: int) -> OwnRisks:
        """Return the company's own risks in these portfolio years and year t of these scenarios."""
        company = self.holding(mix)
        drivers = {name: self.drivers[name][years] for name in company.settings.drivers}
        return OwnRisks(company, scenario, drivers, t)

    @cached_property
    def limited_zones(self) -> dict[str, list[LimitedZones]]:
        """The zones that each of the company's zone limits tests, by the programme's name."""
        limits = list(enumerate(self.company.zone_limits))
        return {
            name: [LimitedZones(limit, number, ceded, self.book.sample) for number, limit in limits]
            for name, ceded in self.programmes.items()
        }

    @cached_property
    def expected_premium(self) -> float:
        return self.book.sample.average(self.book.premium)

    def cost_level(self) -> Floats:
        """Return the book's values at each year's end [scenario, year] as multiples of today's."""
        economy = self.economy
        values = np.cumprod(1 + economy.inflation, axis=1) * economy.exchange_rate / economy.spot
        return np.asarray((values * self.currency_weights).sum(axis=2))

    def short_yield(self) -> Floats:
        """Return the yield in the company's currency as each year starts, by [scenario, year]."""
        closing = self.economy.short_yield[:, :-1, 0]
        return np.insert(closing, 0, self.economy.opening_short_yield[0], axis=1)


def price_terms(
    market: MarketSettings, price: Floats, trend: Floats, loss: Floats, working_limit: Floats
) -> dict[str, Floats]:
    """Return what a year's price index and claims trend do to a book with this gross loss."""
    retention = cycle.retention_factor(market, price, loss, working_limit)
    return {
        "retention": retention,
        "loss_scale": retention * trend,
        "retrocession_rate": price**market.retrocession_sensitivity * trend,
    }


def asset_mix(
    strategy: Strategy, company: CompanySettings, settings: StudySettings
) -> tuple[Holding, ...]:
    """Return a strategy's holdings. Its ``equity_share`` adds home equities or cash if need be."""
    mix = company.assets if strategy.assets == CURRENT else settings.asset_mixes[strategy.assets]
    if strategy.equity_share is None:
        return mix
    equities = [h for h in mix if h.weight and h.asset_class == "equities"]
    others = [h for h in mix if h.weight and h.asset_class != "equities"]
    parts = (
        (equities or [Holding(asset_class="equities", weight=1)], strategy.equity_share),
        (others or [Holding(asset_class="cash", weight=1)], 1 - strategy.equity_share),
    )
    return tuple(
        holding.model_copy(update={"weight": share * holding.weight / sum(h.weight for h in part)})
        for part, share in parts
        for holding in part
    )
