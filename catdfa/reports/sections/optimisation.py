"""The page of an optimisation: the gain, the frontier, what to change, and what limits cost."""

from __future__ import annotations

import math
from typing import Any

from catdfa.reports import charts
from catdfa.reports.charts import column, scaled
from catdfa.reports.optimisation_text import OptimisedBook
from catdfa.reports.page import Block, Chart, Facts, Page, Section, Tile, Verdict
from catdfa.reports.run_view import RunView
from catdfa.reports.table import FULL, Column, Row, Table
from catdfa.reports.units import CHANCE, PERCENT, MoneyUnit, counted, shown_return, words

MAX_MOVES, MAX_LIMITS, MAX_DOTS = 15, 25, 3000


def optimisation_page(view: RunView) -> Page:
    answer, years = OptimisedBook(view), view.manifest["years"]
    subtitle = f"Shares chosen on {counted(years - answer.held_out, 'year')}"
    if answer.held_out:
        subtitle += f", and confirmed on {answer.held_out:,} more"
    limits = Section("What the limits cost", blocks=[limit_table(view)])
    sections = [_frontier(view, answer), _moves(view, answer), limits, _next_steps(view, answer)]
    return Page("Best shares", view.name, subtitle, [_verdict(answer)], sections)


def _verdict(answer: OptimisedBook) -> Verdict:
    money, chosen, today = answer.money, answer.chosen, answer.today
    grown = sum(row["share"] > row["share_before"] for row in answer.moves)
    tiles = [
        Tile(label, money.full(chosen[name]), f"Today: {money.full(today[name])}")
        for label, name in (
            ("Expected profit, all years", "expected_profit"),
            ("Required surplus, all years", "required_surplus"),
        )
    ]
    tiles += [
        Tile("Hurdle", PERCENT(answer.facts["hurdle"]), "The return on more surplus"),
        Tile(
            "Shares that change",
            f"{len(answer.moves):,}",
            f"{grown:,} grow and {len(answer.moves) - grown:,} shrink",
        ),
    ]
    tone = "good" if answer.facts["verdict"] == "more" and answer.held_out else "plain"
    return Verdict(answer.headline, answer.detail, tone, tiles)


def _frontier(view: RunView, answer: OptimisedBook) -> Section:
    money, today, rows = answer.money, answer.today, view.rows("frontier")

    def place(some: list[Row]) -> tuple[Any, Any]:
        surplus, profit = column(some, "required_surplus"), column(some, "expected_profit")
        return scaled(surplus, money), scaled(profit, money)

    def hover(some: list[Row]) -> list[str]:
        return [
            f"{words(row['kind'])}\nProfit {money.full(row['expected_profit'])}\n"
            f"Surplus {money.full(row['required_surplus'])}"
            for row in some
        ]

    best = [row for row in rows[1:] if row["efficient"]]
    style = {"mode": "lines+markers", "name": "Frontier, on all years", "hovertext": hover(best)}
    data = [charts.line(*place(best), charts.NAVY) | style]
    if answer.held_out:
        x = scaled(today["required_surplus"] + column(rows[1:], "surplus_change"), money)
        y = scaled(today["expected_profit"] + column(rows[1:], "gain"), money)
        bars = {
            f"error_{axis}": charts.error_bars(scaled(column(rows[1:], f"{name}_se"), money))
            | {"color": charts.GREY}
            for axis, name in (("x", "surplus_change"), ("y", "gain"))
        }
        ring = {"color": charts.MUTED, "size": 7, "symbol": "circle-open"}
        data.insert(0, charts.points(x, y, ring, name="On held-out years", **bars))
    for row, colour, symbol in (
        (today, charts.AMBER, "diamond"),
        (answer.chosen, charts.TEAL, "star"),
    ):
        marker, (x, y) = {"color": colour, "size": 15, "symbol": symbol}, place([row])
        data.append(charts.points(x, y, marker, name=words(row["kind"]), hovertext=hover([row])))
    axes = [charts.axis(money.label(what)) for what in ("Required surplus", "Expected profit")]
    note = ""
    if answer.held_out:
        note = (
            "Open points are today's figures plus the changes on the held-out years, with two "
            "standard errors each way. They tend to require more surplus than the line shows."
        )
    chart = Chart("", charts.figure(data, axes[0], axes[1], 420), note, FULL)
    lead = "The most expected profit that the limits allow for each level of required surplus."
    return Section("Frontier", lead, [chart, frontier_table(view, answer)])


def frontier_table(view: RunView, answer: OptimisedBook) -> Table:
    """Describe each point of the frontier, and its gain over today's book."""
    rows = view.rows("frontier")
    for row in rows:
        row["point"] = f"{row['point']}. {words(row['kind'])}"
        row["style"] = "marked" if row["kind"] == "chosen" else ""
    columns = view.columns(
        "frontier",
        *(Column("Point", "point"), "required_surplus", "expected_profit"),
        *("gain", ("gain_se", view.money.finer())),
        *("surplus_change", ("surplus_change_se", view.money.finer())),
    )
    years = "the held-out years" if answer.held_out else "the searched years"
    return Table("", columns, rows, f"Gains and changes are from today's book, on {years}.")


