"""The claim-count laws that scipy lacks, and the generating function of any count."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special, stats

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._arguments import require, require_positive
from catdfa.actuarial._laws.discrete import MAX_POINTS, Discrete, as_discrete, tabulate
from catdfa.actuarial._laws.distribution import (
    CountDistribution,
    checked_support,
    elementwise,
    scipy_family,
)
from catdfa.errors import InputError

Complexes: TypeAlias = NDArray[np.complex128]


class Count(Discrete):
    """A law on 0, 1, 2, ..., tabulated on first need."""

    @abstractmethod
    def _logpmf(self, n: Ints) -> Any: ...

    def _first_table_length(self) -> float:
        """Return a first guess at how many counts the table of probabilities needs."""
        return 64

    def _pgf(self, z: Complexes) -> Any:
        """Return E[z ** N], by a sum over the table unless a law has a closed form."""
        return _series_pgf(self, z)

    @cached_property
    def probabilities(self) -> Floats:  # type: ignore[override]
        return tabulate(self, 0, math.inf, np.ceil(self._first_table_length()))

    @cached_property
    def amounts(self) -> Floats:  # type: ignore[override]
        return np.arange(len(self.probabilities), dtype=float)

    def support(self) -> tuple[float, float]:
        return 0, math.inf

    def _pmf(self, x: Floats) -> Any:
        return np.exp(self.logpmf(x))

    def logpmf(self, x: ArrayLike) -> Any:
        def at_whole_numbers(values: Floats) -> Floats:
            result = np.full(len(values), -np.inf)
            whole = (values >= 0) & (values % 1 == 0)
            require((values[whole] <= MAX_POINTS).all(), f"counts stop at {MAX_POINTS:,}")
            if whole.any():
                result[whole] = self._logpmf(values[whole].astype(np.int64))
            return result

        return elementwise(at_whole_numbers, x)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        return super().rvs(size, random_state).astype(np.int64)


class ZeroModified(Count):
    """A count with a new chance of no claim, and its other chances times ``factor``."""

    def __init__(self, count: CountDistribution, zero_probability: float) -> None:
        self.count, self.zero_probability = count, zero_probability
        self.factor = (1 - zero_probability) / float(count.sf(0))

    def support(self) -> tuple[float, float]:
        low, high = checked_support(self.count)
        return 0 if self.zero_probability else max(low, 1), high

    def _first_table_length(self) -> float:
        return len(count_table(self.count).amounts)

    def _logpmf(self, n: Ints) -> Any:
        others = self.count.logpmf(n) + math.log(self.factor)
        return np.where(n == 0, np.log(self.zero_probability), others)

    def _pgf(self, z: Complexes) -> Any:
        if self.factor > 100:  # the closed form would magnify rounding
            return super()._pgf(z)
        return 1 + self.factor * (pgf(self.count, z) - 1)


class Clustered(Count):
    """A Poisson number of clusters, each of at least one claim."""

    clusters: float

    @abstractmethod
    def _cluster_pmf(self, sizes: Ints) -> Any: ...

    def _logpmf(self, n: Ints) -> Any:
        from catdfa.actuarial._laws.recursions import panjer

        sizes = np.append(0.0, self._cluster_pmf(np.arange(1, n.max() + 2)))
        sizes = sizes[: np.flatnonzero(sizes > 1e-60).max(initial=0) + 1]
        require(
            n.max() * len(sizes) <= 1e9,
            "the clusters are too many and too large to tabulate; use the negative binomial law",
        )
        return panjer(0.0, self.clusters, -self.clusters, sizes, int(n.max()) + 1)[n]


class NeymanA(Clustered):
    """Neyman's type A count. ``clusters`` is the mean number of those that hold a claim."""

    def __init__(self, rate: float, cluster_mean: float) -> None:
        self.rate, self.cluster_mean = rate, cluster_mean
        self.clusters = -rate * math.expm1(-cluster_mean)

    def _first_table_length(self) -> float:
        return (self.rate + 12 * math.sqrt(self.rate) + 12) * self.cluster_mean + 64

    def _cluster_pmf(self, sizes: Ints) -> Any:
        return stats.poisson.pmf(sizes, self.cluster_mean) * self.rate / self.clusters

    def _pgf(self, z: Complexes) -> Any:
        return np.exp(self.rate * np.expm1(self.cluster_mean * (z - 1)))


