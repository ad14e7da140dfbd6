"""The book beside the industry: its share by zone, named events, and an index fund."""

import numpy as np

from catdfa.reports import charts
from catdfa.reports.charts import column
from catdfa.reports.page import HALF, Block, Chart, PageColumn, PageTable, Section
from catdfa.reports.run_view import Row, RunView
from catdfa.reports.units import CHANCE, NUMBER, PERCENT, YEARS, MoneyUnit, place, words

MAX_ZONES, MAX_EVENTS = 18, 30


def industry_section(view: RunView) -> Section:
    blocks = [*_shares(view), *_named_events(view), *_index_fund(view), *_regional_index(view)]
    return Section(
        "Against the industry" if "industry_share" in view.tables else "Events", "", blocks
    )


def _shares(view: RunView) -> list[Block]:
    rows = view.rows("industry_share", return_period=view.period)
    rows = sorted((row for row in rows if row["industry_loss"] > 0), key=lambda row: -row["share"])
    if not any(row["share"] for row in rows):
        return []
    note = "The book's occurrence loss over the industry's, each at that return period."
    if len(rows) > MAX_ZONES:
        note += f" The largest {MAX_ZONES} shares of {len(rows):,}."
    rows = [row | {"zone": place(row["zone"])} for row in rows[:MAX_ZONES]]
    names, period = [row["zone"] for row in rows], YEARS(view.period)
    figure = charts.ranked_bars(names, column(rows, "share"), CHANCE, "Share", len(rows) + 2)
    columns = [
        PageColumn("Zone", "zone"),
        PageColumn(
            "Industry", "industry_loss", MoneyUnit(view.currency, column(rows, "industry_loss"))
        ),
        PageColumn("The book, gross", "gross_loss", view.money),
    ]
    return [
        Chart(f"The book's share of a {period}-year industry loss", figure, note),
        PageTable(f"The {period}-year event in each zone", columns, rows, width=HALF),
    ]


def _named_events(view: RunView) -> list[Block]:
    events = sorted(view.rows("named_events"), key=lambda row: -row["gross_loss"])
    if not events:
        return []
    money, surplus = view.money, view.capital.get("surplus")
    rows: list[Row] = [row | {"zone": place(row["zone"])} for row in events[:MAX_EVENTS]]
    columns = [PageColumn("Event", "name"), PageColumn("Zone", "zone")]
    has_industry = "industry_loss" in rows[0]
    if has_industry:
        industry = MoneyUnit(view.currency, column(rows, "industry_loss"))
        columns.append(PageColumn("Industry loss", "industry_loss", industry))
    columns.append(PageColumn("Gross loss", "gross_loss", money))
    if has_industry:
        columns.append(PageColumn("Share of industry", "share", CHANCE))
    if view.has_retrocession:
        columns.append(PageColumn("Net loss", "net_loss", money))
    if surplus:
        rows = [row | {"of_surplus": row["net_loss"] / surplus} for row in rows]
        columns.append(PageColumn("Net loss over surplus", "of_surplus", PERCENT))
    note = "Each event alone in a year, at its mean loss and today's prices, before reinstatements."
    if len(rows) < len(events):
        note += f" The largest {len(rows)} of {len(events):,}."
    return [PageTable("Named events", columns, rows, note), *_expected_losses(view, rows)]


def _expected_losses(view: RunView, rows: list[Row]) -> list[Block]:
    """The named events with secondary uncertainty, which runs of an earlier release lack."""
    if "expected_gross_loss" not in rows[0]:
        return []
    columns, has_industry = [PageColumn("Event", "name")], "industry_ceded_loss" in rows[0]
    if has_industry:
        reinsured = MoneyUnit(view.currency, column(rows, "industry_ceded_loss"))
        columns.append(PageColumn("Industry return period", "industry_return_period", YEARS))
        columns.append(PageColumn("Reinsured industry loss", "industry_ceded_loss", reinsured))
    columns.append(PageColumn("Chance of a loss", "attachment_probability", PERCENT))
    columns.append(PageColumn("Expected gross loss", "expected_gross_loss", view.money))
    if has_industry:
        columns.append(PageColumn("Share of reinsured", "market_share", CHANCE))
    columns.append(PageColumn("Its return period", "return_period", YEARS))
    if view.has_retrocession:
        columns.append(PageColumn("Expected net loss", "expected_net_loss", view.money))
    periods = [name for name in ("industry_return_period", "return_period") if name in rows[0]]
    rows = [row | {name: np.round(row[name]) for name in periods} for row in rows]
    note = "Means over the uncertainty in cedants' losses. The return period is the whole book's"
    note += "; the industry's is within the event's zone." if has_industry else "."
    return [PageTable("Their likelihood and expected loss", columns, rows, note)]


def _regional_index(view: RunView) -> list[Block]:
    regions = sorted(view.rows("regional_index"), key=lambda row: -row["expected_loss"])
    if len(regions) < 2:
        return []
    rows: list[Row] = [row | {"region": place(row["region"])} for row in regions[:MAX_ZONES]]
    reinsured = MoneyUnit(view.currency, column(rows, "industry_ceded_loss"))
    rows = [row | {"correlation": round(row["correlation"], 2)} for row in rows]
    columns = [
        PageColumn("Region", "region"),
        PageColumn("Reinsured industry loss", "industry_ceded_loss", reinsured),
        PageColumn("The book's share", "market_share", CHANCE),
        PageColumn("Expected loss", "expected_loss", view.money),
        PageColumn("The fund's", "fund_expected_loss", view.money),
        PageColumn("100-year loss", "aep_100", view.money),
        PageColumn("The fund's", "fund_aep_100", view.money),
        PageColumn("Correlation", "correlation", NUMBER),
    ]
    note = (
        "Annual gross losses. In each region a fund takes a fixed share of the reinsured industry "
        "loss, for the book's premium there."
    )
    if len(rows) < len(regions):
        note += f" The largest {len(rows)} of {len(regions):,}."
    return [PageTable("The book and an index fund, by region", columns, rows, note)]


def _index_fund(view: RunView) -> list[Block]:
    rows = [row | {"portfolio": words(row["portfolio"])} for row in view.rows("index_fund")]
    if not view.has_retrocession:
        rows = [row for row in rows if "retrocession" not in row["portfolio"]]
    for row in rows:
        if not row["surplus_employed"]:
            row["return_on_surplus_employed"] = None
    columns = [
        PageColumn("", "portfolio"),
        PageColumn("Share of the market's losses", "market_share", CHANCE),
        PageColumn("Expected result", "expected_result", view.money),
        PageColumn("Standard deviation", "sd", view.money),
        PageColumn("Surplus required", "surplus_employed", view.money),
        PageColumn("Return on it", "return_on_surplus_employed", PERCENT),
    ]
    note = (
        "The fund takes a fixed share of the whole reinsurance market for the book's premium, with "
        "the company's costs and assets and no retrocession."
    )
    return [PageTable("The company and an index fund", columns, rows, note)] if rows else []
