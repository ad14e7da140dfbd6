"""The study's stages in order, once the portfolio run's tables are in the folder."""

from __future__ import annotations

from itertools import chain
from typing import Any

import pandas as pd

from catdfa.analysis.simulator import Simulator
from catdfa.analysis.study.cases import CaseKey, CaseResult, SearchResult, list_cases
from catdfa.analysis.study.checks import StudyInputs, premium_by_currency
from catdfa.analysis.study.results import (
    MarketCycle,
    frontier_tables,
    manifest_entry,
    market_cycle,
    strategies_to_keep,
)
from catdfa.analysis.study.years import check_years, driver_years, gross_years, projected_model
from catdfa.errors import Code, Findings
from catdfa.flows.runtime.executor import Executor
from catdfa.flows.study import tasks
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.study_work_files import (
    read_projection_inputs,
    write_programme,
    write_projection_inputs,
)


class StudyPipeline:
    """The pipeline runs on the driver, and hands the heavy tasks to the executor's workers."""

    def __init__(
        self, study: StudyInputs, folder: RunFolder, executor: Executor, part_years: int
    ) -> None:
        self.part_years = part_years
        """The number of years in each part of the stored occurrences."""
        self.study, self.folder, self.executor = study, folder, executor
        self.settings = study.inputs.model.study
        self.plan = study.plan
        """The plan, to which the search adds the strategy that it finds."""
        self.job = tasks.Job(folder.url, self.plan.trials, self.plan.markets, study.measures)
        self.findings = Findings(study.findings)

    def run(self) -> dict[str, Any]:
        """Write the study's tables, and return its entry in the manifest."""
        cycle = self.executor.call(
            self._market_cycle,
            name="market cycle", after=["portfolio"], label="Simulating the market cycle",
        )  # fmt: skip
        self._apply_programmes()
        searched = self._search()
        results = self._score_strategies()
        tables = self.executor.call(
            self._frontier, results, searched,
            name="frontier", after=["strategies"], label="Finding the frontier",
        )  # fmt: skip
        fans = {"price_fan": cycle.price_fan} | self._store_trials(tables["strategies"])
        self._write("fans", fans)
        return manifest_entry(self.study, cycle.neutral_loss, tables, self.findings)

    def _market_cycle(self) -> MarketCycle:
        """Store what the trials are drawn from, and follow prices through them."""
        study, inputs = self.study, self.study.inputs
        years = self.folder.read_table("years.parquet").to_pandas()
        simulator = Simulator(inputs)
        book = gross_years(years, simulator.catastrophes.path_groups())
        check_years(book, inputs.model, self.findings)
        premium = premium_by_currency(inputs)
        with self.folder.step("study-inputs") as writer:
            write_projection_inputs(
                writer,
                projected_model(simulator, years),
                book,
                study.economy,
                drivers=driver_years(simulator),
                currency_weights=premium / premium.sum(),
                programmes=list(study.programmes),
                in_order=inputs.occurrences is None,
            )
        return market_cycle(read_projection_inputs(self.folder, ()), self.plan)

    def _apply_programmes(self) -> None:
        programmes = self.study.programmes
        with self.folder.step("programmes") as writer:
            for position, table in enumerate(programmes.values()):
                write_programme(writer, position, table)
        chunks = self.executor.chunks(range(len(programmes)))
        found = self.executor.map(
            tasks.apply_programmes, [(self.folder.url, self.part_years, chunk) for chunk in chunks],
            name="programmes", after=["portfolio"], label="Applying the strategies' retrocession",
        )  # fmt: skip
        for name, warnings in zip(programmes, chain(*found), strict=True):
            for text in warnings:
                self.findings.add(Code.unsuitable_aps, f"programme '{name}': {text}")

    def _search(self) -> SearchResult | None:
        if (search := self.settings.search) is None:
            return None
        [found] = self.executor.map(
            tasks.run_search, [(self.job, self.plan.strategies[search.start], search)],
            name="search", after=["market cycle", "programmes"], label="Searching",
        )  # fmt: skip
        self.plan = self.plan.with_searched(found.strategy)
        return found

    def _score_strategies(self) -> dict[CaseKey, CaseResult]:
        calls = [(self.job, chunk) for chunk in self.executor.chunks(list_cases(self.plan))]
        chunks = self.executor.map(
            tasks.score_strategies, calls,
            name="strategies", after=["market cycle", "programmes", "search"],
            label=f"Projecting {len(self.plan.strategies):,} strategies",
        )  # fmt: skip
        return {key: result for chunk in chunks for key, result in chunk.items()}

    def _frontier(
        self, results: dict[CaseKey, CaseResult], searched: SearchResult | None
    ) -> dict[str, pd.DataFrame]:
        tables = frontier_tables(self.plan, self.study.scorer, results, searched)
        self._write("frontier", tables)
        return tables

    def _store_trials(self, strategies: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """Store the chosen strategies' trials, and return their fans by table."""
        names = strategies_to_keep(strategies, self.plan, self.settings.horizon, self.findings)
        kept = [
            tasks.TrialsPart(k, name, self.plan.strategies[name]) for k, name in enumerate(names)
        ]
        fans = self.executor.map(
            tasks.store_trials, [(self.job, chunk) for chunk in self.executor.chunks(kept)],
            name="trials", after=["frontier"], label="Storing the trials",
        )  # fmt: skip
        every = list(chain(*fans))
        return {name: pd.concat(own[name] for own in every) for name in every[0]}

    def _write(self, step: str, tables: dict[str, pd.DataFrame]) -> None:
        with self.folder.step(step) as writer:
            for name, table in tables.items():
                writer.write_table(f"{name}.parquet", table)
