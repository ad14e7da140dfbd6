"""A strategy's first year, tested against the company's own one-year constraints."""

from collections.abc import Mapping

from catdfa.components.company.capital import constraints_for, required_surplus
from catdfa.components.company.results import OperatingResults
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.strategy_settings import Strategy
from catdfa.estimates import Estimate
from catdfa.estimates.ranked import ROUNDING


def surplus_needed(trials: Trials, strategy: Strategy, *, errors: bool) -> dict[str, Estimate]:
    """By each constraint's label, the surplus that would cover the strategy's first-year losses.

    As in the portfolio run, all the simulated years count. The result is after interest and tax.
    Zone limits are left out, since the study does not follow losses by zone.
    """
    inputs = trials.inputs
    every = constraints_for(inputs.company, len(inputs.book.sample))
    if not (tested := [c for c in every if not c.occurrence_return_period]):
        return {}
    accounts = trials.first_year.project(strategy, ("profit", "net_loss"))
    results = OperatingResults(accounts["profit"][:, 0], accounts["net_loss"][:, 0])
    needed = required_surplus(results, tested, inputs.book.sample, errors=errors)
    return {constraint.label: needed[k] for k, constraint in enumerate(tested)}


def breaches(needed: Mapping[str, Estimate], surplus: float) -> dict[str, float]:
    """For each constraint that is broken, the surplus lacking as a share of the surplus held."""
    lacking = {label: float(estimate.value / surplus - 1) for label, estimate in needed.items()}
    return {label: share for label, share in lacking.items() if share > ROUNDING}
