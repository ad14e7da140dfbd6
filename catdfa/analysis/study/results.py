"""From the scores of a study's cases to its tables and its entry in the manifest."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from catdfa.analysis.study.cases import CaseKey, CaseResult, SearchResult
from catdfa.analysis.study.verdict import study_warnings, verdict
from catdfa.analysis.tables import study as tables
from catdfa.components.study.plan import BASE, MOST_STORED_ROWS, SEARCHED, Plan
from catdfa.components.study.projection.inputs import ProjectionInputs
from catdfa.components.study.scores import Scorer
from catdfa.inputs.study import StudyInputs


def frontier_tables(
    plan: Plan, scorer: Scorer, results: Mapping[CaseKey, CaseResult], searched: SearchResult | None
) -> dict[str, pd.DataFrame]:
    """The tables that compare the plan's strategies, by name."""
    names = list(plan.strategies)
    by_market = {
        market: [results[CaseKey("frontiers", market, k)] for k in range(len(names))]
        for market in plan.markets
    }
    frontiers = {
        market: tables.frontier_table(names, [result.score for result in in_market])
        for market, in_market in by_market.items()
    }
    base = dict(zip(names, by_market[BASE], strict=True))
    scores = {name: result.score for name, result in base.items()}
    surface = [results[CaseKey("surface", BASE, k)].score for k in range(len(plan.surface))]
    samples = {"search": scores[SEARCHED], "fresh": searched.fresh_score} if searched else {}
    return {
        "strategies": frontiers[BASE].join(tables.settings_table(list(plan.strategies.values()))),
        "strategy_measures": tables.measure_table("strategy", scores, scorer),
        "strategy_years": tables.years_table({name: r.yearly_means for name, r in base.items()}),
        "frontiers": pd.concat(frontiers, names=["market"]).reset_index("market"),
        "surface": tables.surface_table(plan, surface),
        "search": tables.measure_table("sample", samples, scorer),
        "search_settings": tables.search_settings_table(
            scorer.settings.search, plan.strategies.get(SEARCHED)
        ),
    }


def price_fans(inputs: ProjectionInputs, plan: Plan) -> pd.DataFrame:
    """The spread of the price index in each year, in each market."""
    numbers = np.arange(plan.trials)
    years = inputs.trial_years(numbers)
    return pd.concat(
        tables.fan_table("market", name, inputs.prices(market, numbers, years)[:, :-1], 1)
        for name, market in plan.markets.items()
    )


def strategies_to_keep(
    strategies: pd.DataFrame, plan: Plan, horizon: int
) -> tuple[list[str], list[str]]:
    """The strategies whose trials are stored, and a warning if that leaves out efficient ones."""
    named = strategies["strategy"].isin([*plan.named, SEARCHED])
    frontier = strategies[strategies["efficient"] & ~named].sort_values("risk", kind="stable").index
    room, warnings = MOST_STORED_ROWS // (plan.trials * horizon) - int(named.sum()), []
    if len(frontier) > room:
        warnings.append(
            f"trials are stored for only {room:,} of the grid's {len(frontier):,} efficient "
            "strategies, spread along the frontier; name a strategy to keep its trials"
        )
        frontier = frontier[np.linspace(0, len(frontier) - 1, room).round().astype(int)]
    return strategies.loc[named | strategies.index.isin(frontier), "strategy"].tolist(), warnings


def manifest_entry(
    study: StudyInputs, plan: Plan, results: Mapping[str, pd.DataFrame], warnings: list[str]
) -> dict[str, Any]:
    """What the manifest says of the study. ``warnings`` are those met on the way."""
    scorer, settings = study.scorer, study.scorer.settings
    distinct_trials = min(plan.trials, study.inputs.years)
    return {
        "trials": plan.trials,
        "horizon": settings.horizon,
        "return_label": scorer.label(settings.performance),
        "risk_label": scorer.label(settings.risk),
        "return_is_percent": scorer.is_percent(settings.performance),
        "risk_is_percent": scorer.is_percent(settings.risk),
        "neutral_loss": plan.markets[BASE].neutral_loss,
        "verdict": verdict(results["strategies"]),
        "warnings": [*study.warnings, *warnings, *study_warnings(results, distinct_trials)],
        "programmes": list(study.programmes),
        "inputs": study.hashes,
    }
