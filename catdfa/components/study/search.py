"""Search ranges of settings for the best return within the constraints."""

from contextlib import suppress
from typing import Any

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.study.company_constraints import share_lacking, surplus_needed
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.scores import Scorer
from catdfa.components.study.settings import SearchSettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.estimates.ranked import ROUNDING
from catdfa.scenarios.sampling.streams import stream

DIGITS = 4
"""Settings are tried, and so reported, to this many significant figures."""
_OUTSIDE_COMPANY = 1e6
"""The penalty that ranks a strategy last if it breaks the company's constraints."""
_EVOLVING = 0.4
"""The part of the tries that goes to differential evolution."""
_STEPS = (0.02, 0.01, 0.04)
"""Slopes are taken over these shares of each range in turn, which smooths the steps of chances."""
_INSIDE = 5e-4
"""The climb aims this far inside each bound, so that rounded settings still meet it."""


class _NoMoreTriesError(Exception):
    """Stops SciPy's optimisers once the search has used all its evaluations."""


class _Tries:
    """The strategies tried so far. A point has each setting as a share of its range."""

    def __init__(
        self, trials: Trials, scorer: Scorer, start: Strategy, search: SearchSettings
    ) -> None:
        self.trials, self.scorer, self.start, self.search = trials, scorer, start, search
        self.low, self.high = np.array(list(search.ranges.values())).T
        self._company: dict[Strategy, list[float]] = {}
        self._study: dict[Strategy, tuple[float, list[float]]] = {}

    def strategy_at(self, point: Floats) -> Strategy:
        exact = self.low + point.round(9) * (self.high - self.low)  # rounding makes 1e-14 into 0
        values = np.clip([float(f"{value:.{DIGITS}g}") for value in exact], self.low, self.high)
        changes = dict(zip(self.search.ranges, values.tolist(), strict=True))
        return self.start.model_copy(update=changes)

    def point_of(self, strategy: Strategy) -> Floats:
        values = np.array([getattr(strategy, key) or 0.0 for key in self.search.ranges])
        return np.asarray(np.clip((values - self.low) / (self.high - self.low), 0, 1))

    def company(self, strategy: Strategy) -> list[float]:
        """Return the share of surplus lacking for each of the company's constraints that apply."""
        if strategy not in self._company:
            if len(self._company) >= self.search.evaluations:
                raise _NoMoreTriesError
            applies = self.scorer.settings.apply_company_constraints
            needed = surplus_needed(self.trials, strategy, errors=False) if applies else {}
            held = self.trials.inputs.company.surplus or 0.0
            self._company[strategy] = [share_lacking(one, held) for one in needed.values()]
        return self._company[strategy]

    def study(self, strategy: Strategy) -> tuple[float, list[float]]:
        """Give a strategy's return, and its excess over each of the study's bounds."""
        self.company(strategy)
        if strategy not in self._study:
            score = self.scorer.rough_standing(self.trials, strategy)
            excesses = self.scorer.excesses(score.estimates, self.search.margin)
            self._study[strategy] = float(score.performance.value), excesses
        return self._study[strategy]

    def standing(self, strategy: Strategy) -> tuple[float, float]:
        """Give a strategy's shortfall and its negated return, so that less is better in both."""
        if broken := [share for share in self.company(strategy) if share > ROUNDING]:
            return _OUTSIDE_COMPANY + sum(broken), 0.0  # no need to project later years
        gain, excesses = self.study(strategy)
        return sum(max(excess, 0.0) for excess in excesses), -gain

    def best(self) -> Strategy:
        return min(self._company, key=self.standing)


def search_strategy(
    trials: Trials, scorer: Scorer, start: Strategy, search: SearchSettings
) -> Strategy:
    """Return the best strategy found, or the nearest to feasible if none is.

    Differential evolution finds the right region, but is slow to follow the edge of a constraint,
    where the best usually lies. So a climb by slopes follows it. The starting strategy is among
    the first tried, if it is within range.
    """
    tries = _Tries(trials, scorer, start, search)
    with suppress(_NoMoreTriesError):
        _evolve(tries, int(_EVOLVING * search.evaluations))
        for step in _STEPS:
            _climb(tries, step)
    return tries.best()


def _evolve(tries: _Tries, count: int) -> None:
    """Try about ``count`` strategies by differential evolution. SciPy is slow to import."""
    from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution

    def standing(point: Floats) -> tuple[float, float]:
        return tries.standing(tries.strategy_at(point))

    def negated_return(point: Floats) -> float:
        return standing(point)[1]

    size = len(tries.low)
    members = -(-max(10, min(4 * size, count // 4)) // size)
    differential_evolution(
        negated_return,
        Bounds(np.zeros(size), np.ones(size)),
        constraints=NonlinearConstraint(lambda point: [standing(point)[0]], -np.inf, 0),
        x0=tries.point_of(tries.start),
        popsize=members,
        maxiter=max(count // (members * size) - 1, 0),
        tol=0,
        polish=False,
        rng=np.random.default_rng(int(stream(tries.trials.inputs.seed, "search"))),
    )


def _climb(tries: _Tries, step: float) -> None:
    """Climb from the best strategy so far, by sequential quadratic programming."""
    from scipy.optimize import minimize

    best = tries.best()
    unit = 0.1 * abs(tries.study(best)[0]) or 1.0

    def room(point: Floats) -> Floats:
        strategy = tries.strategy_at(point)
        excesses = [-1.0, *tries.company(strategy), *tries.study(strategy)[1]]  # never empty
        return np.array([-excess - _INSIDE for excess in excesses])

    def negated_return(point: Floats) -> float:
        return -tries.study(tries.strategy_at(point))[0] / unit

    constraint: Any = {"type": "ineq", "fun": room}
    options: Any = {"eps": step, "ftol": 1e-3, "maxiter": 12}
    minimize(
        negated_return,
        tries.point_of(best),
        method="SLSQP",
        bounds=[(0, 1)] * len(tries.low),
        constraints=constraint,
        options=options,
    )
