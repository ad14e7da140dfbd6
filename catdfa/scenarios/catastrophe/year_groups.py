"""Each year's replicate, and in a blend the view that serves it in each scope."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from catdfa._arrays import Bools, Ints
from catdfa.scenarios.sampling.replicates import rank_within
from catdfa.scenarios.sampling.streams import REPLICATES

NO_VIEW = 0
"""The view number of events outside any blend, which can occur in every year."""


@dataclass(frozen=True, eq=False)
class YearGroups:
    """For all the years of a run: ``replicate`` [year], and ``views`` [year, scope] from 1.

    A sampler spreads its draws evenly over years numbered 1, 2, 3 and so on. So the years that a
    view serves are numbered afresh for it, each staying in its replicate.
    """

    replicate: Ints
    views: Ints
    _numbers: dict[int, Ints] = field(default_factory=dict)

    def served_by(self, view: int) -> Bools:
        """Mark the years in which this view's events can occur."""
        return np.asarray((self.views == view).any(axis=1) | (view == NO_VIEW))

    def numbers(self, view: int) -> Ints:
        """Return each year's number among those that the view serves, or 0 for the others."""
        if view not in self._numbers:
            served = self.served_by(view)
            self._numbers[view] = np.where(served, self._numbered(served.astype(np.int64)), 0)
        return self._numbers[view]

    @cached_property
    def combinations(self) -> tuple[Ints, Ints, Ints]:
        """The distinct rows of ``views``, each year's row, and its number among like years."""
        distinct, combination = np.unique(self.views, axis=0, return_inverse=True)
        return distinct, combination, self._numbered(combination)

    def _numbered(self, group: Ints) -> Ints:
        rank = rank_within(group * REPLICATES + self.replicate)
        return np.asarray(rank * REPLICATES + self.replicate + 1)
