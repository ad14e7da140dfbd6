"""The compiled loop over strategies, blocks of trials and years.

Several strategies pass over a block while it is in the cache, and a trial's accounts are
added up without being stored unless they are asked for. numba checks its cache against this file
alone: after changing a step that it calls, delete ``__pycache__/projection_kernel.*``.
"""

from typing import Any

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from catdfa._arrays import Floats, Ints
from catdfa._jit import inlined, kernel
from catdfa.components.retrocession.aps import Aps
from catdfa.components.study.projection.company_year import (
    Rules,
    close_books,
    manage_capital,
    open_books,
    plan,
    smooth,
    write,
)
from catdfa.components.study.projection.llvm_intrinsics import accumulate, post, prefetch, stream
from catdfa.components.study.projection.memory_layout import (
    CAPITAL,
    CESSIONS_WITHOUT_APS,
    LANES,
    LEDGER,
    USUAL,
    Blocks,
)

_RULES, _TERMS = len(Rules._fields), len(Aps._fields)
_USUAL, _CAPITAL, _ALL = len(USUAL), len(CAPITAL), len(LEDGER)
_NO_CAPITAL, _NO_RESULTS = (0.0,) * _CAPITAL, (0.0,) * (_ALL - _CAPITAL)


@inlined
def _end_year(records: tuple[Any, Any, Any, Any], rules: Rules, ledger: Floats, whole: bool) -> Any:
    """Total a block's accounts for a year, and post them all or only the usual ones.

    Two loops are faster than one, whose totals and rules would not fit in the registers.
    """
    state, year, ceded, returns = records
    capital, results = _NO_CAPITAL, _NO_RESULTS
    for i in range(LANES):
        accounts = close_books(i, state, year, ceded, returns, rules)
        results = accumulate(results, state.counted[i], accounts)
        if whole:
            post(ledger, _CAPITAL * LANES + i, accounts)
    for i in range(LANES):
        balances = manage_capital(i, state, year, rules)
        capital = accumulate(capital, state.counted[i], balances)
        if whole:
            post(ledger, i, balances)
        else:
            post(ledger, i, balances[:_USUAL])
    return capital + results


@kernel
def project_blocks(
    inputs: tuple[Blocks, Blocks, Blocks],
    strategies: tuple[Floats, Floats, Floats, Ints],
    count: int,
    out: Floats,
    room: tuple[Blocks, Floats],
) -> Floats:
    """Project ``count`` trials, and return the LEDGER's totals [strategy, year, account].

    ``inputs`` are the conditions, cessions and returns. ``strategies`` are the rows of Rules and
    of Aps, then all the response tables end to end and the row at which each starts. ``out``
    [strategy, year, account, block, lane] takes the LEDGER's first accounts. ``room`` is a STATE
    and one block's ledger. It and ``out`` must be ``aligned``.
    """
    conditions, cessions, returns = inputs
    rule_rows, aps_rows, responses, starts = strategies
    (blocks, horizon), kept = conditions.shape, out.shape[2]
    state, ledger = room[0][0], room[1]
    totals = np.zeros((len(rule_rows), horizon, _ALL))
    opening_price, batch = np.ones(LANES), len(rule_rows)
    for block in range(blocks):
        for s in range(batch):
            rules = Rules(*to_fixed_tuple(rule_rows[s], _RULES))
            aps = Aps(*to_fixed_tuple(aps_rows[s], _TERMS))
            response, volume = responses[starts[s] : starts[s + 1]], rules.volume
            open_books(state, rules, aps.pivot, count - block * LANES)
            plan(state, opening_price, response, volume)
            for t in range(horizon):
                year, ceded = conditions[block, t], cessions[block, t]
                following = (block + 1) * horizon + t
                prefetch(conditions, following, conditions.itemsize, s, batch)
                write(state, year, rules)
                prefetch(cessions, following, CESSIONS_WITHOUT_APS, s, batch)
                prefetch(returns, following, returns.itemsize, s, batch)
                if aps.smoothing_factor > 0:
                    smooth(state, year, ceded, aps, t + 1)
                volume *= 1 + rules.growth
                plan(state, year["next_price"], response, volume)
                records = state, year, ceded, returns[block, t]
                if kept > _USUAL:  # each call compiles to loops of its own
                    sums = _end_year(records, rules, ledger, True)
                else:
                    sums = _end_year(records, rules, ledger, False)
                for k in range(_ALL):
                    totals[s, t, k] += sums[k]
                for k in range(kept):
                    row = (s * horizon + t) * kept + k
                    stream(out, (row * blocks + block) * LANES, ledger, k * LANES)
    return totals
