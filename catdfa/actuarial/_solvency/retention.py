"""The best retentions for a wanted profit (de Finetti, 1940; Dickson and Waters, 1997)."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, get_args

import numpy as np
from scipy import optimize

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import one_of, real
from catdfa.actuarial._solvency.exact_finite_ruin import ACCURACY, ruin_on_grid, settled_ruin
from catdfa.actuarial._solvency.finite_ruin import checked_years
from catdfa.actuarial._solvency.retained import (
    Cover,
    CoveredLine,
    CoveredLines,
    Line,
    Retained,
    RuinMethod,
)
from catdfa.errors import InputError

# By method, the chance of ruin below which rounding would steer the search.
_NEGLIGIBLE_RUIN = {"exact": 10 * ACCURACY, "translated_gamma": 1e-11}


def minimum_variance_retentions(
    lines: Mapping[str, Line], *, cover: Cover, premium: float, profit: float
) -> Retained:
    """Find de Finetti's retentions: those of least variance that leave an expected profit.

    Parameters
    ----------
    lines
        Independent lines of business, by name.
    cover
        "quota_share", or "xl" for excess of loss on each claim.
    premium
        A year's gross premium of all the lines.
    profit
        The expected profit of a year, after paying for the reinsurance.

    Returns
    -------
    Retained
        The ``retentions`` by line; the ``mean``, ``sd`` and ``skewness`` of a year's net claims;
        the net ``premium`` and expected ``profit``; and the method ``ruin``.

    Examples
    --------
    >>> from scipy import stats
    >>> from catdfa.actuarial import Line
    >>> fire = Line(severity=stats.expon(scale=5), frequency=stats.poisson(10), loading=0.4)
    >>> net = minimum_variance_retentions({"fire": fire}, cover="xl", premium=65, profit=5)
    >>> print(f"{net.retentions['fire']:.3f}")  # 10 buys half of the claims: 5 ln 2
    3.466
    """
    portfolio = CoveredLines(lines, cover, premium)
    result = portfolio.at(_de_finetti(portfolio, profit))
    if math.isinf(result.sd):
        raise InputError("the retained claims have infinite variance; limit them or buy xl")
    return result


def minimum_ruin_retentions(
    lines: Mapping[str, Line],
    *,
    cover: Cover,
    premium: float,
    profit: float,
    surplus: float,
    years: float = 1,
    continuous: bool = False,
    method: RuinMethod = "exact",
) -> Retained:
    """Find the retentions with the least chance of ruin that leave at least an expected profit.

    The search starts from the safest of de Finetti's retentions at this profit and higher ones.

    Parameters
    ----------
    lines
        Independent lines of business, by name.
    cover
        "quota_share", or "xl" for excess of loss on each claim.
    premium
        A year's gross premium of all the lines.
    profit
        The least expected profit of a year, after paying for the reinsurance.
    surplus
        The opening surplus.
    years
        The horizon.
    continuous
        Check the surplus at every moment, not only at each year's end.
    method
        "exact" uses the true distribution of the retained claims. "translated_gamma" is
        Dickson and Waters's approximation, which understates ruin from skewed claims.

    Returns
    -------
    Retained
        The ``retentions`` by line; the ``mean``, ``sd`` and ``skewness`` of a year's net claims;
        the net ``premium`` and expected ``profit``; and the method ``ruin``.

    Examples
    --------
    >>> from scipy import stats
    >>> from catdfa.actuarial import Line
    >>> fire = Line(severity=stats.expon(scale=5), frequency=stats.poisson(10), loading=0.4)
    >>> terms = dict(cover="quota_share", premium=65, profit=5, surplus=40)
    >>> net = minimum_ruin_retentions({"fire": fire}, **terms)
    >>> print(f"{net.retentions['fire']:.2f}")  # as much cover as 10 buys: 10 / (0.4 * 50)
    0.50
    """
    one_of("method", method, get_args(RuinMethod))
    portfolio, surplus = CoveredLines(lines, cover, premium), real("surplus", surplus, minimum=0)
    years, exact = checked_years(years, continuous), method == "exact"
    starts = [_de_finetti(portfolio, profit)]
    least_variance, gross = portfolio.at(starts[0]), _gross_profit(portfolio)
    for higher in np.linspace(least_variance.profit, gross, 17 if exact else 9)[1:]:
        with suppress(InputError):  # a heavy tail may need a retention beyond any likely claim
            starts.append(_de_finetti(portfolio, higher))
    if exact:  # one grid for the whole search keeps the chance smooth in the retentions
        grid = settled_ruin(least_variance.insurer(surplus), years, continuous, 1e-3)[1]
    else:
        starts = [x for x in starts if math.isfinite(portfolio.at(x).skewness)] or starts

    def log_ruin(retentions: Floats) -> float:
        net = portfolio.at(retentions)
        if exact:
            chance = ruin_on_grid(net.insurer(surplus), years, grid)
        else:
            chance = net.gamma_ruin(surplus, years, continuous)
        return math.log(max(chance, _NEGLIGIBLE_RUIN[method]))

    best = min(starts, key=log_ruin)
    if log_ruin(best) > math.log(_NEGLIGIBLE_RUIN[method]):
        best = _descend(portfolio, log_ruin, best, profit, exact=exact)
    found = portfolio.at(best)
    if not exact:  # for its warning, if the approximation fails here
        found.ruin(surplus=surplus, years=years, continuous=continuous, method=method)
    return found


def _gross_profit(portfolio: CoveredLines) -> float:
    """Return the expected profit with no reinsurance."""
    return portfolio.at(np.array([line.whole for line in portfolio.lines])).profit


def _de_finetti(portfolio: CoveredLines, profit: float) -> Floats:
    """Return de Finetti's retentions, at which every line trades variance for profit alike."""
    if not any(line.reinsurable for line in portfolio.lines):
        raise InputError("no line can be reinsured; give one a loading and, for xl, a frequency")
    most, size = _gross_profit(portfolio), sum(line.gross[0] for line in portfolio.lines)
    if real("profit", profit) > most + 1e-9 * size:
        raise InputError(
            f"a profit of {profit:,.10g} is out of reach; with no reinsurance it is {most:,.10g}"
        )

    def retentions(log_rate: float) -> Floats:
        return np.array([_retention(line, size * math.exp(log_rate)) for line in portfolio.lines])

    def spare(log_rate: float) -> float:
        return portfolio.at(retentions(log_rate)).profit - profit

    if profit >= most - 1e-9 * size or spare(100) <= 0:
        return retentions(math.inf)
    if spare(-100) >= 0:
        return retentions(-math.inf)
    log_rate = optimize.brentq(spare, -100, 100, xtol=1e-12, maxiter=500)
    if abs(spare(log_rate)) > 1e-6 * size:  # the profit jumps where a retention outruns the table
        raise InputError(
            f"a profit of {profit:,.10g} needs a retention beyond any likely claim; "
            "ask for less, or cap the claims"
        )
    return retentions(log_rate)


