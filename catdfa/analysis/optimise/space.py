"""The shares that the optimiser may choose: each share's range, and the linear caps on them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from catdfa._arrays import Bools, Floats, Ints

FIXED = -1
ROUNDING = 1e-9
LOOSER_BY = 0.1
"""A limit's cost is the profit that this part more of it would allow."""


class Cap(NamedTuple):
    """The ``most`` that a sum may be. Its kind is "limit", "premium", "placement" or "turnover"."""

    name: str
    kind: str
    most: float


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """The allowed shares. Its length is the number of *decisions* that the search makes.

    A decision is the share of one contract or cover (an *item*), or of several that are tied.
    ``before``, ``low``, ``high`` and ``decision`` (its number, or FIXED) go by item. ``per_share``
    is [cap, item]. A cap on turnover comes last, and its row weighs each share's change either way.
    """

    before: Floats
    low: Floats
    high: Floats
    decision: Ints
    caps: tuple[Cap, ...]
    per_share: sparse.csr_array
    step: float | None = None
    apart: SearchSpace | None = None
    """The same space without the rule that ties a programme's shares, if there is such a rule."""
    renewed: Floats | float = 0.0
    """By item, the share at which a renewal takes over the premium of what it replaces."""

    def __len__(self) -> int:
        return int(self.decision.max(initial=FIXED)) + 1

    @cached_property
    def first(self) -> Ints:
        """The position of each decision's first item."""
        numbers, first = np.unique(self.decision, return_index=True)
        return np.asarray(first[numbers != FIXED])

    @cached_property
    def members(self) -> sparse.csr_array:
        """A matrix [item, decision] that is 1 where the decision sets the item's share."""
        free = np.flatnonzero(self.decision != FIXED)
        shape = (len(self.decision), len(self))
        return sparse.csr_array((np.ones(len(free)), (free, self.decision[free])), shape=shape)

    @property
    def unchanged(self) -> Floats:
        """By item, the share that counts as no turnover."""
        return self.before + self.renewed

    @property
    def width(self) -> Floats:
        """By item, the range of its share."""
        return self.high - self.low

    @cached_property
    def most(self) -> Floats:
        return np.array([cap.most for cap in self.caps])

    @cached_property
    def cap_scale(self) -> Floats:
        """By cap, an amount of its size, by which its row is divided for the solver."""
        size = np.maximum(self.most, self.per_share @ self.high)
        return np.where(size > 0, size, 1.0)

    @property
    def limits_turnover(self) -> bool:
        return bool(self.caps) and self.caps[-1].kind == "turnover"

    def with_looser_cap(self, number: int) -> SearchSpace:
        """Return the space with more of one cap, to find what that cap costs."""
        caps = list(self.caps)
        caps[number] = caps[number]._replace(most=(1 + LOOSER_BY) * caps[number].most)
        return replace(self, caps=tuple(caps))

    def shares_of(self, decided: Floats) -> Floats:
        """Return each item's share, given each decision's. One very near a bound is put on it."""
        shares = np.where(self.decision == FIXED, self.low, self.members @ decided)
        for exact in (self.before, self.low, self.high):
            shares = np.where(np.abs(shares - exact) <= ROUNDING * self.width, exact, shares)
        return np.clip(shares, self.low, self.high)

    def used(self, shares: Floats) -> Floats:
        """Return the sum that each cap limits, at these shares."""
        used = np.asarray(self.per_share @ shares)
        if self.limits_turnover:
            used[-1] = (self.per_share @ np.abs(shares - self.unchanged))[-1]
        return used

    def broken(self, shares: Floats) -> Bools:
        """Return which caps these shares exceed."""
        return self.used(shares) > self.most + 100 * ROUNDING * self.cap_scale

    def allows(self, shares: Floats) -> bool:
        decided = shares[self.first]
        if self.step:
            decided = np.round(decided / self.step) * self.step
        same = np.allclose(self.shares_of(decided), shares, rtol=0, atol=1e-12)
        return same and not self.broken(shares).any()

    def rows(self, shares: Floats, moves: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
        """Return ``A`` and ``b`` of the caps as ``A @ v <= b``, for ``shares + moves @ v``.

        With a cap on turnover, ``v`` has a further entry from 0 up for each item that counts: its
        growth over today's share. A change either way is twice that, less the change.
        """
        scaled = sparse.diags_array(1 / self.cap_scale) @ self.per_share
        room = self.most / self.cap_scale - scaled @ shares
        if not self.limits_turnover:
            return sparse.csr_array(scaled @ moves), room
        weight, change = scaled[[-1]].toarray()[0], shares - self.unchanged
        is_counted = (self.decision != FIXED) & (weight > 0)
        counted, width = np.flatnonzero(is_counted), self.width[is_counted]
        fixed = weight[~is_counted] @ np.abs(change[~is_counted])
        room[-1] = self.most[-1] / self.cap_scale[-1] - fixed + weight[counted] @ change[counted]
        blocks = [
            [scaled[:-1] @ moves, None],
            [-scaled[[-1]] @ moves, sparse.csr_array([2 * weight[counted] * width])],
            [sparse.diags_array(1 / width) @ moves[counted], -sparse.eye_array(len(counted))],
        ]
        return sparse.block_array(blocks, format="csr"), np.append(room, -change[counted] / width)
