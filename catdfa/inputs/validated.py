"""A model's validated inputs."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from catdfa._arrays import Ints
from catdfa.components.contracts.change import BookChange
from catdfa.components.contracts.event_zones import all_event_zones, main_zones
from catdfa.components.contracts.resolved import TermContext
from catdfa.components.contracts.several_regions import EventZones
from catdfa.errors import Findings
from catdfa.inputs.fingerprint import fingerprint
from catdfa.inputs.losses.reading import LossReading
from catdfa.inputs.model_file import ModelFile
from catdfa.inputs.model_settings import Model
from catdfa.inputs.reader import snake_case
from catdfa.scenarios.catastrophe.catalogue import OTHER_REGIONS
from catdfa.scenarios.economy.paths import Economy


@dataclass(frozen=True, eq=False)
class Inputs:
    """Everything that a run depends on. The model has its years, samples and date filled in.

    ``events``: event_id, peril, region, day (NaN for any), currency, rate (adjusted), severity,
    size (the sampler's order) and, if known, industry_loss (before severity). A year table gives a
    row to each of its occurrences. With several sources, ``view`` counts the views from 1, and is
    0 for the model's own tables. ``frequency`` is any factor on given years. A view's year table
    may add ``row_chance``: see ``losses.row_chances``.

    ``losses``: event_row, cedant, mean_loss and, if given, currency, sd_independent,
    sd_correlated and exposure; in order of cedant, event, region and currency. Both tables have
    more columns if events strike several regions: see ``losses.regions``.

    ``occurrences``: the year, event_row and day (from 0) of given years, in order; else None.

    ``year_plan``: by year, those that apply of weight, number (which stands for the year's own in
    dealing out replicates) and view_1, view_2 ... (the view that serves each scope); else None.

    ``year_ranks``: by year, the catastrophe driver and weight, in a stored run with dependence.

    ``line_thresholds``: for each line, the most that a claim in its yearly sum can be.

    ``hashes``: each file's, by its name; ``later_files`` are the retrocession's and the
    triangles', unless another table was read under the same name, as from one workbook.

    ``opening_revaluation``: what a stress's shock has added to the model's surplus.

    ``findings``: what reading the files turned up. A run stores only its warnings and notes.
    """

    source: ModelFile
    events: pd.DataFrame
    losses: pd.DataFrame
    occurrences: pd.DataFrame | None
    contracts: pd.DataFrame
    retrocession: pd.DataFrame
    other_business: pd.DataFrame | None
    named_events: pd.DataFrame | None
    economy: Economy
    hashes: dict[str, str]
    findings: Findings
    line_thresholds: tuple[float, ...] = ()
    later_files: tuple[str, ...] = ()
    loss_reading: LossReading | None = None
    opening_revaluation: float = 0.0
    year_plan: pd.DataFrame | None = None
    year_ranks: pd.DataFrame | None = None

    @property
    def warnings(self) -> list[str]:
        return self.findings.warnings

    @property
    def notes(self) -> list[str]:
        return self.findings.notes

    def changed(self, change: BookChange) -> Inputs:
        """Change the book's tables alone, which is quick and enough to check a further change."""
        contracts = change.contracts.applied_to(self.contracts)
        covers = change.covers.applied_to(self.retrocession)
        return replace(self, contracts=contracts, retrocession=covers)

    @property
    def model(self) -> Model:
        return self.source.model

    @property
    def periods(self) -> int:
        """Return the model's number of years, which a sampled year table has in each sample."""
        return self.model.years or 0

    @property
    def years(self) -> int:
        return self.periods * (self.model.catastrophe.samples or 1)

    @property
    def cedants(self) -> list[str]:
        return list(self.losses["cedant"].cat.categories)

    @property
    def has_industry(self) -> bool:
        return "industry_loss" in self.events

    @cached_property
    def event_zone(self) -> Ints:
        return main_zones(self.events)[0]

    @cached_property
    def event_zones(self) -> EventZones | None:
        """Return the zones that each event strikes, or None if each has only its ``event_zone``."""
        if OTHER_REGIONS not in self.events:
            return None
        return all_event_zones(self.events, self.event_zone, self.context.zones)

    @cached_property
    def context(self) -> TermContext:
        return term_context(self.model, self.events)

    @property
    def zone_names(self) -> list[str]:
        """Return the zones' names, such as ``hurricane/florida``, leaving out a part of "all"."""
        zones = self.context.zones
        return [p if r == "all" else r if p == "all" else f"{p}/{r}" for p, r in zones]

    @cached_property
    def fingerprint(self) -> str:
        """Return a hash of the model and its files' contents, wherever the files are."""
        return fingerprint(self.model, self.hashes.values(), self.cedants)

    @property
    def gross_identity(self) -> dict[str, str]:
        """Return, by name, a hash of each input on which results before retrocession depend."""
        files = [digest for name, digest in self.hashes.items() if name not in self.later_files]
        parts = self.model.gross_keys() | {
            "input files": [files, self.cedants],
            "thresholds for the lines' single claims": self.line_thresholds,
        }
        return {
            name: hashlib.sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()[:16]
            for name, part in parts.items()
        }


def term_context(model: Model, events: pd.DataFrame) -> TermContext:
    return TermContext(
        zones=(*main_zones(events)[1], *((snake_case(line.name), "all") for line in model.lines)),
        currencies=tuple(model.spot),
        as_of=model.as_of,
        renew=model.book.renew,
        term_basis=model.book.term_basis,
        line_premiums=tuple(line.premium for line in model.lines),
    )


def text_columns(contracts: pd.DataFrame) -> list[str]:
    """Return the columns by which contracts can be grouped or chosen."""
    text = [column for column in contracts.columns if contracts[column].dtype == "str"]
    return [column for column in text if column != "reinstatement_rates"]
