"""Draw the claims of a line of business: the large ones singly, the rest as one sum a year.

A year's count is drawn first, then its claims from the largest down. Whatever number is left is
written in binary, and each of its blocks of 1, 2, 4... small claims is drawn from that block's own
distribution, found by FFT. So any count law works, and the cost hardly grows with the count.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import kernel
from catdfa.scenarios.occurrences import DAYS
from catdfa.scenarios.sampling.streams import mix, stream, uniforms, unit


class LineClaims(NamedTuple):
    """A line's claims in some years; every array is [claim].

    ``slot`` is the position of the claim's year, and ``day`` counts from 0. A ``pooled`` claim is
    the sum of a year's small claims.
    """

    slot: Ints
    day: Ints
    loss: Floats
    pooled: Bools


class SmallClaimsSum(NamedTuple):
    """The distribution function of a sum of small claims, at ``amounts``."""

    amounts: Floats
    cdf: Floats


@dataclass(frozen=True)
class LineSampler:
    """A line's sampler. It draws the top ``large_share`` of claims, all over ``threshold``, singly.

    A large claim is ``sizes`` at the ``logits`` of its rank among the large ones. ``blocks[j]``
    is the sum of ``2 ** j`` small claims.
    """

    name: str
    threshold: float
    count_cdf: Floats
    large_share: float
    logits: Floats
    sizes: Floats
    blocks: Sequence[SmallClaimsSum]

    def draw(self, years: Ints, seed: int, first_day: int = 0) -> LineClaims:
        """Draw these years' claims, which depend only on the seed, the line's name and the year."""

        def key(purpose: str) -> np.uint64:
            return stream(seed, "line", self.name, purpose)

        count = np.searchsorted(self.count_cdf[:-1], count_uniforms(years, seed, self.name))
        slot, rank, moment = _large_claims(key("large"), years, count, self.large_share)
        small = count - np.bincount(slot, minlength=len(years))
        total = np.zeros(len(years))
        for power, block in enumerate(self.blocks):
            has = (small >> power) & 1 == 1
            chance = uniforms(key(f"block {power}"), years[has])
            total[has] += block.amounts[np.searchsorted(block.cdf[:-1], chance)]
        sums = np.flatnonzero(total)
        # A sum below zero opens the year, so that annual covers count it before they pay.
        sum_day = np.where(total[sums] < 0, 0, DAYS // 2)
        return LineClaims(
            slot=np.concatenate([sums, slot]),
            day=np.concatenate([sum_day, ((moment * DAYS).astype(np.int64) - first_day) % DAYS]),
            loss=np.concatenate([total[sums], self._size(rank)]),
            pooled=np.arange(len(sums) + len(slot)) < len(sums),
        )

    def _size(self, rank: Floats) -> Floats:
        """Return the sizes of large claims from their ranks: 0 for the largest, 1 for the least."""
        place = np.interp(special.logit(rank), self.logits, np.arange(len(self.logits)))
        node = np.minimum(place.astype(np.int64), len(self.logits) - 2)
        before, after = self.sizes[node], self.sizes[node + 1]
        return np.asarray(before * (after / before) ** (place - node))


def count_uniforms(years: Ints, seed: int, line: str) -> Floats:
    """Draw the quantile of a line's number of claims in each of these years."""
    return uniforms(stream(seed, "line", line, "count"), years)


@kernel
def _large_claims(
    key: np.uint64, years: Ints, counts: Ints, share: float
) -> tuple[Ints, Floats, Floats]:
    """Find which of each year's ``counts`` claims are among the largest ``share`` of all claims.

    A claim's chance of being exceeded is uniform, so these are the smallest of the year's uniforms,
    drawn in order. Returns, by claim, its year's position, its rank among large claims (0 to 1) and
    its time as a fraction of the year.
    """
    slots, ranks, moments = [0][:0], [0.0][:0], [0.0][:0]  # empty lists whose types numba can see
    for slot in range(len(years)):
        year_key, tail = mix(key, years[slot]), 0.0
        for found in range(counts[slot]):
            gap = np.log(unit(mix(year_key, 2 * found))) / (counts[slot] - found)
            tail -= (1 - tail) * np.expm1(gap)
            if tail > share:
                break
            slots.append(slot)
            ranks.append(tail / share)
            moments.append(unit(mix(year_key, 2 * found + 1)))
    return np.array(slots), np.array(ranks), np.array(moments)
