"""A year's total on a grid, as the distribution that ``aggregate`` returns, and its moments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from catdfa._arrays import Bools, Floats
from catdfa.actuarial._arguments import require
from catdfa.actuarial._laws.counts import count_table, pgf
from catdfa.actuarial._laws.discrete import (
    Lattice,
)
from catdfa.actuarial._laws.distribution import (
    CountDistribution,
    Cumulants,
    Distribution,
    checked_support,
    infinite_where_undefined,
)
from catdfa.actuarial._laws.moments import cumulants
from catdfa.actuarial._totals.grid import round_up

_RESOLVED_SPANS = 1000  # an amount of fewer spans is rounded by over 0.1%
_FINER_POINTS = 2**16


def compound_cumulants(count: Cumulants, size: Cumulants) -> Cumulants:
    """Return the cumulants of a random sum of claims (Rahman 2002, equation 2.7)."""
    (n1, n2, n3, n4), (x1, x2, x3, x4) = count, size
    if n1 == 0:
        return 0.0, 0.0, 0.0, 0.0
    square = x1 * x1
    return infinite_where_undefined(
        n1 * x1,
        n1 * x2 + n2 * square,
        n1 * x3 + 3 * n2 * x1 * x2 + n3 * square * x1,
        n1 * x4 + n2 * (3 * x2 * x2 + 4 * x1 * x3) + square * (6 * n3 * x2 + n4 * square),
    )


def total_cumulants(count: CountDistribution, size: Distribution) -> Cumulants:
    """Return the first four cumulants of a year's total."""
    return compound_cumulants(cumulants(count_table(count)), cumulants(size))


@dataclass(eq=False, repr=False)
class Total(Lattice):
    """A year's total on a grid. Its first four moments include the tail past the grid's end."""

    probabilities: Floats
    start: int
    _complete: bool
    _count: CountDistribution
    _severity: Lattice

    def __post_init__(self) -> None:
        beyond = 0.0 if self._complete else max(1 - float(self.probabilities.sum()), 0.0)
        super().__init__(self.probabilities, self._severity.span, self.start, beyond)

    def support(self) -> tuple[float, float]:
        """Return the total's range, up to the worst possible year, however far past the grid."""
        low, high = super().support()
        largest = self._severity.support()[1]
        if high > 0 and largest > 0:
            high = max(high, checked_support(self._count)[1] * largest)
        return low, high

    def _cdf(self, x: Floats) -> Any:
        return np.where(self._sf(x) == 0, 1.0, super()._cdf(x))

    @cached_property
    def _exact_cumulants(self) -> Cumulants:
        return total_cumulants(self._count, self._severity)

    def _cumulants(self) -> Cumulants:
        return self._exact_cumulants

    def _excess_moment(self, limit: Floats, order: int) -> Floats:
        if self._moment(order) == math.inf:
            return np.full(len(limit), math.inf)
        return super()._excess_moment(limit, order)

    def _moment(self, order: int) -> float:
        if order == 1:
            claims = float(self._count.mean())
            return claims * self._severity.mean() if claims else 0.0
        require(order <= 4, "a total's moments are known up to the fourth")
        k1, k2, k3, k4 = self._cumulants()
        third = k3 + k1 * (3 * k2 + k1 * k1)
        fourth = k4 + 3 * k2 * k2 + k1 * (4 * k3 + k1 * (6 * k2 + k1 * k1))
        return infinite_where_undefined(k1, k2 + k1 * k1, third, fourth)[order - 1]


@dataclass(eq=False, repr=False)
class RefiningTotal(Total):
    """A total whose span was chosen for it, and which answers about small amounts on finer grids.

    A grid that reaches a heavy tail can be far too coarse for an ordinary year. Each finer grid
    covers just the first spans of the one before, and is computed when it is first needed.
    """

    _size: Distribution  # the claim before it was rounded
    _on_grid: Callable[[float, int], Total]  # redoes the total with a new span and points

    @cached_property
    def _finer(self) -> Total:
        span = round_up(2 * _RESOLVED_SPANS * self.span / _FINER_POINTS)
        return self._on_grid(span, _FINER_POINTS)

    def _refined(
        self, found: Floats, coarse: Bools, ask: Callable[[Total, Bools], Floats]
    ) -> Floats:
        """Return ``found``, with its ``coarse`` entries worked out again on the finer grid."""
        if coarse.any() and self.start > -_FINER_POINTS:
            found[coarse] = ask(self._finer, coarse)
        return found

    def _is_small(self, amounts: Floats) -> Bools:
        """Mark the amounts that are too near zero for this grid."""
        if self.start < 0:
            return np.abs(amounts) < _RESOLVED_SPANS * self.span
        return (amounts > 0) & (amounts < _RESOLVED_SPANS * self.span)

    @cached_property
    def _no_claims(self) -> float:
        """The chance of a total of exactly zero, where no claim is negative."""
        return float(pgf(self._count, np.array([self._size.cdf(0) + 0j]))[0].real)

    def _sf(self, x: Floats) -> Any:
        found = super()._sf(x)
        if self.start == 0:
            found[x == 0] = 1 - self._no_claims
        return self._refined(found, self._is_small(x), lambda finer, at: finer.sf(x[at]))

    def _cdf(self, x: Floats) -> Any:
        return np.where(self._is_small(x) | (x == 0), 1 - self._sf(x), super()._cdf(x))

    def _is_coarse_quantile(self, amounts: Floats, levels: Floats) -> Bools:
        if self.start < 0:
            return self._is_small(amounts)
        return (amounts < _RESOLVED_SPANS * self.span) & (levels > self._no_claims)

    def _ppf(self, q: Floats) -> Any:
        found = super()._ppf(q)
        coarse = self._is_coarse_quantile(found, q)
        return self._refined(found, coarse, lambda finer, at: finer.ppf(q[at]))

    def _isf(self, q: Floats) -> Any:
        found = super()._isf(q)
        coarse = self._is_coarse_quantile(found, 1 - q)
        return self._refined(found, coarse, lambda finer, at: finer.isf(q[at]))

    def _limited_moment(self, limit: Floats, order: int) -> Floats:
        found, small = super()._limited_moment(limit, order), self._is_small(limit)
        return self._refined(
            found, small, lambda finer, at: finer._limited_moment(limit[at], order)
        )

    def _excess_moment(self, limit: Floats, order: int) -> Floats:
        found, small = super()._excess_moment(limit, order), self._is_small(limit)
        return self._refined(found, small, lambda finer, at: finer._excess_moment(limit[at], order))
