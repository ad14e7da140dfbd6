"""The years ahead: prices, surplus and accounts under the strategies that matter most."""

from collections.abc import Iterable, Sequence

import numpy as np

from catdfa.components.study.strategy_settings import CURRENT
from catdfa.reports import charts
from catdfa.reports.charts import column, scaled
from catdfa.reports.labels import label
from catdfa.reports.page import Block, Chart, Section
from catdfa.reports.run_view import thinned
from catdfa.reports.sections.frontier import StudyView, breaks_company_constraints
from catdfa.reports.table import FULL, HALF, Column, Row, Table
from catdfa.reports.units import BLANK, CHANCE, NUMBER, PERCENT, Percent, Unit, counted, words
from catdfa.storage.schema import TABLES

MAX_YEARS = 10
_PRICE = Unit("first year = 1", 1, 2)
_COVERAGE = Percent(0)
_COVERAGE_NOTE = "Surplus over what the company's constraints require for the year after."
_ACCOUNTS = (
    "premium",
    "net_loss",
    "underwriting_result",
    "profit",
    "dividends",
    "capital_raised",
    "closing_surplus",
    "required_surplus",
    "debt",
    "reserves",
    "reserve_development",
    "reserve_revaluation",
    "operational_loss",
    "aps_benefit",
)


def projection_section(study: StudyView) -> Section:
    blocks: list[Block] = [
        *_fans(study, "surplus_fan", study.view.money, "Surplus"),
        *_fans(study, "coverage_fan", _COVERAGE, "Coverage ratio", _COVERAGE_NOTE),
        *measure_tables(study),
    ]
    blocks += [years_table(study, reason, row) for reason, row in study.featured()]
    return Section(
        "The years ahead", charts.FAN_NOTE, [*blocks, _price_fan(study), *search_tables(study)]
    )


def _title(reason: str, row: Row) -> str:
    return f"{reason} ({row['label']})"


def _fans(study: StudyView, table: str, unit: Unit, what: str, note: str = "") -> list[Chart]:
    """Return a table's fan for each featured strategy, all on one scale."""
    fans = {
        _title(reason, row): rows
        for reason, row in study.featured()
        if (rows := study.view.rows(table, strategy=row["strategy"]))
    }
    if not fans:
        return []
    ends = np.concatenate([column(rows, key) for rows in fans.values() for key in ("p01", "p99")])
    reach = scaled([min(1.05 * ends.min(), 0), 1.05 * ends.max()], unit)
    return [
        Chart(
            f"{what}: {title[0].lower()}{title[1:]}",
            charts.fan(rows, unit, what, 270, range=reach),
            "" if place else note,
            width=FULL // len(fans),
        )
        for place, (title, rows) in enumerate(fans.items())
    ]


def _price_fan(study: StudyView) -> Chart:
    rows = study.view.rows("price_fan")
    base = [row for row in rows if row["market"] == rows[0]["market"]]
    note = "Prices drift down after quiet years and jump after costly ones."
    return Chart("The market's price index", charts.fan(base, _PRICE, "Index"), note)


def _limit(row: Row, unit: Unit) -> str:
    bounds = (("at most", row["at_most"]), ("at least", row["at_least"]))
    return next((f"{side} {unit.full(at)}" for side, at in bounds if not np.isnan(at)), BLANK)


def _side_by_side(study: StudyView, title: str, cases: dict[str, list[Row]]) -> Table:
    """Describe a study's measures, with a column for each case and the last case's error."""
    rows = []
    for measured in zip(*cases.values(), strict=True):
        last = measured[-1]
        unit = study.view.unit(TABLES["strategy_measures"].quantity_of_row(last))
        cells = {
            "name": last["description"],
            "limit": _limit(last, unit),
            "se": unit.full(last["se"]),
        }
        rows.append(cells | _tested(measured, "value", unit))
    columns = [Column("", "name"), Column("Limit", "limit", NUMBER), *_case_columns(cases)]
    return Table(title, [*columns, Column("Standard error", "se", NUMBER)], rows)


def _tested(cases: Sequence[Row], key: str, unit: Unit) -> Row:
    """Write one figure of each case, by the case's position, and say where it breaches a limit."""
    texts = (unit.full(row[key]) + ("" if row["met"] else " (breached)") for row in cases)
    return dict(enumerate(texts))


def _case_columns(names: Iterable[str]) -> list[Column]:
    return [Column(name, position, NUMBER) for position, name in enumerate(names)]


