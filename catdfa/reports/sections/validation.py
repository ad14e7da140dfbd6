"""A validation's report: its tests first, and then the evidence for each."""

import numpy as np

from catdfa.reports import charts
from catdfa.reports.charts import AMBER, NAVY, RED, TEAL, column, scaled
from catdfa.reports.labels import label
from catdfa.reports.page import Block, Chart, Facts, Page, Section, Tile, Verdict
from catdfa.reports.run_view import RunView
from catdfa.reports.table import FULL, HALF, Column, Row, Table
from catdfa.reports.units import CHANCE, NUMBER, PERCENT, Unit, counted

_REQUIRED = "surplus_employed"
_MOST_LEVERS, _MOST_LAYERS, _MOST_YEARS = 14, 30, 10
_FACTOR, _COUNT = Unit(decimals=3), Unit(decimals=1)


def validation_page(view: RunView) -> Page:
    ((path, fingerprint),) = view.manifest["inputs"].items()
    subtitle = f"{view.manifest['years']:,} years, seed {view.model['seed']}, in {view.currency}"
    scope = [("Run", path), ("Its fingerprint", fingerprint[:16])]
    scope += [("Note", note) for note in view.manifest["notes"]]
    purposes = [(f"{r['test']}: {r['subject']}", r["purpose"]) for r in view.rows("tests")]
    sections = [
        Section("Tests", "", [tests_table(view), Facts("What each test asks", purposes)]),
        _stability(view),
        _sensitivities(view),
        _reverse_stress(view),
        _ruin_years(view),
        _back_test(view),
        Section("What was validated", "", [Facts("The run", scope)]),
    ]
    return Page("Validation report", view.name, subtitle, [validation_verdict(view)], sections)


def validation_verdict(view: RunView) -> Verdict:
    tests, failed = view.rows("tests"), view.rows("tests", outcome="fail")
    unclear = view.rows("tests", outcome="inconclusive")
    headline = f"The model passes all {len(tests)} tests."
    if failed:
        headline = f"The model fails {len(failed)} of {len(tests)} tests."
    elif unclear:
        headline = f"The model fails no test, but history is too short for {len(unclear)} of them."
    names = "; ".join(f"{row['test']}, {row['subject']}" for row in failed)
    today = view.rows("stability", measure=_REQUIRED, trial="as run")[0]
    error = f"standard error {view.money.full(today['value_se'])}"
    tiles = [Tile(label(_REQUIRED), view.money.full(today["value"]), error)]
    for row in view.rows("sensitivities", rank=1)[-1:]:
        moved = f"{view.money.full(row['change'])} at {row['factor']:g} times"
        tiles.append(Tile("Most sensitive to", _lever(row), moved))
    for row in view.rows("reverse_stress")[:1]:
        if np.isfinite(row["factor"]):
            tiles.append(Tile("First to break it", _lever(row), f"at {row['factor']:.3g} times"))
    tone = "bad" if failed else "plain" if unclear else "good"
    return Verdict(headline, f"It fails: {names}." if failed else "", tone, tiles)


def tests_table(view: RunView) -> Table:
    rows = view.rows("tests")
    for row in rows:
        row["style"] = "bad" if row["outcome"] == "fail" else ""
        row["value"] = (
            float(f"{row['value']:.3g}") if abs(row["value"]) > 1e-9 else row["value"] * 0
        )
        row["threshold"] = f"{row['rule']} {row['threshold']:g}"
    columns = view.columns("tests", "test", "subject", "value", "threshold", "outcome", "detail")
    return Table("Results and thresholds", columns, rows)


def reverse_stress_table(view: RunView) -> Table:
    return view.table("reverse_stress", "lever", "scope", ("factor", _FACTOR), _REQUIRED, "outcome")


def _lever(row: Row) -> str:
    name = str(row["lever"]).capitalize()
    return name if row["scope"] == "all" else f"{name}: {row['scope']}"


def _stability(view: RunView) -> Section:
    runs, money = view.rows("stability", measure=_REQUIRED), view.money
    names = [f"Seed {row['seed']}, {row['years']:,} years" for row in runs]
    colours = [{"as run": NAVY, "fewer years": AMBER}.get(row["trial"], TEAL) for row in runs]
    values, errors = (scaled(column(runs, key), money) for key in ("value", "value_se"))
    hover = [f"{name}\n{money.full(row['value'])}" for name, row in zip(names, runs, strict=True)]
    marker = {"color": colours, "size": 9}
    dots = charts.points(
        values, range(len(runs)), marker, error_x=charts.error_bars(errors), hovertext=hover
    )
    x = charts.axis(money.label(label(_REQUIRED)), zeroline=False)
    figure = charts.figure(
        [dots | {"y": list(dots["y"])}], x, charts.name_axis(names), 64 + 26 * len(runs)
    )
    rows = []
    for today in view.rows("stability", trial="as run"):
        seeds = column(
            view.rows("stability", measure=today["measure"], trial="another seed"), "value"
        )
        unit = CHANCE if today["unit"] == "rate" else money.finer()
        figures = {"value": today["value"], "stated": today["value_se"]}
        figures["spread"] = np.append(seeds, today["value"]).std(ddof=1) if len(seeds) else np.nan
        rows.append({"name": label(today["measure"])} | {k: unit(v) for k, v in figures.items()})
    headers = {"value": "As run", "stated": "Standard error", "spread": "Spread over seeds"}
    columns = [Column("", "name"), *(Column(text, key, NUMBER) for key, text in headers.items())]
    note = "Whiskers reach two standard errors each way."
    blocks: list[Block] = [
        Chart("Required surplus on other seeds and fewer years", figure, note),
        Table(money.label("Stated errors beside the spread over seeds"), columns, rows, "", HALF),
    ]
    return Section("Stability", "Each point is a whole run of the same model.", blocks)


