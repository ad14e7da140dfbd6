"""The page that sets runs side by side: quarters, vendors or stresses."""

from __future__ import annotations

import re

import numpy as np

from catdfa.components.company.settings import asks_about_capital
from catdfa.estimates import NOISE_ERRORS, is_noise
from catdfa.reports import charts
from catdfa.reports.charts import column, scaled
from catdfa.reports.labels import label
from catdfa.reports.page import Block, Chart, Facts, Page, Section, Tile, Verdict
from catdfa.reports.run_view import RunView, records
from catdfa.reports.sections.group import compared_entities
from catdfa.reports.sections.losses import CURVES, PERIOD_TITLE
from catdfa.reports.table import Column, Row, Table
from catdfa.reports.units import (
    BLANK,
    CHANCE,
    NUMBER,
    YEARS,
    MoneyUnit,
    Unit,
    counted,
    place,
)

RUNS_ACROSS, MAX_ZONES, MAX_CONTRACTS, MAX_CHANGES = 7, 20, 5, 25
_CAPITAL_MEASURES = (
    *("surplus_employed", "excess_surplus", "return_on_surplus_employed", "ruin_probability"),
    *("expected_underwriting_result", "expected_operating_result", "premium"),
    *("coverage_ratio", "opening_revaluation"),
)
NOISE_NOTE = "* Within two standard errors of no change. Rates change in percentage points."


class ComparedRuns:
    """The figures of each run, the first of which is the base.

    ``figures`` has the comparison's rows by measure and run. ``shown`` lists the measures that
    apply, and ``main`` is the one that the page opens with.
    """

    def __init__(self, view: RunView) -> None:
        self.view, self.money, self.descriptions = view, view.money, view.rows("runs")
        self.names: list[str] = [row["run"] for row in self.descriptions]
        self.figures: dict[str, dict[str, Row]] = {}
        for row in view.rows("comparison"):
            self.figures.setdefault(row["measure"], {})[row["run"]] = row
        priced = any(row["value"] for row in self.figures["premium"].values())
        self.has_capital = asks_about_capital(view.model["company"], priced)
        gross, net = (self.values(f"expected_{basis}_loss") for basis in ("gross", "net"))
        self.has_retrocession = not np.array_equal(gross, net)
        self.shown = [
            name
            for name in self.figures
            if (self.has_capital or name not in _CAPITAL_MEASURES)
            and (self.has_retrocession or "net_" not in name)
        ]
        tail = "gross_aep_100" if "gross_aep_100" in self.figures else "expected_gross_loss"
        self.main = "surplus_employed" if self.has_capital else tail
        self.is_revalued = {"opening_revaluation", "excess_surplus"} <= set(
            self.shown
        ) and not np.isnan(self.values("excess_surplus")).any()
        if self.is_revalued:  # the surplus held has moved too, so the requirement is half the story
            self.main = "excess_surplus"

    def values(self, measure: str) -> list[float]:
        return [self.figures[measure].get(name, {}).get("value", np.nan) for name in self.names]

    def unit(self, measure: str) -> Unit:
        is_rate = any(row["unit"] == "rate" for row in self.figures[measure].values())
        return CHANCE if is_rate else self.money

    def change(self, measure: str, run: str) -> str:
        """Write a run's change from the base in one measure, with a star if it is only noise."""
        if (row := self.figures[measure].get(run)) is None:
            return BLANK
        if row.get("no_effect"):
            return "no effect"
        star = "*" if row["change"] and is_noise(row["change"], row["change_se"]) else ""
        return self.unit(measure)(row["change"], "+") + star


def comparison_page(view: RunView) -> Page:
    runs = ComparedRuns(view)
    others = len(runs.names) - 1
    subtitle = f"{counted(others, 'run')} set against “{runs.names[0]}”"
    entities = Section("Entities", "", [compared_entities(view)] if view.rows("entities") else [])
    sections = [_figures(runs), entities, _curves(runs), _zones_and_contracts(runs), _inputs(runs)]
    return Page("Comparison", view.name, subtitle, [comparison_verdict(runs)], sections)


