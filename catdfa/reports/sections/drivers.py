"""The zones, cedants and contracts that drive the tail."""

import pandas as pd

from catdfa.reports import charts
from catdfa.reports.labels import label
from catdfa.reports.page import Block, Chart, Section
from catdfa.reports.run_view import RunView, records
from catdfa.reports.table import HALF, Column, Row, Table, largest_of
from catdfa.reports.units import PERCENT, YEARS, MoneyUnit, compact, place, words

MAX_BARS, MAX_ROWS, MAX_LABELS = 12, 20, 4


def driver_section(view: RunView) -> Section:
    allocation = view.frame("allocation").sort_values("co_tvar", ascending=False, kind="stable")
    by, kind = allocation["by"].to_numpy(), allocation["kind"].to_numpy()
    zones = records(allocation[(by == "zone") & ((kind == "zone") | (kind == "line"))])
    offsets = records(allocation[(by == "zone") & (kind != "zone") & (kind != "line")])
    cedants, contracts = allocation[kind == "cedant"], allocation[kind == "contract"]
    if not view.summary["gross_loss"]["sd"]:
        return Section("Tail")

    bars: dict[str, tuple[list[str], list[float]]] = {
        "zone": ([place(row["name"]) for row in zones], [row["co_tvar"] for row in zones]),
        "cedant": (cedants["name"].tolist(), cedants["co_tvar"].tolist()),
    }
    bars = {name: pair for name, pair in bars.items() if len(pair[0]) > 1}
    height = min(max((len(names) for names, _ in bars.values()), default=0), MAX_BARS)
    noun = {"zone": "line or zone" if view.model["lines"] else "zone", "cedant": "cedant"}
    blocks: list[Block] = [_chart(view, noun[by], *pair, height) for by, pair in bars.items()]
    if len(zones) > 1:
        blocks.append(_zone_table(view, zones, offsets, noun["zone"]))
    if len(contracts) > 1:
        blocks.append(_contract_table(view, contracts))
    period = min(view.model["company"]["allocation_return_period"], view.manifest["years"])
    lead = f"Each part's mean loss in the worst {100 / period:.3g}% of years (co-TVaR)"
    lead += ", less its premium." if view.has_premium else "."
    if view.has_capital:
        lead += " The required surplus is shared out in the same proportions."
    return Section(
        "What drives the tail", lead, [*blocks, *_deficit_table(view), *_label_tables(view)]
    )


def _deficit_table(view: RunView) -> list[Block]:
    """Describe the required surplus as shared among zones by equal deficit ratios."""
    rows = sorted(view.rows("deficit_allocation", by="zone"), key=lambda r: -r["allocated_surplus"])
    if len(rows) < 2 or not view.has_capital:
        return []
    note = (
        "Another way to share out the surplus: each zone gets what leaves the same share of its "
        "expected gross loss unpaid, as if it stood alone. The workbook has the other groupings."
    )
    names = ("expected_loss", "allocated_surplus", ("capital_ratio", PERCENT), "deficit_ratio")
    columns = view.columns("deficit_allocation", Column("Zone", "group"), *names)
    rows = [row | {"group": place(row["group"])} for row in rows]
    return [Table("Surplus by equal deficit ratios", columns, rows, note).largest(MAX_ROWS)]


def _chart(view: RunView, noun: str, names: list[str], losses: list[float], rows: int) -> Chart:
    what = label("co_tvar", "allocation")
    figure = charts.ranked_bars(names[:MAX_BARS], losses[:MAX_BARS], view.money, what, rows)
    return Chart(f"By {noun}", figure, largest_of(MAX_BARS, len(names)))


def _total_row(name: str, rows: list[Row], *more: str) -> Row:
    keys = ("co_tvar", "allocated_surplus", *more)
    return {"name": name} | {key: sum(row.get(key, 0) for row in rows) for key in keys}


def _tail_columns(view: RunView, money: MoneyUnit) -> list[Column]:
    names = ("co_tvar", "allocated_surplus") if view.has_capital else ("co_tvar",)
    return view.columns("allocation", *names, money=money)


