"""The page that sets runs side by side: quarters, vendors or stresses."""

from __future__ import annotations

import re

import numpy as np

from catdfa.components.company.settings import asks_about_capital
from catdfa.reports import charts
from catdfa.reports.charts import column, scaled
from catdfa.reports.page import (
    FULL,
    Block,
    Chart,
    Column,
    Facts,
    Page,
    Section,
    Table,
    Tile,
    Verdict,
)
from catdfa.reports.run_view import Row, RunView, records
from catdfa.reports.sections.losses import CURVES, PERIOD_TITLE
from catdfa.reports.units import CHANCE, NUMBER, YEARS, Money, Unit, place, words

RUNS_ACROSS, MAX_ZONES, MAX_CONTRACTS, MAX_CHANGES = 7, 20, 5, 25
_CAPITAL = {
    "surplus_employed": "Surplus required",
    "excess_surplus": "Surplus to spare",
    "return_on_surplus_employed": "Return on surplus required",
    "ruin_probability": "Chance of ruin",
    "expected_underwriting_result": "Expected underwriting result",
    "expected_operating_result": "Expected operating result",
    "premium": "Premium",
}


class _Runs:
    """The figures of each run, the first of which is the base."""

    def __init__(self, view: RunView) -> None:
        self.view, self.money, self.about = view, view.money, view.rows("runs")
        self.names: list[str] = [row["run"] for row in self.about]
        self.figures: dict[str, dict[str, Row]] = {}
        for row in view.rows("comparison"):
            self.figures.setdefault(row["measure"], {})[row["run"]] = row
        priced = any(row["value"] for row in self.figures["premium"].values())
        self.has_capital = asks_about_capital(view.model["company"], priced)
        gross, net = (self.values(f"expected_{basis}_loss") for basis in ("gross", "net"))
        self.is_ceded = not np.array_equal(gross, net)
        self.shown = [
            name
            for name in self.figures
            if (self.has_capital or name not in _CAPITAL) and (self.is_ceded or "net_" not in name)
        ]
        tail = "gross_aep_100" if "gross_aep_100" in self.figures else "expected_gross_loss"
        self.main = "surplus_employed" if self.has_capital else tail

    def values(self, measure: str, key: str = "value") -> list[float]:
        return [self.figures[measure].get(name, {}).get(key, np.nan) for name in self.names]

    def unit(self, measure: str) -> Unit:
        is_rate = any(row["unit"] == "rate" for row in self.figures[measure].values())
        return CHANCE if is_rate else self.money


def _label(measure: str) -> str:
    if point := re.fullmatch(r"(gross|net)_([ao]ep)_(\d+)(_tvar)?", measure):
        return f"{point[3]}-year {point[1]} {point[2].upper()}" + " TVaR" * bool(point[4])
    return _CAPITAL.get(measure, words(measure))


def comparison_page(view: RunView) -> Page:
    runs = _Runs(view)
    others = len(runs.names) - 1
    subtitle = f"{others} run{'s' * (others > 1)} set against “{runs.names[0]}”"
    sections = [_figures(runs), _curves(runs), _sources(runs), _inputs(runs)]
    return Page("Comparison", view.name, subtitle, [_verdict(runs)], sections)


def _verdict(runs: _Runs) -> Verdict:
    money, base, main = runs.money, runs.names[0], runs.figures[runs.main]
    what = re.sub(r"^[A-Z]", lambda first: first[0].lower(), _label(runs.main))
    moved = max(list(main.values())[1:], key=lambda row: (row["change"] > 0, abs(row["change"])))
    headline = f"The {what} stays at {money.full(moved['value'])}."
    if change := moved["change"]:
        most = " most" * (len(main) > 2)
        headline = (
            f"The {what} {'rises' if change > 0 else 'falls'}{most} under “{moved['run']}”: by "
            f"{money.full(abs(change))}, to {money.full(moved['value'])}."
        )
    detail = "That change is within sampling error. " * (0 < abs(change) < 2 * moved["change_se"])
    spare = runs.figures.get("excess_surplus", {})
    short = [f"“{name}”" for name, row in spare.items() if row["value"] < 0]
    if short:
        detail += f"Capital falls short in {len(short)} of {len(spare)} runs: {', '.join(short)}."
    elif spare:
        detail += f"Capital is adequate in every run{' with a surplus' * (len(spare) < len(main))}."
    wanted = ["surplus_employed", "excess_surplus", "return_on_surplus_employed"]
    wanted += ["expected_gross_loss", "gross_aep_100", "gross_aep_100_tvar", "gross_oep_100"]
    tiles = [
        Tile(
            _label(name),
            runs.unit(name).full(runs.figures[name][moved["run"]]["value"]),
            f"{charts.short(base, 20)}: {runs.unit(name).full(runs.figures[name][base]['value'])}",
        )
        for name in wanted
        if name in runs.shown and {base, moved["run"]} <= runs.figures[name].keys()
    ]
    return Verdict(headline, detail, "bad" if short else "good" if spare else "plain", tiles[:5])


