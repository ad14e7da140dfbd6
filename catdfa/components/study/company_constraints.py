"""A strategy's first year, tested against the company's own one-year constraints."""

from collections.abc import Mapping

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.constraints import ZoneLimit
from catdfa.components.contracts.engine import layer_loss
from catdfa.components.study.projection.ceded_years import CededYears
from catdfa.components.study.projection.rules import resolve_rules
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.strategy_settings import Strategy
from catdfa.estimates import Estimate
from catdfa.estimates.ranked import ROUNDING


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
        ranked = sample.ranked(0.0 - accounts["profit"][:, 0], shortest, errors=errors)
        net_loss = accounts["net_loss"][:, 0]
        claims = sample.mean(net_loss).values if errors else [sample.average(net_loss)]
        needed = {c.label: Estimate.of(map(c.needed_for, ranked, claims)) for c in on_results}
    if limits := inputs.limited_zones[strategy.retrocession]:
        volume = resolve_rules(strategy, inputs, trials.market).opening_volume
        kept = _kept_by_layer(inputs.programmes[strategy.retrocession], strategy)
        for limit in limits:
            needed[limit.constraint.label] = limit.surplus_needed(kept, errors=errors) * volume
    return {constraint.label: needed[constraint.label] for constraint in every}


def _kept_by_layer(ceded: CededYears, strategy: Strategy) -> Floats | None:
    """By occurrence, the share of its net loss that the strategy's layer leaves; None without one.

    A year's occurrences use up the layer's reinstatements in turn.
    """
    if not strategy.has_layer:
        return None
    hit = np.flatnonzero(ceded.occurrence_loss > strategy.layer_attachment)
    loss, year = ceded.occurrence_loss[hit], ceded.occurrence_year[hit]
    in_layer = layer_loss(loss, strategy.layer_attachment, strategy.layer_limit)
    before = np.cumsum(in_layer) - in_layer
    used = before - before[np.searchsorted(year, year)]
    left = np.maximum(strategy.layer_limit * (1 + strategy.layer_reinstatements) - used, 0)
    kept = np.ones(len(ceded.occurrence_loss))
    kept[hit] -= strategy.layer_share * np.minimum(in_layer, left) / loss
    return kept


def breaches(needed: Mapping[str, Estimate], surplus: float) -> dict[str, float]:
    """Return, for each broken constraint, the surplus lacking as a share of the surplus held."""
    lacking = {label: float(estimate.value / surplus - 1) for label, estimate in needed.items()}
    return {label: share for label, share in lacking.items() if share > ROUNDING}
