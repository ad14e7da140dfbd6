"""Approximations to a year's total by its moments."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from catdfa.actuarial._arguments import one_of, require, warn
from catdfa.actuarial._laws.distribution import CountDistribution, Distribution
from catdfa.actuarial._laws.sizes import translated_gamma
from catdfa.actuarial._totals.aggregate import as_count, as_size
from catdfa.actuarial._totals.compound import LineLaws, NetLine, annual_probabilities
from catdfa.actuarial._totals.total import total_cumulants

_RETURN_PERIODS = np.array([10, 100, 1000])


def approximate_aggregate(
    count: CountDistribution | ArrayLike,
    size: Distribution | ArrayLike,
    *,
    law: Literal["translated_gamma", "normal"] = "translated_gamma",
) -> Distribution:
    """Return a law with the same first moments as a year's total.

    It warns if the true chance of passing its 10, 100 or 1,000-year total is over a quarter
    more or less than it says.

    Parameters
    ----------
    count
        A count law, or the probabilities of 0, 1, 2, ... claims.
    size
        A size law, or the probabilities of claims of 0, 1, 2, ...
    law
        "translated_gamma", which matches three moments, or "normal", which matches two.

    Examples
    --------
    >>> from scipy import stats
    >>> total = approximate_aggregate(stats.poisson(200), stats.expon())
    >>> print(f"{total.mean():.0f} {total.std():.0f}")  # 200, and the root of 200 * 2
    200 20
    """
    one_of("law", law, ("translated_gamma", "normal"))
    count, size = as_count(count), as_size(size, "size", 1.0)
    approximation = _match_moments(count, size, law)
    _check_tail(approximation, NetLine(LineLaws(count, size)), law)
    return approximation


def _match_moments(count: CountDistribution, size: Distribution, law: str) -> Distribution:
    mean, variance, third, _ = total_cumulants(count, size)
    require(
        math.isfinite(variance if law == "normal" else third),
        f"the {law} approximation needs moments that this claim size lacks; cap the claims",
    )
    require(variance > 0, "the total never varies, so there is nothing to approximate")
    if law == "normal":
        return stats.norm(mean, math.sqrt(variance))
    skewness = third / variance**1.5
    require(
        skewness > -1e-6,
        f"the total's skewness is {skewness:.3g}, and no gamma law's is negative; "
        "use the normal law",
    )
    return translated_gamma(mean, math.sqrt(variance), max(skewness, 0.0))


def _check_tail(approximation: Distribution, line: NetLine, law: str) -> None:
    """Warn if the approximation's far quantiles are passed too often or too seldom."""
    amounts, lowest = approximation.isf(1 / _RETURN_PERIODS), line.laws.lowest_total
    sd = math.sqrt(approximation.var())
    width = max(amounts[-1], sd) - lowest
    span = width / np.clip(500 * width / sd, 2**14, 2**20)
    start, end = math.floor(lowest / span), math.ceil(max(amounts[-1], 0) / span) + 3
    below = np.cumsum(annual_probabilities([line], span, start, end))
    true = 1 - np.interp(amounts / span, np.arange(start, end) + 0.5, below)
    errors = np.abs(np.log(np.maximum(true * _RETURN_PERIODS, 1e-12)))
    if errors.max() > math.log(1.25):
        k = errors.argmax()
        warn(
            f"the {law} law's {_RETURN_PERIODS[k]:,}-year total, {amounts[k]:,.6g}, is in truth "
            f"passed with chance {max(true[k], 0):.2g}; use aggregate"
        )