def comparison_verdict(runs: ComparedRuns) -> Verdict:
    money, base, main = runs.money, runs.names[0], runs.figures[runs.main]
    what = re.sub(r"^[A-Z]", lambda first: first[0].lower(), label(runs.main))
    worse = -1 if runs.is_revalued else 1
    moved = max(list(main.values())[1:], key=lambda r: (worse * r["change"] > 0, abs(r["change"])))
    headline = f"The {what} stays at {money.full(moved['value'])}."
    if change := moved["change"]:
        most = " most" if len(main) > 2 else ""
        headline = (
            f"The {what} {'rises' if change > 0 else 'falls'}{most} under “{moved['run']}”: by "
            f"{money.full(abs(change))}, to {money.full(moved['value'])}."
        )
    detail = ""
    if change and is_noise(change, moved["change_se"]):
        detail = "That change is within sampling error. "
    spare = runs.figures.get("excess_surplus", {})
    short = [f"“{name}”" for name, row in spare.items() if row["value"] < 0]
    if short:
        detail += f"Capital falls short in {len(short)} of {len(spare)} runs: {', '.join(short)}."
    elif spare:
        which = "every run with a surplus" if len(spare) < len(main) else "every run"
        detail += f"Capital is adequate in {which}."
    of_entities = [row for row in runs.view.rows("entities") if row["excess_surplus"] < 0]
    if cases := [f"{row['entity']} in “{row['run']}”" for row in of_entities]:
        detail += f" Some entities are short: {', '.join(cases)}."
    wanted = ["surplus_employed", "excess_surplus", "return_on_surplus_employed"]
    wanted += ["opening_revaluation"] * runs.is_revalued
    wanted += ["expected_gross_loss", "gross_aep_100", "gross_aep_100_tvar", "gross_oep_100"]
    tiles = [
        Tile(
            label(name),
            runs.unit(name).full(runs.figures[name][moved["run"]]["value"]),
            f"{charts.short(base, 20)}: {runs.unit(name).full(runs.figures[name][base]['value'])}",
        )
        for name in wanted
        if name in runs.shown and {base, moved["run"]} <= runs.figures[name].keys()
    ]
    return Verdict(headline, detail, "bad" if short else "good" if spare else "plain", tiles[:5])


def _tables_by_run(
    runs: ComparedRuns, title: str, rows: list[Row], unit: Unit, note: str
) -> list[Table]:
    """Return tables that have a column for each run, with a few runs to a table.

    Each row has a ``name``, and a figure under each run's position, counted from 0.
    """
    present = [position for position in range(len(runs.names)) if any(position in r for r in rows)]
    return [
        Table(
            f"{title} (continued)" if start else title,
            [Column("", "name")]
            + [Column(runs.names[k], k, unit) for k in present[start : start + RUNS_ACROSS]],
            rows,
            note,
        )
        for start in range(0, len(present), RUNS_ACROSS)
    ]


def _figures(runs: ComparedRuns) -> Section:
    values, changes = [], []
    for measure in runs.shown:
        unit, style = runs.unit(measure), "marked" if measure == runs.main else ""
        head: Row = {"name": unit.label(label(measure)), "style": style}
        values.append(head | dict(enumerate(map(unit, runs.values(measure)))))
        texts = [runs.change(measure, name) for name in runs.names[1:]]
        changes.append(head | dict(enumerate(texts, 1)))
    second = "expected_operating_result" if runs.has_capital else "expected_gross_loss"
    blocks: list[Block] = [_bars(runs, measure) for measure in dict.fromkeys([runs.main, second])]
    blocks.append(runs.view.table("runs", "run", "description", "years"))
    blocks += _tables_by_run(runs, "Each run", values, NUMBER, "")
    title = f"Change from “{runs.names[0]}”"
    blocks += _tables_by_run(runs, title, changes, NUMBER, NOISE_NOTE)
    return Section("Main figures", "", blocks + _constraints(runs))


def _bars(runs: ComparedRuns, measure: str) -> Chart:
    spare = runs.figures.get("excess_surplus", {}) if measure == "surplus_employed" else {}
    short = {name for name, row in spare.items() if row["value"] < 0}
    colours = [
        charts.RED if name in short else charts.SKY if position else charts.NAVY
        for position, name in enumerate(runs.names)
    ]
    what = label(measure)
    figure = charts.ranked_bars(
        runs.names, runs.values(measure), runs.money, what, 3, colour=colours
    )
    return Chart(what, figure, "Red: more than the surplus held." if short else "")