def _retention(line: CoveredLine, rate: float) -> float:
    """Return the retention at which a unit more of mean profit adds ``2 * rate`` of variance."""
    if not line.reinsurable:
        return line.whole
    target = rate * line.loading if line.loading else 0.0
    if line.cover == "quota_share":
        mean, variance = map(float, line.gross[:2])
        return 1.0 if target * mean >= variance else target * mean / variance
    # With Poisson claims the retention is the target; other counts add a term for the mean.
    contagion, top = line.count[1] / line.count[0] - 1, line.limited.top

    def excess(retention: float) -> float:
        return float(retention + contagion * line.limited(retention)[0] - target)

    if excess(top) <= 0:
        return math.inf
    if excess(0) >= 0:
        return 0.0
    return optimize.brentq(excess, 0, top, xtol=1e-300, maxiter=500)


def _descend(
    portfolio: CoveredLines,
    objective: Callable[[Floats], float],
    start: Floats,
    profit: float,
    *,
    exact: bool,
) -> Floats:
    """Improve on the retentions ``start``, over shares or, for xl, their logarithms.

    The exact chance has steps where capped claims just use up the funds, at which the search may
    stall. The best point that it has reached then stands.
    """
    free = np.array([line.reinsurable for line in portfolio.lines])
    lines = [line for line in portfolio.lines if line.reinsurable]
    is_xl = lines[0].cover == "xl"
    high = np.log([line.limited.top for line in lines]) if is_xl else np.ones(len(lines))
    low = high - 60 if is_xl else np.zeros(len(lines))
    if not is_xl and not exact:  # any share of a line without a third moment has none either
        high = np.array([float(np.isfinite(line.gross[2])) for line in lines])
    scale = portfolio.at(start).sd or 1.0
    if math.isinf(scale):
        scale = portfolio.at(start).mean

    def retentions(point: Floats) -> Floats:
        result = start.copy()
        result[free] = np.exp(point) if is_xl else point
        return result

    tried: list[tuple[float, Floats]] = []

    def value(point: Floats) -> float:
        tried.append((objective(retentions(point)), point.copy()))
        return tried[-1][0]

    def spare(point: Floats) -> float:
        return (portfolio.at(retentions(point)).profit - profit) / scale

    with np.errstate(divide="ignore"):
        first = np.clip(np.log(start[free]) if is_xl else start[free], low, high)
    constraint: Any = {"type": "ineq", "fun": spare}
    options: Any = {"ftol": 1e-9, "maxiter": 200, "finite_diff_rel_step": 1e-4}
    if exact:
        options |= {"ftol": 1e-7, "maxiter": 25}
    found = optimize.minimize(
        value,
        first,
        method="SLSQP",
        jac="3-point",
        bounds=list(zip(low, high, strict=True)),
        constraints=constraint,
        options=options,
    )
    if not found.success and not exact:
        raise InputError(
            f"the search for retentions did not converge ({found.message}); "
            "use the minimum variance retentions"
        )
    point = found.x
    if not found.success:
        ranked = sorted(tried, key=lambda trial: trial[0])
        point = next((x for _, x in ranked if spare(x) >= -1e-9), first)
    point = np.where(high - point < 1e-9, high, np.where(point - low < 1e-9, low, point))
    return retentions(point) if value(point) < objective(start) - 1e-9 else start