def measure_tables(study: StudyView) -> list[Table]:
    """Describe how the featured strategies do on the study's measures and the company's limits."""
    view, money = study.view, study.view.money

    def cases(table: str) -> dict[str, list[Row]]:
        picks = study.featured()
        return {_title(why, row): view.rows(table, strategy=row["strategy"]) for why, row in picks}

    measures = _side_by_side(study, "Measures and constraints", cases("strategy_measures"))
    tests = cases("strategy_constraints")
    rows = [
        {"name": tested[0]["constraint"]} | _tested(tested, "surplus_needed", money)
        for tested in zip(*tests.values(), strict=True)
    ]
    title = "Surplus that would cover the first year's losses, by the company's constraints"
    note = f"The surplus held is {money.full(view.model['company']['surplus'])}."
    note += _why_two_figures(study) if rows else ""
    required = Table(title, [Column("", "name"), *_case_columns(tests)], rows, note)
    return [measures.without("se"), *([required] if rows else [])]


def _why_two_figures(study: StudyView) -> str:
    """Say why today's strategy needs another surplus than the one-year run requires, if it does."""
    view, today, money = study.view, study.current, study.view.money
    tested = view.rows("strategy_constraints", strategy=today["strategy"])
    in_run = {row["constraint"]: row["required_surplus"] for row in view.rows("capital")}
    for row in sorted(tested, key=lambda row: -row["surplus_needed"]):
        ours, theirs = money.full(row["surplus_needed"]), money.full(in_run[row["constraint"]])
        if ours != theirs:
            break
    else:
        return ""
    own = view.model["study"]["current"]
    volume = view.rows("strategy_years", strategy=today["strategy"])[0]["volume"]
    causes = {
        "earn investment income on the surplus held, and not on the surplus required": (
            view.model["economy"]
        ),
        "bear the interest on its debt, and invest that debt": own["debt_ratio"],
        "are after tax": own["tax_rate"],
        "are at the volume that study.current sets": not np.isclose(volume, 1),
        "have the assets that study.current sets": (
            own["assets"] != CURRENT or own["equity_share"] is not None
        ),
        "have the retrocession that study.current sets": (
            own["retrocession"] != CURRENT or own["layer_limit"]
        ),
    }
    reasons = "; they ".join(text for text, applies in causes.items() if applies)
    because = f", because the study's results {reasons}" if reasons else ""
    return f" Today's strategy needs {ours} here where the one-year run requires {theirs}{because}."


def years_table(study: StudyView, reason: str, strategy: Row) -> Table:
    """Describe one strategy's expected accounts, with a column for each year."""
    money = study.view.money
    years = thinned(study.view.rows("strategy_years", strategy=strategy["strategy"]), MAX_YEARS)
    units = dict.fromkeys(_ACCOUNTS, money) | {"aps_pivot": PERCENT, "coverage_ratio": _COVERAGE}
    units["ruin_probability"] = CHANCE
    rows = [
        {"name": label(name, "strategy_years")} | {row["year"]: unit(row[name]) for row in years}
        for name, unit in units.items()
        if name == "ruin_probability" or any(row.get(name) for row in years)
    ]
    columns = [Column(f"Year {row['year']}", row["year"], NUMBER) for row in years]
    return Table(
        _title(reason, strategy),
        [Column(money.label("Expected"), "name"), *columns],
        rows,
        "" if strategy is study.current else f"{strategy['label']}: {strategy['title']}.",
        HALF if len(years) <= 5 else FULL,
    )


def search_tables(study: StudyView) -> list[Table]:
    """Describe the settings that a study's search found, and their test on fresh trials."""
    view, rows, keys = study.view, [], ("low", "high", "value")
    for row in view.rows("search_settings"):
        unit = study.setting_unit(row["setting"])
        rows.append({"setting": words(row["setting"])} | {key: unit.full(row[key]) for key in keys})
    if not rows:
        return []
    samples = {"On the search's trials": "search", "On fresh trials": "fresh"}
    cases = {title: view.rows("search", sample=sample) for title, sample in samples.items()}
    found = next(row for row in study.strategies if row["strategy"] == "searched")
    note = f"The best strategy that the search found is {found['label']}."
    note += " Its first year breaks the company's constraints." * breaks_company_constraints(found)
    note += _layer_to_buy(study, found)
    return [
        Table("The search", view.columns("search_settings", "setting", *keys), rows, note, HALF),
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
