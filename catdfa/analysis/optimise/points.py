"""The frontier's points: what to search for, and what the real engine makes of each answer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from catdfa._arrays import Floats
from catdfa.analysis.optimise.choices import Choices
from catdfa.analysis.optimise.limits import first_shares
from catdfa.analysis.optimise.reasons import Reasons, conflict_of, reasons_of
from catdfa.analysis.optimise.search import Goal, Search
from catdfa.analysis.optimise.space import SearchSpace
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import required_surplus
from catdfa.components.company.marginal import Margin

CHOSEN, LEAST_SURPLUS, MOST_PROFIT, BETWEEN = "chosen", "least surplus", "most profit", "frontier"
TODAY = "today"
LOOSER = "looser"
"""The kind of a point that is sought as the chosen one is, only to find what a limit costs."""
_AMPLE = 1000  # times today's surplus
_FINE, _COARSE = 5e-5, 1e-3  # tolerances: of the chosen point, and of those that are only drawn


@dataclass(frozen=True, eq=False)
class Point:
    """One point of the frontier: its shares, and the ``figures`` of its row in that table.

    Only the chosen point has ``reasons``. If its surplus cannot be met, ``conflict`` says why.
    """

    kind: str
    shares: Floats
    unrounded: Floats
    optimum: str
    figures: dict[str, float]
    reasons: Reasons | None = None
    conflict: str = ""


def chosen_goal(space: SearchSpace, surplus: float) -> Goal:
    return Goal(surplus, surplus, first_shares(space), _FINE)


def first_goals(
    choices: Choices, space: SearchSpace, surplus: float, points: int
) -> dict[str, Goal]:
    """Return the goals of the chosen point and, if there is to be a frontier, of its two ends."""
    goals = {CHOSEN: chosen_goal(space, surplus)}
    start, today = goals[CHOSEN].start, float(choices.requirements(choices.today).max())
    if points > 1:
        goals[LEAST_SURPLUS] = Goal(0.0, today, start, _COARSE)
        # Entities keep their limits, which are measured from the group's, so that must be finite.
        most = _AMPLE * max(today, surplus) if choices.today.entities else np.inf
        goals[MOST_PROFIT] = Goal(most, today, start, _COARSE)
    return goals


def goals_between(found: Sequence[Point], space: SearchSpace, points: int) -> list[Goal]:
    """Return goals evenly spaced between the frontier's ends, to start from blends of ``found``.

    The goal nearest the chosen point, which is the first of those found, is left out.
    """
    needed = np.array([point.figures["required_surplus"] for point in found])
    if points <= 3 or np.ptp(needed) <= 1e-6 * needed.max():
        return []
    levels, order = np.linspace(needed.min(), needed.max(), points)[1:-1], np.argsort(needed)
    shares = np.array([found[k].unrounded[space.first] for k in order])
    goals = []
    for level in np.delete(levels, np.abs(levels - needed[0]).argmin()).tolist():
        parts = [np.interp(level, needed[order], own) for own in np.eye(len(found))]
        goals.append(Goal(level, level, space.shares_of(parts @ shares), _COARSE, radius=0.5))
    return goals


def find_point(choices: Choices, space: SearchSpace, kind: str, goal: Goal) -> Point:
    search = Search(choices, space, goal)
    trial = search.settle() if kind in (CHOSEN, LOOSER) else search.round()
    if trial is None:
        return Point(kind, goal.start, goal.start, "", {}, conflict=conflict_of(search))
    if kind == LOOSER:
        profit = trial.all_years.mean("operating_result")
        return Point(kind, trial.shares, search.unrounded, "", {"expected_profit": profit})
    reasons = reasons_of(search, trial) if kind == CHOSEN else None
    figures = figures_of(choices, trial.all_years, None if reasons is None else reasons.hurdle)
    optimum = "global" if _is_convex(choices, space) else "local"
    point = Point(kind, trial.shares, search.unrounded, optimum, figures, reasons)
    return point if search.converged else replace(point, optimum="unfinished")


def figures_of(choices: Choices, accounts: Accounts, hurdle: float | None) -> dict[str, float]:
    """Return a book's figures on all the years, and its gains over today's on held-out years.

    A few replicates give a poor standard error. So those of the changes come from the spread of all
    the replicates, scaled to the number held out.
    """
    sample, today, constraints = accounts.sample, choices.today.results, choices.constraints
    required = required_surplus(accounts.results, constraints, sample).largest()
    profit, gain = sample.mean(accounts.results.result), accounts.results.result - today.result
    searched = np.flatnonzero(~choices.held_out)
    unseen = np.flatnonzero(choices.held_out) if choices.held_out.any() else searched
    part, results, rate = sample.of(unseen), accounts.results.take(unseen), hurdle or 0.0
    overall = Margin(today, sample, constraints, rate).effect(accounts.results)
    change = Margin(today.take(unseen), part, constraints, rate).effect(results)
    wider = float(sample.weight[unseen].sum()) ** -0.5
    figures = {
        "required_surplus": float(required.value),
        "required_surplus_se": float(required.se),
        "expected_profit": float(profit.value),
        "expected_profit_se": float(profit.se),
        "searched_gain": sample.of(searched).average(gain[searched]),
        "gain": change["expected_profit"],
        "gain_se": overall["expected_profit_se"] * wider,
        "surplus_change": change["marginal_surplus"],
        "surplus_change_se": overall["marginal_surplus_se"] * wider,
    }
    if choices.held_out.any():
        needed = required_surplus(results, constraints, part, errors=False).largest()
        figures["holdout_required_surplus"] = float(needed.value)
        figures["holdout_profit"] = part.average(results.result)
        if hurdle is not None:
            unforeseen = max(change["marginal_surplus"] - overall["surplus_change"], 0)
            figures["net_gain"] = figures["gain"] - hurdle * unforeseen
            figures["net_gain_se"] = overall["value_added_se"] * wider
    return figures


def _is_convex(choices: Choices, space: SearchSpace) -> bool:
    """Return whether an optimum is global: results are linear in the shares, and needs convex."""
    convex_needs = not any(c.is_quantile for c in choices.constraints)
    is_linear = choices.covers.empty and choices.today.results.investment is None
    return convex_needs and is_linear and not space.step and not choices.today.entities
