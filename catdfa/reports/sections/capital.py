"""Capital adequacy, and the distribution of the year's result."""

import math

import numpy as np

from catdfa._arrays import Floats
from catdfa.reports import charts
from catdfa.reports.charts import column, scaled
from catdfa.reports.labels import label
from catdfa.reports.page import Block, Chart, Section
from catdfa.reports.run_view import RunView
from catdfa.reports.sections.balance_sheet import COVERAGE
from catdfa.reports.sections.losses import PERIOD_TITLE, QUOTED_PERIODS, curve_traces, dense_curve
from catdfa.reports.table import HALF, Column, Row, Table
from catdfa.reports.units import CHANCE, NUMBER, PERCENT, YEARS, Percent

# Each item of the accounts, with its sign in the result.
_ACCOUNTS = {
    "premium": 1,
    "reinstatement_premium": 1,
    "acquisition_cost": -1,
    "gross_loss": -1,
    "ceded_premium": -1,
    "ceded_reinstatement_premium": -1,
    "ceded_loss": 1,
    "reserve_development": -1,
    "other_result": 1,
    "expenses": -1,
    "underwriting_result": 1,
    "investment_result": 1,
    "reserve_revaluation": -1,
    "operational_loss": -1,
    "operating_result": 1,
}
_TOTALS = ("underwriting_result", "operating_result")


def capital_section(view: RunView) -> Section:
    if not view.has_capital:
        return Section("Capital")
    rows = view.rows("capital")
    blocks: list[Block] = [constraint_table(view)]
    if view.capital["surplus_employed"]:
        blocks = [_required_chart(view, rows), *_tail_chart(view), *blocks]
    return Section("Capital", "Each constraint is turned into the surplus that meets it.", blocks)


def _required_chart(view: RunView, rows: list[Row]) -> Chart:
    money, held = view.money, view.capital.get("surplus")
    required = scaled(column(rows, "required_surplus"), money)
    colours = [
        charts.RED if not row.get("met", True) else charts.NAVY if row["binding"] else charts.SKY
        for row in rows
    ]
    trace = charts.bars(
        required,
        colours,
        error_x=charts.error_bars(scaled(column(rows, "required_surplus_se"), money)),
        hovertext=[f"{row['constraint']}\n{money.full(row['required_surplus'])}" for row in rows],
    )
    reach = np.append(required + trace["error_x"]["array"], scaled(held or 0, money)).max()
    line = charts.marker_line(scaled(held, money), f"Held: {money(held)}") if held else {}
    figure = charts.figure(
        [trace],
        charts.axis(money.label(label("required_surplus")), range=[0, 1.14 * reach or 1]),
        charts.name_axis([row["constraint"] for row in rows], lines=2),
        max(310, 36 * len(rows)) if len(rows) > 2 else 190,
        bargap=0.42,
        **line,
    )
    return Chart("Required surplus by constraint", figure, "Whiskers: two standard errors.")


def _tail_chart(view: RunView) -> list[Block]:
    money, held = view.money, view.capital.get("surplus")
    curve = dense_curve(view, -view.years["operating_result"].to_numpy())
    if not len(curve.loss):
        return []
    data = curve_traces(curve, money, charts.NAVY, "Operating loss")
    data[-1].pop("name")
    line = charts.marker_line(scaled(held, money), "Surplus held", vertical=False) if held else {}
    x = charts.log_axis(PERIOD_TITLE, *curve.return_period[[0, -1]])
    figure = charts.figure(data, x, charts.axis(money.label("Operating loss")), 310, **line)
    note = "Below zero is a profit. Band: two standard errors."
    return [Chart("How bad a year can be, after retrocession and investments", figure, note)]


def constraint_table(view: RunView) -> Table:
    """Describe the surplus that each constraint requires, and whether the surplus held meets it."""
    rows = view.rows("capital")
    for row in rows:
        met = row.get("met")
        states = {"binding": row["binding"], "met": met is True, "breached": met is False}
        row["status"] = ", ".join(word for word in states if states[word]).capitalize()
        row["style"] = "marked " * row["binding"] + "bad" * states["breached"]
    columns = view.columns(
        "capital",
        *("constraint", "required_surplus", "required_surplus_se"),
        Column("Effective years", "tail_years", NUMBER) if view.is_weighted else "tail_years",
        *(("allowed", "actual") if "surplus" in view.capital else ("allowed",)),
        *([("coverage_ratio", COVERAGE)] if "coverage_ratio" in view.frame("capital") else []),
        Column("", "status"),
    )
    note = ""
    if rate := view.capital.get("return_on_surplus_employed"):
        note = f"The expected operating result is {PERCENT(rate)} of the required surplus."
    return Table("", columns, rows, note)


def result_section(view: RunView) -> Section:
    if not view.has_capital:
        return Section("Result")
    result = view.years["operating_result"].to_numpy()
    money, figures = view.money, view.capital
    lead = (
        f"The operating result averages {money.full(figures['expected_operating_result'])}, with "
        f"a standard deviation of {money.full(view.summary['operating_result']['sd'])}."
    )
    blocks = [*histogram(view, result, "Operating result"), accounts_table(view)]
    return Section("Result", lead, blocks + _tail_tables(view) + _underwriting(view))


