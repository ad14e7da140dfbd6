"""A strategy's first year, tested against the company's own one-year constraints."""

from catdfa.components.company.capital import constraints_for
from catdfa.components.company.constraints import ZoneLimit
from catdfa.components.study.projection.rules import resolve_rules
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.strategy_settings import Strategy
from catdfa.estimates import Estimate


def surplus_needed(trials: Trials, strategy: Strategy, *, errors: bool) -> dict[str, Estimate]:
    """Return, by constraint label, the surplus that would cover the strategy's first-year losses.

    As in the portfolio run, all the simulated years count. The result is after interest and tax.
    A zone limit tests occurrences at the strategy's volume, net of its programme and its layer.
    """
    inputs, sample = trials.inputs, trials.inputs.book.sample
    every = constraints_for(inputs.company, len(sample))
    needed = {}
    if on_results := [c for c in every if not isinstance(c, ZoneLimit)]:
        accounts = trials.first_year.project(strategy, ("profit", "net_loss"))
        shortest = min(c.shortest_period(sample) for c in on_results)  # one ranking serves all
        losses = 0.0 - accounts["profit"][:, 0]
        ranked = sample.ranked(losses, shortest, errors=errors)
        net_loss = accounts["net_loss"][:, 0]
        claims = sample.mean(net_loss).values if errors else [sample.average(net_loss)]
        for c in on_results:
            each = zip(ranked, claims, c.origin(losses, sample), strict=False)
            needed[c.label] = Estimate.of(c.needed_for(r, mean, origin=at) for r, mean, at in each)
    if limits := inputs.limited_zones[strategy.retrocession]:
        volume = resolve_rules(strategy, inputs, trials.market).opening_volume
        kept = trials.calibration.protection(strategy).kept
        for limit in limits:
            needed[limit.constraint.label] = limit.surplus_needed(kept, errors=errors) * volume
    return {constraint.label: needed[constraint.label] for constraint in every}


def share_lacking(needed: Estimate, surplus: float) -> float:
    """Return the surplus lacking as a share of the surplus held; below 0 if there is enough."""
    return float(needed.value / surplus - 1)
