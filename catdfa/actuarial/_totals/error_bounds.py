"""How far a total can move when its count or claim size is replaced (Dhaene and Sundt 1997)."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import floats, require
from catdfa.actuarial._laws.counts import (
    Clustered,
    GeneralisedNegativeBinomial,
    GeneralisedPoisson,
    ab0_parameters,
    count_table,
    dense_probabilities,
)
from catdfa.actuarial._laws.discrete import as_discrete
from catdfa.actuarial._laws.distribution import (
    CountDistribution,
    Distribution,
    checked_support,
    scipy_family,
)
from catdfa.actuarial._laws.moments import raw_moment, stop_loss
from catdfa.errors import InputError


class ErrorBound(NamedTuple):
    """Upper bounds on the distance between two totals."""

    probability: float
    """A bound on the summed absolute differences in probability; half bounds the cdfs' gap."""
    stop_loss: float
    """A bound on the difference in stop-loss premium, at any retention."""


def _mean_claim(size: Distribution) -> float:
    require(checked_support(size)[0] >= 0, "error bounds need claims that are never negative")
    mean = raw_moment(size, 1)
    require(mean < math.inf, "error bounds need a finite mean claim; cap the claims")
    return mean


def _gaps(count: CountDistribution, other: CountDistribution) -> Floats:
    """Return P(N = n) under the first count less that under the other, for n = 0, 1, 2, ..."""
    return np.asarray(
        np.polynomial.polynomial.polysub(dense_probabilities(count), dense_probabilities(other))
    )


def _is_divisible(count: CountDistribution) -> bool:
    """Return whether the count is known to be infinitely divisible."""
    if ab := ab0_parameters(count):
        return ab[0] >= 0
    return isinstance(count, Clustered | GeneralisedPoisson | GeneralisedNegativeBinomial)


def _ordered_gap(count: CountDistribution, other: CountDistribution) -> float:
    """Return the stop-loss bound (6.15) or (6.20) per unit of mean claim; infinity if neither fits.

    They compare a binomial or Poisson count with an infinitely divisible one of the same mean,
    whose stop-loss premiums are then never lower.
    """
    name, given = scipy_family(count)
    mean = float(count.mean())
    if name not in ("binom", "poisson") or given["loc"] or not _is_divisible(other):
        return math.inf
    if not math.isclose(mean, other.mean(), rel_tol=1e-12):
        return math.inf
    log_zero = float(other.logpmf(0))
    trials = given.get("n")
    return max(mean + (trials * math.expm1(log_zero / trials) if trials else log_zero), 0.0)


def _count_bound(count: CountDistribution, other: CountDistribution) -> ErrorBound:
    """Bound a change of count by (5.1), (5.2) and section 6, per unit of mean claim."""
    gaps = _gaps(count, other)
    n = np.arange(len(gaps))
    sides = [max(np.maximum(g[1:], 0) @ n[:-1], g @ n) for g in (gaps, -gaps)]
    premium = min(float(max(sides)), _ordered_gap(count, other), _ordered_gap(other, count))
    return ErrorBound(float(np.abs(gaps).sum()), premium)


def _size_distance(size: Distribution, other: Distribution) -> ErrorBound:
    """Return the two distances of ``ErrorBound`` between single claims of two discrete laws."""
    first, second = as_discrete(size), as_discrete(other)
    if first is None or second is None:
        raise InputError("to compare two claim sizes, discretise both")
    amounts = np.unique(np.concatenate([[0.0], first.amounts, second.amounts]))
    apart = np.abs(first.pmf(amounts) - second.pmf(amounts)).sum() + first.beyond + second.beyond
    premiums = np.abs(stop_loss(first, amounts) - stop_loss(second, amounts))
    return ErrorBound(float(apart), float(premiums.max()))


