"""Apply the model's frequencies, adjustments and seasons to the events that they name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa._names import snake_case
from catdfa.errors import InputError, suggest
from catdfa.scenarios.catastrophe.catalogue import Catalogue
from catdfa.scenarios.catastrophe.event_days import EventDays, Season
from catdfa.scenarios.catastrophe.frequency_factors import UncertainFactor
from catdfa.scenarios.catastrophe.loss_rows import event_sizes, industry_today
from catdfa.scenarios.catastrophe.modelled import Modelled, Scoped
from catdfa.scenarios.catastrophe.sampler import EventSet, event_sets
from catdfa.scenarios.catastrophe.settings import Adjustment, EventCount
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW
from catdfa.scenarios.occurrences import DAYS, first_day


def named_by(events: pd.DataFrame, scope: Scoped) -> Bools:
    """Mark the events of a setting's perils and regions."""
    chosen = np.ones(len(events), dtype=bool)
    for column, listed in (("peril", scope.perils), ("region", scope.regions)):
        if listed:
            chosen &= events[column].isin([snake_case(name) for name in listed]).to_numpy()
    return chosen


def in_scope(events: pd.DataFrame, scope: Scoped, key: str) -> Bools:
    """Mark the events of a setting's perils and regions; refuse a name that no event has."""
    for column, listed in (("peril", scope.perils), ("region", scope.regions)):
        names, known = [snake_case(name) for name in listed], events[column].cat.categories
        for name in names:
            if name not in known:
                raise InputError(
                    f"{key}: no event has the {column} '{name}'; {suggest(name, known)}"
                )
    if not (chosen := named_by(events, scope)).any():
        raise InputError(f"{key}: no event has both that peril and that region; change one")
    return chosen


def views_of(events: pd.DataFrame) -> Ints:
    """Return each event's view, counting the model's views from 1, or ``NO_VIEW``."""
    return np.asarray(events.get("view", np.full(len(events), NO_VIEW)))


def build_event_sets(
    events: pd.DataFrame, size: Floats, frequencies: Sequence[EventCount]
) -> tuple[EventSet, ...]:
    """Return each view's sets of events that share a count, ranked by ``size`` [event]."""
    counts = list(zip(frequencies, _disjoint_scopes(events, frequencies, "frequency"), strict=True))
    rate, view = events["rate"].to_numpy(float), views_of(events)
    sets: list[EventSet] = []
    for number in np.unique(view).tolist():
        prefix = "" if number == NO_VIEW else f"view {number} "
        for own in event_sets(np.where(view == number, rate, 0), size, counts):
            sets.append(replace(own, name=prefix + own.name, view=number))
    return tuple(sets)


def event_days(events: pd.DataFrame, model: Modelled) -> EventDays:
    """Return the events' own days and their seasons in the calendar year."""
    start, entries = first_day(model.as_of), model.catastrophe.seasonality
    own = (np.floor(events["day"].to_numpy(float)) - 1) % DAYS
    scopes = _disjoint_scopes(events, entries, "seasonality")
    for number, scope in enumerate(scopes, 1):
        if not np.isnan(own[scope]).any():
            raise InputError(
                f"catastrophe.seasonality.{number} would change nothing, since all its events have "
                'days; remove it, or give their table ignore_columns = ["day"]'
            )
    seasons = (Season.of(scope, e.months) for scope, e in zip(scopes, entries, strict=True))
    return EventDays(np.nan_to_num(own, nan=-1).astype(np.int64), tuple(seasons), start)


def falls_on_any_day(events: pd.DataFrame, model: Modelled) -> bool:
    """Return whether some event has neither a day nor a season."""
    undated = events["day"].isna().to_numpy()
    for entry in model.catastrophe.seasonality:
        undated = undated & ~named_by(events, entry)
    return bool(undated.any())


def _disjoint_scopes(events: pd.DataFrame, entries: Sequence[Scoped], name: str) -> list[Bools]:
    scopes: list[Bools] = []
    for number, entry in enumerate(entries, 1):
        key = f"catastrophe.{name}.{number}"
        scopes.append(in_scope(events, entry, key))
        for earlier, scope in enumerate(scopes[:-1], 1):
            if (scope & scopes[-1]).any():
                raise InputError(f"{key} shares events with entry {earlier}; narrow one's scope")
    return scopes


def adjusted(
    events: pd.DataFrame, adjustments: Sequence[Adjustment], spot: dict[str, float], sampled: bool
) -> pd.DataFrame:
    """Return the events with their rates adjusted, and a ``severity`` factor for their losses.

    Unless all are ``sampled``, those of given years gain any factor on them as ``frequency``.
    """
    rate, severity = np.array(events["rate"], dtype=float), np.ones(len(events))
    is_given, frequency = (rate == 0) & (not sampled), np.ones(len(events))
    for number, adjustment in enumerate(adjustments, 1):
        chosen = _adjusted_events(events, adjustment, number, spot)
        rate[chosen] *= adjustment.frequency
        frequency[chosen & is_given] *= adjustment.frequency
        severity[chosen] *= adjustment.severity
    events = events.assign(rate=rate, severity=severity)
    return events.assign(frequency=frequency) if (frequency != 1).any() else events


def uncertain_factors(events: pd.DataFrame, model: Modelled) -> list[UncertainFactor]:
    """Return the uncertainty in each adjustment's frequency, as a factor about its mean."""
    return [
        UncertainFactor(
            name=str(number),
            events=_adjusted_events(events, adjustment, number, model.spot),
            sd=adjustment.frequency_sd / adjustment.frequency,
            by_path=adjustment.drawn_for == "path",
        )
        for number, adjustment in enumerate(model.catastrophe.adjustments, 1)
        if adjustment.frequency_sd
    ]


def _adjusted_events(
    events: pd.DataFrame, adjustment: Adjustment, number: int, spot: dict[str, float]
) -> Bools:
    key = f"catastrophe.adjustments.{number}"
    chosen = in_scope(events, adjustment, key)
    if adjustment.above_industry_loss is not None:
        if "industry_loss" not in events:
            raise InputError(f"{key} needs the events' industry_loss; add that column")
        chosen &= industry_today(events, spot) > adjustment.above_industry_loss
    return chosen


def with_settings(catalogue: Catalogue, model: Modelled) -> Catalogue:
    """Give the events their size and the model's adjustments, and given years their seasons."""
    events, rows, given = catalogue.events, catalogue.losses, catalogue.occurrences
    size = event_sizes(events, rows, model)
    adjustments = model.catastrophe.adjustments
    events = adjusted(events.assign(size=size), adjustments, model.spot, sampled=given is None)
    days = event_days(events, model)
    if given is not None:
        event, uniform = given["event_row"].to_numpy(), given["day_draw"].to_numpy()
        undated, day = np.flatnonzero(~np.isnan(uniform)), given["day"].to_numpy(copy=True)
        drawn = days.times(event[undated], uniform[undated]).astype(np.int64)
        day[undated] = (drawn - days.first_day) % DAYS
        given = given.drop(columns="day_draw").assign(day=day)
        if "view" in events:  # several tables' occurrences take their turns by day
            order = np.lexsort(((day + days.first_day) % DAYS, given["year"]))
            given = given.iloc[order].reset_index(drop=True)
    return replace(catalogue, events=events, occurrences=given)
