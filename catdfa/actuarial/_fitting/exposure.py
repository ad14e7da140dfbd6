"""Count laws fitted to years or policies of unequal size."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import require
from catdfa.actuarial._fitting.fit import Fit, Ranking, maximise, rank, standard_errors
from catdfa.actuarial._laws.law_settings import count_law


def _at_exposures(parameters: Mapping[str, float], exposure: Floats) -> Any:
    """Return the count's law at each exposure, from its parameters at an exposure of 1.

    A negative binomial count is Poisson with a gamma factor on its rate. That factor's law is the
    same at every exposure, so the variance over the mean rises with the exposure.
    """
    means = parameters["mean"] * exposure
    if "variance_to_mean" not in parameters:
        return stats.poisson(means)
    shape = parameters["mean"] / (parameters["variance_to_mean"] - 1)
    return stats.nbinom(shape, shape / (shape + means))


def share_exceeding(
    parameters: Mapping[str, float], exposure: Floats, weights: Floats, counts: Floats
) -> Floats:
    """Return the share of the periods expected to have more than each of ``counts``."""
    sizes, position = np.unique(exposure, return_inverse=True)
    laws, shares = _at_exposures(parameters, sizes), np.bincount(position, weights) / weights.sum()
    return np.array([shares @ laws.sf(count) for count in counts])


def fit_with_exposure(
    counts: Floats, weights: Floats, exposure: Floats, laws: Iterable[str] | None
) -> Ranking:
    """Do the work of ``fit_counts`` for unequal exposures. The three arrays are [period]."""
    require(
        exposure.shape == counts.shape and ((exposure > 0) & (exposure < math.inf)).all(),
        "give one exposure for each count, finite and above 0",
    )
    rate = float(weights @ counts / (weights @ exposure))
    usual = rate * float(np.average(exposure, weights=weights))  # a period's expected count
    values, position = np.unique(counts, return_inverse=True)
    above = 1 - np.cumsum(np.bincount(position, weights)) / weights.sum()

    def log_likelihood(parameters: Mapping[str, float]) -> float:
        return float(weights @ _at_exposures(parameters, exposure).logpmf(counts))

    def negative_binomial(x: Floats) -> dict[str, float]:
        """Return the parameters from the logs of mean / ``rate`` and of the extra variance."""
        mean = rate * math.exp(x[0])
        return {"mean": mean, "variance_to_mean": 1 + math.exp(x[1]) * mean / usual}

    def fit(law: str) -> Fit:
        parameters, errors = {"mean": rate}, {"mean": rate / math.sqrt(weights @ counts)}
        if law == "negative_binomial":
            require(weights.sum() > 3, "too few counts")
            require(
                weights @ (counts - rate * exposure) ** 2 > weights @ counts,
                "the counts vary no more than Poisson counts do",
            )
            best = maximise(
                lambda x: log_likelihood(negative_binomial(x)) / weights.sum(),
                [0.0, 0.0],
                [(-10.0, 10.0), (-9.0, 14.0)],
            )
            parameters = negative_binomial(best)
            errors = standard_errors(
                lambda x: log_likelihood(negative_binomial(x)), best, negative_binomial
            )
        fitted = share_exceeding(parameters, exposure, weights, np.append(values, values - 1))
        gap = float(np.abs(fitted - np.concatenate([above, [1], above[:-1]])).max())
        found = log_likelihood(parameters)
        aic = 2 * (len(parameters) - found)
        return Fit(law, parameters, count_law(law, **parameters), found, aic, gap, errors)

    return rank(fit, laws, ("poisson", "negative_binomial"))