def error_bound(
    count: CountDistribution,
    size: Distribution,
    *,
    other_count: CountDistribution | None = None,
    other_size: Distribution | None = None,
) -> ErrorBound:
    """Bound the change in the total if the count, the claim size or both are replaced.

    Parameters
    ----------
    count, size
        The laws of the number of claims and of one claim.
    other_count, other_size
        The laws that replace them. To replace the size, both sizes must be discrete.

    Returns
    -------
    ErrorBound
        ``probability`` bounds the sum of the absolute differences in probability, and ``stop_loss``
        the difference in stop-loss premium at any retention.

    Examples
    --------
    A claim of 1 becomes a claim of 2 one time in ten, in a year with one claim:

    >>> from catdfa.actuarial import empirical
    >>> one = empirical([1])
    >>> bound = error_bound(one, one, other_size=empirical([1, 2], [9, 1]))
    >>> print(f"{bound.probability:.1f} {bound.stop_loss:.1f}")
    0.2 0.1
    """
    require(
        other_count is not None or other_size is not None, "give other_count, other_size or both"
    )
    mean_claim, probability, premium = _mean_claim(size), 0.0, 0.0
    if other_size is not None:  # (5.10) and (5.11)
        mean_claim, claims = _mean_claim(other_size), count_table(count).mean()
        probability, premium = (claims * gap for gap in _size_distance(size, other_size))
    if other_count is not None:
        bound = _count_bound(count, other_count)
        probability += bound.probability
        premium += mean_claim * bound.stop_loss
    return ErrorBound(min(probability, 2.0), premium)


def stop_loss_error_bounds(
    count: CountDistribution,
    size: Distribution,
    retention: ArrayLike,
    *,
    other_count: CountDistribution,
) -> tuple[Any, Any]:
    """Return the least and most by which the stop-loss premium exceeds that of ``other_count``.

    Parameters
    ----------
    count, size
        The laws of the number of claims and of one claim.
    retention
        One annual retention or an array of them.
    other_count
        The count to compare with.

    Returns
    -------
    tuple
        The lower and upper bounds, each of the shape of ``retention``.

    Examples
    --------
    With no retention, the premiums differ by just the expected claims, (3 - 2) * 5:

    >>> from scipy import stats
    >>> claim, fewer = stats.expon(scale=5), stats.poisson(2)
    >>> low, high = stop_loss_error_bounds(stats.poisson(3), claim, 0, other_count=fewer)
    >>> print(f"{low:.1f} {high:.1f}")
    5.0 5.0
    """
    mean_claim = _mean_claim(size)
    require((floats("retention", retention) >= 0).all(), "a retention cannot be negative")
    excess = stop_loss(size, retention)

    def most(first: CountDistribution, second: CountDistribution) -> Any:
        """Bound the excess premium by (5.2), never looser than (5.5), and by section 6."""
        gaps = _gaps(first, second)
        n = np.arange(len(gaps))
        bound = (mean_claim - excess) * (np.maximum(gaps[1:], 0) @ n[:-1]) + excess * (gaps @ n)
        if _ordered_gap(first, second) < math.inf:
            return np.minimum(bound, 0.0)
        return np.minimum(bound, mean_claim * _count_bound(first, second).stop_loss)

    return -most(other_count, count), most(count, other_count)


def collective_error_bound(claim_probabilities: ArrayLike, mean_claims: ArrayLike) -> ErrorBound:
    """Bound the error of replacing policies that claim at most once by a compound Poisson total.

    These are Dhaene and Sundt's (6.31) and (6.32). The Poisson total's stop-loss premiums are
    never the lower.

    Parameters
    ----------
    claim_probabilities
        Each policy's chance of a claim, shape (policies,).
    mean_claims
        The mean claim: one for all, or one for each policy.

    Returns
    -------
    ErrorBound
        ``probability`` bounds the sum of the absolute differences in probability, and ``stop_loss``
        the difference in stop-loss premium at any retention.

    Examples
    --------
    >>> bound = collective_error_bound([0.1], 1000)
    >>> print(f"{bound.stop_loss:.3f}")  # 1000 * (0.1 + exp(-0.1) - 1)
    4.837
    """
    chance = floats("claim_probabilities", claim_probabilities)
    means = floats("mean_claims", mean_claims)
    require(means.shape in ((), chance.shape), "give one mean claim, or one for each policy")
    require(((chance >= 0) & (chance <= 1)).all(), "claim probabilities lie between 0 and 1")
    require(((means >= 0) & (means < math.inf)).all(), "mean claims must be finite and from 0")
    return ErrorBound(
        min(float(-2 * np.sum(chance * np.expm1(-chance))), 2.0),
        float(np.sum(means * (chance + np.expm1(-chance)))),
    )
