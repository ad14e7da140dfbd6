"""A served model's risk and return by quarter, after Lowe and Stanard's Exhibit 5."""

from collections.abc import Mapping

from catdfa.reports import charts
from catdfa.reports.charts import NAVY, RED, TEAL, column, scaled
from catdfa.reports.labels import label
from catdfa.reports.page import Block, Chart, Page, Section, Verdict
from catdfa.reports.table import Column, Row, Table
from catdfa.reports.units import PERCENT, MoneyUnit, counted
from catdfa.storage.run import Run

_REQUIRED, _RETURN, _COVERAGE = "surplus_employed", "return_on_surplus_employed", "coverage_ratio"
_MONEY = ("premium", "expected_operating_result", "surplus", _REQUIRED)


def history_page(runs: Mapping[str, Run]) -> Page:
    """Return the page for these quarters' runs, oldest first, in the latest one's currency."""
    latest = list(runs.values())[-1]
    rows = [_row(quarter, run) for quarter, run in runs.items() if run.currency == latest.currency]
    money, names = MoneyUnit(latest.currency, column(rows, _REQUIRED)), [r["quarter"] for r in rows]
    hover = [f"{r['quarter']}\n{money.full(r[_REQUIRED])}\n{PERCENT(r[_RETURN])}" for r in rows]
    x, y = scaled(column(rows, _REQUIRED), money), scaled(column(rows, _RETURN), PERCENT)
    path = charts.line(x, y, NAVY, hovertext=hover, text=names, textposition="top center")
    path |= {"mode": "lines+markers+text", "cliponaxis": False}
    axes = charts.axis(money.label(label(_REQUIRED))), charts.axis(PERCENT.label(label(_RETURN)))
    blocks: list[Block] = [Chart("Risk and return", charts.figure([path], *axes))]
    if any(row["surplus"] > 0 for row in rows):
        blocks.append(Chart("Surplus held over required surplus", _coverage(rows)))
    columns = [Column("Quarter", "quarter"), *(Column(label(name), name, money) for name in _MONEY)]
    columns += [Column(label(name), name, PERCENT) for name in (_RETURN, _COVERAGE)]
    blocks.append(Table("Each quarter's current run", columns, rows[::-1]))
    now = rows[-1]
    verdict = Verdict(f"In {now['quarter']} required surplus is {money.full(now[_REQUIRED])}.")
    page = Page(
        "History",
        latest.name,
        counted(len(rows), "quarter"),
        [verdict],
        [Section("By quarter", "", blocks)],
    )
    if others := [quarter for quarter in runs if quarter not in names]:
        page.warnings = [f"{', '.join(others)} are in another currency, and are left out"]
    return page


def _row(quarter: str, run: Run) -> Row:
    figures = dict.fromkeys((*_MONEY, _RETURN), float("nan")) | run.headlines()
    coverage = figures["surplus"] / (figures[_REQUIRED] or float("nan"))
    return {
        "quarter": quarter,
        **figures,
        _COVERAGE: coverage,
        "style": "bad" if coverage < 1 else "",
    }


def _coverage(rows: list[Row]) -> charts.Spec:
    places, names = list(range(len(rows))), [row["quarter"] for row in rows]
    bars = {
        "type": "bar",
        "x": places,
        "y": scaled(column(rows, _COVERAGE), PERCENT),
        "marker": {"color": [RED if row[_COVERAGE] < 1 else TEAL for row in rows]},
        "hovertext": [f"{row['quarter']}\n{PERCENT(row[_COVERAGE])}" for row in rows],
    }
    x = charts.axis("", tickvals=places, ticktext=names, showgrid=False, zeroline=False)
    y = charts.axis(PERCENT.label(label(_COVERAGE)))
    return charts.figure([bars], x, y, **charts.marker_line(100, "Just enough", vertical=False))
