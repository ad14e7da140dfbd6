"""The tables that a study adds to those of its portfolio run."""

from collections.abc import Mapping
from typing import Any

from catdfa.storage.schema.declaration import (
    ColumnKind,
    Quantity,
    StoredColumn,
    StoredTable,
    by_row,
    flag,
    fraction,
    money,
    number,
    text,
    whole,
)


def _quantity_of_measure(row: Mapping[str, Any]) -> Quantity:
    if row["is_percent"]:
        return "fraction"
    return "money" if row["measure"] == "final_surplus" else "number"


def _quantity_of_setting(row: Mapping[str, Any]) -> Quantity:
    return next((one.quantity for one in _SETTINGS if one.name == row["setting"]), "number")


def _fan(kind: ColumnKind) -> list[StoredColumn]:
    points = [
        kind(f"p{level:02}", f"{level}% of trials are at or below this", header=f"{level}% point")
        for level in (1, 5, 25, 50, 75, 95, 99)
    ]
    return [kind("mean", "The mean over the trials"), *points]


_return = ColumnKind("number", "study return")
_risk = ColumnKind("number", "study risk")

# fmt: off
_STRATEGY = text("strategy", "The strategy's name")
_MARKET = text("market", "The name of the market assumption")
_YEAR = whole("year", "The year of the projection, from 1")
_POSITION = [
    _return("expected_return", "The measure named by `study.performance`", se=True),
    _risk("risk", "The measure named by `study.risk`", se=True),
    flag("feasible", "Whether it meets all of `study.constraints`, and the company's if they are applied", header="Meets the study's constraints"),
]
_FRONTIER = [
    _STRATEGY,
    text("label", "Its letter on the charts"),
    *_POSITION,
    flag("efficient", "Whether it is feasible, and no feasible strategy beats it on return and risk together", header="On the frontier"),
    flag("near_frontier", "Whether it is beaten, but only within the sampling error"),
    number("shortfall", "The sum of its breaches of constraints, each relative to its bound"),
]
_SETTINGS = [
    fraction("leverage", "Business for each unit of capital, relative to today's"),
    fraction("operating_leverage", "The first year's premium over its opening surplus, before `leverage`; blank if not set"),
    text("response", "How volume follows price: a name, or pairs of price and volume as JSON"),
    fraction("growth", "Planned yearly growth beyond inflation"),
    fraction("minimum_capital", "The share of the capital called for, below which writing is cut"),
    fraction("dividend_payout", "The ordinary dividend, as a share of profit"),
    fraction("special_dividend_above", "The multiple of the target surplus above which a special dividend is paid"),
    fraction("special_dividend_share", "The share of that excess which is paid out"),
    fraction("minimum_surplus", "The share of `company.surplus` that dividends must leave"),
    fraction("raise_below", "The share of the target surplus below which capital is raised"),
    fraction("raise_limit", "The most raised in a year, as a share of `company.surplus`"),
    fraction("issue_cost", "The share of new capital that is lost in raising it"),
    fraction("debt_ratio", "Debt over capital"),
    text("debt_after_loss", "`hold`, `repay` or `borrow`"),
    fraction("maximum_debt_ratio", "The limit to borrowing after a loss"),
    fraction("debt_spread", "Interest above the short yield"),
    fraction("debt_spread_slope", "The further spread for each unit of debt ratio"),
    fraction("tax_rate", "On profit, after losses carried forward"),
    text("assets", "The name of the asset mix"),
    fraction("equity_share", "The share in equities; blank for the mix's own"),
    text("retrocession", "The name of the programme"),
    money("layer_attachment", "Where a further layer of retrocession attaches"),
    money("layer_limit", "Its limit; 0 if none is bought"),
    fraction("layer_share", "The share of it that is placed"),
    whole("layer_reinstatements", "Its number of reinstatements"),
]
_MEASURE = [
    text("measure", "The measure's name"),
    text("description", "The measure in words"),
    flag("is_percent", "Whether it is a fraction"),
    by_row("value", "Its value"),
    by_row("se", "Its standard error", header="Standard error"),
    by_row("at_most", "A constraint's upper bound"),
    by_row("at_least", "A constraint's lower bound"),
    flag("met", "Whether it is within its bounds"),
]
_ACCOUNTS = [
    money("opening_surplus", "At the start of the year"),
    money("premium", "Inward premium"),
    money("underwriting_result", "Premiums less net losses, reserve development and expenses, plus other business"),
    money("profit", "After investment income, interest and tax"),
    money("dividends", "Ordinary and special"),
    money("capital_raised", "New capital from shareholders"),
    money("closing_surplus", "After dividends and new capital"),
    money("debt", "At the end of the year"),
    money("aps_liability", "The repayable balance of an APS treaty", header="APS liability"),
    money("assets", "`closing_surplus + debt + reserves + aps_liability`"),
    money("reserves", "Claims unpaid at the end of the year, less any discount and with any risk margin"),
    money("required_surplus", "What the company's constraints require at the end of the year, for the next; 0 after ruin", optional=True),
    fraction("aps_pivot", "The claims ratio about which an APS treaty smooths in this year; 0 without one", header="APS pivot"),
    money("aps_benefit", "Its benefit and stop loss; negative when the company pays", header="APS benefit"),
]

