"""The cases of a study, each a strategy in a market, and their scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.study.coverage import expected_coverage
from catdfa.components.study.plan import BASE, Plan
from catdfa.components.study.projection.calibration import retrocession_of
from catdfa.components.study.projection.inputs import ProjectionInputs
from catdfa.components.study.projection.trials import Projection, Trials
from catdfa.components.study.scores import Score, Scorer
from catdfa.components.study.search import search_strategy
from catdfa.components.study.settings import SearchSettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.market.settings import MarketSettings


class CaseKey(NamedTuple):
    """The table, market and position at which a case's score is reported."""

    table: Literal["frontiers", "surface"]
    market: str
    position: int
    """The case's position among the strategies, or among the surface's points."""


@dataclass(frozen=True)
class Case:
    """A strategy to project in a market."""

    key: CaseKey
    strategy: Strategy

    @property
    def in_full(self) -> bool:
        """Whether every measure and account is reported, and not only return and risk."""
        return self.key.table == "frontiers" and self.key.market == BASE


class LayerToBuy(NamedTuple):
    """A strategy's own layer at its first year's volume. The premium is for the share placed."""

    attachment: float
    limit: float
    premium: float


@dataclass(frozen=True)
class CaseResult:
    """A case's score. One that is reported in full has the yearly means of its accounts too."""

    score: Score
    yearly_means: Mapping[str, Floats]
    layer: LayerToBuy | None = None


@dataclass(frozen=True)
class SearchResult:
    """The strategy that a search found, and its score on as many fresh trials."""

    strategy: Strategy
    fresh_score: Score


def list_cases(plan: Plan) -> list[Case]:
    """List every strategy in every market, and the surface, with like cases side by side."""
    cases = [
        Case(CaseKey("frontiers", market, position), strategy)
        for market in plan.markets
        for position, strategy in enumerate(plan.strategies.values())
    ]
    cases += [Case(CaseKey("surface", BASE, k), point) for k, point in enumerate(plan.surface)]

    def shared_work(case: Case) -> tuple[Any, ...]:
        strategy = case.strategy
        assets = strategy.assets, strategy.equity_share or 0.0
        return case.key.market, retrocession_of(strategy), assets, strategy.response_table

    return sorted(cases, key=shared_work)


def score_cases(
    inputs: ProjectionInputs,
    markets: Mapping[str, MarketSettings],
    trial_count: int,
    scorer: Scorer,
    cases: Sequence[Case],
) -> dict[CaseKey, CaseResult]:
    results = {}
    for market, in_market in groupby(cases, attrgetter("key.market")):
        trials = Trials(inputs, markets[market], np.arange(trial_count))
        for case in in_market:
            if case.in_full:
                accounts = trials.project(case.strategy)
                means = accounts.yearly_means() | expected_coverage(accounts)
                results[case.key] = CaseResult(
                    scorer.score(accounts), means, _layer_to_buy(accounts)
                )
            else:
                score = scorer.standing(trials, case.strategy)
                results[case.key] = CaseResult(replace(score, estimates={}), {})
    return results


def _layer_to_buy(accounts: Projection) -> LayerToBuy | None:
    strategy, volume = accounts.strategy, accounts.rules.opening_volume
    if not strategy.has_layer:
        return None
    return LayerToBuy(
        attachment=volume * strategy.layer_attachment,
        limit=volume * strategy.layer_limit,
        premium=volume * float(accounts.protection.layer_premium[0]),
    )


def search_and_confirm(
    trials: Trials, scorer: Scorer, start: Strategy, search: SearchSettings
) -> SearchResult:
    found = search_strategy(trials, scorer, start, search)
    fresh = Trials(trials.inputs, trials.market, trials.count + trials.numbers)
    return SearchResult(found, scorer.score(fresh.project(found)))
