"""Reserves for unpaid claims: when they fall due, what they are worth, and how they move.

Claims are paid at mid-year. A unit that is due in a given year has a best estimate and a risk
margin, so the provisions are linear in what is due, today and at the end of any year.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from catdfa._arrays import Floats
from catdfa.components.company.settings import CompanySettings
from catdfa.scenarios.economy.paths import Economy

MARGIN_LEVEL = 0.995
"""The risk margin pays for capital equal to the reserves' VaR at this level, less their mean."""
Correlation = Callable[[str, str], float]
"""Returns the correlation between two different drivers, given their names."""


class UnitValues(NamedTuple):
    """The worth of one unit that is due in each coming year, by [scenario, coming year]."""

    best_estimate: Floats
    risk_margin: Floats


class Provisions(NamedTuple):
    """The reserves at one time, in the company's currency."""

    undiscounted: Floats
    best_estimate: Floats
    """The reserves on the model's basis, which is discounted or not."""
    risk_margin: Floats

    @property
    def total(self) -> Floats:
        return self.best_estimate + self.risk_margin


class Reserves:
    """A company's reserve classes in an economy.

    The year's own unpaid claims are in the company's currency, and develop as the first class does.
    """

    def __init__(
        self, company: CompanySettings, economy: Economy, correlation: Correlation | None = None
    ) -> None:
        self._company, self._economy, self._correlation = company, economy, correlation
        self.classes = company.classes
        self.currency = [economy.currency_number(each.currency) for each in self.classes]
        self.amounts = np.array([each.amount for each in self.classes])
        self.amounts *= economy.spot[self.currency]
        """Each class's opening amount, in the company's currency at today's rates."""
        shares = [np.array(c.pattern or run_off_shares(company)) for c in self.classes]
        shares.append(paid_shares(company)[1:])
        self.terms = max(map(len, shares))
        *patterns, self.later_shares = (np.pad(own, (0, self.terms - len(own))) for own in shares)
        self.due = self.amounts[:, None] * [pattern / pattern.sum() for pattern in patterns]
        """The opening amounts that fall due, by [class, coming year]."""

    def inflation(self, number: int) -> Floats:
        """Return the factor by which inflation moves a class, by [scenario, year]."""
        own, inflation = self.classes[number], self._economy.inflation[:, :, self.currency[number]]
        unexpected = (1 + inflation) / (1 + inflation.mean(axis=0))
        return np.asarray((1 + own.inflation) * unexpected**own.inflation_sensitivity)

    def unit_values(self, currency: int, year: int) -> UnitValues:
        """Value a unit of a currency at the end of a year. Year 0 is today, with one scenario."""
        basis, margin = self._basis(currency, year), self._company.risk_margin
        if margin is None:
            return UnitValues(basis[:, 1::2], np.zeros((len(basis), self.terms)))
        # The capital of each coming year is in proportion to the reserves at its start.
        year_end = self._economy.discount_factors(currency, year, np.arange(1.0, self.terms + 1))
        capital_years = basis[:, 1::2] * np.cumsum(year_end / basis[:, ::2], axis=1)
        cost = margin.cost_of_capital * self.capital_ratio
        return UnitValues(basis[:, 1::2], cost * capital_years)

    def provisions(self, due: Floats, currency: int, year: int) -> Provisions:
        """Value the amounts that are due in each coming year, by scenario."""
        due = np.pad(due, (0, self.terms - len(due)))
        best, margin = ((unit * due).sum(axis=1) for unit in self.unit_values(currency, year))
        return Provisions(np.full(len(best), due.sum()), best, margin)

    @cached_property
    def opening(self) -> Provisions:
        """Today's provisions, by class."""
        each = [self.provisions(*own, 0) for own in zip(self.due, self.currency, strict=True)]
        return Provisions(*np.hstack(each))

    @cached_property
    def capital_ratio(self) -> float:
        """The reserves' VaR at MARGIN_LEVEL less their mean, as a share of their mean."""
        pairs = zip(self.due, self.currency, strict=True)
        worth = np.array([self._basis(currency, 0)[0, 1::2] @ due for due, currency in pairs])
        shares = worth / worth.sum() if worth.any() else np.eye(len(worth))[0]
        names, between = [each.name for each in self.classes], self._correlation or (lambda *_: 0)
        correlation = np.array([[1 if a == b else between(a, b) for a in names] for b in names])
        sigma = np.sqrt(np.log1p([each.volatility**2 for each in self.classes]))
        inflation = np.log([self.inflation(number)[:, 0] for number in range(len(names))])
        covariance = correlation * np.outer(sigma, sigma) + np.cov(inflation, bias=True)
        return _excess_at_level(shares, np.expm1(covariance))

    def _basis(self, currency: int, year: int) -> Floats:
        """Return the model's discount factors, by [scenario, half-year from 0]."""
        terms = np.arange(2 * self.terms) / 2
        if self._company.discounting:
            return self._economy.discount_factors(currency, year, terms)
        return np.ones((self._economy.scenarios if year else 1, len(terms)))


def _excess_at_level(shares: Floats, covariance: Floats) -> float:
    """Return the excess over its mean, at MARGIN_LEVEL, of a mix of lognormals with means of 1.

    The mix is taken to be the shifted lognormal with its first three moments, which is exact for
    one class.
    """
    with_mix = covariance @ shares
    if (variance := shares @ with_mix) < 1e-18:
        return 0.0
    weighted = covariance * shares
    skewness = (3 * shares @ with_mix**2 + np.trace(weighted @ weighted @ weighted)) / variance**1.5
    # A lognormal whose deviation is v times its mean has a skewness of 3v + v³.
    variation = max(2 * np.sinh(np.arcsinh(skewness / 2) / 3), 1e-6)
    excess = lognormal_shock(variation, np.array(MARGIN_LEVEL)) - 1
    return float(excess * np.sqrt(variance) / variation)


def paid_shares(company: CompanySettings) -> Floats:
    """Return the shares of a year's claims that are paid in that year and in each later one."""
    shares = np.array(company.payment_pattern)
    return np.asarray(shares / shares.sum())


def run_off_shares(company: CompanySettings) -> Floats:
    """Return the shares paid in each coming year of reserves that have no pattern of their own.

    They are those of a book that has had the same claims every year. If the pattern leaves nothing
    unpaid, all is paid in the first year.
    """
    due = np.cumsum(paid_shares(company)[:0:-1])[::-1]
    return due / due.sum() if due.any() else np.ones(1)


def lognormal_shock(volatility: float, driver: Floats) -> Floats:
    """Return a lognormal factor with mean 1 and this deviation, at each of a driver's uniforms."""
    variance = np.log1p(volatility**2)
    return np.asarray(np.exp(np.sqrt(variance) * ndtri(driver) - variance / 2))
