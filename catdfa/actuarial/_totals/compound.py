"""The total of several lines' retained claims on a grid that stops at a given amount.

Only claims up to the grid's end are needed, so the laws may have any tail, and the grid can be
as fine as one question needs. Finite-horizon ruin is built on this.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from catdfa._arrays import Floats
from catdfa.actuarial._laws.counts import Complexes, count_table, pgf
from catdfa.actuarial._laws.discrete import as_discrete
from catdfa.actuarial._laws.distribution import CountDistribution, Distribution, checked_support
from catdfa.actuarial._laws.moments import cumulants, lowest_amount
from catdfa.actuarial._laws.sizes import capped
from catdfa.actuarial._laws.tail import mirrored_survival
from catdfa.actuarial._totals.discretise import discretise
from catdfa.actuarial._totals.grid import total_range

# A transform is three times as long as its grid, and damped by exp(-DAMPING) over that length.
# Totals past its end reappear at its start, but with under a millionth of their probability.
DAMPING = 15.0
MANY_CLAIMS = 50  # a year; from here on the variance that rounding adds is taken out again
_SMALL_CLAIM_SPANS = 256  # rounding adds next to nothing to the square of a larger claim
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)  # exact for the polynomials below


class LineLaws:
    """A line's count and claim size, prepared for being put on many grids.

    ``lowest_total`` is an amount, 0 or less, below which a year's total next to never falls.
    """

    def __init__(self, count: CountDistribution, size: Distribution) -> None:
        counts = count_table(count)
        self.count, self.size, self.claims = count, size, counts.mean()
        self.count_cumulants = cumulants(counts)
        self.lowest, self.highest = lowest_amount(size), checked_support(size)[1]
        self.table = as_discrete(size)
        self.typical = float(np.abs(size.ppf([0.1, 0.9])).max()) or 1.0
        self.lowest_total = 0.0
        if self.lowest < 0:
            negative = discretise(capped(size, 0), -self.lowest / 256)
            self.lowest_total = min(total_range(counts, negative, 1e-13)[0], self.lowest)
        self._fitted_to = -math.inf

    def _fit_up_to(self, amount: float) -> None:
        """Hold the survival function as polynomials, at least as far as ``amount``."""
        if amount > self._fitted_to:
            self._fitted_to = max(4 * amount, self.lowest + self.typical)
            self._survival = mirrored_survival(
                self.size, self.lowest, self._fitted_to, scale=self.typical
            )
            self._integral = self._survival.antiderivative()

    def rounded(self, span: float, start: int, points: int, cap: float) -> Floats:
        """Return the chances of min(claim, cap) at (start, start + 1, ...) spans: (points,).

        Each claim is split between its neighbours, which keeps the mean. Claims past the last
        point are left out.
        """
        edges = np.minimum(span * np.arange(start, start + points + 1), min(cap, self.highest))
        self._fit_up_to(edges[-1])
        above_lowest = self._integral(-np.maximum(edges, self.lowest))
        exceeding = np.diff(np.minimum(edges, self.lowest)) - np.diff(above_lowest)
        return np.asarray(-np.diff(exceeding / span, prepend=1))

    def limited_moments(self, cap: float) -> Floats:
        """Return E[min(claim, cap) ** k] for k = 1, 2 and 3. ``cap`` must be finite."""
        self._fit_up_to(cap)
        x, masses = self._quadrature(np.array([min(self.lowest, cap), cap]))
        return np.array([min(self.lowest, cap) ** k + k * masses @ x ** (k - 1) for k in (1, 2, 3)])

    def _quadrature(self, edges: Floats) -> tuple[Floats, Floats]:
        """Return nodes, and weights times P(claim > node), to integrate across ``edges``."""
        knots = np.append(edges, -self._survival.x)
        knots = np.unique(knots[(knots >= edges[0]) & (knots <= edges[-1])])
        half = np.diff(knots)[:, None] / 2
        x = knots[:-1, None] + half * (1 + _NODES)
        survival = np.where(x < self.lowest, 1.0, self._survival(-np.maximum(x, self.lowest)))
        return x.ravel(), (half * _WEIGHTS * survival).ravel()

    def added_variance(self, span: float, start: int, points: int, cap: float) -> float:
        """Return what ``rounded``, once called, adds to a claim's variance, in squared spans."""
        first, last = max(start, -_SMALL_CLAIM_SPANS), min(start + points, _SMALL_CLAIM_SPANS)
        edges = np.minimum(span * np.arange(first, last + 1), min(cap, self.highest))
        x, masses = self._quadrature(edges)
        return float(masses @ (1 - 2 * (x / span % 1)) / span)


class NetLine(NamedTuple):
    """A line of which ``share`` times min(claim, ``cap``) is kept."""

    laws: LineLaws
    share: float = 1.0
    cap: float = math.inf


def lowest_total(lines: Sequence[NetLine]) -> float:
    """Return an amount, 0 or less, below which a year's total next to never falls."""
    return sum(line.share * line.laws.lowest_total for line in lines)


def transform_length(points: int) -> int:
    return int(fft.next_fast_len(3 * points, real=True))


def claim_transform(line: NetLine, span: float, end: int, length: int) -> Complexes:
    """Return the damped Fourier transform of one kept claim, on a grid of ``end`` spans.

    Its shape is (length // 2 + 1,). Where there are many claims, a second difference at zero
    takes out the variance that rounding added, so the span may be larger than a claim.
    """
    laws, gross_span = line.laws, span / line.share
    start = min(math.floor(laws.lowest / gross_span), 0)
    points = math.ceil(min(end, max(min(line.cap, laws.highest) / gross_span, 0) + 3)) - start
    masses = laws.rounded(gross_span, start, points, line.cap)
    if laws.claims >= MANY_CLAIMS:
        added = laws.added_variance(gross_span, start, points, line.cap)
        masses[-start : 3 - start] -= added * np.array([0.5, -1, 0.5])
    circle, steps = np.zeros(length), np.arange(start, start + points)
    circle[steps] = masses * np.exp(-DAMPING / length * steps)
    return np.asarray(fft.rfft(circle))


def annual_probabilities(lines: Sequence[NetLine], span: float, start: int, end: int) -> Floats:
    """Return the chance that a year's total is ``start``, ``start + 1``, ... ``end - 1`` spans.

    ``start`` spans must be no more than ``lowest_total``. The entries of a line with many claims
    may dip below zero; their running sums are what is accurate.
    """
    length = transform_length(end - start)
    transform = np.ones(length // 2 + 1, dtype=complex)
    for line in lines:  # negative claims can offset one that is past the end by as much
        transform *= pgf(line.laws.count, claim_transform(line, span, end - start, length))
    steps = np.arange(start, end)
    return np.asarray(fft.irfft(transform, length)[steps] * np.exp(DAMPING / length * steps))
