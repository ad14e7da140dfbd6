"""A group: whether each entity is adequate, and who cedes to whom."""

import numpy as np

from catdfa._arrays import Floats
from catdfa.reports import charts
from catdfa.reports.labels import label
from catdfa.reports.page import Block, Chart, Section, Tile, Verdict
from catdfa.reports.run_view import RunView, records
from catdfa.reports.sections.balance_sheet import COVERAGE
from catdfa.reports.table import FULL, Column, Row, Table
from catdfa.reports.units import CHANCE, counted

_OUTSIDE = "Outside reinsurers"
_MOST_ARROWS = 16


def group_verdict(view: RunView) -> Verdict:
    """Say whether every entity holds the surplus that it requires."""
    money, entities = view.money, view.rows("entities")
    short = sorted(
        (row for row in entities if is_short(view, row)), key=lambda r: r["excess_surplus"]
    )
    untested = [row["entity"] for row in entities if np.isnan(row["surplus"])]
    headline = "Every entity holds the surplus that it requires."
    if short:
        gaps = (f"{row['entity']} by {money.full(-row['excess_surplus'])}" for row in short)
        headline = f"Capital is short in {len(short)} of the entities: {', '.join(gaps)}."
    elif untested:
        headline = f"No entity is short, but no surplus is stated for {', '.join(untested)}."
    tiles = [
        Tile(name, unit.full(row["value"]), f"standard error {unit.full(row['value_se'])}")
        for row in view.rows("group_measures")
        for name in [label(row["measure"])]
        for unit in [CHANCE if "probability" in row["measure"] else money]
    ]
    return Verdict(headline, "", "bad" if short else "plain" if untested else "good", tiles)


def is_short(view: RunView, entity: Row) -> bool:
    return any(
        row.get("met") is False for row in view.rows("entity_capital", entity=entity["entity"])
    )


def entities_table(view: RunView) -> Table:
    """Describe each entity's result and capital."""
    figures = ("premium", "expected_operating_result", "surplus", "surplus_employed")
    table = view.table(
        "entities", Column("", "entity"), ("owned", COVERAGE), *figures, "surplus_employed_se",
        "excess_surplus", ("coverage_ratio", COVERAGE), "ruin_probability",
    )  # fmt: skip
    for row in table.rows:
        row["style"] = "bad" * is_short(view, row)
    table.note = "Each entity is shown in full, whatever the group's share of it."
    return table


def group_section(view: RunView) -> Section:
    if not (entities := view.rows("entities")):
        return Section("The group")
    lead = "The report's other figures are the group's: its share of each entity's accounts."
    if any(row["owned"] < 1 for row in entities):
        lead += " What belongs to outside owners counts as ceded."
    blocks: list[Block] = [entities_table(view)]
    if flows := _flows(view):
        if len(flows) <= _MOST_ARROWS:
            note = (
                f"Each arrow gives the premium, then the expected recoveries, in {view.money.name}."
            )
            figure = _diagram(view, entities, flows)
            blocks.append(Chart("Who cedes to whom", figure, note, FULL))
        amounts = Column("Premium", "paid", view.money), "expected_recovery", "expected_cost"
        parties = Column("From", "buyer"), Column("To", "reinsurer"), Column("", "covers")
        note = "Premium is net of commission, with expected reinstatements."
        blocks.append(Table("", view.columns("retrocession", *parties, *amounts), flows, note))
    return Section("The group", lead, blocks)


def _flows(view: RunView) -> list[Row]:
    """Add up the covers between each pair of parties. Outside reinsurers count as one."""
    if (covers := view.frame("retrocession")).empty:
        return []
    is_internal = covers["reinsurer"].isin(view.frame("entities")["entity"])
    pairs = covers.assign(reinsurer=covers["reinsurer"].where(is_internal, _OUTSIDE), covers=1)
    amounts = ["covers", "expected_cost", "expected_recovery"]
    rows = records(pairs.groupby(["buyer", "reinsurer"], sort=False)[amounts].sum().reset_index())
    for row in rows:
        row["paid"] = row["expected_cost"] + row["expected_recovery"]
        row["covers"] = counted(row["covers"], "cover")
    return rows