def _constraints(runs: ComparedRuns) -> list[Table]:
    if not runs.has_capital:
        return []
    rows: dict[str, Row] = {}
    for row in runs.view.rows("capital"):
        cells = rows.setdefault(row["constraint"], {"name": row["constraint"]})
        mark = "\N{BULLET} " if row["binding"] else ""
        cells[runs.names.index(row["run"])] = mark + runs.money(row["required_surplus"])
    title, note = "Required surplus by constraint", "\N{BULLET} The binding constraint."
    return _tables_by_run(runs, title, list(rows.values()), runs.money, note)


def _curves(runs: ComparedRuns) -> Section:
    money, longest = runs.money, max(column(runs.descriptions, "years").min() / 10, 100)
    ep = [row for row in runs.view.rows("ep") if row["return_period"] <= longest]
    if not ep:
        return Section("Losses")
    pairs = [("gross", "AEP"), ("net", "AEP") if runs.has_retrocession else ("gross", "OEP")]
    blocks = []
    for basis, curve in pairs:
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
            is_base, error = (
                name == runs.names[0],
                NOISE_ERRORS * scaled(column(rows, "loss_se"), money),
            )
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
        if len(runs.names) > len(charts.SERIES):
            note += f" The first {len(charts.SERIES)} runs."
        title = f"{CURVES[curve]}, {basis}" if runs.has_retrocession else CURVES[curve]
        blocks.append(Chart(title, charts.figure(data, x_axis, y_axis, 380), note))
    return Section("Losses", "", blocks)


def _zones_and_contracts(runs: ComparedRuns) -> Section:
    zones: dict[str, Row] = {}
    for row in runs.view.rows("breakdown", by="zone"):
        cells = zones.setdefault(row["group"], {"name": place(row["group"])})
        cells[runs.names.index(row["run"])] = row["expected_loss"]
    everywhere = range(len(runs.names))
    rows = sorted(zones.values(), key=lambda row: -np.ptp([row.get(k, 0) for k in everywhere]))
    note = f"The {MAX_ZONES} of {len(rows):,} that move most." if len(rows) > MAX_ZONES else ""
    title = "Expected gross loss by zone"
    each = MAX_CONTRACTS if len(runs.names) > 2 else 3 * MAX_CONTRACTS
    tables = (
        _tables_by_run(runs, title, rows[:MAX_ZONES], runs.money, note) if len(rows) > 1 else []
    )
    return Section("Where the change comes from", "", [*tables, *moved_contracts(runs, each)])


def moved_contracts(runs: ComparedRuns, each: int) -> list[Table]:
    """Describe the contracts whose expected loss changes most, up to ``each`` for each run."""
    changes = runs.view.frame("contract_changes")
    if changes.empty or changes["contract_id"].nunique() < 2:
        return []
    moved = changes[(changes["change"] != 0) | (changes["status"] != "kept")]
    if not (rows := records(moved.groupby("run").head(each))):
        return []
    money = MoneyUnit(runs.view.currency, [*column(rows, "expected_loss"), *column(rows, "change")])
    names = ("run", "contract_id", "status", "premium_change", "base_expected_loss")
    columns = runs.view.columns("contract_changes", *names, "expected_loss", "change", money=money)
    return [Table("The contracts that move most", columns, rows, f"Up to {each} for each run.")]


def changed_inputs(runs: ComparedRuns, most: int = MAX_CHANGES) -> list[Table]:
    """Describe up to ``most`` of the settings and files in which each run differs from the base."""
    rows = []
    for name in runs.names[1:]:
        changes = runs.view.rows("changes", run=name)
        rows += changes[:most]
        if (more := len(changes) - most) > 0:
            rows.append({"run": name, "name": f"and {more:,} more, in the changes table"})
    columns = runs.view.columns("changes", "run", "name", "before", "after")
    note = "A file is shown by the start of its SHA-256 hash."
    return [Table(f"What differs from “{runs.names[0]}”", columns, rows, note)] if rows else []


def _inputs(runs: ComparedRuns) -> Section:
    hashes = Facts("Fingerprint of each run's inputs", list(runs.view.manifest["inputs"].items()))
    lead = "Each run's own report has its assumptions and warnings."
    return Section("Inputs", lead, [*changed_inputs(runs), hashes])
