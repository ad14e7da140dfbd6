"""The efficient frontier, and the strategies that cannot be told apart from it."""

import numpy as np
from scipy.special import stdtrit

from catdfa._arrays import Bools, Floats
from catdfa.estimates import jackknife_se

CONFIDENCE = 0.95


def efficient(performance: Floats, risk: Floats, feasible: Bools) -> Bools:
    """Mark each feasible strategy that no other such matches on both measures and beats on one."""
    result = np.zeros(len(risk), dtype=bool)
    best, its_risk = -np.inf, np.inf
    for k in np.lexsort((-performance, risk)):
        if feasible[k] and (performance[k] > best or (performance[k], risk[k]) == (best, its_risk)):
            result[k], best, its_risk = True, performance[k], risk[k]
    return result


def near_frontier(performance: Floats, risk: Floats, feasible: Bools) -> Bools:
    """Mark the feasible strategies that efficient ones beat, but only within sampling error.

    Each row is a strategy's ``Estimate.values``. Strategies share their trials, so each lead is
    tested against the standard error of the difference itself.
    """
    on_frontier = efficient(performance[:, 0], risk[:, 0], feasible)
    near = feasible & ~on_frontier
    groups = performance.shape[1] - 1
    if groups < 2:
        return np.zeros_like(near)
    threshold = stdtrit(groups - 1, (1 + CONFIDENCE) / 2)
    for k in np.flatnonzero(on_frontier):
        leads = np.stack([performance[k] - performance, risk - risk[k]], axis=1).T
        dominates = (leads[0] >= 0).all(axis=0)
        clearly = (leads[0] > threshold * jackknife_se(leads[1:])).any(axis=0)
        near &= ~(dominates & clearly)
    return near
