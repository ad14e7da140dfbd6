"""Deal years into replicates, the independent groups from which standard errors follow.

Year y goes to replicate (y - 1) % 10, which is right if the years are numbered at random. A
vendor's may be sorted by loss: every replicate would then be alike, and errors far too small.
"""

import numpy as np
from scipy import special

from catdfa._arrays import Floats, Ints
from catdfa.scenarios.sampling.streams import REPLICATES, stream, uniforms

_FALSE_ALARM = 1e-6
_TAILS = (0.1, 0.01)
_LEAST_TAIL_YEARS = 10
_LEAST_RUNS = 10  # fewer runs are often exactly alike by chance


def replicates_of(years: Ints, periods: int) -> Ints:
    """Return each year's replicate. Samples of one period share events, and so a replicate."""
    return np.asarray((years - 1) % periods % REPLICATES)


def shuffled_ranks(count: int, seed: int, *names: str) -> Ints:
    """Return the numbers below ``count`` in a random order, which the seed and the names fix."""
    return np.argsort(uniforms(stream(seed, *names), np.arange(count)), kind="stable")


def rank_within(group: Ints, order: Ints | Floats | None = None) -> Ints:
    """Return how many of its own group come before each member, in ``order`` or as listed."""
    by_group = np.argsort(group, kind="stable") if order is None else np.lexsort((order, group))
    ranked = group[by_group]
    rank = np.empty(len(group), np.int64)
    rank[by_group] = np.arange(len(group)) - np.searchsorted(ranked, ranked)
    return rank


def spread_evenly(group: Ints, seed: int, *names: str) -> Floats:
    """Draw a uniform for each member; those of a group are equally spaced, in a random order."""
    rank = rank_within(group, shuffled_ranks(len(group), seed, *names))
    offset = uniforms(stream(seed, *names, "offset"), group.astype(np.int64))
    return np.asarray((rank + offset) / np.bincount(group)[group])


def shows_order(losses: Floats) -> bool:
    """Return whether losses [year] depend on the years' numbers more than they would by chance.

    Errors go wrong if runs of ten consecutive years differ too much or too little, or if the
    replicates differ too much. Both are tested, on the years' ranks and on the worst years.
    """
    runs = len(losses) // REPLICATES
    if runs < 2:
        return False
    losses = losses[: runs * REPLICATES]
    ranked = np.sort(losses)
    below = np.searchsorted(ranked, losses) / len(losses)
    tails = [below >= 1 - tail for tail in _TAILS if tail * len(losses) >= _LEAST_TAIL_YEARS]
    for values in (below, *tails):
        table = values.reshape(runs, REPLICATES).astype(float)
        if table.var() > 0:
            by_run, by_replicate = _chance_of_more_spread(table), _chance_of_more_spread(table.T)
            too_alike = runs >= _LEAST_RUNS and by_run > 1 - _FALSE_ALARM
            if too_alike or min(by_run, by_replicate) < _FALSE_ALARM:
                return True
    return False


def _chance_of_more_spread(table: Floats) -> float:
    """Return the chance that the rows' means would differ more in a shuffled table (an F test)."""
    explained = min(table.mean(axis=1).var() / table.var(), 1.0)
    return float(
        special.betainc((table.size - len(table)) / 2, (len(table) - 1) / 2, 1 - explained)
    )
