"""A study's verdict, its efficient frontier, and the map of risk and return."""

from __future__ import annotations

import numpy as np

from catdfa._arrays import Floats
from catdfa.analysis.study.verdict import verdict
from catdfa.reports import charts
from catdfa.reports.charts import Spec, column, scaled
from catdfa.reports.page import Block, Chart, Section, Tile, Verdict
from catdfa.reports.run_view import RunView
from catdfa.reports.table import FULL, HALF, Column, Row, Table
from catdfa.reports.units import CHANCE, NUMBER, PERCENT, MoneyUnit, Unit, counted, words

MAX_LABELS, MAX_ROWS, MAX_POINTS = 40, 30, 2000
_OUTSIDE = "Breaks a one-year constraint"
_MARKERS: dict[str, Spec] = {
    "Infeasible": {
        "symbol": "x-thin",
        "size": 7,
        "line": {"color": charts.RED, "width": 1.3},
    },
    "Feasible": {"size": 8, "color": charts.GREY},
    "Too close to tell": {"size": 9, "color": "#fff", "line": {"color": charts.NAVY, "width": 1.5}},
    "Efficient": {"size": 10, "color": charts.NAVY},
}


class StudyView:
    """A stored study's strategies, and the units of their return and risk."""

    def __init__(self, view: RunView) -> None:
        self.view, self.record = view, view.manifest["study"]
        self.strategies = view.rows("strategies")
        self.current = self.strategies[0]
        self.return_unit, self.risk_unit = (
            self._unit("return", "performance"),
            self._unit("risk", "risk"),
        )
        efficient = efficient_of(self.strategies)
        self.safest = efficient[0] if efficient else None
        self.best = efficient[-1] if efficient else None
        no_riskier = [row for row in efficient if row["risk"] <= self.current["risk"]]
        self.best_at_todays_risk = no_riskier[-1] if no_riskier else None
        self.nearest_to_feasible = (
            None if efficient else min(self.strategies, key=lambda row: row["shortfall"])
        )
        self.outside = {r["label"] for r in self.strategies if breaks_company_constraints(r)}
        """The letters of the strategies whose first year breaks the company's constraints."""

    def _unit(self, name: str, setting: str) -> Unit:
        if self.record[f"{name}_is_percent"]:
            return CHANCE
        if all(part["measure"] == "final_surplus" for part in self.view.model["study"][setting]):
            return MoneyUnit(self.view.currency, column(self.strategies, "expected_return"))
        return NUMBER

    def setting_unit(self, setting: str) -> Unit:
        """Return the unit of one of a strategy's numeric settings."""
        if setting == "leverage":
            return Unit("% of today's", 0.01, 0, "%")
        quantity = self.view.quantity("strategies", setting)
        return PERCENT if quantity == "fraction" else self.view.unit(quantity)

    def featured(self) -> list[tuple[str, Row]]:
        """Return the strategies worth a closer look, each after the reason for it. Today's is
        first.
        """
        found = [("Today", self.current), ("Best return", self.best), ("Least risk", self.safest)]
        found += [
            ("Best at today's risk", self.best_at_todays_risk),
            ("Nearest to feasible", self.nearest_to_feasible),
        ]
        picks: dict[str, tuple[str, Row]] = {}
        for reason, row in found:
            if row is not None:
                picks.setdefault(row["strategy"], (reason, row))
        return sorted(
            picks.values(), key=lambda pick: (pick[1] is not self.current, pick[1]["risk"])
        )

    def axes(self) -> tuple[Spec, Spec]:
        risk, gain = (charts.short(self.record[f"{key}_label"], 70) for key in ("risk", "return"))
        return (
            charts.axis(self.risk_unit.label(f"Risk: {risk}"), zeroline=False),
            charts.axis(self.return_unit.label(gain), zeroline=False),
        )

    def coordinates(self, rows: list[Row]) -> tuple[Floats, Floats]:
        """Return some strategies' risks and returns, in the units of the chart's axes."""
        risk, gain = column(rows, "risk"), column(rows, "expected_return")
        return scaled(risk, self.risk_unit), scaled(gain, self.return_unit)

    def hover(self, row: Row) -> str:
        return (
            f"{row['label']}: {charts.short(row['title'], 60, 3)}\n"
            f"Return {self.return_unit.full(row['expected_return'])} "
            f"(standard error {self.return_unit(row['expected_return_se'])})\n"
            f"Risk {self.risk_unit.full(row['risk'])} "
            f"(standard error {self.risk_unit(row['risk_se'])}){_company_note(row)}"
        )


