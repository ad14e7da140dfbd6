"""A company apart from its book: its opening balance sheet, and the risks that it runs anyway.

None of this depends on contracts or covers, so it is worked out once for any number of books.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.components.company.credit import credit_factor
from catdfa.components.company.investment import default_free_return, portfolio_return
from catdfa.components.company.operational import operational_loss
from catdfa.components.company.reserves import Correlation, Provisions, Reserves, lognormal_shock
from catdfa.components.company.settings import CREDIT, OPERATIONAL, CompanySettings, Holding
from catdfa.scenarios.economy.paths import Economy


class Company:
    """A company's settings in an economy, which together give its opening balance sheet."""

    def __init__(
        self, settings: CompanySettings, economy: Economy, correlation: Correlation | None = None
    ) -> None:
        self.settings, self.economy = settings, economy
        self.reserves = Reserves(settings, economy, correlation)
        self.opening_provisions = float(self.reserves.opening.total.sum())

    @property
    def opening_assets(self) -> float:
        if self.settings.invested_assets is None:
            return (self.settings.surplus or 0.0) + self.opening_provisions
        return self.settings.invested_assets

    @property
    def surplus_invested(self) -> float:
        """The part of the opening assets that is surplus: all but reserves, if none is stated."""
        return self.settings.surplus or max(self.opening_assets - self.opening_provisions, 0.0)

    @property
    def revalues_reserves(self) -> bool:
        """Whether the provisions can move without any change in the estimate of the claims."""
        settings = self.settings
        return bool(settings.discounting or settings.risk_margin or any(self.reserves.currency))

    @cached_property
    def market_returns(self) -> Floats:
        """The asset mix's return [scenario, year], before any spreads and defaults."""
        return portfolio_return(self.economy, self.settings.assets)


class ClassYear(NamedTuple):
    """What becomes of one class's opening reserves in each year, in the company's currency."""

    factor: Floats
    """The revised estimate over the opening one."""
    moved: Floats
    """That factor with the change in the class's exchange rate."""
    paid: Floats
    closing: Provisions


class ReserveTotals(NamedTuple):
    """What becomes of all the opening reserves in each year."""

    development: Floats
    """The rise in their undiscounted estimate, at today's exchange rates."""
    paid: Floats
    closing: Provisions


@dataclass(frozen=True, eq=False)
class OwnRisks:
    """A company's assets, reserves and operational losses in years of these economic scenarios."""

    company: Company
    scenario: Ints
    """Each year's economic scenario, from 0."""
    drivers: Mapping[str, Floats]
    """The uniform of each of the settings' ``drivers`` in each year. A higher one is worse."""
    year: int = 0
    """The scenarios' year, from 0, which a study sets for the assets and for ``class_years``."""

    @cached_property
    def asset_return(self) -> Floats:
        """The return on the asset mix, after spreads and defaults."""
        mix = self.company.market_returns[self.scenario, self.year]
        return np.asarray(sum(self.credit_returns.values(), mix))

    def market_return(self, holding: Holding) -> Floats:
        """Return a holding's part in the return on the mix, were it free of credit risk."""
        returns = default_free_return(self.company.economy, holding)
        return np.asarray(holding.weight * returns[self.scenario, self.year])

    @cached_property
    def credit_returns(self) -> dict[Holding, Floats]:
        """What spreads and defaults add to the return on the mix, for each holding with any."""
        return {
            own: (own.weight + self.market_return(own))
            * (credit_factor(own, self.drivers[CREDIT]) - 1)
            for own in self.company.settings.assets
            if own.has_credit_risk
        }

    @cached_property
    def operational_loss(self) -> Floats | None:
        risk = self.company.settings.operational_risk
        return None if risk is None else operational_loss(risk, self.drivers[OPERATIONAL])

    def class_years(self) -> Iterator[ClassYear]:
        """Yield what becomes of each class. Payments are converted at the year's closing rates."""
        reserves, scenario, year = self.company.reserves, self.scenario, self.year
        for number, own in enumerate(reserves.classes):
            due, currency = reserves.due[number, year:], reserves.currency[number]
            factor = reserves.inflation(number)[scenario, year]
            if own.volatility:
                factor = factor * lognormal_shock(own.volatility, self.drivers[own.name])
            moved = factor * self.company.economy.exchange_gain[scenario, year, currency]
            left = reserves.provisions(due[1:], currency, year + 1)
            closing = Provisions(*(moved * x[scenario] for x in left))
            yield ClassYear(factor, moved, moved * due[:1].sum(), closing)

    @cached_property
    def reserve_totals(self) -> ReserveTotals:
        totals = np.zeros((5, len(self.scenario)))
        for amount, year in zip(self.company.reserves.amounts, self.class_years(), strict=True):
            totals += [amount * year.factor - amount, year.paid, *year.closing]
        return ReserveTotals(totals[0], totals[1], Provisions(*totals[2:]))

    @cached_property
    def new_claims(self) -> Provisions:
        """The closing provisions for each unit of the year's own net claims."""
        reserves = self.company.reserves
        by_scenario = reserves.provisions(reserves.later_shares, 0, 1)
        return Provisions(*(own[self.scenario] for own in by_scenario))

    @cached_property
    def revaluation(self) -> tuple[Floats, Floats] | None:
        """The cost of changes in the discount, the risk margin and exchange rates, if any.

        The first array is for the opening reserves, and the second for a unit of new claims.
        """
        if not self.company.revalues_reserves:
            return None
        old, new = self.reserve_totals, self.new_claims
        cost = old.closing.total + old.paid - self.company.opening_provisions
        return cost - old.development, new.total - new.undiscounted
