"""The Poisson-Goncharov count law (Denuit 1997) and its estimators."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._arguments import floats, require
from catdfa.actuarial._laws.counts import Count, GeneralisedPoisson
from catdfa.actuarial._laws.recursions import first_crossings
from catdfa.errors import InputError

MAX_COUNT = 2048
MAX_MISSING_MASS = 0.01


def crossing_probabilities(theta: Sequence[float] | Floats, points: int) -> Floats:
    """Return Denuit's probabilities of 0 to ``points - 1`` claims, which may sum to under 1."""
    n = np.arange(points)
    if theta[2] == 0:
        return np.asarray(GeneralisedPoisson(-theta[0], -theta[1]).pmf(n))
    require(points <= MAX_COUNT, f"Poisson-Goncharov counts stop at {MAX_COUNT:,}")
    return first_crossings(-(theta[0] + theta[1] * n + theta[2] * n * n))


def _missing_mass(theta1: float, theta2: float, theta3: float) -> float:
    """Return the chance that the Poisson process never meets the boundary."""
    points = 64
    while True:
        table = crossing_probabilities((theta1, theta2, theta3), points)
        fading = table[-1] < min(1e-22, max(table[-2], 1e-300))
        outrun = -theta2 - 2 * theta3 * points > 1  # the boundary now moves away faster
        if fading and (outrun or table.sum() > 0.5):
            return max(1 - float(table.sum()), 0.0)
        points *= 2


class PoissonGoncharov(Count):
    """The Poisson-Goncharov count. ``missing_mass`` is the chance that it would be endless."""

    def __init__(self, theta1: float, theta2: float, theta3: float) -> None:
        self.theta = float(theta1), float(theta2), float(theta3)
        self.missing_mass = _missing_mass(*self.theta) if theta3 else 0.0

    def __repr__(self) -> str:
        return "poisson_goncharov({:.6g}, {:.6g}, {:.6g})".format(*self.theta)

    def _logpmf(self, n: Ints) -> Any:
        table = crossing_probabilities(self.theta, int(n.max()) + 1)
        return np.log(table[n] / (1 - self.missing_mass))


def poisson_goncharov(theta1: float, theta2: float, theta3: float = 0.0) -> PoissonGoncharov:
    """Return the law of the level at which a Poisson process first meets a quadratic boundary.

    The boundary is u(i) = theta1 + theta2 i + theta3 i ** 2, and with theta3 < 0 may never be met.
    The law is that of the count given that it is finite: multiply by 1 - ``missing_mass`` for
    Denuit's probabilities. Over 1% missing is refused.

    Parameters
    ----------
    theta1
        The boundary's constant, below 0. With the other two at 0, the law is Poisson of mean
        ``-theta1``.
    theta2
        Its linear term, above -1 and at most 0.
    theta3
        Its quadratic term, at most 0.

    Examples
    --------
    >>> print(f"{poisson_goncharov(-0.2, -0.1).pmf(1):.5f}")  # 0.2 * exp(-0.2 - 0.1)
    0.14816
    """
    require(
        -math.inf < theta1 < 0 and -1 < theta2 <= 0 and -math.inf < theta3 <= 0,
        "Poisson-Goncharov needs theta1 < 0, -1 < theta2 <= 0 and theta3 <= 0",
    )
    law = PoissonGoncharov(theta1, theta2, theta3)
    require(
        law.missing_mass <= MAX_MISSING_MASS,
        f"this Poisson-Goncharov count is infinite with probability {law.missing_mass:.2g}; "
        "bring theta3 closer to 0",
    )
    return law


def _exact_boundary(shares: Floats) -> Floats:
    """Return the boundary that reproduces the observed shares, for as long as it keeps falling."""
    boundary: list[float] = []
    for share in shares:
        previous = boundary[-1] if boundary else 0.0
        # Moving the last point from `previous` to u scales its probability by exp(u - previous).
        level = first_crossings(-np.array([*boundary, previous]))[-1]
        if not 0 < share <= level:
            break
        boundary.append(previous + math.log(share / level))
    return np.array(boundary)


def _least_squares(policies: Floats, classes: int | None) -> Floats:
    """Fit the thetas by Denuit's (5.1), whose sums over classes are divided by all policies."""
    shares = policies / policies.sum()
    boundary = _exact_boundary(shares)
    used = len(boundary) if classes is None else classes
    require(
        3 <= used <= len(boundary),
        f"least squares needs 3 or more classes that fit a falling boundary; {len(boundary)} do",
    )
    k = np.arange(used)
    columns = np.array([k, k * k, boundary[:used]])
    means = columns @ shares[:used]
    covariance = (columns * shares[:used]) @ columns.T - np.outer(means, means)
    slopes = np.linalg.solve(covariance[:2, :2], covariance[:2, 2])
    return np.append(means[2] - slopes @ means[:2], slopes)


def _maximum_likelihood(policies: Floats) -> Floats:
    """Return the three thetas of greatest likelihood, by a search over two of them."""
    shares, k = policies / policies.sum(), np.arange(len(policies))
    mean, square = shares @ k, shares @ k**2

    def theta_of(x: Floats) -> Floats:
        # Scaling the whole boundary by its best factor makes the mean of -u(N) that of N.
        theta = -np.array([1.0, x[0] ** 2 / mean, x[1] ** 2 / square])
        return np.asarray(theta * mean / -(theta @ [1, mean, square]))

    def cost(x: Floats) -> float:
        found = crossing_probabilities(theta_of(x), len(k))
        return -float(special.xlogy(shares, np.maximum(found, 1e-300)).sum())

    options: Any = {"xatol": 1e-7, "fatol": 1e-14, "maxiter": 2000}
    result = optimize.minimize(cost, np.array([0.3, 0.1]), method="Nelder-Mead", options=options)
    require(result.success, "the Poisson-Goncharov likelihood search did not converge")
    return theta_of(np.where(np.abs(result.x) < 1e-5, 0.0, result.x))


def fit_poisson_goncharov(
    policies: ArrayLike,
    *,
    method: Literal["likelihood", "least_squares"] = "likelihood",
    classes: int | None = None,
) -> PoissonGoncharov:
    """Fit the Poisson-Goncharov law to a portfolio's counts of claims.

    Parameters
    ----------
    policies
        How many policies had 0, 1, 2, ... claims.
    method
        Maximum "likelihood", or Denuit's "least_squares".
    classes
        For least squares, how many of the first counts to use. By default, all that a falling
        boundary fits.

    Returns
    -------
    distribution
        The fitted law, with its three parameters in ``theta``.

    Examples
    --------
    Belgian motor policies of 1958, with the maximum that Denuit's printed estimate falls short of:

    >>> fit_poisson_goncharov([7840, 1317, 239, 42, 14, 4, 4, 1]).theta  # doctest: +ELLIPSIS
    (-0.1879..., -0.0874..., -0.0227...)
    """
    observed = floats("policies", policies)
    require(
        observed.ndim == 1 and np.isfinite(observed).all() and (observed >= 0).all(),
        "policies must list how many policies had 0, 1, 2, ... claims",
    )
    observed = np.trim_zeros(observed, "b")
    require(3 <= len(observed) <= 256, "the largest count must be from 2 to 255")
    if method == "least_squares":
        return poisson_goncharov(*_least_squares(observed, classes))
    if method != "likelihood" or classes is not None:
        raise InputError("method is 'likelihood', or 'least_squares', which alone takes classes")
    return poisson_goncharov(*_maximum_likelihood(observed))
