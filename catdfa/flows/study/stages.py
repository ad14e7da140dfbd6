"""The stages of a study that workers run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats
from catdfa.analysis.book import Book
from catdfa.analysis.portfolio import Portfolio
from catdfa.analysis.tables.study import TRIAL_ACCOUNTS, fan_table, write_trials
from catdfa.components.retrocession.aps import aps_warnings
from catdfa.components.retrocession.cession import Cession
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.study.measures import UserMeasure
from catdfa.components.study.projection.inputs import Cover
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.scores import Score, Scorer
from catdfa.components.study.search import search_strategy
from catdfa.components.study.settings import SearchSettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.market.settings import MarketSettings
from catdfa.storage.occurrence_tables import StoredYears
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.stored_inputs import stored_inputs
from catdfa.storage.study_work_files import read_basis, write_cover


@dataclass(frozen=True)
class Job:
    """What every stage that projects is told."""

    url: str
    trials: int
    measures: Mapping[str, UserMeasure]


@dataclass(frozen=True)
class Outcome:
    """A strategy's score, and the yearly means of its accounts."""

    score: Score
    expected: Mapping[str, Floats]


def programme_name(position: int) -> str:
    return f"inputs/programmes/{position}.parquet"


def apply_programmes(url: str, positions: Sequence[int], part_years: int) -> list[list[str]]:
    """Apply stored programmes to the run's occurrences. Returns the warnings for each."""
    folder = RunFolder.joined(url)
    years = folder.read_table("years.parquet").to_pandas()
    inputs = stored_inputs(folder, cedants=())
    book = Book.of(Portfolio(inputs), StoredYears(folder, inputs, years, part_years))
    warnings = []
    for position in positions:
        cover = _cover(book.with_covers(folder.read_table(programme_name(position)).to_pandas()))
        warnings.append(aps_warnings(cover.treaty(), cover.aps_claims) if cover.aps else [])
        with folder.step(f"cover-{position}") as writer:
            write_cover(writer, position, cover)
    return warnings


def run_search(
    job: Job, market: MarketSettings, start: Strategy, search: SearchSettings
) -> tuple[Strategy, Score]:
    """The strategy found, and its score on as many fresh trials."""
    basis = read_basis(RunFolder(job.url), [start.retrocession])
    scorer, numbers = Scorer(basis.settings, job.measures), np.arange(job.trials)
    found = search_strategy(Trials(basis, market, numbers), scorer, start, search)
    return found, scorer.score(Trials(basis, market, job.trials + numbers).project(found))


def score_strategies(
    job: Job, cases: Sequence[tuple[MarketSettings, Strategy, bool]]
) -> list[Outcome]:
    """Each case is a market, a strategy, and whether more than its return and risk is wanted."""
    basis = read_basis(RunFolder(job.url), {strategy.retrocession for _, strategy, _ in cases})
    scorer, outcomes = Scorer(basis.settings, job.measures), []
    for market, group in groupby(cases, itemgetter(0)):
        _, strategies, wanted = zip(*group, strict=True)
        projections = Trials(basis, market, np.arange(job.trials)).project_each(strategies)
        for accounts, in_full in zip(projections, wanted, strict=True):
            score = scorer.score(accounts)
            brief = Outcome(replace(score, estimates={}), {})
            outcomes.append(Outcome(score, accounts.expected) if in_full else brief)
    return outcomes


def store_trials(
    job: Job, market: MarketSettings, kept: Sequence[tuple[int, str, Strategy]]
) -> list[pd.DataFrame]:
    """Write these numbered parts of the trials table, and return each one's fan of surplus."""
    folder = RunFolder.joined(job.url)
    basis = read_basis(folder, {strategy.retrocession for _, _, strategy in kept})
    trials, fans = Trials(basis, market, np.arange(job.trials)), []
    for part, name, strategy in kept:
        accounts = trials.project(strategy, TRIAL_ACCOUNTS)
        with folder.step(f"trials-{part:05}") as writer:
            write_trials(writer, part, name, accounts)
        surplus = np.insert(accounts["closing_surplus"], 0, accounts.rules.surplus, axis=1)
        fans.append(fan_table("strategy", name, surplus, first_year=0))
    return fans


def _cover(book: Book) -> Cover:
    programme = book.programme
    shared = (programme.covers["type"] == "quota_share").to_numpy()
    parts = [_cover_part(block.gross, cession, shared) for block, cession in book.cessions()]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Cover(aps=programme.aps, **columns)


def _cover_part(subject: GrossLosses, cession: Cession, shared: Bools) -> dict[str, Any]:
    flows, occurrences = vars(cession), subject.occurrences
    premium, net = cession.premium - cession.commission, subject.loss - cession.collected
    reachable = (net > 0) & ~subject.pooled
    return {
        "loss": flows["ceded_loss"],
        "shared_premium": premium[shared].sum(axis=0),
        "shared_reinstatement_premium": cession.reinstatement_premium[shared].sum(axis=0),
        "premium": premium[~shared].sum(axis=0),
        "reinstatement_premium": cession.reinstatement_premium[~shared].sum(axis=0),
        **{name: flows[name] for name in ("claim_time", "aps_claims", "aps_premium")},
        "occurrence_year": occurrences.years[occurrences.slot[reachable]] - 1,
        "occurrence_loss": net[reachable],
    }
