"""Lognormal claims whose mu varies across the portfolio (Ho and Carriere)."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from scipy import special, stats

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import require, require_positive
from catdfa.actuarial._laws.distribution import (
    Continuous,
    Distribution,
    checked_support,
    scipy_family,
)

MAX_SHAPE = 100
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def _log_integral(n: int, a: Floats, end: float = math.inf) -> Any:
    """Return the log of the integral of t ** n * phi(t - a) from 0 to ``end``.

    The paper's difference equations for this cancel badly in the tails. The integrand is
    log-concave, so a Gauss rule around its peak is accurate everywhere.
    """
    if n == 0 and end == math.inf:
        return special.log_ndtr(a)
    peak = np.minimum((a + np.hypot(a, 2 * math.sqrt(n))) / 2, end)
    right = np.minimum(peak + 9, np.minimum(end, (2 * n + 50) / np.maximum(-a, 1e-300)))
    left = np.maximum(peak - np.minimum(9, 45 / np.maximum(a - end, 1e-300)), 0)
    half = (right - left) / 2
    peak = np.maximum(peak, half * 1e-6)
    total = np.zeros(len(a))
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        t = left + half * (1 + node)
        total += weight * np.exp(n * np.log(t / peak) - (t - peak) * ((t + peak) / 2 - a))
    return np.log(half * total) + n * np.log(peak) + stats.norm.logpdf(peak - a)


def _log_erlang(z: Floats, shape: int, rate: float) -> Any:
    """Return the log density of a standard normal plus an independent gamma."""
    constant = shape * math.log(rate) - math.lgamma(shape)
    return constant + rate * (rate / 2 - z) + _log_integral(shape - 1, z - rate)


class MixedLognormal(Continuous):
    """A claim whose log is loc + sigma (Z + ``width`` M), for normal Z and a mixing law M."""

    def __init__(self, sigma: float, loc: float, scale: float, shape: int) -> None:
        self.sigma, self.loc, self.scale, self.shape = sigma, loc, scale, shape
        self.width = scale / sigma

    @abstractmethod
    def _log_density(self, z: Floats) -> Any: ...

    @abstractmethod
    def _survival(self, z: Floats) -> Any: ...

    @abstractmethod
    def _generating(self, t: float) -> float:
        """Return the standard mixing law's moment generating function."""

    def _standard(self, x: Floats) -> Floats:
        return (np.log(np.maximum(x, 1e-300)) - self.loc) / self.sigma

    def _logpdf(self, x: Floats) -> Any:
        log_density = self._log_density(self._standard(x)) - np.log(x * self.sigma)
        return np.where(x > 0, log_density, -np.inf)

    def _sf(self, x: Floats) -> Any:
        return self._survival(self._standard(x))

    def _moment(self, order: int) -> float:
        lognormal = np.exp(order * self.loc + (order * self.sigma) ** 2 / 2)
        return float(lognormal * self._generating(order * self.scale))


class LaplaceLognormal(MixedLognormal):
    """A lognormal claim whose ``mu`` follows the Laplace law."""

    def _log_density(self, z: Floats) -> Any:
        up, down = (_log_erlang(side, 1, 1 / self.width) for side in (z, -z))
        return np.logaddexp(up, down) - math.log(2)

    def _survival(self, z: Floats) -> Any:
        up, down = (np.exp(_log_erlang(side, 1, 1 / self.width)) for side in (z, -z))
        return special.ndtr(-z) + self.width * (up - down) / 2

    def _generating(self, t: float) -> float:
        return 1 / (1 - t * t) if t < 1 else math.inf


class GammaLognormal(MixedLognormal):
    """A lognormal claim whose ``mu`` follows a gamma law of whole-number shape."""

    def _log_density(self, z: Floats) -> Any:
        return _log_erlang(z, self.shape, 1 / self.width)

    def _survival(self, z: Floats) -> Any:
        stages = (np.exp(_log_erlang(z, j + 1, 1 / self.width)) for j in range(self.shape))
        return special.ndtr(-z) + self.width * sum(stages)

    def _generating(self, t: float) -> float:
        return (1 - t) ** -self.shape if t < 1 else math.inf


class PowerLognormal(MixedLognormal):
    """A lognormal claim whose ``mu`` has a density like t ** (shape - 1) on a finite range."""

    def _log_power(self, z: Floats, n: int) -> Any:
        return _log_integral(n, z, self.width) - self.shape * math.log(self.width)

    def _log_density(self, z: Floats) -> Any:
        return math.log(self.shape) + self._log_power(z, self.shape - 1)

    def _survival(self, z: Floats) -> Any:
        return special.ndtr(self.width - z) - np.exp(self._log_power(z, self.shape))

    def _generating(self, t: float) -> float:
        return float(special.hyp1f1(self.shape, self.shape + 1, t))


def mixed_lognormal(mu: Distribution, sigma: float) -> Distribution:
    """Return the law of a lognormal claim whose ``mu`` varies by policy (Ho and Carriere).

    Parameters
    ----------
    mu
        The law of the mean of the claim's logarithm: scipy's frozen norm, laplace, uniform, gamma
        or powerlaw, the last two with a whole-number shape. Laplace and gamma mixing give a Pareto
        tail of index 1 / scale.
    sigma
        The standard deviation of the logarithm, given ``mu``.

    Examples
    --------
    >>> from scipy import stats
    >>> claim = mixed_lognormal(stats.laplace(0, 0.5), sigma=1)
    >>> print(f"{claim.mean():.4f}")  # exp(1 / 2) / (1 - 0.5 ** 2)
    2.1983
    """
    require_positive(sigma=sigma)
    checked_support(mu)
    name, given = scipy_family(mu)
    if name == "norm":
        return stats.lognorm(math.hypot(sigma, given["scale"]), scale=math.exp(given["loc"]))
    kinds: dict[str, Any] = {
        "laplace": LaplaceLognormal,
        "gamma": GammaLognormal,
        "expon": GammaLognormal,
        "uniform": PowerLognormal,
        "powerlaw": PowerLognormal,
    }
    require(name in kinds, "mu must be scipy's frozen norm, laplace, uniform, gamma or powerlaw")
    shape = given.get("a", 1)
    require(
        shape % 1 == 0 and shape <= MAX_SHAPE,
        f"the mixing law's shape must be a whole number up to {MAX_SHAPE}, not {shape}",
    )
    require(  # the Erlang densities would lose their digits
        kinds[name] is PowerLognormal or given["scale"] >= 1e-4 * sigma,
        "mu's scale is under a ten-thousandth of sigma; use the plain lognormal law",
    )
    law: Distribution = kinds[name](sigma, given["loc"], given["scale"], int(shape))
    return law
