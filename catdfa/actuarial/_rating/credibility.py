"""Linear credibility: estimated from a portfolio, or exact under a conjugate prior."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import one_of, real, reals
from catdfa.actuarial._laws.distribution import Distribution, checked_support
from catdfa.errors import InputError


@dataclass(frozen=True)
class Experience:
    """Ratios and weights by risk and period. A missing period has weight 0 and ratio 0."""

    ratios: Floats
    weights: Floats

    @classmethod
    def read(cls, ratios: ArrayLike, weights: ArrayLike | None) -> "Experience":
        """Check the user's tables, each of shape (risks, periods)."""
        try:
            table = np.asarray(ratios, dtype=float)
            exposure = np.asarray(1.0 if weights is None else weights, dtype=float)
        except (TypeError, ValueError):
            raise InputError("ratios and weights must be tables of numbers") from None
        if table.ndim != 2 or len(table) < 2:
            raise InputError("ratios needs a row for each of two or more risks, a column a period")
        if exposure.shape not in {(), table.shape}:
            raise InputError(f"weights has shape {exposure.shape}; give it that of ratios")
        missing = np.isnan(table)
        exposure = reals("weights", np.where(missing, 0, exposure), minimum=0)
        if not (observed := exposure.any(axis=1)).all():
            raise InputError(f"risk {observed.argmin() + 1} has no experience; leave it out")
        return cls(reals("ratios", np.where(missing, 0, table)), exposure)

    @property
    def exposure(self) -> Floats:
        return np.asarray(self.weights.sum(axis=1))

    @property
    def means(self) -> Floats:
        return np.asarray(np.average(self.ratios, axis=1, weights=self.weights))

    def scatter(self) -> tuple[Floats, Floats]:
        """Return each risk's weighted sum of squares about its mean, and degrees of freedom."""
        freedom = np.count_nonzero(self.weights, axis=1) - 1.0
        if not freedom.any():
            raise InputError("the variance within risks needs a risk with two or more periods")
        return (self.weights * (self.ratios - self.means[:, None]) ** 2).sum(axis=1), freedom


@dataclass(frozen=True)
class Credibility:
    """A premium for each risk: ``factors * means + (1 - factors) * collective``."""

    premiums: Floats
    factors: Floats
    means: Floats
    collective: float
    between_variance: float
    within_variance: float


def buhlmann_straub(ratios: ArrayLike, weights: ArrayLike | None = None) -> Credibility:
    """Estimate credibility premiums for a portfolio of risks, by Bühlmann and Straub's method.

    The variances are the unbiased estimates; where that between risks is negative it is taken
    as 0, and every risk pays the portfolio's mean.

    Parameters
    ----------
    ratios
        Claims per unit of exposure, shape (risks, periods). NaN is a missing period.
    weights
        The exposures, of the same shape. By default all are 1.

    Returns
    -------
    Credibility
        Each risk's ``premiums``, ``factors`` and ``means``, with the ``collective`` mean and the
        two variances.

    Examples
    --------
    The variance is 2 within risks and 7 between them, so each factor is 2 / (2 + 2 / 7):

    >>> print(buhlmann_straub([[1, 3], [5, 7]]).premiums.round(2))
    [2.25 5.75]
    """
    experience = Experience.read(ratios, weights)
    exposure, means = experience.exposure, experience.means
    squares, freedom = experience.scatter()
    within = float(squares.sum() / freedom.sum())
    collective = np.average(means, weights=exposure)
    excess = exposure @ (means - collective) ** 2 - (len(means) - 1) * within
    between = max(float(excess / (exposure.sum() - exposure @ exposure / exposure.sum())), 0.0)
    factors = np.zeros(len(means))
    if between > 0:
        factors = exposure / (exposure + within / between)
        collective = np.average(means, weights=factors)
    premiums = factors * means + (1 - factors) * collective
    return Credibility(premiums, factors, means, float(collective), between, within)


