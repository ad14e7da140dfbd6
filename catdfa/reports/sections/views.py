"""Each view of a blend beside the blend itself."""

import math

from catdfa.reports import charts
from catdfa.reports.charts import column, scaled
from catdfa.reports.labels import label
from catdfa.reports.page import Chart, Section
from catdfa.reports.run_view import RunView
from catdfa.reports.table import Table
from catdfa.reports.units import Percent


def views_table(view: RunView) -> Table:
    """Describe the main figures of the blend and of each vendor's view in it."""
    rows = view.rows("views")
    applies = {"expected_gross_loss": True, "gross_aep_100": True}
    applies |= {"net_aep_100": view.has_retrocession}
    applies |= dict.fromkeys(("expected_operating_result", "surplus_employed"), view.has_capital)
    figures = [name for name in applies if applies[name] and math.isfinite(rows[0][name])]
    about = ("view", "scope", ("weight", Percent(0)), "years")
    rows[0]["style"] = "marked"
    return Table("", view.columns("views", *about, *figures, f"{figures[-1]}_se"), rows)


def views_section(view: RunView) -> Section:
    if not view.rows("views"):
        return Section("Views")
    table = views_table(view)
    first_and_last = dict.fromkeys(["expected_gross_loss", table.columns[-2].key])
    lead = (
        "A view's figures are the whole book's in the years that the view serves: as if it had all "
        "the weight in its perils and regions."
    )
    return Section("Views", lead, [*(_chart(view, key) for key in first_and_last), table])


def _chart(view: RunView, key: str) -> Chart:
    money, rows, name = view.money, view.rows("views"), label(key)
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