def standing(row: Row) -> str:
    if not row["feasible"] or breaks_company_constraints(row):
        return "Infeasible"
    if row["efficient"]:
        return "Efficient"
    return "Too close to tell" if row["near_frontier"] else "Feasible"


def breaks_company_constraints(row: Row) -> bool:
    """Return whether a strategy's first year breaks the company's constraints.

    A study stored by an earlier release did not test this, so none of its strategies does.
    """
    return not row.get("meets_company_constraints", True)


def _company_note(row: Row) -> str:
    return f"\n{_OUTSIDE}" if breaks_company_constraints(row) else ""


def study_verdict(study: StudyView) -> Verdict:
    current = study.current
    tiles = [
        Tile(
            f"{reason} ({row['label']})",
            f"{study.return_unit.full(row['expected_return'])} return",
            f"at a risk of {study.risk_unit.full(row['risk'])}\n"
            f"{charts.short(row['title'], 70)}{_company_note(row)}",
        )
        for reason, row in study.featured()
    ]
    detail = f"Return: {study.record['return_label']}. Risk: {study.record['risk_label']}."
    close = current["efficient"] or current["near_frontier"]
    tone = "bad" if standing(current) == "Infeasible" else "good" if close else "plain"
    # An earlier release's stored verdict counted strategies outside the constraints as feasible.
    text = verdict(study.view.frame("strategies")) if study.outside else study.record["verdict"]
    return Verdict(text, detail, tone, tiles)


def frontier_section(study: StudyView) -> Section:
    horizon = study.record["horizon"]
    lead = (
        f"Every strategy runs through the same {study.record['trials']:,} trials of "
        f"{counted(horizon, 'year')}. An efficient one meets the constraints, and no "
        "other that does has more return for less risk."
    )
    if study.outside and not study.view.model["study"]["apply_company_constraints"]:
        lead += (
            " The frontiers and the map heed only study.constraints, so they may pass through "
            "strategies that break the company's own."
        )
    blocks = [_frontier_chart(study), strategy_table(study), *_markets(study), *_surface(study)]
    return Section("Efficient frontier", lead, blocks)


def efficient_of(rows: list[Row]) -> list[Row]:
    return sorted((row for row in rows if row["efficient"]), key=lambda row: row["risk"])