@dataclass(frozen=True)
class ExactCredibility:
    """The Bayes premium, its credibility factor, and the law of the risk's true mean."""

    premium: float
    factor: float
    posterior: Any


# For each law of claims: its variance function's coefficients of 1, m and m², and the conjugate
# law of the mean m, given that law's own mean and its weight over the dispersion.
_CONJUGATES: dict[str, tuple[tuple[int, int, int], Any]] = {
    "normal": ((1, 0, 0), lambda m, w: stats.norm(m, w**-0.5)),
    "poisson": ((0, 1, 0), lambda m, w: stats.gamma(m * w, scale=1 / w)),
    "binomial": ((0, 1, -1), lambda m, w: stats.beta(m * w, (1 - m) * w)),
    "negative_binomial": ((0, 1, 1), lambda m, w: stats.betaprime(m * w, w + 1)),
    "gamma": ((0, 0, 1), lambda m, w: stats.invgamma(w + 1, scale=m * w)),
}


def exact_credibility(
    ratios: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    law: Literal["normal", "poisson", "binomial", "negative_binomial", "gamma"],
    prior: Distribution,
    dispersion: float = 1.0,
) -> ExactCredibility:
    """Return one risk's Bayes premium, which is linear (Kaas, Dannenburg and Goovaerts, 1997).

    Given the true mean m, a ratio of weight w follows ``law`` with variance
    ``dispersion * V(m) / w``. ``prior`` is the frozen law of m, and must be the conjugate one:

    =================  ========  =========
    law                V(m)      prior
    =================  ========  =========
    normal             1         norm
    poisson            m         gamma
    binomial           m - m²    beta
    negative_binomial  m + m²    betaprime
    gamma              m²        invgamma
    =================  ========  =========

    Parameters
    ----------
    ratios
        The risk's claims per unit of exposure, shape (periods,).
    weights
        The exposures, of the same shape. By default all are 1.
    law, prior
        A pair from the table above.
    dispersion
        The factor on the variance.

    Returns
    -------
    ExactCredibility
        The ``premium``, its credibility ``factor``, and the ``posterior`` law of m.

    Examples
    --------
    >>> from scipy import stats
    >>> found = exact_credibility([0.4], [10], law="poisson", prior=stats.gamma(2, scale=0.1))
    >>> print(f"{found.premium:.2f}")  # (2 + 4 claims) / (10 + 10 years)
    0.30
    """
    one_of("law", law, _CONJUGATES)
    observed = np.atleast_1d(reals("ratios", ratios, minimum=-np.inf if law == "normal" else 0))
    exposure = reals("weights", np.ones_like(observed) if weights is None else weights, minimum=0)
    if observed.ndim != 1 or exposure.size != observed.size:
        raise InputError("give one risk's ratios as a list, and one weight for each")
    if law == "binomial" and (observed > 1).any():
        raise InputError("binomial ratios are shares of the trials, so cannot exceed 1")
    exposure = exposure.ravel() / real("dispersion", dispersion, above=0)
    mean, virtual = _virtual_experience(law, prior)
    total = virtual + exposure.sum()
    premium = float((virtual * mean + exposure @ observed) / total)
    posterior = _CONJUGATES[law][1](premium, total)
    return ExactCredibility(premium, float(exposure.sum() / total), posterior)


def _virtual_experience(law: str, prior: Distribution) -> tuple[float, float]:
    """Return the mean and weight of the experience that a conjugate prior stands for."""
    (constant, linear, square), conjugate = _CONJUGATES[law]
    checked_support(prior)
    mean = real("the prior's mean", prior.mean())
    variance = real("the prior's variance", prior.var(), above=0)
    weight = (constant + linear * mean + square * (mean**2 + variance)) / variance
    levels = np.array([0.01, 0.3, 0.7, 0.99])
    if weight <= 0 or not np.allclose(conjugate(mean, weight).cdf(prior.ppf(levels)), levels):
        name = conjugate(0.5, 2).dist.name
        raise InputError(f"credibility is exact for {law} claims only if the prior is a {name}")
    return mean, weight
