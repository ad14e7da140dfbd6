"""Search for the best shares by linear programmes, and check every step on the full engine.

Each programme may move the shares by some part of their ranges, the *radius*, which shrinks when
the engine does not bear a step out. With limited covers or a quantile the optimum found is local.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from catdfa._arrays import Floats
from catdfa.analysis.optimise.choices import Choices, Trial
from catdfa.analysis.optimise.linear_programme import LocalModel, Step, best_step
from catdfa.analysis.optimise.needs import Needs
from catdfa.analysis.optimise.rounding import Neighbours, has_few_decisions, rounded
from catdfa.analysis.optimise.slopes import Slopes
from catdfa.analysis.optimise.space import FIXED, SearchSpace

MOST_STEPS = 40
_MOST_CORRECTIONS = 12
_MOST_PLATEAU_ROUNDS = 6
_WORK_ON_NEIGHBOURS = 10**8  # occurrences that the engine may go through for rounded shares
_LEAST_TRIES, _MOST_TRIES = 100, 1000  # the numbers of rounded shares that it tries
_CLOSE_ENOUGH = 2e-4  # surplus that may be left unused, as a part of the limit
_LITTLE_MORE = 0.03  # extra surplus to try on a plateau, as a part of the limit


@dataclass(frozen=True, eq=False)
class Goal:
    """A search's aim: the most profit for at most this required ``surplus``.

    The company holds and invests the surplus ``invested``. If no shares fit, the aim is the least
    required surplus. The search ends when a step promises less than ``tolerance`` of all that the
    shares could change.
    """

    surplus: float
    invested: float
    start: Floats
    tolerance: float
    radius: float = 1.0


class Search:
    """The search for one goal. ``trial`` is its best so far.

    ``slopes``, ``model`` and ``step`` are those of its latest linear programme.
    """

    slopes: list[Slopes]

    def __init__(self, choices: Choices, space: SearchSpace, goal: Goal) -> None:
        self.choices, self.space, self.goal = choices, space, goal
        self.needs = Needs.of(choices, goal.invested, goal.surplus)
        self.trial, self.radius, self.converged = choices.at(goal.start), goal.radius, False
        self.unrounded = goal.start
        self._offsets = self._offsets_at(self.trial)
        self.model, self.step = self._improve()
        while (needs := self._narrowed()) != self.needs:
            self.needs, self.trial, self.radius = needs, choices.at(goal.start), goal.radius
            self._offsets = self._offsets_at(self.trial)
            self.model, self.step = self._improve()

    def round(self) -> Trial:
        """Return the best shares in whole steps, which may need a little too much surplus."""
        shares = rounded(self.model, self.space, self.trial.shares, self._room(self.trial))
        return self.trial if shares is self.trial.shares else self.choices.at(shares)

    def settle(self) -> Trial | None:
        """Return the best allowed shares that meet the limit on all the years, or None."""
        best = self._corrected(self.choices.at(self.space.before))
        if best is None:
            return None
        best = self._past_plateaus(best)
        if has_few_decisions(self.space):
            best = self._best_neighbour(best)
        self._mend_prices(best)
        return best

    def _narrowed(self) -> Needs:
        """Return the needs, with narrower smoothing if a binding one has a step near the trial."""
        amounts = self.needs.amounts(self.trial.book.accounts)
        binding = (self.step.tail_prices > 0) | (amounts == amounts.max())
        return self.needs.narrowed(self.trial, self.slopes, binding, self.space.width)

    def _mend_prices(self, best: Trial) -> None:
        """Replace shadow prices that are only the solver's penalty by those at more surplus.

        That happens on a plateau, or if the last programme could not meet its limit.
        """
        is_flat = self.needs.are_flat(best.all_years)
        if self.step.excess > 0 or self.step.tail_prices[is_flat].any():
            spare = (1 + _LITTLE_MORE) * self.goal.surplus - self.needs.amounts(best.all_years)
            self.slopes = self._slopes(best)
            self.model = self.needs.model(best, self.slopes)
            self.step = replace(best_step(self.model, self.space, spare), shares=self.step.shares)

    def _past_plateaus(self, best: Trial) -> Trial:
        """Search on with more room while a binding quantile lies on a plateau.

        A plateau is a loss that many years share, such as a cover's retention. The quantile stays
        put there while its smoothed figure rises, so the search would otherwise stop early.
        """
        more = _LITTLE_MORE * self.goal.surplus
        for _ in range(_MOST_PLATEAU_ROUNDS):
            # Every flat need gets room, as any of those at one retention may bear the price.
            is_flat = self.needs.are_flat(best.all_years)
            if not self.step.tail_prices[is_flat].any():
                break
            earlier = self.model, self.step, self.unrounded, self.converged
            self.trial, self.radius = best, 1.0
            self._offsets = self._offsets_at(best) - more * is_flat
            self.model, self.step = self._improve()
            better = self._corrected(best)
            if better is None or better is best:
                self.model, self.step, self.unrounded, self.converged = earlier
                more /= 4
            else:
                best, more = better, 2 * more
        return best

    def _corrected(self, known: Trial) -> Trial | None:
        """Move the limit by what the engine finds over or under it, until the shares just fit."""
        limit, space = self.goal.surplus, self.space
        found = [own for own in (known, self.trial) if space.allows(own.shares) and self._fits(own)]
        room, misses, fits = limit - self.needs.amounts(self.trial.all_years), 0, 0
        for _ in range(_MOST_CORRECTIONS):
            self.step = best_step(self.model, space, room, self.radius)
            while self.step.excess > 0 and self.radius < 1:
                self.radius = min(4 * self.radius, 1)
                self.step = best_step(self.model, space, room, self.radius)
            self.unrounded = self.step.shares
            trial = self.choices.at(rounded(self.model, space, self.step.shares, room))
            over = self.needs.amounts(trial.all_years) - limit
            room = self.model.rises(trial.shares) - over
            if self._fits(trial):
                found.append(trial)
                fits += 1
                is_used = over.max() > -_CLOSE_ENOUGH * limit or not self.step.tail_prices.any()
                if is_used or space.step or fits == 3:
                    break
            else:
                self.trial = min(self.trial, trial, key=lambda own: own.required_surplus)
                if self.step.excess > 0 and misses:
                    break
                room -= 0.1 * 2**misses * max(over.max(), trial.required_surplus - limit)
                misses += 1
        return max(found, key=lambda trial: trial.profit, default=None)

    def _improve(self) -> tuple[LocalModel, Step]:
        slopes, measured_at, are_fresh = self._slopes(self.trial), self.trial.shares, True
        usual_price = 0.0
        for remaining in reversed(range(MOST_STEPS)):
            trial, room = self.trial, self._room(self.trial)
            model = self.needs.model(trial, slopes)
            step = best_step(model, self.space, room, self.radius)
            # Surplus beyond the limit counts against profit, at more than it would earn.
            price = max(1.5 * step.tail_prices.sum(), 0.7 * usual_price)
            usual_price = usual_price if step.excess else price
            gain = float(model.profit @ (step.shares - trial.shares))
            promised = gain + price * (_excess(room) - step.excess)
            at_stake = (np.abs(model.profit) + np.abs(step.surplus_cost)) @ self.space.width
            is_small = promised <= self.goal.tolerance * at_stake
            self.converged = is_small and are_fresh
            if self.converged or not remaining:
                break
            borne_out = 0.0
            if not is_small:
                new = self.choices.at(step.shares)
                saved = _excess(room) - _excess(self._room(new))
                borne_out = (new.profit - trial.profit + price * saved) / promised
                if borne_out < 0.4 and are_fresh:
                    free = self.space.decision != FIXED
                    moved = np.abs(step.shares - trial.shares)[free] / self.space.width[free]
                    self.radius = 0.35 * float(moved.max())
                elif borne_out > 0.9:
                    self.radius = min(2 * self.radius, 1)
                if borne_out > 0.02:
                    self.trial, are_fresh = new, self._is_near(new.shares, measured_at, model)
            if borne_out < 0.7 and not are_fresh:
                slopes, measured_at, are_fresh = self._slopes(self.trial), self.trial.shares, True
        self.unrounded, self.slopes = self.trial.shares, slopes
        return model, step

    def _is_near(self, shares: Floats, other: Floats, model: LocalModel) -> bool:
        """Return whether slopes from ``other`` shares will do: the cost grows as distance²."""
        size = np.abs(model.profit) + np.abs(model.tails[0].gradient())
        reach = 2 * np.sqrt(self.goal.tolerance) * (size @ self.space.width)
        return bool(size @ np.abs(shares - other) <= reach)

    def _best_neighbour(self, start: Trial) -> Trial:
        """Try on the engine the rounded shares nearby that might do better, and return the best."""
        best, limit, block = start, self.goal.surplus, start.book.years.held().block
        model = self.needs.model(start, self._slopes(start))
        neighbours = Neighbours(model, self.space, limit - self.needs.amounts(start.all_years))
        tries = _WORK_ON_NEIGHBOURS // (len(block.gross.loss) + 1)
        for _ in range(min(max(tries, _LEAST_TRIES), _MOST_TRIES)):
            if (shares := neighbours.likeliest(best.profit - start.profit)) is None:
                break
            trial = self.choices.at(shares)
            excess = self.needs.amounts(trial.all_years) - limit
            neighbours.learn(shares, trial.profit - start.profit, excess)
            if trial.profit > best.profit and self._fits(trial):
                best = trial
        return best

    def _slopes(self, trial: Trial) -> list[Slopes]:
        space = self.space.apart or self.space
        covers = np.flatnonzero(space.decision[len(self.choices.contracts) :] != FIXED)
        return self.choices.probes.slopes(trial.book, self.needs.figures, covers)

    def _smoothed(self, trial: Trial) -> Floats:
        return self.needs.amounts(trial.book.accounts, smooth=True)

    def _offsets_at(self, trial: Trial) -> Floats:
        """Return what turns the searched years' smoothed needs into all the years' plain ones.

        The search follows the first kind, but the limit is set on the second.
        """
        return self.needs.amounts(trial.all_years) - self._smoothed(trial)

    def _room(self, trial: Trial) -> Floats:
        """Return how far each need is below the limit on surplus."""
        return self.goal.surplus - self._smoothed(trial) - self._offsets

    def _fits(self, trial: Trial) -> bool:
        limit, of_entities = self.goal.surplus * (1 + 1e-11), self.needs.of_entities
        if of_entities.any() and self.needs.amounts(trial.all_years)[of_entities].max() > limit:
            return False
        return trial.required_surplus <= limit


def _excess(room: Floats) -> float:
    return max(-float(room.min()), 0.0)
