"""Join the catalogues of several sources, each cut down to its own perils and regions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from catdfa._arrays import Bools
from catdfa._names import snake_case
from catdfa.errors import Code, Findings
from catdfa.scenarios.catastrophe.adjustments import in_scope, named_by
from catdfa.scenarios.catastrophe.blend_years import blend_years
from catdfa.scenarios.catastrophe.catalogue import OTHER_REGIONS, REGIONAL_INDUSTRY, Catalogue
from catdfa.scenarios.catastrophe.loss_rows import join_loss_rows
from catdfa.scenarios.catastrophe.modelled import Modelled, View
from catdfa.scenarios.catastrophe.row_chances import ROW_CHANCE, row_chances
from catdfa.scenarios.catastrophe.view_gaps import warn_of_gaps
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW


def blend(parts: Sequence[Catalogue], model: Modelled, findings: Findings) -> Catalogue:
    """Join the sources into one catalogue, in which views replace the model's own tables."""
    views = model.catastrophe.views
    scoped = [
        _outside_views(part, views, findings) if part.view == NO_VIEW else _within_view(part, views)
        for part in parts
    ]
    warn_of_gaps(parts, scoped, model, findings)
    if any(view.regions for view in views) and any(OTHER_REGIONS in p.events for p in scoped):
        findings.add(
            Code.doubtful_regions,
            "a view's regions choose whole events by their main region, with their losses in any "
            "other; where the sources differ on an event's, a region's risk is missed or doubled",
        )
    first = np.cumsum([0, *(len(part.events) for part in scoped)])
    cedants = sorted({name for part in scoped for name in part.losses["cedant"].cat.categories})
    rows = [
        part.losses.assign(event_row=part.losses["event_row"] + np.int32(offset))
        for part, offset in zip(scoped, first, strict=False)
    ]
    losses = join_loss_rows(rows, cedants, model.currency)
    losses = losses.sort_values("cedant", kind="stable", ignore_index=True)
    years = blend_years(scoped, first, model, findings)
    samples = {part.view: part.samples for part in scoped if part.view != NO_VIEW}
    events = _join_events(scoped, views, findings)
    return replace(years, events=events, losses=losses, view=NO_VIEW, view_samples=samples)


def _within_view(part: Catalogue, views: Sequence[View]) -> Catalogue:
    """Cut a view's catalogue to its scope. Unlabelled events take its one peril or region."""
    view, events = views[part.view - 1], part.events.copy()
    for column, names in (("peril", view.perils), ("region", view.regions)):
        if len(names) == 1 and list(events[column].cat.categories) == ["all"]:
            events[column] = events[column].cat.rename_categories([snake_case(names[0])])
    given = part.occurrences
    if (
        given is not None
        and view.occurrences is None
        and (part.samples or part.year_plan is not None)
    ):
        given = given.sort_values("event_row")
        events[ROW_CHANCE] = row_chances(events, given, part.year_plan, part.periods, part.samples)
    chosen = in_scope(events, view, f"catastrophe.views.{part.view} ({view.name})")
    return _only(replace(part, events=events), chosen)


def _outside_views(part: Catalogue, views: Sequence[View], findings: Findings) -> Catalogue:
    events = part.events
    replaced, unclear = np.zeros(len(events), dtype=bool), np.zeros(len(events), dtype=bool)
    for view in views:
        perhaps = np.ones(len(events), dtype=bool)
        for column, names in (("peril", view.perils), ("region", view.regions)):
            if names:
                perhaps &= events[column].isin([*map(snake_case, names), "all"]).to_numpy()
        replaced, unclear = replaced | named_by(events, view), unclear | perhaps
    if replaced.all():
        findings.add(
            Code.unused_input,
            "catastrophe.losses is not used, since the views cover all its events; if they are "
            "meant for only some, give them perils or regions",
        )
    elif replaced.any():
        findings.add(
            Code.method, f"the views replace {replaced.sum():,} events of catastrophe.losses"
        )
    if (unclear & ~replaced).any():
        findings.add(
            Code.double_count,
            "catastrophe.losses names no peril or region by which to tell its events from the "
            "views', so they are added to them; name these, lest a risk count twice",
        )
    return _only(part, ~replaced)


def _only(part: Catalogue, chosen: Bools) -> Catalogue:
    """Return a catalogue of only the chosen events, with their losses and occurrences."""
    row = np.cumsum(chosen, dtype=np.int32) - 1

    def rows_of(table: pd.DataFrame) -> pd.DataFrame:
        kept = table[chosen[table["event_row"]]].reset_index(drop=True)
        return kept.assign(event_row=row[kept["event_row"]])

    return replace(
        part,
        events=part.events[chosen].reset_index(drop=True),
        losses=rows_of(part.losses),
        occurrences=None if part.occurrences is None else rows_of(part.occurrences),
    )


def _join_events(
    parts: Sequence[Catalogue], views: Sequence[View], findings: Findings
) -> pd.DataFrame:
    tables = [part.events.assign(view=np.int16(part.view)) for part in parts if len(part.events)]
    if len({"industry_loss" in table for table in tables}) > 1:
        findings.add(
            Code.missing_industry_loss,
            "only some of the views and tables give industry losses, so none is used; give them "
            "for every event",
        )
        tables = [table.drop(columns="industry_loss", errors="ignore") for table in tables]
    ids = [table["event_id"] for table in tables]
    if len({own.dtype for own in ids}) > 1:
        ids = [own.astype(str) for own in ids]
    if pd.concat([own.drop_duplicates() for own in ids]).duplicated().any():
        ids = [
            _id_prefix(part, views) + own.astype(str)
            for part, own in zip([p for p in parts if len(p.events)], ids, strict=True)
        ]
    labels = ("peril", "region", "currency")
    events = pd.concat([t.astype(dict.fromkeys(labels, str)) for t in tables], ignore_index=True)
    events = events.assign(event_id=pd.concat(ids, ignore_index=True))
    events = events.fillna(dict.fromkeys((OTHER_REGIONS, REGIONAL_INDUSTRY), ""))
    return events.astype(dict.fromkeys(labels, "category"))


def _id_prefix(part: Catalogue, views: Sequence[View]) -> str:
    """Return the prefix that tells a source's event ids from another's that are the same."""
    if part.view != NO_VIEW:
        return f"{views[part.view - 1].name}:"
    return "" if part.occurrences is None else "given:"
