"""Each view of a blend beside the blend itself."""

import math

from catdfa.reports import charts
from catdfa.reports.charts import column, scaled
from catdfa.reports.page import Block, Chart, PageColumn, PageTable, Section
from catdfa.reports.run_view import Row, RunView
from catdfa.reports.units import NUMBER, Percent


def views_section(run: RunView) -> Section:
    rows = run.rows("views")
    if not rows:
        return Section("Views")
    figures = {"expected_gross_loss": "Mean gross loss", "gross_aep_100": "100-year gross loss"}
    if run.has_retrocession:
        figures["net_aep_100"] = "100-year net loss"
    if run.has_capital:
        figures |= {
            "expected_operating_result": "Mean result",
            "surplus_employed": "Surplus required",
        }
    figures = {key: name for key, name in figures.items() if math.isfinite(rows[0][key])}
    rows[0]["style"] = "marked"
    columns = [
        PageColumn("View", "view"),
        PageColumn("Perils and regions", "scope"),
        PageColumn("Weight", "weight", Percent(0)),
        PageColumn("Years", "years", NUMBER),
        *(PageColumn(name, key, run.money) for key, name in figures.items()),
    ]
    keys = list(figures)
    blocks: list[Block] = [
        _chart(run, rows, key, figures[key]) for key in dict.fromkeys([keys[0], keys[-1]])
    ]
    lead = (
        "A view's figures are the whole book's in the years that the view serves: as if it had all "
        "the weight in its perils and regions."
    )
    return Section("Views", lead, [*blocks, PageTable("", columns, rows)])


def _chart(run: RunView, rows: list[Row], key: str, name: str) -> Chart:
    money = run.money
    trace = charts.bars(
        scaled(column(rows, key), money),
        [charts.NAVY, *(charts.SKY for _ in rows[1:])],
        error_x=charts.error_bars(scaled(column(rows, f"{key}_se"), money)),
        hovertext=[f"{row['view']}\n{money.full(row[key])}" for row in rows],
    )
    figure = charts.figure(
        [trace],
        charts.axis(money.label(name), rangemode="tozero"),
        charts.name_axis([row["view"] for row in rows]),
        max(190, 80 + 34 * len(rows)),
        bargap=0.42,
    )
    return Chart(f"{name} by view", figure, "Whiskers: two standard errors.")
