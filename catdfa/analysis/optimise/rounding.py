"""Round the chosen shares to whole steps, such as quarters of a per cent."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from catdfa._arrays import Floats
from catdfa.analysis.optimise.limits import bounds_name, listed
from catdfa.analysis.optimise.linear_programme import PRICE_OF_EXCESS, LocalModel
from catdfa.analysis.optimise.solver_output import without_stray_lines
from catdfa.analysis.optimise.space import SearchSpace
from catdfa.errors import InputError, RunError

_MOST_NEIGHBOURS = 20_000
_PROFIT_DOUBT, _NEED_DOUBT = 0.15, 1.0  # slopes' relative errors; a quantile may not move at all
_INFEASIBLE = 2


def rounded(model: LocalModel, space: SearchSpace, shares: Floats, room: Floats) -> Floats:
    """Round each share up or down, whichever earns most within the caps and the tails' room.

    The moves are small, so each tail is taken to be straight. The caps are met exactly.
    """
    if not (step := space.step):
        return shares
    steps, moves = shares[space.first] / step, space.members * step
    down, up = np.floor(steps + 1e-7), np.ceil(steps - 1e-7)
    start, losses = _in_steps(space, down), model.losses(shares)
    caps, cap_room = space.rows(start, moves)
    limited = np.flatnonzero(np.isfinite(room))
    slopes = np.zeros((len(limited), len(shares)))
    for row, k in enumerate(limited.tolist()):
        slopes[row] = model.tails[k].gradient(model.tails[k].worst_first(losses[k])[1])
    left = (room - model.rises(shares, losses))[limited] - slopes @ (start - shares)
    profit, growths = model.profit @ moves, np.zeros(caps.shape[1] - len(space))
    unit = float(np.abs(profit).mean()) or 1.0

    tails = np.column_stack([slopes @ moves / unit, np.tile(growths, (len(limited), 1))])
    blocks: Any = [[caps, None], [sparse.csr_array(tails), -np.ones((len(limited), 1))]]
    rows = sparse.block_array(blocks, format="csr")
    least, most = (np.round(end[space.first] / step) - down for end in (space.low, space.high))
    options: Any = {"node_limit": 50, "mip_rel_gap": 1e-3}  # no time limit, so results repeat
    for lower, upper in ((0 * down, up - down), (least, most)):
        with without_stray_lines():
            found: Any = milp(
                np.concatenate([-profit / unit, growths, [PRICE_OF_EXCESS]]),
                integrality=np.concatenate([np.ones(len(space)), growths, [0]]).astype(int),
                bounds=Bounds(
                    np.concatenate([lower, growths, [0]]),
                    np.concatenate([upper, growths + np.inf, [np.inf]]),
                ),
                constraints=LinearConstraint(rows, ub=np.append(cap_room, left / unit)),
                options=options,
            )
        if found.x is not None:
            whole = _in_steps(space, down + np.round(found.x[: len(space)]))
            if not space.broken(whole).any():
                return whole
    if found.status != _INFEASIBLE:
        raise RunError(f"the solver could not round the lines; try a smaller step: {found.message}")
    names = [
        cap.name for cap, broken in zip(space.caps, space.broken(start), strict=True) if broken
    ]
    names = [f"the step of {step:g}", *(names or [cap.name for cap in space.caps])]
    raise InputError(
        f"these limits cannot all be met: {listed([*names, bounds_name(space)])}; relax one of them"
    )


def has_few_decisions(space: SearchSpace) -> bool:
    """Return whether the decisions are so few that all nearby rounded shares can be listed."""
    return bool(space.step) and len(space) <= np.log(_MOST_NEIGHBOURS) / np.log(3)


class Neighbours:
    """The rounded shares around a model's, for the engine to try in order of promise.

    Each one's gain and excess over the ``room`` are foretold from the nearest that has been tried,
    by the model's slopes, with a doubt that grows with the distance.
    """

    def __init__(self, model: LocalModel, space: SearchSpace, room: Floats) -> None:
        assert space.step
        reach = int((_MOST_NEIGHBOURS ** (1 / len(space)) - 1) // 2)
        now, least, most = (
            np.round(own[space.first] / space.step) for own in (model.shares, space.low, space.high)
        )
        ends = zip(np.maximum(least, now - reach), np.minimum(most, now + reach), strict=True)
        ranges = (np.arange(low, high + 1) for low, high in ends)
        self._space, self._steps = space, np.array(list(itertools.product(*ranges)))
        slopes = np.array([model.profit, *(tail.gradient() for tail in model.tails)])
        self._slopes = (slopes @ (space.members * space.step)).T  # [decision, gain or excess]
        self._doubts = np.abs(self._slopes) * [_PROFIT_DOUBT, *[_NEED_DOUBT] * len(room)]
        self._foretold = np.zeros((len(self._steps), 1 + len(room)))
        self._doubt = np.full(self._foretold.shape, np.inf)
        self._untried = np.ones(len(self._steps), dtype=bool)
        self.learn(model.shares, 0.0, -room)

    def learn(self, shares: Floats, gain: float, excess: Floats) -> None:
        """Take in what the engine found at some shares."""
        change = self._steps - np.round(shares[self._space.first] / (self._space.step or 1))
        doubt = np.abs(change) @ self._doubts
        is_nearer = doubt < self._doubt
        self._foretold[is_nearer] = (np.append(gain, excess) + change @ self._slopes)[is_nearer]
        self._doubt[is_nearer] = doubt[is_nearer]
        self._untried &= change.any(axis=1)

    def likeliest(self, gain: float) -> Floats | None:
        """Return the untried shares likeliest to fit and beat this gain, or None if none could."""
        wanting = np.column_stack([gain - self._foretold[:, 0], self._foretold[:, 1:]])
        in_doubts = (wanting / np.maximum(self._doubt, 1e-100)).max(axis=1)
        hopeful = np.flatnonzero(self._untried & (in_doubts < 1))
        for row in hopeful[np.argsort(in_doubts[hopeful], kind="stable")]:
            self._untried[row] = False
            if not self._space.broken(shares := _in_steps(self._space, self._steps[row])).any():
                return shares
        return None


def _in_steps(space: SearchSpace, steps: Floats) -> Floats:
    return space.shares_of((steps * (space.step or 1)).round(12))
