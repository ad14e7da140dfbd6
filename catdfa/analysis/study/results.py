"""From the scores of a study's cases to its tables and its entry in the manifest."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catdfa.analysis.study.cases import CaseKey, CaseResult, LayerToBuy, SearchResult
from catdfa.analysis.study.checks import StudyInputs
from catdfa.analysis.study.verdict import verdict, warn_of_results
from catdfa.analysis.tables import study as tables
from catdfa.components.study.plan import BASE, MOST_STORED_ROWS, SEARCHED, Plan
from catdfa.components.study.projection.inputs import ProjectionInputs
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.scores import Scorer
from catdfa.errors import Code, Findings


def frontier_tables(
    plan: Plan, scorer: Scorer, results: Mapping[CaseKey, CaseResult], searched: SearchResult | None
) -> dict[str, pd.DataFrame]:
    """Build the tables that compare the plan's strategies, by name."""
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
    details: dict[str, list[Any]] = {
        "title": [plan.titles[name] for name in names],
        "meets_company_constraints": [not score.company_breaches for score in scores.values()],
    }
    for amount in LayerToBuy._fields:
        bought = [getattr(result.layer, amount, np.nan) for result in base.values()]
        details[f"first_year_layer_{amount}"] = bought
    settings = tables.settings_table(list(plan.strategies.values()))
    return {
        "strategies": frontiers[BASE].join(settings).assign(**details),
        "strategy_constraints": tables.company_constraint_table(scores),
        "strategy_measures": tables.measure_table("strategy", scores, scorer),
        "strategy_years": tables.years_table({name: r.yearly_means for name, r in base.items()}),
        "frontiers": pd.concat(frontiers, names=["market"]).reset_index("market"),
        "surface": tables.surface_table(plan, surface),
        "search": tables.measure_table("sample", samples, scorer),
        "search_settings": tables.search_settings_table(
            scorer.settings.search, plan.strategies.get(SEARCHED)
        ),
    }


class MarketCycle(NamedTuple):
    """The base market's neutral loss, and the spread of the price index by market and year."""

    neutral_loss: float
    price_fan: pd.DataFrame


def market_cycle(inputs: ProjectionInputs, plan: Plan) -> MarketCycle:
    numbers = np.arange(plan.trials)
    years, fans, neutral = inputs.trial_years(numbers), [], {}
    for name, market in plan.markets.items():
        trials = Trials(inputs, market, numbers, years=years)
        fans.append(tables.fan_table("market", name, trials.price_index, first_year=1))
        neutral[name] = float(trials.calibration.neutral_loss[0])
    return MarketCycle(neutral[BASE], pd.concat(fans))


def strategies_to_keep(
    strategies: pd.DataFrame, plan: Plan, horizon: int, findings: Findings
) -> list[str]:
    """Return the strategies whose trials are stored, and warn if efficient ones are left out."""
    named = strategies["strategy"].isin([*plan.named, SEARCHED])
    frontier = strategies[strategies["efficient"] & ~named].sort_values("risk", kind="stable").index
    room = MOST_STORED_ROWS // (plan.trials * horizon) - int(named.sum())
    if len(frontier) > room:
        findings.add(
            Code.left_out,
            f"trials are stored for only {room:,} of the grid's {len(frontier):,} efficient "
            "strategies, spread along the frontier; name a strategy to keep its trials",
        )
        frontier = frontier[np.linspace(0, len(frontier) - 1, room).round().astype(int)]
    return strategies.loc[named | strategies.index.isin(frontier), "strategy"].tolist()


def manifest_entry(
    study: StudyInputs,
    neutral_loss: float,
    results: Mapping[str, pd.DataFrame],
    findings: Findings,
) -> dict[str, Any]:
    """Return what the manifest says of the study. ``findings`` are those met on the way."""
    plan, scorer, settings = study.plan, study.scorer, study.scorer.settings
    warn_of_results(results, min(plan.trials, study.inputs.years), findings)
    return {
        "trials": plan.trials,
        "horizon": settings.horizon,
        "return_label": scorer.label(settings.performance),
        "risk_label": scorer.label(settings.risk),
        "return_is_percent": scorer.is_percent(settings.performance),
        "risk_is_percent": scorer.is_percent(settings.risk),
        "neutral_loss": neutral_loss,
        "verdict": verdict(results["strategies"]),
        **findings.record(),
        "programmes": list(study.programmes),
        "inputs": study.hashes,
    }
