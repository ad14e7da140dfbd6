"""A figure of each year, such as its loss, as a linear function of the shares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from catdfa._arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class LinearAmounts:
    """Amounts that are in proportion to the shares, for a share of 100%.

    ``by_year`` has a row for each kind of amount and year, and a column for each item: losses,
    say, which few contracts have in any one year. ``totals`` is [total, item]: premiums, say,
    which all have in every year. Keeping those apart keeps each year's row sparse.
    """

    by_year: sparse.csr_array
    totals: sparse.csr_array

    def moved(self, change: Floats) -> tuple[Floats, Floats]:
        """Return the changes in the annual amounts and the totals, for a change of shares."""
        return self.by_year @ change, self.totals @ change


@dataclass(frozen=True, eq=False)
class Slopes:
    """A figure's slope to each amount: ``by_kind`` [kind, year], ``by_total`` [total, year]."""

    amounts: LinearAmounts
    by_kind: Floats
    by_total: Floats

    def change(self, moved: tuple[Floats, Floats]) -> Floats:
        """Return the figure's change in each year, given ``LinearAmounts.moved``."""
        by_year, totals = moved
        own = np.einsum("ky,ky->y", self.by_kind, by_year.reshape(self.by_kind.shape))
        return np.asarray(own + np.einsum("t,ty->y", totals, self.by_total))

    def gradient(self, weight: Floats) -> Floats:
        """Return the slope, by item, of the figure's weighted sum over the years."""
        by_row, matrix = (self.by_kind * weight).ravel(), self.amounts.by_year
        if 4 * len(rows := np.flatnonzero(by_row)) < len(by_row):
            by_row, matrix = by_row[rows], matrix[rows]
        totals = np.einsum("ty,y->t", self.by_total, weight)
        return np.asarray(by_row @ matrix + totals @ self.amounts.totals)

    def rows(self, years: Ints) -> sparse.csr_array:
        """Return some years' slopes as [year, item], without what goes through the totals."""
        kinds, count = self.by_kind.shape
        columns = (years[:, None] + count * np.arange(kinds)).ravel()
        mixing = sparse.csr_array(
            (self.by_kind[:, years].T.ravel(), columns, kinds * np.arange(len(years) + 1)),
            shape=(len(years), kinds * count),
        )
        return sparse.csr_array(mixing @ self.amounts.by_year)
