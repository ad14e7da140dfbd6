"""Claim-size laws ranked by likelihood, with truncation and censoring."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Bools, Floats
from catdfa.actuarial._arguments import floats, require
from catdfa.actuarial._fitting.fit import Fit, Ranking, maximise, rank, standard_errors
from catdfa.actuarial._laws.law_settings import SIZE_PARAMETERS, size_law
from catdfa.actuarial._laws.named_laws import OTHER_SIZES, SCIPY_SIZES

FITTED_SIZES = (
    "lognormal",
    "pareto",
    "lomax",
    "generalised_pareto",
    "burr",
    "gamma",
    "weibull",
    "exponential",
    "loggamma",
)
MIN_CLAIMS = 5
_MOST_TERMS = 4000
_Estimates = tuple[dict[str, float], dict[str, float]]
"""The parameters of greatest likelihood, in the order of SIZE_PARAMETERS, and their errors."""


class Claims(NamedTuple):
    """Claim amounts, which of them are censored at a limit, and each one's reporting threshold."""

    amounts: Floats
    censored: Bools
    truncation: Floats

    def survival(self) -> tuple[Floats, Floats]:
        """Return the distinct exact amounts, and the Kaplan-Meier chance of exceeding each."""
        amounts, ties = np.unique(self.amounts[~self.censored], return_counts=True)
        entered = np.searchsorted(np.sort(self.truncation), amounts, side="right")
        at_risk = entered - np.searchsorted(np.sort(self.amounts), amounts)
        return amounts, np.cumprod(1 - ties / at_risk)


def checked_claims(claims: ArrayLike, truncation: ArrayLike, limit: ArrayLike) -> Claims:
    """Check the arguments of ``fit_sizes``, and cut each claim down to its limit."""
    amounts, floor, top = map(
        floats, ("claims", "truncation", "limit"), (claims, truncation, limit)
    )
    require(
        amounts.ndim == 1 and ((amounts > 0) & (amounts < math.inf)).all(),
        "claims must be a list of positive amounts",
    )
    require(
        {floor.shape, top.shape} <= {(), amounts.shape},
        "give one truncation and one limit, or one for each claim",
    )
    require(((floor >= 0) & (top > floor)).all(), "truncation must be from 0 and below the limit")
    require(
        (amounts >= floor).all(),
        f"{(amounts < floor).sum():,} claims are below the truncation; remove them or lower it",
    )
    censored = amounts >= top
    require(
        len(np.unique(amounts[~censored])) >= MIN_CLAIMS,
        f"fitting needs at least {MIN_CLAIMS} different claims below the limit",
    )
    return Claims(np.minimum(amounts, top), censored, np.broadcast_to(floor, amounts.shape))


def _tally(amounts: Floats, most: float) -> tuple[Floats, Floats]:
    """Return distinct amounts and their counts, merged into narrow bins if more than ``most``."""
    distinct, counts = np.unique(amounts, return_counts=True)
    if len(distinct) <= most:
        return distinct, counts.astype(float)
    logs = np.log(amounts)
    bins = ((logs - logs.min()) / np.ptp(logs) * most).astype(np.int64)
    sizes = np.bincount(bins).astype(np.float64)
    return np.exp(np.bincount(bins, logs)[sizes > 0] / sizes[sizes > 0]), sizes[sizes > 0]


class _Likelihood:
    """The claims' log-likelihood under any law, on at most about ``most`` distinct amounts.

    A censored claim adds the log chance of passing its limit, and a truncated one takes away
    that of passing its truncation.
    """

    def __init__(self, claims: Claims, most: float) -> None:
        self.exact, self.exact_counts = _tally(claims.amounts[~claims.censored], most)
        limits, reached = _tally(claims.amounts[claims.censored], most)
        floors, entered = _tally(claims.truncation[claims.truncation > 0], most)
        self.passed, self.passed_counts = np.append(limits, floors), np.append(reached, -entered)

    def __call__(self, law: str, values: Iterable[float]) -> float:
        family: Any
        if law in SCIPY_SIZES:  # unfrozen, as freezing costs more than the sums
            family, *arguments = SCIPY_SIZES[law](*values)
        else:
            family, arguments = OTHER_SIZES[law](*values), []
        total = self.exact_counts @ family.logpdf(self.exact, *arguments)
        if len(self.passed):
            total += self.passed_counts @ family.logsf(self.passed, *arguments)
        return float(total)