def _across(
    runs: _Runs, title: str, first: str, rows: list[Row], unit: Unit, note: str
) -> list[Table]:
    """Tables with a column for each run that the rows hold by position, a few runs to a table."""
    present = [position for position in range(len(runs.names)) if any(position in r for r in rows)]
    return [
        Table(
            title + " (continued)" * bool(start),
            [Column(first, "name")]
            + [Column(runs.names[k], k, unit) for k in present[start : start + RUNS_ACROSS]],
            rows,
            note,
        )
        for start in range(0, len(present), RUNS_ACROSS)
    ]


def _figures(runs: _Runs) -> Section:
    values, changes = [], []
    for measure in runs.shown:
        unit, style = runs.unit(measure), "marked" * (measure == runs.main)
        head: Row = {"name": unit.label(_label(measure)), "style": style}
        values.append(head | dict(enumerate(map(unit, runs.values(measure)))))
        moves = zip(runs.values(measure, "change"), runs.values(measure, "change_se"), strict=True)
        texts = [unit(by, "+") + "*" * (0 < abs(by) < 2 * se) for by, se in moves]
        changes.append(head | dict(enumerate(texts[1:], 1)))
    second = "expected_operating_result" if runs.has_capital else "expected_gross_loss"
    blocks: list[Block] = [_bars(runs, measure) for measure in dict.fromkeys([runs.main, second])]
    about = [Column("Run", "run"), Column("What it is", "description")]
    blocks.append(Table("", [*about, Column("Years simulated", "years", NUMBER)], runs.about))
    blocks += _across(runs, "Each run", "", values, NUMBER, "")
    note = "* Within two standard errors of no change. Changes in rates are in percentage points."
    blocks += _across(runs, f"Change from “{runs.names[0]}”", "", changes, NUMBER, note)
    return Section("Main figures", "", blocks + _constraints(runs))


def _bars(runs: _Runs, measure: str) -> Chart:
    spare = runs.figures.get("excess_surplus", {}) if measure == "surplus_employed" else {}
    short = {name for name, row in spare.items() if row["value"] < 0}
    colours = [
        charts.RED if name in short else charts.SKY if position else charts.NAVY
        for position, name in enumerate(runs.names)
    ]
    label = _label(measure)
    figure = charts.ranked_bars(
        runs.names, runs.values(measure), runs.money, label, 3, colour=colours
    )
    return Chart(label, figure, "Red: more than the surplus held." * bool(short))


def _constraints(runs: _Runs) -> list[Table]:
    rows: dict[str, Row] = {}
    for row in runs.view.rows("capital") * runs.has_capital:
        cells = rows.setdefault(row["constraint"], {"name": row["constraint"]})
        mark = "\N{BULLET} " * row["binding"]
        cells[runs.names.index(row["run"])] = mark + runs.money(row["required_surplus"])
    title, note = "Surplus required by each constraint", "\N{BULLET} The binding constraint."
    return _across(runs, title, "", list(rows.values()), runs.money, note)