def _sensitivities(view: RunView) -> Section:
    rows, money = view.rows("sensitivities"), view.money.finer()
    shown = [row for row in rows if row["rank"] <= _MOST_LEVERS]
    names = list({row["rank"]: _lever(row) for row in shown}.values())
    data = []
    for is_up, colour in ((False, TEAL), (True, NAVY)):
        if own := [row for row in shown if (row["factor"] > 1) == is_up]:
            hover = [f"{_lever(row)}\n{view.money.full(row['change'])}" for row in own]
            name, places = f"Times {own[0]['factor']:g}", {"y": column(own, "rank") - 1}
            errors = charts.error_bars(scaled(column(own, "change_se"), money))
            values = scaled(column(own, "change"), money)
            data.append(
                charts.bars(values, colour, name=name, hovertext=hover, error_x=errors) | places
            )
    x = charts.axis(money.label("Change in required surplus"))
    figure = charts.figure(data, x, charts.name_axis(names), 90 + 30 * len(names), bargap=0.25)
    changes = [(name, money) for name in ("change", "change_se", "profit_change")]
    table = view.table("sensitivities", "lever", "scope", "factor", _REQUIRED, *changes)
    blocks: list[Block] = [Chart("What moves required surplus most", figure, "", FULL), table]
    lead = "Each assumption in turn is multiplied by a factor, and the model is run again."
    return Section("Sensitivities", lead, blocks if rows else [])


def _reverse_stress(view: RunView) -> Section:
    rows = view.rows("reverse_stress")
    texts = [(_lever(row), f"--set '{row['set']}'") for row in rows if row["set"]]
    note = "Add one to the command that made the run."
    blocks: list[Block] = [reverse_stress_table(view), Facts("To reproduce them", texts, note)]
    lead = "How far one assumption must be wrong before the surplus held is no longer enough."
    return Section("Reverse stresses", lead, blocks[: 1 + bool(texts)] if rows else [])


def _ruin_years(view: RunView) -> Section:
    """Return the years that break each constraint, and the parts of the likeliest such years."""
    totals = view.table(
        "ruin_years", "constraint", "years", "probability", "mean_loss", kind="years"
    )
    if not totals.rows:
        facts = [("None", "No simulated year costs more than a constraint lets the surplus bear")]
        return Section("The worst years", "", [Facts("Years that break a constraint", facts)])
    totals.title = "Years that cost more than each constraint lets the surplus bear"
    constraint = max(totals.rows, key=lambda row: row["probability"])["constraint"]
    blocks: list[Block] = [totals]
    for kind, chance, loss in (
        ("risk", "Makes a loss in", "Mean loss"),
        ("event", "Occurs in", "Mean gross loss"),
        ("cover", "Exhausted in", "Mean loss"),
    ):
        if rows := view.rows("ruin_years", constraint=constraint, kind=kind):
            columns = [Column(kind.capitalize(), "name"), Column(chance, "probability", PERCENT)]
            columns.append(Column(loss, "mean_loss", view.money))
            note = "Recoveries are negative losses." if kind == "cover" else ""
            blocks.append(Table(f"By {kind}", columns, rows, note, HALF))
    lead = f"The parts are those of the years that break '{constraint}', the likeliest kind."
    return Section("The worst years", lead, blocks)


def _back_test(view: RunView) -> Section:
    years, money = view.rows("back_test"), view.money
    if not years:
        return Section("Back-test")
    period = view.model["validation"]["back_test_return_period"]
    level = 1 - 1 / period
    colours = [RED if row["percentile"] > level else NAVY for row in years]
    hover = [f"{r['year']}\n{money.full(r['actual'])}\n{PERCENT(r['percentile'])}" for r in years]
    x, y = column(years, "year"), scaled(column(years, "percentile"), PERCENT)
    dots = charts.points(x, y, {"color": colours, "size": 7}, hovertext=hover)
    line = charts.marker_line(100 * level, f"{period:g}-year loss", vertical=False)
    axes = charts.year_axis(list(x)), charts.axis("Percentile (%)", range=[0, 100])
    note = "If the model is right, the points spread evenly. Years of no loss share one level."
    worst = sorted(years, key=lambda row: -row["actual"])
    columns = [
        Column("Year", "year"),
        *view.columns("back_test", "actual", ("percentile", PERCENT)),
    ]
    blocks: list[Block] = [
        Chart(
            "Each past year among the modelled years", charts.figure([dots], *axes, **line), note
        ),
        Table("The costliest years", columns, worst, "", HALF).largest(_MOST_YEARS),
    ]
    if layers := view.rows("burning_cost"):
        names = ("contract_id", "side", "burning_cost", "expected_loss", "years_hit")
        columns = view.columns(
            "burning_cost", *names, ("expected_years_hit", _COUNT), money=money.finer()
        )
        layers.sort(key=lambda row: -max(row["burning_cost"], row["expected_loss"]))
        note = "A layer that few years reach can differ greatly from its model by chance."
        blocks.append(Table("Burning cost", columns, layers, note).largest(_MOST_LAYERS))
    lead = (
        f"{counted(len(years), 'year')} of history, from {years[0]['year']} to {years[-1]['year']}."
    )
    return Section("Back-test", lead, blocks)
