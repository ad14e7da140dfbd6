"""What a distribution must offer, and the base that makes ours look like scipy's frozen ones."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Bools, Floats
from catdfa.actuarial._arguments import floats, require, whole
from catdfa.errors import InputError

Cumulants = tuple[float, float, float, float]
MAX_ORDER = 100


class Distribution(Protocol):
    """A frozen scipy distribution, or one of ours."""

    def cdf(self, x: Any, /) -> Any: ...
    def sf(self, x: Any, /) -> Any: ...
    def ppf(self, q: Any, /) -> Any: ...
    def isf(self, q: Any, /) -> Any: ...
    def mean(self) -> Any: ...
    def var(self) -> Any: ...
    def moment(self, order: int, /) -> Any: ...
    def support(self) -> Any: ...


class CountDistribution(Distribution, Protocol):
    """A distribution on 0, 1, 2, ..."""

    def pmf(self, k: Any, /) -> Any: ...
    def logpmf(self, k: Any, /) -> Any: ...


def checked_support(law: Distribution) -> tuple[float, float]:
    """Return the ends of a law's range; refuse the bad parameters for which scipy gives NaN."""
    require(
        hasattr(law, "support") and hasattr(law, "sf"),
        f"expected a frozen distribution such as scipy.stats.gamma(2), not {type(law).__name__}; "
        "for a list of amounts, use empirical(amounts)",
    )
    try:
        low, high = map(float, law.support())
    except TypeError:
        raise InputError("give the distribution one value for each parameter") from None
    require(low <= high, "the distribution's parameters are outside their range")
    return low, high


def scipy_family(law: object) -> tuple[str, dict[str, float]]:
    """Return a frozen scipy law's name and named parameters, or ("", {}) for any other law."""
    frozen: Any = law
    if not hasattr(frozen, "kwds"):
        return "", {}
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, frozen.args, strict=False))
    return frozen.dist.name, {"loc": 0.0, "scale": 1.0} | given | frozen.kwds


def elementwise(function: Callable[[Floats], Any], x: ArrayLike) -> Any:
    """Apply a function of a flat array to a number or to an array of any shape."""
    values = floats("the argument", x)
    require(not np.isnan(values).any(), "a distribution cannot be evaluated at NaN")
    with np.errstate(all="ignore"):
        return np.reshape(function(values.ravel()), values.shape)[()]


def cumulants_of(m1: float, m2: float, m3: float, m4: float) -> Cumulants:
    """Return cumulants from moments about zero, infinite from the first infinite moment on."""
    k2 = max(m2 - m1 * m1, 0.0)
    k3 = m3 - m1 * (3 * k2 + m1 * m1)
    k4 = m4 - 4 * k3 * m1 - 3 * k2 * k2 - m1 * m1 * (6 * k2 + m1 * m1)
    return infinite_where_undefined(m1, k2, k3, k4)


def infinite_where_undefined(*values: float) -> Cumulants:
    """Return four moments or cumulants, with infinity in place of NaN."""
    k1, k2, k3, k4 = (math.inf if math.isnan(value) else float(value) for value in values)
    return k1, k2, k3, k4


def first_float(reached: Callable[[Floats], Bools], size: int, low: float, high: float) -> Floats:
    """Return, for each of ``size`` tests, the least float in [low, high] at which it holds.

    Each test must stay true as its argument rises. The bisection is over the floats' bit
    patterns, so a quantile found by it is exact at atoms and across gaps.
    """

    def reorder(bits: Any) -> Any:  # floats sort as these integers do
        return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)

    ends = reorder(np.array([low, high]).view(np.int64))
    below, above = np.full(size, ends[0] - 1), np.full(size, ends[1])
    while (below + 1 < above).any():
        middle = (below >> 1) + (above >> 1) + ((below | above) & 1)
        holds = reached(reorder(middle).view(np.float64))
        below, above = np.where(holds, below, middle), np.where(holds, middle, above)
        below = np.minimum(below, above - 1)
    return np.asarray(reorder(above).view(np.float64))


