"""The distribution of a year's total claims."""

import math
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, optimize, stats

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import floats, one_of, require, require_positive, whole
from catdfa.actuarial._laws.counts import count_table, pgf
from catdfa.actuarial._laws.discrete import MAX_POINTS, NEGLIGIBLE, Discrete, Lattice, empirical
from catdfa.actuarial._laws.distribution import (
    CountDistribution,
    Cumulants,
    Distribution,
    checked_support,
    infinite_where_undefined,
)
from catdfa.actuarial._laws.moments import cumulants
from catdfa.actuarial._laws.sizes import translated_gamma
from catdfa.actuarial._totals.discretise import discretise
from catdfa.actuarial._totals.grid import choose_grid, largest_likely, total_range
from catdfa.errors import InputError

Method = Literal["fft", "recursion", "convolution"]
_TILT = 22.0  # mass that wraps round a padded grid is damped by exp(-_TILT)


def compound_cumulants(count: Cumulants, size: Cumulants) -> Cumulants:
    """Cumulants of a random sum (Rahman 2002, equation 2.7)."""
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
    """The first four cumulants of a year's total."""
    return compound_cumulants(cumulants(count_table(count)), cumulants(size))


class Total(Lattice):
    """A year's total on a grid. Its first four moments include the tail past the grid's end."""

    def __init__(
        self,
        probabilities: Floats,
        start: int,
        complete: bool,
        count: CountDistribution,
        severity: Lattice,
    ) -> None:
        beyond = 0.0 if complete else max(1 - float(probabilities.sum()), 0.0)
        super().__init__(probabilities, severity.span, start, beyond)
        self._count, self._severity = count, severity

    def support(self) -> tuple[float, float]:
        """The upper end is the worst possible year, however far past the grid that is."""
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