TABLES = [
    StoredTable("strategies", "Return, risk and settings of each strategy", "strategy", [
        *_FRONTIER,
        *_SETTINGS,
        text("title", "The strategy in words"),
        flag("meets_company_constraints", "Whether its first year meets `company.constraints`"),
        money("first_year_layer_attachment", "Where the further layer to buy attaches, at the first year's volume; blank if none is bought"),
        money("first_year_layer_limit", "Its limit, for 100%"),
        money("first_year_layer_premium", "Its premium, for the share placed"),
    ]),
    StoredTable("strategy_constraints", "Each strategy's first year against the company's constraints", "strategy and constraint", [
        _STRATEGY,
        text("constraint", "Its name or description"),
        money("surplus_needed", "The surplus that would cover the strategy's first-year losses. Unlike the run's required surplus, it is after interest and tax, with the capital held invested", se=True, header="Surplus to cover the first year"),
        flag("met", "Whether `company.surplus` is at least that"),
    ]),
    StoredTable("strategy_measures", "Each strategy's measures and constraints", "strategy and measure", [
        _STRATEGY,
        *_MEASURE,
    ], row_quantity=_quantity_of_measure),
    StoredTable("strategy_years", "Expected results by strategy and year", "strategy and year, with means over the trials", [
        _STRATEGY,
        _YEAR,
        fraction("volume", "The business written, relative to today's book"),
        *_ACCOUNTS,
        money("reinstatement_premium", "Inward reinstatement premium"),
        money("ceded_premium", "Outward premium"),
        money("net_loss", "Losses after retrocession"),
        money("reserve_development", "The rise in the estimate of earlier years' claims"),
        money("reserve_revaluation", "The cost of changes in the reserves' discount, risk margin and exchange rates", optional=True),
        money("operational_loss", "Operational losses", optional=True),
        fraction("coverage_ratio", "The mean closing surplus over the mean required surplus, up to 10", optional=True),
        money("aps_premium", "The part of `ceded_premium` that buys an APS treaty", header="APS premium"),
        money("expenses", "Operating expenses and acquisition costs"),
        money("investment_result", "Investment income and gains"),
        money("interest", "On debt"),
        money("tax", "On profit"),
        fraction("ruin_probability", "The chance of ruin by the end of the year", header="Chance of ruin so far"),
    ]),
    StoredTable("surplus_fan", "Percentiles of surplus by strategy and year", "strategy and year", [
        _STRATEGY,
        whole("year", "The year at whose end surplus is taken; 0 is today"),
        *_fan(money),
    ]),
    StoredTable("coverage_fan", "Percentiles of the coverage ratio by strategy and year", "strategy and year", [
        _STRATEGY,
        whole("year", "The year at whose end surplus is divided by required surplus, up to a ratio of 10; 0 is today"),
        *_fan(fraction),
    ]),
    StoredTable("price_fan", "Percentiles of the price index by market and year", "market and year", [
        _MARKET,
        _YEAR,
        *_fan(number),
    ]),
    StoredTable("frontiers", "Return and risk under each market assumption", "market and strategy", [
        _MARKET,
        *_FRONTIER,
    ]),
    StoredTable("surface", "Return and risk over two settings", "pair of values", [
        text("x_setting", "The first setting's name"),
        number("x", "Its value"),
        text("y_setting", "The second setting's name"),
        number("y", "Its value"),
        *_POSITION,
    ]),
    StoredTable("search", "The searched strategy's measures, on the search's trials and on fresh ones", "sample and measure", [
        text("sample", "`search` or `fresh`"),
        *_MEASURE,
    ], row_quantity=_quantity_of_measure),
    StoredTable("search_settings", "The ranges searched and the values found", "setting searched", [
        text("setting", "Its name"),
        by_row("low", "The start of its range", header="From"),
        by_row("high", "The end of its range", header="To"),
        by_row("value", "The value found", header="Found"),
    ], row_quantity=_quantity_of_setting),
    StoredTable("trials", "The accounts of each trial", "named or efficient strategy, trial and year", [
        _STRATEGY,
        whole("trial", "From 1"),
        _YEAR,
        whole("portfolio_year", "The simulated year of `years` whose losses it has"),
        number("price_index", "The market's price level; 1 is today's"),
        *_ACCOUNTS,
        flag("ruined", "Whether surplus has fallen below 0 by the end of the year"),
    ], simulated=True),
]
# fmt: on