def _underwriting(view: RunView) -> list[Block]:
    """Return a chart and a table of the underwriting loss's tail, with and without retrocession."""
    # Imported here so that the terminal, which shares this file's tables, does not load the engine.
    from catdfa.analysis.tables.losses import underwriting_results

    money, points = view.money, view.rows("underwriting_tail")
    bases = {"net": ("Underwriting loss", charts.NAVY)}
    if view.has_retrocession:
        bases = {"gross": ("Gross", charts.NAVY), "net": ("Net", charts.TEAL)}
    results = underwriting_results(
        {name: view.years[name].to_numpy() for name in view.years.columns}
    )
    curves = {basis: dense_curve(view, -results[basis]) for basis in bases}
    if not points or not len(curves["net"].loss):
        return []
    data, columns = [], [Column("Return period", "return_period", YEARS)]
    rows: dict[float, Row] = {}
    for basis, (name, colour) in bases.items():
        data += curve_traces(curves[basis], money, colour, name)
        for header, key in (("VaR", "var"), ("TVaR", "tvar")):
            heading = f"{name} {header}" if view.has_retrocession else header
            columns.append(Column(heading, f"{basis} {key}", money))
    for point in points:
        row = rows.setdefault(point["return_period"], {"return_period": point["return_period"]})
        row |= {f"{point['basis']} {key}": point[key] for key in ("var", "tvar")}
    quoted = [rows[p] for p in QUOTED_PERIODS if p in rows] or list(rows.values())[:6]
    x = charts.log_axis(PERIOD_TITLE, *curves["net"].return_period[[0, -1]])
    figure = charts.figure(data, x, charts.axis(money.label("Underwriting loss")), 310)
    chances = [CHANCE(view.sample.average(results[basis] < 0)) for basis in bases]
    note = f"The chance of an underwriting loss is {chances[-1]}"
    note += f", and {chances[0]} without retrocession." if view.has_retrocession else "."
    return [
        Chart(
            "The tail of the underwriting result",
            figure,
            "Before investments. Below zero is a profit.",
        ),
        Table("Underwriting loss by return period", columns, quoted, note, HALF),
    ]


def histogram(view: RunView, values: Floats, what: str, zeros: bool = True) -> list[Block]:
    """Return a histogram of one amount for each year, or nothing if the amount never varies.

    Bars have a round width and an edge at zero. The rarest years are left off, and so are years of
    exactly zero unless ``zeros`` is true.
    """
    money, sample = view.money, view.sample
    years, mean, possible = len(values), sample.average(values), sample.weight > 0
    if not np.ptp(values[possible]):
        return []
    drawn = possible if zeros else possible & (values != 0)
    values, chance = values[drawn], sample.weight[drawn]
    weights = chance if sample.is_weighted else None
    low, high = np.quantile(values, [0.001, 0.999], method="inverted_cdf", weights=weights)
    rough = (high - low) / 70 or abs(high) / 20 or money.scale
    power = 10.0 ** math.floor(math.log10(rough))
    width = next(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= rough)
    edges = np.arange(math.floor(low / width), math.floor(high / width) + 2) * width
    share = np.histogram(values, edges, weights=chance)[0]
    trace = {
        "type": "bar",
        "x": scaled(edges[:-1] + width / 2, money),
        "y": scaled(share, PERCENT),
        "width": 0.9 * width / money.scale,
        "marker": {"color": [charts.AMBER if edge < 0 else charts.SKY for edge in edges[:-1]]},
        "hovertext": [
            f"{money.full(edge)} to {money.full(edge + width)}\n{CHANCE(own)} of years"
            for edge, own in zip(edges, share, strict=False)
        ],
    }
    figure = charts.figure(
        [trace],
        charts.axis(money.label(what), showgrid=False, zeroline=False),
        charts.axis(PERCENT.label("Share of years")),
        340,
        **charts.marker_line(mean / money.scale, f"Mean: {money(mean)}"),
    )
    note = f"Each bar spans {money.full(width)}."
    beyond = (values < edges[0]) | (values > edges[-1])
    if beyond.any() and sample.is_weighted:
        note += f" Off the chart: years with a chance of {CHANCE(chance[beyond].sum())} in all."
    elif beyond.any():
        note += f" Off the chart: {beyond.sum():,} of the {years:,} years."
    if len(values) < possible.sum():
        note += f" Not drawn: the {PERCENT(1 - chance.sum())} of years with no loss."
    return [Chart(f"Distribution of the {what.lower()}", figure, note)]


def accounts_table(view: RunView) -> Table:
    """Describe the mean accounts, with costs below zero. A loss report has no signs or totals."""
    rows = []
    for name, sign in _ACCOUNTS.items():
        row, is_total = view.summary.get(name), name in _TOTALS
        if row and (view.has_capital if is_total else row["mean"] or row["sd"]):
            mean = row["mean"] * (sign if view.has_capital else 1)
            rows.append(row | {"item": label(name), "mean": mean, "style": "total" * is_total})
    columns = view.columns("summary", Column("", "item"), "mean", "mean_se", "sd")
    return Table("The year's accounts", columns, rows, width=HALF)


def _tail_tables(view: RunView) -> list[Block]:
    tables: list[Block] = []
    points = view.rows("operating_tail")
    if tail := [row for row in points if row["return_period"] in QUOTED_PERIODS] or points[:6]:
        names = ("return_period", "var", "var_se", "tvar", "tvar_se")
        note = "TVaR is the mean loss in years at least that bad. Below zero is a profit."
        columns = view.columns("operating_tail", *names)
        tables.append(Table("Operating loss by return period", columns, tail, note, HALF))
    if declines := view.rows("surplus_declines"):
        fall = ("surplus_decline", Percent(0))
        columns = view.columns("surplus_declines", fall, "loss", "probability", "probability_se")
        deficit = Percent(3)(view.capital.get("epd_ratio"))
        note = f"The expected policyholder deficit is {deficit} of expected net claims."
        tables.append(Table("Chance of a fall in surplus", columns, declines, note, HALF))
    return tables
