"""The density of a sum of dependent lognormals, by orthonormal polynomials (Laub)."""

import math
from abc import ABC, abstractmethod
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import floats, one_of, require, warn, whole
from catdfa.actuarial._laws.distribution import elementwise
from catdfa.actuarial._totals.discretise import spread

MAX_ORDER = 40
MAX_TERMS = 200
MAX_CHANGE = 0.02
_SAMPLES = 2**17
_STRETCH = 2.0
_BINS = 4096
_LOOK_AHEAD = 8
_BATCHES = 8
_MOST_ERROR = 0.04


def hermite(k: int, z: Floats) -> Any:
    """Return Hermite polynomial k at z, orthonormal under the standard normal density."""
    return special.eval_hermitenorm(k, z) / math.sqrt(math.factorial(k))


def laguerre(k: int, shape: float, z: Floats) -> Any:
    """Return Laguerre polynomial k at z, orthonormal under a gamma density of scale 1."""
    return special.eval_genlaguerre(k, shape - 1, z) / math.sqrt(special.binom(k + shape - 1, k))


class _Draws(NamedTuple):
    """Weighted draws of log S. Each is its ``rest`` plus an independent normal of ``common_sd``."""

    logs: Floats
    weights: Floats
    rest: Floats
    common_sd: float


def _sample(mu: Floats, covariance: Floats, seed: int) -> _Draws:
    """Draw the logarithm of the sum S of the lognormals, by Sobol points.

    High-order coefficients depend on the far tails, so the leading factors are stretched and
    the draws weighted back.
    """
    variances, axes = np.linalg.eigh(covariance)
    require(
        variances[-1] > 0 and variances[0] >= -1e-10 * variances[-1],
        "covariance must be positive semi-definite and not zero",
    )
    loadings = (axes * np.sqrt(np.maximum(variances, 0)))[:, ::-1]
    uniforms = stats.qmc.Sobol(len(mu), rng=seed).random(_SAMPLES)
    normals = special.ndtri(uniforms + 2.0**-31)
    leading = normals[:, :3]
    weights = np.exp((1 - _STRETCH**2) / 2 * (leading**2).sum(axis=1))
    leading *= _STRETCH
    logs = special.logsumexp(mu + normals @ loadings.T, axis=1)
    # The factor that moves every term alike, if there is one, only shifts log S.
    common = np.linalg.lstsq(loadings, np.ones(len(mu)), rcond=1e-6)[0]
    sd = 1 / math.sqrt(common @ common) if np.allclose(loadings @ common, 1) else 0.0
    return _Draws(logs, weights / weights.sum(), logs - normals @ common * sd**2, sd)


def _simulated_density(draws: _Draws, amounts: Floats) -> tuple[Floats, Floats]:
    """Return the density of S by conditional Monte Carlo, and its standard error.

    The common factor is integrated out exactly. Where it is too small, the draws are smoothed.
    """
    logs, weights = draws.logs, draws.weights
    width = max(draws.common_sd, 0.02 * math.sqrt(weights @ (logs - weights @ logs) ** 2))
    low, high = draws.rest.min() - 8 * width, draws.rest.max() + 8 * width
    grid, step = np.linspace(low, high, _BINS + 1, retstep=True)
    reach = int(8 * width / step)
    kernel = stats.norm.pdf(step * np.arange(-reach, reach + 1), scale=width)
    batches = []
    for rest, own in zip(*(x.reshape(_BATCHES, -1) for x in (draws.rest, weights)), strict=True):
        smoothed = np.convolve(spread((rest - low) / step, own, _BINS + 1), kernel, "same")
        batches.append(_BATCHES * np.interp(np.log(amounts), grid, smoothed, 0, 0) / amounts)
    return np.mean(batches, axis=0), np.std(batches, axis=0, ddof=1) / math.sqrt(_BATCHES)


class _Expansion(ABC):
    """A reference law fitted to the sample of log S, and then made ``wider``."""

    sums: Floats
    weights: Floats

    @abstractmethod
    def polynomials(self, x: Floats, order: int) -> Floats: ...

    @abstractmethod
    def reference(self, x: Floats) -> Any: ...

    def terms(self, x: Floats, order: int) -> Floats:
        """Return each order's contribution to the density at x."""
        coefficients = self.polynomials(self.sums, order) @ self.weights
        reference = self.reference(x)
        values = self.polynomials(np.where(reference > 0, x, 1.0), order)
        return np.asarray(coefficients[:, None] * values * reference)


class _Hermite(_Expansion):
    """Hermite polynomials in log S, about a normal law."""

    def __init__(self, logs: Floats, weights: Floats, wider: float) -> None:
        self.sums, self.weights, self.mean = np.exp(logs), weights, weights @ logs
        self.sd = math.sqrt(wider * weights @ (logs - self.mean) ** 2)

    def polynomials(self, x: Floats, order: int) -> Floats:
        return np.array([hermite(k, (np.log(x) - self.mean) / self.sd) for k in range(order + 1)])

    def reference(self, x: Floats) -> Any:
        return stats.norm.pdf(np.log(x), self.mean, self.sd) / x


