"""What every strategy is projected from: the portfolio's years, the economy and the company."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.components.company.settings import CompanySettings, Holding
from catdfa.components.study.projection.ceded_years import CededYears
from catdfa.components.study.settings import StudySettings
from catdfa.components.study.strategy_settings import CURRENT, Strategy
from catdfa.scenarios.economy.paths import Economy
from catdfa.scenarios.market.cycle import neutral_loss, price_index, price_shocks
from catdfa.scenarios.market.settings import MarketSettings
from catdfa.scenarios.market.trial_years import trial_years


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
    """The book's own loss stands in where the events have none."""

    @property
    def relative_industry_loss(self) -> Floats:
        """As a multiple of its mean; 1 in every year if there is never a loss."""
        mean = self.industry_loss.mean()
        return self.industry_loss / mean if mean > 0 else np.ones(len(self.industry_loss))


@dataclass(frozen=True)
class ProjectionInputs:
    """Everything but the strategy and the market's behaviour."""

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

    def trial_years(self, numbers: Ints) -> Ints:
        """By [trial, year], the positions of the portfolio years that these trials draw."""
        horizon, replicate = self.settings.horizon, self.book.replicate
        return trial_years(self.seed, numbers, horizon, replicate, in_order=self.in_order)

    def prices(self, market: MarketSettings, numbers: Ints, years: Ints) -> Floats:
        """By [trial, year], the price index in each year and the one after."""
        loss = self.book.relative_industry_loss
        shocks = price_shocks(self.seed, numbers, years.shape[1])
        return price_index(market, loss[years], shocks, neutral_loss(market, loss))

    def cost_level(self) -> Floats:
        """By [scenario, year], the book's values at the year's end as a multiple of today's."""
        economy = self.economy
        values = np.cumprod(1 + economy.inflation, axis=1) * economy.exchange_rate / economy.spot
        return np.asarray((values * self.currency_weights).sum(axis=2))

    def short_yield(self) -> Floats:
        """By [scenario, year], the yield in the company's currency as the year starts."""
        closing = self.economy.short_yield[:, :-1, 0]
        return np.insert(closing, 0, self.economy.opening_short_yield[0], axis=1)


def asset_mix(
    strategy: Strategy, company: CompanySettings, settings: StudySettings
) -> tuple[Holding, ...]:
    """The strategy's holdings. A mix that lacks equities, or all else, gains them at home."""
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
