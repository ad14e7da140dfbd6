"""How far a year's total can reach, and a grid that suits it."""

import math
import warnings

import numpy as np

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import require
from catdfa.actuarial._laws.discrete import Discrete, Lattice, as_discrete
from catdfa.actuarial._laws.distribution import Distribution, checked_support
from catdfa.actuarial._laws.moments import limited_moment, lowest_amount
from catdfa.actuarial._totals.discretise import discretise, spread
from catdfa.errors import InputError

_BINS = 256
_FINEST, _COARSEST = 2**21, 2**16


def _coarsen(law: Discrete) -> tuple[Floats, Floats]:
    """Return a law on few amounts with the same mean and more spread, for Chernoff bounds."""
    amounts, masses = law.amounts, law.probabilities
    if len(amounts) > _BINS:
        if isinstance(law, Lattice):  # the same as the general case, in one pass
            step = -(-len(masses) // _BINS)
            rows = np.append(masses, np.zeros(-len(masses) % step)).reshape(-1, step)
            upper = rows @ (np.arange(step) / step)
            masses = np.append(rows.sum(axis=1) - upper, 0) + np.append(0, upper)
            amounts = amounts[0] + np.arange(len(masses)) * step * law.span
        else:
            low, high = amounts[masses > 0][[0, -1]]
            width = max(high - low, 1e-300) / _BINS
            masses = spread(np.clip((amounts - low) / width, 0, _BINS), masses, _BINS + 1)
            amounts = low + np.arange(_BINS + 1) * width
    return amounts[masses > 0], masses[masses > 0]


def _log_generating(amounts: Floats, masses: Floats, t: Floats) -> Floats:
    exponents = np.outer(t, amounts) + np.log(masses)
    largest = exponents.max(axis=1)
    return np.asarray(largest + np.log(np.exp(exponents - largest[:, None]).sum(axis=1)))


def total_range(count: Discrete, severity: Discrete, chance: float) -> tuple[float, float]:
    """Return Chernoff bounds that the total passes with at most this chance on each side."""
    amounts, masses = _coarsen(severity)
    if not amounts.any():
        return 0.0, 0.0
    counts = _coarsen(count)
    ends = []
    for sign in (-1.0, 1.0):
        t = np.geomspace(1e-5, 1e3, 60) / np.abs(amounts).max()
        of_total = _log_generating(*counts, _log_generating(amounts, masses, sign * t))
        certain = count.amounts[-1] * max(float((sign * amounts).max()), 0)
        ends.append(sign * min(float(((of_total - math.log(chance)) / t).min()), certain))
    return ends[0], ends[1]


def largest_likely(count: Discrete, size: Distribution, chance: float) -> float:
    """Return an amount that a year's largest claim exceeds with about this chance, or less."""
    table, top = as_discrete(size), checked_support(size)[1]
    if table and table is not size:
        return float(table.amounts[-1])
    with warnings.catch_warnings(action="ignore"):  # a rough quantile will do
        return min(top, float(size.isf(chance / max(count.mean(), 1.0))))


def _extent(count: Discrete, size: Distribution, chance: float) -> float:
    """Return the width of a grid that the total leaves with about this chance, or less."""
    largest = largest_likely(count, size, chance)
    width = max(largest, -lowest_amount(size))
    if not 0 < width < 1e300:
        return width
    rough = discretise(size, width / _BINS, points=_BINS + 2)
    low, high = total_range(count, rough, chance)
    return max(high, largest) - min(low, 0)


def round_up(span: float) -> float:
    """Round a span up to 1, 2 or 5 times a power of ten."""
    exponent = math.floor(math.log10(span))
    return next(s for s in (float(f"{d}e{exponent}") for d in (1, 2, 5, 10)) if s >= span)


def choose_grid(
    count: Discrete, size: Distribution, span: float | None, points: int | None
) -> tuple[float, int | None]:
    """Fill in the span and points. A heavy tail is followed to the 100,000-year total."""
    if span is not None and points is not None:
        return span, points
    near, far = _extent(count, size, 1e-5), _extent(count, size, 1e-14)
    require(near < 1e300, "the claim size's tail is too heavy for a grid; cap the claims")
    extent = far if far < 8 * near else near
    if span is not None:
        if checked_support(size)[1] < span * _FINEST:
            return span, None
        return span, int(np.clip(extent / span + 2, _FINEST, 4 * _FINEST))
    table = as_discrete(size)
    whole = table is not None and not (table.amounts % 1).any() and extent <= _FINEST
    if extent <= 0 or (whole and points is None):
        return 1.0, points
    if points is not None:
        return round_up(extent / points), points

    # Aim at a ten-thousandth of an ordinary year; rounding must add little to its variance.
    claims = max(count.mean(), 1.0)
    ordinary = float(size.isf(0.1 / claims))
    mean, square = (float(limited_moment(size, ordinary, order=k)) for k in (1, 2))
    variance = square - mean * mean + mean * mean * count.var() / claims
    wanted = min(1e-5 * max(claims * abs(mean), math.sqrt(square)), 0.01 * math.sqrt(square))
    for most in (_FINEST, 4 * _FINEST):
        span = round_up(float(np.clip(wanted, extent / most, extent / _COARSEST)))
        if claims < 100 or min(span / 4, abs(mean)) * span <= 0.01 * variance or not variance:
            return span, math.ceil(extent / span) + 2
    raise InputError(
        "no grid is both long and fine enough for so many claims of this size; cap the claims, "
        "choose the span and points yourself, or use a moment approximation"
    )
