"""Limited moments, stop-loss premiums and tail means of any distribution."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import number, require, whole
from catdfa.actuarial._laws.discrete import as_discrete
from catdfa.actuarial._laws.distribution import (
    MAX_ORDER,
    Cumulants,
    Distribution,
    Law,
    checked_support,
    cumulants_of,
    elementwise,
    scipy_family,
)

# The order from which moments are infinite. There scipy may answer NaN or a finite number.
_TAIL_INDEX: dict[str, Callable[[dict[str, float]], float]] = {
    "betaprime": lambda p: p["b"],
    "burr": lambda p: p["c"],
    "burr12": lambda p: p["c"] * p["d"],
    "fisk": lambda p: p["c"],
    "genextreme": lambda p: -1 / p["c"] if p["c"] < 0 else math.inf,
    "genpareto": lambda p: 1 / p["c"] if p["c"] > 0 else math.inf,
    "halfcauchy": lambda p: 1.0,
    "invgamma": lambda p: p["a"],
    "invweibull": lambda p: p["c"],
    "levy": lambda p: 0.5,
    "loglaplace": lambda p: p["c"],
    "lomax": lambda p: p["c"],
    "pareto": lambda p: p["b"],
}
# Chances of exceeding, whose quantiles serve as the edges of the cells of an integral.
_TAIL_CHANCES = np.concatenate(
    [[0.5, 0.3], 10.0 ** -np.arange(1, 17), 10.0 ** -np.arange(18, 120, 3)]
)
_REFINED = 1000  # the most cells halved in one pass


def raw_moment(law: Distribution, order: int) -> float:
    """Return E[X ** order], or infinity where that moment does not exist."""
    checked_support(law)
    name, parameters = scipy_family(law)
    if name in _TAIL_INDEX and order >= _TAIL_INDEX[name](parameters):
        return math.inf
    with np.errstate(all="ignore"):
        value = float(law.mean() if order == 1 else law.moment(order))
    return math.inf if math.isnan(value) else value


def cumulants(law: Distribution) -> Cumulants:
    if isinstance(law, Law):
        return law._cumulants()
    if table := as_discrete(law):
        return table._cumulants()
    return cumulants_of(*(raw_moment(law, order) for order in (1, 2, 3, 4)))


def cell_integrals(function: Callable[[Floats], Any], edges: Floats) -> Floats:
    """Integrate a function between each pair of edges, by five-point Lobatto rules.

    Cells are halved where Simpson's rule disagrees, the worst first. Both rules use the ends of
    the cell, so neither can miss a step or a steep fall in a survival function.
    """
    at_edges = function(edges)
    left, right, at_left, at_right = edges[:-1], edges[1:], at_edges[:-1], at_edges[1:]
    total, owner = np.zeros(len(left)), np.arange(len(left))
    for depth in range(200):
        half = (right - left) / 2
        middle, offset = left + half, half * math.sqrt(3 / 7)
        centre, ends = function(middle), at_left + at_right
        flanks = function(middle - offset) + function(middle + offset)
        value = half * (ends / 10 + flanks * 49 / 90 + centre * 32 / 45)
        error = np.abs(value - half * (ends + 4 * centre) / 3)
        tolerance = 1e-9 * np.abs(value) + 1e-14 * np.abs(total[owner])
        rough = np.flatnonzero((error > tolerance) & (left < middle) & (middle < right))
        rough = rough[np.argsort(-error[rough])[: _REFINED if depth < 199 else 0]]
        value[rough] = 0
        np.add.at(total, owner, value)
        if not len(rough):
            break
        owner = np.tile(owner[rough], 2)
        left, right = np.r_[left[rough], middle[rough]], np.r_[middle[rough], right[rough]]
        at_left = np.r_[at_left[rough], centre[rough]]
        at_right = np.r_[centre[rough], at_right[rough]]
    return total


def survival(law: Distribution, x: Floats) -> Floats:
    """Return P(X > x), from the cdf where scipy's own answer is NaN far in a tail."""
    with np.errstate(all="ignore"):
        chance = np.asarray(law.sf(x), dtype=float)
        if (failed := np.isnan(chance)).any():
            chance[failed] = 1 - law.cdf(x[failed])
            require(not np.isnan(chance).any(), "the distribution gives NaN; check its parameters")
    return chance


def lowest_amount(law: Distribution) -> float:
    """Return a law's least amount or, if it has none, one with next to no chance below it."""
    low = checked_support(law)[0]
    if low > -math.inf:
        return low
    lowest, unusual, median = law.ppf([1e-16, 1e-3, 0.5])
    require(
        median - lowest <= 1e5 * (median - unusual) or unusual == median,
        "the law's negative tail is too heavy to integrate; cut it off with truncated()",
    )
    return float(lowest)


