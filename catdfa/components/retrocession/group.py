"""A group's entities as its covers see them: who writes what, and who cedes to whom."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.contracts.engine import Payments
from catdfa.components.retrocession.subjects import NO_CONTRACT, SubjectGroups

OUTSIDE = -1
"""The number of a reinsurer that is no entity of the group."""


@dataclass(frozen=True, eq=False)
class Group:
    """The entities of a group, numbered from 0. Each field but the last goes by entity."""

    names: tuple[str, ...]
    subjects: tuple[str | None, ...]
    """Its contracts, or None if it writes none."""
    owned: Floats
    collateral: Floats
    """Infinite where there is none."""
    zone_limits: Sequence[Mapping[str, Bools]]
    """The sets of zones that its zone limits test, by the names of their amounts."""
    line_owner: Ints
    """By line of business, the entity that writes it."""

    def __len__(self) -> int:
        return len(self.names)

    def numbers(self, names: pd.Series[str]) -> Ints:
        """Return the number of the entity with each name, or ``OUTSIDE``."""
        return np.asarray(pd.Index(self.names, dtype=str).get_indexer(pd.Index(names)), np.int64)

    def writers(self, groups: SubjectGroups) -> Ints:
        """Return the entity that writes each group of contracts; 0 for ``NO_CONTRACT``."""
        writer = np.zeros(len(groups), np.int64)
        for number, subject in enumerate(self.subjects):
            if subject is not None:
                writer[groups.members[subject]] = number
        writer[NO_CONTRACT] = 0
        return writer


@dataclass(frozen=True, eq=False)
class Parties:
    """The entities on each side of some covers. A lone company is entity 0, and buys them all."""

    buyer: Ints
    reinsurer: Ints
    owned: Floats
    """By entity, the group's share."""

    @classmethod
    def of(cls, covers: pd.DataFrame, group: Group | None) -> Parties:
        if group is None:
            return cls(np.zeros(len(covers), np.int64), np.full(len(covers), OUTSIDE), np.ones(1))
        return cls(group.numbers(covers["buyer"]), group.numbers(covers["reinsurer"]), group.owned)

    @cached_property
    def sides(self) -> Floats:
        """By [entity, cover], 1 for the buyer, -1 for the reinsurer and otherwise 0."""
        entity = np.arange(len(self.owned))[:, None]
        return np.asarray((self.buyer == entity) * 1.0 - (self.reinsurer == entity))

    @cached_property
    def stake(self) -> Floats:
        """By cover, the share of its premium and recoveries that enters the group's accounts."""
        return np.asarray(self.owned @ self.sides)

    @cached_property
    def withholds_funds(self) -> Bools:
        """Which covers are between wholly owned entities, and so are settled at the year's end."""
        return np.asarray((self.reinsurer != OUTSIDE) & (self.owned @ np.abs(self.sides) == 2))


def within_collateral(paid: Payments, reinsurer: Ints, slot: Ints, left: Floats) -> Payments:
    """Cut payments to the collateral that is ``left`` [entity, year], and take them from that.

    ``reinsurer`` goes by cover, and ``slot`` by occurrence. Reinstatement premium is cut alike.
    """
    share = _paid_shares(paid, frozen(reinsurer, np.int64), slot, left)
    return paid._replace(
        loss=paid.loss * share, reinstatement_premium=paid.reinstatement_premium * share
    )


@kernel
def _paid_shares(paid: Payments, reinsurer: Ints, slot: Ints, left: Floats) -> Floats:
    """Return the share of each payment that is made. One occurrence's are cut in proportion."""
    share, owed, first = np.ones(len(paid.loss)), np.zeros(len(left)), 0
    while first < len(share):
        end, year = first, slot[paid.occurrence[first]]
        while end < len(share) and paid.occurrence[end] == paid.occurrence[first]:
            if reinsurer[paid.contract[end]] != OUTSIDE:
                owed[reinsurer[paid.contract[end]]] += paid.loss[end]
            end += 1
        for row in range(first, end):
            entity = reinsurer[paid.contract[row]]
            if entity != OUTSIDE and owed[entity] > left[entity, year]:
                share[row] = left[entity, year] / owed[entity]
        for entity in range(len(owed)):
            left[entity, year] = max(left[entity, year] - owed[entity], 0.0)
            owed[entity] = 0.0
        first = end
    return share
