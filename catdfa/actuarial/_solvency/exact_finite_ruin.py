"""Ruin within a horizon, from the laws of the claims themselves.

Claims are put on a grid that ends where ruin is certain, and the grid is refined until the answer
settles.
"""

import math
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import real, reals, require, shaped_like, warn
from catdfa.actuarial._laws.distribution import CountDistribution, Distribution, cumulants_of
from catdfa.actuarial._solvency.finite_ruin import MOST_YEARS, checked_years, gamma_ruin
from catdfa.actuarial._solvency.ruin_grids import Insurer, ruin_at_any_time, ruin_at_year_ends
from catdfa.actuarial._totals.compound import (
    MANY_CLAIMS,
    LineLaws,
    NetLine,
)
from catdfa.actuarial._totals.total import compound_cumulants

ACCURACY = 1e-9  # the rounding error in a probability
_FIRST_CELLS, _MOST_CELLS, _MOST_CELLS_AT_ANY_TIME = 2**11, 2**20, 2**16
_MOST_CELL_YEARS = 2**26


class RuinGrid(NamedTuple):
    """A grid for finding ruin: its number of ``cells``, and when it ``checks`` the surplus.

    "approximate" is the larger of ruin at year ends and the translated gamma's at any time.
    """

    cells: int
    checks: Literal["year_ends", "any_time", "approximate"]


@overload
def exact_finite_ruin(
    frequency: CountDistribution,
    severity: Distribution,
    *,
    premium: float,
    surplus: float,
    years: float,
    continuous: bool = ...,
) -> float: ...
@overload
def exact_finite_ruin(
    frequency: CountDistribution,
    severity: Distribution,
    *,
    premium: float,
    surplus: ArrayLike,
    years: float,
    continuous: bool = ...,
) -> Floats: ...
def exact_finite_ruin(
    frequency: CountDistribution,
    severity: Distribution,
    *,
    premium: float,
    surplus: ArrayLike,
    years: float,
    continuous: bool = False,
) -> Any:
    """Return the probability of ruin within a horizon, from the true law of a year's claims.

    The claims need no finite moments. The grid is refined until about four digits settle, or the
    change is under 1e-9.

    Parameters
    ----------
    frequency
        The law of a year's number of claims. Years are independent.
    severity
        The law of one claim.
    premium
        A year's income.
    surplus
        One opening surplus or an array of them. The result has its shape.
    years
        The horizon: a whole number up to 200, unless ``continuous``.
    continuous
        Check the surplus at every moment, not only at each year's end. This is exact for Poisson
        counts of claims that are never negative. For others, and where the grid would be too
        fine, it warns and gives the larger of ruin at year ends and the translated gamma's.

    Examples
    --------
    With a geometric number of exponential claims, a year exceeds x with chance 0.75 exp(-x / 4):

    >>> from scipy import stats
    >>> laws = stats.nbinom(1, 0.25), stats.expon()
    >>> print(f"{exact_finite_ruin(*laws, premium=5, surplus=3, years=1):.4f}")
    0.1015
    """
    lines, premium = [NetLine(LineLaws(frequency, severity))], real("premium", premium)
    amounts, years = reals("surplus", surplus, minimum=0), checked_years(years, continuous)
    insurers = [Insurer(lines, premium, float(amount)) for amount in amounts.flat]
    return shaped_like(amounts, [settled_ruin(x, years, continuous)[0] for x in insurers])


