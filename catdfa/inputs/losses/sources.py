"""Read the files of each source of catastrophes: the model's own tables, and each view's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from catdfa.errors import Code, Findings
from catdfa.inputs.layouts import ParsedTable, read_events, read_losses, read_occurrences
from catdfa.inputs.layouts.double_counts import warn_of_total_cedant, warn_of_views_as_cedants
from catdfa.inputs.losses.joined_tables import JoinedTables
from catdfa.inputs.losses.sample_counts import match_sample_counts
from catdfa.inputs.losses.year_weights import read_weights_sheet
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.model_settings import LossTables, Model
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.paths import display_name
from catdfa.inputs.table_options import TableFile
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW


@dataclass(frozen=True)
class LossSource:
    """Tables that share one catalogue of events, as read.

    ``view`` counts the model's views from 1. ``model`` has this source's own tables, years and
    samples in place of the model's. ``complete`` is false if any file could not be read.
    """

    view: int
    model: Model
    losses: JoinedTables
    events: JoinedTables
    occurrences: JoinedTables
    year_weights: Sheet | None
    complete: bool

    @property
    def tables(self) -> list[ParsedTable]:
        return [*self.events.tables, *self.occurrences.tables, *self.losses.tables]

    @property
    def sheets(self) -> list[Sheet]:
        sheets = [table.sheet for table in self.tables]
        return sheets if self.year_weights is None else [*sheets, self.year_weights]


def read_loss_sources(file: ModelFile, findings: Findings) -> list[LossSource]:
    """Read the model's own tables (two sources, if by year and by event), and then each view's."""
    model = file.model
    own = _read_source(file, model, NO_VIEW, findings)
    sources = _by_kind(own) if own.sheets or not own.complete or not model.catastrophe.views else []
    for number, view in enumerate(model.catastrophe.views, 1):
        tables = {key: getattr(view, key) for key in LossTables.model_fields}
        sources.append(
            _read_source(file, _with_tables(model, view.years, **tables), number, findings)
        )
    return sources


def cedants_of(sources: Sequence[LossSource]) -> list[str]:
    return sorted(
        {name for source in sources for name in source.losses.labels("cedant").categories}
    )


def _with_tables(model: Model, years: int | None, **keys: object) -> Model:
    catastrophe = model.catastrophe.model_copy(update=keys)
    return model.model_copy(update={"years": years, "catastrophe": catastrophe})


def _warn_of_merged_sheets(tables: list[ParsedTable], findings: Findings) -> None:
    """Warn of worksheets listed one by one, which all take their workbook's name as cedant."""
    unnamed = Counter(
        file.path
        for table in tables
        if (file := table.sheet.file).sheet
        and not (file.cedant or file.origin.stem or "cedant" in table.sheet)
    )
    for path in (path for path, count in unnamed.items() if count > 1):
        findings.add(
            Code.doubtful_reading,
            f"{display_name(path)}: {unnamed[path]} sheets are read as one cedant; give each its "
            'cedant, or write sheet = "*" for a cedant from each title',
            display_name(path),
        )


def _warn_of_repeated_tables(tables: list[ParsedTable], findings: Findings) -> None:
    """Warn of a cedant, named after its file or sheet, that looks like a total or another view."""
    named = {
        table.frame["cedant"].iloc[0]: table.sheet.name
        for table in tables
        if len(table.frame) and not (table.sheet.file.cedant or "cedant" in table.sheet)
    }
    warn_of_total_cedant(named, findings)
    warn_of_views_as_cedants(named, findings)


def _read_source(file: ModelFile, model: Model, view: int, findings: Findings) -> LossSource:
    settings, complete = model.catastrophe, True

    def read(
        keys: Sequence[TableFile | None],
        reader: Callable[[TableFile, Findings], ParsedTable | None],
    ) -> JoinedTables:
        nonlocal complete
        located = [file.locate(key, findings) for key in keys if key is not None]
        files = [match for found in located for match in found]
        uses = Counter(match.path for match in files)
        repeated = [match for match in files if uses[match.path] > 1]
        for twice in {f.path: f for f in repeated if repeated.count(f) > 1}.values():
            findings.error(f"{twice.path} is named twice, which would double it", file.name)
        tables = [reader(match, findings) for match in files]
        complete &= all(located) and None not in tables
        sound = [table for table in tables if table is not None]
        _warn_of_merged_sheets(sound, findings)
        return JoinedTables(match_sample_counts(sound, model, findings), findings)

    losses = read(settings.losses, read_losses)
    events = read([settings.events], read_events)
    occurrences = read([settings.occurrences], read_occurrences)
    _warn_of_repeated_tables(losses.tables, findings)
    found = file.locate_one(settings.year_weights, findings)
    weights = None if found is None else read_weights_sheet(found, findings)
    complete &= weights is not None or settings.year_weights is None
    return LossSource(view, model, losses, events, occurrences, weights, complete)


def _by_kind(source: LossSource) -> list[LossSource]:
    """Split a source into year tables and event tables, if their perils or regions differ.

    The events table then describes the event tables. Any other mixture is refused later.
    """
    losses, findings = source.losses, source.losses.findings
    by_year, by_event = losses.having("year"), losses.lacking("year")
    if not by_year or not by_event or source.occurrences.tables:
        return [source]
    given, rated = _zones(by_year), _zones(source.events.having("peril") or by_event)
    if any(_may_be_one_zone(first, second) for first in given for second in rated):
        return [source]
    none, model = JoinedTables([], findings), source.model
    return [
        replace(source, losses=JoinedTables(by_year, findings), events=none),
        replace(
            source,
            model=_with_tables(model, model.years, samples=None, year_weights=None),
            losses=JoinedTables(by_event, findings),
            year_weights=None,
        ),
    ]


def _zones(tables: Sequence[ParsedTable]) -> set[tuple[str, ...]]:
    """Return the pairs of peril and region in some tables, with "" for one that is not given."""
    labels = [JoinedTables(tables, Findings()).labels(name) for name in ("peril", "region")]
    return set(pd.MultiIndex.from_arrays(labels).unique())


def _may_be_one_zone(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    return all(a == b or not a or not b for a, b in zip(first, second, strict=True))
