"""Apply the model's frequencies and adjustments to the events that they name."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats
from catdfa.errors import InputError, suggest
from catdfa.inputs.reader import snake_case
from catdfa.scenarios.catastrophe.sampler import EventSet, event_sets
from catdfa.scenarios.catastrophe.settings import Adjustment, EventCount


def in_scope(events: pd.DataFrame, scope: EventCount | Adjustment, key: str) -> Bools:
    chosen = np.ones(len(events), dtype=bool)
    for column, listed in (("peril", scope.perils), ("region", scope.regions)):
        names, known = [snake_case(name) for name in listed], events[column].cat.categories
        for name in names:
            if name not in known:
                raise InputError(
                    f"{key}: no event has the {column} '{name}'; {suggest(name, known)}"
                )
        if names:
            chosen &= events[column].isin(names).to_numpy()
    if not chosen.any():
        raise InputError(f"{key}: no event has both that peril and that region; change one")
    return chosen


def build_event_sets(
    events: pd.DataFrame, size: Floats, frequencies: Sequence[EventCount]
) -> tuple[EventSet, ...]:
    scopes: list[Bools] = []
    for number, frequency in enumerate(frequencies, 1):
        key = f"catastrophe.frequency.{number}"
        scopes.append(in_scope(events, frequency, key))
        for earlier, scope in enumerate(scopes[:-1], 1):
            if (scope & scopes[-1]).any():
                raise InputError(f"{key} shares events with entry {earlier}; narrow one's scope")
    rate = events["rate"].to_numpy(float)
    return event_sets(rate, size, list(zip(frequencies, scopes, strict=True)))


def adjusted(
    events: pd.DataFrame, adjustments: Sequence[Adjustment], spot: dict[str, float], sampled: bool
) -> pd.DataFrame:
    """The events with their rates adjusted, and a ``severity`` factor for their losses."""
    rate, severity = np.array(events["rate"], dtype=float), np.ones(len(events))
    for number, adjustment in enumerate(adjustments, 1):
        key = f"catastrophe.adjustments.{number}"
        chosen = in_scope(events, adjustment, key)
        if adjustment.above_industry_loss is not None:
            if "industry_loss" not in events:
                raise InputError(f"{key} needs the events' industry_loss; add that column")
            chosen &= industry_today(events, spot) > adjustment.above_industry_loss
        if adjustment.frequency != 1 and not sampled:
            raise InputError(
                f"{key}: given years have no rates to adjust; use an event table with rates, or "
                "the vendor's own alternative years"
            )
        rate[chosen] *= adjustment.frequency
        severity[chosen] *= adjustment.severity
    return events.assign(rate=rate, severity=severity)


def industry_today(events: pd.DataFrame, spot: dict[str, float]) -> Floats:
    return np.asarray(events["industry_loss"].to_numpy() * exchange_rates(events["currency"], spot))


def exchange_rates(currency: "pd.Series[str]", spot: dict[str, float]) -> Floats:
    """Today's rate for each row of a categorical column; NaN where there is none."""
    rates = np.array([spot.get(name, np.nan) for name in currency.cat.categories], dtype=float)
    return np.asarray(rates[currency.cat.codes.to_numpy()])