class _Laguerre(_Expansion):
    """Laguerre polynomials about a gamma law, for the density times exp(-tilt * S)."""

    def __init__(self, logs: Floats, weights: Floats, wider: float, tilt: float) -> None:
        tilted = weights * np.exp(-tilt * np.exp(logs))
        self.sums, self.weights, self.tilt = np.exp(logs[tilted > 0]), tilted[tilted > 0], tilt
        mean = np.average(self.sums, weights=self.weights)
        variance = np.average((self.sums - mean) ** 2, weights=self.weights)
        self.scale = min(float(wider * variance / mean), 0.9 / tilt)  # still decays when untilted
        self.shape = float(mean / self.scale)

    def polynomials(self, x: Floats, order: int) -> Floats:
        return np.array([laguerre(k, self.shape, x / self.scale) for k in range(order + 1)])

    def reference(self, x: Floats) -> Any:
        return np.exp(self.tilt * x + stats.gamma.logpdf(x, self.shape, scale=self.scale))


def _best_expansion(logs: Floats, weights: Floats, basis: str, order: int) -> _Expansion:
    """Return the expansion, among several reference laws, whose next few terms matter least.

    A series diverges unless its reference has a heavy enough tail, and converges slowly if the
    reference is too wide, so matching moments is not enough.
    """
    step = np.ptp(logs) / _BINS
    weights = spread((logs - logs.min()) / step, weights, _BINS + 1)
    logs = logs.min() + step * np.arange(_BINS + 1)
    logs, weights = logs[weights > 0], weights[weights > 0]
    body = np.exp(np.interp(np.linspace(0.005, 0.995, 199), np.cumsum(weights), logs))
    candidates: list[_Expansion]
    if basis == "hermite":
        candidates = [_Hermite(logs, weights, 1.25**k) for k in range(12)]
    else:
        candidates = [_Laguerre(logs, weights, 1.6**k, t) for k in range(6) for t in (0.5, 1, 2)]

    def remainder(expansion: _Expansion) -> float:
        following = expansion.terms(body, order + _LOOK_AHEAD)[order + 1 :].cumsum(axis=0)
        change = float((np.abs(following) @ np.gradient(body)).max())
        return change if math.isfinite(change) else math.inf

    with np.errstate(all="ignore"):
        changes = [remainder(candidate) for candidate in candidates]
    require(
        min(changes) <= MAX_CHANGE,
        f"the {basis} series has not converged: its next terms move {min(changes):.0%} of the "
        "probability; raise the order or try the other basis",
    )
    return candidates[int(np.argmin(changes))]


def lognormal_sum_density(
    x: ArrayLike,
    mu: ArrayLike,
    covariance: ArrayLike,
    *,
    basis: Literal["hermite", "laguerre"] = "hermite",
    order: int = 32,
    seed: int = 0,
) -> Any:
    """Return the approximate density of the sum of exp(Z), where Z is a normal vector (Laub).

    It is for the body of the law, not its far tail. A series whose next terms would move over
    2% of the probability is refused. Each density is checked by simulation, with a warning where
    it may be over 5% out.

    Parameters
    ----------
    x
        One amount or an array of them. The result has its shape.
    mu
        The means of Z, shape (terms,).
    covariance
        The covariances of Z, shape (terms, terms).
    basis
        "hermite" expands the density of the sum's logarithm about a normal law, and "laguerre" the
        exponentially tilted density about a gamma law.
    order
        The highest degree of the polynomials, up to 40. Compare two orders to judge the error.
    seed
        Scrambles the Sobol points from which the coefficients come.

    Examples
    --------
    >>> print(f"{lognormal_sum_density(1, [0], [[1]]):.3f}")  # one term: 1 / sqrt(2 pi)
    0.399
    """
    means, matrix = floats("mu", mu), floats("covariance", covariance)
    require(means.ndim == 1 and 0 < len(means) <= MAX_TERMS, f"mu must list 1 to {MAX_TERMS} terms")
    require(matrix.shape == means.shape * 2, "covariance needs a row and a column for each mu")
    require(np.isfinite(means + matrix).all(), "mu and covariance must be finite")
    require(np.allclose(matrix, matrix.T), "covariance must be symmetric")
    one_of("basis", basis, ("hermite", "laguerre"))
    order = whole("order", order, minimum=0, maximum=MAX_ORDER)
    seed = whole("seed", seed, minimum=0, maximum=2**53)
    draws = _sample(means, matrix, seed)
    centre = float(draws.weights @ draws.logs)
    expansion = _best_expansion(draws.logs - centre, draws.weights, basis, order)
    unit = math.exp(centre)

    def density(values: Floats) -> Floats:
        result, inside = np.zeros(len(values)), (values > 0) & np.isfinite(values)
        amounts = values[inside]
        result[inside] = series = np.maximum(
            expansion.terms(amounts / unit, order).sum(0) / unit, 0
        )
        simulated, error = _simulated_density(draws, amounts)
        if (unsettled := np.abs(series - simulated) + 2 * error > _MOST_ERROR * simulated).any():
            k = int(unsettled.argmax())
            warn(
                f"the {basis} series has not settled at {unsettled.sum()} of the amounts: at "
                f"{amounts[k]:.6g} it gives {series[k]:.3g}, and simulation {simulated[k]:.3g} "
                f"(standard error {error[k]:.1g}); try another order or the other basis"
            )
        return result

    return elementwise(density, x)