class PoissonPascal(Clustered):
    """The Poisson-Pascal count, whose parameters ``poisson_pascal`` describes."""

    def __init__(self, rate: float, r: float, beta: float) -> None:
        self.clusters, self.r, self.beta = rate, r, beta

    def _cluster_pmf(self, sizes: Ints) -> Any:
        log_base, ratio = math.log1p(self.beta), self.beta / (1 + self.beta)
        log_first = math.log(ratio / _one_minus_exp_over(log_base, self.r)) - self.r * log_base
        steps = np.log(ratio * (sizes[1:] + self.r - 1) / sizes[1:])
        return np.exp(log_first + np.append(0.0, np.cumsum(steps)))

    def _pgf(self, z: Complexes) -> Any:
        drop = _one_minus_exp_over(special.log1p(self.beta * (1 - z)), self.r)
        return np.exp(-self.clusters * drop / _one_minus_exp_over(math.log1p(self.beta), self.r))


def _one_minus_exp_over(x: Any, r: float) -> Any:
    """Return (1 - exp(-r x)) / r, or its limit at r = 0."""
    return -np.expm1(-r * x) / r if r else x


def pascal_cluster_mean(r: float, beta: float) -> float:
    """Return the mean number of claims in a cluster of the Poisson-Pascal law."""
    return float(beta / _one_minus_exp_over(math.log1p(beta), r))


class GeneralisedPoisson(Count):
    """Consul and Jain's count, whose parameters ``generalised_poisson`` describes."""

    def __init__(self, rate: float, theta: float) -> None:
        self.rate, self.theta = rate, theta

    def _first_table_length(self) -> float:
        return self.rate / (1 - self.theta) + 64

    def _logpmf(self, n: Ints) -> Any:
        total = self.rate + n * self.theta
        return np.log(self.rate / total) + stats.poisson.logpmf(n, total)


class GeneralisedNegativeBinomial(Count):
    """Jain and Consul's count, whose parameters ``generalised_negative_binomial`` describes."""

    def __init__(self, a: float, b: float, alpha: float) -> None:
        self.a, self.b, self.alpha = a, b, alpha

    def _first_table_length(self) -> float:
        return self.a * self.alpha / (1 - self.alpha * self.b) + 64

    def _logpmf(self, n: Ints) -> Any:
        total = self.a + self.b * n
        ways = np.log(self.a / total / (total + 1)) - special.betaln(n + 1, total - n + 1)
        return ways + n * math.log(self.alpha) + (total - n) * math.log1p(-self.alpha)


def ab0(a: float, b: float) -> CountDistribution:
    """Return the Poisson, negative binomial or binomial law with p(n) / p(n - 1) = a + b / n.

    Parameters
    ----------
    a
        Below 0 for the binomial, 0 for the Poisson, and up to 1 for the negative binomial.
    b
        More than ``-a``. For the Poisson law it is the mean.

    Examples
    --------
    >>> print(f"{ab0(0.5, 1).mean():.1f}")  # (a + b) / (1 - a)
    3.0
    """
    require(
        -math.inf < a < 1 and 0 < a + b < math.inf, "an (a, b, 0) law needs a < 1 and a + b > 0"
    )
    if a == 0:
        return stats.poisson(b)
    if a > 0:
        return stats.nbinom(1 + b / a, 1 - a)
    trials = -1 - b / a
    require(math.isclose(trials, round(trials)), "when a < 0, -b / a must be a whole number")
    return stats.binom(round(trials), a / (a - 1))


def zero_modified(count: CountDistribution, zero_probability: float) -> Count:
    """Return a count with this chance of no claim and its other probabilities in proportion.

    Parameters
    ----------
    count
        The law to change.
    zero_probability
        The new chance of no claim; 0 gives the zero-truncated law.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{zero_modified(stats.poisson(1), 0).pmf(1):.5f}")  # 1 / (e - 1)
    0.58198
    """
    require(0 <= zero_probability < 1, "zero_probability must be at least 0 and below 1")
    require(count_table(count).sf(0) > 0, "the count must allow a claim")
    return ZeroModified(count, zero_probability)


def neyman_a(rate: float, cluster_mean: float) -> Count:
    """Return Neyman's type A count: a Poisson number of clusters, each of Poisson size.

    Parameters
    ----------
    rate
        The mean number of clusters.
    cluster_mean
        The mean number of claims in a cluster.

    Examples
    --------
    >>> print(f"{neyman_a(2, 3).var():.1f}")  # 2 * 3 * (1 + 3)
    24.0
    """
    require_positive(rate=rate, cluster_mean=cluster_mean)
    return NeymanA(rate, cluster_mean)


