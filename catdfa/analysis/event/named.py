"""The model's named events, each alone in a year: Lowe and Stanard's Exhibit 2."""

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.analysis.book import Book
from catdfa.analysis.simulated_years import HeldYears, YearBlock
from catdfa.analysis.simulator import Simulator
from catdfa.analysis.tables.losses import ratio
from catdfa.components.company.accounts import Accounts
from catdfa.components.contracts.annual_terms import REACHED
from catdfa.inputs.landed_events import chances_of_rows
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.adjustments import views_of
from catdfa.scenarios.catastrophe.loss_rows import industry_today
from catdfa.scenarios.occurrences import total_by

_DRAWS = 100_000
"""The budget of random draws for all the named events together, which keeps a run quick."""
_TRIALS = (200, 40_000)
"""The fewest and the most trials of one event."""
_TRIALS_AT_ONCE = 10_000


def named_event_table(
    simulator: Simulator, named: pd.DataFrame, accounts: Accounts
) -> pd.DataFrame:
    """Return each named event's losses and return period, averaging a year table's occurrences."""
    inputs = simulator.inputs
    rows = np.flatnonzero(inputs.events["event_id"].isin(named["event_id"]))
    today = simulator.at_todays_prices(rows)
    means = today.at_todays_prices(rows, at_means=True)
    block = means.alone(rows)
    gross, rates = block.gross, _annual_rates(inputs)
    losses = pd.DataFrame(
        {
            "event_id": inputs.events["event_id"].to_numpy()[rows],
            "zone": np.array(inputs.zone_names)[gross.zone],
            "gross_loss": gross.loss,
            "net_loss": _net_loss(means, block),
            "reinstatement_premium": gross.reinstatement_premium,
        }
    )
    if inputs.has_industry:
        losses["industry_loss"] = gross.industry_loss
    by_event = losses.groupby(["event_id", "zone"], as_index=False)
    table, event = by_event.first(), np.array(by_event.ngroup(), np.int64)
    chance = chances_of_rows(inputs, rows)
    listed = total_by(event, chance, len(table))

    def mean(by_row: Floats) -> Floats:
        return total_by(event, chance * by_row, len(table)) / listed

    for name in losses.columns[2:]:
        table[name] = mean(losses[name].to_numpy())
    if inputs.has_industry:
        table["share"] = ratio(table["gross_loss"].to_numpy(), table["industry_loss"].to_numpy())

    table = table.join(_expected_losses(today, rows, event, chance))
    table["rate"] = total_by(event, rates[rows], len(table))
    largest = accounts.amounts["largest_gross_loss"]
    table["return_period"] = _return_periods(
        [
            accounts.sample.average(largest >= loss * REACHED) if loss > 0 else 0.0
            for loss in table["expected_gross_loss"]
        ]
    )
    if inputs.has_industry:
        zones = pd.Series(gross.zone).groupby(event).first().to_numpy()
        as_large = _exceedance_rates(inputs, rates, zones, table["industry_loss"].to_numpy(float))
        reinsured = pd.Series(mean(block.annual["industry_ceded_loss"]))
        table["industry_return_period"] = _return_periods(as_large)
        table["industry_ceded_loss"] = reinsured
        table["market_share"] = table["expected_gross_loss"] / reinsured.where(reinsured > 0)
    return named.merge(table, on="event_id")


def _net_loss(simulator: Simulator, block: YearBlock) -> Floats:
    return block.gross.loss - Book.of(simulator, HeldYears(block)).cede(block).collected


def _expected_losses(today: Simulator, rows: Ints, event: Ints, chance: Floats) -> pd.DataFrame:
    """Return each event's mean losses over secondary uncertainty; arrays go by catalogue row."""
    losses, repeats = today.inputs.losses, 1
    is_drawn = "exposure" in losses and len(rows) > 0
    if is_drawn:
        repeats = int(np.clip(_DRAWS // (len(losses) + len(rows)), *_TRIALS))
    trials = np.repeat(rows, repeats)
    gross, net = np.empty((2, len(trials)))
    for first in range(0, len(trials), _TRIALS_AT_ONCE):
        some = slice(first, first + _TRIALS_AT_ONCE)
        block = today.alone(trials[some], first_year=first + 1)
        gross[some], net[some] = block.gross.loss, _net_loss(today, block)
    found, events = {}, event.max(initial=-1) + 1
    for name, losses_drawn in (("expected_gross_loss", gross), ("expected_net_loss", net)):
        by_row = losses_drawn.reshape(-1, repeats)
        variance = by_row.var(axis=1) / max(repeats - 1, 1)
        found[name] = total_by(event, chance * by_row.mean(axis=1), events)
        found[f"{name}_se"] = np.sqrt(total_by(event, chance**2 * variance, events))
    attached = (gross > 0).reshape(-1, repeats).mean(axis=1)
    return pd.DataFrame(found).assign(
        attachment_probability=total_by(event, chance * attached, events)
    )


def _annual_rates(inputs: Inputs) -> Floats:
    """Return the annual rate of each row of the catalogue, after adjustments and blending."""
    events, views = inputs.events, inputs.model.catastrophe.views
    in_force = np.array([1.0, *(view.weight for view in views)])[views_of(events)]
    rates = np.asarray(events["rate"].to_numpy(float) * in_force)
    if (given := inputs.occurrences) is None:
        return rates
    plan, weight = inputs.year_plan, np.ones(inputs.years)
    if plan is not None and "weight" in plan:
        weight = plan["weight"].to_numpy(float)
    chance = (weight / weight.sum())[given["year"].to_numpy() - 1]
    listed = total_by(given["event_row"].to_numpy(), chance, len(events))
    return np.asarray(rates + listed * np.asarray(events.get("frequency", 1.0)))


def _exceedance_rates(inputs: Inputs, rates: Floats, zones: Ints, losses: Floats) -> list[float]:
    """Return the annual rate of events in each zone that reach the matching industry loss."""
    industry = (
        industry_today(inputs.events, inputs.model.spot) * inputs.events["severity"].to_numpy()
    )
    return [
        rates[(inputs.event_zone == zone) & (industry >= loss * REACHED)].sum()
        for zone, loss in zip(zones, losses, strict=True)
    ]


def _return_periods(frequencies: list[float]) -> Floats:
    """Return the return period in years of each annual frequency, or NaN where that is 0."""
    return np.array([1 / frequency if frequency > 0 else np.nan for frequency in frequencies])