def settled_ruin(
    insurer: Insurer, years: float, continuous: bool, tolerance: float = 1e-4
) -> tuple[float, RuinGrid]:
    """Return the chance of ruin, and the grid on which it settled to the relative ``tolerance``."""
    if continuous and not insurer.has_poisson_claims:
        why = "is exact only for Poisson counts of claims that are never negative"
    else:
        found, change, grid = _refine(insurer, years, continuous, tolerance)
        if change <= 0.05 * found + 100 * ACCURACY:
            if change > 5e-3 * found + 100 * ACCURACY:
                warn(f"a ruin probability of {found:.3g} is good only to about {change:.1g}")
            return float(np.clip(found, 0, 1)), grid
        require(
            continuous,
            "the ruin probability did not settle: the horizon's premium is too large beside the "
            "claims' variation. Shorten the horizon, or use the translated gamma method",
        )
        why = "needs too fine a grid, as the horizon's premium is so many times the surplus"
    warn(
        f"ruin at any time {why}. It is taken as the larger of the exact ruin at year ends and the "
        "translated gamma approximation, and is rough"
    )
    at_year_ends, grid = settled_ruin(insurer, min(years // 1, MOST_YEARS), False, tolerance)
    found = max(at_year_ends, _gamma_at_any_time(insurer, years))
    return found, RuinGrid(grid.cells, "approximate")


def _refine(
    insurer: Insurer, years: float, continuous: bool, tolerance: float
) -> tuple[float, float, RuinGrid]:
    """Double the cells until the chance settles. Returns it, its last change, and the grid."""
    grid = RuinGrid(_FIRST_CELLS, "any_time" if continuous else "year_ends")
    if not insurer.lines or years == 0:
        return ruin_on_grid(insurer, years, grid), 0.0, grid
    most = _MOST_CELLS_AT_ANY_TIME if continuous else min(_MOST_CELLS, _MOST_CELL_YEARS / years)
    unit = None if continuous else _common_unit(insurer, years)
    if unit:
        units = math.ceil(insurer.grid_width(years) / unit)
        grid = grid._replace(cells=units * math.ceil(grid.cells / units))
    coarse = previous = math.inf
    while True:
        if unit:  # the error is in proportion to the span, so extrapolate to a span of zero
            fine = ruin_at_year_ends(insurer, int(years), unit * units / grid.cells, on_grid=True)
            found, coarse = 2 * fine - coarse, fine
        else:
            found = ruin_on_grid(insurer, years, grid)
        change = abs(found - previous) if math.isfinite(found) else math.inf
        if change <= tolerance * found + ACCURACY or 2 * grid.cells > most:
            return found, change, grid
        previous, grid = found, grid._replace(cells=2 * grid.cells)


def ruin_on_grid(insurer: Insurer, years: float, grid: RuinGrid) -> float:
    """Return the chance of ruin on one grid, which varies smoothly with the retentions."""
    if not insurer.lines or years == 0:
        return float(insurer.surplus + insurer.premium * years < 0)
    if grid.checks == "year_ends":
        span = insurer.grid_width(years) / grid.cells
        return ruin_at_year_ends(insurer, int(years), span, on_grid=False)
    if grid.checks == "any_time" and insurer.has_poisson_claims:
        return ruin_at_any_time(insurer, years, grid.cells)
    year_ends = min(years // 1, MOST_YEARS)
    at_year_ends = ruin_on_grid(insurer, year_ends, RuinGrid(grid.cells, "year_ends"))
    return max(at_year_ends, _gamma_at_any_time(insurer, years))


def _common_unit(insurer: Insurer, years: float) -> float | None:
    """Return an amount that divides the premium, the surplus and every atom of the claims, if any.

    Such claims can bring the surplus to exactly zero, which is not ruin, so the grid must hold
    them exactly. Among many claims of a continuous law, that has no chance worth counting.
    """
    atoms: list[float] = []
    for laws, share, cap in insurer.lines:
        if laws.table is not None:
            atoms += (share * np.minimum(laws.table.amounts, cap)).tolist()
        elif laws.claims >= MANY_CLAIMS:
            return None
        elif (largest := min(cap, laws.highest)) < math.inf:
            atoms.append(share * largest)
    width = insurer.grid_width(years)
    relevant = np.array([*atoms, insurer.premium, insurer.surplus])
    step = 10.0 ** (math.floor(math.log10(width)) - 8)
    steps = relevant[np.abs(relevant) <= width] / step
    if np.abs(steps - steps.round()).max() > 1e-5:
        return None
    unit = float(np.gcd.reduce(steps.round().astype(np.int64))) * step or width
    fits = width / unit <= min(_MOST_CELLS, _MOST_CELL_YEARS / years) / 4
    no_funds = insurer.premium == insurer.surplus == 0
    return unit if fits and (atoms or no_funds) else None


def _gamma_at_any_time(insurer: Insurer, years: float) -> float:
    """Return ruin by the translated gamma, with each claim cut off where it would ruin anyway."""
    total = np.zeros(3)
    for laws, share, cap in insurer.lines:
        moments = laws.limited_moments(min(cap, insurer.grid_width(max(years, 1)) / share))
        first, second, third = map(float, moments)
        line = compound_cumulants(
            laws.count_cumulants, cumulants_of(first, second, third, math.inf)
        )
        total += np.array(line[:3]) * share ** np.arange(1, 4)
    mean, variance, third = map(float, total)
    skewness = max(third, 0) / variance**1.5 if variance else 0.0
    return gamma_ruin(insurer.surplus, insurer.premium - mean, variance**0.5, skewness, years, True)
