"""The cascade for one currency: yields, then inflation, equities and the real exchange rate."""

import numpy as np
from scipy.special import exprel, ndtri

from catdfa._arrays import Floats
from catdfa.scenarios.economy.settings import CurrencySettings, EconomySettings
from catdfa.scenarios.sampling.streams import REPLICATES, stream

# A year's shocks: these four, then a pair for the long and short yields at each step.
CASH, INFLATION, EQUITY, EXCHANGE, FIRST_STEP = range(5)


def _normals(settings: EconomySettings, seed: int, name: str, year: int, mirrored: bool) -> Floats:
    """Draw one year's normal shocks [shock, scenario], each scenario from its own stretch.

    If ``mirrored``, every second scenario of a replicate has the opposite shocks to the one before.
    """
    shape = (settings.scenarios, FIRST_STEP + 2 * settings.steps_per_year)
    bits = np.random.PCG64(int(stream(seed, "economy", name, str(year)))).random_raw(shape)
    shocks = np.asarray(ndtri(((bits.T >> np.uint64(12)) + 0.5) * 2.0**-52))
    if mirrored:
        second = np.flatnonzero(np.arange(settings.scenarios) // REPLICATES % 2)
        shocks[:, second] = -shocks[:, second - REPLICATES]
    return shocks


def world_shocks(settings: EconomySettings, seed: int, years: int, mirrored: bool) -> list[Floats]:
    """Draw the shocks that all currencies share: an array [shock, scenario] for each year."""
    return [_normals(settings, seed, "", year, mirrored) for year in range(years)]


def opening_yields(own: CurrencySettings) -> tuple[float, float]:
    """Return today's short and long yields, which default to their long-run means."""
    return (
        own.short_yield_mean if own.short_yield is None else own.short_yield,
        own.long_yield_mean if own.long_yield is None else own.long_yield,
    )


class _Yields:
    """Long and short yields, by Brennan and Schwartz's two factors above a floor.

    With x (long) and y (short) the logarithms of the distance above it, less their long-run means,
    dx = -k x dt + s dW and dy = a (x - y) dt + v dZ.
    The system is linear, so each step is exact whatever its length.
    """

    def __init__(self, own: CurrencySettings, scenarios: int, steps: int) -> None:
        self.floor, self.dt = own.yield_floor, 1 / steps
        k, a = own.long_yield_reversion, own.short_yield_reversion
        above_floor = np.array([own.long_yield_mean, own.short_yield_mean]) - self.floor
        s, v = np.array([own.long_yield_volatility, own.short_yield_volatility]) / above_floor
        self.short_volatility = float(v)
        covariance = s * v * own.yield_correlation

        # The stationary variances fix the centres, so that the yields themselves have the means.
        long_variance = s * s / (2 * k)
        cross = (covariance + a * long_variance) / (k + a)
        stationary = np.array([[long_variance, cross], [cross, cross + v * v / (2 * a)]])
        self.centre = (np.log(above_floor) - np.diag(stationary) / 2)[:, None]

        # One step multiplies the state [long or short, scenario] by ``decay``, and adds two
        # independent shocks times ``root``, the Cholesky factor of their covariance.
        follow = a * self.dt * np.exp(-a * self.dt) * exprel((a - k) * self.dt)
        self.decay = np.array([[np.exp(-k * self.dt), 0.0], [follow, np.exp(-a * self.dt)]])
        step = stationary - self.decay @ stationary @ self.decay.T
        long_sd = np.sqrt(step[0, 0])
        shared = step[0, 1] / long_sd if long_sd else 0.0
        self.root = np.array([[long_sd, 0.0], [shared, np.sqrt(max(step[1, 1] - shared**2, 0))]])

        today = np.log(np.array(opening_yields(own)[::-1]) - self.floor)[:, None]
        self.state = np.repeat(today - self.centre, scenarios, axis=1)

    def advance(self, shocks: Floats) -> tuple[Floats, Floats, Floats]:
        """Move the yields on by one year, under shocks [shock, scenario].

        Returns the closing short yield, the closing long yield and the return on cash, each
        [scenario].
        """
        path = [self.state[1]]
        for z in shocks[FIRST_STEP:].reshape(-1, 2, shocks.shape[1]):
            self.state = _matrix_times(self.decay, self.state) + _matrix_times(self.root, z)
            path.append(self.state[1])
        above = np.exp(np.array(path) + self.centre[1])
        mean = sum(above[1:] + above[:-1], start=np.zeros(above.shape[1])) * self.dt / 2
        # Add the yield's movement between steps (a Brownian bridge), which trapeziums miss.
        mean *= np.exp(self.short_volatility * self.dt / np.sqrt(12) * shocks[CASH])
        long, short = np.exp(self.state + self.centre) + self.floor
        return short, long, mean + self.floor


def _matrix_times(matrix: Floats, pair: Floats) -> Floats:
    """Return ``matrix @ pair``, with the same rounding for any number of scenarios."""
    return np.asarray(matrix[:, :1] * pair[0] + matrix[:, 1:] * pair[1], dtype=float)


def _equity_return(own: CurrencySettings, opening_long: Floats, shocks: Floats) -> Floats:
    """Return lognormal equity returns, whose mean is the opening long yield plus the premium."""
    long_steps = shocks[FIRST_STEP::2]
    long_shock = sum(long_steps) / np.sqrt(len(long_steps))
    rho, sigma = own.equity_yield_correlation, own.equity_volatility
    z = rho * long_shock + np.sqrt(1 - rho**2) * shocks[EQUITY]
    growth = 1 + opening_long + own.equity_risk_premium
    return np.asarray(growth * np.exp(sigma * z - sigma**2 / 2) - 1)


def _inflation(own: CurrencySettings, cash: Floats, shocks: Floats) -> Floats:
    """Return inflation [year, scenario]: what the short yield implies, plus an AR(1) shock."""
    slope = own.inflation_yield_sensitivity
    today = own.inflation_mean + slope * (opening_yields(own)[0] - own.short_yield_mean)
    start = 0.0 if own.inflation is None else own.inflation - today
    residual = _autoregress(start, own.inflation_persistence, own.inflation_volatility * shocks)
    return np.maximum(own.inflation_mean + slope * (cash - own.short_yield_mean) + residual, -0.5)


def _real_exchange_rate(own: CurrencySettings, shocks: Floats) -> Floats:
    """Return the real exchange rate [year, scenario] over today's; its mean tends to parity."""
    speed, gap = own.exchange_reversion, np.log1p(own.overvaluation)
    elapsed = np.arange(1, len(shocks) + 1)[:, None]
    variance = own.exchange_volatility**2 * -np.expm1(-2 * speed * elapsed) / (2 * speed)
    path = _autoregress(gap, np.exp(-speed), np.sqrt(variance[0]) * shocks)
    return np.asarray(np.exp(path - gap - variance / 2))


def _autoregress(start: float, persistence: float, shocks: Floats) -> Floats:
    """Return the path [year, scenario] in which each year keeps ``persistence`` of the last."""
    path = shocks.copy()
    for year in range(len(path)):
        path[year] += persistence * (path[year - 1] if year else start)
    return path


def currency_paths(
    settings: EconomySettings, currency: str, seed: int, world: list[Floats], mirrored: bool
) -> dict[str, Floats]:
    """Simulate one currency's series, each [scenario, year], and return them by name."""
    own, shared = settings.of(currency), settings.currency_correlation
    yields = _Yields(own, settings.scenarios, settings.steps_per_year)
    long = np.full(settings.scenarios, opening_yields(own)[1])
    rows = []
    for year, common in enumerate(world):
        local = _normals(settings, seed, currency, year, mirrored)
        shocks = np.sqrt(shared) * common + np.sqrt(1 - shared) * local
        equity = _equity_return(own, long, shocks)
        short, long, cash = yields.advance(shocks)
        rows.append(np.array([short, long, cash, equity, shocks[INFLATION], shocks[EXCHANGE]]))
    short, long, cash, equity, inflation_shocks, exchange_shocks = np.stack(rows, axis=1)
    return {
        "short_yield": short.T,
        "long_yield": long.T,
        "cash_return": cash.T,
        "equity_return": equity.T,
        "inflation": _inflation(own, cash, inflation_shocks).T,
        "real_exchange_rate": _real_exchange_rate(own, exchange_shocks).T,
    }
