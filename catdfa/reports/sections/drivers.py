"""The zones, cedants and contracts that drive the tail."""

import pandas as pd

from catdfa.reports import charts
from catdfa.reports.page import HALF, Block, Chart, PageColumn, PageTable, Section
from catdfa.reports.run_view import Row, RunView, records
from catdfa.reports.units import CHANCE, NUMBER, PERCENT, YEARS, MoneyUnit, place, words

MAX_BARS, MAX_ROWS, MAX_LABELS = 12, 20, 4
_OFFSETS = {"retrocession": "Retrocession", "company": "Investments, expenses, other business"}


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
        lead += " The surplus required is shared out in the same proportions."
    return Section(
        "What drives the tail", lead, [*blocks, *_deficit_table(view), *_label_tables(view)]
    )


def _deficit_table(view: RunView) -> list[Block]:
    """The surplus by zone, shared out by equal deficit ratios."""
    rows = sorted(view.rows("deficit_allocation", by="zone"), key=lambda r: -r["allocated_surplus"])
    if len(rows) < 2 or not view.has_capital:
        return []
    note = (
        "Another way to share out the surplus: each zone gets what leaves the same share of its "
        "expected gross loss unpaid, as if it stood alone. The workbook has the other groupings."
    )
    if len(rows) > MAX_ROWS:
        note += f" The largest {MAX_ROWS} of {len(rows):,}."
    columns = [
        PageColumn("Zone", "group"),
        PageColumn("Expected loss", "expected_loss", view.money),
        PageColumn("Surplus allocated", "allocated_surplus", view.money),
        PageColumn("Surplus over expected loss", "capital_ratio", PERCENT),
        PageColumn("Deficit ratio", "deficit_ratio", CHANCE),
    ]
    rows = [row | {"group": place(row["group"])} for row in rows[:MAX_ROWS]]
    return [PageTable("Surplus by equal deficit ratios", columns, rows, note)]


def _chart(view: RunView, noun: str, names: list[str], losses: list[float], rows: int) -> Chart:
    note = f"The largest {MAX_BARS} of {len(names):,}." if len(names) > MAX_BARS else ""
    figure = charts.ranked_bars(
        names[:MAX_BARS], losses[:MAX_BARS], view.money, "Loss in the tail", rows
    )
    return Chart(f"By {noun}", figure, note)


def _total_row(name: str, rows: list[Row], *more: str) -> Row:
    keys = ("co_tvar", "allocated_surplus", *more)
    return {"name": name} | {key: sum(row.get(key, 0) for row in rows) for key in keys}


def _tail_columns(view: RunView, money: MoneyUnit) -> list[PageColumn]:
    columns = [PageColumn("Loss in the tail", "co_tvar", money)]
    if view.has_capital:
        columns.append(PageColumn("Surplus allocated", "allocated_surplus", money))
    return columns


def _zone_table(view: RunView, zones: list[Row], offsets: list[Row], noun: str) -> PageTable:
    """Each zone, the book's total, then ``offsets``: the company's items that belong to no zone."""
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
    for kind, name in _OFFSETS.items():
        if members := [row for row in offsets if row["kind"] == kind]:
            rows.append(_total_row(name, members))
    if offsets:
        rows.append(_total_row("The company", [total, *offsets]) | {"style": "total"})
    columns = [
        PageColumn(words(noun), "name"),
        PageColumn("Expected gross loss", "expected_loss", money),
    ]
    if view.period:
        period = YEARS(view.period)
        columns += [PageColumn(f"{period}-year {curve}", curve, money) for curve in ("OEP", "AEP")]
    note = "Return-period losses are gross and for each part alone, so they do not add up."
    return PageTable("", columns + _tail_columns(view, money), rows, note)


def _contract_table(view: RunView, allocation: pd.DataFrame) -> PageTable:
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
        PageColumn("Contract", "name"),
        PageColumn("Cedant", "cedant"),
        PageColumn("Cover", "cover"),
    ]
    if view.has_premium:
        columns.append(PageColumn("Premium", "signed_premium", money))
    columns += [PageColumn("Expected loss", "expected_loss", money), *_tail_columns(view, money)]
    if view.has_premium:
        columns.append(PageColumn("Return on it", "return", PERCENT))
    note = f"The largest {len(top)} of {len(contracts):,}. " if len(top) < len(contracts) else ""
    note += "Results are at the signed share, before retrocession and the company's expenses."
    return PageTable("By contract", columns, rows, note)


def _short_amount(amount: float) -> str:
    for scale, multiple in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if scale <= amount < float("inf"):
            return NUMBER(amount / scale) + multiple
    return NUMBER(amount)


def describe_cover(row: Row) -> str:
    """Terms in the market's shorthand, in the contract's own currency."""
    share, currency = f"{row['share'] * 100:.4g}%", str(row["currency"])
    limit, attachment = _short_amount(row["limit"]), _short_amount(row["attachment"])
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


def _label_tables(view: RunView) -> list[PageTable]:
    groups: dict[str, list[Row]] = {}
    for row in view.rows("breakdown"):
        if row["by"] not in ("peril", "region", "zone"):
            groups.setdefault(row["by"], []).append(row)
    tables = []
    for label, rows in [pair for pair in groups.items() if len(pair[1]) > 1][:MAX_LABELS]:
        curve = view.rows("breakdown_ep", by=label, curve="AEP", return_period=view.period)
        tail = {row["group"]: row["loss"] for row in curve}
        top = [
            row | {"loss": tail.get(row["group"]), "group": row["group"] or "(blank)"}
            for row in sorted(rows, key=lambda row: -row["expected_loss"])[:MAX_BARS]
        ]
        name = label.removeprefix("label_").replace("_", " ")
        columns = [
            PageColumn("", "group"),
            PageColumn("Expected loss", "expected_loss", view.money),
        ]
        columns.append(PageColumn("Loss on line", "loss_on_line", PERCENT))
        if tail:
            columns.append(PageColumn(f"{YEARS(view.period)}-year AEP", "loss", view.money))
        note = f"The largest {len(top)} of {len(rows)}." if len(top) < len(rows) else ""
        tables.append(PageTable(f"Gross loss by {name}", columns, top, note, HALF))
    return tables
