"""The claim-size laws that scipy lacks, and laws made from other laws."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import floats, number, require, require_positive
from catdfa.actuarial._laws.discrete import NEGLIGIBLE, Discrete, as_discrete, empirical
from catdfa.actuarial._laws.distribution import Continuous, Distribution, checked_support
from catdfa.actuarial._laws.moments import excess_moment, limited_moment, raw_moment


class Loggamma(Continuous):
    """The actuaries' loggamma law, whose parameters ``loggamma`` describes."""

    def __init__(self, alpha: float, shape: float, threshold: float) -> None:
        self.alpha, self.shape, self.threshold = alpha, shape, threshold

    def support(self) -> tuple[float, float]:
        return self.threshold, math.inf

    def _standard(self, x: Floats) -> Floats:
        return self.alpha * np.log(x / self.threshold)

    def _logpdf(self, x: Floats) -> Any:
        return stats.gamma.logpdf(self._standard(x), self.shape) + np.log(self.alpha / x)

    def _cdf(self, x: Floats) -> Any:
        return special.gammainc(self.shape, self._standard(x))

    def _sf(self, x: Floats) -> Any:
        return special.gammaincc(self.shape, self._standard(x))

    def _ppf(self, q: Floats) -> Any:
        return self.threshold * np.exp(special.gammaincinv(self.shape, q) / self.alpha)

    def _isf(self, q: Floats) -> Any:
        return self.threshold * np.exp(special.gammainccinv(self.shape, q) / self.alpha)

    def _moment(self, order: int) -> float:
        if order >= self.alpha:
            return math.inf
        return float(self.threshold**order * np.power(1 - order / self.alpha, -self.shape))


class ParetoExponential(Continuous):
    """The Pareto mixture of exponentials, whose parameters ``pareto_exponential`` describes."""

    def __init__(self, alpha: float, mean: float) -> None:
        self.alpha, self.least_mean = alpha, mean * (alpha - 1) / alpha

    def _average(self, x: Floats, power: float) -> Any:
        """Return the mean of exp(-u x / least_mean), for u of density power u ** (power - 1)."""
        y = x / self.least_mean
        near = np.minimum(y, power)
        series = np.exp(-near) * special.hyp1f1(1, power + 1, near)
        tail = np.exp(special.gammaln(power + 1) - power * np.log(y)) * special.gammainc(power, y)
        return np.where(y <= power, series, tail)

    def _logpdf(self, x: Floats) -> Any:
        at_zero = self.alpha / (self.alpha + 1) / self.least_mean
        return np.log(at_zero * self._average(x, self.alpha + 1))

    def _cdf(self, x: Floats) -> Any:
        return -np.expm1(-x / self.least_mean) - x * self.pdf(x) / self.alpha

    def _sf(self, x: Floats) -> Any:
        return self._average(x, self.alpha)

    def _moment(self, order: int) -> float:
        if order >= self.alpha:
            return math.inf
        return math.factorial(order) * self.least_mean**order * self.alpha / (self.alpha - order)


class Altered(Continuous):
    """A claim from ``law``, plus ``shift``, paid up to ``cap``; the density holds below the cap."""

    def __init__(self, law: Any, *, shift: float = 0.0, cap: float = math.inf) -> None:
        self.law, self.shift, self.cap = law, shift, cap

    def support(self) -> tuple[float, float]:
        low, high = checked_support(self.law)
        return min(low + self.shift, self.cap), min(high + self.shift, self.cap)

    def _logpdf(self, x: Floats) -> Any:
        return self.law.logpdf(x - self.shift)

    def _cdf(self, x: Floats) -> Any:
        return self.law.cdf(x - self.shift)

    def _sf(self, x: Floats) -> Any:
        return self.law.sf(x - self.shift)

    def _ppf(self, q: Floats) -> Any:
        return np.minimum(self.law.ppf(q) + self.shift, self.cap)

    def _isf(self, q: Floats) -> Any:
        return np.minimum(self.law.isf(q) + self.shift, self.cap)

    def _moment(self, order: int) -> float:
        if self.cap < math.inf:
            uncapped = Altered(self.law, shift=self.shift) if self.shift else self.law
            return float(limited_moment(uncapped, self.cap, order=order))
        moments = [1.0, *(raw_moment(self.law, k) for k in range(1, order + 1))]
        if moments[-1] == math.inf:
            return math.inf
        return sum(
            math.comb(order, k) * m * self.shift ** (order - k) for k, m in enumerate(moments)
        )


