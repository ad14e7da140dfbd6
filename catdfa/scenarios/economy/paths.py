"""Economic scenarios: yields, inflation, asset returns and exchange rates by currency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.errors import InputError, suggest
from catdfa.scenarios.economy.cascade import currency_paths, opening_yields, world_shocks
from catdfa.scenarios.economy.settings import EconomySettings

SERIES = ("inflation", "exchange_rate", "short_yield", "long_yield", "cash_return", "equity_return")
BOND_PREFIX = "bond_return_"
LONG_TERM = 10.0
CURVE_SCALE = 2.5


@dataclass(frozen=True, eq=False)
class Economy:
    """Equally likely scenarios. Series are indexed [scenario, year, currency].

    The company's currency is the first. Yields and exchange rates (company units per unit) are
    at the end of the year; inflation and returns are over the year, in the currency itself.
    ``spot`` and the opening yields are today's, one for each currency.
    """

    currencies: tuple[str, ...]
    spot: Floats
    opening_short_yield: Floats
    opening_long_yield: Floats
    inflation: Floats
    exchange_rate: Floats
    short_yield: Floats
    long_yield: Floats
    cash_return: Floats
    equity_return: Floats
    quoted_bonds: Mapping[float, Floats] = field(default_factory=dict)
    """A vendor's own bond returns, by duration."""

    @property
    def scenarios(self) -> int:
        return int(self.inflation.shape[0])

    @property
    def years(self) -> int:
        return int(self.inflation.shape[1])

    @property
    def exchange_gain(self) -> Floats:
        """The factor by which each currency's value in the company's moves over each year."""
        return self.exchange_rate / _at_start(self.spot, self.exchange_rate)

    def currency_number(self, name: str | None) -> int:
        """Return a currency's place among ``currencies``. None stands for the company's."""
        return self.currencies.index(name) if name else 0

    def discount_factors(self, currency: int, year: int, terms: Floats) -> Floats:
        """Return the price [scenario, term] at the end of a year of a unit paid after each term.

        Year 0 is today, which has one row for all the scenarios.
        """
        short, long = self.opening_short_yield[None], self.opening_long_yield[None]
        if year:
            short, long = self.short_yield[:, year - 1], self.long_yield[:, year - 1]
        prices = [(1 + _curve(short[:, currency], long[:, currency], t)) ** -t for t in terms]
        return np.stack(prices, axis=1)

    def bond_return(self, duration: float) -> Floats:
        """Return the total return on zero-coupon bonds of this term, bought as each year starts."""
        if duration in self.quoted_bonds:
            return self.quoted_bonds[duration]
        short = _at_start(self.opening_short_yield, self.short_yield)
        long = _at_start(self.opening_long_yield, self.long_yield)
        redemption = (1 + _curve(short, long, duration)) ** duration
        if duration <= 1:
            return redemption * (1 + self.cash_return) ** (1 - duration) - 1
        closing = _curve(self.short_yield, self.long_yield, duration - 1)
        return redemption / (1 + closing) ** (duration - 1) - 1

    @classmethod
    def flat(cls, spot: Mapping[str, float], years: int = 1) -> Economy:
        """Return an economy of one scenario, in which nothing moves or earns."""
        rates = np.array(list(spot.values()), dtype=float)
        series = {name: np.zeros((1, years, len(rates))) for name in SERIES}
        series["exchange_rate"] += rates
        zero = np.zeros(len(rates))
        return cls(tuple(spot), rates, zero, zero, quoted_bonds={}, **series)

    def to_frame(self) -> pd.DataFrame:
        """Return a table with a row for each scenario, year (both from 1) and currency."""
        scenario, year, currency = np.indices(self.inflation.shape).reshape(3, -1)
        return pd.DataFrame(
            {
                "scenario": scenario + 1,
                "year": year + 1,
                "currency": np.array(self.currencies, dtype=object)[currency],
                **{name: getattr(self, name).ravel() for name in SERIES},
                **{f"{BOND_PREFIX}{d:g}": r.ravel() for d, r in self.quoted_bonds.items()},
                "initial_exchange_rate": self.spot[currency],
                "initial_short_yield": self.opening_short_yield[currency],
                "initial_long_yield": self.opening_long_yield[currency],
            }
        )

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Economy:
        """Rebuild an economy from the table of ``to_frame``, with its rows in the same order."""
        currencies = tuple(str(name) for name in frame["currency"].unique())
        shape = (-1, int(frame["year"].max()), len(currencies))

        def cube(column: str) -> Floats:
            return np.array(frame[column], dtype=float).reshape(shape)

        bonds = [column for column in frame.columns if column.startswith(BOND_PREFIX)]
        return cls(
            currencies,
            cube("initial_exchange_rate")[0, 0].copy(),
            cube("initial_short_yield")[0, 0].copy(),
            cube("initial_long_yield")[0, 0].copy(),
            quoted_bonds={float(name.removeprefix(BOND_PREFIX)): cube(name) for name in bonds},
            **{name: cube(name) for name in SERIES},
        )


def _at_start(today: Floats, closing: Floats) -> Floats:
    """Return the values at the start of each year, from today's and those at each year's end."""
    first = np.broadcast_to(today, closing[:, :1].shape)
    return np.concatenate([first, closing[:, :-1]], axis=1)


def _curve(short: Floats, long: Floats, term: float) -> Floats:
    """Return the yield at a term in years: a Nelson-Siegel slope from short to long, then flat."""
    x = np.array([max(term, 1e-9), LONG_TERM]) / CURVE_SCALE
    here, at_long = -np.expm1(-x) / x
    return long + (short - long) * max(float((here - at_long) / (1 - at_long)), 0.0)


def generate_economy(
    settings: EconomySettings,
    spot: Mapping[str, float],
    seed: int,
    years: int | None = None,
    *,
    mirrored: bool = False,
) -> Economy:
    """Simulate scenarios over ``years`` for the currencies of ``spot``, the company's first.

    A path depends on the seed, the scenario's number and the currency's name, and not on the
    horizon, the number of scenarios or the other foreign currencies. ``mirrored`` scenarios come
    in pairs with opposite shocks, which makes their means more precise.
    """
    if unknown := [name for name in settings.currencies if name not in spot]:
        raise InputError(
            *(
                f"economy.currencies.{name} has no exchange rate; add it to exchange_rates, or "
                f"{suggest(name, spot)}"
                for name in unknown
            )
        )
    world = world_shocks(settings, seed, settings.years if years is None else years, mirrored)
    paths = [currency_paths(settings, name, seed, world, mirrored) for name in spot]
    series = {name: np.stack([path[name] for path in paths], axis=-1) for name in paths[0]}

    rates = np.array(list(spot.values()), dtype=float)
    prices = np.cumprod(1 + series["inflation"], axis=1)
    real = series.pop("real_exchange_rate")
    real[..., 0] = 1.0
    series["exchange_rate"] = rates * real * (prices[..., :1] / prices)
    short, long = np.array([opening_yields(settings.of(name)) for name in spot]).T.copy()
    return Economy(tuple(spot), rates, short, long, quoted_bonds={}, **series)