def _probabilities(listed: ArrayLike, name: str, shortfall: float, span: float = 1.0) -> Floats:
    """Check a list of probabilities, and place what it lacks one step past its end."""
    try:
        values = np.asarray(listed, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a distribution or a list of probabilities") from None
    require(
        values.ndim == 1 and values.size and values.min() >= -1e-15,
        f"{name} must list the probabilities of 0, 1, 2, ..., none negative or NaN",
    )
    labels: Any = getattr(listed, "index", None)
    if hasattr(labels, "dtype"):  # a pandas Series
        labels, steps = floats(f"the index of {name}", labels), np.arange(values.size)
        require(
            np.allclose(labels, steps) or np.allclose(labels / span, steps),
            f"{name} is indexed by other amounts than 0, {span:g}, {2 * span:g}, ...; "
            "pass empirical(series.index, series)",
        )
    values, total = np.maximum(values, 0), float(values.sum())
    require(1 - shortfall <= total <= 1 + 1e-6, f"{name} must add up to 1, not {total:.8g}")
    return np.append(values, 1 - total) if total < 1 - 1e-13 else values / total


def _as_count(count: Any) -> CountDistribution:
    if hasattr(count, "cdf"):
        return count  # type: ignore[no-any-return]
    listed = _probabilities(count, "count", 1e-6)
    return empirical(np.arange(len(listed)), listed)


def _as_size(size: Any, name: str, span: float) -> Distribution:
    if hasattr(size, "cdf"):
        return size  # type: ignore[no-any-return]
    return Lattice(_probabilities(size, name, 1e-3, span), span)


def _as_lattice(
    count: Discrete, severity: Any, span: float | None, points: int | None
) -> tuple[Lattice, int | None]:
    """The severity on a grid, and the points that the total may use."""
    severity = _as_size(severity, "severity_pmf", span or 1.0)
    if isinstance(severity, Lattice) and span in (None, severity.span):
        return severity, points
    checked_support(severity)
    if count.mean() == 0:
        return Lattice(np.ones(1), span or 1.0), points
    span, points = choose_grid(count, severity, span, points)
    if points is None:
        return discretise(severity, span), points
    top = largest_likely(count, severity, 1e-16)
    if top < (points - 1) * span:
        return discretise(severity, span, points=_up_to(top, span)), points
    lattice = discretise(severity, span, points=points)
    if lattice.start < 0:  # negative claims can offset larger ones
        offset = _up_to(-total_range(count, lattice, 1e-16)[0], span)
        lattice = discretise(severity, span, points=points + offset)
    return lattice, points


def _up_to(amount: float, span: float) -> int:
    """The number of grid points from zero that reach ``amount``."""
    return math.ceil(max(amount, 0) / span) + 1


def _by_fft(
    count: CountDistribution, severity: Lattice, start: int, points: int, reach: int
) -> Floats:
    """Probabilities from ``start`` on. Next to none of the total lies ``reach`` points further.

    A transform of length ``reach`` cannot wrap round. Where that is too long, the grid is doubled
    and exponentially tilted, which damps whatever does wrap round.
    """
    claims = severity.probabilities[: points - severity.start]
    length = fft.next_fast_len(max(min(reach, 2 * points), points, len(claims)), real=True)
    tilt = _TILT / length if reach > length else 0.0
    circle = np.zeros(length)
    circle[: len(claims)] = claims
    if tilt:
        circle[: len(claims)] *= np.exp(-tilt * (severity.start + np.arange(len(claims))))
    if severity.start:
        circle = np.roll(circle, severity.start)
    with np.errstate(all="ignore"):
        total = fft.irfft(pgf(count, fft.rfft(circle, overwrite_x=True)), length, overwrite_x=True)
    total = (np.roll(total, -start) if start else total)[:points]
    if tilt:
        total *= np.exp(tilt * np.arange(start, start + points))
    return np.asarray(total)


def _drop_noise(probabilities: Floats) -> Floats:
    """Zero what is within rounding error; clipping only the negatives would add to the tail."""
    require(np.isfinite(probabilities).all(), "the total could not be computed on this grid")
    if probabilities.min() >= 0:
        return probabilities
    noise = np.maximum.accumulate(np.maximum(-probabilities, 0))
    return np.where(probabilities > noise, probabilities, 0.0)


def aggregate(
    count: CountDistribution | ArrayLike,
    severity_pmf: Distribution | ArrayLike,
    *,
    span: float | None = None,
    points: int | None = None,
    method: Method = "fft",
) -> Lattice:
    """The distribution of a year's total: the sum of a random number of independent claims.

    Parameters
    ----------
    count
        A count law, or the probabilities of 0, 1, 2, ... claims.
    severity_pmf
        The probabilities of 0, span, 2 span, ...; the result of ``discretise``; or any size law,
        which is put on the grid with its mean kept.
    span
        The step of the grid: by default 1 for a list of probabilities, and otherwise chosen to
        suit.
    points
        The length of the grid. By default it covers the whole total, unless a heavy tail cuts it
        short. What is on it is exact either way.
    method
        "fft", "recursion" (Panjer's, or that of the generalised Poisson law) or "convolution". The
        last two are slow but keep tiny probabilities accurate.

    Returns
    -------
    distribution
        It has the methods of a frozen scipy law, and the grid's ``amounts``, ``probabilities`` and
        ``span``.

    Examples
    --------
    Rahman's Table 4.1:

    >>> total = aggregate([0.1, 0.3, 0.4, 0.2], [0, 0.5, 0.4, 0.1])
    >>> print(total.pmf([0, 1, 2]).round(4))
    [0.1  0.15 0.22]
    """
    one_of("method", method, get_args(Method))
    if span is not None:
        require_positive(span=span)
    if points is not None:
        points = whole("points", points, maximum=MAX_POINTS)
    law = _as_count(count)
    table = count_table(law)
    severity, points = _as_lattice(table, severity_pmf, span, points)
    low, high = total_range(table, severity, 1e-16)
    start = min(math.floor(low / severity.span), 0) if severity.start < 0 else 0
    reach = max(math.ceil(high / severity.span), 0) + 1 - start
    used = reach if points is None else min(points - start, reach)
    cut_short = severity.beyond > 2e-16 and table.mean() * severity.beyond > NEGLIGIBLE / 10
    if cut_short:  # past the severity's own grid the total is unknown
        used = min(used, severity.start + len(severity.amounts))
    require(used <= MAX_POINTS, f"the total needs {used:,} points; use a larger span")
    if method == "fft":
        found = _by_fft(law, severity, start, used, reach)
    else:
        from catdfa.actuarial._totals.exact_totals import by_convolution, by_recursion

        require(severity.start == 0, "only the fft method takes negative claims")
        slow_method = by_recursion if method == "recursion" else by_convolution
        found = slow_method(law, severity.probabilities[:used], used)
    return Total(_drop_noise(found), start, used == reach and not cut_short, law, severity)


def approximate_aggregate(
    count: CountDistribution | ArrayLike,
    size: Distribution | ArrayLike,
    *,
    law: Literal["translated_gamma", "normal"] = "translated_gamma",
) -> Distribution:
    """A law with the same first moments as a year's total.

    Parameters
    ----------
    count
        A count law, or the probabilities of 0, 1, 2, ... claims.
    size
        A size law, or the probabilities of claims of 0, 1, 2, ...
    law
        "translated_gamma", which matches three moments, or "normal", which matches two.

    Examples
    --------
    >>> from scipy import stats
    >>> total = approximate_aggregate(stats.poisson(200), stats.expon())
    >>> print(f"{total.mean():.0f} {total.std():.0f}")  # 200, and the root of 200 * 2
    200 20
    """
    one_of("law", law, ("translated_gamma", "normal"))
    mean, variance, third, _ = total_cumulants(_as_count(count), _as_size(size, "size", 1.0))
    require(
        math.isfinite(variance if law == "normal" else third),
        f"the {law} approximation needs moments that this claim size lacks; cap the claims",
    )
    require(variance > 0, "the total never varies, so there is nothing to approximate")
    if law == "normal":
        return stats.norm(mean, math.sqrt(variance))
    skewness = third / variance**1.5
    require(
        skewness > -1e-6,
        f"the total's skewness is {skewness:.3g}, and no gamma law's is negative; "
        "use the normal law",
    )
    return translated_gamma(mean, math.sqrt(variance), max(skewness, 0.0))


def largest_claim(count: CountDistribution, size: Distribution, return_periods: Floats) -> Floats:
    """The amounts that a year's largest claim exceeds once in each return period."""
    table = count_table(count)

    def excess(log_chance: float, period: float) -> float:
        any_above = -np.expm1(table.amounts * math.log1p(-math.exp(log_chance)))
        return float(table.probabilities @ any_above) * period - 1

    def amount(period: float) -> float:
        if excess(-1e-12, period) <= 0:
            return 0.0
        chance = math.exp(optimize.brentq(excess, -200, -1e-12, args=(period,), xtol=1e-14))
        return max(float(size.isf(chance)), 0.0)

    return np.array([amount(period) for period in return_periods])
