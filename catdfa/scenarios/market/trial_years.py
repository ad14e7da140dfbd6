"""Which of the portfolio's simulated years each trial lives through."""

import numpy as np

from catdfa._arrays import Ints
from catdfa.errors import InputError
from catdfa.scenarios.sampling.streams import stream, uniforms

NEIGHBOURS = 200
"""Years are shuffled among this many neighbours, so a run of trials keeps their stratification."""


def trial_years(seed: int, trials: Ints, horizon: int, replicate: Ints, *, in_order: bool) -> Ints:
    """Positions [trial, year] in the portfolio's years, fixed by the seed and the trial's number.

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
        _require_enough(len(members), horizon, count)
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


def _shuffled(key: np.uint64, count: int, among: int) -> Ints:
    """The numbers below ``count``, shuffled within consecutive runs of ``among``."""
    numbers = np.arange(count)
    return np.lexsort((uniforms(key, numbers), numbers // among))


def _require_enough(in_replicate: int, horizon: int, count: int) -> None:
    if in_replicate < horizon:
        raise InputError(
            f"{count:,} portfolio years are too few for trials of {horizon} years; "
            f"use at least {10 * horizon:,}, and thousands for figures to rely on"
        )
