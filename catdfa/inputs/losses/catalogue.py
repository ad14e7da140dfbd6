"""Join one source's loss, event and occurrence tables, checked against each other."""

from __future__ import annotations

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from catdfa.errors import Code, Findings
from catdfa.inputs.losses import vendor_years
from catdfa.inputs.losses.events import (
    describe_events,
    known_ids,
    locate_events,
    warn_of_rounded_rates,
)
from catdfa.inputs.losses.joined_tables import has_text_ids
from catdfa.inputs.losses.rows import check_currencies, loss_rows
from catdfa.inputs.losses.sources import LossSource
from catdfa.inputs.losses.two_vendors import warn_of_two_vendors
from catdfa.inputs.losses.year_weights import listed_weights
from catdfa.inputs.model_settings import Model
from catdfa.scenarios.catastrophe.catalogue import Catalogue, no_events, year_plan
from catdfa.scenarios.catastrophe.modelled import DEFAULT_YEARS
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW


def build_catalogue(source: LossSource, as_of: date | None, findings: Findings) -> Catalogue | None:
    """Join a source's tables into a catalogue, or return None if their mistakes prevent that."""
    model = source.model.model_copy(update={"as_of": as_of})
    losses, listing, given = source.losses, source.events, source.occurrences
    if not source.tables or not _of_one_kind(source, findings):
        return no_events(model) if source.complete and not source.tables else None
    by_year, text = bool(losses.having("year")), has_text_ids(source.tables)
    sampled = not by_year and not given.tables
    ids = known_ids(listing, [part.ids(text) for part in (losses, given) if part.tables], text)
    if not len(ids):
        source.tables[0].sheet.refuse("the tables hold no event at all; add losses")
        return None
    event, listed = (locate_events(part, text, ids, listing) for part in (losses, given))
    columns = ["industry_loss"]
    if not (by_year and losses.having("day")):
        columns.append("day")
    if sampled:
        columns.append("rate")
    events = describe_events(ids, listing, losses, event, columns, model)
    check_currencies(losses, model)
    if listing.having("industry_loss"):
        check_currencies(listing, model)
    if not source.complete:
        if not by_year:
            loss_rows(losses, event, events, model, uncertain=True)  # called only for its checks
        return None
    _check_complete(events, source, sampled)
    events = events.assign(**{c: v for c, v in (("day", np.nan), ("rate", 0.0)) if c not in events})
    if not findings.problems:
        warn_of_two_vendors(losses, event, events)

    span, occurrences = _span(source, sampled), None
    if by_year:
        events, event, occurrences = vendor_years.from_losses(
            losses, events, event, span.periods, model
        )
    elif given.tables:
        occurrences = vendor_years.from_occurrences(given, events, listed, span.periods, model)
        if len(event) and not np.isin(listed, event).any():
            given.tables[0].sheet.report(
                Code.unmatched_names, "none of its events has a loss; check the ids"
            )
    rows = loss_rows(losses, event, events, model, uncertain=not by_year)
    catalogue = Catalogue(events, rows, occurrences, span.periods, span.samples, view=source.view)
    if findings.problems:
        return catalogue
    if sampled:
        warn_of_rounded_rates(events, rows, listing if listing.having("rate") else losses)
        return catalogue
    return replace(catalogue, year_plan=year_plan(catalogue, span.weights, model))


def _span(source: LossSource, sampled: bool) -> vendor_years.YearSpan:
    """Return a source's numbers of years and samples, and the weights of its years."""
    model, findings, sheet = source.model, source.losses.findings, source.year_weights
    key = "catastrophe" if source.view == NO_VIEW else f"catastrophe.views.{source.view}"
    if sampled:
        span = vendor_years.YearSpan(model.years or DEFAULT_YEARS, None, None)
        if sheet is not None:
            findings.error(f"{key}.year_weights needs given years, but these have rates; remove it")
        if source.view != NO_VIEW and model.years is not None:
            findings.error(f"{key}.years is for given years, but these have rates; remove it")
    else:
        tables = source.losses if source.losses.having("year") else source.occurrences
        weights = None if sheet is None else listed_weights(sheet, model.years)
        if sheet is not None and weights is None:
            return vendor_years.YearSpan(int(tables.numbers("year", 1).max(initial=1)), None, None)
        place = "in the model or --years N" if source.view == NO_VIEW else "in its view"
        span = vendor_years.count_years(tables, model, weights, place)
    if model.catastrophe.samples not in (None, span.samples) and not findings.problems:
        findings.error(f"{key}.samples is set, but no table has samples; remove it")
    return span


def _of_one_kind(source: LossSource, findings: Findings) -> bool:
    """Return whether a source's tables can form one catalogue, recording the reasons if not."""
    losses, known = source.losses, len(findings.problems)
    for part in (source.events, source.occurrences):
        if len(part.tables) > 1:
            part.tables[1].sheet.refuse("a pattern matches this and other files; name one")
    if by_year := losses.having("year"):
        for table in [*losses.lacking("year"), *source.occurrences.tables]:
            table.sheet.refuse(
                f"cannot be used with {by_year[0].sheet.name}, which is a year table, unless each "
                'has perils of its own; name them, as in { path = "...", peril = "..." }, or make '
                "each table one of [[catastrophe.views]]"
            )
    for table in losses.lacking("event_id"):
        if len(losses.labels("cedant").categories) > 1 or len(source.tables) > 1:
            table.sheet.refuse(
                "has no event_id, which is needed to tell which losses share an occurrence; add it"
            )
    for table in losses.having("sample"):
        if "year" not in table.frame:
            table.sheet.refuse("has samples but no years; use mean losses")
    return len(findings.problems) == known


def _check_complete(events: pd.DataFrame, source: LossSource, sampled: bool) -> None:
    """Refuse sampled events without a rate, and industry losses given for only some events."""
    losses, listing = source.losses, source.events
    cures = {
        "rate": "add a rate column, or name a table of rates (catastrophe.events) or of years "
        "(catastrophe.occurrences)",
        "industry_loss": "give it for every event or for none",
    }
    needed = {"rate": sampled, "industry_loss": "industry_loss" in events}
    for column in filter(needed.__getitem__, needed):
        blank = events[column].isna() if column in events else np.ones(len(events), dtype=bool)
        lacking = [*losses.lacking(column), *listing.tables, *source.occurrences.tables]
        if blank.any() and lacking and not listing.having(column):
            losses.findings.error(
                f"{blank.sum():,} events, such as {events['event_id'][blank].iloc[0]}, have no "
                f"{column}; {cures[column]}",
                lacking[0].sheet.name,
                column=column,
            )
            for text, recipe in lacking[0].as_years if column == "rate" else ():
                lacking[0].sheet.offer(Code.mistake, text, recipe)


def filled_in(catalogue: Catalogue, model: Model) -> Model:
    """Return the model with the numbers of years and samples that its tables really have."""
    views = tuple(
        view.model_copy(update={"samples": catalogue.view_samples[number]})
        for number, view in enumerate(model.catastrophe.views, 1)
    )
    settings = model.catastrophe.model_copy(update={"samples": catalogue.samples, "views": views})
    return model.model_copy(update={"years": catalogue.periods, "catastrophe": settings})
