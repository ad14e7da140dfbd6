"""The tasks of a study that workers run. Each reads what it needs from the run's folder."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa.analysis.book import Book
from catdfa.analysis.simulator import Simulator
from catdfa.analysis.study.cases import (
    Case,
    CaseKey,
    CaseResult,
    SearchResult,
    score_cases,
    search_and_confirm,
)
from catdfa.analysis.study.years import ceded_years
from catdfa.analysis.tables.study import TRIAL_ACCOUNTS, coverage_fan, surplus_fan, trials_table
from catdfa.components.retrocession.aps import aps_warnings
from catdfa.components.study.measures import UserMeasure
from catdfa.components.study.plan import BASE
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.scores import Scorer
from catdfa.components.study.settings import SearchSettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.estimates import Sample
from catdfa.scenarios.market.settings import MarketSettings
from catdfa.storage.occurrence_tables import StoredYears
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.stored_inputs import stored_inputs
from catdfa.storage.study_work_files import (
    read_programme,
    read_projection_inputs,
    write_ceded_years,
    write_trials,
)


@dataclass(frozen=True)
class Job:
    """The run's folder, number of trials, markets and user's measures, which tasks need."""

    url: str
    trials: int
    markets: Mapping[str, MarketSettings]
    measures: Mapping[str, UserMeasure]


class TrialsPart(NamedTuple):
    """A strategy whose trials are stored, and the number of its part of the table."""

    number: int
    name: str
    strategy: Strategy


def apply_programmes(url: str, part_years: int, positions: Sequence[int]) -> list[list[str]]:
    """Apply stored programmes to the run's occurrences, and return the warnings for each."""
    folder = RunFolder.joined(url)
    years = folder.read_table("years.parquet").to_pandas()
    inputs = stored_inputs(folder, cedants=())
    simulator, stored = Simulator(inputs), StoredYears(folder, inputs, years, part_years)
    sample, warnings = Sample(years["replicate"].to_numpy(), years["weight"].to_numpy()), []
    for position in positions:
        programme = simulator.programme_of(read_programme(folder, position))
        ceded = ceded_years(Book(simulator, stored, inputs.contracts, programme))
        treaty = ceded.treaty(sample)
        warnings.append(aps_warnings(treaty, ceded.aps_claims, sample) if ceded.aps else [])
        with folder.step(f"programme-{position}") as writer:
            write_ceded_years(writer, position, ceded)
    return warnings


def run_search(job: Job, start: Strategy, search: SearchSettings) -> SearchResult:
    inputs = read_projection_inputs(RunFolder(job.url), [start.retrocession])
    scorer = Scorer(inputs.settings, job.measures)
    trials = Trials(inputs, job.markets[BASE], np.arange(job.trials))
    return search_and_confirm(trials, scorer, start, search)


def score_strategies(job: Job, cases: Sequence[Case]) -> dict[CaseKey, CaseResult]:
    programmes = {case.strategy.retrocession for case in cases}
    inputs = read_projection_inputs(RunFolder(job.url), programmes)
    scorer = Scorer(inputs.settings, job.measures)
    return score_cases(inputs, job.markets, job.trials, scorer, cases)


def store_trials(job: Job, parts: Sequence[TrialsPart]) -> list[dict[str, pd.DataFrame]]:
    """Write these parts of the trials table, and return each one's fans by table."""
    folder = RunFolder.joined(job.url)
    inputs = read_projection_inputs(folder, {part.strategy.retrocession for part in parts})
    trials, fans = Trials(inputs, job.markets[BASE], np.arange(job.trials)), []
    for part in parts:
        accounts = trials.project(part.strategy, TRIAL_ACCOUNTS)
        with folder.step(f"trials-{part.number:05}") as writer:
            write_trials(writer, part.number, trials_table(part.name, accounts))
        fans.append(
            {
                "surplus_fan": surplus_fan(part.name, accounts),
                "coverage_fan": coverage_fan(part.name, accounts),
            }
        )
    return fans
