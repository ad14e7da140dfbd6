"""Credibility under a prior estimated from the portfolio by kernels (Young, 1997)."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import one_of, real, reals, shaped_like
from catdfa.actuarial._rating.credibility import Experience
from catdfa.errors import InputError

_REACH = 5**0.5  # of Epanechnikov's kernel with unit variance
_VARIANCE_POWER = {"normal": 0, "gamma": 2, "inverse_gaussian": 3}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_NEGLIGIBLE = 36.0  # a fall in log-likelihood


@dataclass(frozen=True)
class KernelCredibility:
    """A prior with one kernel at each risk's mean. It rates any risk from the same population."""

    law: str
    dispersion: float
    bandwidth: float
    means: Floats
    shares: Floats

    @property
    def _bandwidths(self) -> Floats:
        """Each kernel's bandwidth, narrowed where the kernel would otherwise reach below zero."""
        return np.minimum(self.bandwidth, self.means / _REACH)

    def prior_pdf(self, mean: ArrayLike) -> Any:
        """Return the estimated density of a risk's true mean."""
        points = reals("mean", mean)
        return shaped_like(points, self._kernels(points[..., None]) @ self.shares)

    def premium(self, mean: ArrayLike, weight: ArrayLike = 1.0) -> Any:
        """Return the predictive mean of a risk whose claims averaged ``mean`` over ``weight``."""
        means, weights = _observations(mean, weight)
        return shaped_like(means, list(map(self._posterior_mean, means.flat, weights.flat)))

    def linear_premium(self, mean: ArrayLike, weight: ArrayLike = 1.0) -> Any:
        """Return the linear premium nearest to ``premium``: Bühlmann's, under this prior."""
        means, weights = _observations(mean, weight)
        spread, collective = self._bandwidths**2, self.shares @ self.means
        moments = {
            0: self.means**0,
            2: self.means**2 + spread,
            3: self.means**3 + 3 * self.means * spread,
        }
        within = self.dispersion * np.sum(self.shares * moments[_VARIANCE_POWER[self.law]])
        between = self.shares @ ((self.means - collective) ** 2 + spread)
        factor = weights / (weights + within / between)
        return shaped_like(means, collective + factor * (means - collective))

    def _kernels(self, points: Floats) -> Floats:
        reach = _REACH * self._bandwidths
        return np.asarray(0.75 / reach * np.maximum(1 - ((points - self.means) / reach) ** 2, 0))

    def _posterior_mean(self, mean: float, weight: float) -> float:
        """Integrate each kernel, in logs, over the part of it where the likelihood matters."""

        def misfit(log_theta: Floats) -> Floats:
            return weight / self.dispersion * _half_deviance(self.law, mean, np.exp(log_theta))

        reach = _REACH * self._bandwidths
        lowest = np.maximum(self.means - reach, 1e-9 * np.minimum(self.means, mean))
        outer = np.log([lowest, self.means + reach])
        likeliest = np.clip(np.log(mean), *outer)
        inner, cut = np.array([likeliest, likeliest]), misfit(likeliest) + _NEGLIGIBLE
        for _ in range(40):
            middle = (inner + outer) / 2
            matters = misfit(middle) < cut
            inner, outer = np.where(matters, middle, inner), np.where(matters, outer, middle)
        half = (outer[1] - outer[0]) / 2
        log_theta = outer[0] + half * (1 + _NODES[:, None])
        theta, misfits = np.exp(log_theta), misfit(log_theta)
        mass = np.exp(misfits.min() - misfits) * self._kernels(theta) * theta
        mass *= np.outer(_WEIGHTS, half * self.shares)
        if not mass.any():  # the likelihood is narrower than rounding error
            return float(np.exp(likeliest[cut.argmin()]))
        return float(np.average(theta, weights=mass))


def _observations(mean: ArrayLike, weight: ArrayLike) -> tuple[Floats, ...]:
    means, weights = reals("mean", mean, above=0), reals("weight", weight, above=0)
    try:
        return np.broadcast_arrays(means, weights)
    except ValueError:
        raise InputError("give one weight, or one for each mean") from None


def _half_deviance(law: str, observed: float, theta: Floats) -> Floats:
    """Return how far the log-likelihood at ``theta`` is below its maximum, per unit of weight."""
    if law == "normal":
        return (observed - theta) ** 2 / 2
    ratio = observed / theta
    return ratio - 1 - np.log(ratio) if law == "gamma" else (ratio - 1) ** 2 / (2 * observed)


def kernel_credibility(
    ratios: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    law: Literal["gamma", "normal", "inverse_gaussian"] = "gamma",
    bandwidth: float | None = None,
    dispersion: float | None = None,
) -> KernelCredibility:
    """Estimate credibility under a prior that is estimated from the portfolio (Young, 1997).

    Parameters
    ----------
    ratios
        Claims per unit of exposure, shape (risks, periods). NaN is a missing period.
    weights
        The exposures, of the same shape. By default all are 1.
    law
        Given its mean m, a claim follows this law with variance ``dispersion`` times 1 (normal), m²
        (gamma) or m³ (inverse Gaussian).
    bandwidth
        The standard deviation of each risk's kernel. The default is the best for a normal prior
        with the means' interquartile range.
    dispersion
        By default, the median of the risks' own.

    Returns
    -------
    KernelCredibility
        Its ``premium(mean, weight)`` rates any risk from the same population.

    Examples
    --------
    With normal claims, a risk midway between two others pays its own mean:

    >>> found = kernel_credibility([[9, 11], [19, 21]], law="normal", bandwidth=3)
    >>> print(f"{found.premium(15):.2f}")
    15.00
    """
    one_of("law", law, _VARIANCE_POWER)
    experience = Experience.read(ratios, weights)
    means = reals("each risk's mean", experience.means, above=0)
    if dispersion is None:
        squares, freedom = experience.scatter()
        own = (squares / means ** _VARIANCE_POWER[law])[freedom > 0] / freedom[freedom > 0]
        with np.errstate(divide="ignore"):
            dispersion = float(1 / np.median(1 / own))
    if bandwidth is None:
        sd = np.ptp(np.percentile(means, [25, 75])) / 1.34
        bandwidth = float(sd * (8 * np.sqrt(np.pi) / _REACH**3 / len(means)) ** 0.2)
    return KernelCredibility(
        law,
        real("dispersion (give one if the ratios do not vary)", dispersion, above=0),
        real("bandwidth (give one if the means do not vary)", bandwidth, above=0),
        means,
        experience.exposure / experience.exposure.sum(),
    )