def _moves(view: RunView, answer: OptimisedBook) -> Section:
    lead = (
        "A contract is worth growing if its return on marginal surplus beats the hurdle of "
        f"{PERCENT(answer.facts['hurdle'])}, and a cover if it saves surplus for less than that. "
        "Returns are at the chosen shares, net of retrocession, on the searched years."
    )
    blocks: list[Block] = [*_scatter(answer), *move_tables(view, answer, MAX_MOVES)]
    return Section("What to change", lead, blocks)


def move_tables(view: RunView, answer: OptimisedBook, most: int) -> list[Table]:
    """Describe the ``most`` contracts that grow and that shrink most, and the covers that move."""
    unit = MoneyUnit(view.currency, [row["premium_change"] for row in answer.moves])
    shares = (Column("Why", "why"), "share_before", "share")
    of_contracts = view.columns(
        "shares",
        *("contract_id", "cedant", *shares, ("premium_change", unit)),
        Column("Return on surplus", "return", PERCENT),
    )
    cost = Column("Cost of surplus saved", "return", PERCENT)
    of_covers = view.columns("shares", Column("Cover", "contract_id"), *shares, cost)
    tables = [
        Table("Write more", of_contracts, answer.largest_moves(up=True)).largest(most),
        Table("Write less", of_contracts, answer.largest_moves(up=False)).largest(most),
        Table("Covers", of_covers, [row for row in answer.moves if row["retro"]]),
    ]
    for row in (row for table in tables for row in table.rows):
        rate, surplus = row["return_on_surplus"], row["marginal_surplus"]
        row["return"] = shown_return(rate, surplus, math.nan, retro=row["retro"])
        row["why"] = answer.why(row)
    return [table for table in tables if table.rows]


def _scatter(answer: OptimisedBook) -> list[Chart]:
    """Chart the marginal profit and surplus of each contract that moves, beside the hurdle."""
    sized = [
        row
        | {
            k: row[f"marginal_{k}"] * max(row["share"], row["share_before"])
            for k in ("profit", "surplus")
        }
        for row in answer.moves
        if not row["retro"] and math.isfinite(row["marginal_profit"])
    ]
    if len(sized) < 3:
        return []
    sized = sorted(sized, key=lambda row: -abs(row["premium_change"]))[:MAX_DOTS]
    surplus = column(sized, "surplus")
    unit = MoneyUnit(answer.money.currency, [*surplus, *column(sized, "profit")])
    ends = scaled([min(surplus.min(), 0), surplus.max()], unit)
    data = [charts.line(ends, ends * answer.facts["hurdle"], charts.INK, "dash", name="Hurdle")]
    for name, colour, up in (("Grow", charts.TEAL, True), ("Shrink", charts.RED, False)):
        rows = [row for row in sized if (row["share"] > row["share_before"]) == up]
        hover = [
            f"{row['contract_id']}, {row['cedant']}\n"
            f"{CHANCE(row['share_before'])} to {CHANCE(row['share'])}"
            for row in rows
        ]
        x, y = (scaled(column(rows, key), unit) for key in ("surplus", "profit"))
        marker = {"color": charts.tint(colour, 0.7), "size": 7}
        data.append(charts.points(x, y, marker, name=name, hovertext=hover))
    x, y = (charts.axis(unit.label(f"Marginal {what}")) for what in ("surplus", "profit"))
    note = "Each contract that changes, at the larger of its two shares."
    return [Chart("", charts.figure(data, x, y, 380), note, FULL)]


def limit_table(view: RunView) -> Table:
    """Describe the binding limits and those on surplus, costliest first."""
    rows = [row for row in view.rows("limits") if row["binding"] or row["kind"] == "surplus"]
    rows.sort(key=lambda row: -row["cost"])
    for row in rows:
        row["limit"] = row["limit"][:1].upper() + row["limit"][1:]
        row["style"] = "marked" if row["binding"] else ""
        if row["kind"] == "placement":
            row |= {"allowed": PERCENT(1), "used": PERCENT(row["used"]), "shadow_price": None}
    columns = view.columns(
        "limits",
        *("limit", ("allowed", view.money), ("used", view.money), ("shadow_price", PERCENT)),
        ("cost", MoneyUnit(view.currency, [row["cost"] for row in rows])),
    )
    note = (
        "The cost is the yearly profit that a tenth more of the limit would allow, found by "
        "solving again. For --step and --same-line, it is the profit from dropping the rule."
    )
    return Table("", columns, rows, note).largest(MAX_LIMITS)


def _next_steps(view: RunView, answer: OptimisedBook) -> Section:
    facts = [("Run", answer.facts["run"])]
    facts += [
        (f"book.{key}", f"{view.run.path}/{key}.csv")
        for key in ("contracts", "retrocession")
        if f"{key}.csv" in view.manifest["files"]
    ]
    settings = [(k, str(v)) for k, v in answer.facts["settings"].items() if v not in (None, {})]
    remarks = [("Warning", text) for text in view.warnings]
    blocks = [Facts("Files", facts), Facts("Settings", settings, columns=2)]
    if remarks:
        blocks.append(Facts("Warnings", remarks, columns=0))
    lead = (
        "To run the chosen book, give the model these tables. Standard errors measure only the "
        "sampling of years: the shares lean on any error in the loss tables and prices too."
    )
    return Section("Running it", lead, blocks)
