"""The book beside the industry: its share by zone, named events, and an index fund."""

from catdfa.reports import charts
from catdfa.reports.charts import column
from catdfa.reports.page import HALF, Block, Chart, PageColumn, PageTable, Section
from catdfa.reports.run_view import Row, RunView
from catdfa.reports.units import CHANCE, PERCENT, YEARS, MoneyUnit, place, words

MAX_ZONES, MAX_EVENTS = 18, 30


def industry_section(view: RunView) -> Section:
    blocks = [*_shares(view), *_named_events(view), *_index_fund(view)]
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
    return [PageTable("Named events", columns, rows, note)]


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
