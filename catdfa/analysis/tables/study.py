"""The tables of a stored study."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from catdfa._arrays import Floats
from catdfa.components.study.coverage import (
    coverage_accounts,
    coverage_ratio,
    required_by_year,
    required_today,
)
from catdfa.components.study.frontier import efficient, near_frontier
from catdfa.components.study.plan import Plan, letters
from catdfa.components.study.projection.trials import Projection
from catdfa.components.study.scores import Score, Scorer
from catdfa.components.study.settings import SearchSettings
from catdfa.components.study.strategy_settings import Strategy

TRIAL_ACCOUNTS = (
    "opening_surplus", "premium", "underwriting_result", "profit", "dividends", "capital_raised",
    "closing_surplus", "debt", "aps_liability", "assets", "ruined", "reserves", "aps_pivot",
    "aps_benefit",
)  # fmt: skip
PERCENTILES = (1, 5, 25, 50, 75, 95, 99)

_MEASURE_COLUMNS = {
    "measure": str, "description": str, "is_percent": bool, "value": float, "se": float,
    "at_most": float, "at_least": float, "met": bool,
}  # fmt: skip


def frontier_table(names: Sequence[str], scores: Sequence[Score]) -> pd.DataFrame:
    """Return each strategy's return and risk, and whether it is on or near the frontier."""
    table = _positions(scores)
    performance = np.array([score.performance.values for score in scores])
    risk = np.array([score.risk.values for score in scores])
    feasible = table["feasible"].to_numpy()
    table.insert(0, "strategy", list(names))
    table.insert(1, "label", [letters(position) for position in range(len(names))])
    return table.assign(
        efficient=efficient(performance[:, 0], risk[:, 0], feasible),
        near_frontier=near_frontier(performance, risk, feasible),
        shortfall=[score.shortfall for score in scores],
    )


def settings_table(strategies: Sequence[Strategy]) -> pd.DataFrame:
    """Return a row of settings for each strategy, with any response table as JSON text."""
    table = pd.DataFrame([dict(strategy) for strategy in strategies])
    responses = [r if isinstance(r, str) else json.dumps(r) for r in table["response"]]
    return table.assign(response=responses).astype(
        {"equity_share": float, "operating_leverage": float}
    )


def measure_table(key: str, scores: Mapping[str, Score], scorer: Scorer) -> pd.DataFrame:
    rows = [{key: name, **row} for name, score in scores.items() for row in scorer.rows(score)]
    types = {key: str, **_MEASURE_COLUMNS}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def company_constraint_table(scores: Mapping[str, Score]) -> pd.DataFrame:
    """Return the surplus that each company constraint requires in each strategy's first year."""
    rows = [
        (name, label, needed.value, needed.se, label not in score.company_breaches)
        for name, score in scores.items()
        for label, needed in score.surplus_needed.items()
    ]
    types = {
        "strategy": str, "constraint": str, "surplus_needed": float, "surplus_needed_se": float,
        "met": bool,
    }  # fmt: skip
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def years_table(expected: Mapping[str, Mapping[str, Floats]]) -> pd.DataFrame:
    """Return a row for each strategy and year, from means by strategy, account and year."""
    means = list(expected.values())
    horizon = len(means[0]["profit"])
    columns = {name: np.concatenate([one[name] for one in means]) for name in means[0]}
    keys = {
        "strategy": np.repeat(list(expected), horizon),
        "year": np.tile(np.arange(1, horizon + 1), len(means)),
    }
    return pd.DataFrame({**keys, **columns}).rename(columns={"ruined": "ruin_probability"})


def surface_table(plan: Plan, scores: Sequence[Score]) -> pd.DataFrame:
    axes = {}
    for axis, setting in zip("xy", plan.surface_axes or ("", ""), strict=True):
        axes[f"{axis}_setting"] = pd.Series([setting] * len(scores), dtype=str)
        axes[axis] = pd.Series([getattr(point, setting) for point in plan.surface], dtype=float)
    return pd.concat([pd.DataFrame(axes), _positions(scores)], axis=1)


def search_settings_table(search: SearchSettings | None, found: Strategy | None) -> pd.DataFrame:
    ranges = search.ranges if search else {}
    rows = [(key, low, high, getattr(found, key)) for key, (low, high) in ranges.items()]
    types = {"setting": str, "low": float, "high": float, "value": float}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def fan_table(key: str, name: str, values: Floats, first_year: int) -> pd.DataFrame:
    """Return each year's mean and percentiles of ``values`` [trial, year]."""
    levels = np.percentile(values, PERCENTILES, axis=0)
    columns: dict[str, Any] = {key: name, "year": first_year + np.arange(values.shape[1])}
    columns["mean"] = values.mean(axis=0)
    return pd.DataFrame(columns | {f"p{p:02}": v for p, v in zip(PERCENTILES, levels, strict=True)})


def surplus_fan(name: str, accounts: Projection) -> pd.DataFrame:
    """Return the mean and percentiles of a strategy's surplus by year; year 0 is the opening."""
    surplus = np.insert(accounts["closing_surplus"], 0, accounts.rules.surplus, axis=1)
    return fan_table("strategy", name, surplus, first_year=0)


def coverage_fan(name: str, accounts: Projection) -> pd.DataFrame:
    """Return the mean and percentiles of a strategy's coverage ratio; year 0 is the opening."""
    today = coverage_ratio(np.array(accounts.rules.surplus), required_today(accounts).value)
    ratios = np.insert(coverage_accounts(accounts)["coverage_ratio"], 0, today, axis=1)
    return fan_table("strategy", name, ratios, first_year=0)


def trials_table(name: str, accounts: Projection) -> pa.Table:
    """Return one strategy's part of the ``trials`` table, with a row for each trial and year."""
    trial, year = np.indices(accounts.trials.years.shape, dtype=np.int32).reshape(2, -1) + 1
    columns = {
        "strategy": pa.DictionaryArray.from_arrays(np.zeros(len(trial), np.int32), [name]),
        "trial": trial,
        "year": year,
        "portfolio_year": accounts.trials.years.ravel().astype(np.int32) + 1,
        **{account: accounts[account].ravel() for account in ("price_index", *TRIAL_ACCOUNTS)},
        "required_surplus": required_by_year(accounts).ravel(),
    }
    columns["ruined"] = columns["ruined"] > 0
    return pa.table(columns)


def _positions(scores: Sequence[Score]) -> pd.DataFrame:
    columns = ["expected_return", "expected_return_se", "risk", "risk_se"]
    rows = [(s.performance.value, s.performance.se, s.risk.value, s.risk.se) for s in scores]
    feasible = np.array([score.shortfall == 0 for score in scores], dtype=bool)
    return pd.DataFrame(rows, columns=columns, dtype=float).assign(feasible=feasible)
