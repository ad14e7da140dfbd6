"""The chain ladder, with Mack's standard error and Merz and Wüthrich's for one year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import require, warn
from catdfa.actuarial._reserving.triangle import cumulative_triangle

_UNFINISHED = 0.25
"""A triangle is warned of if one more year like its last would add this share to the reserve."""


@dataclass(frozen=True)
class ChainLadder:
    """The reserve of all origins together. Its errors are NaN if no factor rests on two origins."""

    reserve: float
    """The payments still to come, undiscounted, up to the triangle's last development."""
    pattern: Floats
    """The shares of the reserve that are paid in each coming year."""
    mack_se: float
    """The standard error of the reserve over its whole run-off."""
    one_year_se: float
    """The standard error of the next year's change in the estimate."""
    factors: Floats
    """The factors from each year of development to the next."""


def chain_ladder(
    table: pd.DataFrame | ArrayLike, *, incremental: bool | None = None
) -> ChainLadder:
    """Estimate the reserve for a triangle of paid claims, its payment pattern and its errors.

    Factors are weighted by volume, and no tail is added. Gaps and negative payments give a warning.

    Parameters
    ----------
    table
        The columns ``origin``, ``development`` and ``paid``, or a row for each origin and a column
        for each development. Origins are years. Developments are years, months in steps of 12, or
        calendar years.
    incremental
        Whether each amount is one year's payments. By default the amounts are cumulative, and are
        refused if they do not look it.

    Examples
    --------
    >>> fit = chain_ladder([[100, 150, 150], [200, 300], [400]])
    >>> fit.reserve, fit.factors.tolist(), fit.pattern.tolist()
    (200.0, [1.5, 1.0], [1.0, 0.0])
    """
    _, paid, latest = cumulative_triangle(table, incremental)
    linked = np.isfinite(paid[:, :-1] + paid[:, 1:])
    before, after = np.where(linked, paid[:, :-1], 0), np.where(linked, paid[:, 1:], 0)
    volume = before.sum(axis=0)
    known = (volume > 0) & after.any(axis=0)
    require(
        known.all(),
        f"no origin has payments to date in both its years {known.argmin() + 1} and "
        f"{known.argmin() + 2}, so there is no factor between them",
    )
    factors = after.sum(axis=0) / volume
    projected, ages = paid.copy(), np.arange(len(factors))
    for age in ages:
        projected[latest <= age, age + 1] = projected[latest <= age, age] * factors[age]
    years_ahead = ages - latest[:, None]  # [origin, step]; 0 is the coming year
    to_come = years_ahead >= 0
    payments = np.bincount(years_ahead[to_come], np.diff(projected, axis=1)[to_come])
    reserve, ultimate = float(payments.sum()), projected[:, -1]
    require(reserve > 0, "the chain ladder finds nothing left to pay; give only past payments")
    if (factors[-1] - 1) * ultimate.sum() > _UNFINISHED * reserve:
        warn(
            f"payments still grow by {factors[-1] - 1:.1%} in the last year of development, and "
            "none later are allowed for, so the reserve may be too low"
        )

    # Each error is a sum over the steps of development, whose factors are independent.
    relative = _variances(before, after, factors) / factors**2
    to_ultimate = np.cumprod(factors[::-1])[::-1]
    exposed = ultimate @ to_come
    mack = relative @ (exposed * to_ultimate + exposed**2 / volume)
    # The coming year shows one more step of each origin, and revises the younger ones' factors.
    diagonal = np.where(years_ahead == 0, paid[:, :-1], 0).sum(axis=0)
    effect = to_ultimate + ultimate @ (years_ahead > 0) / (volume + diagonal)
    one_year = relative @ (diagonal * (1 + diagonal / volume) * effect**2)
    return ChainLadder(reserve, payments / reserve, float(mack**0.5), float(one_year**0.5), factors)


def _variances(before: Floats, after: Floats, factors: Floats) -> Floats:
    """Return Mack's variance of each step. One seen only once takes his min(a²/b, a, b)."""
    squares = (after - factors * before) ** 2 / np.where(before > 0, before, np.inf)
    freedom = (before > 0).sum(axis=0) - 1
    variances = squares.sum(axis=0) / np.where(freedom > 0, freedom, np.nan)
    for age in np.flatnonzero(freedom[1:] == 0) + 1:
        a, b = variances[age - 1], variances[max(age - 2, 0)]
        variances[age] = min(a * a / b, a, b) if b else 0.0
    return np.asarray(variances)
