"""Join one source's loss, event and occurrence tables, checked against each other."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.errors import Code, Findings
from catdfa.inputs.losses import vendor_years
from catdfa.inputs.losses.events import (
    describe_events,
    known_ids,
    locate_events,
    warn_of_rounded_rates,
)
from catdfa.inputs.losses.joined_tables import has_text_ids
from catdfa.inputs.losses.rows import check_currencies, loss_rows, losses_today, no_losses
from catdfa.inputs.losses.sources import LossSource
from catdfa.inputs.losses.two_vendors import warn_of_two_vendors
from catdfa.inputs.losses.year_weights import listed_weights
from catdfa.inputs.model_settings import DEFAULT_YEARS, Model
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW
from catdfa.scenarios.occurrences import total_by
from catdfa.scenarios.sampling.replicates import shows_order, shuffled_ranks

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

    def filled_in(self, model: Model) -> Model:
        """Return the model with the numbers of years and samples that its tables really have."""
        views = tuple(
            view.model_copy(update={"samples": self.view_samples[number]})
            for number, view in enumerate(model.catastrophe.views, 1)
        )
        settings = model.catastrophe.model_copy(update={"samples": self.samples, "views": views})
        return model.model_copy(update={"years": self.periods, "catastrophe": settings})


def build_catalogue(source: LossSource, as_of: date | None, findings: Findings) -> Catalogue | None:
    """Join a source's tables into a catalogue, or return None if their mistakes prevent that."""
    model = source.model.model_copy(update={"as_of": as_of})
    losses, listing, given = source.losses, source.events, source.occurrences
    if not source.tables or not _of_one_kind(source, findings):
        return _no_events(model) if source.complete and not source.tables else None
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
    return replace(catalogue, year_plan=_year_plan(catalogue, span.weights, model))


def annual_losses(catalogue: Catalogue, model: Model) -> Floats:
    """Return the total of the cedants' mean losses in each given year, at today's rates."""
    return _by_year(catalogue, losses_today(catalogue.losses, model))


def _by_year(catalogue: Catalogue, amounts: Floats) -> Floats:
    """Add up amounts [loss row] in each given year."""
    given = catalogue.occurrences
    assert given is not None
    loss = total_by(catalogue.losses["event_row"].to_numpy(), amounts, len(catalogue.events))
    return total_by(given["year"].to_numpy() - 1, loss[given["event_row"]], catalogue.years)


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


def _year_plan(catalogue: Catalogue, weights: Floats | None, model: Model) -> pd.DataFrame | None:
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


def _may_be_sorted(catalogue: Catalogue, model: Model) -> bool:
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
    for group in (rows["cedant"].cat.codes.to_numpy(), zone[event]):
        moment, spread = np.zeros((2, int(group.max(initial=0)) + 1))
        for own in (slice(first, first + _BLOCK) for first in range(0, len(loss), _BLOCK)):
            # Square roots keep a few great losses from hiding a trend.
            moment += total_by(group[own], np.sqrt(loss[own]) * offset[event[own]], len(moment))
            spread += total_by(group[own], loss[own] * count[event[own]], len(moment))
        trend = moment**2 / np.maximum(spread, 1e-300)
        if group.any() and is_ordered(np.where(group == trend.argmax(), loss, 0)):
            return True
    return False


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


def _no_events(model: Model) -> Catalogue:
    """Return the catalogue of a model that has only lines of business."""
    none, labels = np.empty(0), pd.Categorical([], pd.Index([], dtype=str))
    events = pd.DataFrame({"event_id": np.empty(0, np.int64)}).assign(
        **dict.fromkeys(("peril", "region", "currency"), labels),
        **dict.fromkeys(("day", "rate"), none),
    )
    return Catalogue(events, no_losses([]), None, model.years or DEFAULT_YEARS)
