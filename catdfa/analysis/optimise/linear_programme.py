"""The most profit within limits on TVaR: Rockafellar and Uryasev's linear programme, in HiGHS.

A TVaR is the least, over a threshold t, of ``t + period * mean(max(loss - t, 0))``. The whole
programme has a row for every year. Here years far above the threshold are added up in one row,
those far below are left out, and only those near it have their own. That can only understate the
TVaR, so once the solution meets the true limit it is the whole programme's optimum.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from catdfa._arrays import Floats, Ints
from catdfa.analysis.optimise.slopes import Slopes
from catdfa.analysis.optimise.space import SearchSpace
from catdfa.errors import RunError

PRICE_OF_EXCESS = 1000.0
"""The profit given up to need one less of surplus, while the limit on surplus is exceeded."""
_NEAR = 30  # years on each side of the threshold that gain their own row in a round
_MOST_ROUNDS = 200


class Solution(NamedTuple):
    """The solver's optimum ``x``. A price is the fall in cost if a row or bound is eased by 1."""

    x: Floats
    row_prices: Floats
    bound_prices: Floats


def solve(
    cost: Floats, rows: Any, room: Floats, lower: Floats, upper: Floats, equal: Any = None
) -> Solution:
    """Minimise ``cost @ x`` with ``rows @ x <= room`` and ``equal @ x == 0``, or raise RunError."""
    zeros: Any = None if equal is None else np.zeros(equal.shape[0])
    bounds: Any = np.column_stack([lower, upper])
    for presolve in (False, True):  # it seldom pays, but rescues a badly scaled programme
        options: Any = {"presolve": presolve}
        found: Any = linprog(
            cost, rows, room, equal, zeros, bounds, method="highs-ds", options=options
        )
        if found.status == 0:
            bound_prices = -found.upper.marginals - found.lower.marginals
            return Solution(found.x, -found.ineqlin.marginals, bound_prices)
    raise RunError(f"the solver failed, so there is no optimum to show: {found.message}")


@dataclass(frozen=True, eq=False)
class Tail:
    """A need for surplus: ``scale`` times the TVaR of ``loss`` [year], plus ``linear`` [item]."""

    loss: Floats
    weight: Floats
    slopes: Slopes
    period: float
    scale: float
    linear: Floats

    def worst_first(self, loss: Floats) -> tuple[Ints, Floats]:
        """Return the years in descending order of loss, and each year's share of the TVaR."""
        order = np.argsort(-loss)
        shares = np.zeros(len(loss))
        reached = np.minimum(self.period * np.cumsum(self.weight[order]), 1)
        shares[order] = np.diff(reached, prepend=0)
        return order, shares

    def tvar(self, loss: Floats) -> float:
        return float((self.worst_first(loss)[1] * loss).sum())

    @cached_property
    def tvar_now(self) -> float:
        return self.tvar(self.loss)

    def gradient(self, shares: Floats | None = None) -> Floats:
        """Return the need's slope by item, given the years' shares of the TVaR or today's."""
        shares = self.worst_first(self.loss)[1] if shares is None else shares
        return self.scale * self.slopes.gradient(shares) + self.linear

    def rise(self, loss: Floats, change: Floats) -> float:
        """Return how much more surplus is needed after a change of shares with these losses."""
        return self.scale * (self.tvar(loss) - self.tvar_now) + float(self.linear @ change)


@dataclass(frozen=True, eq=False)
class LocalModel:
    """A linear model of the book near some ``shares``: profit's slope by item, and the tails."""

    shares: Floats
    profit: Floats
    tails: Sequence[Tail]

    def losses(self, shares: Floats) -> list[Floats]:
        """Return each tail's annual losses at other shares."""
        if not self.tails:
            return []
        moved = self.tails[0].slopes.amounts.moved(shares - self.shares)
        changes = {slopes: slopes.change(moved) for slopes in {tail.slopes for tail in self.tails}}
        return [tail.loss + changes[tail.slopes] for tail in self.tails]

    def rises(self, shares: Floats, losses: Sequence[Floats] | None = None) -> Floats:
        """Return how much more surplus each tail needs at other shares."""
        pairs = zip(self.tails, self.losses(shares) if losses is None else losses, strict=True)
        return np.array([tail.rise(loss, shares - self.shares) for tail, loss in pairs])