class Truncated(Continuous):
    """A claim from ``law``, given that it exceeds ``truncation``."""

    def __init__(self, law: Any, truncation: float) -> None:
        self.law, self.truncation, self._kept = law, truncation, float(law.sf(truncation))

    def support(self) -> tuple[float, float]:
        return self.truncation, checked_support(self.law)[1]

    def _logpdf(self, x: Floats) -> Any:
        return self.law.logpdf(x) - math.log(self._kept)

    def _sf(self, x: Floats) -> Any:
        return self.law.sf(x) / self._kept

    def _ppf(self, q: Floats) -> Any:
        return self._isf(1 - q)

    def _isf(self, q: Floats) -> Any:
        return np.maximum(self.law.isf(q * self._kept), self.truncation)

    def _moment(self, order: int) -> float:
        with np.errstate(all="ignore"):
            excess = excess_moment(self.law, np.array([self.truncation], dtype=float), order)
        return float(self.truncation**order + excess[0] / self._kept)


def _density(law: Any, x: Floats) -> Any:
    return np.zeros(len(x)) if hasattr(law, "pmf") else law.pdf(x)


class Mixture(Continuous):
    """A claim from one of the ``components``. The density leaves out any discrete ones."""

    def __init__(self, components: Sequence[Any], weights: Floats) -> None:
        self.components, self.weights = tuple(components), weights
        lows, highs = zip(*map(checked_support, components), strict=True)
        self._support = min(lows), max(highs)

    def support(self) -> tuple[float, float]:
        return self._support

    def _logpdf(self, x: Floats) -> Any:
        return np.log(self.weights @ [_density(law, x) for law in self.components])

    def _cdf(self, x: Floats) -> Any:
        return self.weights @ [law.cdf(x) for law in self.components]

    def _sf(self, x: Floats) -> Any:
        return self.weights @ [law.sf(x) for law in self.components]

    def _moment(self, order: int) -> float:
        return float(self.weights @ [raw_moment(law, order) for law in self.components])

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        generator = np.random.default_rng(random_state)
        chosen = np.asarray(generator.choice(len(self.weights), size, p=self.weights))
        draws = np.empty(chosen.shape)
        for position, law in enumerate(self.components):
            here = chosen == position
            draws[here] = law.rvs(size=int(here.sum()), random_state=generator)
        return draws[()]


def loggamma(alpha: float, shape: float, threshold: float = 1.0) -> Continuous:
    """Return the law of threshold * exp(Y), where Y is gamma with this shape and rate alpha.

    This is the actuaries' loggamma; scipy's law of that name is the logarithm of a gamma.

    Parameters
    ----------
    alpha
        The tail index: moments of this order and above are infinite.
    shape
        The gamma law's shape; 1 gives the Pareto law.
    threshold
        The smallest claim.

    Examples
    --------
    >>> print(f"{loggamma(2, 3, threshold=100).mean():.0f}")  # 100 * (1 - 1 / 2) ** -3
    800
    """
    require_positive(alpha=alpha, shape=shape, threshold=threshold)
    return Loggamma(alpha, shape, threshold)


def pareto_exponential(alpha: float, mean: float = 1.0) -> Continuous:
    """Return the law of an exponential claim whose mean follows a Pareto law of index alpha.

    Parameters
    ----------
    alpha
        The tail index, above 1.
    mean
        The mean claim.

    Examples
    --------
    >>> print(f"{pareto_exponential(3).var():.4f}")  # 1 + 2 / (alpha * (alpha - 2))
    1.6667
    """
    require(1 < alpha < math.inf, f"alpha must be above 1, not {alpha}")
    require_positive(mean=mean)
    return ParetoExponential(alpha, mean)


