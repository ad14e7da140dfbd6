"""Claim sizes moved onto the multiples of a span."""

import math
from typing import Literal, get_args

import numpy as np

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import one_of, require, require_positive, whole
from catdfa.actuarial._laws.discrete import MAX_POINTS, Discrete, Lattice, as_discrete
from catdfa.actuarial._laws.distribution import Cumulants, Distribution, Law, checked_support
from catdfa.actuarial._laws.moments import cell_integrals, excess_moment, lowest_amount, survival

Rounding = Literal["mean", "nearest", "up", "down"]
_DEFAULT_POINTS = 2**20


class Discretised(Lattice):
    """A law on a grid. Past the grid's end, moments are those of the original law."""

    def __init__(self, law: Distribution, masses: Floats, span: float, start: int) -> None:
        super().__init__(masses[:-1], span, start, float(masses[-1]))
        self._law = law

    @np.errstate(all="ignore")
    def _moment(self, order: int) -> float:
        end = self.amounts[-1:] + self.span
        moment = super()._moment(order) + self.beyond * end[0] ** order
        if checked_support(self._law)[1] > end[0]:
            moment += excess_moment(self._law, end, order)[0]
        return float(moment)

    def _cumulants(self) -> Cumulants:
        return Law._cumulants(self)


def spread(positions: Floats, masses: Floats, points: int) -> Floats:
    """Split each mass between the whole numbers either side of its position, keeping the mean."""
    lower = positions.astype(np.int64)
    upper_share = masses * (positions - lower)
    stays = np.bincount(lower, masses - upper_share, points + 1)
    return np.asarray(stays + np.bincount(lower + 1, upper_share, points + 1))[:points]


def _move_atoms(law: Discrete, span: float, start: int, points: int, rounding: Rounding) -> Floats:
    """Return a discrete law's chance at each grid point, then that past the end: (points + 1,)."""
    position = law.amounts / span - start
    nearest = np.round(position)
    position = np.where(np.abs(position - nearest) < 1e-9, nearest, position)
    moved = {
        "mean": position,
        "nearest": np.ceil(position - 0.5),
        "up": np.ceil(position),
        "down": np.floor(position),
    }[rounding]
    law.sf((start + points - 1) * span)  # refuses a grid that outruns the law's own
    masses = spread(np.clip(moved, 0, points), law.probabilities, points + 1)
    masses[-1] += law.beyond
    return masses


def _move_density(
    law: Distribution, span: float, start: int, points: int, rounding: Rounding
) -> Floats:
    """Return a continuous law's chance at each grid point, then past the end: (points + 1,)."""
    grid = np.arange(start, start + points + 1, dtype=np.float64) * span
    if rounding == "mean":
        above = cell_integrals(lambda x: survival(law, x), grid) / np.diff(grid)
    elif rounding == "down":  # an atom on the grid stays where it is
        above = survival(law, grid[1:] - 1e-14 * np.abs(grid[1:]))
    else:
        edges = grid[:-1] + (span / 2 if rounding == "nearest" else 0.0)
        above = survival(law, edges + 1e-15 * np.abs(edges))
    return -np.diff(np.minimum.accumulate(np.concatenate([[1.0], above, [0.0]]))) + 0.0


def discretise(
    size: Distribution, span: float, *, points: int | None = None, rounding: Rounding = "mean"
) -> Lattice:
    """Move a claim size onto 0, span, 2 span, ..., and below zero if it can be negative.

    Parameters
    ----------
    size
        The law of one claim.
    span
        The step of the grid.
    points
        The number of points from zero up. By default the grid covers the whole law, or stops at
        about a million points.
    rounding
        "mean" splits each claim between its neighbours, keeping the mean. The others are "nearest",
        and "up" and "down", which bound the total from above and below.

    Returns
    -------
    distribution
        Its ``probabilities`` are at its ``amounts``, and ``beyond`` is the probability past the
        end.

    Examples
    --------
    >>> from scipy import stats
    >>> print(discretise(stats.uniform(0, 2), span=1).probabilities.round(2))
    [0.25 0.5  0.25]
    """
    require_positive(span=span)
    one_of("rounding", rounding, get_args(Rounding))
    table = as_discrete(size)
    lowest = min(lowest_amount(size) / span, 0)
    require(lowest > -MAX_POINTS, "negative amounts need too many points; use a larger span")
    start = math.floor(lowest)
    if points is None:
        top = table.amounts[-1] if table else min(checked_support(size)[1], size.isf(1e-16))
        points = math.ceil(min(max(top / span, 0) + 1, MAX_POINTS if table else _DEFAULT_POINTS))
    points = whole("points", points, maximum=MAX_POINTS)
    with np.errstate(all="ignore"):
        if table:
            masses = _move_atoms(table, span, start, points - start, rounding)
        else:
            masses = _move_density(size, span, start, points - start, rounding)
    return Discretised(table or size, masses, span, start)
