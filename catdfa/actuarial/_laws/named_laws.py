"""Frozen distributions from the names and market parameters of the model file."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from scipy import optimize, stats

from catdfa.actuarial._arguments import require
from catdfa.actuarial._laws import counts as _counts
from catdfa.actuarial._laws import sizes as _sizes
from catdfa.actuarial._laws.discrete import empirical
from catdfa.actuarial._laws.distribution import CountDistribution, Distribution
from catdfa.actuarial._laws.mixed_lognormal import mixed_lognormal


def _binomial(mean: float, trials: int) -> CountDistribution:
    require(mean <= trials, f"a binomial mean of {mean:g} needs at least as many trials")
    return stats.binom(trials, mean / trials)


def _fixed(mean: float) -> CountDistribution:
    require(mean % 1 == 0, f"a fixed count must be a whole number, not {mean:g}")
    return stats.binom(int(mean), 1.0)


def _poisson_pascal(mean: float, ratio: float, r: float) -> CountDistribution:
    beta = (ratio - 1) / (r + 1)
    return _counts.poisson_pascal(mean / _counts.pascal_cluster_mean(r, beta), r, beta)


def _generalised_negative_binomial(mean: float, ratio: float, b: float) -> CountDistribution:
    # The smaller root of ratio * (1 - alpha b) ** 2 = 1 - alpha.
    alpha = 2 * (ratio - 1) / (2 * ratio * b - 1 + math.sqrt(1 + 4 * ratio * b * (b - 1)))
    return _counts.generalised_negative_binomial(mean * (1 / alpha - b), b, alpha)


def _poisson_goncharov(mean: float, theta2: float, theta3: float) -> CountDistribution:
    from catdfa.actuarial._laws.goncharov import PoissonGoncharov, poisson_goncharov

    def excess(first: float) -> float:
        law = PoissonGoncharov(-first, theta2, theta3)
        return mean if law.missing_mass > 0.2 else law.mean() - mean

    first = optimize.brentq(excess, mean * 1e-9, mean * 1.1, xtol=1e-12 * mean)
    return poisson_goncharov(-first, theta2, theta3)


def _mixed_over(family: Any) -> Callable[..., Distribution]:
    """Return a builder of lognormals whose log mean is mu + scale * a draw from ``family``."""

    def build(mu: float, sigma: float, scale: float, *shape: float) -> Distribution:
        return mixed_lognormal(family(*shape, loc=mu, scale=scale), sigma)

    return build


# Each takes the mean, then the parameters in the order of COUNT_PARAMETERS.
COUNTS: dict[str, Callable[..., Any]] = {
    "poisson": stats.poisson,
    "negative_binomial": lambda mean, ratio: stats.nbinom(mean / (ratio - 1), 1 / ratio),
    "binomial": _binomial,
    "fixed": _fixed,
    "neyman_a": lambda mean, ratio: _counts.neyman_a(mean / (ratio - 1), ratio - 1),
    "poisson_pascal": _poisson_pascal,
    "generalised_poisson": lambda mean, ratio: _counts.generalised_poisson(
        mean / math.sqrt(ratio), 1 - 1 / math.sqrt(ratio)
    ),
    "generalised_negative_binomial": _generalised_negative_binomial,
    "poisson_goncharov": _poisson_goncharov,
    "table": lambda mean, chances: empirical(range(len(chances)), chances),
}
# Each takes the parameters in the order of SIZE_PARAMETERS. The first table gives scipy's family
# with its shapes, location and scale.
SCIPY_SIZES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "lognormal": lambda mu, sigma: (stats.lognorm, sigma, 0, math.exp(mu)),
    "pareto": lambda alpha, threshold: (stats.pareto, alpha, 0, threshold),
    "lomax": lambda alpha, scale: (stats.lomax, alpha, 0, scale),
    "generalised_pareto": lambda shape, scale, threshold: (
        stats.genpareto,
        shape,
        threshold,
        scale,
    ),
    "burr": lambda alpha, tau, scale: (stats.burr12, tau, alpha, 0, scale),
    "gamma": lambda shape, scale: (stats.gamma, shape, 0, scale),
    "weibull": lambda shape, scale: (stats.weibull_min, shape, 0, scale),
    "exponential": lambda mean: (stats.expon, 0, mean),
    "normal": lambda mean, sd: (stats.norm, mean, sd),
}
OTHER_SIZES: dict[str, Callable[..., Any]] = {
    "loggamma": _sizes.loggamma,
    "pareto_exponential": _sizes.pareto_exponential,
    "translated_gamma": _sizes.translated_gamma,
    "laplace_lognormal": _mixed_over(stats.laplace),
    "uniform_lognormal": _mixed_over(stats.uniform),
    "gamma_lognormal": _mixed_over(stats.gamma),
    "power_lognormal": _mixed_over(stats.powerlaw),
    "mixture": lambda parts: _sizes.mixture(
        [part.build() for part in parts], [part.weight for part in parts]
    ),
}


def _unmodified(law: str, mean: float, shape: Mapping[str, Any]) -> CountDistribution:
    """Build the count before any change to its chance of no claim."""
    if mean == 0 or shape.get("variance_to_mean", math.inf) < 1 + 1e-9:
        return stats.poisson(mean)
    count: CountDistribution = COUNTS[law](mean, *shape.values())
    return count


def build_count(
    law: str, mean: float, shape: Mapping[str, Any], zero: float | None
) -> CountDistribution:
    """Build the count with this mean, these other parameters and any given chance of no claim."""
    require(0 <= mean < math.inf, f"a count's mean must be finite and not negative, not {mean}")
    if zero is None:
        return _unmodified(law, mean, shape)
    require(law != "fixed", "for a fixed count that may be zero, use the binomial law")
    given_a_claim = mean / (1 - zero)

    def excess(base_mean: float) -> float:
        return base_mean / float(_unmodified(law, base_mean, shape).sf(0)) - given_a_claim

    low, high = 1e-6, min(given_a_claim * (1 + 1e-9), shape.get("trials", math.inf))
    require(
        low < high and excess(low) < 0 <= excess(high),
        f"no {law} law of this shape has mean {mean:g} and zero_probability {zero:g}; "
        "change one of them",
    )
    base_mean = optimize.brentq(excess, low, high, xtol=1e-15)
    return _counts.zero_modified(_unmodified(law, base_mean, shape), zero)


def build_size(
    law: str,
    parameters: Mapping[str, Any],
    *,
    shift: float,
    truncation: float | None,
    cap: float | None,
) -> Distribution:
    """Build the named size law, then shift, truncate and cap it, in that order."""
    size: Distribution
    if law in SCIPY_SIZES:
        family, *arguments = SCIPY_SIZES[law](*parameters.values())
        size = family(*arguments)
    else:
        size = OTHER_SIZES[law](*parameters.values())
    # scipy gives NaN, or even a negative number, for these laws' infinite moments; ours do not.
    if shift or law in ("pareto", "lomax", "generalised_pareto", "burr"):
        size = _sizes.Altered(size, shift=shift)
    if truncation is not None:
        size = _sizes.truncated(size, truncation)
    return size if cap is None else _sizes.capped(size, cap)