def poisson_pascal(rate: float, r: float, beta: float) -> Count:
    """Return a count of Poisson clusters, each of extended zero-truncated negative binomial size.

    Parameters
    ----------
    rate
        The mean number of clusters.
    r
        The shape of a cluster's size, above -1. 1 gives the Polya-Aeppli law, 0 the negative
        binomial and -0.5 the Poisson-inverse Gaussian.
    beta
        The scale of a cluster's size. The count's variance is ``1 + (r + 1) * beta`` times its
        mean.

    Examples
    --------
    >>> print(f"{poisson_pascal(2, 1, 0.5).mean():.1f}")  # geometric clusters of mean 1 + beta
    3.0
    """
    require_positive(rate=rate, beta=beta)
    require(-1 < r < math.inf, f"r must be above -1, not {r}")
    return PoissonPascal(rate, r, beta)


def generalised_poisson(rate: float, theta: float) -> Count:
    """Return Consul and Jain's count, in which each claim may cause further claims.

    Parameters
    ----------
    rate
        The Poisson mean of the first claims.
    theta
        The Poisson mean of the further claims that each claim causes, below 1.

    Examples
    --------
    >>> print(f"{generalised_poisson(0.8, 0.5).mean():.1f}")  # rate / (1 - theta)
    1.6
    """
    require_positive(rate=rate)
    require(0 <= theta < 1, f"theta must be at least 0, and below 1 for a finite mean, not {theta}")
    return GeneralisedPoisson(rate, theta)


def generalised_negative_binomial(a: float, b: float, alpha: float) -> Count:
    """Return Jain and Consul's count, which has a longer tail than the negative binomial.

    p(n) = a / (a + b n) * C(a + b n, n) * alpha ** n * (1 - alpha) ** (a + b n - n).

    Parameters
    ----------
    a
        A positive number, to which the mean is proportional.
    b
        At least 1, which gives the negative binomial law, and below ``1 / alpha``.
    alpha
        A probability.

    Examples
    --------
    >>> count = generalised_negative_binomial(4, 2, 0.25)
    >>> print(f"{count.mean():.1f}")  # a * alpha / (1 - alpha * b)
    2.0
    """
    require_positive(a=a, alpha=alpha)
    require(1 <= b < 1 / alpha, f"b must be at least 1 and below 1 / alpha, not {b}")
    return GeneralisedNegativeBinomial(a, b, alpha)


def count_table(count: CountDistribution) -> Discrete:
    """Return a count law's table of probabilities; refuse any other kind of law."""
    table = as_discrete(count)
    if table is None or table.amounts[0] < 0 or (table.amounts % 1).any() or table.beyond > 1e-11:
        raise InputError("the count must be a distribution on 0, 1, 2, ..., such as a Poisson law")
    require(table.amounts[-1] <= MAX_POINTS, f"counts stop at {MAX_POINTS:,}")
    return table


def dense_probabilities(count: CountDistribution) -> Floats:
    """Return P(N = 0), P(N = 1), ... to the end of the count's table."""
    table = count_table(count)
    return np.asarray(np.bincount(table.amounts.astype(np.int64), table.probabilities), dtype=float)


def ab0_parameters(count: CountDistribution) -> tuple[float, float] | None:
    """Return Panjer's a and b for a Poisson, negative binomial or binomial count, else None."""
    name, given = scipy_family(count)
    if given.get("loc"):
        return None
    if name == "poisson":
        return 0.0, given["mu"]
    if name == "nbinom":
        return 1 - given["p"], (given["n"] - 1) * (1 - given["p"])
    if name == "binom" and given["p"] < 1:
        odds = given["p"] / (1 - given["p"])
        return -odds, (given["n"] + 1) * odds
    return None


def ab0_log_pgf(a: float, b: float, z: Any) -> Any:
    """Return log E[z ** N] for the count with Panjer's parameters a and b."""
    return b * (z - 1) if a == 0 else -(1 + b / a) * special.log1p(a / (1 - a) * (1 - z))


def _series_pgf(count: CountDistribution, z: Complexes) -> Any:
    from catdfa.actuarial._laws.recursions import power_series

    return power_series(dense_probabilities(count), z)


def pgf(count: CountDistribution, z: Complexes) -> Any:
    """Return a count's probability generating function, E[z ** N], at each z."""
    if isinstance(count, Count):
        return count._pgf(z)
    name, given = scipy_family(count)
    if name == "binom" and not given["loc"]:
        return (1 + given["p"] * (z - 1)) ** given["n"]
    if ab := ab0_parameters(count):
        return np.exp(ab0_log_pgf(*ab, z))
    return _series_pgf(count, z)
