"""Quantiles of the beta distribution, many times faster than SciPy's and good to eight digits.

The root is sought in t = log(x / (1 - x)). There the distribution function is log-concave, so
Newton's method on its logarithm converges from any start. Near the root a Taylor series of the
inverse takes over, and one evaluation is usually enough. Extreme shapes go to SciPy.

Draws are solved in batches, by simple loops in which the processor takes several at once. No draw's
result depends on the others of its batch.
"""

import math

import numpy as np
from scipy import special

from catdfa._arrays import Floats
from catdfa._jit import frozen, inlined, kernel
from catdfa.errors import RunError
from catdfa.scenarios.sampling.elementary import exp, log, log1p, log_beta

_LEAST_SHAPE, _MOST_SHAPE, _MOST_SCORE = 0.03, 1e5, 9.0
_NEAR, _CONVERGED = 0.5, 0.02  # steps, as fractions of the distance over which the density bends
_STEPS, _TERMS = 30, 200
_BATCH = 128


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
    quantile, draw = np.full(len(score), np.nan), np.empty(_BATCH, np.int64)
    near, far, chance = np.empty(_BATCH), np.empty(_BATCH), np.empty(_BATCH)
    t, scale, distance = np.empty(_BATCH), np.empty(_BATCH), np.empty(_BATCH)
    steps, work = np.empty(_BATCH, np.int64), np.empty((9, _BATCH))
    i = count = 0
    while count or i < len(score):
        first = count
        while count < _BATCH and i < len(score):
            usual = min(a[i], b[i]) >= _LEAST_SHAPE and max(a[i], b[i]) <= _MOST_SHAPE
            near[count], far[count] = (b[i], a[i]) if score[i] > 0 else (a[i], b[i])
            draw[count], steps[count], t[count] = i, 0, -abs(score[i])
            chance[count] = 0.5 * math.erfc(abs(score[i]) * math.sqrt(0.5))
            count, i = count + (usual and abs(score[i]) <= _MOST_SCORE), i + 1
        _start(near[first:count], far[first:count], t[first:count], scale[first:count])
        _step(near[:count], far, chance, scale, t, distance, work)
        solved, count = count, 0
        for k in range(solved):
            if distance[k] < _CONVERGED:
                quantile[draw[k]] = t[k] if score[draw[k]] > 0 else -t[k]
            elif steps[k] + 1 < _STEPS:  # it stays for the next batch
                draw[count], steps[count], t[count] = draw[k], steps[k] + 1, t[k]
                near[count], far[count] = near[k], far[k]
                chance[count], scale[count] = chance[k], scale[k]
                count += 1
    for k in range(len(quantile)):
        quantile[k] = 1 / (1 + exp(quantile[k]))
    return quantile


@kernel
def _start(a: Floats, b: Floats, t: Floats, scale: Floats) -> None:
    """Replace each score in ``t`` by a guess at the log odds; ``scale`` is the log of B(a, b)."""
    for k in range(len(a)):
        scale[k] = log_beta(a[k], b[k])
    for k in range(len(a)):
        t[k] = _first_guess(a[k], b[k], t[k])


@kernel
def _step(
    a: Floats, b: Floats, chance: Floats, scale: Floats, t: Floats, distance: Floats, work: Floats
) -> None:
    """Move the log odds ``t`` towards those of each ``chance``, and note the ``distance`` gone."""
    odds, log_density, p, q, z, tail = work[0], work[1], work[2], work[3], work[4], work[5]
    for k in range(len(a)):
        odds[k] = exp(-abs(t[k]))
    for k in range(len(a)):
        power = (a[k] if t[k] < 0 else -b[k]) * t[k]
        log_density[k] = power - (a[k] + b[k]) * log1p(odds[k]) - scale[k]
    for k in range(len(a)):
        x, y, direct = _sides(a[k], b[k], t[k], odds[k])
        p[k], q[k], z[k] = (a[k], b[k], x) if direct else (b[k], a[k], y)
    _tail_ratios(p[: len(a)], q, z, tail, work[6], work[7], work[8])
    for k in range(len(a)):
        x, y, direct = _sides(a[k], b[k], t[k], odds[k])
        density = exp(log_density[k])
        ratio = tail[k] if direct else 1 / density - tail[k]
        step = chance[k] / density - ratio
        slope, bend = a[k] * y - b[k] * x, (a[k] + b[k]) * x * y
        distance[k] = abs(step) * (abs(slope) + math.sqrt(bend) + 0.3)
        newton = (log(chance[k] / ratio) - log_density[k]) * ratio
        t[k] += _inverse_series(step, slope, bend, x) if distance[k] < _NEAR else newton


@inlined
def _sides(a: float, b: float, t: float, odds: float) -> tuple[float, float, bool]:
    """Return x and 1 - x, and whether the continued fraction converges better from x's side."""
    x, y = (odds, 1.0) if t < 0 else (1.0, odds)
    x, y = x / (1 + odds), y / (1 + odds)
    return x, y, x * (a + b + 2) < a + 1


@inlined
def _first_guess(a: float, b: float, score: float) -> float:
    """Return Paulson's guess at the quantile's log odds, or the mode's where that fails.

    Paulson's approximation takes the cube root of a ratio of gammas as a ratio of normals.
    """
    u, v = 1 / (9 * a), 1 / (9 * b)
    spread = u * (1 - v) * (1 - v) + v * (1 - u) * (1 - u) - u * v * score * score
    numerator = (1 - u) * (1 - u) - u * score * score
    root = numerator / ((1 - u) * (1 - v) - score * math.sqrt(spread))
    fails = (max(u, v) >= 1) | (spread <= 0) | (numerator <= 0)
    return log((1.0 if fails else root * root * root) * a / b)


@kernel
def _tail_ratios(
    a: Floats, b: Floats, x: Floats, value: Floats, odd: Floats, term: Floats, below: Floats
) -> None:
    """Set ``value`` to I_x(a, b) over the density of the log odds, or to NaN if it is not found.

    It is a continued fraction, taken in pairs of terms. The last three arrays are room to work in.
    """
    for k in range(len(a)):
        odd[k] = -(a[k] + b[k]) * x[k] / (a[k] + 1)
        value[k] = term[k] = below[k] = 1 / (1 + odd[k])
    for m in range(1, _TERMS):
        unfinished = 0
        for k in range(len(a)):
            n = a[k] + 2 * m
            scale = x[k] / ((n - 1) * n * (n + 1))
            even, last = m * (b[k] - m) * (n + 1) * scale, odd[k]
            odd[k] = -(a[k] + m) * (a[k] + b[k] + m) * (n - 1) * scale
            following = 1 / (1 + even + odd[k] - last * even * below[k])
            added = term[k] * (last * even * below[k] * following)
            value[k], below[k] = value[k] + added, following
            term[k] = 0.0 if abs(added) < 1e-12 * value[k] else added
            unfinished += term[k] != 0
        if not unfinished:
            break
    for k in range(len(a)):
        value[k] = value[k] / a[k] if term[k] == 0 else np.nan


@inlined
def _inverse_series(step: float, u: float, v: float, x: float) -> float:
    """Refine Newton's ``step`` to fifth order, where the log density has derivatives u and -v."""
    w = v * (1 - 2 * x)
    third = 2 * u * u + v
    fourth = w - u * (6 * u * u + 7 * v)
    fifth = v * (1 - 6 * x * (1 - x) + 7 * v) + u * (u * (24 * u * u + 46 * v) - 11 * w)
    rest = third / 6 + step * (fourth + step * fifth / 5) / 24
    return step * (1 + step * (step * rest - u / 2))
