"""Which of the portfolio's simulated years each trial lives through."""

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.errors import InputError
from catdfa.scenarios.sampling.replicates import rank_within
from catdfa.scenarios.sampling.streams import stream, uniforms

NEIGHBOURS = 200
"""Years are shuffled among this many neighbours, so a run of trials keeps their stratification."""
BATCH = 20_000
"""Trials of weighted years are stratified in batches of this many, or of the years if fewer."""


def trial_years(seed: int, trials: Ints, horizon: int, replicate: Ints, *, in_order: bool) -> Ints:
    """Return the simulated years' positions [trial, year], fixed by the seed and the trial.

    With ``in_order``, trial i starts with year i, and starts again from the first when the years
    run out. Years that are not a sample in any order, such as a vendor's, are shuffled first.
    A trial never meets a year twice, and keeps within one replicate, so replicates stay
    independent and standard errors include the portfolio's own sampling error.
    """
    count = len(replicate)
    first = np.arange(count) if in_order else _shuffled(stream(seed, "first year"), count, count)
    lap, place = np.divmod(trials, count)
    years = np.empty((len(trials), horizon), dtype=np.int64)
    years[:, 0] = first[place]
    group_of_trial = replicate[years[:, 0]]
    place_in_ring = np.empty(count, dtype=np.int64)

    for group in np.unique(replicate):
        members = first[replicate[first] == group]
        if len(members) < horizon:
            raise InputError(
                f"{count:,} portfolio years are too few for trials of {horizon} years; "
                f"use at least {10 * horizon:,}, and thousands for figures to rely on"
            )
        in_group = np.flatnonzero(group_of_trial == group)
        for turn in np.unique(lap[in_group]):
            names = (str(group), str(turn))
            ring = members[_shuffled(stream(seed, "ring", *names), len(members), NEIGHBOURS)]
            steps = 1 + _shuffled(stream(seed, "steps", *names), len(ring) - 1, len(ring))
            place_in_ring[ring] = np.arange(len(ring))
            rows = in_group[lap[in_group] == turn]
            start = place_in_ring[years[rows, :1]]
            years[rows, 1:] = ring[(start + steps[: horizon - 1]) % len(ring)]
    return years


def weighted_trial_years(
    seed: int, trials: Ints, horizon: int, group: Ints, weight: Floats, severity: Floats
) -> Ints:
    """Return positions as ``trial_years`` does, drawing years in proportion to their ``weight``.

    The trials are then equally likely. Each keeps within one ``group``, and may meet a year twice.
    A batch's draws for each year are spread evenly over the years in order of ``severity``, which
    keeps the precision of a sample that has many light years in its tail.
    """
    possible = np.flatnonzero(weight)
    order = possible[np.lexsort((severity[possible], group[possible]))]
    cumulative = np.concatenate([[0.0], np.cumsum(weight[order])])
    ends = np.flatnonzero(np.diff(group[order], append=-1)) + 1
    starts = np.concatenate([[0], ends[:-1]])
    size = min(BATCH, len(group))
    batch, place = np.divmod(trials, size)
    years = np.empty((len(trials), horizon), dtype=np.int64)
    for turn in np.unique(batch):
        wanted = batch == turn
        spread = _stratified_by_group(seed, (str(turn), "groups"), np.zeros(size, np.int64))
        own = np.searchsorted(cumulative[ends[:-1]], spread * cumulative[-1])
        low, high = cumulative[starts[own]], cumulative[ends[own]]
        for year in range(horizon):
            point = low + (high - low) * _stratified_by_group(seed, (str(turn), str(year)), own)
            drawn = np.clip(np.searchsorted(cumulative, point) - 1, starts[own], ends[own] - 1)
            years[wanted, year] = order[drawn[place[wanted]]]
    return years


def _stratified_by_group(seed: int, names: tuple[str, ...], group: Ints) -> Floats:
    """Draw uniforms such that a group of n has one in each n-th of the range, in random order."""
    numbers, sizes = np.arange(len(group)), np.bincount(group)
    rank = rank_within(group, uniforms(stream(seed, "weighted order", *names), numbers))
    within = uniforms(stream(seed, "weighted place", *names), numbers)
    return np.asarray((rank + within) / sizes[group])


def _shuffled(key: np.uint64, count: int, among: int) -> Ints:
    """Return the numbers below ``count``, shuffled within consecutive runs of ``among``."""
    numbers = np.arange(count)
    return np.lexsort((uniforms(key, numbers), numbers // among))
