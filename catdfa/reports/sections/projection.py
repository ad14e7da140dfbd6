"""The years ahead: prices, surplus and accounts under the strategies that matter most."""

import numpy as np

from catdfa.reports import charts
from catdfa.reports.charts import column, scaled
from catdfa.reports.export_tables import quantity_of_row, setting_unit
from catdfa.reports.page import FULL, HALF, Block, Chart, PageColumn, PageTable, Section
from catdfa.reports.run_view import Row, thinned
from catdfa.reports.sections.frontier import StudyView
from catdfa.reports.units import BLANK, CHANCE, NUMBER, PERCENT, Unit, counted, words

MAX_YEARS = 10
_PRICE = Unit("first year = 1", 1, 2)
_ACCOUNTS = (
    "premium",
    "net_loss",
    "profit",
    "dividends",
    "capital_raised",
    "closing_surplus",
    "debt",
    "reserves",
    "reserve_development",
    "aps_benefit",
)


def projection_section(study: StudyView) -> Section:
    blocks: list[Block] = [*_surplus_fans(study), _measures(study), *_company_constraints(study)]
    blocks += [*(_years(study, reason, row) for reason, row in study.featured()), _price_fan(study)]
    return Section("The years ahead", charts.FAN_NOTE, [*blocks, *_search(study)])


def _title(reason: str, row: Row) -> str:
    return f"{reason} ({row['label']})"


def _surplus_fans(study: StudyView) -> list[Chart]:
    """On one scale, so that they can be compared."""
    money = study.view.money
    fans = {
        _title(reason, row): rows
        for reason, row in study.featured()
        if (rows := study.view.rows("surplus_fan", strategy=row["strategy"]))
    }
    ends = np.concatenate([column(rows, key) for rows in fans.values() for key in ("p01", "p99")])
    reach = scaled([min(1.05 * ends.min(), 0), 1.05 * ends.max()], money)
    return [
        Chart(
            title,
            charts.fan(rows, money, "Surplus", 270, range=reach),
            width=FULL // max(len(fans), 1),
        )
        for title, rows in fans.items()
    ]


def _price_fan(study: StudyView) -> Chart:
    rows = study.view.rows("price_fan")
    base = [row for row in rows if row["market"] == rows[0]["market"]]
    note = "Prices drift down after quiet years and jump after costly ones."
    return Chart("The market's price index", charts.fan(base, _PRICE, "Index"), note)


def _measure_unit(study: StudyView, row: Row) -> Unit:
    quantity = quantity_of_row("strategy_measures", row)
    return {"fraction": CHANCE, "money": study.view.money}.get(quantity, NUMBER)


def _limit(row: Row, unit: Unit) -> str:
    bounds = (("at most", row["at_most"]), ("at least", row["at_least"]))
    return next((f"{side} {unit.full(at)}" for side, at in bounds if not np.isnan(at)), BLANK)


def _side_by_side(study: StudyView, title: str, cases: dict[str, list[Row]]) -> PageTable:
    """A row for each measure, and a column for each case."""
    rows = []
    for measured in zip(*cases.values(), strict=True):
        unit = _measure_unit(study, measured[0])
        cells: Row = {
            position: unit.full(row["value"]) + ("" if row["met"] else " (breach)")
            for position, row in enumerate(measured)
        }
        rows.append(
            {"name": measured[0]["description"], "limit": _limit(measured[0], unit), **cells}
        )
    columns = [PageColumn(name, position, NUMBER) for position, name in enumerate(cases)]
    return PageTable(
        title, [PageColumn("", "name"), PageColumn("Limit", "limit", NUMBER), *columns], rows
    )


def _measures(study: StudyView) -> PageTable:
    cases = {
        _title(reason, row): study.view.rows("strategy_measures", strategy=row["strategy"])
        for reason, row in study.featured()
    }
    return _side_by_side(study, "Measures and constraints", cases)


def _company_constraints(study: StudyView) -> list[Block]:
    view, money, cases = study.view, study.view.money, {}
    if "meets_company_constraints" not in study.current:
        return []
    for reason, row in study.featured():
        cases[_title(reason, row)] = view.rows("strategy_constraints", strategy=row["strategy"])
    rows: list[Row] = [
        {
            "name": tested[0]["constraint"],
            **{
                position: money.full(row["surplus_needed"]) + ("" if row["met"] else " (breach)")
                for position, row in enumerate(tested)
            },
        }
        for tested in zip(*cases.values(), strict=True)
    ]
    columns = [PageColumn(name, position, NUMBER) for position, name in enumerate(cases)]
    title = "Surplus needed in the first year by the company's constraints"
    note = f"The surplus held is {money.full(view.model['company']['surplus'])}."
    return [PageTable(title, [PageColumn("", "name"), *columns], rows, note)] if rows else []


def _years(study: StudyView, reason: str, strategy: Row) -> PageTable:
    money = study.view.money
    years = study.view.rows("strategy_years", strategy=strategy["strategy"])
    years = thinned(years, MAX_YEARS)
    rows = [
        {"name": words(name).replace("Aps", "APS"), **{row["year"]: row[name] for row in years}}
        for name in _ACCOUNTS
        if any(row.get(name) for row in years)
    ]
    if any(row.get("aps_pivot") for row in years):
        rows.append(
            {"name": "APS pivot", **{row["year"]: PERCENT(row["aps_pivot"]) for row in years}}
        )
    ruin = {row["year"]: CHANCE(row["ruin_probability"]) for row in years}
    unit = Unit("", money.scale, money.decimals)
    columns = [PageColumn(f"Year {row['year']}", row["year"], unit) for row in years]
    return PageTable(
        _title(reason, strategy),
        [PageColumn(money.label("Expected"), "name"), *columns],
        [*rows, {"name": "Chance of ruin so far", **ruin}],
        "" if strategy is study.current else f"{strategy['label']}: {strategy['title']}.",
        HALF if len(years) <= 5 else FULL,
    )


def _search(study: StudyView) -> list[Block]:
    view, rows = study.view, []
    for row in view.rows("search_settings"):
        unit = setting_unit(view, row["setting"])
        figures = {key: unit.full(row[key]) for key in ("low", "high", "value")}
        rows.append({"name": words(row["setting"]), **figures})
    if not rows:
        return []
    headers = {"low": "From", "high": "To", "value": "Found"}
    columns = [
        PageColumn("", "name"),
        *(PageColumn(text, key, NUMBER) for key, text in headers.items()),
    ]
    samples = {"On the search's trials": "search", "On fresh trials": "fresh"}
    cases = {title: view.rows("search", sample=sample) for title, sample in samples.items()}
    found = next(row for row in study.strategies if row["strategy"] == "searched")
    note = f"The best return found within the constraints is strategy {found['label']}."
    note += _layer_to_buy(study, found)
    return [
        PageTable("The search", columns, rows, note, HALF),
        _side_by_side(study, "The searched strategy, confirmed on fresh trials", cases),
    ]


def _layer_to_buy(study: StudyView, strategy: Row) -> str:
    names = ("limit", "attachment", "premium")
    amounts = [strategy.get(f"first_year_layer_{name}", np.nan) for name in names]
    if np.isnan(amounts).any():
        return ""
    limit, attachment, premium = map(study.view.money.full, amounts)
    return (
        f" Its layer is stated above for today's book. At its own first-year volume, buy "
        f"{PERCENT(strategy['layer_share'])} of {limit} in excess of {attachment}, with "
        f"{counted(strategy['layer_reinstatements'], 'reinstatement')}, for {premium}."
    )
