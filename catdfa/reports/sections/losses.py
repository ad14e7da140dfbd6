"""Exceedance curves, and the exact curves where the run has them."""

import numpy as np

from catdfa._arrays import Floats
from catdfa.estimates import NOISE_ERRORS, Exceedance
from catdfa.reports import charts
from catdfa.reports.charts import Spec, column, scaled
from catdfa.reports.page import Block, Chart, Section
from catdfa.reports.run_view import RunView, thinned
from catdfa.reports.sections.perils import peril_tables
from catdfa.reports.table import HALF, Column, Row, Table
from catdfa.reports.units import CHANCE, NUMBER, YEARS, MoneyUnit, Unit

PERIOD_TITLE = YEARS.label("Return period")
CURVES = {"AEP": "The year's total loss (AEP)", "OEP": "The year's largest event (OEP)"}
MAX_PERIODS = 20
QUOTED_PERIODS = (10, 50, 100, 250, 1000)
_PERIODS = np.array([2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 500, 1e3, 2e3, 5e3, 1e4, 1e5])


def dense_curve(view: RunView, losses: Floats) -> Exceedance:
    """Return the exceedance curve of annual ``losses``, at enough return periods to draw smoothly.

    It runs from two years to the model's longest return period, and passes through each of them.
    """
    own = np.array(view.model["return_periods"], dtype=float)
    longest = min(max(own.max(), 100), view.sample.longest_period)
    periods = np.union1d([*_PERIODS[longest >= _PERIODS], longest], own[:MAX_PERIODS])
    return view.sample.curve(losses, periods[periods > 1])


def curve_traces(curve: Exceedance, money: Unit, colour: str, name: str) -> list[Spec]:
    """Return the two traces of an exceedance curve: its band of sampling error, then its line."""
    x, y, error = curve.return_period, scaled(curve.loss, money), scaled(curve.loss_se, money)
    hover = [
        f"{name}, one year in {YEARS(period)}\n{money.full(loss)} (standard error {money(se)})"
        for period, loss, se in zip(x, curve.loss, curve.loss_se, strict=True)
    ]
    reach = NOISE_ERRORS * error
    low = np.maximum(y - reach, 0) if (y >= 0).all() else y - reach
    return [
        charts.band(x, low, y + reach, colour, legendgroup=colour),
        charts.line(x, y, colour, name=name, hovertext=hover, legendgroup=colour),
    ]


def loss_section(view: RunView) -> Section:
    if not view.has_losses:
        return Section("Losses")
    blocks: list[Block] = [*_curve_chart(view, "AEP"), *_curve_chart(view, "OEP")]
    blocks += [table] if (table := period_table(view)).rows else []
    blocks += peril_tables(view)
    lead = "The loss that is exceeded once in each number of years"
    lead += ", gross and net of retrocession." if view.has_retrocession else "."
    return Section("Losses", lead, blocks)


def _curve_chart(view: RunView, name: str) -> list[Chart]:
    money, data = view.money, []
    bases = (
        {"gross": charts.NAVY, "net": charts.TEAL}
        if view.has_retrocession
        else {"gross": charts.NAVY}
    )
    for basis, colour in bases.items():
        amount = f"largest_{basis}_loss" if name == "OEP" else f"{basis}_loss"
        curve = dense_curve(view, view.years[amount].to_numpy())
        label = basis.capitalize() if view.has_retrocession else "Simulated"
        data += curve_traces(curve, money, colour, label)
    if not len(curve.loss):
        return []
    if exact := view.rows("exact", curve=name):
        marker = {"symbol": "circle-open", "size": 9, "color": charts.AMBER, "line": {"width": 2}}
        hover = [
            f"Exact, one year in {YEARS(row['return_period'])}\n{money.full(row['loss'])}"
            for row in exact
        ]
        at = column(exact, "return_period"), scaled(column(exact, "loss"), money)
        label = "Exact gross" if view.has_retrocession else "Exact"
        data.append(charts.points(*at, marker, name=label, hovertext=hover))
    x = charts.log_axis(PERIOD_TITLE, *curve.return_period[[0, -1]])
    y = charts.axis(money.label("Loss"), rangemode="tozero")
    return [Chart(CURVES[name], charts.figure(data, x, y), "Bands: two standard errors.")]


def period_table(view: RunView) -> Table:
    """Describe the gross and net OEP, AEP and TVaR at each of the model's return periods."""
    by_period: dict[float, Row] = {}
    for row in view.rows("ep"):
        period = row["return_period"]
        style = "marked" if period == view.period else ""
        cells = by_period.setdefault(
            period, {"period": period, "chance": 1 / period, "style": style}
        )
        cells |= {(row["basis"], row["curve"], key): value for key, value in row.items()}
    money = view.money
    columns = [Column("Return period", "period", YEARS), Column("Chance", "chance", CHANCE)]
    for basis in ("gross", "net") if view.has_retrocession else ("gross",):
        start = f"{basis.capitalize()} " if view.has_retrocession else ""
        shown = (("OEP", "OEP", "loss"), ("AEP", "AEP", "loss"), ("AEP TVaR", "AEP", "tvar"))
        for header, curve, key in shown:
            columns.append(Column(start + header, (basis, curve, key), money))
            if header == "AEP" or not view.has_retrocession:
                columns.append(Column("Standard error", (basis, curve, f"{key}_se"), money))
    rows = thinned(list(by_period.values()), MAX_PERIODS)
    note = "TVaR is the mean loss in years at least that bad."
    if view.is_weighted:
        columns.append(Column("Effective years", ("gross", "AEP", "tail_years"), NUMBER))
        note += " Effective years: how many equally likely years the gross AEP's tail is worth."
    if len(rows) < len(by_period):
        note += f" Shown: {len(rows)} of {len(by_period):,} return periods; the ep table has all."
    return Table("Losses by return period", columns, rows, note)


def exact_section(view: RunView) -> Section:
    tables = [table for name in CURVES for table in _exact_table(view, name)]
    lead = "This book's gross loss can also be worked out without simulation: the total by FFT"
    lead += ", and the largest event in closed form." if len(tables) > 1 else "."
    return Section("Exact check", lead, tables)


def _exact_table(view: RunView, curve: str) -> list[Table]:
    exact = view.rows("exact", curve=curve)
    if not exact:
        return []
    simulated = {row["return_period"]: row for row in view.rows("ep", basis="gross", curve=curve)}
    mean = view.summary["gross_loss" if curve == "AEP" else "largest_gross_loss"]
    rows = [_simulated_and_exact("Mean", mean["mean"], mean["mean_se"], exact[0]["mean"])]
    quoted = [row for row in exact if row["return_period"] in QUOTED_PERIODS]
    for key, label in (("loss", "loss"), ("tvar", "TVaR")):
        for row in quoted or exact[:5]:
            found = simulated[row["return_period"]]
            name = f"{YEARS(row['return_period'])}-year {label}"
            rows.append(_simulated_and_exact(name, found[key], found[f"{key}_se"], row[key]))
    fine = MoneyUnit(view.currency, [row["exact"] for row in rows]).finer()
    columns = [
        Column("", "name"),
        Column("Simulated", "simulated", fine),
        Column("Standard error", "se", fine),
        Column("Exact", "exact", fine),
        Column("Difference", "difference", Unit("%", 0.01, 2, "%")),
    ]
    return [Table(CURVES[curve], columns, rows, width=HALF)]


def _simulated_and_exact(name: str, simulated: float, se: float, exact: float) -> Row:
    gap = simulated / exact - 1 if exact else None
    return {"name": name, "simulated": simulated, "se": se, "exact": exact, "difference": gap}
