"""The distribution of a year's total claims."""

import math
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, optimize

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import floats, one_of, require, require_positive, whole
from catdfa.actuarial._laws.counts import count_table, pgf
from catdfa.actuarial._laws.discrete import (
    MAX_POINTS,
    NEGLIGIBLE,
    Discrete,
    Lattice,
    as_discrete,
    empirical,
)
from catdfa.actuarial._laws.distribution import (
    CountDistribution,
    Distribution,
    checked_support,
)
from catdfa.actuarial._totals.discretise import discretise
from catdfa.actuarial._totals.grid import choose_grid, largest_likely, total_range
from catdfa.actuarial._totals.total import RefiningTotal, Total
from catdfa.errors import InputError

Method = Literal["fft", "recursion", "convolution"]
_TILT = 22.0  # mass that wraps round a padded grid is damped by exp(-_TILT)
_MOST_REFINEMENTS = 40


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


def as_count(count: Any) -> CountDistribution:
    """Return a count law, given either one or the probabilities of 0, 1, 2, ... claims."""
    if hasattr(count, "cdf"):
        return count  # type: ignore[no-any-return]
    listed = _probabilities(count, "count", 1e-6)
    return empirical(np.arange(len(listed)), listed)


def as_size(size: Any, name: str, span: float) -> Distribution:
    """Return a size law, given either one or the probabilities of 0, span, 2 span, ..."""
    if hasattr(size, "cdf"):
        return size  # type: ignore[no-any-return]
    return Lattice(_probabilities(size, name, 1e-3, span), span)


def _as_lattice(
    count: Discrete, severity: Any, span: float | None, points: int | None
) -> tuple[Lattice, int | None]:
    """Return the severity on a grid, and the points that the total may use."""
    severity = as_size(severity, "severity_pmf", span or 1.0)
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
    """Return the number of grid points from zero that reach ``amount``."""
    return math.ceil(max(amount, 0) / span) + 1


def _by_fft(
    count: CountDistribution, severity: Lattice, start: int, points: int, reach: int
) -> Floats:
    """Return the total's chances from ``start`` on. Next to none lies ``reach`` points further.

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
    """Return the law of a year's total: the sum of a random number of independent claims.

    Parameters
    ----------
    count
        A count law, or the probabilities of 0, 1, 2, ... claims.
    severity_pmf
        The probabilities of 0, span, 2 span, ...; the result of ``discretise``; or any size law,
        which is put on the grid with its mean kept.
    span
        The step of the grid: by default 1 for a list of probabilities. For a size law with no
        ``span`` or ``points`` it is chosen to suit, and questions about amounts of under 1,000
        spans are answered on finer grids.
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
    chosen_here = span is None and points is None and hasattr(severity_pmf, "cdf")
    refines = chosen_here and not isinstance(severity_pmf, Lattice)
    return _total(as_count(count), severity_pmf, span, points, method, 0 if refines else None)


def _total(
    law: CountDistribution,
    size: Any,
    span: float | None,
    points: int | None,
    method: Method,
    refinements: int | None,
) -> Total:
    """Do the work of ``aggregate``, for arguments that are already checked.

    ``refinements`` counts the coarser grids before this one; with None the grid is never refined.
    """
    table = count_table(law)
    severity, points = _as_lattice(table, size, span, points)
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
    found, complete = _drop_noise(found), used == reach and not cut_short
    if (
        refinements is None
        or refinements == _MOST_REFINEMENTS
        or table.mean() == 0
        or _lies_on_grid(size, severity.span)
    ):
        return Total(found, start, complete, law, severity)
    on_grid = partial(_total, law, size, method="fft", refinements=refinements + 1)
    return RefiningTotal(found, start, complete, law, severity, size, on_grid)


def _lies_on_grid(size: Distribution, span: float) -> bool:
    table = as_discrete(size)
    return table is not None and not (table.amounts % span).any()


def largest_claim(count: CountDistribution, size: Distribution, return_periods: Floats) -> Floats:
    """Return the amounts that a year's largest claim exceeds once in each return period."""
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
