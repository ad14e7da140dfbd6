"""Profit commission: the cedant's share of what a contract earns in the year beyond a margin.

It is greatest in a year without losses, and each loss takes some of it back until none is left.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa._jit import kernel


def profit_before_losses(premium: Any, commission: Any, margin: Any) -> Any:
    """The premium less commission and the reinsurer's margin, which are shares of it."""
    return premium * (1 - commission - margin)


@kernel
def profit_lost(contract: Ints, slot: Ints, loss: Floats, profit: Floats, contracts: int) -> Floats:
    """By payment, how much of it falls within its contract's ``profit`` before losses that year.

    All arrays are [payment], in order of the year's position, ``slot``.
    """
    lost, so_far, year = np.empty(len(loss)), np.zeros(contracts), np.full(contracts, -1)
    for row in range(len(loss)):
        c = contract[row]
        before = so_far[c] if year[c] == slot[row] else 0.0
        so_far[c], year[c] = before + loss[row], slot[row]
        lost[row] = min(so_far[c], profit[row]) - min(before, profit[row])
    return lost
