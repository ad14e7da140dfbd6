"""A figure of each year, such as its loss, as a linear function of the shares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from catdfa._arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class LinearAmounts:
    """Amounts that are in proportion to the shares, for a share of 100%.

    ``by_cell`` has a row for each *cell*, an amount that falls in one ``year``: the loss of one
    occurrence, say, which few contracts share. Cells are in order of year. Its columns are sums of
    items' shares, as ``pools`` [column, item] gives them. ``totals`` is [total, item]: premiums,
    say, which all have in every year. Keeping those apart keeps each year's row sparse.
    """

    by_cell: sparse.csr_array
    year: Ints
    pools: sparse.csr_array
    totals: sparse.csr_array

    def moved(self, change: Floats) -> tuple[Floats, Floats]:
        """Return the changes in the cells and the totals, for a change of shares."""
        return self.by_cell @ (self.pools @ change), self.totals @ change

    def cells_in(self, years: Ints) -> tuple[Ints, Ints]:
        """Return offsets by year into the cells of these years, and those cells."""
        first, end = (np.searchsorted(self.year, years, side) for side in ("left", "right"))
        offsets = np.append(0, np.cumsum(end - first))
        return offsets, np.arange(offsets[-1]) + np.repeat(first - offsets[:-1], end - first)


@dataclass(frozen=True, eq=False)
class Slopes:
    """A figure's slope to each amount: ``by_cell``, in its year, and ``by_total`` [total, year]."""

    amounts: LinearAmounts
    by_cell: Floats
    by_total: Floats

    def change(self, moved: tuple[Floats, Floats]) -> Floats:
        """Return the figure's change in each year, given ``LinearAmounts.moved``."""
        cells, totals = moved
        own = np.bincount(self.amounts.year, self.by_cell * cells, self.by_total.shape[1])
        return np.asarray(own + np.einsum("t,ty->y", totals, self.by_total))

    def gradient(self, weight: Floats) -> Floats:
        """Return the slope, by item, of the figure's weighted sum over the years."""
        amounts, years = self.amounts, np.flatnonzero(weight)
        if 4 * len(years) < len(weight):
            cells = amounts.cells_in(years)[1]
            own = (self.by_cell[cells] * weight[amounts.year[cells]]) @ amounts.by_cell[cells]
        else:
            own = (self.by_cell * weight[amounts.year]) @ amounts.by_cell
        totals = np.einsum("ty,y->t", self.by_total, weight)
        return np.asarray(own @ amounts.pools + totals @ amounts.totals)

    def rows(self, years: Ints) -> sparse.csr_array:
        """Return some years' slopes as [year, item], without what goes through the totals."""
        offsets, cells = self.amounts.cells_in(years)
        mixing = sparse.csr_array(
            (self.by_cell[cells], np.arange(len(cells)), offsets), shape=(len(years), len(cells))
        )
        return sparse.csr_array(mixing @ self.amounts.by_cell[cells] @ self.amounts.pools)