def _layers(law: Distribution, limits: Floats, top: float, order: int) -> tuple[Floats, Floats]:
    """Return edges, limits included, and the growth of E[min(X, edge) ** order] between them."""
    with warnings.catch_warnings(action="ignore"):  # far quantiles only guide the grid
        quantiles = np.asarray(law.isf(_TAIL_CHANCES))
    inner = np.append(quantiles, checked_support(law))
    top = min(top, inner[np.abs(inner) < 1e300 ** (1 / order)].max(initial=limits.max()))
    edges = np.unique(np.append(limits, inner[(inner > limits.min()) & (inner <= top)]))
    if 0 < (last := quantiles[quantiles < math.inf].max(initial=0)) < top:  # keep far cells narrow
        edges = np.union1d(edges, np.geomspace(last, top, 64).clip(edges[0], top))
    return edges, cell_integrals(lambda x: order * x ** (order - 1) * survival(law, x), edges)


def _limited(law: Distribution, limits: Floats, order: int) -> Floats:
    """Return E[min(X, limit) ** order] for finite limits."""
    if table := as_discrete(law):
        return table._limited_moment(limits, order)
    limits = np.append(limits, lowest_amount(law))
    edges, layers = _layers(law, limits, limits.max(), order)
    running = edges[0] ** order + np.concatenate([[0.0], np.cumsum(layers)])
    return np.asarray(running[np.searchsorted(edges, limits[:-1])])


def excess_moment(law: Distribution, limits: Floats, order: int) -> Floats:
    """Return E[X ** order] - E[min(X, limit) ** order] for finite limits, even far in the tail."""
    if table := as_discrete(law):
        return table._excess_moment(limits, order)
    moment = raw_moment(law, order)
    excess = moment - _limited(law, limits, order)
    if (far := np.abs(excess) < 1e-4 * abs(moment)).any():
        edges, layers = _layers(law, limits[far], math.inf, order)
        remaining = np.cumsum(np.append(layers, 0)[::-1])[::-1]
        excess[far] = remaining[np.searchsorted(edges, limits[far])]
    return excess


def limited_moment(law: Distribution, limit: ArrayLike, *, order: int = 1) -> Any:
    """Return E[min(X, limit) ** order], which at order 1 is the limited expected value.

    Parameters
    ----------
    law
        The law of X.
    limit
        One limit or an array of them, which may be infinite. The result has its shape.
    order
        A whole number from 1.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{limited_moment(stats.expon(), 1):.5f}")  # 1 - exp(-1)
    0.63212
    """
    order = whole("order", order, maximum=MAX_ORDER)
    checked_support(law)

    def moments(limits: Floats) -> Floats:
        require((limits > -math.inf).all(), "a limit cannot be minus infinity")
        finite = np.isfinite(limits)
        result = np.full(len(limits), 0.0 if finite.all() else raw_moment(law, order))
        result[finite] = _limited(law, limits[finite], order)
        return result

    return elementwise(moments, limit)


def stop_loss(law: Distribution, retention: ArrayLike, *, limit: float = math.inf) -> Any:
    """Return the expected loss to a layer: E[min(max(X - retention, 0), limit)].

    Parameters
    ----------
    law
        The law of X, which may be one claim or a year's total.
    retention
        One retention or an array of them. The result has its shape.
    limit
        The most that the layer pays.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{stop_loss(stats.expon(), 1, limit=2):.5f}")  # exp(-1) - exp(-3)
    0.31809
    """
    require(number("limit", limit) >= 0, "limit cannot be negative")

    def premiums(retentions: Floats) -> Floats:
        require(np.isfinite(retentions).all(), "a retention must be finite")
        if limit == math.inf:
            return np.maximum(excess_moment(law, retentions, 1), 0)
        ends = np.append(retentions, retentions + limit)
        if raw_moment(law, 1) == math.inf:
            lower, upper = np.split(_limited(law, ends, 1), 2)
        else:
            lower, upper = np.split(-excess_moment(law, ends, 1), 2)
        return np.maximum(upper - lower, 0)

    return elementwise(premiums, retention)


def tvar(law: Distribution, level: ArrayLike) -> Any:
    """Return the tail value at risk: the mean of the worst ``1 - level`` of outcomes.

    Parameters
    ----------
    law
        The law of the loss.
    level
        One level or an array of them, between 0 and 1; 0.99 gives the 100-year TVaR.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{tvar(stats.expon(), 0.99):.4f}")  # 1 + ln 100
    5.6052
    """

    def tail_means(levels: Floats) -> Any:
        require(((levels > 0) & (levels < 1)).all(), "level must lie strictly between 0 and 1")
        checked_support(law)
        quantile = law.ppf(levels)
        return quantile + stop_loss(law, quantile) / (1 - levels)

    return elementwise(tail_means, level)