def _diagram(view: RunView, entities: list[Row], flows: list[Row]) -> charts.Spec:
    """Draw the parties round a circle, so that no arrow between two passes through a third."""
    money, texts = view.money.finer(), {}
    for row in entities:
        facts = [f"writes {view.money.full(row['premium'])}"] * bool(row["premium"])
        facts += [f"{COVERAGE(row['owned'])} owned"] * (row["owned"] < 1)
        texts[row["entity"]] = "\n".join([charts.short(row["entity"], 22), *facts])
    if any(flow["reinsurer"] == _OUTSIDE for flow in flows):
        texts[_OUTSIDE] = _OUTSIDE
    angles = np.pi * (1 - (2 * np.arange(len(texts)) + (len(texts) > 2)) / len(texts))
    places = dict(zip(texts, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    both_ways = {(flow["reinsurer"], flow["buyer"]) for flow in flows}
    widest, arrows, labels = max(abs(flow["paid"]) for flow in flows) or 1, [], []
    for flow in flows:
        start, end = places[flow["buyer"]], places[flow["reinsurer"]]
        along = (end - start) / np.linalg.norm(end - start)
        if (flow["buyer"], flow["reinsurer"]) in both_ways:
            start, end = (point + 0.07 * along[::-1] * [1, -1] for point in (start, end))
        clear = along / np.abs(along / [0.19, 0.17]).max()  # of the box at each end
        (ax, ay), (x, y), middle = start + clear, end - clear, 0.6 * start + 0.4 * end
        colour = charts.AMBER if flow["reinsurer"] == _OUTSIDE else charts.TEAL
        style = {"arrowcolor": colour, "arrowwidth": 1.5 + 3 * abs(flow["paid"]) / widest}
        ends = {"x": x, "y": y, "ax": ax, "ay": ay, "axref": "x", "ayref": "y"}
        arrows.append(ends | style | {"text": "", "arrowhead": 2})
        text = f"{money(flow['paid'])} / {money(flow['expected_recovery'])}"
        labels.append(_box(middle, text, "#fff", charts.INK, 3))
    for name, text in texts.items():
        labels.append(_box(places[name], text, charts.MUTED if name == _OUTSIDE else charts.NAVY))
    low, high = (extreme(list(places.values()), axis=0) for extreme in (np.min, np.max))
    x, y = (charts.axis("", visible=False, range=[low[k] - 0.25, high[k] + 0.25]) for k in (0, 1))
    height = int(200 * (high[1] - low[1] + 0.5))
    return charts.figure([], x, y, height, annotations=arrows + labels)


def _box(at: Floats, text: str, fill: str, ink: str = "#fff", pad: int = 8) -> charts.Spec:
    style = {"bgcolor": fill, "borderpad": pad, "font": {"color": ink, "size": 13}}
    return {"x": at[0], "y": at[1], "text": text, "showarrow": False, **style}


def compared_entities(view: RunView) -> Table:
    """Describe each entity under each run of a comparison, with its change from the first."""
    rows, first = sorted(view.rows("entities"), key=lambda row: row["entity"]), dict[str, Row]()
    for row in rows:
        base = first.setdefault(row["entity"], row)
        change = row["surplus_employed"] - base["surplus_employed"]
        row["change"] = "" if base is row else view.money(change, "+")
        row["style"] = "bad" * bool(row["excess_surplus"] < 0)
    columns = view.columns(
        "entities", Column("", "entity"), Column("", "run"), "expected_operating_result",
        "surplus_employed", Column("Change", "change", view.money), "surplus", "excess_surplus",
        ("coverage_ratio", COVERAGE), "ruin_probability",
    )  # fmt: skip
    return Table("Each entity", columns, rows)
