"""Poisson counts of lognormal claims, estimated from grouped data (Zuanetti, Diniz and Leite)."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import floats, require, require_positive
from catdfa.actuarial._laws.counts import count_table
from catdfa.actuarial._laws.distribution import Continuous


class PoissonLognormalFit(NamedTuple):
    """A fitted ``rate`` of claims a group, and log claim = mu + slope * covariate + sigma * Z."""

    rate: float
    mu: float
    sigma: float
    slope: float


def fit_poisson_lognormal(
    counts: ArrayLike, log_totals: ArrayLike, *, covariate_totals: ArrayLike | None = None
) -> PoissonLognormalFit:
    """Fit Poisson counts of lognormal claims to grouped data, by maximum likelihood.

    Parameters
    ----------
    counts
        Each group's number of claims, shape (groups,).
    log_totals
        Each group's sum of the logarithms of its claims.
    covariate_totals
        Each group's sum of a covariate over its claims, if there is one.

    Returns
    -------
    PoissonLognormalFit
        ``rate`` claims a group, with log claim = ``mu`` + ``slope`` * covariate + ``sigma`` *
        standard normal.

    Examples
    --------
    >>> fit = fit_poisson_lognormal([1, 3], [8, 20])
    >>> print(f"{fit.rate:.1f} {fit.mu:.1f}")  # 4 claims in 2 groups, and 28 / 4
    2.0 7.0
    """
    given = [log_totals, counts] + ([] if covariate_totals is None else [covariate_totals])
    columns = [floats("counts and totals", column) for column in given]
    claims = columns[1]
    require(
        all(c.ndim == 1 and c.shape == claims.shape and np.isfinite(c).all() for c in columns),
        "give one finite count and total for each group",
    )
    require(((claims >= 0) & (claims % 1 == 0)).all(), "counts must be whole numbers from 0")
    require(not columns[0][claims == 0].any(), "a group without claims must have a total of 0")
    require((claims > 0).sum() >= len(columns), f"at least {len(columns)} groups must have claims")
    weighted = np.array(columns).T[claims > 0] / np.sqrt(claims[claims > 0, None])
    solution, _, rank, _ = np.linalg.lstsq(weighted[:, 1:], weighted[:, 0])
    require(rank == len(solution), "the covariate's mean must differ between groups")
    sigma = math.sqrt(np.mean((weighted[:, 0] - weighted[:, 1:] @ solution) ** 2))
    mu, slope = map(float, np.append(solution, 0.0)[:2])
    return PoissonLognormalFit(float(claims.mean()), mu, sigma, slope)


class MeanOfLogs(Continuous):
    """The law of a mean of S normal(mu, sigma) draws, where S is Poisson and not zero."""

    def __init__(self, claims: float, mu: float, sigma: float) -> None:
        table = count_table(stats.poisson(claims))
        weights = table.probabilities[1:] / table.probabilities[1:].sum()
        self.mu, self._weights = mu, weights[weights > 1e-20]
        self._sd = sigma / np.sqrt(table.amounts[1:][weights > 1e-20])

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _logpdf(self, x: Floats) -> Any:
        terms = stats.norm.logpdf(x[:, None], self.mu, self._sd)
        return special.logsumexp(terms, axis=1, b=self._weights)

    def _cdf(self, x: Floats) -> Any:
        return special.ndtr((x[:, None] - self.mu) / self._sd) @ self._weights

    def _sf(self, x: Floats) -> Any:
        return self._cdf(2 * self.mu - x)

    def _moment(self, order: int) -> float:
        return sum(
            math.comb(order, k)
            * self.mu ** (order - k)
            * math.prod(range(1, k, 2))
            * float(self._weights @ self._sd**k)
            for k in range(0, order + 1, 2)
        )


def poisson_lognormal_sampling_law(rate: float, mu: float, sigma: float, groups: int) -> Continuous:
    """Return the exact law of the estimate of mu, without a covariate, given at least one claim.

    Parameters
    ----------
    rate
        The true mean number of claims in a group.
    mu, sigma
        The true mean and standard deviation of a claim's logarithm.
    groups
        The number of groups observed.

    Examples
    --------
    The estimate is as likely to be too low as too high:

    >>> print(f"{poisson_lognormal_sampling_law(2, 7.1, 0.3, groups=20).cdf(7.1):.2f}")
    0.50
    """
    require_positive(rate=rate, sigma=sigma, groups=groups)
    require(math.isfinite(mu), f"mu must be finite, not {mu}")
    return MeanOfLogs(rate * groups, mu, sigma)
