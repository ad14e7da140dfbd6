"""Refuse rates, counts and ways of sampling that do not fit a catalogue."""

from __future__ import annotations

import numpy as np

from catdfa.errors import Findings, InputError
from catdfa.scenarios.catastrophe.adjustments import (
    build_event_sets,
    in_scope,
    views_of,
)
from catdfa.scenarios.catastrophe.catalogue import Catalogue
from catdfa.scenarios.catastrophe.modelled import Modelled
from catdfa.scenarios.catastrophe.tail_sampler import tail_count_chances

MAX_RATE = 2000
MAX_OCCURRENCES = 2_000_000_000


def check_frequencies(catalogue: Catalogue, model: Modelled) -> None:
    events, settings, findings = catalogue.events, model.catastrophe, Findings()
    view = views_of(events)
    rate = float(events["rate"] @ np.array([1.0, *(v.weight for v in settings.views)])[view])
    if catalogue.occurrences is not None and "frequency" in events:
        added = np.maximum(
            events["frequency"].to_numpy()[catalogue.occurrences["event_row"]] - 1, 0
        )
        rate += added.sum() / catalogue.years
    if rate > MAX_RATE or rate * catalogue.years > MAX_OCCURRENCES:
        findings.error(
            f"the rates add up to {rate:,.0f} occurrences a year, and the limits are {MAX_RATE:,} "
            f"a year and {MAX_OCCURRENCES:,} in all; check that they are annual rates"
        )
    scope_of = {number: place for place, scope in enumerate(settings.scopes) for number in scope}
    for number, count in enumerate(settings.frequency, 1):
        key = f"catastrophe.frequency.{number}"
        rated = in_scope(events, count, key) & (events["rate"].to_numpy() > 0)
        if catalogue.occurrences is not None and not rated.any():
            findings.error(f"{key} cannot apply to years that are given; remove it")
        if len({scope_of.get(own) for own in np.unique(view[rated])}) > 1:
            findings.error(
                f"{key} is one count for events that are blended separately, and so are "
                "independent; give each part an entry, or widen the views' perils and regions"
            )
    findings.raise_problems()
    if settings.frequency:
        build_event_sets(events, events["size"].to_numpy(), settings.frequency)


def check_tail_sampling(catalogue: Catalogue, model: Modelled) -> None:
    if model.catastrophe.sampling != "tail":
        return
    events, cannot = catalogue.events, 'catastrophe.sampling = "tail" draws events from their rates'
    if catalogue.occurrences is not None:
        raise InputError(f"{cannot}, but this model has given years; remove that key")
    if not (events["rate"] > 0).any():
        raise InputError(f"{cannot}, but this model has none; remove that key")
    for event_set in build_event_sets(
        events, events["size"].to_numpy(), model.catastrophe.frequency
    ):
        tail_count_chances(event_set)
