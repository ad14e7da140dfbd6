"""Rank economic scenarios by how bad each of their years is for the company."""

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.scenarios.dependence.settings import EconomyRank
from catdfa.scenarios.economy.paths import Economy
from catdfa.scenarios.sampling.streams import stream, uniforms


def ranked_series(economy: Economy, rank: EconomyRank) -> Floats:
    """Return the series [scenario, year] that ranks the scenarios. A higher value is worse."""
    series: Floats = -economy.equity_return if rank == "equities" else getattr(economy, rank)
    return series[:, :, 0]


def economy_uniforms(
    economy: Economy, rank: EconomyRank, year: int, scenario: Ints, key: np.uint64
) -> Floats:
    """Return the economy's driver in a ``year`` (from 0) of each of these scenarios.

    A later year is ranked by its surprise: the part that the year before did not foretell.
    """
    series = ranked_series(economy, rank)
    values = series[:, year]
    if year and np.ptp(series[:, year - 1]) > 0:
        before = series[:, year - 1] - series[:, year - 1].mean()
        values = values - before * (before @ values) / (before @ before)
    ordered = np.sort(values)
    below, up_to = (np.searchsorted(ordered, values, side)[scenario] for side in ("left", "right"))
    within = uniforms(key, np.arange(len(scenario)))
    return np.asarray((below + (up_to - below) * within) / len(values))


def years_along_paths(
    years: Ints,
    driver: Floats,
    economy: Economy,
    rank: EconomyRank,
    scenario: Ints,
    group: Ints,
    seed: int,
) -> Ints:
    """Deal a study's later years [trial, year] among each ``group`` of trials to suit their paths.

    A trial stays in one ``scenario``. In each year it takes a portfolio year whose own economy, by
    its ``driver``, ranked as that year of the scenario does. So the copula holds in every year.
    """
    dealt = years.copy()
    for year in range(1, years.shape[1]):
        key, drawn = stream(seed, "dependence", "path", str(year)), years[:, year]
        wanted = np.lexsort((economy_uniforms(economy, rank, year, scenario, key), group))
        dealt[wanted, year] = drawn[np.lexsort((driver[drawn], group))]
    return dealt
