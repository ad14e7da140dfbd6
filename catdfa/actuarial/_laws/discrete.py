"""Distributions on a list of amounts, and on the multiples of a span."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._arguments import floats, require
from catdfa.actuarial._laws.distribution import (
    Cumulants,
    Distribution,
    Law,
    checked_support,
    elementwise,
    scipy_family,
)
from catdfa.errors import InputError

MAX_POINTS = 2**24
NEGLIGIBLE = 1e-11  # probability past the end of a grid that may be ignored
_ROUNDING = 1e-13


class Discrete(Law):
    """A law with ``probabilities`` at ascending ``amounts``, and a chance ``beyond`` the last."""

    beyond = 0.0

    def __init__(self, amounts: Floats, probabilities: Floats) -> None:
        self.amounts, self.probabilities = amounts, probabilities

    def support(self) -> tuple[float, float]:
        return float(self.amounts[0]), math.inf if self.beyond else float(self.amounts[-1])

    @cached_property
    def _below(self) -> Floats:
        """Entry k is the probability of the first k amounts. Shape (amounts + 1,)."""
        return np.concatenate([[0.0], np.cumsum(self.probabilities)])

    @cached_property
    def _above(self) -> Floats:
        """Entry k is the probability of all but the first k amounts. Shape (amounts + 1,)."""
        return np.cumsum(np.append(self.probabilities, self.beyond)[::-1])[::-1]

    def _rank(self, x: Floats) -> Ints:
        """Return how many amounts are at or below x."""
        return np.searchsorted(self.amounts, x + _ROUNDING * np.abs(x), side="right")

    def _amount(self, position: Ints) -> Floats:
        return self.amounts[np.minimum(position, len(self.amounts) - 1)]

    def _cdf(self, x: Floats) -> Any:
        return self._below[self._rank(x)]

    def _sf(self, x: Floats) -> Any:
        return self._above[self._rank(x)]

    def _ppf(self, q: Floats) -> Any:
        return self._amount(np.searchsorted(self._below[1:], q * (1 - _ROUNDING / 100)))

    def _isf(self, q: Floats) -> Any:
        return self._amount(np.searchsorted(-self._above[1:], -q * (1 + _ROUNDING / 100)))

    def _pmf(self, x: Floats) -> Any:
        last = self._rank(np.where(np.isfinite(x), x, self.amounts[0])) - 1
        matches = np.isclose(x, self.amounts[last], rtol=_ROUNDING, atol=0)
        return np.where(matches, self.probabilities[last], 0.0)

    def pmf(self, x: ArrayLike) -> Any:
        """Return the probability P(X = x)."""
        return elementwise(self._pmf, x)

    def logpmf(self, x: ArrayLike) -> Any:
        return elementwise(lambda v: np.log(self._pmf(v)), x)

    def _moment(self, order: int) -> float:
        return float(self.probabilities @ self.amounts**order)

    def _cumulants(self) -> Cumulants:
        mean = float(self.probabilities @ self.amounts)
        gap = self.amounts - mean
        weighted = self.probabilities * gap * gap
        variance = float(weighted.sum())
        return mean, variance, float(weighted @ gap), float(weighted * gap @ gap) - 3 * variance**2

    def _limited_moment(self, limit: Floats, order: int) -> Floats:
        """Return E[min(X, limit) ** order]."""
        rank = self._rank(limit)
        paid = np.concatenate([[0.0], np.cumsum(self.probabilities * self.amounts**order)])
        return np.asarray(paid[rank] + limit**order * self._above[rank])

    def _excess_moment(self, limit: Floats, order: int) -> Floats:
        """Return E[X ** order] - E[min(X, limit) ** order]."""
        if self.beyond:
            return np.maximum(self._moment(order) - self._limited_moment(limit, order), 0)
        rank = self._rank(limit)
        paid = np.cumsum(np.append(self.probabilities * self.amounts**order, 0)[::-1])[::-1]
        return np.asarray(paid[rank] - limit**order * self._above[rank])


class Lattice(Discrete):
    """A law on a grid, with probabilities at (start, start + 1, ...) times ``span``.

    Where the grid stops short of the tail, it refuses questions about what lies past its end.
    """

    def __init__(
        self, probabilities: Floats, span: float = 1.0, start: int = 0, beyond: float = 0.0
    ) -> None:
        self.probabilities, self.span, self.start, self.beyond = probabilities, span, start, beyond
        self.amounts = np.arange(start, start + len(probabilities), dtype=float) * span

    def __repr__(self) -> str:
        return f"<distribution on {len(self.amounts):,} points, span {self.span:g}>"

    def _stay_on_grid(self, past_end: Any) -> None:
        """Refuse a question about amounts past the end of a grid that stops short of the tail."""
        if self.beyond > NEGLIGIBLE and past_end.any():
            raise InputError(
                f"the grid ends at {self.amounts[-1]:,.6g}, with probability {self.beyond:.2g} "
                "beyond it; use a larger span or more points"
            )

    def _rank(self, x: Floats) -> Ints:
        self._stay_on_grid(x >= self.amounts[-1] + self.span)
        return super()._rank(x)

    def _amount(self, position: Ints) -> Floats:
        self._stay_on_grid(position >= len(self.amounts))
        return super()._amount(position)


def empirical(amounts: ArrayLike, weights: ArrayLike | None = None) -> Discrete:
    """Return the law that takes each amount in proportion to its weight, such as an event's rate.

    Parameters
    ----------
    amounts
        The possible amounts, shape (n,). They may repeat.
    weights
        Their weights, shape (n,). By default all are equal.

    Examples
    --------
    >>> print(empirical([10, 50], weights=[3, 1]).mean())
    20.0
    """
    values = floats("amounts", amounts)
    mass = np.ones(values.shape) if weights is None else floats("weights", weights)
    require(
        values.ndim == 1 and values.size and np.isfinite(values).all(),
        "amounts must be a list of finite numbers",
    )
    require(mass.shape == values.shape, "give one weight for each amount")
    require(
        (mass >= 0).all() and 0 < mass.sum() < math.inf,
        "weights must be finite and not negative, with at least one above zero",
    )
    distinct, position = np.unique(values[mass > 0], return_inverse=True)
    return Discrete(distinct, np.bincount(position, mass[mass > 0]) / mass.sum())


def tabulate(law: Any, low: float, high: float, reach: float) -> Floats:
    """Return probabilities at low, low + 1, ... until they die out, trying ``reach`` first."""
    points = min(reach, high) - low + 1
    while points <= MAX_POINTS:
        table = np.asarray(law.pmf(low + np.arange(int(points))), dtype=float)
        if points > high - low or (table.sum() > 1 - 1e-6 and table[-4:].max() * points < 1e-17):
            return np.asarray(np.trim_zeros(table, "b") / table.sum())
        points = min(2 * points, high - low + 1)
    raise InputError(
        f"the discrete law spreads over more than {MAX_POINTS:,} values; "
        "use a smaller mean or a lighter tail"
    )


def as_discrete(law: Distribution) -> Discrete | None:
    """Return a discrete law, scipy's included, as a table; return None for any other law."""
    low, high = checked_support(law)
    if isinstance(law, Discrete):
        return law
    if not hasattr(law, "pmf"):
        return None
    listed: Any = getattr(law, "dist", law)
    if hasattr(listed, "xk"):
        return empirical(listed.xk + scipy_family(law)[1].get("loc", 0), listed.pk)
    with np.errstate(all="ignore"):
        reach = float(np.ceil(law.mean() + 12 * np.sqrt(law.var()))) + 32
    require(math.isfinite(low + reach), "a discrete law needs a least value and a finite variance")
    table = tabulate(law, low, high, reach)
    return Discrete(low + np.arange(len(table), dtype=np.float64), table)
