"""Quantiles of the beta distribution, several times faster than SciPy's and good to eight digits.

The root is sought in t = log(x / (1 - x)). There the distribution function is log-concave, so
Newton's method on its logarithm converges from any start. Near the root a Taylor series of the
inverse takes over, and one evaluation is usually enough. Extreme shapes go to SciPy.
"""

import math

import numpy as np
from scipy import special

from catdfa._arrays import Floats
from catdfa._jit import frozen, kernel
from catdfa.errors import RunError

_LEAST_SHAPE, _MOST_SHAPE, _MOST_SCORE = 0.03, 1e5, 9.0
_NEAR, _CONVERGED = 0.5, 0.02  # steps, as fractions of the distance over which the density bends
_STEPS, _TERMS = 30, 200


def beta_quantile(a: Floats, b: Floats, score: Floats) -> Floats:
    """Return the quantile of beta(a, b) at a normal score. The arguments broadcast."""
    shape = np.broadcast(a, b, score).shape
    a, b, score = (frozen(np.broadcast_to(v, shape), np.float64).ravel() for v in (a, b, score))
    quantile = _quantiles(a, b, score)
    left = np.flatnonzero(np.isnan(quantile))
    quantile[left] = special.betaincinv(a[left], b[left], special.ndtr(score[left]))
    if np.isnan(quantile[left]).any():
        raise RunError("a beta could not be inverted; check the standard deviations and exposures")
    return quantile.reshape(shape)


@kernel
def _quantiles(a: Floats, b: Floats, score: Floats) -> Floats:
    """Return beta quantiles, or NaN where SciPy must. An upper tail is the lower tail of 1 - x."""
    quantile = np.full(len(score), np.nan)
    for i in range(len(score)):
        usual = min(a[i], b[i]) >= _LEAST_SHAPE and max(a[i], b[i]) <= _MOST_SHAPE
        if usual and abs(score[i]) <= _MOST_SCORE:
            upper = score[i] > 0
            near, far = (b[i], a[i]) if upper else (a[i], b[i])
            t = _log_odds(near, far, -abs(score[i]))
            quantile[i] = 1 / (1 + math.exp(t if upper else -t))
    return quantile


@kernel
def _log_odds(a: float, b: float, score: float) -> float:
    """Return log(x / (1 - x)) at the beta's quantile x, for a score up to 0; NaN if not found."""
    chance = 0.5 * math.erfc(-score * math.sqrt(0.5))
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    t = _first_guess(a, b, score)
    for _ in range(_STEPS):
        odds = math.exp(-abs(t))
        x, y = (odds, 1.0) if t < 0 else (1.0, odds)
        x, y = x / (1 + odds), y / (1 + odds)
        log_density = (a if t < 0 else -b) * t - (a + b) * math.log1p(odds) - log_beta
        density = math.exp(log_density)
        direct = x * (a + b + 2) < a + 1
        ratio = _tail_ratio(a, b, x) if direct else 1 / density - _tail_ratio(b, a, y)
        step = chance / density - ratio
        slope, bend = a * y - b * x, (a + b) * x * y
        distance = abs(step) * (abs(slope) + math.sqrt(bend) + 0.3)
        if distance < _NEAR:
            t += _inverse_series(step, slope, bend, x)
            if distance < _CONVERGED:
                return t
        else:
            t += (math.log(chance / ratio) - log_density) * ratio
    return math.nan


@kernel
def _first_guess(a: float, b: float, score: float) -> float:
    """Return Paulson's guess at the quantile's log odds, or the mode's where that fails.

    Paulson's approximation takes the cube root of a ratio of gammas as a ratio of normals.
    """
    u, v = 1 / (9 * a), 1 / (9 * b)
    spread = u * (1 - v) ** 2 + v * (1 - u) ** 2 - u * v * score * score
    numerator = (1 - u) ** 2 - u * score * score
    if max(u, v) >= 1 or spread <= 0 or numerator <= 0:
        return math.log(a / b)
    root = numerator / ((1 - u) * (1 - v) - score * math.sqrt(spread))
    return math.log(root * root * root * a / b)


@kernel
def _tail_ratio(a: float, b: float, x: float) -> float:
    """Return I_x(a, b) over the density of the log odds, by a continued fraction taken in pairs."""
    odd = -(a + b) * x / (a + 1)
    value = term = below = 1 / (1 + odd)
    for m in range(1, _TERMS):
        k = a + 2 * m
        scale = x / ((k - 1) * k * (k + 1))
        even, last = m * (b - m) * (k + 1) * scale, odd
        odd = -(a + m) * (a + b + m) * (k - 1) * scale
        following = 1 / (1 + even + odd - last * even * below)
        term *= last * even * below * following
        value, below = value + term, following
        if abs(term) < 1e-12 * value:
            return value / a
    return math.nan


@kernel
def _inverse_series(step: float, u: float, v: float, x: float) -> float:
    """Refine Newton's ``step`` to fifth order, where the log density has derivatives u and -v."""
    w = v * (1 - 2 * x)
    third = 2 * u * u + v
    fourth = w - u * (6 * u * u + 7 * v)
    fifth = v * (1 - 6 * x * (1 - x) + 7 * v) + u * (u * (24 * u * u + 46 * v) - 11 * w)
    rest = third / 6 + step * (fourth + step * fifth / 5) / 24
    return step * (1 + step * (step * rest - u / 2))
