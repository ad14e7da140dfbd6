"""The study's stages in order, once the portfolio run's tables are in the folder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from catdfa.analysis.study.cases import CaseKey, CaseResult, SearchResult, list_cases
from catdfa.analysis.study.results import (
    frontier_tables,
    manifest_entry,
    price_fans,
    strategies_to_keep,
)
from catdfa.analysis.study.years import calibrated_markets, gross_years
from catdfa.components.study.plan import SEARCHED
from catdfa.flows.runtime.executor import Executor
from catdfa.flows.study import tasks
from catdfa.inputs.study import StudyInputs, premium_by_currency
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.study_work_files import (
    read_projection_inputs,
    write_programme,
    write_projection_inputs,
)

T = TypeVar("T")


class StudyPipeline:
    """Runs on the driver, and hands the heavy tasks to the executor's workers."""

    def __init__(
        self, study: StudyInputs, folder: RunFolder, executor: Executor, part_years: int
    ) -> None:
        self.part_years = part_years
        """The years in each part of the stored occurrences."""
        self.study, self.folder, self.executor = study, folder, executor
        self.settings = study.inputs.model.study
        self.plan = study.plan
        """It gains the markets' calibration, and then the strategy that the search finds."""
        self.warnings: list[str] = []

    def run(self) -> dict[str, Any]:
        """Write the study's tables, and return its entry in the manifest."""
        fans = self._market_cycle()
        self._apply_programmes()
        searched = self._search()
        results = self._score_strategies()
        tables = frontier_tables(self.plan, self.study.scorer, results, searched)
        tables |= {"price_fan": fans, "surplus_fan": self._store_trials(tables["strategies"])}
        with self.folder.step("study") as writer:
            for name, table in tables.items():
                writer.write_table(f"{name}.parquet", table)
        return manifest_entry(self.study, self.plan, tables, self.warnings)

    @property
    def _job(self) -> tasks.Job:
        return tasks.Job(self.folder.url, self.plan.trials, self.plan.markets, self.study.measures)

    def _market_cycle(self) -> pd.DataFrame:
        """Store what the trials are drawn from, and return the fans of the price index."""
        study, inputs = self.study, self.study.inputs
        book = gross_years(self.folder.read_table("years.parquet").to_pandas())
        self.plan = replace(self.plan, markets=calibrated_markets(self.plan.markets, book))
        premium = premium_by_currency(inputs)
        with self.folder.step("study-inputs") as writer:
            for position, table in enumerate(study.programmes.values()):
                write_programme(writer, position, table)
            write_projection_inputs(
                writer,
                inputs.model,
                book,
                study.economy,
                currency_weights=premium / premium.sum(),
                programmes=list(study.programmes),
                in_order=inputs.occurrences is None,
            )
        return price_fans(read_projection_inputs(self.folder, ()), self.plan)

    def _apply_programmes(self) -> None:
        names = list(self.study.programmes)
        calls = [
            (self.folder.url, self.part_years, chunk)
            for chunk in self.executor.chunks(range(len(names)))
        ]
        found = self.executor.map(tasks.apply_programmes, calls, name="Applying retrocession")
        for name, warnings in zip(names, _joined(found), strict=True):
            self.warnings += [f"programme '{name}': {text}" for text in warnings]

    def _search(self) -> SearchResult | None:
        if (search := self.settings.search) is None:
            return None
        call = (self._job, self.plan.strategies[search.start], search)
        [found] = self.executor.map(tasks.run_search, [call], name="Searching")
        self.plan = replace(self.plan, strategies=self.plan.strategies | {SEARCHED: found.strategy})
        return found

    def _score_strategies(self) -> dict[CaseKey, CaseResult]:
        calls = [(self._job, chunk) for chunk in self.executor.chunks(list_cases(self.plan))]
        name = f"Projecting {len(self.plan.strategies):,} strategies"
        chunks = self.executor.map(tasks.score_strategies, calls, name=name)
        return {key: result for chunk in chunks for key, result in chunk.items()}

    def _store_trials(self, strategies: pd.DataFrame) -> pd.DataFrame:
        """Returns the fans of their surplus."""
        names, warnings = strategies_to_keep(strategies, self.plan, self.settings.horizon)
        self.warnings += warnings
        kept = [
            tasks.TrialsPart(k, name, self.plan.strategies[name]) for k, name in enumerate(names)
        ]
        calls = [(self._job, chunk) for chunk in self.executor.chunks(kept)]
        fans = self.executor.map(tasks.store_trials, calls, name="Storing the trials")
        return pd.concat(_joined(fans))


def _joined(chunks: Sequence[Sequence[T]]) -> list[T]:
    return [item for chunk in chunks for item in chunk]
