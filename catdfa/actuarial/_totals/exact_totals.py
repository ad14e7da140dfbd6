"""Totals by recursion and by convolution: sums of positive terms, so tiny ones stay accurate."""

import math

import numpy as np
from scipy import special

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import require
from catdfa.actuarial._laws.counts import (
    GeneralisedPoisson,
    ZeroModified,
    ab0_log_pgf,
    ab0_parameters,
    dense_probabilities,
)
from catdfa.actuarial._laws.distribution import CountDistribution
from catdfa.actuarial._laws.recursions import panjer, progeny
from catdfa.errors import InputError

MAX_OPERATIONS = 2e10


def _require_quick(operations: float) -> None:
    require(
        operations <= MAX_OPERATIONS,
        f"this method would take {operations:.1g} operations; use fft, or fewer points",
    )


def by_convolution(count: CountDistribution, severity: Floats, points: int) -> Floats:
    """Return the sum over n of P(N = n) times the severity convolved n times, by Horner's rule."""
    weights = dense_probabilities(count)
    _require_quick(len(weights) * points * len(severity))
    total = np.zeros(points)
    for weight in weights[::-1]:
        total = np.convolve(total, severity)[:points]
        total[0] += weight
    return total


def _generalised_poisson(count: GeneralisedPoisson, severity: Floats, points: int) -> Floats:
    """Return the total of a Poisson number of families, each a claim and all its descendants.

    This gives Ambagaspitiya and Balakrishnan's probabilities in quadratic rather than cubic time.
    """
    _require_quick(points * points)
    theta, empty = count.theta, float(severity[0])
    if theta:
        empty = -special.lambertw(-theta * math.exp(-theta) * empty).real / theta
    family = progeny(theta, empty, severity, points)
    return np.exp(panjer(0.0, count.rate, count.rate * (empty - 1), family, points))


def by_recursion(count: CountDistribution, severity: Floats, points: int) -> Floats:
    """Return the total's chances at 0 to ``points - 1`` spans, by the count's own recursion."""
    if isinstance(count, ZeroModified):
        total = count.factor * by_recursion(count.count, severity, points)
        total[0] = np.polynomial.polynomial.polyval(severity[0], dense_probabilities(count))
        return total
    if isinstance(count, GeneralisedPoisson):
        return _generalised_poisson(count, severity, points)
    ab = ab0_parameters(count)
    if ab is None:
        raise InputError(
            "the recursion needs a Poisson, binomial, negative binomial or generalised Poisson "
            "count, which may be zero-modified; use the fft method"
        )
    a, b = map(float, ab)
    if a < 0:  # the binomial recursion subtracts, and its errors can grow without bound
        return by_convolution(count, severity, points)
    _require_quick(points * len(severity))
    return np.exp(panjer(a, b, float(ab0_log_pgf(a, b, severity[0])), severity, points))
