"""The book beside the industry: its share by zone, named events, and an index fund."""

import numpy as np

from catdfa.reports import charts
from catdfa.reports.charts import column
from catdfa.reports.page import Block, Chart, Section
from catdfa.reports.run_view import ColumnChoice, RunView
from catdfa.reports.table import HALF, Column, Row, Table, largest_of
from catdfa.reports.units import CHANCE, PERCENT, YEARS, MoneyUnit, place, words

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
    note += f" {largest_of(MAX_ZONES, len(rows))}"
    rows = [row | {"zone": place(row["zone"])} for row in rows[:MAX_ZONES]]
    names, period = [row["zone"] for row in rows], YEARS(view.period)
    figure = charts.ranked_bars(names, column(rows, "share"), CHANCE, "Share", len(rows) + 2)
    columns = [
        Column("Zone", "zone"),
        Column(
            "Industry", "industry_loss", MoneyUnit(view.currency, column(rows, "industry_loss"))
        ),
        Column("The book, gross", "gross_loss", view.money),
    ]
    return [
        Chart(f"The book's share of a {period}-year industry loss", figure, note),
        Table(f"The {period}-year event in each zone", columns, rows, width=HALF),
    ]


def _named_events(view: RunView) -> list[Block]:
    events = sorted(view.rows("named_events"), key=lambda row: -row["gross_loss"])
    if not events:
        return []
    rows: list[Row] = [row | {"zone": place(row["zone"])} for row in events]
    names: list[ColumnChoice] = [Column("Event", "name"), "zone", "gross_loss"]
    if "industry_loss" in rows[0]:
        industry = MoneyUnit(view.currency, column(rows, "industry_loss"))
        names[2:] = [("industry_loss", industry), "gross_loss", "share"]
    if view.has_retrocession:
        names.append("net_loss")
    if surplus := view.capital.get("surplus"):
        rows = [row | {"of_surplus": row["net_loss"] / surplus} for row in rows]
        names.append(Column("Net loss over surplus", "of_surplus", PERCENT))
    note = "Each event alone in a year, at its mean loss and today's prices, before reinstatements."
    table = Table("Named events", view.columns("named_events", *names), rows, note)
    return [table.largest(MAX_EVENTS), *_expected_losses(view, rows[:MAX_EVENTS])]


def _expected_losses(view: RunView, rows: list[Row]) -> list[Block]:
    """Describe the named events' losses with secondary uncertainty, if the run stored them."""
    if "expected_gross_loss" not in rows[0]:
        return []
    names: list[ColumnChoice] = [("attachment_probability", PERCENT), "expected_gross_loss"]
    if has_industry := "industry_ceded_loss" in rows[0]:
        reinsured = MoneyUnit(view.currency, column(rows, "industry_ceded_loss"))
        names = [
            "industry_return_period",
            ("industry_ceded_loss", reinsured),
            *names,
            "market_share",
        ]
    names += ["return_period", "expected_net_loss"] if view.has_retrocession else ["return_period"]
    columns = view.columns("named_events", Column("Event", "name"), *names)
    periods = [name for name in ("industry_return_period", "return_period") if name in rows[0]]
    rows = [row | {name: np.round(row[name]) for name in periods} for row in rows]
    note = "Means over the uncertainty in cedants' losses. The return period is the whole book's"
    note += "; the industry's is within the event's zone." if has_industry else "."
    return [Table("Their likelihood and expected loss", columns, rows, note)]


def _regional_index(view: RunView) -> list[Block]:
    regions = sorted(view.rows("regional_index"), key=lambda row: -row["expected_loss"])
    if len(regions) < 2:
        return []
    rows = [
        row | {"region": place(row["region"]), "correlation": round(row["correlation"], 2)}
        for row in regions
    ]
    reinsured = MoneyUnit(view.currency, column(rows, "industry_ceded_loss"))
    columns = view.columns(
        "regional_index",
        *("region", ("industry_ceded_loss", reinsured), "market_share"),
        *("expected_loss", "fund_expected_loss", "aep_100", "fund_aep_100", "correlation"),
    )
    note = (
        "Annual gross losses. In each region a fund takes a fixed share of the reinsured industry "
        "loss, for the book's premium there."
    )
    return [Table("The book and an index fund, by region", columns, rows, note).largest(MAX_ZONES)]


def _index_fund(view: RunView) -> list[Block]:
    rows = [row | {"portfolio": words(row["portfolio"])} for row in view.rows("index_fund")]
    if not view.has_retrocession:
        rows = [row for row in rows if "retrocession" not in row["portfolio"]]
    for row in rows:
        if not row["surplus_employed"]:
            row["return_on_surplus_employed"] = None
    names = ("portfolio", "market_share", "expected_result", "sd", "surplus_employed")
    columns = view.columns("index_fund", *names, ("return_on_surplus_employed", PERCENT))
    note = (
        "The fund takes a fixed share of the whole reinsurance market for the catastrophe book's "
        "premium. It has the company's lines, reserves, costs and assets, and no retrocession."
    )
    return [Table("The company and an index fund", columns, rows, note)] if rows else []
