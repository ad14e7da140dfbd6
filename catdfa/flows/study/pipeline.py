"""The study's stages in order, once the portfolio run's tables are in the folder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from catdfa.analysis.study_verdict import study_warnings, verdict
from catdfa.analysis.tables import study as tables
from catdfa.components.study.plan import BASE, MOST_STORED_ROWS, SEARCHED
from catdfa.components.study.projection.inputs import BookYears
from catdfa.components.study.scores import Score
from catdfa.components.study.strategy_settings import Strategy
from catdfa.flows.runtime.executor import Executor
from catdfa.flows.study import stages
from catdfa.flows.study.stages import Job, Outcome
from catdfa.inputs.study import StudyInputs, premium_by_currency
from catdfa.scenarios.market.cycle import neutral_loss
from catdfa.scenarios.market.settings import MarketSettings
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.study_work_files import read_basis, write_basis

T = TypeVar("T")


class StudyPipeline:
    """Runs on the driver, and maps the stages over the executor."""

    def __init__(
        self, study: StudyInputs, folder: RunFolder, executor: Executor, part_years: int
    ) -> None:
        self.part_years = part_years
        self.study, self.folder, self.executor = study, folder, executor
        self.plan, self.settings = study.plan, study.inputs.model.study
        self.book = _book_years(folder)
        self.markets = _calibrated(study.plan.markets, self.book)
        self.market = self.markets[BASE]
        self.job = Job(folder.url, study.plan.trials, study.measures)
        self.strategies, self.warnings = dict(study.plan.strategies), list(study.warnings)

    def run(self) -> dict[str, Any]:
        """Write the study's tables, and return its entry in the manifest."""
        self._store_basis()
        self.warnings += self._apply_programmes()
        fresh = self._search()
        results = self._compare(fresh)
        results["surplus_fan"] = self._store_trials(results["strategies"])
        results["price_fan"] = self._price_fans()
        with self.folder.step("study") as writer:
            for name, table in results.items():
                writer.write_table(f"{name}.parquet", table)
        scorer, settings = self.study.scorer, self.settings
        distinct = min(self.plan.trials, self.study.inputs.years)
        return {
            "trials": self.plan.trials,
            "horizon": settings.horizon,
            "return_label": scorer.label(settings.performance),
            "risk_label": scorer.label(settings.risk),
            "return_is_percent": scorer.is_percent(settings.performance),
            "risk_is_percent": scorer.is_percent(settings.risk),
            "neutral_loss": self.market.neutral_loss,
            "verdict": verdict(results["strategies"]),
            "warnings": [*self.warnings, *study_warnings(results, distinct)],
            "programmes": list(self.study.programmes),
            "inputs": self.study.hashes,
        }

    def _store_basis(self) -> None:
        study, inputs = self.study, self.study.inputs
        premium = premium_by_currency(inputs)
        with self.folder.step("study-basis") as writer:
            for position, table in enumerate(study.programmes.values()):
                writer.write_table(stages.programme_name(position), table)
            write_basis(
                writer,
                inputs.model,
                self.book,
                study.economy,
                currency_weights=premium / premium.sum(),
                programmes=list(study.programmes),
                in_order=inputs.occurrences is None,
            )

    def _apply_programmes(self) -> list[str]:
        names = list(self.study.programmes)
        calls = [
            (self.folder.url, chunk, self.part_years)
            for chunk in self.executor.chunks(range(len(names)))
        ]
        found = self.executor.map(stages.apply_programmes, calls, name="Applying retrocession")
        by_programme = zip(names, _joined(found), strict=True)
        return [f"programme '{name}': {text}" for name, texts in by_programme for text in texts]

    def _search(self) -> Score | None:
        """Add the strategy found to the others, and return its score on fresh trials."""
        if (search := self.settings.search) is None:
            return None
        call = (self.job, self.market, self.strategies[search.start], search)
        [(found, fresh)] = self.executor.map(stages.run_search, [call], name="Searching")
        self.strategies[SEARCHED] = found
        return fresh

    def _compare(self, fresh: Score | None) -> dict[str, pd.DataFrame]:
        names, strategies, plan = list(self.strategies), list(self.strategies.values()), self.plan
        cases = [(m, s, name == BASE) for name, m in self.markets.items() for s in strategies]
        outcomes = self._project([*cases, *((self.market, s, False) for s in plan.surface)])
        scores = [outcome.score for outcome in outcomes]
        frontiers = {
            market: tables.frontier_table(names, scores[k * len(names) : (k + 1) * len(names)])
            for k, market in enumerate(self.markets)
        }
        base, scorer = dict(zip(names, scores, strict=False)), self.study.scorer
        samples = {} if fresh is None else {"search": base[SEARCHED], "fresh": fresh}
        expected = {name: one.expected for name, one in zip(names, outcomes, strict=False)}
        return {
            "strategies": frontiers[BASE].join(tables.settings_table(strategies)),
            "strategy_measures": tables.measure_table("strategy", base, scorer),
            "strategy_years": tables.years_table(expected),
            "frontiers": pd.concat(frontiers, names=["market"]).reset_index("market"),
            "surface": tables.surface_table(plan, scores[len(cases) :]),
            "search": tables.measure_table("sample", samples, scorer),
            "search_settings": tables.search_settings_table(
                self.settings.search, self.strategies.get(SEARCHED)
            ),
        }

    def _project(self, cases: Sequence[tuple[MarketSettings, Strategy, bool]]) -> list[Outcome]:
        """Cases that share a market, programme and asset mix go together, to share their set-up."""
        markets = list(self.markets.values())

        def set_up(position: int) -> tuple[Any, ...]:
            market, s, _ = cases[position]
            layer = s.layer_attachment, s.layer_limit, s.layer_share
            return markets.index(market), s.retrocession, layer, s.assets, s.equity_share or 0

        order = sorted(range(len(cases)), key=set_up)
        calls = [(self.job, [cases[k] for k in chunk]) for chunk in self.executor.chunks(order)]
        name = f"Projecting {len(self.strategies):,} strategies"
        outcomes = _joined(self.executor.map(stages.score_strategies, calls, name=name))
        return [outcomes[position] for position in np.argsort(order)]

    def _store_trials(self, table: pd.DataFrame) -> pd.DataFrame:
        named = table["strategy"].isin([*self.plan.named, SEARCHED])
        frontier = table[table["efficient"] & ~named].sort_values("risk", kind="stable").index
        room = MOST_STORED_ROWS // (self.plan.trials * self.settings.horizon) - int(named.sum())
        if len(frontier) > room:
            self.warnings.append(
                f"trials are stored for only {room:,} of the grid's {len(frontier):,} efficient "
                "strategies, spread along the frontier; name a strategy to keep its trials"
            )
            frontier = frontier[np.linspace(0, len(frontier) - 1, room).round().astype(int)]
        names = table.loc[named | table.index.isin(frontier), "strategy"]
        kept = [(part, name, self.strategies[name]) for part, name in enumerate(names)]
        calls = [(self.job, self.market, chunk) for chunk in self.executor.chunks(kept)]
        fans = self.executor.map(stages.store_trials, calls, name="Storing the trials")
        return pd.concat(_joined(fans))

    def _price_fans(self) -> pd.DataFrame:
        basis, numbers = read_basis(self.folder, ()), np.arange(self.plan.trials)
        years = basis.trial_years(numbers)
        return pd.concat(
            tables.fan_table("market", name, basis.prices(market, numbers, years)[:, :-1], 1)
            for name, market in self.markets.items()
        )


def _book_years(folder: RunFolder) -> BookYears:
    years = folder.read_table("years.parquet", [field.name for field in fields(BookYears)])
    columns = {name: years[name].to_numpy() for name in years.column_names}
    columns["scenario"] = columns["scenario"] - 1
    if not columns["industry_loss"].any():
        columns["industry_loss"] = columns["gross_loss"]
    return BookYears(**columns)


def _calibrated(markets: dict[str, MarketSettings], book: BookYears) -> dict[str, MarketSettings]:
    """Other markets keep the base market's neutral loss, so their prices can drift."""
    neutral = neutral_loss(markets[BASE], book.relative_industry_loss)
    return {
        name: market.model_copy(update={"neutral_loss": market.neutral_loss or neutral})
        for name, market in markets.items()
    }


def _joined(chunks: Sequence[Sequence[T]]) -> list[T]:
    return [item for chunk in chunks for item in chunk]
