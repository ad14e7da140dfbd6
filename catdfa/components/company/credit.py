"""Credit risk on bonds. One factor moves every holding's spread and its defaults."""

import numpy as np
from scipy.special import ndtr, ndtri

from catdfa._arrays import Floats
from catdfa.components.company.reserves import lognormal_shock
from catdfa.components.company.settings import Holding


def defaulted_share(holding: Holding, driver: Floats) -> Floats:
    """Return the share of a large portfolio that defaults, by Vasicek's one factor.

    ``driver`` is the credit driver's uniform for each year. A higher one is worse.
    """
    threshold, correlation = ndtri(holding.default_probability), holding.default_correlation
    return np.asarray(
        ndtr((threshold + np.sqrt(correlation) * ndtri(driver)) / np.sqrt(1 - correlation))
    )


def credit_factor(holding: Holding, driver: Floats) -> Floats:
    """Return a holding's value after a year, over what it would be with no spread or defaults."""
    factor = np.full(driver.shape, 1 + holding.spread)
    if holding.spread_volatility:
        shock = lognormal_shock(holding.spread_volatility / holding.spread, driver)
        term_left = max((holding.duration or 0) - 1, 0)
        factor *= ((1 + holding.spread) / (1 + holding.spread * shock)) ** term_left
    if holding.default_probability:
        factor *= 1 - defaulted_share(holding, driver) * (1 - holding.recovery_rate)
    return factor
