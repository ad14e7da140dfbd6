"""What a change to the book will cost when the covers at fixed prices renew.

Until then such a cover takes its part of a new contract's loss for nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa.analysis.book import Book


class FixedPrices(NamedTuple):
    """The mean recoveries and cost of each cover that has a premium of its own, by its id.

    The cost is the premium less commission, with reinstatement premiums. An APS treaty is left
    out, since its benefit follows the book's premium. A group counts only its stake in a cover.
    """

    recoveries: pd.Series[float]
    cost: pd.Series[float]

    @classmethod
    def of(cls, book: Book) -> FixedPrices:
        covers = book.programme.covers
        fixed = covers["premium"].notna().to_numpy()
        sums = np.zeros((2, len(covers)))
        for block, c in book.cessions() if fixed.any() else ():
            weight = block.annual["weight"]
            both = map(c.consolidated, (c.recovery, c.cost + c.recovery))
            sums += [np.einsum("cy,y->c", own, weight) for own in both]
        means = sums[:, fixed] / book.amounts["weight"].sum()
        return cls(*(pd.Series(own, covers["contract_id"][fixed]) for own in means))

    def charge(self, before: FixedPrices, after: Book) -> float:
        """Return the further cost of keeping these multiples of cost to recoveries, after a change.

        Any change in reinstatement premiums or commission is in the profit already, so it is taken
        off. A cover that recovers nothing today has no multiple, and is charged at cost.
        """
        names, new = before.cost.index, FixedPrices.of(after)
        recoveries, cost = (own[names].to_numpy() for own in self)
        multiple = np.divide(cost, recoveries, out=np.ones(len(names)), where=recoveries != 0)
        rise, paid = ((own[names] - old).to_numpy() for own, old in zip(new, before, strict=True))
        moved = np.abs(rise) > 1e-12 * np.abs(recoveries)  # the sums differ by rounding
        return float((multiple * rise - paid)[moved].sum())
