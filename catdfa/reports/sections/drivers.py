"""The zones, cedants and contracts that drive the tail."""

import pandas as pd

from catdfa.reports import charts
from catdfa.reports.page import HALF, Block, Chart, Column, Section, Table
from catdfa.reports.run_view import Row, RunView, records
from catdfa.reports.units import NUMBER, PERCENT, YEARS, Money, place, words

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
    lead += ", less its premium" * view.is_priced + "."
    lead += " The surplus required is shared out in the same proportions." * view.has_capital
    return Section("What drives the tail", lead, [*blocks, *_label_tables(view)])


def _chart(view: RunView, noun: str, names: list[str], losses: list[float], rows: int) -> Chart:
    note = f"The largest {MAX_BARS} of {len(names):,}." if len(names) > MAX_BARS else ""
    figure = charts.ranked_bars(
        names[:MAX_BARS], losses[:MAX_BARS], view.money, "Loss in the tail", rows
    )
    return Chart(f"By {noun}", figure, note)


def _sum(name: str, rows: list[Row], *more: str) -> Row:
    keys = ("co_tvar", "allocated_surplus", *more)
    return {"name": name} | {key: sum(row.get(key, 0) for row in rows) for key in keys}


def _tail_columns(view: RunView, money: Money) -> list[Column]:
    columns = [Column("Loss in the tail", "co_tvar", money)]
    return columns + [Column("Surplus allocated", "allocated_surplus", money)] * view.has_capital


def _zone_table(view: RunView, zones: list[Row], offsets: list[Row], noun: str) -> Table:
    money, figures = (
        view.money,
        {row["group"]: row for row in view.rows("breakdown", by="zone")},
    )
    for row in view.rows("breakdown_ep", by="zone", return_period=view.period):
        figures[row["group"]][row["curve"]] = row["loss"]
    rows = [figures.get(row["name"], {}) | row | {"name": place(row["name"])} for row in zones]
    if len(rows) > MAX_ROWS:
        rest = rows[MAX_ROWS - 1 :]
        rows[MAX_ROWS - 1 :] = [_sum(f"{len(rest):,} others", rest, "expected_loss")]
    total = _sum("The book", rows, "expected_loss") | {"style": "total"}
    for row in view.rows("ep", basis="gross", return_period=view.period):
        total[row["curve"]] = row["loss"]
    rows.append(total)
    for kind, name in _OFFSETS.items():
        if members := [row for row in offsets if row["kind"] == kind]:
            rows.append(_sum(name, members))
    if offsets:
        rows.append(_sum("The company", [total, *offsets]) | {"style": "total"})
    columns = [Column(words(noun), "name"), Column("Expected gross loss", "expected_loss", money)]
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
    money = Money(view.currency, [row[key] for row in rows for key in ("co_tvar", "expected_loss")])
    columns = [Column("Contract", "name"), Column("Cedant", "cedant"), Column("Cover", "cover")]
    columns += [Column("Premium", "signed_premium", money)] * view.is_priced
    columns += [Column("Expected loss", "expected_loss", money), *_tail_columns(view, money)]
    columns += [Column("Return on it", "return", PERCENT)] * view.is_priced
    note = f"The largest {len(top)} of {len(contracts):,}. " * (len(top) < len(contracts))
    note += "Results are at the signed share, before retrocession and the company's expenses."
    return Table("By contract", columns, rows, note)


def _brief(amount: float) -> str:
    for scale, multiple in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if scale <= amount < float("inf"):
            return NUMBER(amount / scale) + multiple
    return NUMBER(amount)


def describe_cover(row: Row) -> str:
    """Terms in the market's shorthand, in the contract's own currency."""
    share, currency = f"{row['share'] * 100:.4g}%", str(row["currency"])
    limit, attachment = _brief(row["limit"]), _brief(row["attachment"])
    if row["type"] == "aps":
        return f"{share} of an APS treaty"
    if row["type"] == "quota_share":
        capped = bool(row["limit"] < float("inf"))
        return f"{share} quota share" + f", {currency} {limit} an event" * capped
    if row["type"] == "ilw":
        return f"{share} of {currency} {limit} ILW at {attachment}"
    annual = " a year" * bool(row["type"] == "aggregate_xl")
    if row["limit"] == float("inf"):
        return f"{share} of all xs {currency} {attachment}{annual}"
    return f"{share} of {currency} {limit} xs {attachment}{annual}"


def _label_tables(view: RunView) -> list[Table]:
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
        columns = [Column("", "group"), Column("Expected loss", "expected_loss", view.money)]
        columns.append(Column("Loss on line", "loss_on_line", PERCENT))
        columns += [Column(f"{YEARS(view.period)}-year AEP", "loss", view.money)] * bool(tail)
        note = f"The largest {len(top)} of {len(rows)}." * (len(top) < len(rows))
        tables.append(Table(f"Gross loss by {name}", columns, top, note, HALF))
    return tables