def _frontier_chart(study: StudyView) -> Chart:
    rows, efficient = study.strategies, efficient_of(study.strategies)
    data = [charts.line(*study.coordinates(efficient), charts.NAVY)]
    note = "Point at a strategy for its name. Whiskers: two standard errors."
    for name, marker in _MARKERS.items():
        if not (group := [row for row in rows if standing(row) == name]):
            continue
        if len(group) > MAX_POINTS:
            note += f" {name}: a sample of the {len(group):,} is drawn."
            group = group[:: -(-len(group) // MAX_POINTS)]
        hover = [study.hover(row) for row in group]
        data.append(charts.points(*study.coordinates(group), marker, name=name, hovertext=hover))
        if name == "Efficient" and len(group) <= MAX_LABELS:
            errors = {
                "x": ("risk_se", study.risk_unit),
                "y": ("expected_return_se", study.return_unit),
            }
            for side, (key, unit) in errors.items():
                whiskers = charts.error_bars(scaled(column(group, key), unit))
                data[-1][f"error_{side}"] = whiskers | {"color": charts.SKY, "width": 0}
    if marked := [row for row in rows if row["feasible"] and breaks_company_constraints(row)]:
        square = {"symbol": "square-open", "size": 15, "color": charts.RED}
        data.append(charts.points(*study.coordinates(marked[:MAX_POINTS]), square, name=_OUTSIDE))
    ring = {"symbol": "circle-open", "size": 18, "color": charts.AMBER, "line": {"width": 2}}
    data += [
        charts.points(*study.coordinates([study.current]), ring, name="Current"),
        _labels(study),
    ]
    x, y = study.axes()
    figure = charts.figure(data, x, y, 440, **_risk_limit(study))
    figure["layout"]["legend"]["y"] = 1.06  # This lifts the legend clear of the limit's label.
    return Chart("Return against risk", figure, note, FULL)


def _labels(study: StudyView) -> Spec:
    """Return the strategies' letters as a trace, each on a side of its point that has room.

    The featured and efficient strategies are placed first. A letter with no room is left out.
    """
    rows = [row for _, row in study.featured()] + efficient_of(study.strategies)
    if len(study.strategies) <= MAX_LABELS:
        rows += study.strategies
    rows = list({row["strategy"]: row for row in rows}.values())[: 10 * MAX_LABELS]
    everywhere, places = (
        np.array(study.coordinates(study.strategies)),
        np.array(study.coordinates(rows)),
    )
    per_pixel = np.maximum(np.ptp(everywhere, axis=1), 1e-12) / [850, 300]
    taken = list((places.T / per_pixel)[:MAX_LABELS])
    sides = {"top left": (-11, 12), "bottom right": (11, -12), "top right": (11, 12)}
    sides["bottom left"] = (-11, -12)
    if len(study.strategies) > MAX_LABELS:  # In a crowd, only the frontier's far side is clear.
        sides = {"top left": (-11, 12)}
    shown, positions = [], []
    for row, point in zip(rows, places.T / per_pixel, strict=True):
        for side, offset in sides.items():
            if not (np.abs(np.array(taken) - (point + offset)) < 11).all(axis=1).any():
                taken.append(point + offset)
                shown.append(row)
                positions.append(side)
                break
    text = {
        "mode": "markers+text",
        "text": [row["label"] for row in shown],
        "textposition": positions,
    }
    hidden = {"size": 9, "opacity": 0}
    return charts.points(*study.coordinates(shown), hidden, textfont={"color": charts.INK}) | text


def _risk_limit(study: StudyView) -> Spec:
    """Return the layout that marks a limit on the risk measure, if it is near the strategies."""
    same = {"strategy": study.current["strategy"], "description": study.record["risk_label"]}
    for row in study.view.rows("strategy_measures", **same):
        if row["at_most"] <= 1.3 * column(study.strategies, "risk").max():
            label = f"Limit: {study.risk_unit(row['at_most'])}"
            return charts.marker_line(row["at_most"] / study.risk_unit.scale, label, charts.RED)
    return {}


def strategy_table(study: StudyView) -> Table:
    """Describe the most telling strategies, with the efficient ones first."""
    named = {*study.view.model["study"]["strategies"], "searched"}
    picked = {row["strategy"] for _, row in study.featured()}

    def importance(row: Row) -> tuple[float, ...]:
        name = row["strategy"]
        flags = name in picked, name in named, row["efficient"], row["near_frontier"]
        return (*flags, -row["shortfall"], row["expected_return"])

    chosen = sorted(study.strategies, key=importance, reverse=True)[:MAX_ROWS]
    chosen.sort(key=lambda row: (list(_MARKERS).index(standing(row)), row["expected_return"]))
    breaches: dict[str, list[str]] = {}
    for row in study.view.rows("strategy_measures", met=False):
        breaches.setdefault(row["strategy"], []).append(row["measure"].replace("_", " "))
    rows = []
    for row in reversed(chosen):
        broken = " and ".join(dict.fromkeys(breaches.get(row["strategy"], [])))
        status = f"Breaks the limit on {broken}" if broken else standing(row)
        if breaks_company_constraints(row):
            status = f"{status}. {_OUTSIDE}" if broken else _OUTSIDE
        rows.append(row | {"status": status, "style": "marked" if row is study.current else ""})
    columns = [Column("", "label"), Column("Strategy", "title")]
    for header, key, unit in (
        ("Return", "expected_return", study.return_unit),
        ("Risk", "risk", study.risk_unit),
    ):
        columns += [Column(header, key, unit), Column("Standard error", f"{key}_se", unit)]
    total = len(study.strategies)
    note = f"Shown: {len(rows)} of {total:,}; the strategies table has all." * (len(rows) < total)
    return Table("The strategies", [*columns, Column("Standing", "status")], rows, note)


def _markets(study: StudyView) -> list[Block]:
    markets = study.view.frame("frontiers")["market"].unique().tolist()
    if len(markets) < 2:
        return []
    data, empty = [], []
    base = {row["strategy"]: row for row in study.strategies}
    efficient = [base[r["strategy"]] | r for r in study.view.rows("frontiers", efficient=True)]
    for market, colour in zip(markets, charts.SERIES, strict=False):
        if not (rows := efficient_of([row for row in efficient if row["market"] == market])):
            empty.append(market)
            continue
        hover = [f"{market}\n{study.hover(row)}" for row in rows]
        trace = charts.line(
            *study.coordinates(rows), colour, name=charts.short(market), hovertext=hover
        )
        data.append(trace | {"mode": "lines+markers"})
    note = "The same strategies, with other assumptions about how prices move."
    if empty:
        note += f" None is feasible under: {', '.join(empty)}."
    figure = charts.figure(data, *study.axes(), 400)
    return [Chart("The frontier in other markets", figure, note)] if data else []


def _surface(study: StudyView) -> list[Block]:
    rows = study.view.rows("surface")
    (xs, across), (ys, up) = (np.unique(column(rows, key), return_inverse=True) for key in "xy")
    if min(len(xs), len(ys)) < 2:
        return []
    names = rows[0]["x_setting"], rows[0]["y_setting"]
    x_unit, y_unit = (study.setting_unit(name) for name in names)

    def contour(key: str, unit: Unit) -> Spec:
        z = np.full((len(ys), len(xs)), np.nan)
        z[up, across] = scaled(column(rows, key), unit)
        return {"type": "contour", "x": scaled(xs, x_unit), "y": scaled(ys, y_unit), "z": z}

    def contours(key: str, unit: Unit, name: str, colour: str) -> Spec:
        labels = {"showlabels": True, "labelfont": {"color": colour, "size": 12}}
        return contour(key, unit) | {
            "name": unit.label(name),
            "ncontours": 9,
            "contours": {"coloring": "none", **labels},
            "line": {"color": colour, "width": 1.6},
        }

    hover = [
        f"{words(names[0])} {x_unit.full(row['x'])}, {words(names[1]).lower()} "
        f"{y_unit.full(row['y'])}\nReturn {study.return_unit.full(row['expected_return'])}\n"
        f"Risk {study.risk_unit.full(row['risk'])}"
        for row in rows
    ]
    x, y = scaled(column(rows, "x"), x_unit), scaled(column(rows, "y"), y_unit)
    data = [
        contours("expected_return", study.return_unit, "Return", charts.NAVY),
        contours("risk", study.risk_unit, "Risk", charts.AMBER),
        charts.points(x, y, {"opacity": 0}, hovertext=hover),
    ]
    if (broken := column(rows, "feasible") == 0).any():
        name = "Infeasible"
        data.append(charts.points(x[broken], y[broken], _MARKERS[name] | {"size": 5}, name=name))
    x_axis, y_axis = (
        charts.axis(unit.label(words(name)), range=[at.min(), at.max()], zeroline=False)
        for name, unit, at in zip(names, (x_unit, y_unit), (x, y), strict=True)
    )
    note = "Follow a line of return to where it meets the least risk. Other settings are today's."
    return [
        Chart(
            "Risk and return over two settings",
            charts.figure(data, x_axis, y_axis, 400),
            note,
            HALF,
        )
    ]
