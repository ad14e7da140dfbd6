"""Lines in whole steps."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from catdfa._arrays import Floats
from catdfa.analysis.optimise.limits import bounds_name, listed
from catdfa.analysis.optimise.linear_programme import PRICE_OF_EXCESS, LocalModel
from catdfa.analysis.optimise.lines import Lines
from catdfa.errors import InputError, RunError

_MOST_NEIGHBOURS = 20_000
_INFEASIBLE = 2


def rounded(model: LocalModel, lines: Lines, shares: Floats, room: Floats) -> Floats:
    """Each line rounded up or down, whichever earns most within the caps and the tails' room.

    The moves are small, so each tail is taken to be straight. The caps are met exactly.
    """
    if not (step := lines.step):
        return shares
    steps, moves = shares[lines.first] / step, lines.members * step
    down, up = np.floor(steps + 1e-7), np.ceil(steps - 1e-7)
    start, losses = _in_steps(lines, down), model.losses(shares)
    caps, cap_room = lines.rows(start, moves)
    limited = np.flatnonzero(np.isfinite(room))
    slopes = np.zeros((len(limited), len(shares)))
    for row, k in enumerate(limited.tolist()):
        slopes[row] = model.tails[k].gradient(model.tails[k].worst_first(losses[k])[1])
    left = (room - model.rises(shares, losses))[limited] - slopes @ (start - shares)
    profit, growths = model.profit @ moves, np.zeros(caps.shape[1] - len(lines))
    unit = float(np.abs(profit).mean()) or 1.0

    tails = np.column_stack([slopes @ moves / unit, np.tile(growths, (len(limited), 1))])
    blocks: Any = [[caps, None], [sparse.csr_array(tails), -np.ones((len(limited), 1))]]
    rows = sparse.block_array(blocks, format="csr")
    least, most = (np.round(end[lines.first] / step) - down for end in (lines.low, lines.high))
    options: Any = {"node_limit": 50, "mip_rel_gap": 1e-3}  # no time limit, so results repeat
    for lower, upper in ((0 * down, up - down), (least, most)):
        found: Any = milp(
            np.concatenate([-profit / unit, growths, [PRICE_OF_EXCESS]]),
            integrality=np.concatenate([np.ones(len(lines)), growths, [0]]).astype(int),
            bounds=Bounds(
                np.concatenate([lower, growths, [0]]),
                np.concatenate([upper, growths + np.inf, [np.inf]]),
            ),
            constraints=LinearConstraint(rows, ub=np.append(cap_room, left / unit)),
            options=options,
        )
        if found.x is not None:
            whole = _in_steps(lines, down + np.round(found.x[: len(lines)]))
            if not lines.broken(whole).any():
                return whole
    if found.status != _INFEASIBLE:
        raise RunError(f"the solver could not round the lines; try a smaller step: {found.message}")
    names = [
        cap.name for cap, broken in zip(lines.caps, lines.broken(start), strict=True) if broken
    ]
    names = [f"the step of {step:g}", *(names or [cap.name for cap in lines.caps])]
    raise InputError(
        f"these limits cannot all be met: {listed([*names, bounds_name(lines)])}; relax one of them"
    )


def has_few_lines(lines: Lines) -> bool:
    """Whether the rounded lines near any shares can all be listed."""
    return bool(lines.step) and len(lines) <= np.log(_MOST_NEIGHBOURS) / np.log(3)


def neighbours(model: LocalModel, lines: Lines, room: Floats) -> Iterator[tuple[Floats, float]]:
    """Rounded shares near the model's that might be better, each with the most that it might gain.

    Those most likely to fit the room come first. The margins allow for the model's errors.
    """
    assert lines.step
    reach = int((_MOST_NEIGHBOURS ** (1 / len(lines)) - 1) // 2)
    now, least, most = (
        np.round(own[lines.first] / lines.step) for own in (model.shares, lines.low, lines.high)
    )
    ends = zip(np.maximum(least, now - reach), np.minimum(most, now + reach), strict=True)
    steps = np.array(list(itertools.product(*(np.arange(low, high + 1) for low, high in ends))))
    change, moves = steps - now, lines.members * lines.step
    profit = model.profit @ moves
    gain = change @ profit + 0.1 * np.abs(change) @ np.abs(profit)
    slopes = np.array([tail.gradient() @ moves for tail in model.tails]).T
    excess, margin = change @ slopes - room, 0.3 * np.abs(change) @ np.abs(slopes)
    hopeful = np.flatnonzero((gain > 0) & (excess <= margin).all(axis=1))
    for row in hopeful[np.argsort(excess[hopeful].max(axis=1), kind="stable")]:
        shares = _in_steps(lines, steps[row])
        if not lines.broken(shares).any():
            yield shares, float(gain[row])


def _in_steps(lines: Lines, steps: Floats) -> Floats:
    return lines.shares_of((steps * (lines.step or 1)).round(12))
