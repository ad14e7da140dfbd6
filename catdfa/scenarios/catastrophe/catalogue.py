"""A catalogue of events with their losses and any given years, and the order of those years.

Events that strike several regions gain ``other_regions``, a list such as ``gulf|georgia``,
and perhaps ``regional_industry_losses``, a list with the main region's first. Their losses gain
``region``, which is blank for the main one.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.scenarios.catastrophe.loss_rows import losses_today, no_losses
from catdfa.scenarios.catastrophe.modelled import DEFAULT_YEARS, Modelled
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW
from catdfa.scenarios.occurrences import total_by
from catdfa.scenarios.sampling.replicates import shows_order, shuffled_ranks

OTHER_REGIONS, REGIONAL_INDUSTRY = "other_regions", "regional_industry_losses"
_BLOCK = 1 << 20  # rows


@dataclass(frozen=True)
class Catalogue:
    """The events, losses and given years of one ``view`` or the whole model, as in ``Inputs``."""

    events: pd.DataFrame
    losses: pd.DataFrame
    occurrences: pd.DataFrame | None
    periods: int
    samples: int | None = None
    year_plan: pd.DataFrame | None = None
    view: int = NO_VIEW
    view_samples: dict[int, int | None] = field(default_factory=dict)

    @property
    def years(self) -> int:
        return self.periods * (self.samples or 1)


def other_zones(events: pd.DataFrame) -> set[tuple[str, str]]:
    """Return the (peril, region) of the zones that events strike beyond their main ones."""
    if OTHER_REGIONS not in events:
        return set()
    pairs = events[["peril", OTHER_REGIONS]].drop_duplicates().to_numpy()
    return {(peril, region) for peril, regions in pairs for region in regions.split("|") if region}


def annual_losses(catalogue: Catalogue, model: Modelled) -> Floats:
    """Return the total of the cedants' mean losses in each given year, at today's rates."""
    return _by_year(catalogue, losses_today(catalogue.losses, model))


def _by_year(catalogue: Catalogue, amounts: Floats) -> Floats:
    """Add up amounts [loss row] in each given year."""
    given = catalogue.occurrences
    assert given is not None
    loss = total_by(catalogue.losses["event_row"].to_numpy(), amounts, len(catalogue.events))
    return total_by(given["year"].to_numpy() - 1, loss[given["event_row"]], catalogue.years)


def year_plan(catalogue: Catalogue, weights: Floats | None, model: Modelled) -> pd.DataFrame | None:
    """Return given years' weights and shuffled numbers, or None if unweighted and in no order."""
    periods, samples = catalogue.periods, catalogue.samples or 1
    if weights is None and not _may_be_sorted(catalogue, model):
        return None
    # The seed is fixed, not the model's, so that runs on one table always have the same replicates.
    shuffled = shuffled_ranks(periods, 0, "years")
    plan = pd.DataFrame(
        {"number": np.add.outer(np.arange(samples) * periods + 1, shuffled).ravel()}
    )
    return plan if weights is None else plan.assign(weight=np.tile(weights, samples))


def _may_be_sorted(catalogue: Catalogue, model: Modelled) -> bool:
    """Return whether given years seem sorted by their total loss, or by one cedant's or zone's.

    Of the cedants and of the zones, only the one whose losses trend most is tested.
    """
    rows, events, given = catalogue.losses, catalogue.events, catalogue.occurrences
    assert given is not None
    loss, event = losses_today(rows, model), rows["event_row"].to_numpy()

    def is_ordered(amounts: Floats) -> bool:
        return shows_order(_by_year(catalogue, amounts).reshape(-1, catalogue.periods).sum(axis=0))

    if is_ordered(loss):
        return True
    periods, listed = catalogue.periods, given["event_row"].to_numpy()
    from_middle = (given["year"].to_numpy() - 1) % periods - (periods - 1) / 2
    offset, count = (
        total_by(listed, from_middle, len(events)),
        np.bincount(listed, None, len(events)),
    )
    zone = events.groupby(["peril", "region"], observed=True).ngroup().to_numpy(np.int32)
    groups: list[Any] = [rows["cedant"].cat.codes.to_numpy(), zone[event]]
    for group in groups:
        moment, spread = np.zeros((2, int(group.max(initial=0)) + 1))
        for own in (slice(first, first + _BLOCK) for first in range(0, len(loss), _BLOCK)):
            members = np.asarray(group[own], np.int64)
            # Square roots keep a few great losses from hiding a trend.
            moment += total_by(members, np.sqrt(loss[own]) * offset[event[own]], len(moment))
            spread += total_by(members, loss[own] * count[event[own]], len(moment))
        trend = moment**2 / np.maximum(spread, 1e-300)
        if group.any() and is_ordered(np.where(group == trend.argmax(), loss, 0)):
            return True
    return False


def no_events(model: Modelled) -> Catalogue:
    """Return the catalogue of a model that has only lines of business."""
    none, labels = np.empty(0), pd.Categorical([], pd.Index([], dtype=str))
    events = pd.DataFrame({"event_id": np.empty(0, np.int64)}).assign(
        **dict.fromkeys(("peril", "region", "currency"), labels),
        **dict.fromkeys(("day", "rate"), none),
    )
    return Catalogue(events, no_losses([]), None, model.years or DEFAULT_YEARS)
