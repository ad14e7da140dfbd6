"""The compiled loop over strategies, blocks of trials and years.

Memory, not arithmetic, limits its speed. So several strategies pass over a few blocks while
those are in the cache, and of the ledger only totals and the fields asked for leave it.
numba checks its cache against this file alone: touch it after changing a step that it calls.
"""

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from catdfa._arrays import Floats, Ints
from catdfa._jit import kernel
from catdfa.components.aps import Aps
from catdfa.components.projection_layout import CESSIONS_WITHOUT_APS, LANES, Blocks, prefetch
from catdfa.components.projection_year import (
    Rules,
    close_books,
    manage_capital,
    open_books,
    plan,
    smooth,
    write,
)

TILE = 4
"""Blocks whose inputs stay in the cache from one strategy to the next."""
_RULES, _TERMS = len(Rules._fields), len(Aps._fields)


@numba.njit(fastmath={"reassoc"})  # type: ignore[untyped-decorator]
def _add(totals: Floats, values: Floats, count: int) -> None:
    """Add each field of a ledger record's first ``count`` trials to its total."""
    if count < LANES:
        values.reshape(-1, LANES)[:, count:] = 0.0
    for field in range(len(totals)):
        total = 0.0
        for i in range(LANES):
            total += values[field * LANES + i]
        totals[field] += total


@kernel
def _keep(out: Floats, values: Floats, fields: Ints, year: int, block: int) -> None:
    for k in range(len(fields)):
        following = (year * len(fields) + k) * out.shape[2] + block + 1
        prefetch(out, following * LANES * 8, LANES * 8)
        first = np.uint64(fields[k] * LANES)
        for i in range(LANES):
            out[year, k, block, i] = values[first + np.uint64(i)]


@kernel
def project_blocks(
    inputs: tuple[Blocks, Blocks, Blocks],
    strategies: tuple[Floats, Floats, Floats, Ints],
    count: int,
    fields: Ints,
    out: Floats,
    room: tuple[Blocks, Blocks],
) -> Floats:
    """Project ``count`` trials, and return the ledger's totals [strategy, year, field].

    ``inputs`` are the conditions, cessions and returns. ``strategies`` are the rows of Rules and
    of Aps, then all the response tables end to end and the row at which each starts. ``out``
    [strategy, year, field, block, lane] takes these fields. ``room`` is a STATE and a LEDGER.
    """
    conditions, cessions, returns = inputs
    rule_rows, aps_rows, responses, starts = strategies
    blocks, horizon = conditions.shape
    state, row, values = room[0][0], room[1][0], room[1].view(np.float64)
    totals = np.zeros((len(rule_rows), horizon, len(values) // LANES))
    opening_price = np.ones(LANES)
    for tile in range(0, blocks, TILE):
        for s in range(len(rule_rows)):
            rules = Rules(*to_fixed_tuple(rule_rows[s], _RULES))
            aps = Aps(*to_fixed_tuple(aps_rows[s], _TERMS))
            response, kept = responses[starts[s] : starts[s + 1]], out[s]
            for block in range(tile, min(tile + TILE, blocks)):
                volume = rules.volume
                open_books(state, rules, aps.pivot)
                plan(state, opening_price, response, volume)
                for t in range(horizon):
                    year, ceded = conditions[block, t], cessions[block, t]
                    if s == 0:
                        following = block * horizon + t + 1
                        prefetch(conditions, following * conditions.itemsize, conditions.itemsize)
                        prefetch(cessions, following * cessions.itemsize, CESSIONS_WITHOUT_APS)
                        prefetch(returns, following * returns.itemsize, returns.itemsize)
                    write(row, state, year, ceded, rules)
                    if aps.smoothing_factor > 0:
                        smooth(row, state, year, ceded, aps, t + 1)
                    close_books(row, state, year, ceded, returns[block, t], rules)
                    volume *= 1 + rules.growth
                    plan(state, year["next_price"], response, volume)
                    manage_capital(row, state, year, rules)
                    _keep(kept, values, fields, t, block)
                    _add(totals[s, t], values, count - block * LANES)
    return totals
