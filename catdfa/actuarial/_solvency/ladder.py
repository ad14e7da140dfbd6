"""The ladder height: the amount by which each new low of the surplus undercuts the last."""

from typing import Any

import numpy as np
from scipy import fft, signal

from catdfa._arrays import Floats
from catdfa.actuarial._laws.distribution import Distribution
from catdfa.actuarial._laws.moments import raw_moment, stop_loss
from catdfa.actuarial._laws.tail import mirrored_survival
from catdfa.errors import InputError

_DIRECT_UP_TO = 4097


def claim_mean(claims: Distribution) -> float:
    """Return the mean claim; refuse a law with negative claims or an infinite mean."""
    mean = raw_moment(claims, 1)
    if not np.isfinite(mean):
        raise InputError("the mean claim is infinite, so no premium covers it; limit the claims")
    if mean <= 0 or claims.cdf(-1e-12 * mean) > 1e-12:
        raise InputError("claims must not be negative, and their mean must be more than 0")
    return mean


class Ladder:
    """The law with density ``claims.sf(x) / mean``, for heights from 0 to ``top``."""

    def __init__(self, claims: Distribution, mean: float, top: float) -> None:
        self.top = top
        self._survival = mirrored_survival(claims, 0, top, scale=mean)
        self._once = self._survival.antiderivative()
        self._twice = self._once.antiderivative()
        self._beyond = float(stop_loss(claims, top)) / mean
        if not abs(self._beyond + self._once(0) / mean - 1) < 1e-6 or self._beyond < 0:
            raise InputError("the claims' mean is infinite, or disagrees with their distribution")
        # The whole must be 1 exactly, because a small loading magnifies any shortfall.
        self._mean = float(self._once(0)) + self._beyond * mean
        self._beyond *= mean / self._mean

    def sf(self, height: Any) -> Floats:
        """Return the chance that a ladder height exceeds ``height``."""
        return np.clip(self._beyond + self._once(-np.maximum(height, 0)) / self._mean, 0, 1)

    def mean_sf(self, edges: Floats) -> Floats:
        """Return the mean of ``sf`` between each edge and the next."""
        return self._beyond - np.diff(self._twice(-edges)) / np.diff(edges) / self._mean

    def isf(self, chance: Floats) -> Floats:
        """Return the height exceeded with this chance, or ``top`` if that is less."""
        knots = -self._once.x
        heights = np.interp(np.arange(0, len(knots) - 1 + 1e-9, 1 / 16), range(len(knots)), knots)
        chances = np.maximum.accumulate(self.sf(heights))
        height = np.interp(chance, chances, heights)
        slope = np.maximum(self._survival(-height) / self._mean, 1e-300)
        return np.asarray(np.clip(height + (self.sf(height) - chance) / slope, 0, self.top))


def renew(source: Floats, weights: Floats) -> Floats:
    """Solve x[i] = source[i] + sum of weights[k] * x[i - k], for weights that sum to under 1."""
    size = len(source)
    divisor = -weights
    divisor[0] += 1
    if size <= _DIRECT_UP_TO:  # the recursion keeps the relative accuracy of tiny values
        return np.asarray(signal.lfilter([1.0], divisor, source))
    length = fft.next_fast_len(5 * size, real=True)
    damping = np.exp(-6.0 * np.arange(size) / size)  # wrap-around falls to exp(-30)
    quotient = fft.rfft(source * damping, length) / fft.rfft(divisor * damping, length)
    return np.asarray(fft.irfft(quotient, length)[:size] / damping)
