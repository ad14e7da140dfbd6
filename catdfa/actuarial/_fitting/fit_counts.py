"""Claim-count laws ranked by likelihood."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import floats, require
from catdfa.actuarial._fitting.exposure import fit_with_exposure
from catdfa.actuarial._fitting.fit import Fit, Ranking, maximise, rank, standard_errors
from catdfa.actuarial._laws.goncharov import fit_poisson_goncharov
from catdfa.actuarial._laws.law_settings import COUNT_PARAMETERS, count_law
from catdfa.actuarial._laws.named_laws import COUNTS
from catdfa.errors import InputError

FITTED_COUNTS = (
    *(law for law in COUNT_PARAMETERS if law not in ("fixed", "table")),
    "zero_modified_poisson",
)
MAX_COUNT = 1_000_000
_MAX_BY_RECURSION = 3000
# Each shape parameter's least value, and the bounds on the logarithm of its excess over that.
_SHAPES = {"variance_to_mean": (1, (-9.0, 14.0)), "r": (-1, (-5.0, 5.0)), "b": (1, (-5.0, 5.0))}


def _binomial_trials(values: Floats, shares: Floats, mean: float) -> int:
    """Return the binomial's likeliest number of trials, given each count's share of periods."""
    least = int(values[-1])
    tried = np.append(least + np.arange(500), np.geomspace(least, 1e3 * least, 2000))
    trials = np.unique(tried.astype(np.int64))
    likelihood = stats.binom.logpmf(values, trials[:, None], mean / trials[:, None]) @ shares
    require(likelihood.argmax() < len(trials) - 1, "it reduces to the Poisson law")
    return int(trials[likelihood.argmax()])


def _shape(law: str, values: Floats, periods: Floats) -> dict[str, float]:
    """Return a count law's likeliest shape parameters. Its likeliest mean is the observed one."""
    shares = periods / periods.sum()
    mean = float(shares @ values)
    ratio = float(shares @ (values - mean) ** 2) / mean
    if law == "poisson":
        return {}
    if law == "zero_modified_poisson":
        require(values[0] == 0 or mean < 10, "it reduces to the Poisson law")
        return {"zero_probability": float(shares[0]) if values[0] == 0 else 0.0}
    if law == "binomial":
        require(ratio < 1, "the counts vary more than Poisson counts do")
        return {"trials": _binomial_trials(values, shares, mean)}
    require(ratio > 1, "the counts vary no more than Poisson counts do")
    if law == "poisson_goncharov":
        require(values[-1] < 256, "the counts are too large for its recursion")
        theta = fit_poisson_goncharov(np.bincount(values.astype(np.int64), periods)).theta
        require(theta[2], "it reduces to the generalised Poisson law")
        return {"theta2": theta[1], "theta3": theta[2]}
    if law in ("neyman_a", "poisson_pascal"):
        require(values[-1] <= _MAX_BY_RECURSION, "the counts are too large for its recursion")
    names = COUNT_PARAMETERS[law]
    least, bounds = zip(*(_SHAPES[name] for name in names), strict=True)
    best = maximise(
        lambda x: float(shares @ COUNTS[law](mean, *(least + np.exp(x))).logpmf(values)),
        [math.log(ratio - 1), 0.0][: len(names)],
        bounds,
    )
    return dict(zip(names, (least + np.exp(best)).tolist(), strict=True))


def _errors(
    law: str, parameters: Mapping[str, float], values: Floats, periods: Floats
) -> dict[str, float]:
    """Return the standard errors of the parameters other than the mean."""
    if zero := parameters.get("zero_probability"):
        return {"zero_probability": math.sqrt(zero * (1 - zero) / periods.sum())}
    if law in ("poisson", "binomial"):
        return {}
    # Each parameter moves by a factor on its distance from the end of its range.
    ends = np.array([_SHAPES[name][0] if name in _SHAPES else 0 for name in parameters])
    distances = np.array(list(parameters.values())) - ends

    def moved(x: Floats) -> dict[str, float]:
        return dict(zip(parameters, (ends + distances * np.exp(x)).tolist(), strict=True))

    def log_likelihood(x: Floats) -> float:
        return float(periods @ COUNTS[law](*moved(x).values()).logpmf(values))

    try:
        return standard_errors(log_likelihood, np.zeros(len(ends)), moved)
    except InputError:  # a step left the range of the law
        return {}


def fit_counts(
    counts: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    laws: Iterable[str] | None = None,
) -> Ranking:
    """Fit count laws by maximum likelihood and rank them by AIC.

    Parameters
    ----------
    counts
        The number of claims of each year or policy, shape (n,).
    weights
        How many years or policies had each count. By default one.
    exposure
        The size of each year or policy, to which its expected count is proportional. The laws
        returned, Poisson and negative binomial, are for an exposure of 1, so give exposures as
        multiples of next year's to get next year's law.
    laws
        The names of the laws to try. By default all.

    Returns
    -------
    Ranking
        Its ``fits`` run from the ``best`` down. Each has the ``law``, its ``parameters`` and their
        ``standard_errors``, the frozen ``distribution`` and the ``aic``. ``left_out`` says why
        other laws failed.

    Examples
    --------
    >>> best = fit_counts([0, 1, 2], weights=[70, 20, 10], laws=["poisson"]).best
    >>> print(f"{best.parameters['mean']:.2f}")  # 40 claims on 100 policies
    0.40
    """
    observed = floats("counts", counts)
    repeats = np.ones(observed.shape) if weights is None else floats("weights", weights)
    require(
        observed.ndim == 1
        and ((observed >= 0) & (observed <= MAX_COUNT)).all()
        and not (observed % 1).any(),
        f"counts must be a list of whole numbers from 0 to {MAX_COUNT:,}",
    )
    require(
        repeats.shape == observed.shape and ((repeats >= 0) & (repeats < math.inf)).all(),
        "give one weight for each count, finite and not negative",
    )
    require(repeats @ observed > 0, "fitting needs at least one claim")
    if exposure is not None:
        return fit_with_exposure(observed, repeats, floats("exposure", exposure), laws)
    values, position = np.unique(observed[repeats > 0], return_inverse=True)
    periods = np.asarray(np.bincount(position, repeats[repeats > 0]), dtype=float)
    at_most = np.cumsum(periods) / periods.sum()

    def fit(name: str) -> Fit:
        parameters = {"mean": float(periods @ values / periods.sum())}
        parameters |= _shape(name, values, periods)
        require(len(parameters) == 1 or len(parameters) + 1 < periods.sum(), "too few counts")
        law = name.removeprefix("zero_modified_")
        distribution = count_law(law, **parameters)
        log_likelihood = float(periods @ distribution.logpmf(values))
        fitted = distribution.cdf(np.append(values, values - 1))
        gap = float(np.abs(fitted - np.concatenate([at_most, [0], at_most[:-1]])).max())
        aic = 2 * (len(parameters) - log_likelihood)
        errors = _errors(law, parameters, values, periods)
        errors["mean"] = math.sqrt(distribution.var() / periods.sum())
        return Fit(law, parameters, distribution, log_likelihood, aic, gap, errors)

    return rank(fit, laws, FITTED_COUNTS)