def translated_gamma(mean: float, sd: float, skewness: float) -> Distribution:
    """Return the shifted gamma law with these moments; at skewness 0, its limit, the normal law.

    Parameters
    ----------
    mean, sd
        The mean and standard deviation.
    skewness
        The skewness, from 0. The least amount is ``mean - 2 * sd / skewness``.

    Examples
    --------
    >>> print(f"{translated_gamma(1, 1, 2).sf(1):.5f}")  # the exponential law: exp(-1)
    0.36788
    """
    require(math.isfinite(mean), f"mean must be finite, not {mean}")
    require_positive(sd=sd)
    require(0 <= skewness < math.inf, f"skewness must be finite and not negative, not {skewness}")
    if skewness < 1e-6:
        return stats.norm(mean, sd)
    return stats.gamma(4 / skewness**2, loc=mean - 2 * sd / skewness, scale=sd * skewness / 2)


def _whole_table(law: Distribution) -> Discrete | None:
    """Return a discrete law's table; None for other laws, or a grid short of the tail."""
    table = as_discrete(law)
    return table if table and table.beyond <= NEGLIGIBLE else None


def capped(size: Distribution, cap: float) -> Distribution:
    """Return the law of min(X, cap), which places the tail's probability at the cap.

    Parameters
    ----------
    size
        The law of X.
    cap
        The most that a claim can cost.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{capped(stats.uniform(0, 10), 5).mean():.2f}")  # half average 2.5, and half are 5
    3.75
    """
    cap = number("cap", cap)
    require(cap > -math.inf, "cap cannot be minus infinity")
    if cap >= checked_support(size)[1]:
        return size
    if table := _whole_table(size):
        return empirical(np.minimum(table.amounts, cap), table.probabilities)
    return Altered(size, cap=cap)


def truncated(size: Distribution, truncation: float) -> Distribution:
    """Return the law of a claim X, given that it exceeds ``truncation``.

    Parameters
    ----------
    size
        The law of X.
    truncation
        Only claims above this amount occur.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{truncated(stats.expon(scale=2), 5).mean():.1f}")  # 5 + 2
    7.0
    """
    if number("truncation", truncation) < checked_support(size)[0]:
        return size
    require(size.sf(truncation) > 1e-100, f"the law has no claims above {truncation:g}")
    if table := _whole_table(size):
        require(
            table.sf(truncation) >= 0.999999 * size.sf(truncation),
            f"the law has next to no claims above {truncation:g}",
        )
        above = table._rank(np.array([truncation], dtype=float))[0]
        return empirical(table.amounts[above:], table.probabilities[above:])
    return Truncated(size, float(truncation))


def mixture(sizes: Sequence[Distribution], weights: ArrayLike | None = None) -> Distribution:
    """Return the law of a claim from one of several laws, chosen in proportion to the weights.

    Parameters
    ----------
    sizes
        A list of laws.
    weights
        A positive weight for each. By default all are equal.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{mixture([stats.expon(), stats.expon(scale=5)], [3, 1]).mean():.1f}")
    2.0
    """
    require(hasattr(sizes, "__len__"), "give the laws as a list")
    share = np.ones(len(sizes)) if weights is None else floats("weights", weights)
    require(len(sizes) and share.shape == (len(sizes),), "give one weight for each law")
    require((share > 0).all() and np.isfinite(share).all(), "weights must be positive numbers")
    tables = [table for size in sizes if (table := _whole_table(size))]
    if len(tables) < len(sizes):
        return Mixture(sizes, share / share.sum())
    masses = [weight * table.probabilities for weight, table in zip(share, tables, strict=True)]
    return empirical(np.concatenate([table.amounts for table in tables]), np.concatenate(masses))
