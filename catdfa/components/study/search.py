"""Search ranges of settings for the best return within the constraints."""

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.study.company_constraints import breaches, surplus_needed
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.scores import Scorer
from catdfa.components.study.settings import SearchSettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.sampling.streams import stream

DIGITS = 4
"""Settings are tried, and so reported, to this many significant figures."""
_OUTSIDE_COMPANY = 1e6
"""Added to the shortfall of a strategy that breaks the company's constraints, to rank it last."""


def search_strategy(
    trials: Trials, scorer: Scorer, start: Strategy, search: SearchSettings
) -> Strategy:
    """The best strategy found, or the nearest to feasible if none is.

    Probabilities are step functions of the settings, so this uses differential evolution, which
    needs no gradients. The starting strategy is among the first tried, if it is within range.
    """
    from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution  # slow

    low, high = np.array(list(search.ranges.values())).T
    tried: dict[Strategy, tuple[float, float]] = {}

    def attempt(point: Floats) -> tuple[float, float]:
        rounded = [float(f"{value:.{DIGITS}g}") for value in low + point * (high - low)]
        values = np.clip(rounded, low, high).tolist()
        strategy = start.model_copy(update=dict(zip(search.ranges, values, strict=True)))
        if strategy not in tried:
            tried[strategy] = _standing(trials, scorer, strategy, search.margin)
        return tried[strategy]

    def negated_return(point: Floats) -> float:
        return attempt(point)[1]

    members = -(-max(10, min(4 * len(low), search.evaluations // 4)) // len(low))
    today = np.array([getattr(start, key) or 0.0 for key in search.ranges])
    differential_evolution(
        negated_return,
        Bounds(np.zeros(len(low)), np.ones(len(low))),
        constraints=NonlinearConstraint(lambda point: [attempt(point)[0]], -np.inf, 0),
        x0=np.clip((today - low) / (high - low), 0, 1),
        popsize=members,
        maxiter=search.evaluations // (members * len(low)) - 1,
        tol=0,
        polish=False,
        rng=np.random.default_rng(int(stream(trials.inputs.seed, "search"))),
    )
    return min(tried, key=tried.__getitem__)


def _standing(
    trials: Trials, scorer: Scorer, strategy: Strategy, margin: float
) -> tuple[float, float]:
    """The shortfall, and the return negated, so that less is better in both."""
    if scorer.settings.apply_company_constraints:
        needed = surplus_needed(trials, strategy, errors=False)
        if broken := breaches(needed, trials.inputs.company.surplus or 0.0):
            return _OUTSIDE_COMPANY + sum(broken.values()), 0.0  # its later years need no trial
    score = scorer.rough_standing(trials, strategy)
    return scorer.shortfall(score, margin), -float(score.performance.value)