def _search(law: str, claims: Claims, likelihood: _Likelihood) -> _Estimates:
    """Search for the best parameters, over the logarithms of those that must be positive."""
    logs = np.log(claims.amounts)
    centre, spread, least = float(logs.mean()), float(logs.std()), float(logs.min())
    scale, shape = (centre - 40, centre + 15), (-7.0, 7.0)
    sharpness = -math.log(spread)
    threshold = _threshold(claims)
    excess = math.log(np.median(claims.amounts[claims.amounts > threshold]) - threshold)
    start, bounds = {
        "lognormal": ([centre, -sharpness], [scale, (-14.0, 3.0)]),
        "lomax": ([0.7, centre], [shape, (centre - 9, centre + 15)]),
        # below a shape of -0.5 the estimates lose their usual properties
        "generalised_pareto": ([0.3, excess], [(-0.55, 10.0), (excess - 15, excess + 15)]),
        "burr": ([0.0, sharpness + 0.5, centre], [(-4.0, 6.0), shape, scale]),
        "gamma": ([2 * sharpness, centre - 2 * sharpness], [(-7.0, 20.0), scale]),
        "weibull": ([sharpness, centre], [shape, scale]),
        "exponential": ([math.log(claims.amounts.mean())], [scale]),
        # alpha, shape - 1 and log(least claim / threshold); shapes below 1 have no maximum
        "loggamma": ([sharpness + 0.7, 1.0, -sharpness - 1], [shape, shape, (-9.0, 3.0)]),
    }[law]

    def values(x: Floats) -> list[float]:
        found: list[float] = np.exp(x).tolist()
        if law == "lognormal":
            return [float(x[0]), found[1]]
        if law == "generalised_pareto":
            return [float(x[0]), found[1], threshold]
        if law == "loggamma":
            return [found[0], 1 + found[1], math.exp(least - found[2])]
        return found

    def named(x: Floats) -> dict[str, float]:
        return dict(zip(SIZE_PARAMETERS[law], values(x), strict=True))

    best = maximise(lambda x: likelihood(law, values(x)) / len(logs), start, bounds)
    return named(best), standard_errors(lambda x: likelihood(law, values(x)), best, named)


def _threshold(claims: Claims) -> float:
    """Return where the two Pareto laws start: the least truncation, or else the least claim."""
    return float(claims.truncation.min() or claims.amounts.min())


def _pareto(claims: Claims) -> _Estimates:
    """Return the Pareto law's estimates, which have a closed form."""
    threshold, exact = _threshold(claims), int((~claims.censored).sum())
    exposure = np.log(claims.amounts / np.maximum(claims.truncation, threshold)).sum()
    require(exposure > 0, "no claim is above its truncation")
    alpha = float(exact / exposure)
    return {"alpha": alpha, "threshold": threshold}, {"alpha": alpha / exact**0.5}


def fit_sizes(
    claims: ArrayLike,
    *,
    truncation: ArrayLike = 0.0,
    limit: ArrayLike = math.inf,
    laws: Iterable[str] | None = None,
) -> Ranking:
    """Fit size laws by maximum likelihood and rank them by AIC.

    Each fitted distribution is that of a claim above the least truncation, with no cap.

    Parameters
    ----------
    claims
        The amounts, from the ground up, shape (n,).
    truncation
        No smaller claim would have been recorded. One amount, or one for each claim.
    limit
        A claim at or above this is known only to have reached it. One amount, or one for each
        claim.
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
    >>> best = fit_sizes([11, 12, 14, 17, 26], truncation=10, laws=["exponential"]).best
    >>> print(f"{best.parameters['mean']:.2f}")  # the mean excess over 10
    6.00
    """
    data = checked_claims(claims, truncation, limit)
    floor = float(data.truncation.min())
    binned, whole = _Likelihood(data, _MOST_TERMS), _Likelihood(data, math.inf)
    amounts, survival = data.survival()

    def fit(law: str) -> Fit:
        parameters, errors = _pareto(data) if law == "pareto" else _search(law, data, binned)
        values, has_threshold = list(parameters.values()), law in ("pareto", "generalised_pareto")
        free = len(values) - 1 if has_threshold and floor > 0 else len(values)
        if floor > 0 and not has_threshold:
            parameters["truncation"] = floor
        distribution, log_likelihood = size_law(law, **parameters), whole(law, values)
        fitted = distribution.sf(amounts)
        gap = max((fitted - survival).max(), (np.append(1, survival[:-1]) - fitted).max())
        aic = 2 * (free - log_likelihood)
        return Fit(law, parameters, distribution, log_likelihood, aic, float(gap), errors)

    return rank(fit, laws, FITTED_SIZES)
