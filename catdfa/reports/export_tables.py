"""The result tables that are exported, and what each of their columns measures."""

from __future__ import annotations

import re
from typing import Literal, TypeAlias

from catdfa.reports.run_view import Row, Stored
from catdfa.reports.units import NUMBER, PERCENT, Unit, words

Kind: TypeAlias = Literal["money", "terms", "percent", "years", "number", "whole", "mixed"]
"""``terms`` are in the row's own currency; ``mixed`` depends on the row's measure."""

TITLES = {
    "runs": "The runs compared",
    "comparison": "Each run's main figures, and their changes from the first run's",
    "changes": "The settings and files that differ from the first run's",
    "contract_changes": "Each contract's change in premium and expected loss",
    "strategies": "Return, risk and settings of each strategy",
    "strategy_measures": "Each strategy's measures and constraints",
    "strategy_years": "Expected results by strategy and year",
    "surplus_fan": "Percentiles of surplus by strategy and year",
    "price_fan": "Percentiles of the price index by market and year",
    "frontiers": "Return and risk under each market assumption",
    "surface": "Return and risk over two settings",
    "search": "The searched strategy's measures, on the search's trials and on fresh ones",
    "search_settings": "The ranges searched and the values found",
    "capital": "The surplus that each constraint requires",
    "capital_measures": "Capital adequacy and return",
    "summary": "Mean and spread of each line of the accounts",
    "ep": "Gross and net exceedance curves",
    "exact": "The exact gross curves",
    "operating_tail": "VaR and TVaR of the operating loss",
    "surplus_declines": "Chances of a fall in surplus",
    "allocation": "The tail and the surplus required, by contract, cedant and zone",
    "contracts": "Terms and results of each contract",
    "contract_zones": "Each contract's expected loss by zone",
    "breakdown": "Gross loss by peril, region, zone and label",
    "breakdown_ep": "Gross curves by peril, region, zone and label",
    "retrocession": "Cost and benefit of each cover",
    "industry_share": "The book's share of industry loss by zone",
    "named_events": "Losses from named events",
    "index_fund": "The company beside an index fund",
}
SIMULATED = {"years", "occurrences", "payments", "economy", "trials"}
"""Tables with a row for each simulated thing, which stay in Parquet."""

_KINDS: dict[Kind, str] = {
    "whole": r"year|event_id|priority|(tail_)?years|layer_reinstatements",
    "years": r"return_period",
    "percent": (
        r".*probability|.*share|loss_on_line|allowed|actual|surplus_decline|return_on_.*|.*_ratio"
        r"|growth|minimum_capital|dividend_payout|special_dividend_above|minimum_surplus|raise_.*"
        r"|issue_cost|debt_spread.*|tax_rate|leverage|volume"
    ),
    "mixed": r"value|se|change|at_most|at_least|low|high",
    "money": (
        r".*(loss|premium|surplus|result|recovery|cost|profit|debt|tvar|var|deficit).*|mean|sd"
        r"|commission|signed_limit|interest|tax|dividends|capital_raised|assets|p\d\d|expenses"
        r"|layer_attachment|layer_limit|aps_liability"
    ),
    "terms": r"attachment|limit",
}
_HEADERS = {
    "sd": "Standard deviation",
    "loss_sd": "Standard deviation of loss",
    "by": "Grouped by",
    "aps_liability": "APS liability",
    "var": "VaR",
    "tvar": "TVaR",
    "co_tvar": "Co-TVaR",
    "epd_ratio": "Policyholder deficit ratio",
    "actual": "At the surplus held",
    **{f"p{level:02}": f"{level}% point" for level in (1, 5, 25, 50, 75, 95, 99)},
}


def result_tables(stored: Stored) -> list[str]:
    """Those that the folder has, in the order of the report."""
    names = stored.tables - SIMULATED
    return [name for name in TITLES if name in names] + sorted(names - TITLES.keys())


def kind_of(stored: Stored, table: str, column: str) -> Kind:
    """What a numeric column measures. A standard error is of the same kind as its figure."""
    name, study = column.removesuffix("_se"), stored.manifest.get("study", {})
    if name in ("expected_return", "risk"):
        return "percent" if study.get(f"{name.removeprefix('expected_')}_is_percent") else "number"
    if table == "price_fan" and name != "year":
        return "number"
    return "money" if (table, name) == ("contract_changes", "change") else _kind(name)


def _kind(name: str) -> Kind:
    return next((kind for kind, names in _KINDS.items() if re.fullmatch(names, name)), "number")


def measure_kind(row: Row) -> Kind:
    """What the row's ``mixed`` columns measure."""
    if "unit" in row:
        return "percent" if row["unit"] == "rate" else "money"
    if "is_percent" in row:
        is_money = row["measure"] == "final_surplus"
        return "percent" if row["is_percent"] else "money" if is_money else "number"
    return _kind(row.get("measure") or row.get("setting", ""))


def setting_unit(stored: Stored, setting: str) -> Unit:
    """The unit of a strategy's numeric setting."""
    if setting == "leverage":
        return Unit("% of today's", 0.01, 0, "%")
    return {"money": stored.money, "percent": PERCENT}.get(_kind(setting), NUMBER)


def unit_of(kind: Kind, currency: str) -> str:
    units = {"money": currency, "terms": "contract currency", "percent": "%", "years": "years"}
    return units.get(kind, "")


def header_of(column: str) -> str:
    if column == "se":
        return "Standard error"
    if column.endswith("_se"):
        return f"{header_of(column.removesuffix('_se'))}, standard error"
    return _HEADERS.get(column, words(column))
