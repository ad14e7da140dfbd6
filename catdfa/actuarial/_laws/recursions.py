"""Compiled recursions for counts and totals."""

import math
from typing import Any

import numpy as np

from catdfa._arrays import Floats
from catdfa._jit import kernel

_LARGE = 1e100


@kernel
def panjer(a: float, b: float, log_first: float, severity: Floats, points: int) -> Floats:
    """Return log g, by Panjer: (1 - a f(0)) g(x) = sum over y > 0 of (a + b y / x) f(y) g(x - y).

    The recursion is linear, so it starts from 1 and is rescaled as it grows or shrinks. Nothing
    underflows even when g(0) = exp(log_first) would.
    """
    last = len(severity) - 1
    while last > 0 and severity[last] == 0:
        last -= 1
    scaled, logs = np.zeros(points), np.full(points, -np.inf)
    scaled[0], logs[0], log_scale = 1.0, log_first, log_first
    for x in range(1, points):
        plain, weighted = 0.0, 0.0
        for y in range(1, min(x, last) + 1):
            term = severity[y] * scaled[x - y]
            plain += term
            weighted += y * term
        value = (a * plain + b * weighted / x) / (1 - a * severity[0])
        scaled[x] = value
        if value > 0:
            logs[x] = math.log(value) + log_scale
        if value > _LARGE or 0 < value < 1 / _LARGE:
            first = max(x - last, 0)
            largest = 0.0
            for y in range(first, x + 1):
                largest = max(largest, scaled[y])
            for y in range(first, x + 1):
                scaled[y] /= largest
            log_scale += math.log(largest)
    return logs


@kernel
def power_series(coefficients: Floats, z: Any) -> Any:
    """Return the sum of coefficients[n] * z ** n, leaving out powers too small to matter."""
    first = 0
    while coefficients[first] < 1e-30:
        first += 1
    result = np.zeros(len(z), dtype=np.complex128)
    for i in range(len(z)):
        terms, modulus = len(coefficients), abs(z[i])
        if modulus < 1:
            terms = int(min(terms, 2 - 46 / math.log(max(modulus, 1e-300))))
        total = 0j
        for n in range(terms - 1, first - 1, -1):
            total = total * z[i] + coefficients[n]
        result[i] = total * z[i] ** first if first and terms > first else total
    return result


@kernel
def first_crossings(times: Floats) -> Floats:
    """Return the chance, for each n, that a unit Poisson process first has only n by times[n].

    Carries forward the law of the arrivals on the paths that have not yet crossed. Every term is
    positive, unlike those of the Abel-Goncharov polynomials, so nothing cancels.
    """
    points = len(times)
    alive, arrivals, crossing = np.zeros(points), np.zeros(points), np.zeros(points)
    alive[0], elapsed = 1.0, 0.0
    for n in range(points):
        step, elapsed = times[n] - elapsed, times[n]
        width = points - n
        if step > 0:
            for k in range(points - n):
                arrivals[k] = math.exp(k * math.log(step) - step - math.lgamma(k + 1))
                if k > step and arrivals[k] < 1e-60:
                    width = k + 1
                    break
            for level in range(points - 1, n - 1, -1):
                total = 0.0
                for k in range(min(width, level - n + 1)):
                    total += arrivals[k] * alive[level - k]
                alive[level] = total if total > 1e-300 else 0.0
        crossing[n] = alive[n]
    return crossing


@kernel
def progeny(theta: float, empty: float, severity: Floats, points: int) -> Floats:
    """Return the law of the total H of a claim and its descendants, each causing Poisson(theta).

    H = severity * E, with E compound Poisson(theta) of H; ``empty`` is P(H = 0).
    """
    family, offspring = np.zeros(points), np.zeros(points)
    family[0], offspring[0] = empty, math.exp(theta * (empty - 1))
    for x in range(1, points):
        known, own = 0.0, 0.0
        for y in range(1, x):
            known += y * family[y] * offspring[x - y]
        known *= theta / x
        for y in range(1, min(x, len(severity) - 1) + 1):
            own += severity[y] * offspring[x - y]
        family[x] = (own + severity[0] * known) / (1 - theta * empty)
        offspring[x] = known + theta * family[x] * offspring[0]
    return family