@dataclass(frozen=True, eq=False)
class Step:
    """A programme's best ``shares``, and the ``excess`` by which they still need too much surplus.

    A price is the profit that a further unit would allow: of surplus in ``tail_prices``, of what is
    capped in ``cap_prices``, and of share in ``decision_prices``. ``surplus_cost`` is the surplus
    that each item needs at the margin, times the tails' prices.
    """

    shares: Floats
    excess: float
    tail_prices: Floats
    cap_prices: Floats
    decision_prices: Floats
    surplus_cost: Floats


def best_step(model: LocalModel, space: SearchSpace, room: Floats, radius: float = 1.0) -> Step:
    """Return the most profitable shares at which no tail rises by more than its ``room``.

    No decision may move by more than the part ``radius`` of its range.
    """
    programme = _Programme(model, space, room, radius)
    kept: dict[int, _Years] = {}  # a tail is left out until a solution exceeds its room
    if np.isfinite(room).any():
        tightest = int(room.argmin())
        kept[tightest] = _Years(model.tails[tightest], model.tails[tightest].loss)
    for _ in range(_MOST_ROUNDS):
        step = programme.solve(kept)
        losses = model.losses(step.shares)
        over = model.rises(step.shares, losses) - room - step.excess
        changed = False
        for k in np.flatnonzero(over > 1e-7 * programme.unit).tolist():
            if k in kept:
                changed |= kept[k].look_again(losses[k])
            else:
                kept[k], changed = (
                    _Years(model.tails[k], (losses[k] + model.tails[k].loss) / 2),
                    True,
                )
        if not changed:
            return step
    raise RunError("the solver did not settle on the worst years, so there is no optimum to show")