def _curves(runs: _Runs) -> Section:
    money, longest = runs.money, max(column(runs.about, "years").min() / 10, 100)
    ep = [row for row in runs.view.rows("ep") if row["return_period"] <= longest]
    pairs = [("gross", "AEP"), ("net", "AEP") if runs.is_ceded else ("gross", "OEP")]
    blocks = []
    for basis, curve in pairs * bool(ep):
        data = []
        for name, colour in zip(runs.names, charts.SERIES, strict=False):
            rows = [
                row
                for row in ep
                if (row["run"], row["basis"], row["curve"]) == (name, basis, curve)
            ]
            x, y = column(rows, "return_period"), scaled(column(rows, "loss"), money)
            hover = [
                f"{name}, one year in {YEARS(row['return_period'])}\n{money.full(row['loss'])}"
                for row in rows
            ]
            is_base, error = name == runs.names[0], 2 * scaled(column(rows, "loss_se"), money)
            if is_base or len(runs.names) == 2:
                data.append(charts.band(x, y - error, y + error, colour))
            dash = "solid" if is_base else "dash"
            data.append(
                charts.line(x, y, colour, dash, name=charts.short(name, 22), hovertext=hover)
            )
        periods = column(ep, "return_period")
        x_axis = charts.log_axis(PERIOD_TITLE, periods.min(), periods.max())
        y_axis = charts.axis(money.label("Loss"), rangemode="tozero")
        note = "Shaded: two standard errors."
        note += f" The first {len(charts.SERIES)} runs." * (len(runs.names) > len(charts.SERIES))
        title = CURVES[curve] + f", {basis}" * runs.is_ceded
        blocks.append(Chart(title, charts.figure(data, x_axis, y_axis, 380), note))
    return Section("Losses", "", blocks)


def _sources(runs: _Runs) -> Section:
    zones: dict[str, Row] = {}
    for row in runs.view.rows("breakdown", by="zone"):
        cells = zones.setdefault(row["group"], {"name": place(row["group"])})
        cells[runs.names.index(row["run"])] = row["expected_loss"]
    everywhere = range(len(runs.names))
    rows = sorted(zones.values(), key=lambda row: -np.ptp([row.get(k, 0) for k in everywhere]))
    note = f"The {MAX_ZONES} of {len(rows):,} that move most." * (len(rows) > MAX_ZONES)
    title = "Expected gross loss by zone"
    tables = _across(runs, title, "", rows[:MAX_ZONES], runs.money, note) * (len(rows) > 1)
    return Section("Where the change comes from", "", [*tables, *_contracts(runs)])


def _contracts(runs: _Runs) -> list[Table]:
    changes = runs.view.frame("contract_changes")
    if changes.empty or changes["contract_id"].nunique() < 2:
        return []
    each = MAX_CONTRACTS if len(runs.names) > 2 else 3 * MAX_CONTRACTS
    moved = changes[(changes["change"] != 0) | (changes["status"] != "kept")]
    if not (rows := records(moved.groupby("run").head(each))):
        return []
    money = Money(runs.view.currency, [*column(rows, "expected_loss"), *column(rows, "change")])
    columns = [
        Column("Run", "run"),
        Column("Contract", "contract_id"),
        Column("Status", "status"),
        Column("Change in premium", "premium_change", money),
        Column("Expected loss before", "base_expected_loss", money),
        Column("Expected loss after", "expected_loss", money),
        Column("Change", "change", money),
    ]
    return [Table("The contracts that move most", columns, rows, f"Up to {each} for each run.")]


def _inputs(runs: _Runs) -> Section:
    view, rows = runs.view, []
    for name in runs.names[1:]:
        changes = view.rows("changes", run=name)
        rows += changes[:MAX_CHANGES]
        if (more := len(changes) - MAX_CHANGES) > 0:
            rows.append({"run": name, "name": f"and {more:,} more, in the changes table"})
    blocks: list[Block] = []
    if rows:
        headers = {"run": "Run", "name": "Setting or file", "before": "Before", "after": "After"}
        columns = [Column(header, key) for key, header in headers.items()]
        note = "A file is shown by the start of its SHA-256 hash."
        blocks.append(Table(f"What differs from “{runs.names[0]}”", columns, rows, note))
    fingerprints = list(view.manifest["inputs"].items())
    blocks.append(Facts("Fingerprint of each run's inputs", fingerprints, width=FULL))
    return Section("Inputs", "Each run's own report has its assumptions and warnings.", blocks)
