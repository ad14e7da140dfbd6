"""Join the loss, event and occurrence tables into one catalogue, checked against each other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from catdfa.errors import Findings
from catdfa.inputs.layouts import ParsedTable, read_events, read_losses, read_occurrences
from catdfa.inputs.losses import vendor_years as given_years
from catdfa.inputs.losses.adjustments import adjusted, build_event_sets, industry_today
from catdfa.inputs.losses.events import (
    describe_events,
    known_ids,
    locate_events,
    warn_of_rounded_rates,
)
from catdfa.inputs.losses.joined_tables import JoinedTables, has_text_ids
from catdfa.inputs.losses.rows import check_currencies, loss_rows, losses_today
from catdfa.inputs.losses.sample_counts import match_sample_counts
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.model_settings import DEFAULT_YEARS, Model
from catdfa.inputs.table_options import TableFile
from catdfa.inputs.validated import no_losses
from catdfa.scenarios.occurrences import total_by

MAX_RATE = 2000
MAX_OCCURRENCES = 2_000_000_000


@dataclass(frozen=True)
class CatastropheTables:
    """The files as read; ``complete`` is false if any could not be."""

    losses: JoinedTables
    events: JoinedTables
    occurrences: JoinedTables
    complete: bool

    @property
    def all(self) -> list[ParsedTable]:
        return [*self.events.tables, *self.occurrences.tables, *self.losses.tables]


@dataclass(frozen=True)
class Catalogue:
    """The tables of the same names in ``Inputs``."""

    events: pd.DataFrame
    losses: pd.DataFrame
    occurrences: pd.DataFrame | None
    periods: int
    samples: int | None = None


def read_catastrophe_tables(source: ModelFile, findings: Findings) -> CatastropheTables:
    settings, complete = source.model.catastrophe, True

    def read(
        keys: Sequence[TableFile | None],
        reader: Callable[[TableFile, Findings], ParsedTable | None],
    ) -> JoinedTables:
        nonlocal complete
        located = [source.locate(key, findings) for key in keys if key is not None]
        files = [file for found in located for file in found]
        for file in {f.path: f for f in files if files.count(f) > 1}.values():
            findings.error(f"{file.path} is named twice, which would double it", source.name)
        tables = [reader(file, findings) for file in files]
        complete &= all(located) and None not in tables
        sound = [table for table in tables if table is not None]
        return JoinedTables(match_sample_counts(sound, source.model, findings), findings)

    return CatastropheTables(
        losses=read(settings.losses, read_losses),
        events=read([settings.events], read_events),
        occurrences=read([settings.occurrences], read_occurrences),
        complete=complete,
    )


def build_catalogue(
    tables: CatastropheTables, model: Model, findings: Findings
) -> Catalogue | None:
    """None if mistakes, which are recorded, leave too little to go on."""
    losses, listing, given = tables.losses, tables.events, tables.occurrences
    if not tables.all or not _of_one_kind(tables, findings):
        return _empty(model) if tables.complete and not tables.all else None
    by_year, text = bool(losses.having("year")), has_text_ids(tables.all)
    sampled = not by_year and not given.tables
    ids = known_ids(listing, [stack.ids(text) for stack in (losses, given) if stack.tables], text)
    if not len(ids):
        findings.error("the tables hold no event at all; add losses", tables.all[0].sheet.name)
        return None
    event, listed = (locate_events(stack, text, ids, listing) for stack in (losses, given))
    columns = ["industry_loss"]
    if not (by_year and losses.having("day")):
        columns.append("day")
    if sampled:
        columns.append("rate")
    events = describe_events(ids, listing, losses, event, columns, model.currency)
    check_currencies(losses, model)
    if listing.having("industry_loss"):
        check_currencies(listing, model)
    if not tables.complete:
        if not by_year:
            loss_rows(losses, event, events, model, uncertain=True)  # for its checks
        return None
    _check_complete(events, tables, sampled)
    events = events.assign(**{c: v for c, v in (("day", np.nan), ("rate", 0.0)) if c not in events})

    occurrences, periods, samples = None, model.years or DEFAULT_YEARS, None
    if by_year:
        periods, samples = given_years.count_years(losses, model)
        events, event, occurrences = given_years.from_losses(losses, events, event, periods, model)
    elif given.tables:
        periods, samples = given_years.count_years(given, model)
        occurrences = given_years.from_occurrences(given, events, listed, periods, model)
        if len(event) and not np.isin(listed, event).any():
            findings.warn(
                f"{given.tables[0].sheet.name}: none of its events has a loss; check the ids"
            )
    if model.catastrophe.samples not in (None, samples) and not findings.problems:
        findings.error("catastrophe.samples is set, but no table has samples; remove it")

    rows = loss_rows(losses, event, events, model, uncertain=not by_year)
    if not findings.problems:
        if sampled:
            warn_of_rounded_rates(events, rows, listing if listing.having("rate") else losses)
        with findings.collecting():
            events = _finish(events, rows, model, periods, sampled)
    return Catalogue(events, rows, occurrences, periods, samples)


def _of_one_kind(tables: CatastropheTables, findings: Findings) -> bool:
    losses, known = tables.losses, len(findings.problems)
    for stack in (tables.events, tables.occurrences):
        if len(stack.tables) > 1:
            findings.error(
                "a pattern matches this and other files; name one", stack.tables[1].sheet.name
            )
    if by_year := losses.having("year"):
        for table in [*losses.lacking("year"), *tables.occurrences.tables]:
            findings.error(
                f"cannot be used with {by_year[0].sheet.name}, which is a year table; use year "
                "tables alone, or event tables with catastrophe.occurrences",
                table.sheet.name,
            )
    for table in losses.lacking("event_id"):
        if len(losses.labels("cedant").categories) > 1 or len(tables.all) > 1:
            findings.error(
                "has no event_id, which is needed to tell which losses share an occurrence; add it",
                table.sheet.name,
            )
    for table in losses.having("sample"):
        if "year" not in table.frame:
            findings.error("has samples but no years; use mean losses", table.sheet.name)
    return len(findings.problems) == known


def _check_complete(events: pd.DataFrame, tables: CatastropheTables, sampled: bool) -> None:
    """A rate is needed for every event that is sampled, and an industry loss for all or none."""
    losses, listing = tables.losses, tables.events
    cures = {
        "rate": "add a rate column, or name a table of rates (catastrophe.events) or of years "
        "(catastrophe.occurrences)",
        "industry_loss": "give it for every event or for none",
    }
    needed = {"rate": sampled, "industry_loss": "industry_loss" in events}
    for column in filter(needed.__getitem__, needed):
        blank = events[column].isna() if column in events else np.ones(len(events), dtype=bool)
        lacking = [*losses.lacking(column), *listing.tables, *tables.occurrences.tables]
        if blank.any() and lacking and not listing.having(column):
            losses.findings.error(
                f"{blank.sum():,} events, such as {events['event_id'][blank].iloc[0]}, have no "
                f"{column}; {cures[column]}",
                lacking[0].sheet.name,
                column=column,
            )


def _finish(
    events: pd.DataFrame, rows: pd.DataFrame, model: Model, periods: int, sampled: bool
) -> pd.DataFrame:
    settings = model.catastrophe
    if "industry_loss" in events:
        size = industry_today(events, model.spot)
    else:
        size = total_by(rows["event_row"].to_numpy(), losses_today(rows, model), len(events))
    events = adjusted(events.assign(size=size), settings.adjustments, model.spot, sampled)
    findings = Findings()
    rate = float(events["rate"].sum())
    if rate > MAX_RATE or rate * periods > MAX_OCCURRENCES:
        findings.error(
            f"the rates add up to {rate:,.0f} occurrences a year, and the limits are {MAX_RATE:,} "
            f"a year and {MAX_OCCURRENCES:,} in all; check that they are annual rates"
        )
    if settings.frequency and not sampled:
        findings.error("catastrophe.frequency cannot apply to years that are given; remove it")
    findings.raise_problems()
    if settings.frequency:
        build_event_sets(events, size, settings.frequency)
    return events


def _empty(model: Model) -> Catalogue:
    """The catalogue of a model that has only lines of business."""
    none, labels = np.empty(0), pd.Categorical([], pd.Index([], dtype=str))
    events = pd.DataFrame({"event_id": np.empty(0, np.int64)}).assign(
        **dict.fromkeys(("peril", "region", "currency"), labels),
        **dict.fromkeys(("day", "rate", "size", "severity"), none),
    )
    return Catalogue(events, no_losses([]), None, model.years or DEFAULT_YEARS)