class Law(ABC):
    """The methods of a frozen scipy distribution. A moment that does not exist is infinite."""

    @abstractmethod
    def _sf(self, x: Floats) -> Any: ...

    @abstractmethod
    def _moment(self, order: int) -> float: ...

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _cdf(self, x: Floats) -> Any:
        return 1 - self._sf(x)

    def _ppf(self, q: Floats) -> Any:
        def reached(x: Floats) -> Bools:
            return np.asarray(np.where(q > 0.5, self.sf(x) <= 1 - q, self.cdf(x) >= q))

        return first_float(reached, len(q), *self.support())

    def _isf(self, q: Floats) -> Any:
        return first_float(lambda x: self.sf(x) <= q, len(q), *self.support())

    def _cumulants(self) -> Cumulants:
        return cumulants_of(*map(self._moment, (1, 2, 3, 4)))

    def _probability(self, function: Callable[[Floats], Any], x: Floats, below: float) -> Floats:
        """Return a cdf or sf at x: ``function`` within the law's range, ``below`` under it."""
        low, high = self.support()
        result = np.where(x >= high, 1 - below, below)
        inside = (x >= low) & (x < high) & np.isfinite(x)
        result[inside] = np.clip(function(x[inside]), 0, 1)
        return result

    def _quantile(self, function: Callable[[Floats], Any], q: Floats, lowest: float) -> Floats:
        """Return a ppf or isf at q, where the probability ``lowest`` gives the least amount."""
        require(((q >= 0) & (q <= 1)).all(), "a probability must lie between 0 and 1")
        result = np.where(q == lowest, *map(float, self.support()))
        inside = (q > 0) & (q < 1)
        result[inside] = function(q[inside])
        return result

    def cdf(self, x: ArrayLike) -> Any:
        """Return the distribution function, P(X <= x)."""
        return elementwise(lambda v: self._probability(self._cdf, v, 0.0), x)

    def sf(self, x: ArrayLike) -> Any:
        """Return the survival function, P(X > x)."""
        return elementwise(lambda v: self._probability(self._sf, v, 1.0), x)

    def logcdf(self, x: ArrayLike) -> Any:
        return elementwise(lambda v: np.log(self.cdf(v)), x)

    def logsf(self, x: ArrayLike) -> Any:
        return elementwise(lambda v: np.log(self.sf(v)), x)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the least x with cdf(x) >= q."""
        return elementwise(lambda v: self._quantile(self._ppf, v, 0.0), q)

    def isf(self, q: ArrayLike) -> Any:
        """Return the least x with sf(x) <= q."""
        return elementwise(lambda v: self._quantile(self._isf, v, 1.0), q)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        return self.ppf(np.random.default_rng(random_state).random(size))

    def moment(self, order: int) -> float:
        """Return the moment about zero, E[X ** order]."""
        order = whole("a moment's order", order, minimum=0, maximum=MAX_ORDER)
        return float(self._moment(order)) if order else 1.0

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        return self._cumulants()[1]

    def std(self) -> float:
        return math.sqrt(self.var())

    def median(self) -> float:
        return float(self.ppf(0.5))

    def interval(self, confidence: float) -> tuple[float, float]:
        return float(self.ppf((1 - confidence) / 2)), float(self.ppf((1 + confidence) / 2))

    def stats(self, moments: str = "mv") -> Any:
        """Return any of mean, variance, skewness and excess kurtosis, in that order."""
        k1, k2, k3, k4 = self._cumulants()
        shape = (k3 / k2 / math.sqrt(k2), k4 / k2 / k2) if k2 else (0.0, 0.0)
        values = zip("mvsk", infinite_where_undefined(k1, k2, *shape), strict=True)
        chosen = tuple(value for letter, value in values if letter in moments)
        return chosen[0] if len(chosen) == 1 else chosen


class Continuous(Law):
    """A law with a density."""

    @abstractmethod
    def _logpdf(self, x: Floats) -> Any: ...

    def logpdf(self, x: ArrayLike) -> Any:
        low, high = self.support()

        def within_support(values: Floats) -> Floats:
            result = np.full(len(values), -np.inf)
            inside = (values >= low) & (values <= high) & np.isfinite(values)
            result[inside] = self._logpdf(values[inside])
            return result

        return elementwise(within_support, x)

    def pdf(self, x: ArrayLike) -> Any:
        return np.exp(self.logpdf(x))