class _Years:
    """Which of a tail's years are taken to be ``above`` the threshold, and which are ``near``."""

    def __init__(self, tail: Tail, loss: Floats) -> None:
        self.tail = tail
        order, shares = tail.worst_first(loss)
        self.near = np.zeros(len(loss), dtype=bool)
        self.near[_around_threshold(order, shares, tail.weight, _NEAR)] = True
        self.above = (shares > 0) & ~self.near

    def look_again(self, loss: Floats) -> bool:
        """Give rows to years that these losses put on the wrong side. Returns whether any did."""
        order, shares = self.tail.worst_first(loss)
        is_wrong = (self.above != (shares > 0)) & ~self.near & (self.tail.weight > 0)
        wrong = order[is_wrong[order]]
        most = max(_NEAR, int(self.near.sum()) // 3)
        self.near[wrong[~self.above[wrong]][:most]] = True
        self.near[wrong[self.above[wrong]][-most:]] = True
        self.near[_around_threshold(order, shares, self.tail.weight, _NEAR // 2)] = True
        self.above &= ~self.near
        return bool(len(wrong))


def _around_threshold(order: Ints, shares: Floats, weight: Floats, reach: int) -> Ints:
    possible = order[weight[order] > 0]
    count = int(np.count_nonzero(shares))
    return possible[max(count - reach, 0) : count + reach]


class _Programme:
    """The linear programme of one step. Money is counted in ``unit``.

    Its columns are the decisions' moves, turnover's growths, the totals and the excess; and then
    each tail's threshold, with its near years' losses over that.
    """

    def __init__(self, model: LocalModel, space: SearchSpace, room: Floats, radius: float) -> None:
        self._model, self._space, self._room = model, space, room
        self._width, self._now = space.width[space.first], model.shares[space.first]
        self._moves = sparse.csr_array(space.members * self._width)
        profit = model.profit @ self._moves
        risk = model.tails[int(room.argmin())].gradient() @ self._moves if model.tails else profit
        self.unit = float(np.abs(risk).mean() + np.abs(profit).mean()) or 1.0
        self._caps, self._cap_room = space.rows(model.shares, self._moves)
        self._growths = self._caps.shape[1] - len(space)

        totals = sparse.csr_array((0, len(space)))
        if model.tails:
            totals = sparse.csr_array(model.tails[0].slopes.amounts.totals @ self._moves)
        size: Floats = abs(totals).sum(axis=1)
        self._used = np.flatnonzero(size)
        self._size = size[self._used]
        self._totals = sparse.diags_array(1 / self._size) @ totals[self._used]

        free = np.full(len(self._used), np.inf)
        low, high = (
            (end[space.first] - self._now) / self._width for end in (space.low, space.high)
        )
        growths = np.zeros(self._growths)
        self._lower = np.concatenate([np.maximum(low, -radius), growths, -free, [0]])
        self._upper = np.concatenate([np.minimum(high, radius), growths + np.inf, free, [np.inf]])
        self._cost = np.zeros(len(self._lower))
        self._cost[: len(space)], self._cost[-1] = -profit / self.unit, PRICE_OF_EXCESS

    def solve(self, kept: dict[int, _Years]) -> Step:
        space, caps, shared = self._space, self._caps, len(self._cost)
        blocks = [self._tail_rows(years, self._room[k]) for k, years in kept.items()]
        left = sparse.vstack([_widened(caps, shared), *(block.shared for block in blocks)])
        right = sparse.block_diag([np.zeros((caps.shape[0], 0)), *(b.own for b in blocks)])
        lower = np.concatenate([self._lower, *(block.lower for block in blocks)])
        extra, totals = len(lower) - shared, len(self._used)
        sums = sparse.hstack(
            [_widened(self._totals, len(space) + self._growths), -sparse.eye_array(totals)]
        )
        found = solve(
            np.append(self._cost, np.zeros(extra)),
            sparse.hstack([left, right], format="csc"),
            np.concatenate([self._cap_room, *(block.room for block in blocks)]),
            lower,
            np.append(self._upper, np.full(extra, np.inf)),
            _widened(sums, len(lower)),
        )

        tail_prices, surplus_cost = np.zeros(len(self._room)), np.zeros(len(space.decision))
        first = caps.shape[0]
        for (k, years), block in zip(kept.items(), blocks, strict=True):
            prices, tail = found.row_prices[first : first + len(block.room)], years.tail
            first += len(block.room)
            if prices[0] > 0:
                shares = np.where(years.above, tail.period * tail.weight, 0.0)
                shares[years.near] = prices[1:] / (prices[0] * tail.scale)
                tail_prices[k] = prices[0]
                surplus_cost += prices[0] * tail.gradient(shares)
        return Step(
            shares=space.shares_of(self._now + found.x[: len(space)] * self._width),
            excess=max(float(found.x[shared - 1]), 0.0) * self.unit,
            tail_prices=tail_prices,
            cap_prices=found.row_prices[: len(space.caps)] * self.unit / space.cap_scale,
            decision_prices=found.bound_prices[: len(space)] * self.unit / self._width,
            surplus_cost=surplus_cost,
        )

    def _tail_rows(self, years: _Years, room: float) -> _TailRows:
        """Return a tail's limit and a row for each near year, with losses from today's TVaR."""
        tail, near, unit = years.tail, np.flatnonzero(years.near), self.unit
        loss, shares = (tail.loss - tail.tvar_now) / unit, tail.period * tail.weight
        above = np.where(years.above, shares, 0.0)
        limit = np.zeros((1, len(self._cost)))
        limit[0, : len(self._space)], limit[0, -1] = tail.gradient(above) @ self._moves / unit, -1
        by_decision = tail.slopes.rows(near) @ self._moves / unit
        by_total = tail.slopes.by_total[np.ix_(self._used, near)].T * self._size / unit
        parts: Any = [_widened(by_decision, len(self._space) + self._growths), by_total]
        each = sparse.hstack(parts)
        own: Any = [
            [[[tail.scale * (1 - above.sum())]], tail.scale * shares[None, near]],
            [-np.ones((len(near), 1)), -sparse.eye_array(len(near))],
        ]
        return _TailRows(
            shared=sparse.vstack([sparse.csr_array(limit), _widened(each, len(self._cost))]),
            own=sparse.block_array([[sparse.coo_array(part) for part in row] for row in own]),
            room=np.append(room / unit - tail.scale * (above * loss).sum(), -loss[near]),
            lower=np.append(-np.inf, np.zeros(len(near))),
        )


class _TailRows(NamedTuple):
    """A tail's rows, in the ``shared`` columns and its ``own``; ``lower`` bounds the latter."""

    shared: Any
    own: Any
    room: Floats
    lower: Floats


def _widened(rows: Any, columns: int) -> sparse.csr_array:
    """Return a matrix with empty columns added on the right."""
    own = sparse.csr_array(rows)
    return sparse.csr_array((own.data, own.indices, own.indptr), shape=(own.shape[0], columns))
