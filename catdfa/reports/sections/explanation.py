"""An explanation's report: a waterfall of required surplus, and then each step in detail."""

from catdfa.estimates import is_noise
from catdfa.reports.labels import label
from catdfa.reports.page import Block, Chart, Facts, Page, Section, Tile, Verdict
from catdfa.reports.run_view import RunView
from catdfa.reports.table import FULL, HALF, Column, Row, Table
from catdfa.reports.units import CHANCE, NUMBER, PERCENT
from catdfa.reports.waterfall import Step, waterfall

_REQUIRED = "surplus_employed"
_BESIDE = ("excess_surplus", "expected_operating_result")
_MOST_CONTRACTS, _MOST_CHANGES, _STEPS_ACROSS = 5, 40, 7
_ORDER_NOTE = (
    "Each step is a whole run, on top of those before it. The order affects how the change is "
    "split, but not its total; --order changes it."
)
_NOISE_NOTE = "* Within two standard errors of no change."
_PARTS = {
    "": "Headline figures",
    "constraint": "Required surplus by constraint",
    "risk": "Each risk's part in the TVaR, less its mean",
    "entity": "Required surplus by entity",
}


def explanation_page(view: RunView) -> Page:
    (first, _), (second, _) = runs = view.manifest["runs"]
    rows = view.rows("steps", measure=_REQUIRED)
    steps = [Step(row["step"].capitalize(), row["change"]) for row in rows[1:]]
    ends = Step(first, rows[0]["value"], True), Step(second, rows[-1]["value"], True)
    figure = waterfall([ends[0], *steps, ends[1]], view.money, label(_REQUIRED))
    blocks: list[Block] = [Chart("Required surplus, step by step", figure, _ORDER_NOTE, FULL)]
    changes = view.table("changes", "kind", "name", "before", "after")
    changes.rows, changes.title = changes.rows[:_MOST_CHANGES], "Settings and files that differ"
    facts = [*map(tuple, runs), *(("Note", note) for note in view.manifest["notes"])]
    sections = [
        Section("Why capital moved", "", [*blocks, steps_table(view)]),
        _contracts(view),
        Section("Every figure", "", [t for kind in _PARTS for t in _by_step(view, kind)]),
        Section(
            "The two runs", "", [Facts("Folders", facts), *([changes] if changes.rows else [])]
        ),
    ]
    subtitle = f"From {first} to {second}, in {view.currency}"
    return Page("Analysis of change", view.name, subtitle, [explanation_verdict(view)], sections)


def explanation_verdict(view: RunView) -> Verdict:
    opening, *steps = view.rows("steps", measure=_REQUIRED)
    money, start = view.money.full, opening["value"]
    if not steps:
        return Verdict("The two runs have the same inputs, so nothing moved.")
    change = steps[-1]["value"] - start
    headline = f"Required surplus stays at {money(start)}."
    if money(start) != money(start + change):
        way = "rose" if change > 0 else "fell"
        headline = f"Required surplus {way} by {money(abs(change))}, to {money(start + change)}."
    ranked = sorted(steps, key=lambda row: -abs(row["change"]))
    clear = [row for row in ranked if row["change"] and not _is_noise(row)]
    sentences = [
        f"The step '{row['step']}' {'adds' if row['change'] > 0 else 'saves'} "
        f"{money(abs(row['change']))}."
        for row in clear[:3]
    ]
    if unclear := [row["step"] for row in ranked if row["change"] and _is_noise(row)]:
        sentences.append(f"These are within sampling error: {', '.join(unclear)}.")
    tiles = []
    for measure in (_REQUIRED, "coverage_ratio", *_BESIDE):
        if rows := view.rows("steps", measure=measure):
            write = PERCENT if rows[0]["unit"] == "rate" else money
            tiles.append(
                Tile(label(measure), write(rows[-1]["value"]), f"from {write(rows[0]['value'])}")
            )
    return Verdict(headline, " ".join(sentences), "plain", tiles)


def steps_table(view: RunView) -> Table:
    """Describe required surplus after each step, and each step's effect on profit and headroom."""
    rows, money = view.rows("steps", measure=_REQUIRED), view.money
    columns = [Column("Step", "step"), Column(label(_REQUIRED), "value", money)]
    columns += [Column("Change", "change", money), Column("Standard error", "change_se", money)]
    for measure in _BESIDE:
        if beside := view.rows("steps", measure=measure):
            columns.append(Column(f"Change in {label(measure).lower()}", measure, money))
            for row, own in zip(rows[1:], beside[1:], strict=True):
                row[measure] = own["change"]
    rows[0] |= {"change": "", "change_se": ""}
    return Table("Steps", columns, rows)


def _is_noise(row: Row) -> bool:
    return is_noise(row["change"], row["change_se"])


def _contracts(view: RunView) -> Section:
    blocks, money = [], view.money.finer()
    for step in view.rows("steps", measure=_REQUIRED):
        if rows := view.rows("step_contracts", step=step["step"])[:_MOST_CONTRACTS]:
            columns = view.columns("step_contracts", "contract_id", "after", "change", money=money)
            blocks.append(Table(step["step"].capitalize(), columns, rows, "", HALF))
    period = view.model["company"]["allocation_return_period"]
    lead = (
        f"A contract's or cover's co-TVaR is its mean cost, net of premium, in the worst one year "
        f"in {period:g}. It also moves when a step changes which years are the worst."
    )
    return Section("The contracts that mattered most", lead, blocks)


def _by_step(view: RunView, kind: str) -> list[Table]:
    """Return one kind of measure, with a column for each step, in tables that fit the page."""
    rows: dict[str, Row] = {}
    for row in view.rows("steps"):
        own, _, name = row["measure"].partition(": ")
        if (own if name else "") == kind:
            unit = CHANCE if row["unit"] == "rate" else view.money
            star = "*" if row["change"] and _is_noise(row) else ""
            cells = rows.setdefault(row["measure"], {"name": name or label(own)})
            cells.setdefault("first", unit(row["value"]))
            cells |= {row["step"]: unit(row["change"], "+") + star, "last": unit(row["value"])}
    names = [row["step"] for row in view.rows("steps", measure=_REQUIRED)[1:]]
    columns = [Column(name.capitalize(), name, NUMBER) for name in names]
    columns = [Column("Opening", "first", NUMBER), *columns, Column("Closing", "last", NUMBER)]
    pages = -(-len(columns) // (_STEPS_ACROSS + 2))
    width, title = -(-len(columns) // pages), view.money.label(_PARTS[kind])
    return [
        Table(
            title,
            [Column("", "name"), *columns[first : first + width]],
            [*rows.values()],
            _NOISE_NOTE,
        )
        for first in range(0, len(columns) if rows else 0, width)
    ]