def _zone_table(view: RunView, zones: list[Row], offsets: list[Row], noun: str) -> Table:
    """Describe each zone, the book's total, then ``offsets``: the items that belong to no zone."""
    money = view.money
    figures = {row["group"]: row for row in view.rows("breakdown", by="zone")}
    for row in view.rows("breakdown_ep", by="zone", return_period=view.period):
        figures[row["group"]][row["curve"]] = row["loss"]
    rows = [figures.get(row["name"], {}) | row | {"name": place(row["name"])} for row in zones]
    if len(rows) > MAX_ROWS:
        rest = rows[MAX_ROWS - 1 :]
        rows[MAX_ROWS - 1 :] = [_total_row(f"{len(rest):,} others", rest, "expected_loss")]
    total = _total_row("The book", rows, "expected_loss") | {"style": "total"}
    for row in view.rows("ep", basis="gross", return_period=view.period):
        total[row["curve"]] = row["loss"]
    rows.append(total)
    if covers := [row for row in offsets if row["kind"] == "retrocession"]:
        rows.append(_total_row("Retrocession", covers))
    rows += [_total_row(words(row["name"]), [row]) for row in offsets if row["kind"] == "company"]
    if offsets:
        rows.append(_total_row("The company", [total, *offsets]) | {"style": "total"})
    columns = [
        Column(words(noun), "name"),
        Column("Expected gross loss", "expected_loss", money),
    ]
    if view.period:
        period = YEARS(view.period)
        columns += [Column(f"{period}-year {curve}", curve, money) for curve in ("OEP", "AEP")]
    note = "Return-period losses are gross and for each part alone, so they do not add up."
    return Table("", columns + _tail_columns(view, money), rows, note)


def _contract_table(view: RunView, allocation: pd.DataFrame) -> Table:
    contracts, top = view.frame("contracts"), records(allocation.head(15))
    chosen = contracts[contracts["contract_id"].astype(str).isin([row["name"] for row in top])]
    terms = {str(row["contract_id"]): row for row in records(chosen)}
    rows: list[Row] = []
    for row in top:
        own, surplus = terms[row["name"]], row["allocated_surplus"]
        rate = own["expected_profit"] / surplus if surplus > 0 else None
        figures = {key: own[key] for key in ("cedant", "signed_premium", "expected_loss")}
        rows.append(row | figures | {"cover": describe_cover(own), "return": rate})
    money = MoneyUnit(
        view.currency, [row[key] for row in rows for key in ("co_tvar", "expected_loss")]
    )
    columns = [
        Column("Contract", "name"),
        Column("Cedant", "cedant"),
        Column("Terms", "cover"),
    ]
    if view.has_premium:
        columns.append(Column("Premium", "signed_premium", money))
    columns += [Column("Expected loss", "expected_loss", money), *_tail_columns(view, money)]
    if view.has_premium:
        columns.append(Column("Return on allocated surplus", "return", PERCENT))
    note = "Results are at the signed share, before retrocession and the company's expenses. "
    note += largest_of(len(top), len(contracts))
    return Table("By contract", columns, rows, note)


def describe_cover(row: Row) -> str:
    """Write a contract's terms in the market's shorthand, in the contract's own currency."""
    share, currency = f"{row['share'] * 100:.4g}%", str(row["currency"])
    limit, attachment = compact(row["limit"]), compact(row["attachment"])
    if row["type"] == "aps":
        return f"{share} of an APS treaty"
    if row["type"] == "quota_share":
        cap = f", {currency} {limit} an event" if row["limit"] < float("inf") else ""
        return f"{share} quota share{cap}"
    if row["type"] == "ilw":
        return f"{share} of {currency} {limit} ILW at {attachment}"
    if row["type"] == "cat_bond":
        return f"{share} of a {currency} {limit} bond attaching at {attachment}"
    annual = " a year" if row["type"] == "aggregate_xl" else ""
    if row["limit"] == float("inf"):
        return f"{share} of all xs {currency} {attachment}{annual}"
    return f"{share} of {currency} {limit} xs {attachment}{annual}"


def _label_tables(view: RunView) -> list[Table]:
    groups: dict[str, list[Row]] = {}
    for row in view.rows("breakdown"):
        if row["by"] not in ("peril", "region", "zone"):
            groups.setdefault(row["by"], []).append(row)
    tables = []
    for by, rows in [pair for pair in groups.items() if len(pair[1]) > 1][:MAX_LABELS]:
        curve = view.rows("breakdown_ep", by=by, curve="AEP", return_period=view.period)
        tail = {row["group"]: row["loss"] for row in curve}
        ranked = [
            row | {"loss": tail.get(row["group"]), "group": row["group"] or "(blank)"}
            for row in sorted(rows, key=lambda row: -row["expected_loss"])
        ]
        names = (Column("", "group"), "expected_loss", ("loss_on_line", PERCENT))
        columns = view.columns("breakdown", *names)
        if tail:
            columns.append(Column(f"{YEARS(view.period)}-year AEP", "loss", view.money))
        title = f"Gross loss by {by.removeprefix('label_').replace('_', ' ')}"
        tables.append(Table(title, columns, ranked, width=HALF).largest(MAX_BARS))
    return tables
